"""Robust least squares with two Lorentz cones (Sturm's guide, section 3.1).

Minimise ‖q − Pu‖ + √(1 + ‖u‖²), in the dual form with y = (first norm, second norm, u).
"""

import numpy as np
from scipy import sparse

from sedumipy import eigK, sedumi


def robust_least_squares(P, q):
    """Return At, b, c and K, such that c − At·y is (y₁, q − Pu) followed by (y₂, 1, u)."""
    m, n = P.shape
    At = sparse.block_array(
        [
            [-np.eye(1), None, None],
            [None, None, P],
            [None, -np.eye(2, 1), None],
            [None, None, -sparse.eye_array(n)],
        ]
    )
    b = np.r_[-1, -1, np.zeros(n)]
    c = np.r_[0, q, 0, 1, np.zeros(n)]
    return At, b, c, {"q": [1 + m, 2 + n]}


P = np.array([[3, 1, 4], [0, 1, 1], [-2, 5, 3], [1, 4, 5]])
At, b, c, K = robust_least_squares(P, q=[0, 2, 1, 3])
x, y, info = sedumi(At, b, c, K)
optimum = b @ y
print("eigenvalues of x:", eigK(x, K))
print("eigenvalues of z:", eigK(c - At @ y, K))

# Add the bound u₁ <= -0.1. Nonnegative entries come before the Lorentz cones.
At = sparse.vstack([np.eye(1, len(b), 2), At])
c = np.r_[-0.1, c]
K["l"] = 1
x, y, info = sedumi(At, b, c, K, fid=0)
bounded_optimum, bounded_eigenvalues = b @ y, eigK(c - At @ y, K)
print("with the bound:", bounded_optimum, bounded_eigenvalues)
