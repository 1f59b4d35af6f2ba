"""Reductions, one a file: each returns a smaller problem and the way back."""
