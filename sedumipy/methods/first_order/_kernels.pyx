"""The kernels of the first-order methods."""

include "_lanczos.pyx"
include "_bundle.pyx"
include "_prescribed.pyx"
include "_spheres.pyx"
