"""A problem and an answer in double-double."""

from dataclasses import dataclass
from functools import cached_property

from sedumipy.cones.extended.product import Product
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD


@dataclass(frozen=True, eq=False)
class ExtendedProblem:
    """A `Problem` with a linear objective, in free, nonnegative, Lorentz and real PSD cones."""

    A: SparseDD
    b: DD
    c: DD
    layout: Layout

    @cached_property
    def cone(self) -> Product:
        """The cone of the layout."""
        return Product(self.layout)

    @cached_property
    def rounded(self) -> Problem:
        """The problem with the nearest doubles."""
        b, c = self.b.high, self.c.high
        return Problem(self.A.rounded(), b, c, self.layout, Units.of(b, c))


def whole(claim: Claim, x: DD, y: DD) -> Answer:
    """Return the answer with these vectors."""
    return Answer(claim, x.high, y.high, (x.low, y.low))


def vectors(answer: Answer) -> tuple[DD, DD]:
    """Return the whole x and y of an answer."""
    x_low, y_low = answer.low or (0.0, 0.0)
    return DD(answer.x) + x_low, DD(answer.y) + y_low
