"""Models with known answers, as engineers write them, over many orders of magnitude.

Each family yields `Model`s. The right values come from closed forms or from dense linear algebra
on well-scaled data, never from a conic solver.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from math import inf
from typing import NamedTuple

import cvxpy as cp
import mpmath
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.linalg import hilbert, solve_continuous_lyapunov
from scipy.optimize import minimize_scalar

Rng = np.random.Generator
DECADES = 10.0 ** np.arange(-6, 7, 2)


class Model(NamedTuple):
    """A problem and its optimal value: 0 if it is merely feasible, ±∞ if it has none."""

    name: str
    problem: cp.Problem
    value: float


def _minimise(objective: object, *constraints: cp.Constraint) -> cp.Problem:
    return cp.Problem(cp.Minimize(objective), list(constraints))


def _units(rng: Rng, n: int, decades: float) -> np.ndarray:
    return 10 ** rng.uniform(-decades / 2, decades / 2, n)


def _stable(rng: Rng, n: int) -> np.ndarray:
    A = rng.normal(size=(n, n))
    return A - (np.linalg.eigvals(A).real.max() + rng.uniform(0.2, 1)) * np.eye(n)


def powers(rng: Rng) -> Iterator[Model]:
    """Minimise Σ wᵢxᵢᵖ with a given sum, where x is proportional to w^(1/(1 − p))."""
    for p, total in product((-2, -1, 1.5, 2, 3, 4, 6), DECADES):
        w, x = rng.uniform(1, 3, 4), cp.Variable(4)
        best = w ** (1 / (1 - p))
        problem = _minimise(w @ cp.power(x, p), cp.sum(x) == total, x >= 0)
        yield Model(f"p={p} sum={total:g}", problem, w @ (best * total / best.sum()) ** p)


def polynomial_bounds(rng: Rng) -> Iterator[Model]:
    """Bound a polynomial by a sum of squares, which in one variable is exact."""
    for degree, unit, depth in product((4, 6, 8), DECADES**0.5, (1, 1e-3)):
        # Its least value is `depth`, at each of the double roots.
        roots = rng.uniform(-1, 1, degree // 2)
        f = Polynomial.fromroots(unit * roots) ** 2 + depth * unit**degree
        name = f"degree={degree} unit={unit:g} depth={depth:g}"
        yield Model(name, _least_bound(f.coef), -depth * unit**degree)


def _least_bound(coefficients: np.ndarray) -> cp.Problem:
    """Minimise −γ, where the polynomial less γ is a sum of squares."""
    order = len(coefficients) // 2 + 1
    bound, Q = cp.Variable(), cp.Variable((order, order), PSD=True)
    sums = np.add.outer(*(np.arange(order),) * 2)
    equations = [
        cp.sum(cp.multiply(sums == k, Q)) + (k == 0) * bound == coefficient
        for k, coefficient in enumerate(coefficients)
    ]
    return _minimise(-bound, *equations)


def lyapunov(rng: Rng) -> Iterator[Model]:
    """Stability, and the cost of a stable system, with the states in mixed units."""
    for n, decades, rate in product((3, 6), (0, 4, 8, 12), (1e-6, 1, 1e6)):
        A, t = _stable(rng, n), _units(rng, n, decades)
        name, identity = f"n={n} decades={decades} rate={rate:g}", np.eye(n)
        P = cp.Variable((n, n), symmetric=True)
        M, start = rate * A * t / t[:, None], rng.normal(size=n)
        cost = start @ solve_continuous_lyapunov(A.T, -identity) @ start / rate
        decay = M.T @ P + P @ M << -np.diag(t * t)
        yield Model(f"cost {name}", _minimise((start / t) @ P @ (start / t), decay), cost)
        worst = np.linalg.eigvals(A).real.max()
        for shift, value in ((0, 0.0), (0.3 - worst, inf)):
            M = rate * (A + shift * identity) * t / t[:, None]
            problem = _minimise(0, M.T @ P + P @ M << -identity, P >> identity)
            yield Model(f"{'un' * bool(value)}stable {name}", problem, value)


def cascades(rng: Rng) -> Iterator[Model]:
    """Stable stages in series, whose Lyapunov matrix grows as a power of the gain."""
    for n, gain in product((2, 3, 4, 6), (10, 1e2, 1e3, 1e4)):
        A = gain * np.eye(n, k=1) - np.diag(rng.uniform(0.5, 2, n))
        P = cp.Variable((n, n), symmetric=True)
        problem = _minimise(0, A.T @ P + P @ A << -np.eye(n), P >> np.eye(n))
        yield Model(f"n={n} gain={gain:g}", problem, 0.0)


def h_infinity(rng: Rng) -> Iterator[Model]:
    """The bounded real lemma, for resonances and for systems with the states in mixed units."""

    def least_gain(A: np.ndarray, B: np.ndarray, C: np.ndarray) -> cp.Problem:
        P, gain, zero = cp.Variable(A.shape, symmetric=True), cp.Variable((1, 1)), np.zeros((1, 1))
        M = cp.bmat([[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -gain, zero], [C, zero, -gain]])
        return _minimise(gain[0, 0], M << 0, P >> 0)

    for w, z in product(DECADES, (0.3, 0.01, 0.001)):
        A, B = np.array([[0, 1], [-w * w, -2 * z * w]]), np.array([[0], [w * w]])
        peak = 1 / (2 * z * np.sqrt(1 - z * z))
        yield Model(f"w={w:g} damping={z}", least_gain(A, B, np.eye(1, 2)), peak)
    for n, decades, gain in product((3, 5), (0, 4, 8, 12), (1e-6, 1, 1e6)):
        A, (B, C), t = _stable(rng, n), rng.normal(size=(2, n)), _units(rng, n, decades)
        problem = least_gain(A * t / t[:, None], (B / t)[:, None], gain * (C * t)[None])
        yield Model(f"n={n} decades={decades} gain={gain:g}", problem, gain * _peak(A, B, C))


def _peak(A: np.ndarray, B: np.ndarray, C: np.ndarray) -> float:
    def loss(w: float) -> float:
        return -abs(C @ np.linalg.solve(1j * w * np.eye(len(A)) - A, B))

    grid = np.linspace(-0.01, 20, 2002)
    k = 1 + np.argmin([loss(w) for w in grid[1:-1]])
    return -minimize_scalar(loss, bounds=grid[[k - 1, k + 1]], options={"xatol": 1e-10}).fun


def least_squares(rng: Rng) -> Iterator[Model]:
    """Fits whose columns are in mixed units, as a norm and as a sum of squares."""
    for size, decades, noise in product(DECADES, (0, 12), (1, 1e-3)):
        A, x = rng.normal(size=(30, 5)), cp.Variable(5)
        b = size * (A @ rng.normal(size=5) + noise * rng.normal(size=30))
        least, misfit = np.linalg.lstsq(A, b)[1][0], A * _units(rng, 5, decades) @ x - b
        name = f"size={size:g} decades={decades} noise={noise:g}"
        yield Model(f"norm {name}", _minimise(cp.norm(misfit)), least**0.5)
        yield Model(f"squares {name}", _minimise(cp.sum_squares(misfit)), least)


def chains(rng: Rng) -> Iterator[Model]:
    """Variables that each multiply or square the one before."""
    for n, ratio in product((8, 14, 30), (0.01, 0.2, 3, 10, 100)):
        x, ratios = cp.Variable(n), ratio * rng.uniform(0.8, 1.25, n - 1)
        problem = _minimise(x[-1], x[0] >= 1, x[1:] >= cp.multiply(ratios, x[:-1]))
        yield Model(f"linear n={n} ratio={ratio}", problem, ratios.prod())
    for n, first in product((2, 3, 4, 5), (1e-3, 0.1, 2, 100, 1e5)):
        x = cp.Variable(n)
        problem = _minimise(x[-1], x[0] >= first, x[1:] >= cp.square(x[:-1]))
        yield Model(f"squares n={n} first={first:g}", problem, first ** (2 ** (n - 1)))


def edges(rng: Rng, margins: Sequence[float] = (1e-2, 1e-5, 1e-8, 1e-10)) -> Iterator[Model]:
    """The steps of a bisection: a level just below, and just above, the most that is possible."""
    for unit, margin, side in product((1e-6, 1, 1e6), margins, (-1, 1)):
        a, G = np.abs(rng.normal(size=5)), rng.normal(size=(4, 4))
        x, X, level = cp.Variable(5), cp.Variable((4, 4), PSD=True), unit * (1 + side * margin)
        top = np.linalg.eigvalsh(G @ G.T)[-1]
        for name, constraints in {
            "simplex": [x >= 0, cp.sum(x) <= unit, a @ x >= level * a.max()],
            "ball": [cp.norm(x) <= unit, a @ x >= level * np.linalg.norm(a)],
            "square": [cp.sum_squares(x) <= unit**2, a @ x >= level * np.linalg.norm(a)],
            "matrix": [cp.trace(X) == unit, cp.trace(G @ G.T @ X) >= level * top],
        }.items():
            name = f"{name} unit={unit:g} margin={side * margin:g}"
            yield Model(name, _minimise(0, *constraints), inf if side > 0 else 0.0)


def idle_bounds(rng: Rng) -> Iterator[Model]:
    """Easy problems with a huge bound that stands for none."""
    for bound, unit in product((1e6, 1e12, 1e20), (1e-6, 1, 1e3)):
        G, a, name = rng.normal(size=(4, 4)), rng.normal(size=5), f"bound={bound:g} unit={unit:g}"
        X, x, least = cp.Variable((4, 4), PSD=True), cp.Variable(5), np.linalg.eigvalsh(G + G.T)[0]
        problem = _minimise(cp.trace((G + G.T) @ X), cp.trace(X) == unit, X << bound * np.eye(4))
        yield Model(f"matrix {name}", problem, unit * least)
        problem = _minimise(a @ x, cp.norm(x) <= unit, x <= bound, x >= -bound)
        yield Model(f"box {name}", problem, -unit * np.linalg.norm(a))
        problem = _minimise(a @ x, cp.sum(x) == unit, x >= 0, cp.norm(x) <= bound)
        yield Model(f"ball {name}", problem, unit * a.min())
        problem = _minimise(0, x[0] - x[1] >= unit, x[0] - x[1] <= 0.9 * unit, cp.abs(x) <= bound)
        yield Model(f"empty {name}", problem, inf)


# No change of units helps with the rest. Their values come from arithmetic in 80 digits.


def rotated_cascades(rng: Rng) -> Iterator[Model]:
    """Cascades in a rotated basis, whose Lyapunov matrix has a condition number up to 10¹⁴.

    All numbers have so few bits that forming the model rounds nothing.
    """
    for n, condition in product((4, 5, 6, 8), (1e10, 1e12, 1e14)):
        poles, identity = rng.integers(8, 32, n) / 16, np.eye(n)
        U, T = identity, -np.diag(poles)
        for _ in range(3):
            v = rng.permutation(np.append(rng.choice((-1, 1), 4), np.zeros(n - 4)))
            U = U - np.outer(U @ v, v) / 2
        while np.linalg.cond(solve_continuous_lyapunov(T.T, -identity)) < condition:
            T += np.ceil(T[0, 1] + 0.1) / 64 * np.eye(n, k=1)
        P, name = cp.Variable((n, n), symmetric=True), f"n={n} condition={condition:g}"
        with mpmath.workdps(80):
            M = mpmath.matrix(np.kron(T.T, identity) + np.kron(identity, T.T))
            cost = float(sum(mpmath.lu_solve(M, -identity.ravel())[:: n + 1]))
        stable, unstable = (U @ (T + k * poles[0] * np.diag(identity[0])) @ U.T for k in (0, 2))
        decays = [A.T @ P + P @ A << -identity for A in (stable, unstable)]
        yield Model(f"cost {name}", _minimise(cp.trace(P), decays[0]), cost)
        yield Model(f"stable {name}", _minimise(0, decays[0], P >> identity), 0.0)
        yield Model(f"unstable {name}", _minimise(0, decays[1], P >> identity), inf)


def high_degrees(rng: Rng) -> Iterator[Model]:
    """Bounds on polynomials of degree 20 to 40, in the monomial basis."""
    for degree in range(20, 41, 4):
        root = Chebyshev(np.append(rng.integers(-2, 3, degree // 2), 1)).convert(kind=Polynomial)
        for name, f in {
            "Chebyshev": Chebyshev.basis(degree).convert(kind=Polynomial),
            "square": root**2 + 1,
            "random": Polynomial(np.append(rng.normal(size=degree), 1)),
            "series": Chebyshev(np.append(rng.normal(size=degree), 1)).convert(kind=Polynomial),
        }.items():
            with mpmath.workdps(80):
                falling = [mpmath.mpf(each) for each in f.coef[::-1]]
                slope = [(degree - k) * each for k, each in enumerate(falling[:-1])]
                points = mpmath.polyroots(slope, maxsteps=500, extraprec=300)
                least = min(mpmath.polyval(falling, point.real) for point in points)
            yield Model(f"{name} degree={degree}", _least_bound(f.coef), -float(least))


def moments(rng: Rng) -> Iterator[Model]:
    """Hilbert's matrix, and others of moments: a quadratic form of its inverse, and its λmin."""
    for n, power in product((6, 8, 9, 10, 11), (0, 1)):
        H, v, t = hilbert(n + power)[power:, :n], rng.normal(size=(n, 1)), cp.Variable((1, 1))
        with mpmath.workdps(80):
            form = mpmath.fdot(v.ravel(), mpmath.lu_solve(mpmath.matrix(H), v.ravel()))
            least = min(mpmath.eigsy(mpmath.matrix(H), eigvals_only=True))
        problem = _minimise(t[0, 0], cp.bmat([[H, v], [v.T, t]]) >> 0)
        yield Model(f"form n={n} power={power}", problem, float(form))
        if least > 1e-13:  # A smaller optimum counts as zero; see docs/answers.md.
            problem = _minimise(-t[0, 0], H - t[0, 0] * np.eye(n) >> 0)
            yield Model(f"eigenvalue n={n} power={power}", problem, -float(least))


