"""The diagonal automorphisms of a product of cones: the changes of units that keep it.

Each is given by a d > 0 with one number for each *group*: a free or nonnegative entry, a Lorentz
cone, a side of a rotated cone, or a row of a block. It multiplies an entry by dᵢdⱼ for two groups
i and j, which are the same on the *diagonal*. See `Cone.groups`.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedumipy.cones.base import Cone
from sedumipy.linalg.arrays import Indices, Mask, Vector

# Finding the groups of one position takes as long as forming the factors of this many.
SPARSE = 20
# For so few positions, a table of their groups costs less than asking each cone each time.
SMALL = 5000


class Groups:
    """The groups of a layout, numbered in its order.

    Attributes
    ----------
    count
        Their number.
    """

    def __init__(self, free: int, linear: int, parts: list[tuple[Cone, slice]]) -> None:
        self._free, self._linear, self._parts = free, linear, []
        self._size, self.count = parts[-1][1].stop if parts else free, free
        for cone, entries in parts:
            self._parts.append((cone, entries, slice(self.count, self.count + cone.group_count)))
            self.count += cone.group_count

    def of(self, positions: NDArray[Any]) -> tuple[Indices, Indices]:
        """Return the two groups of each position."""
        if self._linear == self._size:
            return (own := positions.astype(np.intp, copy=False)), own
        if self._size < SMALL + len(positions):
            left, right = self._table
            return left.take(positions), right.take(positions)
        return self._search(positions)

    def keyed(self, positions: NDArray[Any]) -> tuple[NDArray[Any], Indices, Indices, Mask]:
        """Return a key for each position; and each key's two groups, and whether it is diagonal.

        The keys are the positions themselves, unless those are few beside the layout's size.
        """
        if self._linear == self._size:
            return positions, (own := np.arange(self._size)), own, np.ones(self._size, bool)
        if self._size < SMALL + len(positions):
            keys, positions, (left, right) = positions, np.arange(self._size), self._table
        else:
            keys, (left, right) = np.arange(len(positions)), self._search(positions)
        return keys, left, right, self.diagonal.take(left) == positions

    @cached_property
    def _table(self) -> tuple[Indices, Indices]:
        """The groups of every position."""
        pairs = [(np.arange(self._free),) * 2]
        for cone, _, own in self._parts:
            i, j = cone.groups(np.arange(cone.size))
            pairs.append((own.start + i, own.start + j))
        return np.concatenate([i for i, _ in pairs]), np.concatenate([j for _, j in pairs])

    def _search(self, positions: NDArray[Any]) -> tuple[Indices, Indices]:
        left, right = positions.astype(np.intp), positions.astype(np.intp)
        for cone, entries, groups in self._parts:
            if entries.stop > self._linear:
                inside = np.flatnonzero((entries.start <= positions) & (positions < entries.stop))
                i, j = cone.groups(left[inside] - entries.start)
                left[inside], right[inside] = groups.start + i, groups.start + j
        return left, right

    @cached_property
    def diagonal(self) -> Indices:
        """The position of each group's diagonal entry."""
        own = (entries.start + cone.diagonal for cone, entries, _ in self._parts)
        return np.concatenate([np.arange(self._free), *own])

    @cached_property
    def owners(self) -> Indices:
        """For each group but the free entries, the number of its cone."""
        starts = [entries.start + cone.starts[:-1] for cone, entries, _ in self._parts]
        firsts = np.concatenate([self.diagonal[:0], *starts])
        return firsts.searchsorted(self.diagonal[self._free :], "right") - 1

    def heads(self, x: Vector) -> Vector:
        """Return the free entries, and then `Cone.heads` for each other group."""
        own = (cone.heads(x[entries]) for cone, entries, _ in self._parts)
        return np.concatenate([x[: self._free], *own])

    def sizes(self, x: Vector) -> Vector:
        """Return the size of a vector in each group."""
        if self._linear == self._size:
            return np.abs(x)
        own = (cone.sizes(x[entries]) for cone, entries, _ in self._parts)
        return np.concatenate([np.abs(x[: self._free]), *own])

    def factors(self, d: Vector) -> Vector:
        """Return dᵢdⱼ for every position."""
        if self._linear == self._size:
            return d * d
        if self._size < SMALL:
            left, right = self._table
            return d.take(left) * d.take(right)
        own = [cone.factors(d[groups]) for cone, _, groups in self._parts]
        if len(own) == 1 and not self._free:
            return own[0]
        return np.concatenate([d[: self._free] ** 2, *own])

    def bounds(self, x: Vector) -> Vector:
        """Return how large each entry can be at the sizes of x, as |xᵢⱼ| ≤ √(xᵢᵢxⱼⱼ)."""
        return self.factors(np.sqrt(self.sizes(x)))

    def keyed_factors(self, d: Vector, positions: NDArray[Any]) -> tuple[NDArray[Any], Vector]:
        """Return a key for each position, as in `keyed`, and dᵢdⱼ for each key."""
        if self._size < SMALL + SPARSE * len(positions):
            return positions, self.factors(d)
        left, right = self.of(positions)
        return np.arange(len(positions)), d[left] * d[right]
