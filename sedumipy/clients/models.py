"""A modelling tool's problem, and what to tell the tool about it.

Without P, a `Model` is SeDuMi's dual problem, with y = v, At = G, c = h and b = −q, and x holds the
multipliers. With P it is the primal one, in v and a slack. Presolve turns either round when the
other form is smaller.
"""

from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from sedumipy.checking.divergence import INFLATION
from sedumipy.checking.proof import ROUNDOFF
from sedumipy.checking.verdict import GOOD_AT_ZERO, good_error
from sedumipy.clients.form import (
    Model,
    ModelError,
    embeds_hermitian,
    with_rotated_cones,
    without_idle_rows,
)
from sedumipy.clients.noise import Noise, find_noise
from sedumipy.core.result import Status
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.rows import padded
from sedumipy.linalg.sparse.convexity import without_noise
from sedumipy.matlab.alerts import warn_of_rounding
from sedumipy.matlab.call import solve_data
from sedumipy.matlab.info import Info
from sedumipy.matlab.pars import Pars, parse_pars

_LIMITS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.CALLBACK)
_MIRRORED = {
    Status.PRIMAL_INFEASIBLE.value: Status.DUAL_INFEASIBLE.value,
    Status.DUAL_INFEASIBLE.value: Status.PRIMAL_INFEASIBLE.value,
}
# A tool may vouch for a P that is semidefinite only to so many digits.
_CONVEXITY_SHIFTS = (0.0, 1e-12, 1e-10, 1e-8)


class Verdict(Enum):
    """What has become of a model."""

    OPTIMAL = auto()
    INACCURATE = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    UNBOUNDED_INACCURATE = auto()
    INFEASIBLE_OR_UNBOUNDED = auto()
    LIMIT = auto()
    FAILED = auto()


@dataclass(frozen=True, eq=False, repr=False)
class ModelInfo(Info):
    """The ``info`` of a model, which is its dual problem: ``dinf`` says that it is infeasible.

    Attributes
    ----------
    ray : ndarray
        With ``pinf``, a direction in the tool's variables along which the objective improves.
    """

    ray: Vector = field(default_factory=lambda: np.zeros(0), kw_only=True)


class Outcome(NamedTuple):
    """A model's verdict, variables and multipliers, and the ``info`` of each solve."""

    verdict: Verdict
    value: float
    variables: Vector
    duals: Vector
    attempts: list[ModelInfo]


def solve_model(model: Model, pars: dict[str, Any]) -> Outcome:
    """Solve a model, in which a limit of ±∞ stands for none, or for one that nothing meets."""
    noise = find_noise(model) if pars.get("presolve", 1) else Noise(np.zeros(model.linear, bool))
    warn_of_rounding(noise.doubtful)
    finite, rows = without_idle_rows(model, noise.rows)
    v, z, info = _in_best_form(finite, pars)
    verdict, attempts = _verdict(info), [info]
    if verdict is Verdict.OPTIMAL and (
        _has_run_off(v, finite.h, info) or _is_lost(v, finite, info, pars)
    ):
        verdict = Verdict.INACCURATE
    if verdict is Verdict.OPTIMAL:
        v = _with_signs(v, finite)
    if info.pinf and not info.dinf:
        # An improving ray shows that the model is unbounded only if it is also feasible.
        _, z, feasibility = _as_dual(
            finite._replace(q=0 * model.q, constant=0.0), _budget_left(pars, info)
        )
        verdict = _verdict_with_ray(feasibility)
        attempts.append(feasibility)
    _share_among_twins(z[: finite.zero], finite)
    _make_hermitian(z, finite)
    duals = np.zeros(len(model.h))
    duals[rows[rows >= 0]] = z[rows >= 0]
    value = (model.q * v).sum() + (0 if model.P is None else (v * (model.P @ v)).sum() / 2)
    return Outcome(verdict, float(value), v, duals, attempts)


def _cones(model: Model, dual: str) -> dict[str, Any]:
    symmetric = {"l": model.nonneg, "q": model.lorentz, "r": model.rotated, "s": model.psd}
    return symmetric | {f"{dual}exp": model.exp, f"{dual}pow": list(model.pow)}


def _parsed(pars: dict[str, Any], constant: float) -> Pars:
    parsed = parse_pars(pars, {})
    return replace(parsed, settings=replace(parsed.settings, constant=constant))


