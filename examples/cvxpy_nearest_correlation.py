"""The correlation matrix nearest to a given matrix, through CVXPY.

Minimise ‖X − G‖ in the Frobenius norm, over PSD matrices X with a unit diagonal.
"""

import cvxpy as cp
import numpy as np

from sedumipy.cvxpy import SeDuMi

G = np.array([[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0]])

X = cp.Variable((3, 3), PSD=True)
problem = cp.Problem(cp.Minimize(cp.norm(X - G, "fro")), [cp.diag(X) == 1])
problem.solve(solver=SeDuMi())

print(f"{problem.status} after {problem.solver_stats.num_iters} iterations")
print(X.value.round(4))

# By symmetry X₁₂ = X₂₃ = a. X is singular, so X₁₃ = 2a² − 1, and the distance is least where
# 4a³ − a − 1 = 0.
a = np.roots([4, 0, -1, -1]).real.max()
assert problem.status == cp.OPTIMAL
assert np.allclose(X.value[0], [1, a, 2 * a**2 - 1], atol=1e-4)
