"""Mehrotra's predictor-corrector method, with five search directions.

This is Algorithm 4.1 of Sheng and Potra (Nonsymmetric search directions for semidefinite
programming, 1997): an infeasible start, and separate primal and dual steps. A direction is a way
to solve ΔX·Z + X·ΔZ = R for ΔX. XZ/ZX solves it as it stands; the others symmetrise it after a
similarity (Todd, Semidefinite optimization, 2001, section 6.1). All else is the same for the five,
so that they can be compared.
"""

from collections.abc import Callable
from functools import partial
from itertools import count
from math import nan
from typing import NamedTuple

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.cones.spectrum import identity
from sedumipy.core.problem import Claim, Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Ending, Method, Parameter, Run
from sedumipy.methods.directions.infeasible import generous_sizes, report
from sedumipy.methods.directions.matrices import Matrices, Stack, adjoint, eigen, product
from sedumipy.methods.directions.unsymmetric import Sandwich, UnsymmetricSystem
from sedumipy.methods.embedding.estimates import Estimator
from sedumipy.methods.embedding.feasible import UNLIMITED
from sedumipy.methods.embedding.point import Point
from sedumipy.methods.patience import Patience
from sedumipy.newton.model import Model

# Iterations without a better answer, after which rounding has won.
PATIENCE = 5

# The longest step is an estimate from above, so a step may have to be cut by these factors.
RETREATS = (1.0, 0.9, 0.5)

# The share γ of the way to the boundary that a step goes.
GAMMA = 0.98


class Pair(NamedTuple):
    """Stacks of X and Z, with their Nesterov-Todd scaling: X = GVGᴴ and GᴴZG = V = diag(v)."""

    X: Stack
    Z: Stack
    G: Stack
    v: Stack

    def inverse_of_Z(self) -> Stack:
        """Return Z⁻¹."""
        return product(self.G / self.v[:, None, :], adjoint(self.G))


class Linearisation(NamedTuple):
    """ΔX = E(R) − H(ΔZ), or the Hermitian part of that."""

    E: Sandwich
    H: Sandwich


def _xz(pair: Pair) -> Linearisation:
    """No similarity is needed for ΔX = (R − XΔZ)Z⁻¹; its Hermitian part belongs to Z^½."""
    inverse = pair.inverse_of_Z()
    ones = np.broadcast_to(np.eye(inverse.shape[-1], dtype=inverse.dtype), inverse.shape)
    return Linearisation(Sandwich(ones, inverse), Sandwich(pair.X, inverse))


def _aho(pair: Pair) -> Linearisation:
    """The similarity I leaves a Lyapunov equation, which Z's eigenvectors make diagonal."""
    z, Q = eigen(pair.Z)
    weights = 2 / (z[:, :, None] + z[:, None, :])
    E = Sandwich(adjoint(Q), Q, weights, Q)
    return Linearisation(E, E._replace(L=product(E.L, pair.X)))


def _dual_hkm(pair: Pair) -> Linearisation:
    """The similarity V^(−½)G⁻¹ takes X to I and Z to V²."""
    G, rows, columns = pair.G, pair.v[:, :, None], pair.v[:, None, :]
    weights = 2 * columns / (rows**2 + columns**2)
    E = Sandwich(product(adjoint(G), pair.Z) / rows, G, weights, G)
    return Linearisation(E, Sandwich(adjoint(G), G, rows * weights, G))


def _nt(pair: Pair) -> Linearisation:
    """The similarity G⁻¹ takes both X and Z to V."""
    G, rows, columns = pair.G, pair.v[:, :, None], pair.v[:, None, :]
    E = Sandwich(product(adjoint(G), pair.Z) / rows, G, 2 / (rows + columns), G)
    W = product(G, adjoint(G))
    return Linearisation(E, Sandwich(W, W))


class Variant(NamedTuple):
    """A search direction, with the paper's exponent ω for it."""

    title: str
    linearise: Callable[[Pair], Linearisation]
    omega: float = 1
    is_hermitian: bool = True


class Triple(NamedTuple):
    """A point or a direction, in full vectors."""

    x: Vector
    y: Vector
    z: Vector


