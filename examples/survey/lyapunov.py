"""A best-conditioned Lyapunov function xᵀPx for ẋ ∈ conv{A₁, A₂}x (Todd's survey, example 7).

Minimise η subject to AᵢᵀP + PAᵢ ⪯ 0 and I ⪯ P ⪯ ηI. Give a file name to save a picture.
"""

import sys

import numpy as np
from scipy.linalg import expm

from sedumipy import sedumi, vec

systems = [np.array([[-1, coupling], [0, -1]]) for coupling in (4, -4)]
identity, zero = np.eye(2), np.zeros((2, 2))
basis = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])


def stacked(*blocks):
    return np.concatenate([vec(block) for block in blocks])


# y is η and then P in that basis. The blocks are P − I, ηI − P and each −(AᵀP + PA).
At = np.column_stack(
    [
        stacked(zero, -identity, zero, zero),
        *(stacked(-E, E, *(A.T @ E + E @ A for A in systems)) for E in basis),
    ]
)
c = stacked(-identity, zero, zero, zero)
_, y, info = sedumi(At, [-1, 0, 0, 0], c, {"s": [2] * 4}, fid=0)
eta, P = y[0], np.tensordot(y[1:], basis, 1)
print(f"condition number {eta:.6f}, for\n{P.round(4)}")

# By symmetry P is diagonal, and then the inequalities say that P₂₂ >= 4 P₁₁.
np.testing.assert_allclose(eta, 4, atol=1e-6)
np.testing.assert_allclose(P, np.diag([1, 4]), atol=1e-4)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    angles = np.linspace(0, 2 * np.pi, 201)
    level = np.linalg.solve(np.linalg.cholesky(P).T, [np.cos(angles), np.sin(angles)])
    plt.plot(*level, color="black")
    steps, rng = [expm(0.02 * A) for A in systems], np.random.default_rng(0)
    for start in level.T[:-1:10]:
        path = [start]
        for k in rng.integers(2, size=10).repeat(20):
            path.append(steps[k] @ path[-1])
        plt.plot(*np.transpose(path), color="tab:blue", linewidth=1)
    title = "However the system switches, it stays within xᵀPx ≤ 1"
    plt.gca().set(title=title, xlabel="x₁", ylabel="x₂", aspect=1)
    plt.savefig(sys.argv[1], bbox_inches="tight")
