"""The dense kernels."""

include "_products.pyx"
include "_blas.pyx"
include "_eigen.pyx"
include "_panel.pyx"
include "_factor.pyx"
include "_ldl.pyx"
include "_lowrank.pyx"
