"""Bounds on the optimum that hold in exact arithmetic (Jansson, Chaykin and Keil 2007).

This folder is all that has to be believed. It takes points from anywhere, and uses nothing of the
solver but the description of the cones. Read it in this order:

1. `rounding`: boxes that hold the exact result of a computation in floating point.
2. `definite`: that a matrix is positive definite.
3. `membership`: that a whole box lies in the cone.
4. `equations`: that a box holds a solution of Mv = r, with `exact` for dependent rows.
5. `bounds`: weak duality, from those.

It assumes IEEE doubles, rounded to nearest, and a BLAS that computes each sum of products in some
order, with or without fused operations. It never changes the rounding mode.
"""
