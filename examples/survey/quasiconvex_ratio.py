"""Minimise (bᵀy)²/dᵀy over a polyhedron on which dᵀy > 0 (Todd's survey, example 4).

By the Schur complement, η is at least that ratio exactly when [[η, bᵀy], [bᵀy, dᵀy]] is PSD.
"""

import numpy as np

from sedumipy import sedumi, vec

b, d = np.array([1, 1]), np.array([1, 4])
# The polyhedron G·y <= h is y₁ >= 1 and 0 <= y₂ <= 3.
G, h = np.array([[-1, 0], [0, -1], [0, 1]]), np.array([-1, 0, 3])

# The variables are η and then y.
blocks = [[[1, 0], [0, 0]], *([[0, bk], [bk, dk]] for bk, dk in zip(b, d, strict=True))]
At = np.vstack([np.column_stack([np.zeros(len(h)), G]), -np.column_stack([*map(vec, blocks)])])
_, (eta, *y), info = sedumi(At, [-1, 0, 0], np.r_[h, np.zeros(4)], {"l": len(h), "s": 2}, fid=0)
print(f"least ratio {eta:.6f} at y = {np.round(y, 4)}")

# On the edge y₁ = 1 the ratio is (1 + t)²/(1 + 4t), which is least at t = 1/2.
np.testing.assert_allclose([eta, (b @ y) ** 2 / (d @ y)], 3 / 4, atol=1e-6)
