"""Fill in a corner of a matrix P so that its operator norm is least (Todd's survey, example 2).

‖P‖ ≤ η holds exactly when [[ηI, P], [Pᵀ, ηI]] is PSD.
"""

import numpy as np

from sedumipy import sedumi, vec

known = np.array([[1, 2, 0, 1], [3, -1, 2, 2], [2, 1, 0, 0]])
corner = [(2, 2), (2, 3)]
m, n = known.shape


def dilation(P):
    return np.block([[np.zeros((m, m)), P], [P.T, np.zeros((n, n))]])


units = [np.outer(np.eye(m)[i], np.eye(n)[j]) for i, j in corner]
At = -np.column_stack([vec(np.eye(m + n)), *(vec(dilation(E)) for E in units)])
_, (eta, *z), info = sedumi(At, [-1, 0, 0], dilation(known), {"s": m + n}, fid=0)
P = known + np.tensordot(z, units, 1)
print(f"least norm {eta:.6f}, for\n{P.round(4)}")

# By Parrott's theorem, the corner need add nothing to the norms of the known rows and columns.
parrott = max(np.linalg.norm(known[:2], 2), np.linalg.norm(known[:, :2], 2))
np.testing.assert_allclose([eta, np.linalg.norm(P, 2)], parrott, atol=1e-6)
