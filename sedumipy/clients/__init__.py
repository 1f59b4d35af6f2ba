"""Modelling tools that call the solver."""
