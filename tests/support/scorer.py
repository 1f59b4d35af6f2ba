"""The one scorer of the tests. It is plain NumPy, and shares no arithmetic with the solver."""

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Claim

ROTATION = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def layout_of(K):
    sizes = (tuple(np.atleast_1d(K.get(kind, [])).astype(int).tolist()) for kind in "qrs")
    return Layout(K.get("f", 0), K.get("l", 0), *sizes)


def cones(x, layout):
    """Views of the Lorentz cones of x, and then of its rotated ones."""
    return np.split(x[layout.linear :], np.cumsum(layout.lorentz + layout.rotated, dtype=int))[:-1]


def matrices(x, layout):
    """Views of the blocks of x."""
    start = layout.vector_size
    for n, kind in [(n, float) for n in layout.psd] + [(n, complex) for n in layout.hermitian]:
        size = n * n * (2 if kind is complex else 1)
        yield x[start : start + size].view(kind).reshape(n, n).T
        start += size


def least_eigenvalue(x, layout):
    x = np.array(x, float)
    values = list(x[layout.free : layout.linear])
    for k, q in enumerate(cones(x, layout)):
        if k >= len(layout.lorentz):
            q[:2] = ROTATION @ q[:2]
        values.append((q[0] - np.linalg.norm(q[1:])) / np.sqrt(2))
    start = layout.vector_size - sum(cone.size for cone in layout.others)
    for cone in layout.others:
        values.append(cone.least_eigenvalue(x[start : (start := start + cone.size)]))
    values += [np.linalg.eigvalsh(X + X.conj().T)[0] / 2 for X in matrices(x, layout)]
    return min(values, default=np.inf)


def measures(A, b, c, layout, x, y, claim=Claim.OPTIMAL):
    """The six DIMACS measures of a solution, or the residuals of a certificate."""

    def primal(right, unit):
        return np.linalg.norm(A @ x - right) / unit, max(0, -least_eigenvalue(x, layout)) / unit

    def dual(z, unit):
        return np.linalg.norm(z[: layout.free]) / unit, max(0, -least_eigenvalue(z, layout)) / unit

    if claim is Claim.PRIMAL_INFEASIBLE:
        assert b @ y > 0
        return dual(-(A.T @ y), b @ y)
    if claim is Claim.DUAL_INFEASIBLE:
        assert c @ x < 0
        return primal(0, -(c @ x))
    z, size = c - A.T @ y, 1 + abs(c @ x) + abs(b @ y)
    return (
        *primal(b, 1 + np.abs(b).max(initial=0)),
        *dual(z, 1 + np.abs(c).max(initial=0)),
        abs(c @ x - b @ y) / size,
        abs(x @ z) / size,
    )


def error(problem, answer):
    """The error of an `Answer` to a `Problem`, which must be well formed."""
    claim, x, y = answer.claim, answer.x, answer.y
    assert x.shape == problem.c.shape and y.shape == problem.b.shape
    assert not (claim is Claim.PRIMAL_INFEASIBLE and x.any())
    assert not (claim is Claim.DUAL_INFEASIBLE and y.any())
    for X in matrices(x, problem.layout):
        assert np.abs(X - X.conj().T).max() <= 1e-14 * np.abs(X).max()
    return max(measures(problem.A, problem.b, problem.c, problem.layout, x, y, claim))


def score(problem, x, y, info):
    """The error of what `sedumi`'s flags say that x and y are, for a problem with A, b, c and K."""
    data = problem.A, problem.b, problem.c, layout_of(problem.K), x, y
    errors = [] if info.pinf or info.dinf else [*measures(*data)]
    if info.pinf:
        errors += [abs(problem.b @ y - 1), *measures(*data, Claim.PRIMAL_INFEASIBLE)]
    if info.dinf:
        errors += [abs(problem.c @ x + 1), *measures(*data, Claim.DUAL_INFEASIBLE)]
    return max(errors)
