"""The sparse kernels."""

include "_symbolic.pyx"
include "_ordering.pyx"
include "_separators.pyx"
include "_tree.pyx"
include "_sweeps.pyx"
include "_supernodal.pyx"
include "_gram.pyx"
