"""The form in which a modelling tool hands over a problem, and what is done to it first."""

from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.linalg.arrays import Indices, Mask, Matrix, Sparse, Vector
from sedumipy.presolve.scaling.sides import Sides, axes_in_data


class ModelError(ValueError):
    """A model's data are not those of a convex problem."""


class Model(NamedTuple):
    """Minimise ½vᵀPv + qᵀv + constant with h − Gv in cones, which are as in K."""

    q: Vector
    G: Sparse
    h: Vector
    zero: int
    nonneg: int
    lorentz: list[int]
    rotated: list[int]
    psd: list[int]
    exp: int = 0
    pow: tuple[Any, ...] = ()
    P: Sparse | None = None
    constant: float = 0.0

    @property
    def linear(self) -> int:
        """The number of equations and inequalities."""
        return self.zero + self.nonneg

    @property
    def psd_starts(self) -> list[int]:
        """The first row of each block, and then the row after the last."""
        first = self.linear + sum(self.lorentz + self.rotated)
        return list(accumulate((n * n for n in self.psd), initial=first))

    def blocks(self, v: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """Yield a square view of each block's part of a vector over the rows."""
        for n, start in zip(self.psd, self.psd_starts, strict=False):
            yield v[start : start + n * n].reshape(n, n)

    def sample_blocks(self) -> Iterator[Matrix]:
        """Yield the blocks of h − Gv at an arbitrary v, which have only the structure of all."""
        v = np.random.default_rng(0).uniform(1, 2, len(self.q))
        return self.blocks(self.h - self.G @ v)


def with_rotated_cones(model: Model) -> tuple[Model, Callable[[Vector], Vector]]:
    """Return the model with its `Sides` exposed, and the way back for its multipliers.

    Presolve does that in the dual form. It could not once each row has a slack.
    """
    if not model.lorentz:
        return model, lambda z: z
    layout = Layout(model.zero, model.nonneg, tuple(model.lorentz), tuple(model.rotated))
    dual = Problem(Sparse(model.G.T.tocsr()), -model.q, model.h, layout, Units(1.0, 1.0))
    if not len(axes := axes_in_data(dual)):
        return model, lambda z: z
    step = Sides(layout, axes).expose(dual)
    A, c, turned = step.problem.A, step.problem.c, step.problem.layout
    model = model._replace(
        G=Sparse(A.T), h=c, lorentz=list(turned.lorentz), rotated=list(turned.rotated)
    )
    return model, lambda z: step.restore(Answer(Claim.OPTIMAL, z, np.zeros(0))).x


def without_idle_rows(model: Model, is_idle: Mask) -> tuple[Model, Indices]:
    """Return the rows that count, and the source of each, or −1 for one that nothing meets.

    Those with no limit are idle too, besides the linear rows that are marked.
    """
    h, zero, linear = model.h, model.zero, model.linear
    if not np.isfinite(h[linear:]).all():
        raise ModelError("a constraint other than an equation or an inequality has infinite data")
    rows, is_idle = np.arange(len(h)), is_idle.copy()
    rows[:linear][np.isinf(h[:linear])] = -1
    is_idle[zero:] |= np.isposinf(h[zero:linear])
    rows, zero = np.delete(rows, np.flatnonzero(is_idle)), zero - int(is_idle[:zero].sum())
    if np.array_equal(rows, np.arange(len(h))):
        return model, rows
    G = vstack([model.G, csr_array((1, len(model.q)))], format="csr")[rows]
    nonneg = len(rows) - zero - (len(h) - linear)
    return model._replace(G=G, h=np.append(h, -1)[rows], zero=zero, nonneg=nonneg), rows


def embeds_hermitian(M: Matrix) -> bool:
    """Whether a block is [[R, −I], [I, R]] with I ≠ 0, as the tools write a Hermitian R + iI."""
    half = len(M) // 2
    lower = M[half:, :half]
    is_skew = bool(lower.any()) and np.array_equal(lower, -M[:half, half:])
    return is_skew and np.array_equal(M[:half, :half], M[half:, half:])
