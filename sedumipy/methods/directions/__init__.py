"""Infeasible-start primal-dual methods, and their search directions."""
