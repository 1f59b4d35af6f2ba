"""Iterations without eigenvectors, for problems whose time goes into large blocks."""
