"""Seeded CVXPY models, each beside the `sedumi` call that one would write for it by hand."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse


class Model(NamedTuple):
    """A CVXPY problem, and `(At, b, c, K)` whose optimal cᵀx is minus the problem's value."""

    problem: cp.Problem
    by_hand: tuple[Any, Any, Any, dict[str, Any]]


def unit_diagonal(n: int) -> Model:
    """Maximise ⟨W, X⟩ with diag(X) = 1, for a dense W."""
    W = np.random.default_rng(0).standard_normal((n, n))
    W = (W + W.T) / 2
    X = cp.Variable((n, n), PSD=True)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(W, X))), [cp.diag(X) == 1])
    At = _entries(n, np.arange(n), np.arange(n))
    return Model(problem, (At, np.ones(n), -W.ravel(), {"s": n}))


def lovasz_theta(n: int) -> Model:
    """The theta number of a random graph with 5n edges."""
    i, j = np.triu_indices(n, 1)
    edges = np.sort(np.random.default_rng(0).permutation(len(i))[: 5 * n])
    i, j = i[edges], j[edges]
    X = cp.Variable((n, n), symmetric=True)
    problem = cp.Problem(cp.Maximize(cp.sum(X)), [X >> 0, cp.trace(X) == 1, X[i, j] == 0])
    trace = scipy.sparse.eye_array(n).reshape((n * n, 1))
    At = scipy.sparse.hstack([trace, _entries(n, i, j)], format="csc")
    return Model(problem, (At, np.append(1, np.zeros(len(i))), -np.ones(n * n), {"s": n}))


def lyapunov(n: int) -> Model:
    """Minimise tr P with P ⪰ I and AᵀP + PA ⪯ −I, for a stable A."""
    identity = np.eye(n)
    A = np.random.default_rng(0).standard_normal((n, n)) / np.sqrt(n)
    A -= (np.linalg.eigvals(A).real.max() + 0.1) * identity
    P = cp.Variable((n, n), symmetric=True)
    problem = cp.Problem(cp.Minimize(cp.trace(P)), [P >> identity, A.T @ P + P @ A << -identity])
    # y is the upper triangle of P.
    i, j = np.triu_indices(n)
    to_matrix = _entries(n, i, j) + _entries(n, j, i) * (i != j)
    operator = scipy.sparse.kron(identity, A.T) + scipy.sparse.kron(A.T, identity)
    At = scipy.sparse.vstack([-to_matrix, operator @ to_matrix], format="csc")
    return Model(problem, (At, -1.0 * (i == j), -np.tile(identity.ravel(), 2), {"s": [n, n]}))


def state_discrimination(n: int, states: int = 4) -> Model:
    """The measurement that best tells apart equally likely mixed states of dimension n."""
    rng = np.random.default_rng(0)
    roots = rng.standard_normal((states, n, n)) + 1j * rng.standard_normal((states, n, n))
    weighted = [G @ G.conj().T / (states * np.linalg.norm(G) ** 2) for G in roots]
    effects = [cp.Variable((n, n), hermitian=True) for _ in weighted]
    success = sum(cp.real(cp.trace(rho @ E)) for rho, E in zip(weighted, effects, strict=True))
    constraints = [E >> 0 for E in effects] + [sum(effects) == np.eye(n)]
    i, j = np.triu_indices(n)
    At = scipy.sparse.vstack([_entries(n, i, j)] * states, format="csc")
    c = -np.concatenate([rho.ravel(order="F") for rho in weighted])
    K = {"s": [n] * states, "ycomplex": np.flatnonzero(i != j) + 1}
    return Model(cp.Problem(cp.Maximize(success), constraints), (At, 1.0 * (i == j), c, K))


def _entries(n: int, i: Any, j: Any) -> scipy.sparse.csc_array:
    """Return the matrix whose column k picks entry (i[k], j[k]) of an n × n block."""
    k = np.arange(len(i))
    return scipy.sparse.csc_array((np.ones(len(k)), (i + n * j, k)), (n * n, len(k)))
