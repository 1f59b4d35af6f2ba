"""Ordering, assembly and supernodal LDLᵀ factorisation of sparse matrices."""
