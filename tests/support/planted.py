"""Problems built around a known optimum or certificate."""

from dataclasses import dataclass, replace

import numpy as np
from curved import KINDS, curved_cones
from hypothesis import strategies as st
from scorer import ROTATION

seeds = st.integers(0, 2**32 - 1)
_symmetric = {
    "f": st.integers(0, 3),
    "l": st.integers(0, 6),
    "q": st.lists(st.integers(1, 6), max_size=3),
    "r": st.lists(st.integers(2, 6), max_size=2),
    "s": st.lists(st.integers(1, 5), max_size=3),
}
_weights = st.lists(st.integers(1, 9), min_size=2, max_size=4)
_general = st.builds(lambda w, tail: (w, len(w) + tail), _weights, st.integers(1, 3))
_powers = st.lists(st.sampled_from([0.05, 0.3, 0.5, 0.8]) | _general, max_size=2)
_curved = {"exp": st.integers(0, 3), "dexp": st.integers(0, 2), "pow": _powers, "dpow": _powers}


def _mixes(fields):
    return st.fixed_dictionaries(fields).filter(lambda K: len([*parts(K)]) - K["f"] > 1)


cone_mixes = _mixes(_symmetric)
all_cone_mixes = cone_mixes | _mixes(_symmetric | _curved)


@dataclass(frozen=True)
class Planted:
    A: np.ndarray
    b: np.ndarray
    c: np.ndarray
    K: dict
    objective: float | None = None
    Q: np.ndarray | None = None

    @property
    def arguments(self):
        # A square matrix is read as At, so At is the orientation that is always right.
        return self.A.T, self.b, self.c, self.K


def parts(K):
    """Yield each cone's kind and slice, a scalar being a cone."""
    sizes = [("f", 1)] * K.get("f", 0) + [("l", 1)] * K.get("l", 0)
    sizes += [(kind, n * n if kind == "s" else n) for kind in "qrs" for n in K.get(kind, [])]
    sizes += [(cone.kind, cone.size) for cone in curved_cones(K)]
    start = 0
    for kind, size in sizes:
        yield kind, slice(start, start + size)
        start += size


def square(x):
    n = round(np.sqrt(len(x)))
    return x.reshape(n, n)


def complementary_pair(rng, K, share=0.5):
    """Return strictly complementary x and z, with about this share of the eigenvalues in x."""
    xs, zs = [], []
    for kind, own in parts(K):
        size = own.stop - own.start
        if kind == "f":
            xs.append(rng.normal(size=1)), zs.append(np.zeros(1))
            continue
        if kind in KINDS:
            break
        if kind == "s":
            Q = np.linalg.qr(square(rng.normal(size=size)))[0]
            frame = np.array([np.outer(q, q).ravel() for q in Q])
        elif size == 1:
            frame = np.ones((1, 1))
        else:
            axis = rng.normal(size=size - 1)
            axis /= np.linalg.norm(axis)
            frame = np.array([[1, *axis], [1, *-axis]])
            if kind == "r":
                frame[:, :2] = frame[:, :2] @ ROTATION
        values, in_x = rng.uniform(0.5, 2, len(frame)), rng.random(len(frame)) < share
        xs.append((values * in_x) @ frame), zs.append((values * ~in_x) @ frame)
    for cone in curved_cones(K):
        x, z = cone.complementary_pair(rng, share)
        xs.append(x), zs.append(z)
    return np.concatenate(xs), np.concatenate(zs)


