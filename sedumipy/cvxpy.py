"""sedumipy as a solver for CVXPY: ``problem.solve(solver=SeDuMi())``."""

from sedumipy.clients.cvxpy import SeDuMi, improving_ray

__all__ = ["SeDuMi", "improving_ray"]
