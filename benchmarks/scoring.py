"""The error of an answer on the data as given, computed with no code of the solver's."""

from dataclasses import dataclass
from math import inf, sqrt
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[Any]

OPTIMAL, PINF, DINF = "optimal", "pinf", "dinf"


@dataclass(frozen=True)
class Data:
    """Minimise Re cᴴx subject to Atᴴx = b and x in the cones f, l, q, r, s and `exp`.

    `complex_x` and `complex_y` mark the entries that have an imaginary part.
    """

    At: scipy.sparse.csc_array
    b: Array
    c: Array
    f: int
    l: int
    q: list[int]
    r: list[int]
    s: list[int]
    complex_x: Array
    complex_y: Array
    exp: int = 0

    @classmethod
    def of(cls, At: Any, b: Array, c: Array, K: dict[str, Any]) -> "Data":
        """Take a problem as the readers give it: sparse At, 1-D b and c, and a dict."""

        def numbers(name: str) -> list[int]:
            return [int(n) for n in np.ravel(K.get(name, [])) if n]

        f, l = sum(numbers("f")), sum(numbers("l"))
        q, r, s = numbers("q"), numbers("r"), numbers("s")
        if unknown := [name for name in ("dexp", "pow", "dpow", "quadratic") if name in K]:
            raise ValueError(
                f"K.{unknown[0]} can be scored only in a QP or a CBF file without matrices"
            )
        if not f + l + len(q + r + s) + (exp := sum(numbers("exp"))):
            l = len(c)
        complex_y = np.imag(b) != 0
        complex_y[[i - 1 for i in numbers("ycomplex")]] = True
        complex_x = np.zeros(len(c), bool)
        blocks = f + l + sum(q + r) + np.cumsum([0] + [n * n for n in s])
        if "xcomplex" in K or "scomplex" in K:
            complex_x[[i - 1 for i in numbers("xcomplex")]] = True
            for k in numbers("scomplex"):
                complex_x[blocks[k - 1] : blocks[k]] = True
        elif complex_y.any() or np.imag(c).any() or np.imag(At.data).any():
            heads = f + l + np.cumsum([0, *q, *r])[:-1]
            complex_x[f + l :] = True
            complex_x[heads] = complex_x[heads[len(q) :] + 1] = False
        kind = complex if complex_x.any() or complex_y.any() else float
        if kind is float:
            At, b, c = At.real, b.real, c.real
        At = scipy.sparse.csc_array(At, dtype=kind)
        return cls(At, b.astype(kind), c.astype(kind), f, l, q, r, s, complex_x, complex_y, exp)

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.c)

    @property
    def block_starts(self) -> Array:
        """Where each PSD block starts."""
        return len(self.c) - np.cumsum([n * n for n in reversed(self.s)], dtype=int)[::-1]


def error(data: Data, x: Array, y: Array, outcome: str) -> float:
    """Return the largest DIMACS measure of x and y, or the error of a certificate."""
    x, y = _restrict(x, data.complex_x), _restrict(y, data.complex_y)
    if not np.isfinite({OPTIMAL: np.append(x, y), PINF: y, DINF: x}[outcome]).all():
        return inf
    cx, by = np.vdot(data.c, x).real, np.vdot(data.b, y).real
    if outcome == PINF:
        return _dual_violation(data, -(data.At @ y) / by) if by > 0 else inf
    if outcome == DINF:
        return _primal_violation(data, x / -cx, 0) if cx < 0 else inf
    z = data.c - data.At @ y
    return float(
        max(
            _primal_violation(data, x, data.b) / (1 + np.abs(data.b).max(initial=0)),
            _dual_violation(data, z) / (1 + np.abs(data.c).max(initial=0)),
            max(abs(cx - by), abs(np.vdot(x, z).real)) / (1 + abs(cx) + abs(by)),
        )
    )


def _restrict(v: Array, is_complex: Array) -> Array:
    return np.where(is_complex, v, v.real) if np.iscomplexobj(v) else v


def _primal_violation(data: Data, x: Array, b: Array | float) -> float:
    residual = _restrict(data.At.conj().T @ x - b, data.complex_y)
    return max(float(np.linalg.norm(residual)), _cone_violation(data, x))


def _dual_violation(data: Data, z: Array) -> float:
    z = _restrict(z, data.complex_x)
    # The imaginary part of a nonnegative entry or of a cone's head is a free variable.
    heads = data.f + data.l + np.cumsum([0, *data.q, *data.r])[:-1]
    signed = np.r_[data.f : data.f + data.l, heads, heads[len(data.q) :] + 1].astype(int)
    free = np.append(z[: data.f], z[signed].imag)
    return max(float(np.linalg.norm(free)), _cone_violation(data, z, is_dual=True))


def _cone_violation(data: Data, v: Array, is_dual: bool = False) -> float:
    """Return max(0, −λmin(v))."""
    start = data.f + data.l
    lowest = v[data.f : start].real.min(initial=0)
    for n in data.q:
        lowest = min(lowest, (v[start].real - np.linalg.norm(v[start + 1 : start + n])) / sqrt(2))
        start += n
    for n in data.r:
        first, second = v[start : start + 2].real
        radius = np.hypot(first - second, sqrt(2) * np.linalg.norm(v[start + 2 : start + n]))
        lowest = min(lowest, (first + second - radius) / 2)
        start += n
    for n in data.s:
        block = v[start : start + n * n].reshape(n, n)
        block = (block + block.conj().T) / 2
        try:
            np.linalg.cholesky(block)  # Much cheaper than eigenvalues, and usually enough.
        except np.linalg.LinAlgError:
            lowest = min(lowest, np.linalg.eigvalsh(block)[0])
        start += n * n
    exponential = nonsymmetric_violation(v[start:].real.reshape(-1, 3), np.zeros(0), is_dual)
    return max(abs(float(lowest)), exponential)


def nonsymmetric_violation(points: Array, weights: Array, is_dual: bool) -> float:
    """Return max(0, −λmin) over rows in one power cone, or without weights the exponential one."""
    k = len(weights)
    centre = np.append(np.sqrt(1 + weights), np.zeros(points.shape[1] - k))
    if not k:
        centre = np.array([1.290927709856958, 0.8051020015847954, -0.8278383990656786])

    def is_inside(t: float) -> bool:
        v = points + t * centre
        if k:
            means = np.prod((v[:, :k] / (weights if is_dual else 1)) ** weights, axis=1)
            return bool((v[:, :k] >= 0).all() and (means >= np.linalg.norm(v[:, k:], axis=1)).all())
        a, b, c = (np.e * v[:, 0], -v[:, 2], -v[:, 1]) if is_dual else v.T
        return bool(((a > 0) & (b > 0) & (b * np.log(a / b) >= c)).all())

    low, high = 1e-30, 1e30
    with np.errstate(all="ignore"):
        if is_inside(low):
            return 0.0
        while high > 1.001 * low:
            middle = sqrt(low * high)
            low, high = (low, middle) if is_inside(middle) else (middle, high)
    return high
