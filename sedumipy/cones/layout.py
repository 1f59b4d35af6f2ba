"""Where each cone's entries sit in a vector."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from sedumipy.arrays import Indices


@dataclass(frozen=True)
class Layout:
    """A product of cones, in the order of the fields.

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
    """

    free: int = 0
    nonneg: int = 0
    lorentz: tuple[int, ...] = ()
    rotated: tuple[int, ...] = ()
    psd: tuple[int, ...] = ()
    hermitian: tuple[int, ...] = ()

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
        return _starts(int(self.rotated_starts[-1]), tuple(n * n for n in self.psd))

    @cached_property
    def hermitian_starts(self) -> Indices:
        """Where each Hermitian block starts, and then where the last one ends."""
        return _starts(int(self.psd_starts[-1]), tuple(2 * n * n for n in self.hermitian))

    @cached_property
    def size(self) -> int:
        """The length of a vector."""
        blocks = sum(n * n for n in self.psd) + 2 * sum(n * n for n in self.hermitian)
        return self.linear + sum(self.lorentz) + sum(self.rotated) + blocks

    @property
    def order(self) -> int:
        """The number of eigenvalues of a vector."""
        quadratic = len(self.lorentz) + len(self.rotated)
        return self.nonneg + 2 * quadratic + sum(self.psd) + sum(self.hermitian)

    @property
    def is_polyhedral(self) -> bool:
        """Whether there are only free and nonnegative entries."""
        return not (self.lorentz or self.rotated or self.psd or self.hermitian)


def _starts(first: int, sizes: tuple[int, ...]) -> Indices:
    return np.fromiter(accumulate(sizes, initial=first), np.intp, len(sizes) + 1)
