"""The interface of a cone. The solver reaches a cone in no other way.

A `Cone` is all the cones of one kind in a problem. It knows their geometry, and makes the three
objects that an iteration needs: a `Frame`, which places it in the Newton system's vectors, a
`ConeScaling` for each iterate, and its `Term` of the normal matrix.

The scaling G of a pair (x, z) takes both to one point, V = G⁻¹x = Gᵀz. So the Newton system has
three kinds of vector, each of which holds every kind of cone in turn:

*entries*
    The coordinates of x or z that the data touches.
*scaled vectors*
    Whole elements of the space of V, in an orthonormal basis.
*values*
    One number for each eigenvalue of V.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg._operators import Operator, largest
from sedumipy.linalg.arrays import Indices, Vector


class ConeScaling(Protocol):
    """A scaling G and the point V. It never changes; `moved` makes the next one.

    It is given whole vectors, and reads and writes only its own part of them.
    """

    @property
    def v(self) -> Vector:
        """The eigenvalues of V."""

    def scale(self, z: Vector, out: Vector) -> None:
        """Write the scaled vector Gᵀz of the entries z."""

    def unscale(self, d: Vector, out: Vector, whole: bool) -> None:
        """Write the entries of Gd. Unless `whole`, those that only c touches may be zero."""

    def diagonal(self, values: Vector, out: Vector) -> None:
        """Write the scaled vector with V's eigenvectors and these eigenvalues."""

    def max_step(self, base: Vector, d: Vector, limit: float, dual: bool) -> float:
        """Return the largest t ≤ limit with base + t·d in the cone, or in its `dual`.

        The base must be inside. In a large block t is an estimate from above, so `moved` has the
        last word.
        """

    def moved(self, x: Vector, z: Vector) -> Self | None:
        """Return the scaling of the pair whose scaled vectors are x and z; None unless interior.

        The new G is a product with this one, which keeps the small eigenvalues that forming the
        unscaled pair would lose.
        """


class JordanScaling(ConeScaling, Protocol):
    """A scaling with the operations of a Jordan algebra, which correctors are made of.

    In a symmetric cone they are exact. Another makes them of its barrier's third derivative.
    """

    def product(self, a: Vector, b: Vector, out: Vector) -> None:
        """Write the Jordan product a∘b."""

    def divide(self, r: Vector, values: Vector, out: Vector) -> None:
        """Write the s with t∘s = r, where t is the `diagonal` of the values."""

    def excess(self, a: Vector, b: Vector, low: float, high: float, out: Vector) -> None:
        """Write a change that brings the eigenvalues of a∘b towards [low, high].

        None is lowered by more than `high`. A cone for which this is dear may write zeros.
        """


class Offsets(NamedTuple):
    """A place in each of the three kinds of vector."""

    entry: int
    scaled: int
    value: int


class Data(NamedTuple):
    """A, by rows, and c."""

    indptr: NDArray[Any]
    columns: NDArray[Any]
    values: Vector
    c: Vector


class RankOne(NamedTuple):
    """A term sign·uuᵀ in each cone's GGᵀ, where u is zero in the first `skip` entries.

    It is zero in the last `spare` entries too.
    """

    sign: int
    skip: int = 0
    spare: int = 0


class Stack(NamedTuple):
    """Terms tr(AᵢGGᵀAⱼGGᵀ), for real matrices G of one order.

    Parameters
    ----------
    constraints, positions, values
        The entries of the symmetric Aᵢ: their i, and their places among those of all the G.
    factors
        Returns the entries of the G of a scaling.
    """

    order: int
    constraints: Indices
    positions: Indices
    values: Vector
    factors: Callable[[Any], Vector]


class Term:
    """A cone's part A·GGᵀ·Aᵀ of the normal matrix.

    Where GGᵀ = diag(d) + Σ sign·uuᵀ, that is a sum over the cone's columns of A and their
    combinations Au. The Newton system assembles those, and keeps the long ones out of its matrix.
    A cone whose GGᵀ has another form names `cliques`, and adds its part itself.

    Attributes
    ----------
    cliques
        For each cone, the constraints that `add` joins.
    nanoseconds
        The time that `add` takes.
    """

    cliques: Operator | None = None
    nanoseconds = 0.0

    def __init__(self, *rank_ones: RankOne) -> None:
        self.rank_ones = rank_ones

    def weigh(self, scaling: Any, d: Vector, u: Sequence[Vector]) -> None:
        """Write the cone's entries of d, and of the u of each of the `rank_ones`."""
        scaling.hessian(d, *u)

    def map_into(self, indptr: Indices, rows: Indices) -> None:
        """Prepare to `add` to a sparse lower triangle of this pattern, in place of a dense one."""

    def add(self, scaling: Any, matrix: Vector) -> None:
        """Add what `weigh` leaves out to the lower triangle of the matrix."""

    def stacks(self) -> list[Stack] | None:
        """Return what `add` adds, for a higher precision; None if the term has another form."""
        return [] if self.cliques is None else None


