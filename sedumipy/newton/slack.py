"""The dual slack z = c − Aᵀy of scalars and real blocks, factored in its sparse form.

With a block's Z = PᵀLDLᵀP, the matrix F = D^(−1/2)L⁻¹P takes Z to FZFᵀ = I. It is the factor of
the scaling of the pair (Z⁻¹, Z), which is how a dual method uses the Newton system.
"""

from math import inf, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtpttr

from sedumipy.arrays import Indices, Vector
from sedumipy.cones._orthant import Orthant
from sedumipy.cones._psd import Pattern, Semidefinite
from sedumipy.cones.product import Scaling, Space
from sedumipy.linalg.symmetric import SparseSymmetric


class Slack:
    """Factors vectors of entries of a space that has only scalars and real blocks."""

    def __init__(self, space: Space) -> None:
        self._space, self._scalars = space, space.layout.nonneg
        self._groups = [
            _Group(pattern, np.flatnonzero(pattern.orders == order))
            for pattern in space.patterns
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
        orthant = Orthant(0, 1 / z[: self._scalars], np.ones(self._scalars))
        blocks = [Semidefinite.at_identity(pattern) for pattern in self._space.patterns]
        for group in self._groups:
            group.factor(z)
            group.write_inverse(blocks[0].factors)
        return Scaling(self._space, None, [orthant, *blocks])


def primal_scaling(scaling: Scaling, x: Vector) -> Scaling | None:
    """Return the scaling of (x, x⁻¹) for a scaled x, without eigenvalues; None unless interior."""
    at, w = len(scaling.orthant.w), scaling.orthant.w
    orthant = Orthant(0, w * x[:at], np.ones(at))
    blocks = [Semidefinite.at_identity(cone.pattern) for cone in scaling.blocks]
    for old, new in zip(scaling.blocks, blocks, strict=True):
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
    return Scaling(scaling.space, None, [orthant, *blocks])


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
