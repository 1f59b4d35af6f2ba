"""Linear and quadratic programs with bounds and ranges: to SeDuMi's standard form, and back."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from sedumipy.conversion.errors import ProblemFileError, quote
from sedumipy.conversion.limits import Limits, enforce
from sedumipy.conversion.loaded import LoadedProblem, as_vector, cone_dict
from sedumipy.conversion.quadratic import Affine, is_convex, with_objective, with_squares
from sedumipy.linalg.arrays import Indices, Mask, Vector

# Measuring a variable from a bound at this distance costs an answer near zero four of its digits,
# since errors are relative to b and to the objective. A bound further out gets a row instead.
_FAR = 1e4
# A bound of 1e15 that stands for "none" must not make ‖b‖∞, and with it every tolerance, so large.
# The row of a bound beyond this multiple of the other right-hand sides is scaled down to them.
_LOOSE = 1e7


@dataclass(frozen=True, eq=False, repr=False)
class LinearProgram:
    """Minimise sign · (costᵀv + constant) with lower ≤ v ≤ upper, row_lower ≤ Av ≤ row_upper.

    The objective may gain ½vᵀQv, and each of the `quadratic_rows` vᵀMv. These are symmetric.
    """

    name: str
    sign: float
    cost: Vector
    constant: float
    A: csc_array
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    rows: list[str]
    columns: list[str]
    Q: csc_array | None = None
    quadratic_rows: dict[int, csc_array] = field(default_factory=dict)


class LinearSolution(NamedTuple):
    """A solution in an MPS file's own terms. The dicts are keyed by name, in the file's order.

    Attributes
    ----------
    objective
        With the file's sense and constant.
    variables, reduced_costs
        For each column: its value, and the rate at which the objective changes with its bound.
    activities, duals
        For each row that is not of type N: the value of its left-hand side, and the rate at which
        the objective changes with its right-hand side.
    """

    objective: float
    variables: dict[str, float]
    reduced_costs: dict[str, float]
    activities: dict[str, float]
    duals: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Substitution:
    """Each variable is its `origin`, plus `direction` · x for those that x `stands_for`.

    The rows `bounding` have become bounds on the columns `bounded`, and y has the others.
    """

    origin: Vector
    stands_for: Indices
    direction: Vector
    bounding: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    bounded: Indices = field(default_factory=lambda: np.zeros(0, np.intp))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LoadedLinearProgram(LoadedProblem):
    """A `LoadedProblem` from an MPS or QPS file, which also maps a solution back to its names.

    Attributes
    ----------
    program
        The file's own data: ``name``, ``sign``, ``cost``, ``constant``, ``A``, ``row_lower``,
        ``row_upper``, ``lower``, ``upper``, ``Q``, ``quadratic_rows``, and the names ``rows`` and
        ``columns``.
    """

    program: LinearProgram
    _substitution: _Substitution

    def solution(self, x: ArrayLike, y: ArrayLike) -> LinearSolution:
        """Return a solution in the file's own terms.

        Parameters
        ----------
        x, y
            As `sedumi` returns them, where they are not a certificate of infeasibility.

        Returns
        -------
        LinearSolution
            The objective, and values and duals by name.
        """
        program, back = self.program, self._substitution
        values = back.origin.copy()
        used = as_vector(x, self.c.size, "x")[: back.stands_for.size]
        values[back.stands_for] += back.direction * used
        values = values[: len(program.columns)]
        duals, ordinary = np.zeros(len(program.rows)), np.ones(len(program.rows), bool)
        ordinary[back.bounding] = False
        duals[ordinary] += program.sign * as_vector(y, self.b.size, "y")[: ordinary.sum()]
        activities, reduced = program.A @ values, program.cost - program.A.T @ duals
        if program.Q is not None:
            reduced += program.Q @ values
        for row, M in program.quadratic_rows.items():
            activities[row] += values @ (M @ values)
            reduced -= 2 * duals[row] * (M @ values)
        if back.bounding.size:
            duals[back.bounding] = reduced[back.bounded] / program.A[back.bounding, back.bounded]
            reduced[back.bounded] = 0

        def by_name(names: list[str], vector: Vector) -> dict[str, float]:
            return dict(zip(names, vector.tolist(), strict=True))

        return LinearSolution(
            self.objective(x),
            by_name(program.columns, values),
            by_name(program.columns, reduced),
            by_name(program.rows, activities),
            by_name(program.rows, duals),
        )


def loaded(program: LinearProgram, limits: Limits, path: str, format: str) -> LoadedLinearProgram:
    """Check that a file's program is convex and within the limits, and return its standard form."""
    if program.Q is not None and not is_convex(program.sign * program.Q):
        shape = "convex" if program.sign > 0 else "concave, as one that is maximised must be"
        raise ProblemFileError(f"the quadratic objective is not {shape}", path)
    for row, M in program.quadratic_rows.items():
        sides = (1, program.row_upper[row]), (-1, program.row_lower[row])
        if not all(is_convex(side * M) for side, limit in sides if np.isfinite(limit)):
            raise ProblemFileError(
                f"the quadratic row {quote(program.rows[row])} is not convex", path
            )
    has_bounds = format == "MPS"
    with np.errstate(over="ignore", invalid="ignore"):
        problem = standard_form(program) if has_bounds else _with_rows_as_bounds(program)
    if not all(np.isfinite(part).all() for part in (problem.b, problem.c, problem.constant)):
        raise ProblemFileError("a coefficient times its column's bound overflows", path)
    enforce(limits, "variables", problem.c.size, path)
    enforce(limits, "constraints", problem.b.size, path)
    return replace(problem, format=format)


