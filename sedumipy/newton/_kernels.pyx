"""The kernels of the Newton system."""

include "_equilibrate.pyx"
include "_bounds.pyx"
include "_curvature.pyx"
include "_kept.pyx"
