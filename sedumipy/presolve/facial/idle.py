"""Put to use the changes of y that a face cannot see.

Constraints that become dependent on a face leave y some freedom. It has no effect on the dual
slack within the face, M, but has on the entries B that join the face to the rest. The multiple of
the exposing vector grows as BᴴM⁻¹B, so the freedom is spent on making that small.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, eigh, lstsq, solve_triangular
from scipy.linalg.blas import dgemv
from scipy.linalg.lapack import dpstrf

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Matrix, Sparse, Vector
from sedumipy.presolve.blocks._kernels import BlockMap
from sedumipy.presolve.facial.multiple import product
from sedumipy.presolve.linear._kernels import gram, peel
from sedumipy.presolve.linear.rules import rows_of

# The work is dense, so it is left undone if an array would have more entries than this.
_MOST_ENTRIES = 2**24
# The squared sine of the angle between a dependent row and the others is below this.
_DEPENDENT = 1e-11
# Eigenvalues of S below this fraction of the largest are zero.
_ZERO = 1e-11
# In the dual's units: eigenvalues of M count as at least the first, the error that is hoped for,
# and are harmless above the second.
_TINY, _HARMLESS = 1e-8, 1e-3


class IdleMultipliers:
    """The y with Aᵀy = 0 on a face, where `on_face` is A restricted to it."""

    def __init__(self, A: Sparse, on_face: Sparse, blocks: BlockMap, unit: float) -> None:
        self._A, self._on_face, self._blocks, self._unit = A, on_face, blocks, unit

    def best(self, z: Vector, slack: Vector) -> Vector | None:
        """Return the change of y that best prepares its z for the exposing `slack`, if any."""
        blocks, rows = self._blocks, self._rows
        if not 0 < len(rows) ** 2 <= _MOST_ENTRIES:
            return None
        basis, independent, factor = self._null_space
        if not 0 < basis.shape[1] * (blocks.end - blocks.start) <= _MOST_ENTRIES:
            return None
        effects = np.asarray(self._A[rows][:, blocks.start :].T @ basis)
        exposed = np.unique(blocks.owners[slack[blocks.columns + blocks.offsets] != 0])
        equations = [self._equations(block, z, slack, effects) for block in exposed.tolist()]
        system = np.vstack([np.zeros((0, basis.shape[1] + 1)), *equations])
        if not system.any():
            return None
        # A large change does harm through the other eigenvalues of M, by at most this much.
        harm = np.sqrt((effects * effects).sum(axis=0) / (_HARMLESS * self._unit))
        system = np.vstack([system, np.column_stack([0 * harm, np.diag(harm)])])
        shares = lstsq(system[:, 1:], system[:, 0], lapack_driver="gelsy")[0]
        change, on_face = dgemv(1, basis, shares), self._on_face[rows]
        # The Gram matrix lost half the digits of the basis; this brings them back.
        if independent.size:
            seen = np.asarray(on_face @ (change @ on_face))
            change[independent] -= cho_solve((factor, False), seen[independent], check_finite=False)
        whole = np.zeros(self._A.shape[0])
        whole[rows] = change
        return whole

    @cached_property
    def _rows(self) -> Indices:
        """Those that can be in a dependency: not one that has a column to itself."""
        return peel(*rows_of(self._on_face)[1:], self._on_face.shape[1])

    @cached_property
    def _null_space(self) -> tuple[Matrix, Indices, Matrix]:
        """Over the `_rows`: a basis of these y, the independent rows, and their Gram factor."""
        A, m, n = self._on_face[self._rows], len(self._rows), self._on_face.shape[1]
        rows = Operator(A.indptr, A.indices, A.data, n)
        values, later, starts = gram(rows, rows.transposed(), np.ones(n, np.intc))
        norms = np.sqrt(values[starts[:-1]])
        norms[norms == 0] = 1
        earlier, upper = np.repeat(np.arange(m), np.diff(starts)), np.zeros((m, m), order="F")
        upper[earlier, later] = values / (norms[earlier] * norms[later])
        triangle, order, rank, _ = dpstrf(upper, tol=_DEPENDENT, overwrite_a=True)
        order = order.astype(np.intp) - 1
        triangle *= norms[order]
        factor, basis = np.asfortranarray(triangle[:rank, :rank]), np.zeros((m, m - rank))
        basis[order[:rank]] = -solve_triangular(factor, triangle[:rank, rank:], check_finite=False)
        basis[order[rank:]] = np.eye(m - rank)
        return basis, order[:rank], factor

    def _equations(self, block: int, z: Vector, slack: Vector, effects: Matrix) -> Matrix:
        """Return the harmful entries of M^(−1/2)·B in one block: for z, then for each effect."""
        blocks = self._blocks
        Z = blocks.matrix(z, block)
        values, vectors = eigh(blocks.matrix(slack, block), driver="evd", check_finite=False)
        on_face = values <= _ZERO * values[-1]
        V, N = vectors[:, on_face], vectors[:, ~on_face] / np.sqrt(values[~on_face])
        if not V.size:
            return np.zeros((0, effects.shape[1] + 1))
        M = product(V.conj().T, product(Z, V))
        values, vectors = eigh(M, driver="evd", check_finite=False)
        weights = 1 / np.sqrt(np.abs(values) + _TINY * self._unit)
        P = product(V, (vectors * weights)[:, values < _HARMLESS * self._unit])
        span = slice(*blocks.starts[block : block + 2])
        stack = np.empty((effects.shape[1] + 1, span.stop - span.start))
        stack[0], stack[1:] = (
            z[span],
            effects[span.start - blocks.start : span.stop - blocks.start].T,
        )
        n, count = len(Z), len(stack)
        # Stored by columns, each Hermitian matrix reads by rows as its conjugate.
        halves = product(stack.view(Z.dtype).reshape(-1, n), N.conj())
        entries = product(halves.reshape(count, n, -1).swapaxes(1, 2).reshape(-1, n), P)
        return np.ascontiguousarray(entries).view(np.float64).reshape(count, -1).T
