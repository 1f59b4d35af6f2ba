"""Rounding errors that units of their own would turn into data.

Balancing makes a constraint like any other of 10⁻¹⁷x = 0, and 0 = 1 of 0 = 10⁻¹⁷.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import LOUD_NOISE, NOISE, Indices, Mask, Sparse, Vector
from sedumipy.linalg.rows import maxima_by, row_maxima
from sedumipy.presolve.certificates import without_noise

# Rounding stands apart only if no entry lies between it and this share of the largest.
LEAST_DATA = 2.0**-30
# What is far below the rounding of the data has not come from that.
LEAST_NOISE = 2.0**-62
# Nor has a coefficient above this, whatever stands beside it, or one above the spacing of doubles
# that has so few decimal digits.
LARGEST_NOISE, WRITTEN_DIGITS = 2.0**-10, 6


class Denoised(NamedTuple):
    """A problem, and how many of its rows and columns were taken for rounding."""

    problem: Problem
    ignored: int = 0


def denoised(problem: Problem, may_ignore: bool) -> Denoised:
    """Put zeros for the rounding errors that stand by themselves, and if it may, for whole lines.

    That a line is such errors is only likely, so the user has to be told.
    """
    problem, ignored = _without_noisy_lines(problem) if may_ignore else Denoised(problem)
    return Denoised(_without_lone_noise(problem), ignored)


def look_like_rounding(sizes: Vector, beside: Vector | float) -> Mask:
    """Mark the sizes that rounding could leave of others, and that nobody would write.

    They would write 1 in a bound, or 2.2·10⁻¹⁵ farads.
    """
    is_tiny = (LEAST_NOISE * beside < sizes) & (sizes <= LOUD_NOISE * beside)
    own = sizes[is_tiny]
    with np.errstate(all="ignore"):
        digits = own * 10 ** (WRITTEN_DIGITS - np.ceil(np.log10(own)))
        is_short = np.abs(digits - np.rint(digits)) <= NOISE * digits
    is_tiny[is_tiny] = (own <= LARGEST_NOISE) & ~(is_short & (own > np.finfo(float).eps))
    return is_tiny


def _without_noisy_lines(problem: Problem) -> Denoised:
    """Clear the rows of [A b], and the scalar columns of [A; c], that are nothing but rounding.

    One by itself cannot be told from a line in small units. So the other lines must show that A
    was computed with such errors.
    """
    A, sizes = problem.A, np.abs(problem.A.data)
    top = largest(sizes)
    if not sizes.min(initial=np.inf) <= NOISE * top:
        return Denoised(problem)
    if ((LOUD_NOISE * top < sizes) & (sizes < LEAST_DATA * top)).any():
        return Denoised(problem)
    rows, columns = np.arange(A.shape[0]).repeat(np.diff(A.indptr)), A.indices.astype(np.intp)
    in_row, in_column = row_maxima(A, sizes, empty=0.0), maxima_by(columns, sizes, A.shape[1])
    is_row, is_column = _are_tiny(in_row, top, problem.b), _are_tiny(in_column, top, problem.c)
    is_column[problem.layout.linear :] = False
    if problem.Q is not None:
        is_column[problem.Q.indices] = False
    if not (is_row.any() or is_column.any()):
        return Denoised(problem)
    is_row &= _are_dwarfed(rows, sizes, in_column[columns], len(in_row))
    is_column &= _are_dwarfed(columns, sizes, in_row[rows], len(in_column))
    beside = np.minimum(in_row[rows], in_column[columns])
    is_witness = (LEAST_NOISE * top < sizes) & (sizes <= NOISE * beside)
    if not (is_witness & _are_tied(problem, rows, sizes >= LEAST_DATA * top)).any():
        return Denoised(problem)
    A = A.copy()
    A.data[is_row[rows] | is_column[columns]] = 0
    A.eliminate_zeros()
    cleared = replace(problem, A=A, b=problem.b * ~is_row, c=problem.c * ~is_column)
    return Denoised(cleared, int(is_row.sum() + is_column.sum()))


def _are_tied(problem: Problem, rows: Indices, is_data: Mask) -> Mask:
    """Mark the entries whose row and variable are joined through others, which set their units.

    Such an entry cannot be tiny by a choice of units, as the 10⁻¹⁵ of C = 10⁻¹⁵w is.
    """
    from scipy.sparse.csgraph import connected_components  # Seldom needed, and slow to import.

    groups, m = problem.layout.groups, len(problem.b)
    ends = m + np.array(groups.of(problem.A.indices))
    edges = np.tile(rows[is_data], 2), ends[:, is_data].ravel()
    graph = Sparse((np.ones(len(edges[0])), edges), shape=(m + groups.count,) * 2)
    parts = connected_components(graph, directed=False)[1]
    return np.asarray((parts[ends] == parts[rows]).all(axis=0))


def _are_tiny(peaks: Vector, top: float, constants: Vector) -> Mask:
    """Mark the lines whose largest entry, and whose constant, are of the size of rounding."""
    return look_like_rounding(peaks, top) & (np.abs(constants) <= LOUD_NOISE * largest(constants))


def _are_dwarfed(lines: Indices, sizes: Vector, across: Vector, count: int) -> Mask:
    """Mark the lines that are noise beside those across them, given their largest entries."""
    top = largest(sizes)
    is_data = across > LOUD_NOISE * top
    shares = maxima_by(lines[is_data], sizes[is_data] / across[is_data], count)
    return (shares <= LOUD_NOISE) & (np.bincount(lines[sizes <= NOISE * top], minlength=count) > 0)


def _without_lone_noise(problem: Problem) -> Problem:
    """Remove the rounding of a zero from b and c where A has nothing beside it."""
    A, b, c, groups = problem.A, problem.b, problem.c, problem.layout.groups
    if (is_empty := A.indptr[1:] == A.indptr[:-1]).any():
        b = np.where(is_empty, without_noise(b, largest(b)), b)
    (costs,) = (c != 0).nonzero()
    if len(tiny := costs[without_noise(c[costs], largest(c[costs])) == 0]):
        used = A.indices if problem.Q is None else np.append(A.indices, problem.Q.indices)
        is_used, c = np.zeros(groups.count, bool), c.copy()
        for own in groups.of(used):
            is_used[own] = True
        left, right = groups.of(tiny)
        c[tiny[~(is_used[left] & is_used[right])]] = 0
    return replace(problem, b=b, c=c)
