"""Minimal-phase spectral factorisation of an autocorrelation (Sturm's guide, section 3.2).

Minimise Σ (m − i) Xᵢᵢ over PSD matrices X whose k-th diagonal adds up to bₖ.
"""

import numpy as np
from scipy import sparse

from sedumipy import eigK, mat, sedumi, vec

b = np.array([2, 0.2, -0.3])
m = len(b)
diagonals = [sparse.eye_array(m, k=k) for k in range(m)]
At = sparse.hstack([vec(T) for T in diagonals])
c = vec(np.diag(np.arange(m)[::-1]))
K = {"s": m}

x, y, info = sedumi(At, b, c, K)
print("eigenvalues of X:", eigK(x, K))

# The data is triangular, and so is the slack. It is its symmetric part that is PSD.
print(mat(c - At @ y))
print("eigenvalues of its symmetric part:", eigK(c - At @ y, K))

# So symmetric data gives the same answer.
symmetric_At = sparse.hstack([vec(T + T.T) / 2 for T in diagonals])
same_x, same_y, _ = sedumi(symmetric_At, b, c, K, fid=0)
print("difference:", abs(x - same_x).max(), abs(y - same_y).max())
