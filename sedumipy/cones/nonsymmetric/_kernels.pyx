# cython: infer_types=True
"""The kernels of exponential and power cones."""

include "_geometry.pyx"
include "_projection.pyx"
include "_barrier.pyx"
include "_scaling.pyx"
