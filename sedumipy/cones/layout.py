"""Where each cone's entries sit in a vector."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from sedumipy.cones.base import Cone
from sedumipy.cones.groups import Groups
from sedumipy.cones.lorentz import Lorentz, Rotated
from sedumipy.cones.orthant import Orthant
from sedumipy.cones.psd.cone import Semidefinite
from sedumipy.linalg.arrays import Indices, Vector


@dataclass(frozen=True)
class Layout:
    """A product of cones: the free entries, the cones of vectors, and last the blocks.

    Parameters
    ----------
    free, nonneg
        Numbers of free and of nonnegative entries.
    lorentz
        Sizes, at least 1, of the cones x₁ ≥ ‖x₂‖.
    rotated
        Sizes, at least 2, of the cones 2x₁x₂ ≥ ‖x₃‖², x₁ + x₂ ≥ 0.
    psd
        Orders of the real PSD blocks. Each takes n² entries: the full matrix, by columns.
    hermitian
        Orders of the Hermitian PSD blocks. Each takes 2n² entries: the full matrix, by columns,
        with real and imaginary parts interleaved, so that it can be viewed as complex128 and
        the plain dot product of two blocks is Re tr(XᴴZ).
    others
        Cones of any other kind, which come before the blocks. Presolve has no rule for them, and
        leaves their entries as they are.
    """

    free: int = 0
    nonneg: int = 0
    lorentz: tuple[int, ...] = ()
    rotated: tuple[int, ...] = ()
    psd: tuple[int, ...] = ()
    hermitian: tuple[int, ...] = ()
    others: tuple[Cone, ...] = ()

    @cached_property
    def parts(self) -> list[tuple[Cone, slice]]:
        """Each kind of cone that is present, with its part of a vector."""
        cones = (
            self.nonneg and Orthant(self.nonneg),
            self.lorentz and Lorentz(self.lorentz),
            self.rotated and Rotated(self.rotated),
            *self.others,
            self.psd and Semidefinite(self.psd),
            self.hermitian and Semidefinite(self.hermitian, hermitian=True),
        )
        parts, start = [], self.free
        for cone in cones:
            if isinstance(cone, Cone):
                parts.append((cone, slice(start, start := start + cone.size)))
        return parts

    @cached_property
    def groups(self) -> Groups:
        """The diagonal automorphisms."""
        return Groups(self.free, self.linear, self.parts)

    @cached_property
    def dual(self) -> "Layout":
        """The layout of the dual cone, but for the free entries, which stand for zeros."""
        return replace(self, others=tuple(c.dual for c in self.others)) if self.others else self

    @cached_property
    def gauged(self) -> "Layout":
        """The layout with the groups that errors are relative to; see `Cone.gauged`."""
        return replace(self, others=tuple(c.gauged() for c in self.others)) if self.others else self

    def relative_to(self, sizes: Vector) -> "Layout":
        """Return the cone's image when each group is divided by its size."""
        if not self.others:
            return self
        start = self.linear + len(self.lorentz) + 2 * len(self.rotated)
        others = [
            c.relative_to(sizes[start : (start := start + c.group_count)]) for c in self.others
        ]
        return replace(self, others=tuple(others))

    @cached_property
    def vectors(self) -> "Layout":
        """The layout without its blocks."""
        return replace(self, psd=(), hermitian=()) if self.psd or self.hermitian else self

    @property
    def linear(self) -> int:
        """The number of free and nonnegative entries."""
        return self.free + self.nonneg

    @cached_property
    def lorentz_starts(self) -> Indices:
        """Where each Lorentz cone starts, and then where the last one ends."""
        return _starts(self.linear, self.lorentz)

    @cached_property
    def rotated_starts(self) -> Indices:
        """Where each rotated cone starts, and then where the last one ends."""
        return _starts(int(self.lorentz_starts[-1]), self.rotated)

    @cached_property
    def psd_starts(self) -> Indices:
        """Where each real block starts, and then where the last one ends."""
        return _starts(self.vector_size, tuple(n * n for n in self.psd))

    @cached_property
    def hermitian_starts(self) -> Indices:
        """Where each Hermitian block starts, and then where the last one ends."""
        return _starts(int(self.psd_starts[-1]), tuple(2 * n * n for n in self.hermitian))

    @cached_property
    def vector_size(self) -> int:
        """The number of entries before the blocks."""
        others = sum(cone.size for cone in self.others)
        return self.linear + sum(self.lorentz) + sum(self.rotated) + others

    @cached_property
    def size(self) -> int:
        """The length of a vector."""
        blocks = sum(n * n for n in self.psd) + 2 * sum(n * n for n in self.hermitian)
        return self.vector_size + blocks

    @property
    def order(self) -> int:
        """The degree of the cone, which is its barrier's parameter."""
        return sum(cone.degree for cone, _ in self.parts)

    @cached_property
    def is_polyhedral(self) -> bool:
        """Whether every cone says that it is, so that the problem is an LP."""
        return all(cone.is_polyhedral for cone, _ in self.parts)

    @property
    def has_chains(self) -> bool:
        """Whether several cones can say w² ≤ st, as modelling tools use them for a power."""
        return len(self.rotated) + self.psd.count(2) > 1

    @property
    def cubes(self) -> float:
        """The sum of the blocks' n³, in which a Hermitian one counts for its dearer arithmetic."""
        return float(sum(n**3 for n in self.psd) + 3 * sum(n**3 for n in self.hermitian))

    @property
    def is_flat(self) -> bool:
        """Whether the cone is polyhedral in fact, as even curved kinds are at their least sizes."""
        vectors, blocks = self.lorentz + self.rotated, self.psd + self.hermitian
        are_small = max(vectors, default=0) <= 2 and max(blocks, default=0) <= 1
        return are_small and all(cone.is_polyhedral for cone in self.others)

    @property
    def is_symmetric(self) -> bool:
        """Whether every cone says that it is."""
        return all(cone.is_symmetric for cone in self.others)


def _starts(first: int, sizes: tuple[int, ...]) -> Indices:
    return np.fromiter(accumulate(sizes, initial=first), np.intp, len(sizes) + 1)
