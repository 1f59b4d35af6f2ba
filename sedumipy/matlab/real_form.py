"""From the user's problem to the solver's real one, and from its answer back.

The real problem has the same residuals, eigenvalues and objectives as the user's, and it takes
its units from the user's own b and c. So its six error measures are the user's.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sedumipy.cones.coordinates import coordinates, writer
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Problem, Units
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import LOUD_NOISE, Indices, Mask, Sparse, Vector
from sedumipy.linalg.rows import compact, maxima_by, row_maxima
from sedumipy.matlab._symmetric import symmetric_rows, symmetrise
from sedumipy.matlab.alerts import warn
from sedumipy.matlab.arguments import Arguments
from sedumipy.matlab.data import Entries, Numbers
from sedumipy.matlab.embedding import ABSENT, Embedding

# Imaginary parts this far below the largest entry are taken for rounding errors.
_ROUNDING = 1e-14


class RealForm(NamedTuple):
    """A real problem, and the function that turns its x and y into the user's."""

    problem: Problem
    recover: Callable[[Vector, Vector], tuple[Numbers, Numbers]]


def real_form(arguments: Arguments) -> RealForm:
    """Return the real problem that stands for the user's."""
    cone, entries, Q = arguments.cone, arguments.entries, arguments.Q
    if (places := cone.places) is None:
        return _real_form(arguments)
    entries = entries._replace(rows=places[entries.rows])
    Q = Q and Q._replace(rows=places[Q.rows], columns=places[Q.columns])
    form = _real_form(replace(arguments, entries=entries, c=cone.arranged(arguments.c), Q=Q))

    def recover(x: Vector, y: Vector) -> tuple[Numbers, Numbers]:
        point, multipliers = form.recover(x, y)
        return cone.as_given(point), multipliers

    return RealForm(form.problem, recover)


def exact_form(arguments: Arguments) -> Problem:
    """Return a problem in symmetric cones with the user's own numbers, only rearranged.

    Its blocks are not made Hermitian, as that rounds. It warns of nothing.
    """
    cone, b = arguments.cone, arguments.b
    units = Units(1 + _largest(b), 1 + _largest(arguments.c))
    embedding = Embedding(cone, _is_complex(arguments))
    bound = _bound_rows(arguments)
    rows, columns, values, (m, _) = _with_imaginary_rows(arguments.entries.transposed(), bound)
    places, parts = np.concatenate(embedding.places(columns)), np.append(values.real, values.imag)
    kept = (places != ABSENT) & (parts != 0)
    entries = Entries(np.tile(rows, 2)[kept], places[kept], parts[kept], (m, embedding.layout.size))
    A = _symmetrised(entries, Layout(free=embedding.layout.size), 1)
    c = embedding.embed(arguments.c, symmetric=False)
    return Problem(A, np.append(b.real, b.imag[bound]), c, embedding.layout, units)


def exact_answer(arguments: Arguments, x: Numbers, y: Numbers) -> tuple[Vector, Vector]:
    """Return the user's x and y as vectors of the `exact_form`."""
    embedding = Embedding(arguments.cone, _is_complex(arguments))
    return embedding.embed(x), np.append(y.real, y.imag[_bound_rows(arguments)])


def _is_complex(arguments: Arguments) -> bool:
    cone = arguments.cone
    return bool(arguments.has_complex_data or cone.ycomplex or cone.xcomplex or cone.scomplex)


def _bound_rows(arguments: Arguments) -> Indices:
    """Return the constraints that bind the imaginary part too."""
    return np.union1d(np.flatnonzero(arguments.b.imag), np.array(arguments.cone.ycomplex, np.intp))