def _in_best_form(model: Model, pars: dict[str, Any]) -> tuple[Vector, Vector, ModelInfo]:
    """Return the variables, the multipliers and the `info`."""
    if model.P is None:
        return _as_dual(model, pars)
    if not any(map(embeds_hermitian, model.sample_blocks())):
        return _as_primal(model, model.P, pars)
    # Only the dual form shows presolve a Hermitian block. It has a free u with Pu = Pv.
    P = _convex(model.P)
    curved = np.flatnonzero(np.diff(P.indptr))
    G, h = Sparse(vstack((P[curved], model.G), "csr")), np.append(np.zeros(len(curved)), model.h)
    wider = model._replace(G=G, h=h, zero=len(curved) + model.zero)
    v, z, info = _as_dual(wider, pars, P[curved][:, curved])
    return v, z[len(curved) :], info


def _as_dual(
    model: Model, pars: dict[str, Any], Q: Sparse | None = None
) -> tuple[Vector, Vector, ModelInfo]:
    """Take v for y. A Q is that of the first multipliers."""
    G, h, K, idle = model.G, model.h, {"f": model.zero, **_cones(model, "d")}, 0
    # To sedumi, an empty c stands for zeros, and a square matrix may be the wrong way round.
    while len(h) + idle in (0, len(model.q)):
        idle += 1
    if idle:
        rows = np.insert(np.arange(len(h)), [model.zero] * idle, -1)
        G, h = vstack([G, csr_array((1, len(model.q)))], format="csr")[rows], np.append(h, 1)[rows]
    K |= {"l": model.nonneg + idle}
    Q = None if Q is None else padded(Q, (len(h), len(h)))
    x, y, info = solve_data(G, -model.q, h, K, Q, _parsed(pars, -model.constant))
    return y, np.delete(x, slice(model.zero, model.zero + idle)), _with_ray(info, y)


def _as_primal(model: Model, P: Sparse, pars: dict[str, Any]) -> tuple[Vector, Vector, ModelInfo]:
    """Give h − Gv a slack, with one equation for each pair of a block's mirror images."""
    model, restore = with_rotated_cones(model)
    m, n = model.G.shape
    mirror = np.arange(m)
    for block in model.blocks(mirror):
        block[:] = block.T.copy()
    identity = eye_array(m, format="csr")
    A, b, mean = Sparse(hstack((model.G, identity[:, model.zero :]), "csr")), model.h, None
    if model.psd:
        kept = np.flatnonzero(np.arange(m) <= mirror)
        mean = (identity[kept] + identity[mirror[kept]]) / 2
        A, b = Sparse(mean).astype(np.float64) @ A, np.asarray(mean @ b)
    if A.shape[0] == A.shape[1]:  # As above.
        A, b = padded(A, (len(b) + 1, len(b))), np.append(b, 0)
    c, K = np.append(model.q, np.zeros(m - model.zero)), {"f": n, **_cones(model, "")}
    Q = padded(_convex(P), (len(c), len(c)))
    x, y, info = solve_data(A.T, b, c, K, Q, _parsed(pars, model.constant))
    mirrored = replace(
        info,
        status=_MIRRORED.get(info.status, info.status),
        pinf=info.dinf,
        dinf=info.pinf,
        err=info.err[[2, 3, 0, 1, 4, 5]],
    )
    z: Vector = -y[:m] if mean is None else np.asarray(mean.T @ -y[: mean.shape[0]])
    return x[:n], restore(z), _with_ray(mirrored, x[:n])


def _convex(P: Sparse) -> Sparse:
    """Return P's symmetric part, with the least shift that `sedumi` will take for convex."""
    P = Sparse(P + P.T) * 0.5
    P.eliminate_zeros()
    used = diags_array(largest(P.data) * (np.diff(P.indptr) > 0))
    for shift in _CONVEXITY_SHIFTS:
        shifted = Sparse(P + shift * used) if shift else P
        if not shifted.nnz or without_noise(shifted) is not None:
            return shifted
    raise ModelError("the objective is not convex, though the model says that it is")


def _with_ray(info: Info, v: Vector) -> ModelInfo:
    known = {each.name: info[each.name] for each in fields(info)}
    return ModelInfo(**known, ray=v if info.pinf else v[:0])


def _share_among_twins(duals: Vector, model: Model) -> None:
    """Give equations that are the same, up to sign, the same multiplier.

    Presolve keeps one of them. But an equation between symmetric matrices states each entry twice,
    and its multiplier is expected to be symmetric too.
    """
    if len(duals) < 2:
        return
    probe = np.random.default_rng(0).uniform(1, 2, (len(model.q) + 1, 2))
    marks = np.asarray(model.G @ probe[1:])[: len(duals)] + model.h[: len(duals), None] * probe[0]
    signs = np.where(marks[:, 0] < 0, -1.0, 1.0)
    _, twins = np.unique(signs * (marks[:, 0] + 1j * marks[:, 1]), return_inverse=True)
    duals[:] = signs * (np.bincount(twins, signs * duals) / np.bincount(twins))[twins]


