"""Logistic regression, with two exponential cones for each sample.

A sample's loss log(1 + exp(−m)), for the margin m, is at most t if u + v ≤ 1, where u ≥ exp(−t) and
v ≥ exp(−m − t). In the dual form, y is (w, t, u, v). Give a file name to save a picture.
"""

import sys

import numpy as np
from scipy import sparse
from scipy.special import expit

from sedumipy import sedumi

n, rng = 200, np.random.default_rng(0)
labels = rng.choice([-1, 1], n)
points = rng.normal(size=(n, 2)) + labels[:, None] * [1, 0.5]
M, one = labels[:, None] * np.c_[points, np.ones(n)], sparse.eye_array(n)

# K's dual cone holds c − At·y, so exponential cones there are K.dexp.
head, middle, tail = np.eye(3)[:, :, None]
At = sparse.block_array(
    [
        [None, None, one, one],
        [None, sparse.kron(one, tail), -sparse.kron(one, head), None],
        [sparse.kron(M, tail), sparse.kron(one, tail), None, -sparse.kron(one, head)],
    ]
)
b = np.r_[np.zeros(3), -np.ones(n), np.zeros(2 * n)]
c = np.r_[np.ones(n), np.tile(middle.ravel(), 2 * n)]
x, y, info = sedumi(At, b, c, {"l": n, "dexp": 2 * n}, fid=0)
w = y[:3]
print(f"the loss is {-b @ y:.4f}, and {np.mean(M @ w > 0):.1%} of the labels are right")

# The loss has no slope there.
np.testing.assert_allclose(expit(-M @ w) @ M / n, 0, atol=1e-6)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    u, v = np.mgrid[-4:4:100j, -4:4:100j]
    plt.clabel(plt.contour(u, v, expit(w[0] * u + w[1] * v + w[2]), [0.1, 0.5, 0.9], colors="grey"))
    plt.scatter(*points.T, 15, np.where(labels > 0, "tab:blue", "tab:orange"))
    plt.title("The fitted probability of a blue label")
    plt.savefig(sys.argv[1], bbox_inches="tight")
