"""Maximise bᵀy subject to convex quadratics ‖Gy‖² ≤ dᵀy + ε (Todd's survey, example 5).

Each constraint is a PSD block or, more cheaply, a Lorentz cone. Give a file name to save a picture.
"""

import sys

import numpy as np

from sedumipy import sedumi, vec

# The highest point in the two ellipses (y₁ ∓ 1)² + 4y₂² <= 4.
b = np.array([0, 1])
quadratics = [(np.diag([1, 2]), np.array([2 * centre, 0]), 3) for centre in (1, -1)]


def block(G, d, epsilon, y):
    Gy = (G @ y)[:, None]
    return vec(np.block([[np.eye(len(G)), Gy], [Gy.T, d @ y + epsilon]]))


def lorentz(G, d, epsilon, y):
    return np.r_[1 + d @ y + epsilon, 1 - d @ y - epsilon, 2 * G @ y]


for form, K in (block, {"s": [3, 3]}), (lorentz, {"q": [4, 4]}):
    # The slack c − At·y is affine in y, so its values at 0 and at the unit vectors give the data.
    points = [np.zeros(2), *np.eye(2)]
    c, *slacks = (np.concatenate([form(*q, y) for q in quadratics]) for y in points)
    _, y, info = sedumi(np.column_stack([c - slack for slack in slacks]), b, c, K, fid=0)
    print(f"optimum {b @ y:.6f} with K = {K}")
    np.testing.assert_allclose(y, [0, np.sqrt(3) / 2], atol=1e-6)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    angles = np.linspace(0, 2 * np.pi, 200)
    for centre in 1, -1:
        plt.fill(centre + 2 * np.cos(angles), np.sin(angles), color="tab:blue", alpha=0.3)
    plt.plot(*y, "o", color="tab:orange")
    plt.gca().set(title="The highest point in both ellipses", xlabel="y₁", ylabel="y₂", aspect=1)
    plt.savefig(sys.argv[1], bbox_inches="tight")
