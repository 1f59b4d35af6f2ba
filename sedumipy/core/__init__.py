"""The problem, the settings, the result and the DIMACS measures."""
