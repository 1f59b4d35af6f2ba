"""Which factorisation a problem gets, by the model of their costs."""

from contextlib import suppress
from math import inf

import numpy as np

from sedumipy.linalg.arrays import Indices, distinct
from sedumipy.newton import structure
from sedumipy.newton.curvature import Curvature
from sedumipy.newton.gram import Gram
from sedumipy.newton.model import Model
from sedumipy.newton.normal import NormalEquations
from sedumipy.newton.quasidefinite import QuasiDefinite
from sedumipy.runtime import costs

Factorisation = NormalEquations | QuasiDefinite

# The quasi-definite system loses more to rounding, so it must promise this factor.
GAIN = 1.5
# So many long columns are cheap as an update of low rank.
FEW_LONG = 12
# A column of so many entries fills no more than it would take to keep.
SHORT = 3
# An iteration of this many nanoseconds for each entry of A does not feel one more ordering.
WORTH_ANOTHER_LOOK = 200


def factorisation(model: Model, curvature: Curvature | None = None) -> Factorisation:
    """Return the cheapest that the problem allows."""
    is_coupled = curvature is not None and curvature.is_coupled.any()
    gram = Gram(model, curvature.is_coupled if curvature and is_coupled else None)
    chosen: Factorisation | None
    try:
        first = _by_long_columns(model, gram, curvature)
    except MemoryError:
        if not (chosen := _with_short_columns(model, gram, curvature, inf)):
            raise
    else:
        chosen = _with_short_columns(model, gram, curvature, _time(first)) or first
    chosen.improve()
    return chosen


def _with_short_columns(
    model: Model, gram: Gram, curvature: Curvature | None, rival: float
) -> QuasiDefinite | None:
    """Return the system that keeps all but the shortest columns, if it clearly beats a dear rival.

    Even a short column can join rows that the ordering had better keep apart.
    """
    fixed = gram.nanoseconds + costs.FLOP * gram.clique**3 / 3
    if rival / GAIN - fixed < WORTH_ANOTHER_LOOK * (len(gram.transpose.data) + gram.rows):
        return None
    kept = np.flatnonzero(gram.counts[: len(gram.signs)] > max(SHORT, gram.clique))
    with suppress(MemoryError):
        if len(kept) and GAIN * _time(wider := _keeping(kept, model, gram, curvature)) < rival:
            return wider
    return None


def _by_long_columns(model: Model, gram: Gram, curvature: Curvature | None) -> Factorisation:
    """Return the normal equations, or the system that keeps the long columns and those of Q."""
    is_coupled = curvature is not None and curvature.is_coupled.any()
    others = gram.counts.copy()
    others[gram.long] = 0
    kept = structure.worth_keeping(others[: len(gram.signs)], gram.rows, gram.clique)
    # Without Q, the dual form has had its chance at many long columns.
    has_many = curvature is not None and len(gram.long) > FEW_LONG
    if len(kept) or is_coupled or has_many:
        kept = distinct(kept, gram.long)
    if is_coupled:
        return _keeping(kept, model, gram, curvature)
    if not len(kept):
        return NormalEquations(gram)
    with suppress(MemoryError):
        wider = _keeping(kept, model, gram, curvature)
        # The normal matrix may be too large to be worth even a look.
        if GAIN * _time(wider) > structure.least_nanoseconds(gram.transpose, others):
            with suppress(MemoryError):
                normal = NormalEquations(gram)
                return wider if GAIN * _time(wider) < _time(normal) else normal
        return wider
    return NormalEquations(gram)


def _keeping(kept: Indices, model: Model, gram: Gram, curvature: Curvature | None) -> QuasiDefinite:
    """Return the system with these columns, of which it solves directly for the linear ones."""
    curvature = curvature or Curvature(model)
    direct, is_linear = curvature.is_coupled.copy(), kept < gram.layout.linear
    direct[kept[is_linear]] = True
    gram = Gram(model, direct) if is_linear.any() else gram
    return QuasiDefinite(gram, kept[~is_linear], np.flatnonzero(direct), curvature)


def at_centre(model: Model, usual: Factorisation) -> Factorisation:
    """Return one for a scaling whose blocks are the identity: AAᵀ is often far sparser."""
    if isinstance(usual, QuasiDefinite) or not any(frame.blocks for frame in model.space.frames):
        return usual
    products = np.square(model.A.column_counts(), dtype=float).sum() + model.A.rows
    if costs.ANALYSIS_OVERHEAD + costs.ANALYSIS_PRODUCT * products > usual.factor_time:
        return usual
    with suppress(MemoryError):
        return min(usual, NormalEquations(Gram(model, at_centre=True)), key=_time)
    return usual


def _time(each: Factorisation) -> float:
    return each.factor_time + structure.SOLVES * each.solve_time
