"""Lovász's theta number, a bound on a graph's largest stable set (Todd's survey, example 8).

It is the greatest sum of the entries of a PSD matrix X with trace 1 and Xᵢⱼ = 0 on the edges.
"""

import numpy as np
from scipy import sparse

from sedumipy import sedumi, vec


def theta(n, edges):
    on_edges = [sparse.coo_array(([1], ([i], [j])), shape=(n, n)) for i, j in edges]
    At = sparse.hstack([vec(A) for A in [sparse.eye_array(n), *on_edges]])
    b = np.r_[1, np.zeros(len(edges))]
    x, _, _ = sedumi(At, b, -np.ones((n, n)), {"s": n}, fid=0)
    return x.sum()


square, pentagon = (theta(n, [(i, (i + 1) % n) for i in range(n)]) for n in (4, 5))
print(f"theta is {square:.6f} for the square and {pentagon:.6f} for the pentagon")
np.testing.assert_allclose([square, pentagon], [2, np.sqrt(5)], atol=1e-6)
