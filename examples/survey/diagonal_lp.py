"""A linear program as a semidefinite one (Todd's survey, example 3).

Maximise bᵀy subject to Diag(c − Aᵀy) PSD. In practice, say K = {"l": n} instead.
"""

import numpy as np

from sedumipy import mat, sedumi, vec

# Maximise 2y₁ + 3y₂ subject to y₁ + y₂ <= 4, y₁ + 3y₂ <= 6 and y >= 0.
A = np.array([[1, 1, -1, 0], [1, 3, 0, -1]])
b = np.array([2, 3])
c = np.array([4, 6, 0, 0])

At = np.column_stack([vec(np.diag(row)) for row in A])
x, y, info = sedumi(At, b, np.diag(c), {"s": len(c)}, fid=0)
print(f"optimum {b @ y:.6f} at y = {y.round(6)}")

# The first two constraints meet at (3, 1), and the diagonal of X solves the ordinary LP dual.
np.testing.assert_allclose(y, [3, 1], atol=1e-6)
np.testing.assert_allclose(mat(x).diagonal(), [1.5, 0.5, 0, 0], atol=1e-6)
