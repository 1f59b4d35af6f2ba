"""Keeping the pivots of a nearly singular matrix away from its rounding errors."""

import numpy as np

from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.dense.factor import Factor

# The diagonal is raised by about the rounding error of a factorisation, which keeps that from
# breaking down on a singular matrix; refinement undoes the rest.
FIRST_SHIFT = 1e-15
# A pivot that falls below this share of the shift all the same is noise. It is replaced by a share
# of its diagonal that is large enough to keep the noise in its column from growing.
PIVOT_FLOOR = 0.3
PIVOT_REPLACEMENT = 1e-8
# Up to a limit, it is better to start again with a larger shift, and to keep that: cancellation in
# forming the blocks' part can leave far more error than the factorisation adds. It grows by
# this factor, or by as much as it has so far, since each try costs a factorisation.
SHIFT_GROWTH = 10
LARGEST_SHIFT = 1e-7

# Stands in for the diagonal of a row that is empty but for long columns, or altogether.
EMPTY_DIAGONAL = 1e-60


class Shift:
    """The share by which the diagonals of one run's matrices are raised."""

    def __init__(self) -> None:
        self._share = FIRST_SHIFT

    def settles(
        self,
        factor: Factor,
        places: Indices,
        diagonal: Vector,
        sizes: Vector,
        least: Vector | None = None,
    ) -> bool:
        """Factor with a shifted diagonal. Return false if that must be done again, with more.

        Parameters
        ----------
        places, diagonal
            Where the diagonal is among the factor's values, and its entries, with their signs.
        sizes
            What rounding is relative to, in each pivot.
        least
            What pivots are raised to for the sake of later ones. That is no sign of noise.
        """
        shifts = self._share * sizes
        factor.values[places] = diagonal + np.copysign(shifts, diagonal)
        floors, replacements = PIVOT_FLOOR * shifts, PIVOT_REPLACEMENT * sizes
        if least is None:
            has_noise = factor.factor(floors, replacements) > 0
        else:
            is_raised = least > floors
            factor.factor(np.maximum(floors, least), np.where(is_raised, least, replacements))
            has_noise = not is_raised[factor.replaced].all()
        if not has_noise or self._share >= LARGEST_SHIFT:
            return True
        self._share = min(self._share * max(SHIFT_GROWTH, self._share / FIRST_SHIFT), LARGEST_SHIFT)
        return False
