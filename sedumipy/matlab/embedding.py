"""Complex vectors as real ones, in such a way that Re uᴴv is the plain dot product."""

from functools import cached_property
from itertools import compress

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Mask, Vector
from sedumipy.matlab._symmetric import symmetrise
from sedumipy.matlab.cone import Cone
from sedumipy.matlab.data import Numbers

ABSENT = -1
"""The place of the imaginary part of an entry that is real."""


class Embedding:
    """Where the real and imaginary parts of the user's x sit in the solver's.

    The imaginary part of a free entry, a nonnegative one or a cone's head is a new free entry.
    That of an entry in a cone's norm follows its real part in the same cone. Hermitian blocks
    move behind the real ones.

    Parameters
    ----------
    cone
        The user's K.
    is_complex
        Whether the problem is complex. If it is and K does not list what is complex, then all
        blocks and the norm parts of all quadratic cones are.

    Attributes
    ----------
    layout
        That of the solver's x.
    hermitian
        Which of the user's blocks are complex.
    """

    def __init__(self, cone: Cone, is_complex: bool) -> None:
        user = self._user = cone.layout
        self._orders = np.array(user.psd, np.intp)
        self._first_block = int(user.psd_starts[0])
        in_norm = _norm_entries(user)
        by_data = is_complex and not cone.lists_complex
        listed = in_norm & by_data
        listed[list(cone.xcomplex)] = True
        self.hermitian = np.full(len(user.psd), by_data)
        self.hermitian[list(cone.scomplex)] = True

        doubled, freed = listed & in_norm, listed & ~in_norm
        new_free = int(freed.sum())
        # Places count from the end of the new free entries, which come first.
        edges = new_free + np.concatenate(([0], np.cumsum(1 + doubled)))
        self._real = edges[:-1]
        self._imaginary = np.where(doubled, self._real + 1, ABSENT)
        self._imaginary[freed] = np.arange(new_free)
        self.layout = Layout(
            user.free + new_free,
            user.nonneg,
            tuple(np.diff(edges[user.lorentz_starts]).tolist()),
            tuple(np.diff(edges[user.rotated_starts]).tolist()),
            tuple(compress(user.psd, ~self.hermitian)),
            tuple(compress(user.psd, self.hermitian)),
            user.others,
        )

    def places(self, entries: Indices) -> tuple[Indices, Indices]:
        """Return the places of the real and imaginary parts of some of the user's entries."""
        real, imaginary = np.empty_like(entries), np.empty_like(entries)
        ahead = entries < self._first_block
        real[ahead], imaginary[ahead] = self._real[entries[ahead]], self._imaginary[entries[ahead]]
        starts, inside = self._user.psd_starts, entries[~ahead]
        block = np.searchsorted(starts, inside, side="right") - 1
        hermitian = self.hermitian[block]
        place = self._block_places[block] + (inside - starts[block]) * (1 + hermitian)
        real[~ahead], imaginary[~ahead] = place, np.where(hermitian, place + 1, ABSENT)
        return real, imaginary

    def embed(self, vector: Numbers, symmetric: bool = True) -> Vector:
        """Return the solver's form of a vector; if `symmetric`, of its blocks' Hermitian parts."""
        real, imaginary = vector.real.copy(), vector.imag.copy()
        if symmetric:
            symmetrise(real, self._user.psd_starts, self._orders, 1)
            symmetrise(imaginary, self._user.psd_starts, self._orders, -1)
        first, present = self._first_block, self._imaginary != ABSENT
        embedded = np.empty(self.layout.size)
        embedded[self._real] = real[:first]
        embedded[self._imaginary[present]] = imaginary[:first][present]
        real_blocks, complex_blocks = self._blocks_of(embedded)
        real_blocks[:] = real[first:][~self._in_hermitian]
        complex_blocks.real = real[first:][self._in_hermitian]
        complex_blocks.imag = imaginary[first:][self._in_hermitian]
        return embedded

    def recover(self, embedded: Vector) -> Numbers:
        """Return the user's form of one of the solver's vectors."""
        vector = np.empty(self._user.size, np.complex128)
        ahead, blocks = vector[: self._first_block], vector[self._first_block :]
        ahead.real = embedded[self._real]
        ahead.imag = np.where(self._imaginary != ABSENT, embedded[self._imaginary], 0)
        blocks[~self._in_hermitian], blocks[self._in_hermitian] = self._blocks_of(embedded)
        return vector

    def real_entries(self) -> Mask:
        """Return which of the user's entries have no imaginary part."""
        return np.concatenate((self._imaginary == ABSENT, ~self._in_hermitian))

    @cached_property
    def _block_places(self) -> Indices:
        places = np.empty_like(self._orders)
        places[~self.hermitian] = self.layout.psd_starts[:-1]
        places[self.hermitian] = self.layout.hermitian_starts[:-1]
        return places

    @cached_property
    def _in_hermitian(self) -> Mask:
        return self.hermitian.repeat(self._orders**2)

    def _blocks_of(self, embedded: Vector) -> tuple[Vector, Numbers]:
        start, middle = self.layout.psd_starts[[0, -1]]
        return embedded[start:middle], np.ascontiguousarray(embedded)[middle:].view(np.complex128)


def _norm_entries(layout: Layout) -> Mask:
    """Mark, among the entries ahead of the blocks, those in the norm of a quadratic cone."""
    in_norm = np.ones(layout.psd_starts[0], np.bool_)
    in_norm[: layout.linear] = in_norm[layout.rotated_starts[-1] :] = False
    in_norm[layout.lorentz_starts[:-1]] = False
    in_norm[layout.rotated_starts[:-1]] = in_norm[layout.rotated_starts[:-1] + 1] = False
    return in_norm
