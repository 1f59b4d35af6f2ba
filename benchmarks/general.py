"""QPs and CBF problems in their files' own terms, which is how peers get them and all are scored.

Each is: minimise ½xᵀPx + qᵀx with Ax + b in a product of cones, whose multipliers are z.
"""

from dataclasses import dataclass
from math import inf, sqrt
from typing import Any

import numpy as np
import scipy.sparse
from scoring import OPTIMAL, Array, nonsymmetric_violation
from solvers import TOLERANCE, Answer, Sedumipy, Solver

from sedumipy.conversion import LoadedConicProgram, LoadedLinearProgram

# The kinds of cone, numbered as in a `ConicProgram`, and the kind of each one's dual.
ZERO, FREE, NONNEG, NONPOS, LORENTZ, ROTATED, EXP, DUAL_EXP, POW, DUAL_POW = range(10)
DUALS = np.array([FREE, ZERO, NONNEG, NONPOS, LORENTZ, ROTATED, DUAL_EXP, EXP, DUAL_POW, POW])


@dataclass(frozen=True)
class Program:
    """The data, with the kind and size of each cone, and the weights of the power cones in turn."""

    P: scipy.sparse.csc_array
    q: Array
    A: scipy.sparse.csr_array
    b: Array
    kinds: Array
    sizes: Array
    weights: list[Array]
    problem: Any

    @classmethod
    def of(cls, problem: Any) -> "Program | None":
        """Return a QP, or a CBF problem without matrices; otherwise None."""
        if isinstance(problem, LoadedLinearProgram) and problem.Q is not None:
            return None if problem.program.quadratic_rows else _quadratic(problem)
        is_conic = isinstance(problem, LoadedConicProgram)
        return _conic(problem) if is_conic and not problem.K["s"] else None

    @property
    def of_rows(self) -> Array:
        """The kind of each row's cone."""
        return self.kinds.repeat(self.sizes)

    def objective(self, x: Array) -> float:
        """Return the file's objective."""
        own = self.problem.program
        return float(own.sign * (x @ (self.P @ x) / 2 + self.q @ x) + own.constant)

    def error(self, x: Array, z: Array) -> float:
        """Return the largest of the relative violations, and of the relative gap."""
        if not np.isfinite(np.append(x, z)).all():
            return inf
        Px = self.P @ x
        primal, dual = x @ Px / 2 + self.q @ x, -x @ Px / 2 - self.b @ z
        stationarity = np.linalg.norm(Px + self.q - self.A.T @ z)
        return max(
            self._violation(self.A @ x + self.b, self.kinds) / (1 + _largest(self.b)),
            max(stationarity, self._violation(z, DUALS[self.kinds]))
            / (1 + max(_largest(self.q), _largest(Px))),
            abs(primal - dual) / (1 + abs(primal) + abs(dual)),
        )

    def _violation(self, v: Array, kinds: Array) -> float:
        rows, starts = kinds.repeat(self.sizes), self.sizes.cumsum() - self.sizes
        found = [np.linalg.norm(v[rows == ZERO]), *-v[rows == NONNEG], *v[rows == NONPOS]]
        weights = iter(self.weights)
        groups: dict[Any, list[Array]] = {}
        for kind, start, size in zip(kinds, starts, self.sizes, strict=True):
            own = v[start : start + size]
            if kind == ROTATED:
                own = np.r_[(own[0] + own[1]) / sqrt(2), (own[0] - own[1]) / sqrt(2), own[2:]]
            if kind in (LORENTZ, ROTATED):
                found.append((np.linalg.norm(own[1:]) - own[0]) / sqrt(2))
            elif kind >= EXP:
                key = kind, size, tuple(next(weights)) if kind >= POW else ()
                groups.setdefault(key, []).append(own)
        found += [
            nonsymmetric_violation(np.array(points), np.array(w), kind in (DUAL_EXP, DUAL_POW))
            for (kind, _, w), points in groups.items()
        ]
        return float(max(found))

    def from_standard(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the x and z of an answer to the standard form."""
        solution, own = self.problem.solution(x, y), self.problem.program
        if isinstance(self.problem, LoadedConicProgram):
            z = own.sign * solution.duals
            on_variables = self.q - self.A[: len(z)].T @ z
            is_conic = own.variables.kinds.repeat(own.variables.sizes) != FREE
            return solution.variables, np.append(z, on_variables[is_conic])
        duals = own.sign * np.array([*solution.duals.values(), *solution.reduced_costs.values()])
        equal, below, above = _sides(own)
        z = np.r_[duals[equal], np.maximum(duals[below], 0), np.maximum(-duals[above], 0)]
        return np.array([*solution.variables.values()]), z


def _largest(v: Array) -> float:
    return float(np.abs(v).max(initial=0))


def _limits(own: Any) -> tuple[Array, Array]:
    return np.append(own.row_lower, own.lower), np.append(own.row_upper, own.upper)


def _sides(own: Any) -> tuple[Array, Array, Array]:
    """Return which rows and columns are fixed, and which others are bounded below and above."""
    lower, upper = _limits(own)
    return lower == upper, (-inf < lower) & (lower != upper), (upper < inf) & (lower != upper)


def _quadratic(problem: LoadedLinearProgram) -> Program:
    own = problem.program
    (lower, upper), (equal, below, above) = _limits(own), _sides(own)
    rows = scipy.sparse.vstack([own.A, scipy.sparse.eye_array(len(own.cost))], "csr")
    A = scipy.sparse.vstack([rows[equal], rows[below], -rows[above]], "csr")
    b, sizes = (
        np.r_[-lower[equal], -lower[below], upper[above]],
        [equal.sum(), below.sum() + above.sum()],
    )
    kinds = np.array([ZERO, NONNEG])
    return Program(own.sign * own.Q, own.sign * own.cost, A, b, kinds, np.array(sizes), [], problem)


def _conic(problem: LoadedConicProgram) -> Program:
    own = problem.program
    variables, rows, terms = own.variables, own.rows, own.terms
    n, m = variables.sizes.sum(), rows.sizes.sum()
    is_conic = variables.kinds != FREE
    picked = scipy.sparse.eye_array(n, format="csr")[is_conic.repeat(variables.sizes)]
    A = scipy.sparse.csr_array((terms["ACOORD"].values, tuple(terms["ACOORD"].indices.T)), (m, n))
    q, b = np.zeros(n), np.zeros(m + picked.shape[0])
    q[terms["OBJACOORD"].indices[:, 0]] = own.sign * terms["OBJACOORD"].values
    b[terms["BCOORD"].indices[:, 0]] = terms["BCOORD"].values
    return Program(
        scipy.sparse.csc_array((n, n)),
        q,
        scipy.sparse.vstack([A, picked], "csr"),
        b,
        np.append(rows.kinds, variables.kinds[is_conic]),
        np.append(rows.sizes, variables.sizes[is_conic]),
        [w / w.sum() for w in rows.weights + variables.weights],
        problem,
    )


class Ours(Sedumipy):
    """The whole `sedumi` call. Its answer goes back to the file's terms off the clock."""

    def __init__(self, program: Program, pars: dict[str, Any]) -> None:
        super().__init__(program.problem, pars)
        self.program = program

    def answer(self) -> Answer:
        found = super().answer()
        x, z = self.program.from_standard(found.x, found.y)
        return found._replace(x=x, y=z)


class Peer(Solver):
    """A peer that takes the cones in `order`, as T·(Ax + b)."""

    order: tuple[int, ...]
    # Where an exponential cone's entries go.
    exponential = (2, 1, 0)

    @classmethod
    def takes(cls, program: Program, memory: float) -> bool:
        known = {*cls.order, FREE, NONPOS, *[ROTATED] * (LORENTZ in cls.order)}
        is_small = all(len(w) == 2 for w in program.weights)
        return (
            set(program.kinds) <= known
            and is_small
            and (program.sizes[program.kinds == POW] == 3).all()
        )

    def warm_up(self) -> None:
        """These have nothing to compile or load."""

    def arrange(self, program: Program) -> tuple[Any, Array, Array, Array]:
        """Return G and h of h − Gx ∈ K, and the kind and size of each cone in that."""
        starts, count = program.sizes.cumsum() - program.sizes, len(program.b)
        rows, T = program.of_rows, scipy.sparse.lil_array((count, count))
        T.setdiag(np.where(rows == NONPOS, -1.0, 1.0))
        first = starts[program.kinds == ROTATED]
        T[first, first] = T[first, first + 1] = T[first + 1, first] = sqrt(0.5)
        T[first + 1, first + 1] = -sqrt(0.5)
        sources = np.arange(count)
        sources[rows == EXP] = sources[rows == EXP].reshape(-1, 3)[:, self.exponential].ravel()
        kinds = np.select(
            [program.kinds == NONPOS, program.kinds == ROTATED], [NONNEG, LORENTZ], program.kinds
        )
        rows = kinds.repeat(program.sizes)
        self.T = T.tocsr()[np.concatenate([sources[rows == kind] for kind in self.order])]
        cones = np.concatenate([np.flatnonzero(kinds == kind) for kind in self.order])
        G = scipy.sparse.csc_matrix(-(self.T @ program.A))
        return G, self.T @ program.b, kinds[cones], program.sizes[cones]


class Clarabel(Peer):
    module = "clarabel"
    order = (ZERO, NONNEG, LORENTZ, EXP, POW)

    def __init__(self, program: Program) -> None:
        import clarabel

        G, h, kinds, sizes = self.arrange(program)
        cones = [
            clarabel.ZeroConeT(sizes[kinds == ZERO].sum()),
            clarabel.NonnegativeConeT(sizes[kinds == NONNEG].sum()),
            *map(clarabel.SecondOrderConeT, sizes[kinds == LORENTZ]),
            *(clarabel.ExponentialConeT() for _ in sizes[kinds == EXP]),
            *(clarabel.PowerConeT(w[0]) for w in program.weights),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOLERANCE
        P = scipy.sparse.csc_matrix(scipy.sparse.triu(program.P))
        self.arguments, self.build = (P, program.q, G, h, cones, settings), clarabel.DefaultSolver

    def solve(self) -> None:
        self.result = self.build(*self.arguments).solve()

    def answer(self) -> Answer:
        result = self.result
        return Answer(OPTIMAL, np.array(result.x), self.T.T @ result.z, result.iterations)


class Ecos(Peer):
    module = "ecos"
    order = (ZERO, NONNEG, LORENTZ, EXP)
    exponential = (2, 0, 1)

    @classmethod
    def takes(cls, program: Program, memory: float) -> bool:
        return not program.P.nnz and super().takes(program, memory)

    def __init__(self, program: Program) -> None:
        G, h, kinds, sizes = self.arrange(program)
        f = int(sizes[kinds == ZERO].sum())
        cones = {
            "l": int(sizes[kinds == NONNEG].sum()),
            "q": sizes[kinds == LORENTZ].tolist(),
            "e": int((kinds == EXP).sum()),
        }
        self.arguments = program.q, G[f:], h[f:], cones, *((G[:f], h[:f]) if f else ())

    def solve(self) -> None:
        import ecos

        tolerances = dict.fromkeys(("feastol", "abstol", "reltol"), TOLERANCE)
        self.result = ecos.solve(*self.arguments, verbose=False, **tolerances)

    def answer(self) -> Answer:
        result = self.result
        z = self.T.T @ np.append(result["y"], result["z"])
        return Answer(OPTIMAL, result["x"], z, result["info"]["iter"])


class Piqp(Peer):
    """With its sparse solver, and inequalities on one side only, as CVXPY calls it."""

    module = "piqp"
    order = (ZERO, NONNEG)

    def __init__(self, program: Program) -> None:
        G, h, kinds, sizes = self.arrange(program)
        f, P = sizes[kinds == ZERO].sum(), scipy.sparse.csc_matrix(program.P)
        self.arguments = P, program.q, G[:f], h[:f], G[f:], None, h[f:]

    def solve(self) -> None:
        import piqp

        self.solver = piqp.SparseSolver()
        self.solver.settings.eps_abs = self.solver.settings.eps_duality_gap_abs = TOLERANCE
        self.solver.setup(*self.arguments)
        self.solver.solve()

    def answer(self) -> Answer:
        result = self.solver.result
        z = self.T.T @ np.append(result.y, result.z_u)
        return Answer(OPTIMAL, np.array(result.x), z, result.info.iter)


PEERS: dict[str, type[Peer]] = {"piqp": Piqp, "clarabel": Clarabel, "ecos": Ecos}
