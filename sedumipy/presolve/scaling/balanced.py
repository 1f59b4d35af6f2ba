"""A problem in its own units: first those of its data, and then those of an iterate."""

from dataclasses import dataclass, replace

from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import NOISE
from sedumipy.presolve.base import Reduced
from sedumipy.presolve.quadratic import confine
from sedumipy.presolve.scaling.caps import within_bounds
from sedumipy.presolve.scaling.from_data import units_from_data
from sedumipy.presolve.scaling.from_iterate import units_from_iterate
from sedumipy.presolve.scaling.noise import denoised
from sedumipy.presolve.scaling.sides import Sides, axes_in_data, axes_in_iterate
from sedumipy.presolve.scaling.tails import has_small_constants, has_tails, units_of_ridges
from sedumipy.presolve.scaling.tilts import tilt, tilt_to_data
from sedumipy.presolve.scaling.units import Rescaling

# Units whose factors are within this of one another are no better than those they would replace.
LEAST_SPREAD = 2.0**8
# With curved cones, a modeller's own units make a better start than the data's, unless they differ
# by more than this.
MODERATE = 2.0**16


@dataclass(frozen=True, eq=False, kw_only=True)
class Balanced(Reduced):
    """A problem in its data's units, in which answers are judged.

    Parameters
    ----------
    rescaling
        What takes the problem `given` to those units.
    sides
        What has turned Lorentz cones before that.
    ignored
        The number of rows and columns that were taken for rounding errors.
    ridges
        What takes a kernel, as `given`, to better units for a start.
    """

    rescaling: Rescaling
    given: Problem
    sides: Sides | None
    ignored: int = 0
    ridges: Rescaling | None = None

    def forward(self, answer: Answer) -> Answer:
        """Bring a user's answer into these units, for symmetric cones and no Q."""
        turned = self.sides.forward(answer) if self.sides else answer
        return self.rescaling.inverse().to(self.given).restore(turned)

    def form(self, keep_units: bool) -> Reduced:
        """Return the form of it to solve: itself, in the units as given, or in a kernel's."""
        form, change = Reduced(self.problem), self.rescaling
        if not (keep_units or self.problem.layout.is_polyhedral):
            sizes = change.primal, 1 / change.primal, change.dual, 1 / change.dual
            keep_units = max(change.spread, *sizes) <= MODERATE
        if keep_units:
            return form.then(change.inverse().to(self.given))
        if self.ridges:
            return form.then(change.inverse().to(self.given)).then(self.ridges.apply(self.given))
        return form


def balance(problem: Problem, may_ignore: bool = True) -> Balanced:
    """Return a problem in the units that its data defines; see also `denoised`."""
    problem, ignored = denoised(problem, may_ignore)
    turned = Reduced(problem)
    if copies := confine(turned.problem):
        turned = turned.then(copies)
    sides = (
        Sides(turned.problem.layout, axes) if len(axes := axes_in_data(turned.problem)) else None
    )
    if sides:
        turned = turned.then(sides.expose(turned.problem))
    if level := tilt_to_data(turned.problem):
        turned = turned.then(level)
    rescaling = units_from_data(turned.problem)
    step = rescaling.apply(turned.problem)
    if capped := within_bounds(turned.problem, rescaling, step.problem):
        rescaling, step = capped, capped.apply(turned.problem)
    is_tilted = rescaling.spread >= LEAST_SPREAD and has_tails(step.problem.A)
    ridges = units_of_ridges(turned.problem) if is_tilted else None
    if ridges and has_small_constants(step.problem, NOISE):
        # The tilt has made real constants look like rounding, which is worse than to hide a tail.
        rescaling, step, ridges = ridges, ridges.apply(turned.problem), None
    return Balanced(
        step.problem,
        (*turned.reductions, step),
        rescaling=rescaling,
        given=turned.problem,
        sides=sides,
        ignored=ignored,
        ridges=ridges,
    )


def balanced_by(rescaling: Rescaling, problem: Problem) -> Balanced:
    """Return a problem in units that are known, such as those of one that it is a variant of."""
    step = rescaling.apply(problem)
    return Balanced(step.problem, (step,), rescaling=rescaling, given=problem, sides=None)


def rebalance(balanced: Reduced, guide: Answer) -> Reduced | None:
    """Go on to the units of an inaccurate solution, if those differ much from the present ones."""
    if len(axes := axes_in_iterate(balanced.problem, guide)):
        sides = Sides(balanced.problem.layout, axes)
        balanced, guide = balanced.then(sides.expose(balanced.problem)), sides.forward(guide)
    if level := tilt(balanced.problem, guide):
        balanced, guide = balanced.then(level[0]), level[1]
    change = units_from_iterate(balanced.problem, guide)
    if change is None or (change.spread < LEAST_SPREAD and not level):
        return None
    step = change.apply(balanced.problem)
    units = replace(step.problem.units, is_balanced=True)
    return balanced.then(replace(step, problem=replace(step.problem, units=units)))