class Stepper:
    """The iterates of one run.

    Attributes
    ----------
    point
        The Hermitian part of the current iterate.
    fraction
        The last step over the longest that stays in the cone, for the side that came nearer.
    """

    def __init__(self, problem: Problem, settings: Settings, variant: Variant) -> None:
        self._variant, self._layout = variant, problem.layout
        self._gamma = settings.options.get("gamma", GAMMA)
        self._omega = settings.options.get("omega", variant.omega)
        self._solves = 1 + int(settings.options.get("refine", 0))
        self._model = model = Model(problem)
        model.resize(*generous_sizes(model))
        self._matrices = Matrices(problem.layout, model.space)
        self._system = UnsymmetricSystem(model, self._matrices)
        self._identity, e = Scaling.at_identity(model.space), identity(problem.layout)
        self._now = Triple(e, np.zeros(model.A.rows), e)
        self.point = Point.central(model, self._identity)
        self.fraction = nan

    def step(self) -> bool:
        """Take one predictor-corrector step; return whether that was possible."""
        matrices, (x, _, z), scaling = self._matrices, self._now, self.point.scaling
        values = [scaling.v[shape.values] for shape in matrices.shapes]
        pairs = list(
            map(Pair, matrices.split(x), matrices.split(z), matrices.factors(scaling), values)
        )
        linearised = list(map(self._variant.linearise, pairs))
        E, H = [own.E for own in linearised], [own.H for own in linearised]
        self._system.factor(H)

        # Every direction has E(I) = Z⁻¹ and E(XZ) = X.
        minus_x = matrices.join(-pair.X for pair in pairs)
        predictor = self._direction(H, minus_x)
        primal, dual = (min(1.0, self._gamma * reach) for reach in self._reaches(predictor))
        gap, predicted = dot(x, z), dot(x + primal * predictor.x, z + dual * predictor.z)
        sigma = min(abs(predicted / gap), 1.0) ** self._omega if gap > 0 else 1.0

        centring = matrices.join(pair.inverse_of_Z() for pair in pairs)
        centring *= sigma * gap / (self._layout.order or 1)
        second_order = map(product, matrices.split(predictor.x), matrices.split(predictor.z))
        corrector = self._direction(H, centring + minus_x - self._apply(E, list(second_order)))
        reaches = self._reaches(corrector)
        for cut in RETREATS if min(reaches) > 0 else ():
            primal, dual = (cut * min(1.0, self._gamma * reach) for reach in reaches)
            if self._move(corrector, primal, dual):
                self.fraction = max(primal / reaches[0], dual / reaches[1])
                return True
        return False

    def _apply(self, maps: list[Sandwich], stacks: list[Stack]) -> Vector:
        images = [own(stack) for own, stack in zip(maps, stacks, strict=True)]
        if self._variant.is_hermitian:
            images = [(image + adjoint(image)) / 2 for image in images]
        return self._matrices.join(images)

    def _direction(self, H: list[Sandwich], target: Vector) -> Triple:
        """Return the direction that removes both residuals and has ΔX + H(ΔZ) = target."""
        (x, y, z), A, split = self._now, self._system.A, self._matrices.split
        free, shortfall = self._layout.free, self._model.b - A.apply(x)
        dy, dz = np.zeros(len(y)), self._system.c - A.adjoint(y) - z
        dx = target - self._apply(H, split(dz))
        for _ in range(self._solves):
            change, dx_free = self._system.solve(shortfall - A.apply(dx), dz[:free])
            image = A.adjoint(change)
            dy, dz, dx = dy + change, dz - image, dx + self._apply(H, split(image))
            dx[:free] += dx_free
        dz[:free] = 0
        return Triple(dx, dy, dz)

    def _scaled(self, full: Vector) -> Vector:
        """Return the scaled vector at the identity."""
        return np.asarray(self._matrices.to_scaled @ full)

    def _reaches(self, d: Triple) -> list[float]:
        """Return the longest primal and dual steps that keep the Hermitian parts in the cone."""
        return [
            self._identity.max_step(self._scaled(base), self._scaled(slope), UNLIMITED)
            for base, slope in ((self._now.x, d.x), (self._now.z, d.z))
        ]

    def _move(self, d: Triple, primal: float, dual: float) -> bool:
        matrices, (x, y, z) = self._matrices, self._now
        x, y, z = x + primal * d.x, y + dual * d.y, z + dual * d.z
        mu = dot(x, z) / self._layout.order if self._layout.order else 1.0
        scaling = self._identity.moved(self._scaled(x), self._scaled(z))
        if scaling is None or not mu > 0:
            return False
        free, infeasibility = x[: self._layout.free], (1 - dual) * self.point.infeasibility
        self.point = Point(self._model, scaling, free, y, 1.0, mu, infeasibility)
        # An XZ step from Xᴴ is a ZX step from X.
        x = matrices.join(map(adjoint, matrices.split(x)))
        x[: len(free)] = free
        self._now = Triple(x, y, z)
        return True


def iterate(variant: Variant, problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of Algorithm 4.1."""
    stepper = Stepper(problem, settings, variant)
    estimator, patience = Estimator(stepper.point), Patience(PATIENCE)
    for iteration in count():
        yield (current := report(estimator, stepper.point, nan, stepper.fraction))
        # A certificate can creep on for hundreds of iterations; the embedding finds it sooner.
        solutions = [own for own in current.candidates if own.claim is Claim.OPTIMAL]
        if patience.is_exhausted(solutions, iteration) or not stepper.step():
            break
    return Ending(may_hide_infeasibility=not patience.is_solved)


def _check(problem: Problem) -> None:
    if problem.layout.vector_size > problem.layout.linear:
        what = "other cones" if problem.layout.others else "quadratic cones (K.q or K.r)"
        raise ValueError(
            f"the methods 'xzzx', 'aho', 'hkm', 'dual-hkm' and 'nt' take no {what}, "
            "only K.f, K.l and K.s; method 'sedumi' does"
        )


def _method(variant: Variant) -> Method:
    title = f"Mehrotra's predictor-corrector method, {variant.title} direction"
    parameters = {
        "gamma": Parameter(GAMMA, "in (0, 1)", lambda gamma: 0 < gamma < 1),
        "omega": Parameter(variant.omega, "positive", lambda omega: omega > 0),
        "refine": Parameter(0, "a whole number from 0 to 10", lambda steps: steps in range(11)),
    }
    return Method(partial(iterate, variant), lambda _: title, parameters, maxiter=200, check=_check)


XZZX = _method(Variant("XZ/ZX", _xz, is_hermitian=False))
AHO = _method(Variant("AHO", _aho, omega=2))
HKM = _method(Variant("HKM", _xz))
DUAL_HKM = _method(Variant("dual HKM", _dual_hkm))
NT = _method(Variant("NT", _nt))
