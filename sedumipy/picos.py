"""Importing this makes ``solver="sedumipy"`` work in PICOS."""

from sedumipy.clients.picos import SeDuMiSolver

__all__ = ["SeDuMiSolver"]
