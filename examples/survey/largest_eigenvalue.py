"""Minimise the largest eigenvalue of M(z) = M₀ + z·M₁ (Todd's survey, example 1).

That is the least η with ηI − M(z) PSD. Give a file name to save a picture.
"""

import sys

import numpy as np

from sedumipy import sedumi, vec

M0 = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 2]])
M1 = np.diag([1, -1, -1])

At = np.column_stack([-vec(np.eye(3)), vec(M1)])
_, (eta, z), info = sedumi(At, [-1, 0], -M0, {"s": 3}, fid=0)
print(f"largest eigenvalue {eta:.6f} at z = {z:.6f}")

# The eigenvalues are 2 − z and ±√(1 + z²), and the two largest meet at z = 3/4.
np.testing.assert_allclose([eta, z], [5 / 4, 3 / 4], atol=1e-6)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    grid = np.linspace(-1, 2.5, 300)
    eigenvalues = np.array([np.linalg.eigvalsh(M0 + t * M1) for t in grid])
    plt.plot(grid, eigenvalues[:, :-1], color="silver")
    plt.plot(grid, eigenvalues[:, -1], label="the largest")
    plt.plot(z, eta, "o", label="its minimum")
    plt.gca().set(title="Eigenvalues of M(z)", xlabel="z")
    plt.legend()
    plt.savefig(sys.argv[1])
