"""The quadratic parts of a program, carried over to its standard form."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.sparse import block_array, csc_array, csr_array, diags_array, eye_array, vstack

from sedumipy.conversion.loaded import LoadedProblem
from sedumipy.linalg.arrays import Indices, Sparse, Vector
from sedumipy.linalg.rows import padded
from sedumipy.matlab.cone import QUADRATIC
from sedumipy.runtime.memory import require

Loaded = TypeVar("Loaded", bound=LoadedProblem)

# With a unit diagonal, a pivot below this is the rounding of a zero.
_ZERO_PIVOT = 1e-13


class Affine(NamedTuple):
    """The program's variables, as origin + slopes·x."""

    origin: Vector
    slopes: csc_array


def is_convex(M: csc_array) -> bool:
    """Return whether a symmetric matrix is positive semidefinite, as `sedumi` would judge."""
    from sedumipy.linalg.sparse.convexity import without_noise  # Only a QP pays for the import.

    _, own = _support(M)
    return not own.nnz or without_noise(own) is not None


def with_objective(problem: Loaded, Q: csc_array | None, v: Affine) -> Loaded:
    """Add ½vᵀQv to the file's objective."""
    if Q is None:
        return problem
    gradient, inner = Q @ v.origin, csc_array(problem.sign * (v.slopes.T @ Q @ v.slopes))
    inner.eliminate_zeros()
    return replace(
        problem,
        c=problem.c + problem.sign * (v.slopes.T @ gradient),
        K=problem.K | {QUADRATIC: inner} if inner.nnz else problem.K,
        constant=problem.constant + float((v.origin * gradient).sum()) / 2,
    )


def with_squares(problem: Loaded, forms: dict[int, csc_array], sides: Vector, v: Affine) -> Loaded:
    """Add vᵀMv to some rows, as ±t with (t, ½, Rv) in a rotated cone, where ±M = RᵀR."""
    rows = [row for row, M in forms.items() if sides[row] and M.count_nonzero()]
    if not rows:
        return problem
    (n, m), two_heads = problem.At.shape, csr_array((2, len(v.origin)))
    cones = [vstack((two_heads, _root(sides[row] * forms[row]))) for row in rows]
    R, sizes = csr_array(vstack(cones)), np.array([cone.shape[0] for cone in cones])
    size, heads = R.shape[0], sizes.cumsum() - sizes
    right = np.asarray(R @ v.origin)
    right[heads + 1] = 0.5
    tied = np.delete(np.arange(size), heads)
    in_rows = csc_array((sides[rows], (heads, rows)), shape=(size, m))
    blocks = [[problem.At, -(R[tied] @ v.slopes).T], [in_rows, eye_array(size).tocsc()[:, tied]]]
    K = problem.K | {"r": sizes.tolist()}
    if problem.Q is not None:
        K[QUADRATIC] = csc_array(padded(Sparse(problem.Q), (n + size, n + size)))
    b, c = np.append(problem.b, right[tied]), np.append(problem.c, np.zeros(size))
    return replace(problem, At=csc_array(block_array(blocks)), b=b, c=c, K=K)


def _support(M: csc_array) -> tuple[Indices, Sparse]:
    """Return the rows in which a symmetric matrix is not zero, and its part there."""
    entries = M.tocoo()
    present = entries.data != 0
    used, places = np.unique((entries.row[present], entries.col[present]), return_inverse=True)
    rows, columns = places.reshape(2, -1)
    return used, Sparse((entries.data[present], (rows, columns)), shape=(len(used), len(used)))


def _root(M: csc_array) -> Sparse:
    """Return R with RᵀR = M, by a pivoted Cholesky factorisation of each connected part."""
    from scipy.sparse.csgraph import connected_components

    used, own = _support(M)
    used, own = used[own.diagonal() > 0], own[own.diagonal() > 0][:, own.diagonal() > 0]
    roots, (_, parts) = np.sqrt(own.diagonal()), connected_components(own, directed=False)
    counts, order = np.bincount(parts), np.argsort(parts, kind="stable")
    alone = np.flatnonzero(counts[parts] == 1)
    factors = [Sparse(diags_array(roots))[alone]]
    for members in (part for part in np.split(order, counts.cumsum()) if len(part) > 1):
        require(24 * len(members) ** 2, f"a quadratic row in {len(members):,} coupled variables")
        unit = own[members][:, members].toarray() / np.outer(roots[members], roots[members])
        triangle, pivots, rank, _ = dpstrf(unit, tol=_ZERO_PIVOT)
        members = members[pivots - 1]
        factor = Sparse(np.triu(triangle[:rank]) * roots[members])
        factors.append(
            Sparse((factor.data, members[factor.indices], factor.indptr), (rank, len(used)))
        )
    R = Sparse(vstack(factors))
    return Sparse((R.data, used[R.indices], R.indptr), shape=(R.shape[0], M.shape[0]))
