"""Builds problems for the tests of presolve, and answers them by way of a peer."""

import clarabel
import numpy as np
import scipy.sparse
from scorer import cones, matrices

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.presolve.base import Reduction


def make(A, b, c, layout=None):
    b, c = np.array(b, float), np.array(c, float)
    A = scipy.sparse.csr_array(A if scipy.sparse.issparse(A) else np.reshape(A, (len(b), len(c))))
    A = A.astype(float)
    A.sum_duplicates()
    A.eliminate_zeros()
    return Problem(A, b, c, layout or Layout(nonneg=len(c)), Units.of(b, c))


def pieces(v, layout):
    """Return views of the Lorentz cones of v, as vectors, and of its blocks, as matrices."""
    return [*cones(v, layout), *matrices(v, layout)]


def hermitian_part(v, layout):
    v = np.array(v, float)
    for piece in pieces(v, layout):
        if piece.ndim == 2:
            piece[:] = (piece + piece.conj().T) / 2
    return v


def complementary_pair(rng, layout):
    """Return x and z in the cone with xᵀz = 0; some linear entries are zero in both."""
    x, z = np.zeros(layout.size), np.zeros(layout.size)
    side = rng.choice(3, layout.linear, p=[0.5, 0.4, 0.1])
    x[: layout.linear] = rng.integers(1, 4, layout.linear) * (side == 0)
    z[: layout.linear] = rng.integers(1, 4, layout.linear) * (side == 1)
    x[: layout.free], z[: layout.free] = rng.integers(-3, 4, layout.free), 0
    for X, Z in zip(pieces(x, layout), pieces(z, layout), strict=True):
        n = len(X)
        if X.ndim == 1:
            X[1:] = rng.standard_normal(n - 1)
            Z[1:] = -X[1:]
            X[0] = Z[0] = np.linalg.norm(X[1:])
        else:
            G = rng.standard_normal((n, n))
            Q = np.linalg.qr(G + 1j * rng.standard_normal((n, n)) if np.iscomplexobj(X) else G)[0]
            U, V = Q[:, : (n + 1) // 2], Q[:, (n + 1) // 2 :]
            X[:], Z[:] = U @ U.conj().T, V @ V.conj().T
    return hermitian_part(x, layout), hermitian_part(z, layout)


def planted(rng, A, layout):
    """Return a problem with this A, made Hermitian, and its optimal value."""
    A = np.array([hermitian_part(row, layout) for row in A]).reshape(-1, layout.size)
    x, z = complementary_pair(rng, layout)
    c = hermitian_part(rng.integers(-2, 3, len(A)) @ A + z, layout)
    return make(A, A @ x, c, layout), c @ x


def assert_well_formed(problem):
    A, layout = problem.A, problem.layout
    assert A.shape == (len(problem.b), layout.size) == (len(problem.b), len(problem.c))
    assert scipy.sparse.csr_array((A.data, A.indices, A.indptr), A.shape).has_canonical_format
    assert A.data.all()
    if layout.psd or layout.hermitian:
        for v in (problem.c, *A.toarray()):
            np.testing.assert_array_equal(v, hermitian_part(v, layout))


def through(reduce, problem):
    """Answer a problem by way of a reduction and a peer; also return the reduced problem."""
    outcome = reduce(problem)
    if not isinstance(outcome, Reduction):
        return outcome or peer(problem), None
    assert_well_formed(outcome.problem)
    inner = peer(outcome.problem)
    answer = outcome.restore(inner)
    if answer.claim == Claim.OPTIMAL:
        shifted = outcome.problem.c @ inner.x + outcome.problem.units.offset
        assert np.isclose(abs(shifted), abs(problem.c @ answer.x), rtol=1e-6, atol=1e-6)
    return answer, outcome.problem


def peer(problem):
    """Solve with Clarabel, in the dual form."""
    layout, m = problem.layout, len(problem.b)
    if not m and not layout.size:
        return Answer(Claim.OPTIMAL, np.zeros(0), np.zeros(0))
    P = _packing(layout)
    kinds = [clarabel.ZeroConeT(layout.free), clarabel.NonnegativeConeT(layout.nonneg)]
    kinds += [clarabel.SecondOrderConeT(n) for n in layout.lorentz]
    kinds += [clarabel.PSDTriangleConeT(n) for n in layout.psd]
    kinds += [clarabel.PSDTriangleConeT(2 * n) for n in layout.hermitian]
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    # One more y, in no constraint, because Clarabel needs a variable.
    G = scipy.sparse.hstack([P @ problem.A.T, np.zeros((P.shape[0], 1))], format="csc")
    no_quadratic, q = scipy.sparse.csc_array((m + 1, m + 1)), np.append(-problem.b, 0)
    found = clarabel.DefaultSolver(no_quadratic, q, G, P @ problem.c, kinds, settings).solve()
    x, y = hermitian_part(P.T @ np.array(found.z), layout), np.array(found.x)[:m]
    if "PrimalInfeasible" in str(found.status):
        return Answer(Claim.DUAL_INFEASIBLE, x, 0 * y)
    if "DualInfeasible" in str(found.status):
        return Answer(Claim.PRIMAL_INFEASIBLE, 0 * x, y)
    return Answer(Claim.OPTIMAL, x, y)


def _packing(layout):
    """The matrix that takes z to Clarabel's scaled triangles, of real embeddings if need be."""
    parts = [scipy.sparse.eye_array(layout.linear + sum(layout.lorentz))]
    for n, is_complex in [(n, False) for n in layout.psd] + [(n, True) for n in layout.hermitian]:
        units = np.eye(2 * n * n).view(complex) if is_complex else np.eye(n * n)
        Z = units.reshape(-1, n, n).transpose(0, 2, 1)
        if is_complex:
            Z = np.block([[Z.real, -Z.imag], [Z.imag, Z.real]])
        i, j = np.tril_indices(Z.shape[1])
        parts.append(((Z[:, i, j] + Z[:, j, i]) * np.where(i == j, 0.5, 0.5**0.5)).T)
    return scipy.sparse.block_diag(parts, format="csr")
