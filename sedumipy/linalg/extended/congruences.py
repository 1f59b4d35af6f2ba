"""Normal matrices of sparse constraints, in double-double."""

import numpy as np

from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.extended._kernels import Panels, add_schur
from sedumipy.linalg.extended.numbers import DD
from sedumipy.runtime import costs


class Congruences:
    """The terms tr(AᵢWAⱼW), summed over a stack of matrices W of order n. A scalar has order 1.

    Parameters
    ----------
    constraints, positions, values
        The entries of the symmetric Aᵢ: their i, and their places in the stack.
    """

    def __init__(self, n: int, constraints: Indices, positions: Indices, values: DD) -> None:
        order = np.lexsort((positions, constraints, positions // (n * n)))
        self._entries = constraints[order], positions[order], values.words[order]

    def add(self, W: DD, M: DD | Panels) -> None:
        """Add them to the lower triangle of M."""
        add_schur(W.words, *self._entries, M.words if isinstance(M, DD) else M)


def nanoseconds(n: Vector | int, members: Vector | float, entries: Vector | float) -> float:
    """Return about the time of `Congruences.add`, given those counts for each matrix."""
    products = np.minimum(entries, members * n) * np.minimum(entries, n * n)
    return costs.EXTENDED_TERM * float(np.sum(entries * n + (members * entries + products) / 2))
