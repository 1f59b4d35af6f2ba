# Used only by other kernels: see pivoting.pxd.
