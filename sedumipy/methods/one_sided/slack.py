"""The dual slack z = c − Aᵀy of scalars and real blocks, factored in its sparse form.

With a block's Z = PᵀLDLᵀP, the matrix F = D^(−1/2)L⁻¹P takes Z to FZFᵀ = I. It is the factor of
the scaling of the pair (Z⁻¹, Z), which is how a dual method uses the Newton system.
"""

from math import inf, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtpttr

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.product import Scaling, Space
from sedumipy.cones.psd._kernels import BlockScaling, Pattern
from sedumipy.cones.psd.cone import BlockFrame
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.sparse.symmetric import SparseSymmetric


class Slack:
    """Factors vectors of entries of a space that has only scalars and real blocks."""

    def __init__(self, space: Space) -> None:
        self._space, self._scalars = space, space.layout.nonneg
        self._patterns = [frame.pattern for frame in space.frames_of(BlockFrame)]
        self._groups = [
            _Group(pattern, np.flatnonzero(pattern.orders == order))
            for pattern in self._patterns
            for order in np.unique(pattern.orders)
        ]

    def log_det(self, z: Vector) -> float:
        """Return ln det z, or −∞ unless z is interior."""
        scalars = z[: self._scalars]
        total = float(np.log(scalars).sum()) if (scalars > 0).all() else -inf
        for group in self._groups:
            if total == -inf or not group.factor(z):
                return -inf
            total += float(np.log(group.matrix.ldl.pivots).sum())
        return total

    def scaling(self, z: Vector) -> Scaling:
        """Return the scaling of (z⁻¹, z), for an interior z."""
        blocks = [BlockScaling.at_identity(pattern) for pattern in self._patterns]
        for group in self._groups:
            group.factor(z)
            group.write_inverse(blocks[0].factors)
        return _scaling(self._space, 1 / z[: self._scalars], blocks)


def primal_scaling(scaling: Scaling, x: Vector) -> Scaling | None:
    """Return the scaling of (x, x⁻¹) for a scaled x, without eigenvalues; None unless interior."""
    at, olds = scaling.space.layout.nonneg, scaling.cones_of(BlockScaling)
    w = x[:at] * next((own.w for own in scaling.cones_of(OrthantScaling)), 1.0)
    blocks = [BlockScaling.at_identity(cone.pattern) for cone in olds]
    for old, new in zip(olds, blocks, strict=True):
        first = 0
        for n in old.pattern.orders.tolist():
            own, size = slice(first, first + n * n), n * (n + 1) // 2
            matrix = dtpttr(n, x[at : at + size] / sqrt(2), uplo="L")[0]
            matrix[np.diag_indices(n)] *= sqrt(2)
            root, failed = dpotrf(matrix, lower=True, overwrite_a=True)
            if failed:
                return None
            F = old.factors[own].reshape(n, n).T
            new.factors[own] = dtrmm(1.0, root, F, lower=True, trans_a=True).T.ravel()
            first, at = own.stop, at + size
    return _scaling(scaling.space, w, blocks)


def _scaling(space: Space, w: Vector, blocks: list[BlockScaling]) -> Scaling:
    """Return the scaling with V = e that has these weights for the scalars, and these blocks."""
    scalars = [OrthantScaling(0, w, np.ones(len(w)))] if len(w) else []
    return Scaling(space, None, [*scalars, *blocks])


class _Group:
    """The blocks of one order, as a single block-diagonal matrix."""

    def __init__(self, pattern: Pattern, blocks: Indices) -> None:
        orders, starts = pattern.orders, pattern.starts
        self._order = n = int(orders[blocks[0]])
        self._offsets = (np.cumsum(orders**2) - orders**2)[blocks]
        owners = np.arange(len(orders)).repeat(np.diff(starts))
        own = np.flatnonzero(orders[owners] == n)
        rows, columns = pattern.coordinates[own, :2].T + n * np.searchsorted(blocks, owners[own])
        self._entries, self._weights = starts[0] + own, np.where(rows == columns, 1, sqrt(0.5))
        self.matrix = SparseSymmetric(n * len(blocks), rows, columns)

    def factor(self, z: Vector) -> bool:
        """Factor the blocks of z, and return whether they are positive definite."""
        return self.matrix.factor(z[self._entries] * self._weights)

    def write_inverse(self, factors: Vector) -> None:
        """Write each block's F in its place."""
        n, ldl = self._order, self.matrix.ldl
        rows = self.matrix.inverse_factor(n)
        if len(self._offsets) > 1:
            rows = rows[np.argsort(ldl.order // n, kind="stable")]
        places = sliding_window_view(factors, n * n, writeable=True)
        places[self._offsets] = rows.reshape(-1, n, n).transpose(0, 2, 1).reshape(-1, n * n)
