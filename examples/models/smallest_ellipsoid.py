"""The ellipsoid of least volume around some points, by log det, through CVXPY.

The ellipsoid ‖Ap + b‖ ≤ 1 has a volume that goes as 1/det A. Give a file name to save a picture.
"""

import sys

import cvxpy as cp
import numpy as np

from sedumipy.cvxpy import SeDuMi

corners = np.array([[0, 0], [4, 1], [1, 3]])
points = np.vstack([corners, np.random.default_rng(0).dirichlet(np.ones(3), 40) @ corners])

A, b = cp.Variable((2, 2), PSD=True), cp.Variable(2)
inside = [cp.norm(A @ point + b) <= 1 for point in points]
cp.Problem(cp.Maximize(cp.log_det(A)), inside).solve(solver=SeDuMi())
area = np.pi / np.linalg.det(A.value)
print(f"the least area is {area:.5f}")

# Around a triangle it is Steiner's ellipse, of 4π/√27 times the triangle's area.
np.testing.assert_allclose(area, 4 * np.pi / np.sqrt(27) * 5.5, rtol=1e-7)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    angles = np.linspace(0, 2 * np.pi, 200)
    plt.plot(*np.linalg.solve(A.value, [np.cos(angles), np.sin(angles)] - b.value[:, None]))
    plt.scatter(*points.T, 15, "black")
    plt.gca().set(title="The smallest ellipse touches three points", aspect=1)
    plt.savefig(sys.argv[1], bbox_inches="tight")