def fine_edges(rng: Rng) -> Iterator[Model]:
    """The last steps of a bisection."""
    return edges(rng, (1e-12, 1e-13))


def far_wells(rng: Rng) -> Iterator[Model]:
    """A polynomial with a well near zero, and one far out that is a little deeper, or less deep."""
    for count, far, tilt in product((1, 2, 3), (10, 30, 100, 300), (-0.3, 0.3)):
        roots = [*rng.uniform(-2, 2, count), far]
        f = (Polynomial.fromroots(roots) ** 2 + Polynomial([1, tilt / far])).coef
        with mpmath.workdps(80):
            exact = list(map(mpmath.mpf, f[::-1]))
            slope = [k * c for k, c in zip(range(len(f) - 1, 0, -1), exact, strict=False)]
            points = mpmath.polyroots(slope, maxsteps=1000, extraprec=500)
            least = min(mpmath.polyval(exact, mpmath.re(t)) for t in points)
        yield Model(f"wells={count + 1} far={far} tilt={tilt}", _least_bound(f), -float(least))


def stiff_systems(rng: Rng) -> Iterator[Model]:
    """Whether a system decays at a rate, where its slowest pole is −1 and others are far faster."""
    for n, decades, rate in product((2, 4, 6), (2, 4, 6), (0.5, 0.95, 1.05, 2)):
        T, P = rng.normal(size=(n, n)), cp.Variable((n, n), symmetric=True)
        A = T @ np.diag(-np.logspace(0, decades, n)) @ np.linalg.inv(T)
        problem = _minimise(0, P >> np.eye(n), A.T @ P + P @ A + 2 * rate * P << 0)
        yield Model(f"n={n} decades={decades} rate={rate}", problem, 0.0 if rate < 1 else inf)


FAMILIES: tuple[Callable[[Rng], Iterator[Model]], ...] = (
    *(powers, polynomial_bounds, lyapunov, cascades, h_infinity),
    *(least_squares, chains, edges, idle_bounds),
    *(rotated_cascades, high_degrees, moments, fine_edges, far_wells, stiff_systems),
)
