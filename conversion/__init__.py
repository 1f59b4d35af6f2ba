"""Problem files: readers, writers and `getproblem`."""
