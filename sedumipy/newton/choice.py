"""Which factorisation a problem gets, by the model of their costs."""

from contextlib import suppress

import numpy as np

from sedumipy.linalg.arrays import distinct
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


def factorisation(model: Model, curvature: Curvature | None = None) -> Factorisation:
    """Return the cheapest that the problem allows."""
    if curvature is not None and not curvature.is_coupled.any():
        curvature = None
    gram = Gram(model, curvature.is_coupled if curvature else None)
    kept = structure.worth_keeping(gram.counts[: gram.layout.linear], gram.rows, gram.clique)
    kept = distinct(kept, gram.long) if len(kept) else kept
    if curvature is not None:
        return QuasiDefinite(gram, kept if len(kept) else gram.long, curvature)
    if len(kept) <= len(gram.long):
        return NormalEquations(gram)
    others = np.delete(gram.counts, gram.long)
    with suppress(MemoryError):
        wider = QuasiDefinite(gram, kept)
        # The normal matrix may be too large to be worth even a look.
        if GAIN * _time(wider) > structure.least_nanoseconds(others):
            with suppress(MemoryError):
                normal = NormalEquations(gram)
                return wider if GAIN * _time(wider) < _time(normal) else normal
        return wider
    return NormalEquations(gram)


def at_centre(model: Model, usual: Factorisation) -> Factorisation:
    """Return one for a scaling whose blocks are the identity: AAᵀ is often far sparser."""
    if isinstance(usual, QuasiDefinite) or not any(frame.blocks for frame in model.space.frames):
        return usual
    products = np.square(np.bincount(model.A.indices), dtype=float).sum() + model.A.rows
    if costs.ANALYSIS_OVERHEAD + costs.ANALYSIS_PRODUCT * products > usual.factor_time:
        return usual
    with suppress(MemoryError):
        return min(usual, NormalEquations(Gram(model, at_centre=True)), key=_time)
    return usual


def _time(each: Factorisation) -> float:
    return each.factor_time + structure.SOLVES * each.solve_time