def _real_form(arguments: Arguments) -> RealForm:
    layout = arguments.cone.layout
    units = Units(1 + _largest(arguments.b), 1 + _largest(arguments.c))
    if _is_complex(arguments):
        return _embedded(arguments, units)
    constraints = arguments.entries.transposed()
    A, b, c = _symmetrised(constraints, layout, 1), arguments.b, arguments.c
    if layout.psd:
        A, b = _without_cancelled(A, b, constraints, layout)
        c = c.copy()
        symmetrise(c, layout.psd_starts, np.array(layout.psd, np.intp), 1)
    Q = arguments.Q and _convex(arguments.Q, layout)
    return RealForm(Problem(A, b, c, layout, units, Q), lambda x, y: (x, y))


def _embedded(arguments: Arguments, units: Units) -> RealForm:
    b, (n, m) = arguments.b, arguments.entries.shape
    by_rounding = (b.imag != 0) & ~_has_imaginary(b)
    by_rounding[list(arguments.cone.ycomplex)] = False
    if by_rounding.any():
        first = by_rounding.argmax()
        warn(
            f"b[{first}] has the imaginary part {b.imag[first]:.1e}, so its constraint binds the "
            "imaginary part too; if that is a rounding error, pass the real part"
        )
    bound = _bound_rows(arguments)
    embedding = Embedding(arguments.cone, is_complex=True)
    _warn_of_idle_data(arguments, embedding, bound)

    rows = _with_imaginary_rows(arguments.entries.transposed(), bound)
    A = _embed_rows(rows, arguments.cone.layout, embedding)
    A, real_b = _without_cancelled(A, np.append(b.real, b.imag[bound]), rows, embedding.layout)
    Q = arguments.Q and _convex(_embed_quadratic(arguments.Q, embedding), embedding.layout)
    problem = Problem(A, real_b, embedding.embed(arguments.c), embedding.layout, units, Q)

    def recover(x: Vector, y: Vector) -> tuple[Numbers, Numbers]:
        multipliers = y[:m].astype(np.complex128 if bound.size else np.float64)
        if bound.size:
            multipliers.imag[bound] = y[m:]
        return x if len(x) == n else embedding.recover(x), multipliers

    return RealForm(problem, recover)


def _without_cancelled(
    A: Sparse, b: Vector, given: Entries, layout: Layout
) -> tuple[Sparse, Vector]:
    """Clear the rows of which the Hermitian part has left only rounding, on both sides.

    The imaginary part of tr(HX) = β is one, if H and β were computed.
    """
    left = row_maxima(A, np.abs(A.data), empty=0.0)
    is_cancelled = (left <= LOUD_NOISE * _largest(given.values)) & (
        np.abs(b) <= LOUD_NOISE * largest(b)
    )
    if not is_cancelled.any():
        return A, b
    before = maxima_by(given.rows, np.abs(given.values), len(b))
    is_cancelled &= left < LOUD_NOISE * before
    # A cone that is as tiny in all the other rows is in small units, and its entries are data.
    starts = [np.arange(layout.free), *(own.start + cone.starts[:-1] for cone, own in layout.parts)]
    cones = np.concatenate(starts).searchsorted(A.indices, "right")
    rows = np.arange(len(b)).repeat(np.diff(A.indptr))
    shares = np.abs(A.data) / before[rows] * ~is_cancelled[rows]
    share = maxima_by(cones, shares, cones.max(initial=0) + 1)[cones]
    is_cancelled[rows[(share > 0) & (share <= LOUD_NOISE)]] = False
    A.data[is_cancelled[rows]] = 0
    A.eliminate_zeros()
    return A, b * ~is_cancelled


def _with_imaginary_rows(constraints: Entries, bound: Indices) -> Entries:
    """Append the row i·a for each row a that is listed, because Im aᴴx = Re (i·a)ᴴx."""
    rows, columns, values, (m, n) = constraints
    new_row = np.full(m, ABSENT)
    new_row[bound] = np.arange(m, m + len(bound))
    again = new_row[rows] != ABSENT
    return Entries(
        np.concatenate((rows, new_row[rows[again]])),
        np.concatenate((columns, columns[again])),
        np.concatenate((values, 1j * values[again])),
        (m + len(bound), n),
    )


