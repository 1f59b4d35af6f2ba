"""Rotated cones as Lorentz cones: (x₁, x₂) becomes (x₁ + x₂, x₁ − x₂)/√2, its own inverse."""

from dataclasses import replace
from math import sqrt

import numpy as np
from scipy.sparse import csr_array

from sedumipy.cones.lorentz import tail_squares
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Vector
from sedumipy.presolve.base import Reduction

ROUNDING = 1e-15


def rotate(problem: Problem) -> Reduction | None:
    """Turn every rotated cone into a Lorentz cone."""
    layout = problem.layout
    if not layout.rotated:
        return None
    heads = layout.rotated_starts[:-1]

    def turned(x: Vector) -> Vector:
        result = x.copy()
        result[heads] = (x[heads] + x[heads + 1]) / sqrt(2)
        result[heads + 1] = (x[heads] - x[heads + 1]) / sqrt(2)
        return result

    def restore(answer: Answer) -> Answer:
        # The smaller head comes back as a difference. Where rounding has made that too small for
        # the cone, it is taken from 2x₁x₂ = ‖x₃‖² instead.
        x = turned(answer.x)
        larger, smaller = heads + (x[heads] < x[heads + 1]), heads + (x[heads] >= x[heads + 1])
        least = tail_squares(x, layout.rotated_starts, 2) / (2 * x[larger])
        lost = (x[smaller] < least) & (least - x[smaller] < ROUNDING * x[larger])
        x[smaller[lost]] = least[lost]
        return Answer(answer.claim, x, answer.y)

    old = problem.A.tocoo()
    second = np.isin(old.col, heads + 1)
    moving = second | np.isin(old.col, heads)
    # An entry of either head goes to both: to its own, negated for x₂, and to the other.
    data = np.where(moving, old.data / sqrt(2), old.data)
    partners = np.where(second, old.col - 1, old.col + 1)[moving]
    values = np.concatenate((np.where(second, -data, data), data[moving]))
    places = np.concatenate((old.row, old.row[moving])), np.concatenate((old.col, partners))
    A = csr_array((values, places), shape=old.shape)
    A.eliminate_zeros()
    A.indices, A.indptr = A.indices.astype(np.intp), A.indptr.astype(np.intp)
    lorentz = replace(layout, lorentz=layout.lorentz + layout.rotated, rotated=())
    return Reduction(replace(problem, A=A, c=turned(problem.c), layout=lorentz), restore)
