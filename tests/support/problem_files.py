"""Small problem files with known answers, and an independent way to solve the linear ones."""

import numpy as np
from scipy.optimize import linprog

# Minimise x₁ + 4x₂ with [x₁, 1.5; 1.5, x₂] ⪰ 0, x₁ ≥ 0.5 and x₂ ≥ 0: 6, at (3, 0.75).
SPARSE = """\
"modèle
2
2
2 -2
1.0 4.0
0 1 1 2 -1.5
0 2 1 1 0.5
1 1 1 1 1.0
1 2 1 1 1.0
2 1 2 2 1.0
2 2 2 2 1.0
"""
DENSE = """\
"modèle
2 = mDIM
2 = nBLOCK
(2, -2) = bLOCKsTRUCT
{1.0, 4.0}
{ { {0, -1.5},
    {-1.5, 0} } {0.5, 0} }
{ { {1, 0}, {0, 0} } {1, 0} }
{ { {0, 0}, {0, 1} } {0, 1} }
"""
SDP = (
    np.array([[1, 0, 1, 0, 0, 0], [0, 1, 0, 0, 0, 1]], float).T,
    np.array([1.0, 4.0]),
    np.array([-0.5, 0, 0, 1.5, 1.5, 0]),
    {"f": 0, "l": 2, "q": [], "r": [], "s": [2]},
)

# Maximise 3a + 2b + 10 with a + b ≤ 4, 1 ≤ b ≤ 5 and a ≤ 1.5: 19.5, at (1.5, 2.5).
FREE = """\
NAME plan
OBJSENSE
    MAX
ROWS
 N gain
 L hours
 G crème
COLUMNS
 a gain 3.0 hours 1.0
 b gain 2.0 hours 1.0
 b crème 1.0
RHS
 r hours 4.0 gain -10.0
 r crème 1.0
RANGES
 g crème 4.0
BOUNDS
 UP u a 1.5
ENDATA
"""
FIXED = """\
NAME          PLAN
OBJSENSE
    MAX
ROWS
 N  GAIN
 L  HOURS 1
 G  CRÈME 1
COLUMNS
    A 1       GAIN               3.0   HOURS 1            1.0
    B 1       GAIN               2.0   HOURS 1            1.0
              CRÈME 1            1.0   $ the column goes on
RHS
              HOURS 1            4.0   GAIN             -10.0           PLAN0013
              CRÈME 1            1.0
RANGES
    SET 1     CRÈME 1            4.0
BOUNDS
 UP           A 1                1.5
ENDATA
"""

# Maximise 10 − x₀ − 2x₁ − tr X with x₀ ≥ exp(1), x₂ = −3, X₁₀ + x₂ ≥ 0 and [x₁, 2; 2, x₁] ⪰ 0.
CBF = """\
# modèle
VER
3
OBJSENSE
MAX
PSDVAR
1
2
VAR
3 2
F 2
L- 1
PSDCON
1
2
CON
5 3
EXP 3
L= 1
L+ 1
OBJBCOORD
10
OBJFCOORD
2
0 0 0 -1
0 1 1 -1
OBJACOORD
2
0 -1
1 -2
FCOORD
1
4 0 1 0 0.5
ACOORD
3
0 0 1
3 2 1
4 2 1
BCOORD
3
1 1
2 1
3 3
HCOORD
2
0 1 0 0 1
0 1 1 1 1
DCOORD
1
0 1 0 2
"""
TEXTS = {"p.dat-s": SPARSE, "p.dat": DENSE, "free.mps": FREE, "fixed.mps": FIXED}


def write(folder, name, contents):
    path = folder / name
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path


def assert_same(problem, expected):
    (At, b, c, K), (other_At, other_b, other_c, other_K) = problem, expected
    assert other_K == K
    assert At.shape == other_At.shape
    assert not (At != other_At).sum()
    assert np.array_equal(b, other_b) and np.array_equal(c, other_c)


def simplex(problem):
    """Return x and y for a linear problem, from SciPy."""
    At, b, c, K = problem
    bounds = [(None, None)] * K["f"] + [(0, None)] * K["l"]
    result = linprog(c, A_eq=At.T, b_eq=b, bounds=bounds)
    assert result.success, result.message
    return result.x, result.eqlin.marginals
