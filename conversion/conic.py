"""Programs with conic rows and matrix variables, as CBF has them: to standard form, and back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from sedumipy.conversion.loaded import LoadedProblem, as_vector, cone_dict
from sedumipy.linalg.arrays import Indices, Matrix, Vector

# The kinds of cone. Those from FREE on are in the order of x, whose blocks come before EXP.
KINDS = ("L=", "F", "L+", "L-", "Q", "QR", "EXP", "EXP*", "POW", "POW*")
ZERO, FREE, NONNEG, NONPOS, LORENTZ, ROTATED, EXP, DUAL_EXP, POW, DUAL_POW = range(len(KINDS))


class Cones(NamedTuple):
    """The kind and the size of each cone in turn, and the weights of those that have any."""

    kinds: Indices
    sizes: Indices
    weights: list[Vector]


class Terms(NamedTuple):
    """A section of coordinates: a row of `indices` for each of the `values`."""

    indices: NDArray[np.intp]
    values: Vector


@dataclass(frozen=True, eq=False, repr=False)
class ConicProgram:
    """A CBF file's own data. `terms` has each section of coordinates, under its keyword."""

    sign: float
    constant: float
    variables: Cones
    rows: Cones
    matrix_variables: Indices
    matrix_rows: Indices
    terms: dict[str, Terms]


class ConicSolution(NamedTuple):
    """A solution in a CBF file's own terms.

    Attributes
    ----------
    objective
        With the file's sense and constant.
    variables, matrices
        The scalar variables, and those of ``PSDVAR``.
    duals, matrix_duals
        The multipliers of the rows of ``CON`` and of the constraints of ``PSDCON``. They lie in
        the dual cones if the objective is minimised, and their negatives do if it is maximised.
    """

    objective: float
    variables: Vector
    matrices: list[Matrix]
    duals: Vector
    matrix_duals: list[Matrix]


@dataclass(frozen=True, eq=False)
class _Places:
    """Where x has the scalar variables and then the rows' slacks, with which sign; and its blocks.

    A scalar that is zero has the sign 0.
    """

    scalars: Indices
    signs: Vector
    blocks: Indices


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LoadedConicProgram(LoadedProblem):
    """A `LoadedProblem` from a CBF file, which also maps a solution back to the file's terms.

    The file's problem is the primal one, so ``info.pinf`` says that it is infeasible.

    Attributes
    ----------
    program
        The file's own data.
    """

    program: ConicProgram
    _places: _Places

    def solution(self, x: ArrayLike, y: ArrayLike) -> ConicSolution:
        """Return a solution in the file's own terms.

        Parameters
        ----------
        x, y
            As `sedumi` returns them, where they are not a certificate of infeasibility.

        Returns
        -------
        ConicSolution
            The objective, the variables and the multipliers.
        """
        program, places = self.program, self._places
        point = np.append(as_vector(x, self.c.size, "x"), 0.0)
        multipliers = self.sign * as_vector(y, self.b.size, "y") + 0.0
        n, m = program.variables.sizes.sum(), program.rows.sizes.sum()
        blocks = zip(places.blocks, program.matrix_variables, strict=False)
        matrix_duals, start = [], m
        for order in program.matrix_rows:
            Y, lower = np.zeros((order, order)), np.tril_indices(order)
            Y[lower] = multipliers[start : (start := start + len(lower[0]))]
            matrix_duals.append((Y + Y.T) / 2)
        return ConicSolution(
            self.objective(x),
            places.signs[:n] * point[places.scalars[:n]] + 0.0,
            [point[first : first + k * k].reshape(k, k) for first, k in blocks],
            multipliers[:m],
            matrix_duals,
        )


