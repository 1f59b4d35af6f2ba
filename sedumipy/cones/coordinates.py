"""The independent entries of a vector, whose blocks store each off-diagonal entry twice."""

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Sparse


def dimension(layout: Layout) -> int:
    """Return the number of independent entries of a vector."""
    repeated = sum(n * (n - 1) // 2 for n in layout.psd) + sum(n * n for n in layout.hermitian)
    return layout.size - repeated


def coordinates(layout: Layout) -> tuple[Indices, Sparse]:
    """Return a position for each independent entry, and Hermitian rows that read those entries."""
    plain = np.arange(layout.vector_size)
    diagonal, lower, upper = _triangles(layout.psd, layout.psd_starts, 1)
    real_diagonal, below, above = _triangles(layout.hermitian, layout.hermitian_starts, 2)
    single = np.concatenate((plain, diagonal, real_diagonal))
    first = np.concatenate((lower, below, below + 1))
    second = np.concatenate((upper, above, above + 1))
    halves = np.full((len(first), 2), 0.5)
    halves[len(first) - len(below) :, 1] = -0.5
    data = np.concatenate((np.ones(len(single)), halves.ravel()))
    columns = np.concatenate((single, np.column_stack((first, second)).ravel()))
    indptr = np.concatenate((np.arange(len(single)), np.arange(len(single), len(data) + 1, 2)))
    entries = np.concatenate((single, first))
    return entries, Sparse((data, columns, indptr), shape=(len(entries), layout.size))


def writer(reader: Sparse) -> Sparse:
    """Return the rows that put the entries which these rows of `coordinates` read back in place."""
    return Sparse((np.sign(reader.data), reader.indices, reader.indptr), shape=reader.shape)


def _triangles(
    orders: tuple[int, ...], starts: Indices, width: int
) -> tuple[Indices, Indices, Indices]:
    """Return the positions of the blocks' diagonals, of the entries below, and of their mirrors."""
    sizes = np.array(orders, np.intp)
    k = ranges(sizes)
    n = np.repeat(sizes, sizes)
    diagonal = np.repeat(starts[:-1], sizes) + width * k * (n + 1)
    lengths = n - 1 - k
    corner, steps = np.repeat(diagonal, lengths), width * (ranges(lengths) + 1)
    return diagonal, corner + steps, corner + steps * np.repeat(n, lengths)


def ranges(lengths: Indices) -> Indices:
    """Concatenate range(n) for each n."""
    starts: Indices = np.repeat(lengths.cumsum() - lengths, lengths)
    return np.arange(len(starts)) - starts
