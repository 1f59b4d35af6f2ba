"""Blocks as full square matrices, which need not be Hermitian, in stacks of one order.

A nonnegative entry is a block of order 1. A *full vector* is laid out as the problem's own x.
Stacks read its blocks by rows, and so hold their transposes, which changes no formula.
"""

from collections.abc import Iterable
from math import sqrt
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh, get_blas_funcs
from scipy.sparse import csr_array

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.layout import Layout
from sedumipy.cones.product import Scaling, Space
from sedumipy.cones.psd._kernels import BlockScaling
from sedumipy.cones.psd.cone import BlockFrame
from sedumipy.linalg.arrays import Indices, Sparse, Vector

Stack: TypeAlias = NDArray[Any]

# Up to this order NumPy takes a whole stack in one call, and its BLAS starts no threads.
SMALL_ORDER = 16


class Shape(NamedTuple):
    """All the blocks of one order and field.

    Parameters
    ----------
    places, values
        For each block, where it is in a full vector, and where among the v-values.
    """

    order: int
    dtype: type
    places: Indices
    values: Indices

    def matrices(self, reals: Vector) -> Stack:
        """View the numbers of one block after another as a stack."""
        return reals.view(self.dtype).reshape(-1, self.order, self.order)


class Matrices:
    """Conversions between full vectors, stacks and the vectors of a `Space`.

    Parameters
    ----------
    layout
        The problem's, with no quadratic cones.

    Attributes
    ----------
    to_entries, to_scaled
        Take a full vector to the entries of its Hermitian part, and to the scaled vector of that
        at the identity. Their transposes lead back.
    """

    def __init__(self, layout: Layout, space: Space) -> None:
        self._layout = layout
        orders = np.array((1,) * layout.nonneg + layout.psd + layout.hermitian, np.intp)
        reals = np.where(np.arange(len(orders)) < len(orders) - len(layout.hermitian), 1, 2)
        sizes = reals * orders**2
        starts: Indices = layout.free + sizes.cumsum() - sizes
        values = np.cumsum(orders) - orders
        self.shapes = []
        for n, width in sorted(set(zip(orders.tolist(), reals.tolist(), strict=True))):
            own = (orders == n) & (reals == width)
            places = starts[own, None] + np.arange(width * n * n)
            dtype = float if width == 1 else complex
            self.shapes.append(Shape(n, dtype, places, values[own, None] + np.arange(n)))

        blocks = np.column_stack((starts, orders, reals))[layout.nonneg :]
        touched = [
            own
            for frame in space.frames_of(BlockFrame)
            for own in np.split(frame.pattern.coordinates, frame.starts[1:-1] - frame.starts[0])
        ]
        self.to_entries = _packing(layout, blocks, touched)
        self.to_scaled = _packing(layout, blocks, [_triangle(*b[1:]) for b in blocks])

    def split(self, full: Vector) -> list[Stack]:
        """Return a stack for each shape."""
        return [shape.matrices(full[shape.places]) for shape in self.shapes]

    def join(self, stacks: Iterable[Stack]) -> Vector:
        """Return the full vector of these stacks, with zeros for the free entries."""
        full = np.zeros(self._layout.size)
        for shape, stack in zip(self.shapes, stacks, strict=True):
            full[shape.places] = as_reals(stack).reshape(shape.places.shape)
        return full

    def factors(self, scaling: Scaling) -> list[Stack]:
        """Return the stacks of G, where X = GVGᴴ and V = GᴴZG."""
        scalars = [np.sqrt(own.w) for own in scaling.cones_of(OrthantScaling)]
        blocks = [own.factors for own in scaling.cones_of(BlockScaling)]
        return self.split(np.concatenate((np.zeros(self._layout.free), *scalars, *blocks)))


def as_reals(stack: Stack) -> Vector:
    """Return the numbers of a stack in one row, with real and imaginary parts interleaved."""
    return np.ascontiguousarray(stack).view(np.float64).ravel()


def adjoint(stack: Stack) -> Stack:
    """Return the conjugate transposes."""
    return stack.conj().swapaxes(-1, -2)


def product(a: Stack, b: Stack) -> Stack:
    """Return the product of two matrices, or the products of two stacks of one length."""
    if a.ndim == 2:
        a_flips, b_flips = not a.flags.c_contiguous, not b.flags.c_contiguous
        gemm = get_blas_funcs("gemm", (a, b))
        flipped: Stack = gemm(
            1.0, b if b_flips else b.T, a if a_flips else a.T, trans_a=b_flips, trans_b=a_flips
        )
        return flipped.T
    if a.shape[-1] <= SMALL_ORDER:
        products: Stack = np.matmul(a, b)
        return products
    return np.array([product(*pair) for pair in zip(a, b, strict=True)])


def eigen(stack: Stack) -> tuple[Stack, Stack]:
    """Return the eigenvalues and the eigenvectors of a Hermitian stack."""
    if stack.shape[-1] <= SMALL_ORDER:
        return np.linalg.eigh(stack)
    values, vectors = zip(*(eigh(a, check_finite=False, driver="evd") for a in stack), strict=True)
    return np.array(values), np.array(vectors)


def _triangle(order: int, reals: int) -> Indices:
    """Return the row, the column and the part of each coordinate of a packed block."""
    columns, rows = np.repeat(np.triu_indices(order), reals, axis=1)
    imaginary = np.arange(len(rows)) % reals
    kept = (rows > columns) | (imaginary == 0)
    return np.column_stack((rows[kept], columns[kept], imaginary[kept]))


def _packing(layout: Layout, blocks: Indices, coordinates: list[Stack]) -> Sparse:
    """Return the map from a full vector to its scalars and these block coordinates."""
    start, n, reals = blocks.repeat([len(own) for own in coordinates], axis=0).T
    row, column, imaginary = np.concatenate((np.zeros((0, 3), np.intp), *coordinates)).T
    below = start + reals * (column * n + row) + imaginary
    above = start + reals * (row * n + column) + imaginary
    weight = np.where(row == column, 0.5, sqrt(0.5))
    scalars, own = np.arange(layout.linear), layout.linear + np.arange(len(row))
    values = np.concatenate((np.ones(layout.linear), weight, weight * (1 - 2 * imaginary)))
    places = np.concatenate((scalars, own, own)), np.concatenate((scalars, below, above))
    return csr_array((values, places), shape=(layout.linear + len(row), layout.size))
