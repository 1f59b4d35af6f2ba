"""Reductions of linear variables and of constraints."""
