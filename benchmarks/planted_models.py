"""CVXPY models with a log det or a square in the objective, each built around its optimum."""

from collections.abc import Callable
from functools import partial

import cvxpy as cp
import numpy as np
import scipy.sparse

# From an order, a model and its optimal value.
Builder = Callable[[int], tuple[cp.Problem, float]]


def log_det(n: int, is_dense: bool) -> tuple[cp.Problem, float]:
    """The largest log det under 2n equations: the inverse of a combination of their matrices."""
    rng, X = np.random.default_rng(0), cp.Variable((n, n), symmetric=True)
    if is_dense:
        A = np.vstack([np.eye(n).ravel(), rng.normal(size=(2 * n - 1, n * n)) / n])
    else:
        places = np.r_[np.arange(n) * (n + 1), rng.choice(n * n, n, replace=False)]
        A = scipy.sparse.eye_array(n * n, format="csr")[places]
    S = (rng.uniform(-0.1, 0.1, 2 * n) @ A).reshape(n, n) + np.eye(n)
    best = np.linalg.inv((S + S.T) / 2)
    problem = cp.Problem(cp.Maximize(cp.log_det(X)), [A @ cp.vec(X, "F") == A @ best.ravel()])
    return problem, np.linalg.slogdet(best)[1]


def nearest_correlation(n: int) -> tuple[cp.Problem, float]:
    """The data is a singular correlation matrix, moved along a normal of the feasible set."""
    rng, X = np.random.default_rng(0), cp.Variable((n, n), PSD=True)
    best = np.corrcoef(rng.normal(size=(n, n // 2)))
    null = np.linalg.eigh(best)[1][:, : n // 2]
    move = np.diag(rng.normal(size=n)) - (null * rng.random(n // 2)) @ null.T
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - best - move)), [cp.diag(X) == 1])
    return problem, np.square(move).sum()


def graphical_lasso(n: int, weight: float = 0.1) -> tuple[cp.Problem, float]:
    """The covariance is the inverse of a sparse matrix, less a subgradient of the penalty."""
    rng, X = np.random.default_rng(0), cp.Variable((n, n), symmetric=True)
    edges, noise = (np.triu(rng.uniform(-0.5, 0.5, (n, n)), 1) for _ in range(2))
    edges *= rng.random((n, n)) < 3 / n
    best = edges + edges.T + 2 * np.eye(n)
    S = np.linalg.inv(best) - weight * np.where(best != 0, np.sign(best), noise + noise.T)
    cost = cp.sum(cp.multiply(S, X)) - cp.log_det(X) + weight * cp.sum(cp.abs(X))
    return cp.Problem(cp.Minimize(cost)), n - np.linalg.slogdet(best)[1]


PLANTED: dict[str, tuple[Builder, int]] = {
    "log det, sparse": (partial(log_det, is_dense=False), 100),
    "log det, dense": (partial(log_det, is_dense=True), 100),
    "nearest correlation": (nearest_correlation, 200),
    "graphical lasso": (graphical_lasso, 100),
}