def _embed_rows(constraints: Entries, user: Layout, embedding: Embedding) -> Sparse:
    """Embed each row, with the Hermitian part of each block."""
    values = constraints.values
    real = _symmetrised(constraints._replace(values=values.real.copy()), user, 1).tocoo()
    imaginary = _symmetrised(constraints._replace(values=values.imag.copy()), user, -1).tocoo()
    real_places, _ = embedding.places(real.col.astype(np.intp))
    _, imaginary_places = embedding.places(imaginary.col.astype(np.intp))
    present = imaginary_places != ABSENT
    embedded = Entries(
        np.concatenate((real.row, imaginary.row[present]), dtype=np.intp),
        np.concatenate((real_places, imaginary_places[present])),
        np.concatenate((real.data, imaginary.data[present])),
        (constraints.shape[0], embedding.layout.size),
    )
    return _symmetrised(embedded, Layout(free=embedding.layout.size), 1)


def _embed_quadratic(Q: Entries, embedding: Embedding) -> Entries:
    """xᴴQx is the sum of the forms of the real and of the imaginary part."""
    rows, columns = (np.concatenate(embedding.places(side)) for side in Q[:2])
    present, size = (rows != ABSENT) & (columns != ABSENT), embedding.layout.size
    return Entries(rows[present], columns[present], np.tile(Q.values, 2)[present], (size, size))


def _convex(given: Entries, layout: Layout) -> Sparse | None:
    """Return the symmetric part of Q, as `Problem` has it."""
    from sedumipy.linalg.sparse.convexity import without_noise  # Only a QP pays for the import.

    rows, columns, values, _ = given
    if not values.any():
        return None
    if not values.all():
        rows, columns, values = rows[values != 0], columns[values != 0], values[values != 0]
    last = max(rows.max(), columns.max())
    n = layout.linear if last < layout.linear else layout.size
    halves = Entries(
        np.append(rows, columns), np.append(columns, rows), np.tile(values / 2, 2), (n, n)
    )
    Q = _symmetrised(halves, Layout(free=n), 1)
    if last >= layout.vector_size:
        reader = coordinates(layout)[1]
        hermitian_part = writer(reader).T @ reader
        Q = Sparse(hermitian_part @ Q @ hermitian_part)
        Q.eliminate_zeros()
        Q.sort_indices()
    if (convex := without_noise(Q)) is None:
        raise ValueError(
            "Q must be positive semidefinite, but its symmetric part has a negative eigenvalue "
            "beyond rounding, so the problem is not convex"
        )
    return convex if convex.nnz else None


def _symmetrised(constraints: Entries, layout: Layout, sign: int) -> Sparse:
    """Return real rows in canonical form, with each block X replaced by (X + sign·Xᵀ)/2."""
    rows, columns, values, shape = constraints
    orders = np.array(layout.psd, np.intp)
    data = symmetric_rows(rows, columns, values, shape[0], layout.psd_starts, orders, sign)
    return compact(*data, shape)


def _warn_of_idle_data(arguments: Arguments, embedding: Embedding, bound: Indices) -> None:
    """Warn of imaginary data that meets a real entry of x in c or in a real constraint."""
    is_real = embedding.real_entries()
    entries, constraints, values, _ = arguments.entries
    idle = {
        "At": entries[_has_imaginary(values) & is_real[entries] & ~np.isin(constraints, bound)],
        "c": np.flatnonzero(_has_imaginary(arguments.c) & is_real),
    }
    for name, places in idle.items():
        if places.size:
            first = np.isin(arguments.cone.as_given(np.arange(len(is_real))), places).argmax()
            warn(
                f"imaginary data in {name} has no effect where x is real, first at "
                f"x[{first}]; K.xcomplex and K.scomplex list what is complex, from 1"
            )


def _has_imaginary(values: Numbers) -> Mask:
    imaginary: Vector = np.abs(values.imag)
    return imaginary > _ROUNDING * _largest(values)


def _largest(values: Numbers) -> float:
    return largest(np.abs(values) if values.dtype.kind == "c" else np.ascontiguousarray(values))
