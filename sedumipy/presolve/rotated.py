"""Rotated cones as Lorentz cones: (x₁, x₂) becomes (x₁ + x₂, x₁ − x₂)/√2, its own inverse."""

from dataclasses import replace
from math import sqrt

import numpy as np
from scipy.sparse import csr_array

from sedumipy.arrays import Vector
from sedumipy.presolve.base import Reduction
from sedumipy.problem import Answer, Problem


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
    return Reduction(
        replace(problem, A=A, c=turned(problem.c), layout=lorentz),
        lambda answer: Answer(answer.claim, turned(answer.x), answer.y),
    )
