"""The double-double kernels. They are compiled without contraction, which would break them."""

include "_arithmetic.pyx"
include "_products.pyx"
include "_factor.pyx"
include "_fixed_point.pyx"
include "_panels.pyx"
include "_schur.pyx"
