"""The spectral bundle method's model: the matrices X = a(PVPᵀ + αW) with tr V + α = 1."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, qr
from scipy.linalg.blas import dgemm, dgemv, dsyrk
from scipy.sparse import csr_array, vstack

from sedumipy.linalg._operators import Operator, dot
from sedumipy.linalg.arrays import Matrix, Vector
from sedumipy.methods.first_order._kernels import restrict
from sedumipy.methods.first_order.one_matrix import OneMatrix
from sedumipy.methods.first_order.spectraplex import Spectraplex

# An eigenvector of V with less than this share of the largest weight goes into the aggregate.
ACTIVE = 1e-3

# The aggregate is needed as a matrix only for the X that is returned, and is kept to this rank.
SKETCH_RANK = 50


class Proposal(NamedTuple):
    """The outcome of a subproblem.

    Parameters
    ----------
    trial, value
        The next y to try, and the model's value there.
    residual
        AX − b for the X that attains it, with each constraint scaled to norm 1.
    at_centre
        The model's value at the centre.
    """

    trial: Vector
    value: float
    residual: Vector
    at_centre: float


class CuttingModel:
    """The vectors P, and the aggregate W by its values A(W) and ⟨C, W⟩.

    Attributes
    ----------
    vectors
        P, whose columns are orthonormal.
    """

    def __init__(self, data: OneMatrix, trace: float, vectors: Matrix) -> None:
        self._data, self._trace = data, trace
        rows = csr_array(vstack((data.normalised, csr_array(data.c[None, :]))))
        self._matrices = Operator(rows.indptr, rows.indices, trace * rows.data, len(data.c))
        self._b = np.append(data.b / data.row_norms, 0.0)
        self.vectors = _orthonormal(vectors)
        self._sketch = self.vectors[:, :1]
        self._aggregate = self._images(self._sketch, Spectraplex(1))[:, 0]
        self._parts = [self._sketch]

    def _images(self, P: Matrix, cone: Spectraplex) -> Matrix:
        """Return the matrix that takes a w of trace 1 to AX − b and ⟨C, X⟩, but for α's column."""
        B = np.empty((len(self._b), len(cone.identity)))
        restrict(self._matrices, self._data.rows, self._data.columns, np.ascontiguousarray(P), B)
        B[:, np.flatnonzero(cone.identity)] -= self._b[:, None]
        return B

    def propose(self, centre: Vector, u: float, accuracy: float) -> Proposal:
        """Maximise the model less (u/2)‖y − centre‖², through the dual of that problem."""
        cone, norms = Spectraplex(self.vectors.shape[1]), self._data.row_norms
        B = self._images(self.vectors, cone)
        B[:, -1] = self._aggregate
        costs = dgemv(1.0, B.T, np.append(-centre * norms, 1.0))
        least = float(eigh(cone.unpack(costs), eigvals_only=True, check_finite=False)[0])
        H = dsyrk(1 / u, B[:-1].T, lower=True)
        w = cone.minimise(H, least * cone.identity - costs, accuracy)
        self._solved = B, cone, w
        residual = dgemv(1.0, B[:-1].T, w, trans=True)
        value = dot(costs, w) + dot(residual, residual) / u
        return Proposal(centre - residual / (u * norms), value, residual, least)

    def update(self, new: Matrix, keep: int) -> None:
        """Add vectors, after moving all but the last solution's heaviest to the aggregate."""
        B, cone, w = self._solved
        W = cone.unpack(w)
        weights, Q = eigh(W[:-1, :-1], check_finite=False)
        weights = np.maximum(weights, 0)
        out = max(len(weights) - keep, int(np.count_nonzero(weights < ACTIVE * weights[-1])))
        turned = dgemm(1.0, self.vectors, Q)
        roots = turned * np.sqrt(weights)
        rest = np.hstack((roots[:, :out], sqrt(w[-1]) * self._sketch))
        if rest.shape[1] > 2 * SKETCH_RANK:
            axes = eigh(dsyrk(1.0, rest, trans=True, lower=True), check_finite=False)[1]
            rest = dgemm(1.0, rest, axes[:, -SKETCH_RANK:])
        weights[out:] = 0
        W[:-1, :-1] = dgemm(1.0, Q * weights, Q, trans_b=True)
        total = float(np.trace(W))
        self._aggregate = dgemv(1 / total, B.T, cone.pack(W), trans=True)
        self._parts, self._sketch = [roots[:, out:], rest], rest / sqrt(total)
        self.vectors = _orthonormal(np.hstack((turned[:, out:], new)))

    def factor(self) -> Matrix:
        """Return an R with RRᵀ = X, the last solution as far as the aggregate has been kept."""
        return sqrt(self._trace) * np.hstack(self._parts)


def _orthonormal(vectors: Matrix) -> Matrix:
    return np.asarray(qr(vectors, mode="economic", check_finite=False)[0], float)
