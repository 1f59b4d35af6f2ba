"""A linear program whose rows are known only up to a ball (Todd's survey, example 6).

(a + ρu)ᵀy ≤ h holds for all ‖u‖ ≤ 1 exactly when (h − aᵀy, ρy) is in a Lorentz cone. Give a
file name to save a picture.
"""

import sys

import numpy as np

from sedumipy import sedumi

# Maximise y₁ + y₂ over the square |y₁|, |y₂| <= 1.
rows, b, radius = np.vstack([np.eye(2), -np.eye(2)]), np.ones(2), 0.25

At = np.vstack([np.vstack([a, -radius * np.eye(2)]) for a in rows])
c = np.tile([1, 0, 0], len(rows))
_, y, info = sedumi(At, b, c, {"q": [3] * len(rows)}, fid=0)
print(f"robust optimum {b @ y:.6f}, against 2 for exact rows")

# By symmetry y = (t, t), with t + ρ√2·t = 1.
np.testing.assert_allclose(y, 1 / (1 + radius * np.sqrt(2)), atol=1e-6)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    angles = np.linspace(0, 2 * np.pi, 401)
    directions = np.array([np.cos(angles), np.sin(angles)])
    for rho, label in (0, "feasible for the nominal rows"), (radius, "feasible for all rows"):
        plt.fill(*directions / ((rows @ directions).max(axis=0) + rho), alpha=0.4, label=label)
    plt.plot(*y, "ko", label="robust optimum")
    plt.gca().set(title="Maximise y₁ + y₂", xlabel="y₁", ylabel="y₂", aspect=1)
    plt.legend(loc="center")
    plt.savefig(sys.argv[1], bbox_inches="tight")
