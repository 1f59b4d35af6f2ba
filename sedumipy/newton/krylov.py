"""The generalised conjugate residual method (Eisenstat, Elman and Schultz 1983), with recycling.

A factorisation errs in the same few directions whatever the right side. So the corrections that one
solve has found are kept for the next, which then needs few of its own.

They are added to x itself, never recomputed from the sum of the y, which would bring back the
rounding error that they remove.
"""

from collections.abc import Callable
from math import inf
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from sedumipy.linalg._operators import accumulate, dot, norm
from sedumipy.linalg.arrays import Vector

Change = TypeVar("Change")

# Refinement ends when this many steps together have not halved the error.
PATIENCE = 4


class _Step(NamedTuple):
    """The new part of a change's image, of length 1, and the image's parts along all so far."""

    direction: Vector
    parts: Vector


class Krylov(Generic[Change]):
    """The changes that refine the solves of one factorisation.

    Parameters
    ----------
    most
        A solve may inherit this many, and add as many.

    Attributes
    ----------
    count
        How many have been made.
    """

    def __init__(self, most: int) -> None:
        self._most, self.count = most, 0
        self._changes: list[Change] = []
        self._steps: list[_Step] = []

    def reduce(
        self, residual: Vector, allowed: float, solve: Callable[[Vector], tuple[Change, Vector]]
    ) -> list[tuple[float, Change]]:
        """Shorten a residual in place, and return the changes that do so, with their weights.

        `solve` returns a change that roughly removes a residual, and the image of that change.
        """
        del self._changes[self._most :], self._steps[self._most :]
        lengths = self._take_out(residual)
        errors = [norm(residual)]
        while errors[-1] > allowed and len(errors) <= self._most:
            if len(errors) > PATIENCE and errors[-1] > errors[-1 - PATIENCE] / 2:
                break
            change, image = solve(residual)
            self.count += 1
            parts = self._take_out(image)
            if not 0 < (size := norm(image)) < inf:
                break
            image /= size
            self._changes.append(change)
            self._steps.append(_Step(image, np.array([*parts, size])))
            lengths.append(dot(residual, image))
            accumulate(residual, -lengths[-1], image)
            errors.append(norm(residual))
        weights = np.array(lengths)
        for k in reversed(range(len(weights))):
            weights[k] /= self._steps[k].parts[k]
            accumulate(weights[:k], -weights[k], self._steps[k].parts)
        return list(zip(weights.tolist(), self._changes, strict=True))

    def _take_out(self, v: Vector) -> list[float]:
        """Remove a vector's parts along the directions, and return their lengths."""
        lengths = []
        for step in self._steps:
            lengths.append(dot(v, step.direction))
            accumulate(v, -lengths[-1], step.direction)
        return lengths
