"""Minimise 1/x₁ over x₁ > 0, whose infimum 0 is not attained (Sturm's guide, sections 3.1, 5).

With x₃ = √2, the rotated cone 2x₁x₂ ≥ x₃² says that x₂ ≥ 1/x₁.
"""

from math import sqrt

from sedumipy import sedumi

A, b, c, K = [0, 0, 1], sqrt(2), [0, 1, 0], {"r": 3}
x, y, info = sedumi(A, b, c, K)
print("x2 =", x[1], " x1 x2 =", x[0] * x[1])

# With eps = 0 the solver goes on for as long as it makes progress.
further, _, further_info = sedumi(A, b, c, K, eps=0, fid=0)
print("with eps = 0, x2 =", further[1])

# The bound x₁ <= 1e7, with a slack in front, makes the optimum 1e-7.
A, b, c = [[0, 0, 0, 1], [1, 1, 0, 0]], [sqrt(2), 1e7], [0, 0, 1, 0]
bounded, _, bounded_info = sedumi(A, b, c, {"l": 1, "r": 3}, fid=0)
print("with the bound, x2 =", bounded[2])
