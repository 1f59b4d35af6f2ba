"""Exponential and power cones, and their duals."""
