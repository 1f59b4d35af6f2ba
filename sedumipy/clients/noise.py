"""The rows of a model that are nothing but rounding errors.

Tools make such rows: to say that a computed matrix is symmetric, or as the imaginary part of a
real equation. In units of its own, each would be a constraint on data that mean nothing. But a real
one counts however small its units are, so being tiny is not enough.
"""

from typing import NamedTuple

import numpy as np

from sedumipy.clients.form import Model, embeds_hermitian
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import LOUD_NOISE, NOISE, Mask, Sparse, Vector
from sedumipy.linalg.rows import maxima_by, row_maxima
from sedumipy.presolve.scaling.noise import look_like_rounding

# The difference of two numbers that agree to rounding has at most so many significant bits.
CANCELLED_BITS = 16
# The rounding in an imaginary part is at least this share of the real part.
LEAST_IMAGINARY = 2.0**-58


class Noise(NamedTuple):
    """Which linear rows are taken for rounding, and how many of those are in doubt."""

    rows: Mask
    doubtful: int = 0


def find_noise(model: Model) -> Noise:
    """Find the tiny rows that have cancelled, or are equations that a tool may have added.

    Only an equation with the few bits of a cancellation leaves no doubt.
    """
    G, h = Sparse(abs(model.G)), np.abs(np.nan_to_num(model.h, posinf=0, neginf=0))
    rows, columns = G[: model.linear], G.indices.astype(np.intp)
    largest_in = np.maximum(maxima_by(columns, G.data, len(model.q)), np.finfo(float).tiny)
    shares, peaks = rows.data / largest_in[rows.indices], row_maxima(rows, rows.data, empty=0.0)
    share = np.maximum(row_maxima(rows, shares, empty=1.0), np.finfo(float).tiny)
    is_tiny = look_like_rounding(peaks, peaks / share)
    is_tiny &= -row_maxima(rows, -shares, empty=0.0) <= NOISE
    is_tiny &= np.abs(model.h[: model.linear]) <= NOISE * largest(h)
    if not is_tiny.any():
        return Noise(is_tiny)
    is_equation, bits = np.arange(model.linear) < model.zero, _lesser_bits(rows.data)
    is_cancelled = row_maxima(rows, bits, empty=0.0) + _lesser_bits(h[: model.linear]) == 0
    is_tiny &= is_cancelled | (is_equation & (_are_imaginary(rows, h) | _has_rounded_block(model)))
    is_sure = is_equation & (row_maxima(rows, -bits, empty=0.0) == 0)
    return Noise(is_tiny, int(np.count_nonzero(is_tiny & ~is_sure)))


def _lesser_bits(values: Vector) -> Vector:
    """Return what each number has beyond its first `CANCELLED_BITS`."""
    return np.asarray(np.ldexp(np.frexp(values)[0], CANCELLED_BITS) % 1)


def _are_imaginary(rows: Sparse, h: Vector) -> Mask:
    """Mark the rows that may be the rounding of the row before, as an imaginary part follows it."""
    real, imaginary = rows[:-1], rows[1:]
    excess = Sparse(imaginary - LOUD_NOISE * real)
    is_within = row_maxima(excess, excess.data, empty=0.0) <= 0
    least = LEAST_IMAGINARY * row_maxima(real, real.data, empty=0.0)
    is_loud = row_maxima(imaginary, imaginary.data, empty=0.0) > least
    return np.append(False, is_within & is_loud & (h[1 : rows.shape[0]] == 0))


def _has_rounded_block(model: Model) -> bool:
    """Whether some block is symmetric only to rounding, or is Hermitian."""
    return any(
        embeds_hermitian(M) or 0 < np.abs(M - M.T).max() <= NOISE * np.abs(M).max()
        for M in model.sample_blocks()
    )
