"""Many long columns stay in a quasi-definite matrix, to the end of the solve."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from sedumipy import sedumi
from sedumipy.newton.quasidefinite import QuasiDefinite
from sedumipy.newton.system import NewtonSystem


@pytest.fixture
def kinds(monkeypatch):
    """The kinds of factorisation that have been used."""
    seen, factor = set(), NewtonSystem.factor

    def spy(system, scaling):
        factor(system, scaling)
        seen.add("stable" if system.is_stable else type(system.usual))

    monkeypatch.setattr(NewtonSystem, "factor", spy)
    return seen


def linked_rings(rings=100, size=10, links=60):
    """Return an LP whose rows are dependent, ring by ring, but for some long columns."""
    rng, ring = np.random.default_rng(0), np.eye(size) - np.roll(np.eye(size), 1, 0)
    flows = sp.kron(sp.eye_array(rings), np.hstack((ring, ring @ ring.T, -ring @ ring)))
    long = sp.random_array((rings * size, rings + links), density=0.1, rng=rng)
    A = sp.hstack((flows, long), "csr")
    return A, A @ rng.uniform(size=A.shape[1]), rng.uniform(1, 2, A.shape[1])


def test_rows_that_are_dependent_without_them(kinds):
    A, b, c = linked_rings()
    x, _, info = sedumi(A, b, c, fid=0, presolve=0)
    assert info.numerr == 0 and c @ x == pytest.approx(linprog(c, A_eq=A, b_eq=b).fun, rel=1e-8)
    assert kinds == {QuasiDefinite}


def test_free_ones_that_far_outweigh_their_rows(kinds):
    cp, client = map(pytest.importorskip, ("cvxpy", "sedumipy.cvxpy"))
    grid, heat = np.linspace(0, 1, 60), 0.1
    a, b = (np.exp(-((grid - mean) ** 2) / width) for mean, width in ((0.3, 0.01), (0.7, 0.02)))
    a, b, cost = a / a.sum(), b / b.sum(), np.subtract.outer(grid, grid) ** 2
    X = cp.Variable(cost.shape, nonneg=True)
    objective = cp.sum(cp.multiply(cost, X)) - heat * cp.sum(cp.entr(X))
    cp.Problem(cp.Minimize(objective), [X.sum(1) == a, X.sum(0) == b]).solve(client.SeDuMi())

    plan = np.exp(-cost / heat)
    for _ in range(300):  # Sinkhorn's iteration.
        plan *= (a / plan.sum(1))[:, None]
        plan *= b / plan.sum(0)
    assert np.abs(X.value - plan).sum() < 1e-4
    assert kinds == {QuasiDefinite}


def solved_like_a_peer(cp, objective, constraints=()):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    known = problem.solve("CLARABEL")
    found = problem.solve(pytest.importorskip("sedumipy.cvxpy").SeDuMi())
    return problem.status == "optimal" and found == pytest.approx(known, rel=1e-6)


@pytest.mark.parametrize("has_scalars", [False, True])
def test_those_of_norms_that_overlap(kinds, has_scalars):
    cp, Y = pytest.importorskip("cvxpy"), np.random.default_rng(0).normal(size=(50, 50))
    X = cp.Variable(Y.shape)
    misfit = cp.sum(cp.abs(X - Y)) if has_scalars else 30 * cp.norm(X - Y, "fro")
    assert solved_like_a_peer(cp, misfit + 2 * sum(cp.sum(cp.norm(X, axis=k)) for k in (0, 1)))
    assert kinds == {QuasiDefinite}


def test_short_ones_that_would_fill_the_factor(kinds):
    cp, n = pytest.importorskip("cvxpy"), 12
    x, table = cp.Variable((n, n * n)), np.random.default_rng(0).random((n, n * n))
    sums = sp.kron(sp.eye_array(n), np.ones((n, 1))), sp.kron(np.ones((n, 1)), sp.eye_array(n))
    margins = [x.sum(0) == table.sum(0), *(x @ S == table @ S for S in sums)]
    assert solved_like_a_peer(cp, -cp.sum(cp.entr(x)), [*margins, x >= 0])
    assert kinds == {QuasiDefinite}