def _make_hermitian(duals: Vector, model: Model) -> None:
    """Give the multiplier of a Hermitian block that form too, as a tool reads only half of it.

    The mean of Z and JZJᵀ, for J = [[0, −1], [1, 0]], has the same products with the data.
    """
    if not any(n % 2 == 0 for n in model.psd):
        return
    for M, Z in zip(model.sample_blocks(), model.blocks(duals), strict=True):
        if embeds_hermitian(M):
            half = len(Z) // 2
            real = (Z[:half, :half] + Z[half:, half:]) / 2
            imaginary = (Z[half:, :half] - Z[:half, half:]) / 2
            Z[:] = np.block([[real, -imaginary], [imaginary, real]])


def _with_signs(v: Vector, model: Model) -> Vector:
    """Return the variables without the slight negative parts of those that must have none.

    A tool evaluates the model's own objective, and the entropy of −10⁻¹² is infinite. So is the
    logarithm of 0, whose argument gets the value that the solve took it to have.
    """
    is_signed, start = np.arange(len(model.h)) < model.linear, model.psd_starts[-1]
    exponentials = slice(start, start := start + 3 * model.exp)
    is_signed[exponentials] = np.tile((True, True, False), model.exp)
    for cone in model.pow:
        sides, size = (len(cone[0]), cone[1]) if isinstance(cone, tuple) else (2, 3)
        is_signed[start : start + sides], start = True, start + size
    slack = model.h - model.G @ v
    broken = np.flatnonzero(is_signed & (model.h == 0) & (slack < 0))
    if len(broken):
        G, v, least = Sparse(model.G)[broken], v.copy(), np.zeros(len(slack))
        least[exponentials][::3] = _least_heads(slack[exponentials])
        is_alone = np.diff(G.indptr) == 1
        places = G.indptr[:-1][is_alone]
        v[G.indices[places]] = 0.0 - least[broken[is_alone]] / G.data[places]
    return v


def _least_heads(cones: Vector) -> Vector:
    """Return the least first entries of exponential cones, where those are below the error."""
    scale, exponent = cones[1::3], cones[2::3]
    with np.errstate(all="ignore"):
        heads = scale * np.exp(exponent / scale)
    return np.where((scale > 0) & (heads < GOOD_AT_ZERO * largest(cones)), heads, 0.0)


def _budget_left(pars: dict[str, Any], spent: Info) -> dict[str, Any]:
    """Return the settings, with what a solve has used taken from the limits that they set."""
    used = {"maxiter": spent.iter, "maxtime": spent.wallsec}
    left = {name: max(pars[name] - used[name], 0) for name in used if pars.get(name)}
    return pars | left


def _verdict(info: Info) -> Verdict:
    if info.dinf:
        return Verdict.INFEASIBLE
    if info.numerr == 0:
        return Verdict.OPTIMAL
    if info.status in _LIMITS:
        return Verdict.LIMIT
    is_near = info.numerr == 1 or info.status == Status.TOLERANCE
    return Verdict.INACCURATE if is_near else Verdict.FAILED


def _has_run_off(v: Vector, h: Vector, info: Info) -> bool:
    """Whether the variables are feasible only in a limit, where the value may be another."""
    return info.status == Status.ILL_POSED and largest(v) > INFLATION * (1 + largest(h))


def _is_lost(v: Vector, model: Model, info: Info, pars: dict[str, Any]) -> bool:
    """Whether the objective needs the variables' low words, which a tool has no place for."""
    if info.precision == "double":
        return False
    terms, allowed = model.q * v, good_error(parse_pars(pars, {}).settings)
    value = terms.sum() + model.constant
    return bool(ROUNDOFF * largest(terms) > max(allowed, GOOD_AT_ZERO) * (1 + abs(value)))


def _verdict_with_ray(feasibility: Info) -> Verdict:
    if feasibility.dinf:
        return Verdict.INFEASIBLE
    if feasibility.numerr == 2:
        return Verdict.INFEASIBLE_OR_UNBOUNDED
    return Verdict.UNBOUNDED_INACCURATE if feasibility.numerr else Verdict.UNBOUNDED
