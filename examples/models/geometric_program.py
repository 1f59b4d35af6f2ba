"""The open box of a given volume with the least material: a geometric program, through CVXPY."""

import cvxpy as cp
import numpy as np

from sedumipy.cvxpy import SeDuMi

length, width, height = (cp.Variable(pos=True) for _ in range(3))
material = length * width + 2 * height * (length + width)
volume = length * width * height >= 32
problem = cp.Problem(cp.Minimize(material), [volume])
problem.solve(gp=True, solver=SeDuMi())
sides = [length.value, width.value, height.value]
print(f"sides of {np.round(sides, 4)} need {problem.value:.5f}")

# It is half of a cube, and the material grows as the volume to the power 2/3.
np.testing.assert_allclose([*sides, volume.dual_value], [4, 4, 2, 2 / 3], rtol=1e-5)