def constraints(rng, K):
    """Return independent constraints, fewer than the cone has dimensions."""
    dimensions = K["f"] + K["l"] + sum(K["q"]) + sum(K["r"]) + sum(n * (n + 1) // 2 for n in K["s"])
    dimensions += sum(cone.size for cone in curved_cones(K))
    return random_rows(rng, K, rng.integers(1, dimensions))


def random_rows(rng, K, count):
    A = rng.normal(size=(count, max(own.stop for _, own in parts(K))))
    for kind, own in parts(K):
        if kind == "s":
            A[:, own] = [(square(row) + square(row).T).ravel() / 2 for row in A[:, own]]
    return A


def curvature(rng, K):
    """Return the R of a Q = R'R of low rank, on the scalars alone or on all entries."""
    R = random_rows(rng, K, rng.integers(1, 4))
    if (scalars := K["f"] + K["l"]) > 1 and rng.random() < 0.5:
        R[:, scalars:] = 0
    return R


def with_optimum(seed, K, quadratic=False):
    rng = np.random.default_rng(seed)
    A, (x, z) = constraints(rng, K), complementary_pair(rng, K)
    c = rng.normal(size=len(A)) @ A + z
    if not quadratic:
        return Planted(A, A @ x, c, K, c @ x)
    Q = (R := curvature(rng, K)).T @ R
    return Planted(A, A @ x, c - Q @ x, K, c @ x - x @ Q @ x / 2, Q)


def primal_infeasible(seed, K, quadratic=False):
    """Return a problem with a strictly feasible dual, and a y with b'y = 1 and -A'y interior."""
    rng = np.random.default_rng(seed)
    A = constraints(rng, K)
    y, b = rng.normal(size=(2, len(A)))
    A -= np.outer(y, y @ A + complementary_pair(rng, K, 0)[1]) / (y @ y)
    A[np.abs(A) < 1e-14] = 0
    b += y * (1 - b @ y) / (y @ y)
    c = rng.normal(size=len(A)) @ A + complementary_pair(rng, K, 0)[1]
    return Planted(A, b, c, K, Q=(R := curvature(rng, K)).T @ R if quadratic else None)


def dual_infeasible(seed, K, quadratic=False):
    """Return a problem with a strictly feasible primal, and an interior x with Ax = 0, c'x = -1."""
    rng = np.random.default_rng(seed)
    A, x = constraints(rng, K), complementary_pair(rng, K, 1)[0]
    A -= np.outer(A @ x, x) / (x @ x)
    c = complementary_pair(rng, K)[1]
    b, Q = A @ complementary_pair(rng, K, 1)[0], None
    if quadratic:
        R = curvature(rng, K)
        seen = x * R.any(axis=0)
        R -= np.outer(R @ x, seen) / (seen @ seen)
        Q = R.T @ R
    return Planted(A, b, c - x * (1 + c @ x) / (x @ x), K, Q=Q)


def rescaled(problem, rng, orders=6):
    """Scale rows, and columns as the cone allows, by up to this many powers of ten either way."""
    rows, columns = 10 ** rng.uniform(-orders, orders, len(problem.b)), np.empty(len(problem.c))
    for kind, own in parts(problem.K):
        columns[own] = 10 ** rng.uniform(-orders, orders)
        if kind == "s":
            roots = 10 ** rng.uniform(-orders / 2, orders / 2, len(square(columns[own])))
            columns[own] = np.outer(roots, roots).ravel()
    A = rows[:, None] * problem.A * columns
    Q = None if problem.Q is None else columns[:, None] * problem.Q * columns
    return replace(problem, A=A, b=rows * problem.b, c=columns * problem.c, Q=Q)


def permuted(problem, rng):
    """Shuffle the rows, the scalars of each kind, the tails of cones and the rows of blocks."""
    K, rows, columns = problem.K, rng.permutation(len(problem.b)), np.arange(len(problem.c))
    rng.shuffle(columns[: K["f"]])
    rng.shuffle(columns[K["f"] : K["f"] + K["l"]])
    for kind, own in parts(K):
        if kind in ("q", "r"):
            rng.shuffle(columns[own][1 + (kind == "r") :])
        elif kind == "s":
            order = rng.permutation(len(square(columns[own])))
            columns[own] = square(columns[own])[np.ix_(order, order)].ravel()
    A, Q = problem.A[rows][:, columns], problem.Q
    Q = None if Q is None else Q[np.ix_(columns, columns)]
    return replace(problem, A=A, b=problem.b[rows], c=problem.c[columns], Q=Q)


def with_dependent_rows(problem, rng):
    mix = np.vstack([np.eye(len(problem.b)), rng.normal(size=(3, len(problem.b)))])
    return replace(problem, A=mix @ problem.A, b=mix @ problem.b)
