"""The limited-memory BFGS direction (Nocedal, Mathematics of Computation 35, 1980)."""

from collections import deque

from sedumipy.linalg._operators import accumulate, dot
from sedumipy.linalg.arrays import Vector


class Curvature:
    """The last few steps of a minimisation, and the changes that they made to the gradient."""

    def __init__(self, memory: int) -> None:
        self._pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=memory)

    def learn(self, step: Vector, change: Vector) -> None:
        """Remember a step, unless the function was not convex along it."""
        if (product := dot(step, change)) > 0:
            self._pairs.append((step, change, product))

    def forget(self) -> bool:
        """Start afresh, and return whether there was anything to forget."""
        known = bool(self._pairs)
        self._pairs.clear()
        return known

    def direction(self, gradient: Vector, scales: Vector) -> Vector:
        """Return the descent direction, given a diagonal guess at the inverse Hessian."""
        d, weights = -gradient, []
        for step, change, product in reversed(self._pairs):
            weights.append(dot(step, d) / product)
            accumulate(d, -weights[-1], change)
        d *= scales
        if self._pairs:
            _, change, product = self._pairs[-1]
            d *= product / dot(change, scales * change)
        for (step, change, product), weight in zip(self._pairs, reversed(weights), strict=True):
            accumulate(d, weight - dot(change, d) / product, step)
        return d
