"""A parameter sweep on all local cores: the smallest eigenvalue of A + tB, for many t.

Each problem minimises ⟨A + tB, X⟩ over PSD matrices X of trace 1.
"""

import numpy as np

from sedumipy import sedumi_many, vec

n = 10
A, B = (M + M.T for M in np.random.default_rng(0).standard_normal((2, n, n)))
sweep = np.linspace(-1, 1, 9)

results = sedumi_many((vec(np.eye(n)), 1, vec(A + t * B), {"s": n}) for t in sweep)

for t, (_, y, info) in zip(sweep, results, strict=True):
    print(f"t = {t:5.2f}: {y[0]:10.6f}  {info.status}")
    assert abs(y[0] - np.linalg.eigvalsh(A + t * B)[0]) < 1e-6
