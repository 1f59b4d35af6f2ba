"""Dense products, eigenvalues and LDLᵀ factorisation, on SciPy's BLAS and LAPACK."""