class Frame:
    """Where a cone is in the Newton system's vectors. By default all of its entries are there.

    Attributes
    ----------
    first, end
        Where it begins, and where the next cone does.
    positions
        For each entry, its position in the cone's own vector.
    blocks, cubes
        How many matrices an operation on it takes in turn, and the sum of their orders' cubes.
    """

    blocks, cubes = 0, 0.0

    def __init__(self, cone: "Cone", first: Offsets) -> None:
        self.cone, self.first, self.positions = cone, first, np.arange(cone.size)
        entry, scaled, value = first
        self.end = Offsets(entry + cone.size, scaled + cone.size, value + cone.degree)

    @property
    def entries(self) -> slice:
        """Its part of a vector of entries."""
        return slice(self.first.entry, self.end.entry)

    @cached_property
    def starts(self) -> Indices:
        """Where each cone's entries start, and then where the last one's end."""
        return self.first.entry + self.cone.starts

    def spread(self, entries: Vector, out: Vector) -> None:
        """Write the cone's own vector that has these of its entries, into zeros."""
        out[:] = entries

    def primal(self, entries: Vector, scaling: Any, groups: Vector, out: Vector) -> None:
        """Write the whole x of a scaling, whose `entries` are given, scaled by these `groups`."""
        out[:] = entries


class Cone(ABC):
    """All the cones of one kind, side by side. Its vectors hold these cones and no others.

    Attributes
    ----------
    starts
        Where each cone starts, and then where the last one ends.
    count, size
        The numbers of cones and of entries.
    degree
        The barrier parameter, which is the number of v-values.
    group_count
        The number of factors in an automorphism; see `groups`.
    """

    is_polyhedral: ClassVar[bool] = False
    is_symmetric: ClassVar[bool] = True

    def __init__(self, sizes: Sequence[int], degree: int) -> None:
        self._sizes, self.count, self.size = sizes, len(sizes), sum(sizes)
        self.degree, self.group_count = degree, self.count

    @cached_property
    def starts(self) -> Indices:
        return np.fromiter(accumulate(self._sizes, initial=0), np.intp, self.count + 1)

    @property
    def dual(self) -> "Cone":
        """The dual cone."""
        return self

    @abstractmethod
    def centre(self) -> Vector:
        """Return the central point e, where the barrier's gradient is −e."""

    @abstractmethod
    def eigenvalues(self, x: Vector) -> Vector:
        """Return the eigenvalues of x, cone by cone and ascending in each."""

    @abstractmethod
    def violations(self, x: Vector) -> Vector:
        """Return for each cone the least t ≥ 0 for which x + t·e is in it."""

    def violation(self, x: Vector) -> float:
        """Return the largest of the `violations`."""
        return largest(self.violations(x))

    def groups(self, positions: Indices) -> tuple[Indices, Indices]:
        """Describe the diagonal automorphisms, by two groups i and j for each position.

        For any d > 0 with `group_count` entries, multiplying each entry by dᵢdⱼ maps the cone
        onto itself. By default a group is a whole cone, which any cone allows.
        """
        owners = self.starts.searchsorted(positions, "right") - 1
        return owners, owners

    @property
    def diagonal(self) -> Indices:
        """For each group, the position of its first entry, which is on a block's diagonal."""
        return self.starts[:-1]

    def heads(self, x: Vector) -> Vector:
        """Return for each group a linear function of x that is positive on the cone and its dual.

        Where it is zero at one of their points, so is the whole group.
        """
        return np.add.reduceat(x * self.centre(), self.starts[:-1])

    def sizes(self, x: Vector) -> Vector:
        """Return the size of x in each group, which an automorphism multiplies by d²."""
        return np.maximum.reduceat(np.abs(x), self.starts[:-1])

    def factors(self, d: Vector) -> Vector:
        """Return dᵢdⱼ for every position."""
        left, right = self._all_groups
        return d[left] * d[right]

    @cached_property
    def _all_groups(self) -> tuple[Indices, Indices]:
        return self.groups(np.arange(self.size))

    def gauged(self) -> "Cone":
        """Return the cone with the groups that errors are relative to, if those are finer."""
        return self

    def relative_to(self, sizes: Vector) -> "Cone":
        """Return the cone's image when each group is divided by its size."""
        return self

    def frame(self, data: Data, first: Offsets) -> tuple[Frame, Data]:
        """Return the cone's place in the Newton system, and the data over the entries it keeps."""
        return Frame(self, first), data

    @abstractmethod
    def scaling_at_centre(self, frame: Any) -> JordanScaling:
        """Return the scaling of x = z = e."""

    @abstractmethod
    def term(self, frame: Any, A: Operator) -> Term:
        """Return the cone's part of the normal matrix of these constraints."""


class StandardCone(Cone):
    """A symmetric cone, in coordinates in which each group's diagonal entry bounds the others."""

    def heads(self, x: Vector) -> Vector:
        return x[self.diagonal]


@runtime_checkable
class Projectable(Protocol):
    """A cone that a splitting method can take."""

    def project(self, x: Vector, out: Vector) -> None:
        """Write the point of the cone that is nearest to x."""
