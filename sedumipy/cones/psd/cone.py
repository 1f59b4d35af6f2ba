"""PSD blocks, of which the Newton system keeps only the entries that the data touches."""

from collections.abc import Sequence
from functools import cached_property
from math import sqrt

import numpy as np

from sedumipy.cones._kernels import block_eigenvalues, block_violations, project_blocks
from sedumipy.cones.base import Data, Frame, Offsets, Stack, StandardCone, Term
from sedumipy.cones.psd._kernels import BlockScaling, Pattern, Schur, compress
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.sparse._kernels import unions
from sedumipy.linalg.sparse.inertia import negative_part

# From this order on, it pays to ask whether a block is sparse.
LARGE_ORDER = 200
# From this mean order on, a loop over the blocks is quicker than indices for all their entries.
OUTER_ORDER = 20


class Semidefinite(StandardCone):
    """Real or Hermitian blocks, each a full matrix by columns. A complex entry is two `reals`."""

    def __init__(self, orders: tuple[int, ...], hermitian: bool = False) -> None:
        self.orders, self.is_hermitian, self.reals = orders, hermitian, 2 if hermitian else 1
        super().__init__([self.reals * n * n for n in orders], degree=sum(orders))
        self.group_count = self.degree

    @cached_property
    def _orders(self) -> Indices:
        return np.array(self.orders, np.intp)

    @cached_property
    def diagonal(self) -> Indices:
        n = self._orders
        rows = np.arange(self.degree) - (n.cumsum() - n).repeat(n)
        positions: Indices = self.starts[:-1].repeat(n) + self.reals * (n + 1).repeat(n) * rows
        return positions

    def centre(self) -> Vector:
        e = np.zeros(self.size)
        e[self.diagonal] = 1
        return e

    def eigenvalues(self, x: Vector) -> Vector:
        return block_eigenvalues(x, self.starts, self.is_hermitian)

    def violations(self, x: Vector) -> Vector:
        """Large real blocks go one by one, as a sparse one needs no dense eigenvalues."""
        starts, parts, done = self.starts, [], 0
        if self.is_hermitian or max(self.orders) < LARGE_ORDER:
            return block_violations(x, starts, self.is_hermitian)
        for k in np.flatnonzero(self._orders >= LARGE_ORDER):
            found = negative_part(x[starts[k] : starts[k + 1]].reshape(self.orders[k], -1).T)
            if found is not None:
                parts += [block_violations(x, starts[done : k + 1], False), np.array([found])]
                done = int(k) + 1
        return np.concatenate([*parts, block_violations(x, starts[done:], False)])

    def project(self, x: Vector, out: Vector) -> None:
        project_blocks(x, self.starts, self.is_hermitian, out)

    def groups(self, positions: Indices) -> tuple[Indices, Indices]:
        """X → DXD: the groups of an entry are its row and its column."""
        owners, _ = super().groups(positions)
        n, firsts = self._orders[owners], (self._orders.cumsum() - self._orders)[owners]
        column, row = np.divmod((positions - self.starts[owners]) // self.reals, n)
        return firsts + row, firsts + column

    def sizes(self, x: Vector) -> Vector:
        return np.abs(x[self.diagonal])

    def factors(self, d: Vector) -> Vector:
        if self.size < self.reals * OUTER_ORDER**2 * self.count:
            return super().factors(d)
        factors = np.empty(self.size // self.reals)
        rows = np.split(d, self._orders.cumsum()[:-1])
        for own, start in zip(rows, self.starts[:-1] // self.reals, strict=True):
            np.outer(own, own, factors[start : start + len(own) ** 2].reshape(len(own), -1))
        return factors.repeat(2) if self.is_hermitian else factors

    def frame(self, data: Data, first: Offsets) -> tuple["BlockFrame", Data]:
        indptr, columns, values, c, starts, constrained, coordinates = compress(
            data.indptr.astype(np.intp, copy=False),
            data.columns.astype(np.intp, copy=False),
            data.values,
            np.ascontiguousarray(data.c),
            first.entry,
            self._orders,
            self.reals,
        )
        pattern = Pattern(
            self.orders, self.is_hermitian, starts, constrained, coordinates, *first[1:]
        )
        return BlockFrame(self, first, pattern), Data(indptr, columns, values, c)

    def scaling_at_centre(self, frame: "BlockFrame") -> BlockScaling:
        return BlockScaling.at_identity(frame.pattern)

    def term(self, frame: "BlockFrame", A: Operator) -> Term:
        return SchurComplement(frame, A)


class BlockFrame(Frame):
    """The blocks' entries in a `Pattern`: of the lower triangles, off-diagonals times √2."""

    def __init__(self, cone: Semidefinite, first: Offsets, pattern: Pattern) -> None:
        self.cone, self.first, self.pattern, self.starts = cone, first, pattern, pattern.starts
        self.end = Offsets(int(self.starts[-1]), pattern.scaled_end, first.value + cone.degree)
        self.blocks, self.cubes = pattern.count, pattern.cubes
        self.positions = self._positions(*pattern.coordinates.T)

    def _positions(self, row: Indices, column: Indices, imaginary: Indices) -> Indices:
        counts, reals = np.diff(self.starts), self.pattern.reals
        first, n = self.cone.starts[:-1].repeat(counts), self.pattern.orders.repeat(counts)
        positions: Indices = first + reals * (column * n + row) + imaginary
        return positions

    def spread(self, entries: Vector, out: Vector) -> None:
        row, column, imaginary = self.pattern.coordinates.T
        values = entries / np.where(row == column, 1, sqrt(2))
        out[self._positions(column, row, imaginary)] = values * (-1) ** imaginary
        out[self.positions] = values

    def primal(self, entries: Vector, scaling: BlockScaling, groups: Vector, out: Vector) -> None:
        scaling.primal(groups, out)


class SchurComplement(Term):
    """The blocks' term tr(AᵢWAⱼW), which joins all the constraints that touch a block."""

    cliques: Operator

    def __init__(self, frame: BlockFrame, A: Operator) -> None:
        super().__init__()
        self.cliques = unions(A, frame.starts[:-1], frame.starts[1:])
        self._schur = Schur(frame.pattern, A, self.cliques)
        self.nanoseconds, self._frame, self._A = self._schur.nanoseconds, frame, A

    def weigh(self, scaling: BlockScaling, d: Vector, u: Sequence[Vector]) -> None:
        """Leave d and u alone: no column of a block is assembled by itself."""

    def map_into(self, indptr: Indices, rows: Indices) -> None:
        self._schur.map_into(indptr, rows, self.cliques)

    def add(self, scaling: BlockScaling, matrix: Vector) -> None:
        scaling.add_term(self._schur, matrix)

    def stacks(self) -> list[Stack]:
        """A Hermitian M stands as the real [Re M, −Im M; Im M, Re M], whose traces are double."""
        frame, A, reals = self._frame, self._A, self._frame.pattern.reals
        orders = frame.pattern.orders
        (own,) = ((frame.starts[0] <= A.indices) & (A.indices < frame.starts[-1])).nonzero()
        i, j, imaginary = frame.pattern.coordinates[A.indices[own] - frame.starts[0]].T
        values = A.data[own] / np.sqrt(np.where(i == j, reals, 2 * reals))
        if reals == 2:
            # A block's `factors`, read by rows, are G's conjugate. So take that of the data too.
            n = orders[frame.starts.searchsorted(A.indices[own], "right") - 1]
            i, j = np.append(i + n * imaginary, i + n * (1 - imaginary)), np.append(j, j + n)
            own, values = np.tile(own, 2), np.append(values * (1 - 2 * imaginary), values)
        own, i, j, values = (
            np.append(first, second[i != j])
            for first, second in ((own, own), (i, j), (j, i), (values, values))
        )
        constraints = A.indptr.searchsorted(own, "right") - 1
        blocks = frame.starts.searchsorted(A.indices[own], "right") - 1

        def stack(n: int) -> Stack:
            alike, kept, order = orders == n, orders[blocks] == n, reals * n
            positions = ((alike.cumsum()[blocks[kept]] - 1) * order + i[kept]) * order + j[kept]
            places = alike.repeat(reals * orders**2)

            def factors(scaling: BlockScaling) -> Vector:
                entries: Vector = scaling.factors[places]
                if reals == 2:
                    G = entries.view(complex).reshape(-1, n, n)
                    entries = np.block([[G.real, -G.imag], [G.imag, G.real]]).ravel()
                return entries

            return Stack(order, constraints[kept], positions, values[kept], factors)

        return [stack(n) for n in np.unique(orders).tolist()]
