# Used only by other kernels: see twins.pxd.
