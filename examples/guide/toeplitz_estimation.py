"""The PSD Toeplitz matrix Z nearest to a Hermitian matrix P (Sturm's guide, section 4).

In the dual form, y holds the first row of Z and then a bound on the Frobenius norm of P − Z.
"""

import numpy as np

from sedumipy import cellK, eigK, sedumi, vec


def toeplitz_estimation(P):
    """Return At, b, c and K, such that c − At·y is (bound, upper triangle of P − Z, Z)."""
    m = len(P)
    rows, columns = np.triu_indices(m)
    # An entry off the diagonal stands for two: in the norm, and in the block's Hermitian part.
    weights = np.where(rows == columns, 1, np.sqrt(2))
    shifts = [np.eye(m, k=k) for k in range(m)]
    misfit = np.column_stack([weights * T[rows, columns] for T in shifts])
    block = np.column_stack([vec(2 * T if k else T) for k, T in enumerate(shifts)])
    At = np.block(
        [
            [np.zeros((1, m)), np.ones((1, 1))],
            [misfit, np.zeros((len(rows), 1))],
            [-block, np.zeros((m * m, 1))],
        ]
    )
    b = np.r_[np.zeros(m), 1]
    c = np.r_[0, weights * P[rows, columns], np.zeros(m * m)]
    # ycomplex counts from 1: all of the first row but its diagonal entry is complex.
    return At, b, c, {"q": 1 + len(rows), "s": m, "ycomplex": range(2, m + 1)}


P = np.array([[4, 1 + 2j, 3 - 1j], [1 - 2j, 3.5, 0.8 + 2.3j], [3 + 1j, 0.8 - 2.3j, 4]])
At, b, c, K = toeplitz_estimation(P)
x, y, info = sedumi(At, b, c, K)
z = c - At @ y
Z = cellK(z, K).s[0]
Z = (Z + Z.conj().T) / 2
print(Z.round(4))
print("eigenvalues:", eigK(z, K))
print("c'x =", np.vdot(c, x), " b'y =", np.vdot(b, y))

# With a real y the dual does worse, and the primal loses its constraints on Im Ax.
real_x, real_y, _ = sedumi(At, b, c, {**K, "ycomplex": []}, fid=0)
print("with a real y:", b @ real_y, " b - Ax =", (b - At.conj().T @ real_x).round(4))
