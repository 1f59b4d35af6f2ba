"""Read a problem from a file and try the settings (Sturm's guide, sections 1 and 5).

Usage: python optional_settings.py [PROBLEM [PICTURE]]
"""

import io
import sys
from pathlib import Path

import numpy as np

from sedumipy import getproblem, sedumi

name = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "pentagon.dat-s"
At, b, c, K = getproblem(name)

objectives = []
for alg in 0, 1, 2:
    x, y, info = sedumi(At, b, c, K, {"fid": 0, "alg": alg})
    objectives.append(np.vdot(c, x).real)
    print(f"alg = {alg}: c'x = {objectives[-1]:.8f} in {info.iter} iterations")

# theta = 1 follows the central path. The log can go to any open file.
log = io.StringIO()
sedumi(At, b, c, K, {"fid": log, "theta": 1, "beta": 0.25})
print(log.getvalue())

if len(sys.argv) > 2:
    sedumi(At, b, c, K, {"fid": 0, "vplot": sys.argv[2]})
