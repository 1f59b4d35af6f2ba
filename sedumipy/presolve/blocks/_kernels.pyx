"""The kernels that read the pattern of blocks."""

include "_blockmap.pyx"
include "_embedded.pyx"
