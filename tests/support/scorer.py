"""The one scorer of the tests. It is plain NumPy, and shares no arithmetic with the solver."""

import numpy as np
from curved import curved_cones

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


def least_eigenvalue(x, layout, curved=()):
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
    start = layout.size
    for cone in curved:
        values.append(cone.least_eigenvalue(x[start : (start := start + cone.size)]))
    return min(values, default=np.inf)


def measures(A, b, c, layout, x, y, claim=Claim.OPTIMAL, curved=(), Q=None):
    """The six DIMACS measures of a solution, or the residuals of a certificate."""

    def primal(right, unit):
        outside = max(0, -least_eigenvalue(x, layout, curved))
        return np.linalg.norm(A @ x - right) / unit, outside / unit

    def dual(z, unit):
        outside = max(0, -least_eigenvalue(z, layout, [cone.dual for cone in curved]))
        return np.linalg.norm(z[: layout.free]) / unit, outside / unit

    if claim is Claim.PRIMAL_INFEASIBLE:
        assert b @ y > 0
        return dual(-(A.T @ y), b @ y)
    Qx = 0 * x if Q is None else Q @ x
    if claim is Claim.DUAL_INFEASIBLE:
        assert c @ x < 0
        if Q is None:
            return primal(0, -(c @ x))
        # A ray may have to be long to stay clear of Q, so it is allowed the rounding of its
        # own terms that docs/answers.md states.
        M = np.vstack([A, Q])
        residual = np.maximum(np.abs(M @ x) - 1e-13 * np.abs(M) @ np.abs(x), 0)
        return np.linalg.norm(residual) / -(c @ x), primal(0, -(c @ x))[1]
    z, values = c + Qx - A.T @ y, (c @ x + x @ Qx / 2, b @ y - x @ Qx / 2)
    size = 1 + abs(values[0]) + abs(values[1])
    return (
        *primal(b, 1 + np.abs(b).max(initial=0)),
        *dual(z, 1 + np.abs([c, Qx]).max(initial=0)),
        abs(values[0] - values[1]) / size,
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
    more = {"curved": curved_cones(problem.K), "Q": getattr(problem, "Q", None)}
    errors = [] if info.pinf or info.dinf else [*measures(*data, **more)]
    if info.pinf:
        errors += [abs(problem.b @ y - 1), *measures(*data, Claim.PRIMAL_INFEASIBLE, **more)]
    if info.dinf:
        errors += [abs(problem.c @ x + 1), *measures(*data, Claim.DUAL_INFEASIBLE, **more)]
    return max(errors)
