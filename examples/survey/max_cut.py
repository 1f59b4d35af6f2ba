"""The max-cut relaxation, with Goemans and Williamson's rounding (Todd's survey, example 9).

Maximise ⟨L/4, X⟩ over PSD matrices with unit diagonal, where L is the graph's Laplacian. X gives
each node a unit vector, and a random hyperplane splits them. Give a file name to save a picture.
"""

import sys

import numpy as np

from sedumipy import mat, sedumi, vec

n = 5
edges = [(i, (i + 1) % n) for i in range(n)]
incidence = np.array([np.eye(n)[i] - np.eye(n)[j] for i, j in edges])
C = incidence.T @ incidence / 4

At = np.column_stack([vec(np.diag(unit)) for unit in np.eye(n)])
x, y, info = sedumi(At, np.ones(n), -C, {"s": n}, fid=0)
bound = vec(C) @ x

eigenvalues, eigenvectors = np.linalg.eigh(mat(x))
vectors = eigenvectors * np.sqrt(eigenvalues.clip(min=0))
normals = np.random.default_rng(0).standard_normal((20, n))
normal = max(normals, key=lambda v: np.sign(vectors @ v) @ C @ np.sign(vectors @ v))
sides = np.sign(vectors @ normal)
cut = sides @ C @ sides
print(f"a cut of {cut:.0f} edges against a bound of {bound:.6f}: a ratio of {cut / bound:.3f}")

# The pentagon's vectors form a pentagram, with an angle of 4π/5 across each edge.
np.testing.assert_allclose([cut, bound], [4, n * (1 - np.cos(4 * np.pi / 5)) / 2], atol=1e-6)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    points, (u, v) = vectors[:, -2:], normal[-2:]
    for i, j in edges:
        plt.plot(*points[[i, j]].T, color="black" if sides[i] != sides[j] else "silver")
    plt.axline((0, 0), (-v, u), color="tab:red", linestyle="--")
    plt.scatter(*points.T, 200, np.where(sides > 0, "tab:blue", "tab:orange"), zorder=2)
    plt.gca().set(title="The pentagon's vectors: a random line cuts 4 of 5 edges", aspect=1)
    plt.axis("off")
    plt.savefig(sys.argv[1], bbox_inches="tight")
