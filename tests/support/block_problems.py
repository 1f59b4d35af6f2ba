"""Seeded problems over all cones with a chosen pattern."""

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array
from scorer import cones, least_eigenvalue, matrices

from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.core.settings import Settings
from sedumipy.driver.solve import solve


def identity(layout):
    e = np.zeros(layout.size)
    e[layout.free : layout.linear] = 1
    for k, q in enumerate(cones(e, layout)):
        q[:2] = (np.sqrt(2), 0)[: len(q)] if k < len(layout.lorentz) else (1, 1)
    for cone, entries in layout.parts:
        if cone in layout.others:
            e[entries] = cone.centre()
    for E in matrices(e, layout):
        np.fill_diagonal(E, 1)
    return e


def gaussian(rng, shape, kind):
    real, imaginary = rng.standard_normal((2, *shape))
    return real + 1j * imaginary if kind == np.complex128 else real


def random_vector(rng, layout):
    x = rng.standard_normal(layout.size)
    for X in matrices(x, layout):
        X[:] = (X + X.conj().T) / 2
    return x


def interior(rng, layout, mask=1):
    """A point of the dual cone, as far inside it as the mask's pattern allows."""
    z = random_vector(rng, layout) * mask
    z[: layout.free] = 0
    return (z + (1 + max(0, -least_eigenvalue(z, layout))) * identity(layout)) * mask


def block_diagonal_mask(rng, sizes):
    """The pattern of dense parts of these sizes, with the rows shuffled."""
    order = rng.permutation(sum(sizes))
    return block_diag(*(np.ones((n, n)) for n in sizes))[np.ix_(order, order)]


def problem_of(A, b, c, layout):
    b, c = np.asarray(b, float), np.asarray(c, float)
    A = csr_array(np.asarray(A, float).reshape(b.size, c.size))
    return Problem(A, b, c, layout, Units.of(b, c))


def plant(rng, claim, layout, rows, x, z, exposing=()):
    """A problem with that outcome: x and z are feasible, or one of them is a certificate.

    The `exposing` rows, which are orthogonal to x, are added with b = 0.
    """
    A, y = np.array(rows), rng.standard_normal(len(rows))
    e = identity(layout) * (z != 0)
    if claim is Claim.DUAL_INFEASIBLE:
        A -= np.outer(A @ x, e) / (e @ x)
    combined = np.sum(y[:, None] * A, axis=0)  # Unlike BLAS, this treats both triangles alike.
    b, c = A @ x, z + combined
    if claim is Claim.PRIMAL_INFEASIBLE:
        A, b = np.vstack((A, combined - z)), np.append(b, 1 + y @ b)
    if claim is Claim.DUAL_INFEASIBLE:
        b, c = A @ (e * x), c - e * (c @ x + e @ x) / (e @ x)
    return problem_of([*A, *exposing], [*b, *np.zeros(len(exposing))], c, layout)


def solved(problem, presolve=False):
    """The solver's answers to a problem, by claim."""
    result = solve(problem, Settings(presolve=presolve))
    x, y = result.x, result.y
    answers = [Answer(Claim.PRIMAL_INFEASIBLE, 0 * x, y)] * result.pinf
    answers += [Answer(Claim.DUAL_INFEASIBLE, x, 0 * y)] * result.dinf
    return {answer.claim: answer for answer in answers or [Answer(Claim.OPTIMAL, x, y)]}


def through(reduction, problem, claim=Claim.OPTIMAL, presolve=False):
    """Check the form of a reduced problem, solve it, and restore the answer."""
    reduced = reduction.problem
    A = reduced.A
    assert reduced.units is problem.units
    assert A.shape == (reduced.b.size, reduced.c.size) and A.shape[1] == reduced.layout.size
    assert csr_array((A.data, A.indices, A.indptr), A.shape).has_canonical_format and A.data.all()
    for vector in (reduced.c, np.cos(np.arange(A.shape[0])) @ A):
        assert all((M.conj().T == M).all() for M in matrices(vector, reduced.layout))
    answer = solved(reduced, presolve)[claim]
    kept = answer.x.copy(), answer.y.copy()
    restored = reduction.restore(answer)
    assert restored.claim is claim and (answer.x == kept[0]).all() and (answer.y == kept[1]).all()
    return restored
