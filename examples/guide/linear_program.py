"""A linear program, and what happens as its right side moves (Sturm's guide, section 2).

Minimise x₁ − x₂ subject to 10x₁ − 7x₂ ≥ 5, x₁ + x₂/2 ≤ 3 and x ≥ 0, with slacks x₃ and x₄.
"""

import numpy as np

from sedumipy import sedumi

A = np.array([[10, -7, -1, 0], [1, 1 / 2, 0, 1]])
c = np.array([1, -1, 0, 0])

x, y, info = sedumi(A, [5, 3], c)
print("x =", x, " y =", y, " z =", c - A.T @ y)
print(info)

# Presolve settles so small a problem by itself. Without it, the log has the guide's table.
iterated_x, iterated_y, iterated = sedumi(A, [5, 3], c, presolve=0)

# With 0.4 in place of 3 nothing is feasible, and y proves it: b'y = 1 although A'y <= 0.
_, farkas, infeasible = sedumi(A, [5, 0.4], c, fid=0)
print("pinf =", infeasible.pinf, " b'y =", farkas @ [5, 0.4], " A'y =", A.T @ farkas)

# The dual is then unbounded or infeasible. A second stage with b = 0 tells which.
_, dual_point, second_stage = sedumi(A, 0, c, fid=0)
print("dinf =", second_stage.dinf, " c - A'y =", c - A.T @ dual_point)

# Without an objective the answer lies in the relative interior of the feasible set.
interior, _, _ = sedumi(A, [5, 3], 0, fid=0)
print("an interior point:", interior)

# Where there is no interior, y proves that too: b'y = 0, and -A'y is positive where x is zero.
boundary, stiemke, _ = sedumi(A, [5, 0.5], 0, fid=0)
print("x =", boundary, " -A'y =", -A.T @ stiemke, " b'y =", stiemke @ [5, 0.5])
