"""sedumipy as a solver for CVXPY: ``problem.solve(solver=SeDuMi())``."""

from sedumipy.clients.cvxpy import SeDuMi

__all__ = ["SeDuMi"]