def standard_form(program: ConicProgram) -> LoadedConicProgram:
    """Give each row a slack in its cone, and each matrix inequality a block.

    y has the rows, and then the lower triangle of each matrix inequality, row by row.
    """
    n, m = int(program.variables.sizes.sum()), int(program.rows.sizes.sum())
    K, places, size = _lay_out(program)
    terms, orders, scalars, signs = program.terms, program.matrix_rows, places.scalars, places.signs
    counts = orders * (orders + 1) // 2
    firsts, height = m + counts.cumsum() - counts, m + int(counts.sum())
    all_orders = np.append(program.matrix_variables, orders)
    entries: list[tuple[Any, Any, Any]] = []  # Of [A; c], by row, place and value.

    def add_scalars(rows: Any, variables: Indices, values: Any) -> None:
        entries.append((rows, scalars[variables], signs[variables] * values))

    def add_blocks(rows: Any, blocks: Indices, i: Indices, j: Indices, values: Any) -> None:
        first, order = places.blocks[blocks], all_orders[blocks]
        entries.append((rows, first + i + order * j, values))
        entries.append((rows, first + j + order * i, values * (i != j)))

    def row_of(block: Indices, i: Indices, j: Indices) -> Indices:
        lower = np.maximum(i, j)
        return np.asarray(firsts[block] + lower * (lower + 1) // 2 + np.minimum(i, j))

    (variable,), (block, i, j) = terms["OBJACOORD"].indices.T, terms["OBJFCOORD"].indices.T
    add_scalars(height, variable, program.sign * terms["OBJACOORD"].values)
    add_blocks(height, block, i, j, program.sign * terms["OBJFCOORD"].values)
    row, variable = terms["ACOORD"].indices.T
    add_scalars(row, variable, terms["ACOORD"].values)
    row, block, i, j = terms["FCOORD"].indices.T
    add_blocks(row, block, i, j, terms["FCOORD"].values)
    add_scalars(np.arange(m), n + np.arange(m), -1.0)
    block, variable, i, j = terms["HCOORD"].indices.T
    add_scalars(row_of(block, i, j), variable, terms["HCOORD"].values)
    for order in np.unique(orders):
        same, lower = np.flatnonzero(orders == order), np.tril_indices(order)
        block, i, j = same.repeat(len(lower[0])), *np.tile(lower, len(same))
        slack = len(program.matrix_variables) + block
        add_blocks(row_of(block, i, j), slack, i, j, np.where(i == j, -1.0, -0.5))

    rows, columns, values = (
        np.concatenate(part) for part in zip(*map(_spread, entries), strict=True)
    )
    b, c = np.zeros(height), np.zeros(size)
    is_cost, is_data = (rows == height) & (values != 0), (rows < height) & (values != 0)
    c[columns[is_cost]] = values[is_cost]
    b[terms["BCOORD"].indices[:, 0]] -= terms["BCOORD"].values
    b[row_of(*terms["DCOORD"].indices.T)] -= terms["DCOORD"].values
    At = csc_array((values[is_data], (columns[is_data], rows[is_data])), shape=(size, height))
    return LoadedConicProgram(
        At, b, c, K, "CBF", program.sign, program.constant, program=program, _places=places
    )


def _spread(part: tuple[Any, Any, Any]) -> Any:
    return np.broadcast_arrays(*part)


def _lay_out(program: ConicProgram) -> tuple[dict[str, Any], _Places, int]:
    """Return K, the places in x, and its length."""
    kinds = np.append(program.variables.kinds, program.rows.kinds)
    sizes = np.append(program.variables.sizes, program.rows.sizes)
    orders = np.append(program.matrix_variables, program.matrix_rows)
    of_entries = kinds.repeat(sizes)
    # The zeros sort first, and drop out; the nonpositive entries stay among the nonnegative ones.
    ranks = np.argsort(np.where(of_entries == NONPOS, NONNEG, of_entries), kind="stable")
    totals, in_blocks = np.bincount(of_entries, minlength=len(KINDS)), int((orders**2).sum())
    scalars = np.empty(len(ranks), np.intp)
    scalars[ranks] = np.maximum(np.arange(len(ranks)) - totals[ZERO], -1)
    scalars[of_entries >= EXP] += in_blocks
    signs = np.select((of_entries == ZERO, of_entries == NONPOS), (0.0, -1.0), 1.0)
    blocks = totals[FREE:EXP].sum() + (orders**2).cumsum() - orders**2

    powers: dict[int, list[Any]] = {POW: [], DUAL_POW: []}
    weights, chosen = program.variables.weights + program.rows.weights, kinds >= POW
    for kind, size, own in zip(
        kinds[chosen].tolist(), sizes[chosen].tolist(), weights, strict=True
    ):
        is_triple = size == 3 and len(own) == 2
        powers[kind].append(float(own[0] / own.sum()) if is_triple else (own.tolist(), size))
    others = {
        "exp": int(totals[EXP]) // 3,
        "dexp": int(totals[DUAL_EXP]) // 3,
        "pow": powers[POW],
        "dpow": powers[DUAL_POW],
    }
    K = cone_dict(
        f=int(totals[FREE]),
        l=int(totals[NONNEG] + totals[NONPOS]),
        q=sizes[kinds == LORENTZ].tolist(),
        r=sizes[kinds == ROTATED].tolist(),
        s=orders.tolist(),
        **{name: value for name, value in others.items() if value},
    )
    return K, _Places(scalars, signs, blocks), int(totals[FREE:].sum()) + in_blocks
