# cython: infer_types=True
"""The kernels of the orthant and of Lorentz cones, and eigenvalues."""

include "_orthant.pyx"
include "_lorentz.pyx"
include "_spectrum.pyx"
