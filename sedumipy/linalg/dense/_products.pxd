# C = alpha·op(A)·op(B) + beta·C, on matrices stored by columns. An entry is `reals` doubles, and
# leading dimensions count entries. With `lower`, C's upper triangle is scratch.
ctypedef struct Product:
    int reals
    bint lower
    char op_a
    char op_b
    int m
    int n
    int k
    double alpha
    double* a
    int lda
    double* b
    int ldb
    double beta
    double* c
    int ldc

cdef void multiply(Product product) noexcept nogil
cdef void multiply_by_triangle(
    int reals, char side, int n, double* lower, double* b
) noexcept nogil