def _with_rows_as_bounds(program: LinearProgram) -> LoadedLinearProgram:
    """Return the standard form of a program in free variables, whose bounds are among its rows."""
    A = program.A.tocsr()
    singles = np.flatnonzero(np.diff(A.indptr) == 1)
    columns, first = np.unique(A.indices[A.indptr[singles]], return_index=True)
    rows, lower, upper = singles[first], program.lower.copy(), program.upper.copy()
    ends = np.array([program.row_lower[rows], program.row_upper[rows]]) / A.data[A.indptr[rows]]
    lower[columns], upper[columns] = np.where(A.data[A.indptr[rows]] > 0, ends, ends[::-1])
    others = np.delete(np.arange(A.shape[0]), rows)
    tight = replace(
        program,
        A=csc_array(A[others]),
        row_lower=program.row_lower[others],
        row_upper=program.row_upper[others],
        lower=lower,
        upper=upper,
    )
    problem = standard_form(tight)
    back = replace(problem._substitution, bounding=rows, bounded=columns.astype(np.intp))
    return replace(problem, program=program, _substitution=back)


def standard_form(program: LinearProgram) -> LoadedLinearProgram:
    """Write a program with equations, free variables and nonnegative ones.

    Each row's activity becomes a variable, so that Av − a = 0 and only bounds remain. A variable is
    measured from one of its bounds, and drops out if it is fixed. Each other finite bound gets a
    row and a slack. x holds the free variables, the measured ones, and then those slacks; last come
    the cones of quadratic rows.
    """
    m, n = program.A.shape
    lower = np.concatenate([program.lower, program.row_lower])
    upper = np.concatenate([program.upper, program.row_upper])
    far = np.full(n + m, _FAR)
    if program.Q is not None:
        # The square of the distance would enter the objective, only to cancel in the constant.
        far[:n][program.Q.diagonal() != 0] = 0
    from_lower, from_upper = _origins(lower, upper, far, n)
    origin = np.where(from_lower, lower, np.where(from_upper, upper, 0.0))
    free = ~from_lower & ~from_upper
    kept = np.concatenate([np.flatnonzero(free), np.flatnonzero(~free & (lower != upper))])
    direction = np.where(from_upper, -1.0, 1.0)
    rhs = origin[n:] - program.A @ origin[:n]

    above = np.flatnonzero(np.isfinite(upper) & ~from_upper & (lower != upper))
    below = np.flatnonzero(np.isfinite(lower) & ~from_lower)
    bounded = np.concatenate([above, below])
    room = np.concatenate([upper[above] - origin[above], origin[below] - lower[below]])
    slope = np.concatenate([direction[above], -direction[below]])
    scale = _bound_scales(room, rhs)

    place = np.full(m + n, -1)
    place[kept] = np.arange(kept.size)
    rows, bound_rows = np.arange(m), m + np.arange(bounded.size)
    column = np.repeat(np.arange(n), np.diff(program.A.indptr))
    variables = np.concatenate(
        [place[column], place[n:], place[bounded], kept.size + np.arange(bounded.size)]
    )
    constraints = np.concatenate([program.A.indices, rows, bound_rows, bound_rows])
    values = np.concatenate(
        [program.A.data * direction[column], -direction[n:], slope * scale, np.ones(bounded.size)]
    )
    live, size = variables >= 0, kept.size + bounded.size
    At = csc_array(
        (values[live], (variables[live], constraints[live])), shape=(size, m + bounded.size)
    )
    c = np.zeros(size)
    c[: kept.size] += (program.sign * np.append(program.cost, np.zeros(m)) * direction)[kept]
    count = int(free.sum())
    problem = LoadedLinearProgram(
        At,
        np.concatenate([rhs, room * scale]),
        c,
        cone_dict(f=count, l=size - count),
        "MPS",
        program.sign,
        program.constant + float((program.cost * origin[:n]).sum()),
        program=program,
        _substitution=_Substitution(origin, kept, direction[kept]),
    )
    if program.Q is None and not program.quadratic_rows:
        return problem
    own = np.flatnonzero(kept < n)
    v = Affine(origin[:n], csc_array((direction[kept[own]], (kept[own], own)), shape=(n, size)))
    # A row's squares count towards the limit that it has.
    sides = np.where(np.isfinite(program.row_upper), 1.0, -1.0 * np.isfinite(program.row_lower))
    return with_squares(with_objective(problem, program.Q, v), program.quadratic_rows, sides, v)


def _origins(lower: Vector, upper: Vector, far: Vector, columns: int) -> tuple[Mask, Mask]:
    """Choose which variables are measured from their lower bound, and which from their upper."""
    from_lower = (lower >= -far) | (lower == upper)
    from_upper = ~from_lower & (upper <= far)
    # A row's right-hand side is the model's own scale, however large: the nearer one is used.
    rows = ~from_lower & ~from_upper & (np.isfinite(lower) | np.isfinite(upper))
    rows[:columns] = False
    nearer = -lower <= upper
    return from_lower | (rows & nearer), from_upper | (rows & ~nearer)


def _bound_scales(room: Vector, rhs: Vector) -> Vector:
    """Return a factor for each bound's row: a power of two, so that no bit is lost."""
    ratio = room / max(1.0, np.abs(rhs).max(initial=0))
    return np.where(ratio > _LOOSE, np.ldexp(1.0, -np.frexp(ratio)[1]), 1.0)
