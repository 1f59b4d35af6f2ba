"""Random members of the eight classes on which Sheng and Potra compare search directions.

The paper gives their names and sizes. The distributions are ours.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

Problem = tuple[Any, np.ndarray, np.ndarray, dict[str, Any]]


def _positive_definite(n: int, rng: Generator) -> np.ndarray:
    root = rng.standard_normal((n, n))
    return root @ root.T / n


def random_sdp(n: int, m: int, rng: Generator) -> Problem:
    """Dense normal constraints, around a strictly feasible primal and dual point."""
    A = rng.standard_normal((m, n, n))
    At = (A + A.swapaxes(1, 2)).reshape(m, -1).T / 2
    x, z = _positive_definite(n, rng).ravel(), _positive_definite(n, rng).ravel()
    return At, At.T @ x, At @ rng.standard_normal(m) + z, {"s": [n]}


def _norm_problem(B: np.ndarray) -> Problem:
    """Minimise ‖B₀ + Σ yₖBₖ‖₂, as the least t with [[tI, B], [Bᵀ, tI]] semidefinite."""
    m, half, _ = B.shape
    dilated = np.zeros((m, 2 * half, 2 * half))
    dilated[:, :half, half:], dilated[:, half:, :half] = B, B.swapaxes(1, 2)
    c = dilated[0].flatten()
    dilated[0] = np.eye(2 * half)
    return -dilated.reshape(m, -1).T, -np.eye(m)[0], c, {"s": [2 * half]}


def least_norm(n: int, m: int, rng: Generator) -> Problem:
    """The least norm in an affine space of uniform random matrices."""
    return _norm_problem(rng.random((m, n // 2, n // 2)))


def chebyshev(n: int, m: int, rng: Generator) -> Problem:
    """The monic polynomial of degree m − 1 with the least norm at a normal random matrix.

    The powers are too nearly dependent to serve, so Arnoldi's process makes them orthonormal.
    """
    matrix, basis = rng.standard_normal((n // 2, n // 2)), [np.eye(n // 2) / np.sqrt(n // 2)]
    for _ in range(m - 1):
        power = matrix @ basis[-1]
        for earlier in basis:
            power -= np.vdot(earlier, power) * earlier
        basis.append(power / np.linalg.norm(power))
    return _norm_problem(np.array(basis[::-1]))


def max_cut(n: int, m: int, rng: Generator) -> Problem:
    """The relaxation of the largest cut in a graph with half of all edges; m is n."""
    edges = np.triu(rng.random((n, n)) < 0.5, 1).astype(float)
    edges += edges.T
    laplacian = np.diag(edges.sum(axis=1)) - edges
    return _diagonal(n), np.ones(m), -laplacian.ravel() / 4, {"s": [n]}


def testing(n: int, m: int, rng: Generator) -> Problem:
    """Educational testing: the largest Σd with d ≥ 0 and C − diag(d) semidefinite; n is 2m."""
    At = sparse.vstack((-sparse.eye_array(n - m), _diagonal(m)))
    c = np.concatenate((np.zeros(n - m), _positive_definite(m, rng).ravel()))
    return At, np.ones(m), c, {"l": n - m, "s": [m]}


def logarithmic(n: int, m: int, rng: Generator) -> Problem:
    """Logarithmic Chebyshev approximation: the least t with 1/t ≤ u ≤ t, where u = By.

    B is uniform. Each of its n/3 rows gives t − u ≥ 0 and the block [[u, 1], [1, t]].
    """
    rows = n // 3
    u = np.column_stack((np.zeros(rows), rng.random((rows, m - 1))))
    t = np.tile(np.eye(m)[0], (rows, 1))
    blocks = np.stack((u, 0 * u, 0 * u, t), axis=1).reshape(-1, m)
    c = np.concatenate((np.zeros(rows), np.tile([0, 1, 1, 0], rows)))
    return -np.vstack((t - u, blocks)), -t[0], c, {"l": rows, "s": [2] * rows}


def _diagonal(n: int) -> sparse.csc_array:
    """Return the At that picks a block's diagonal."""
    return sparse.csc_array((np.ones(n), (np.arange(n) * (n + 1), np.arange(n))), (n * n, n))
