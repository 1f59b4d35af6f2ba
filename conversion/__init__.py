"""Problem files: readers, writers and `getproblem`."""

from sedumipy.conversion.lookup import getproblem

__all__ = ["getproblem"]
