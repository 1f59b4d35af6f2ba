"""Cones of positive semidefinite matrices, real or Hermitian."""
