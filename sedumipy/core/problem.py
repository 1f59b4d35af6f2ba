"""The one internal form of a problem, and the answers to it."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Sparse, Vector


@dataclass(frozen=True)
class Units:
    """What errors are relative to: the sizes of the data as the user gave it.

    A reduced problem keeps its parent's units, so that a method can estimate the user's error.

    Parameters
    ----------
    primal, dual
        1 + ‖b‖∞ and 1 + ‖c‖∞.
    offset
        The constant that turns this problem's objective into the user's, up to sign.
    is_balanced
        Whether the variables are known to be of one size, so that a method must not rescale them.
    """

    primal: float
    dual: float
    offset: float = 0.0
    is_balanced: bool = False

    @classmethod
    def of(cls, b: Vector, c: Vector) -> "Units":
        """Return the units of a problem with this b and c."""
        return cls(1 + float(np.abs(b).max(initial=0)), 1 + float(np.abs(c).max(initial=0)))


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cᵀx subject to Ax = b, x ∈ K; the dual maximises bᵀy with c − Aᵀy ∈ K*.

    The data is real and finite, and is never modified. A is in canonical form: sorted indices,
    no duplicates and no stored zeros. In c and in each row of A, every block is Hermitian, with
    both triangles stored. Either dimension may be zero.

    With a Q, the primal objective gains ½xᵀQx, the dual one loses it, and z = c + Qx − Aᵀy. Q is
    symmetric, positive semidefinite, canonical and not zero. It acts on as many leading entries
    of x as its order: at first any, and from `balance` on the free and nonnegative ones.
    """

    A: Sparse
    b: Vector
    c: Vector
    layout: Layout
    units: Units
    Q: Sparse | None = None

    def Qx(self, x: Vector) -> Vector:
        """Return Qx, at the length of x."""
        product = np.zeros(len(x))
        if self.Q is not None:
            product[: self.Q.shape[0]] = np.asarray(self.Q @ x[: self.Q.shape[0]])
        return product

    def objective(self, x: Vector) -> float:
        """Return cᵀx + ½xᵀQx."""
        return dot(self.c + self.Qx(x) / 2, x)


class Claim(Enum):
    """What an `Answer` is meant to show."""

    OPTIMAL = "optimal"
    """x and y are optimal."""
    PRIMAL_INFEASIBLE = "primal-infeasible"
    """bᵀy > 0 and −Aᵀy ∈ K*; x is zero."""
    DUAL_INFEASIBLE = "dual-infeasible"
    """cᵀx < 0, Ax = 0, Qx = 0 and x ∈ K; y is zero."""


@dataclass(frozen=True, eq=False)
class Answer:
    """A solution or a certificate, not yet checked. The blocks of x are Hermitian.

    Parameters
    ----------
    low
        In double-double, the low words of x and of y.
    """

    claim: Claim
    x: Vector
    y: Vector
    low: tuple[Vector, Vector] | None = None
