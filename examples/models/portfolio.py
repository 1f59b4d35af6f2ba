"""Markowitz's portfolios without short sales: a quadratic objective.

Minimise ½xᵀΣx − γ·μᵀx with x ≥ 0 and Σxᵢ = 1, for several γ. Give a file name to save a picture.
"""

import sys

import numpy as np

from sedumipy import sedumi

returns, spreads = np.array([0.03, 0.05, 0.08, 0.11]), np.array([0.05, 0.1, 0.2, 0.3])
covariance = np.outer(spreads, spreads) * (0.1 + 0.9 * np.eye(4))


def portfolio(appetite):
    return sedumi(np.ones(4), 1, -appetite * returns, {"l": 4}, Q=covariance, fid=0)[0]


frontier = np.array([portfolio(appetite) for appetite in np.linspace(0, 3, 40)])
risks = np.sqrt(np.sum(frontier @ covariance * frontier, axis=1))
print(f"the least risk is {risks[0]:.6f}, with the shares {frontier[0].round(3)}")

# At this appetite every asset is held, so that one linear system gives the same shares.
system = np.block([[covariance, np.ones((4, 1))], [np.ones(4), 0]])
exact = np.linalg.solve(system, np.r_[0.1 * returns, 1])[:4]
np.testing.assert_allclose(portfolio(0.1), exact, atol=1e-8)

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    plt.plot(risks, frontier @ returns)
    plt.scatter(spreads, returns, color="black")
    plt.gca().set(title="The efficient frontier, and the assets", xlabel="risk", ylabel="return")
    plt.savefig(sys.argv[1], bbox_inches="tight")
