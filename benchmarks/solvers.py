"""sedumipy and the peers that run inside Python, behind one interface.

A solver's constructor converts the data, off the clock. `solve` is timed, and includes the
solver's own set-up. `answer` converts back, off the clock again.
"""

import importlib
import importlib.util
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from math import sqrt
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse
import threadpoolctl
from scoring import DINF, OPTIMAL, PINF, Array, Data

import sedumipy

TOLERANCE = 1e-8

Triangle = Callable[[int], tuple[Array, Array]]


class Answer(NamedTuple):
    """What a solver returned, and what it says that is."""

    claim: str
    x: Array
    y: Array
    iterations: int
    numerr: int | None = None


class Solver(ABC):
    """One solver, ready to solve one problem."""

    module: ClassVar[str]

    @classmethod
    def load(cls) -> bool:
        """Import the solver, and return whether it is installed."""
        if importlib.util.find_spec(cls.module) is None:
            return False
        importlib.import_module(cls.module)
        return True

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        """Return whether it has the cones, and has a chance of fitting in `memory` bytes."""
        return True

    @abstractmethod
    def __init__(self, data: Data) -> None: ...

    def warm_up(self) -> None:
        """Pay what a process pays only once."""
        At = scipy.sparse.csc_array([[1.0], [1.0]])
        type(self)(Data.of(At, np.ones(1), np.arange(2.0), {"l": 2})).solve()

    @abstractmethod
    def solve(self) -> None: ...

    def settle(self) -> None:  # noqa: B027
        """Wait for whatever follows a solve, off the clock."""

    @abstractmethod
    def answer(self) -> Answer: ...


class Sedumipy(Solver):
    """The whole `sedumi` call, on the problem just as it was read."""

    @classmethod
    def load(cls) -> bool:
        warm_up_sedumipy()
        return True

    def __init__(self, problem: Any, pars: Mapping[str, Any]) -> None:
        self.problem, self.pars = tuple(problem), pars

    def warm_up(self) -> None:
        warm_up_sedumipy()

    def solve(self) -> None:
        self.result = sedumipy.sedumi(*self.problem, self.pars)

    def answer(self) -> Answer:
        x, y, info = self.result
        claim = PINF if info.pinf else DINF if info.dinf else OPTIMAL
        return Answer(claim, x, y, info.iter, info.numerr)


def warm_up_sedumipy() -> None:
    """Solve a trivial problem with each kind of cone."""
    K = {"l": 1, "q": 2, "s": 2}
    identity = sedumipy.eyeK(K)
    sedumipy.sedumi(identity, 1, identity + np.arange(7) / 10, K, fid=0)
    sedumipy.sedumi([1, 1], 1, [1, 2], Q=[[2, 1], [1, 2]], fid=0)


class Clarabel(Solver):
    """On the dual form: minimise −bᵀy subject to At·y + z = c."""

    module = "clarabel"

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        # It stores a dense matrix of order n(n + 1)/2 for each block that it cannot decompose.
        used = data.c != 0
        used[data.At.indices] = True
        blocks = zip(data.block_starts, data.s, strict=True)
        dense = [n for start, n in blocks if used[start : start + n * n].all()]
        return not data.is_complex and sum(2 * n**4 for n in dense) < memory

    def __init__(self, data: Data) -> None:
        import clarabel

        self.basis = basis(data, np.tril_indices)
        m = len(data.b)
        cones = [clarabel.ZeroConeT(data.f), clarabel.NonnegativeConeT(data.l)]
        cones += [clarabel.SecondOrderConeT(n) for n in data.q + data.r]
        cones += [clarabel.PSDTriangleConeT(n) for n in data.s]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOLERANCE
        A = scipy.sparse.csc_matrix(self.basis @ data.At)
        P = scipy.sparse.csc_matrix((m, m))
        self.arguments = P, -data.b, A, self.basis @ data.c, cones, settings
        self.build = clarabel.DefaultSolver

    def solve(self) -> None:
        self.result = self.build(*self.arguments).solve()

    def answer(self) -> Answer:
        result, status = self.result, str(self.result.status)
        claim = DINF if "PrimalInf" in status else PINF if "DualInf" in status else OPTIMAL
        return Answer(claim, self.basis.T @ result.z, np.array(result.x), result.iterations)


class Scs(Solver):
    """On the dual form, as Clarabel, with the tolerance 1e-7."""

    module = "scs"

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        return not data.is_complex

    def __init__(self, data: Data) -> None:
        self.basis = basis(data, np.triu_indices)
        A = scipy.sparse.csc_matrix(self.basis @ data.At)
        self.problem = {"A": A, "b": self.basis @ data.c, "c": -data.b}
        self.cone = {"z": data.f, "l": data.l, "q": [*data.q, *data.r], "s": list(data.s)}

    def solve(self) -> None:
        import scs

        self.result = scs.solve(self.problem, self.cone, verbose=False, eps_abs=1e-7, eps_rel=1e-7)

    def answer(self) -> Answer:
        result, info = self.result, self.result["info"]
        claim = {-2: DINF, -7: DINF, -1: PINF, -6: PINF}.get(info["status_val"], OPTIMAL)
        return Answer(claim, self.basis.T @ result["y"], result["x"], info["iter"])


class Ecos(Solver):
    """On the dual form, as Clarabel."""

    module = "ecos"

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        return not (data.is_complex or data.s)

    def __init__(self, data: Data) -> None:
        self.basis = basis(data)
        G, h, f = self.basis @ data.At, self.basis @ data.c, data.f
        cones = {"l": data.l, "q": data.q + data.r}
        equalities = (scipy.sparse.csc_matrix(G[:f]), h[:f]) if f else ()
        self.arguments = -data.b, scipy.sparse.csc_matrix(G[f:]), h[f:], cones, *equalities

    def solve(self) -> None:
        import ecos

        tolerances = dict.fromkeys(("feastol", "abstol", "reltol"), TOLERANCE)
        self.result = ecos.solve(*self.arguments, verbose=False, **tolerances)

    def answer(self) -> Answer:
        result, info = self.result, self.result["info"]
        claim = {1: DINF, 11: DINF, 2: PINF, 12: PINF}.get(info["exitFlag"], OPTIMAL)
        x = self.basis.T @ np.append(result["y"], result["z"])
        return Answer(claim, x, result["x"], info["iter"])


class Highs(Solver):
    """The interior-point method, with presolve and no crossover. It gives no certificates."""

    module = "highspy"

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        return not (data.is_complex or data.q or data.r or data.s)

    def __init__(self, data: Data) -> None:
        import highspy

        A = scipy.sparse.csc_array(data.At.T)
        self.lp = lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = A.shape
        lp.col_cost_, lp.row_lower_, lp.row_upper_ = data.c, data.b, data.b
        lp.col_lower_ = np.repeat([-np.inf, 0], [data.f, data.l])
        lp.col_upper_ = np.full(len(data.c), np.inf)
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("solver", "ipm")
        self.highs.setOptionValue("run_crossover", "off")
        self.highs.setOptionValue("ipm_optimality_tolerance", TOLERANCE)

    def solve(self) -> None:
        self.highs.passModel(self.lp)  # Which also forgets the last solution.
        self.highs.run()

    def answer(self) -> Answer:
        solution = self.highs.getSolution()
        x, y = np.zeros(self.lp.num_col_), np.zeros(self.lp.num_row_)
        if len(solution.col_value) == len(x) and len(solution.row_dual) == len(y):
            x, y = np.array(solution.col_value), np.array(solution.row_dual)
        return Answer(OPTIMAL, x, y, self.highs.getInfo().ipm_iteration_count)


class Qics(Solver):
    """With one BLAS thread, its faster setting, and only on problems with PSD blocks."""

    module = "qics"

    @classmethod
    def load(cls) -> bool:
        if not super().load():
            return False
        import numba

        numba.njit(lambda: 0)()  # Start the compiler once, not in every fork.
        return True

    @staticmethod
    def takes(data: Data, memory: float) -> bool:
        return bool(data.s) and not data.is_complex and 8 * len(data.b) ** 2 < memory

    def __init__(self, data: Data) -> None:
        threadpoolctl.threadpool_limits(1, user_api="blas")
        self.data, self.basis = data, basis(data)
        self.arguments = {
            "c": (self.basis @ data.c)[:, None],
            "A": scipy.sparse.csr_matrix((self.basis @ data.At).T),
            "b": data.b[:, None],
        }
        if data.f:
            n = len(data.c)
            self.arguments["G"] = -scipy.sparse.eye(n - data.f, n, data.f, format="csr")
            self.arguments["h"] = np.zeros((n - data.f, 1))

    def warm_up(self) -> None:
        # Which kernels it compiles depends on the problem. Where even one iteration is slow, a
        # small sparse problem stands in.
        solver = self
        if len(self.data.b) > 2000 or len(self.data.c) > 500_000:
            n, k = 120, np.arange(120)
            At = scipy.sparse.csc_array((np.ones(n), (k * (n + 1), k)))
            solver = Qics(Data.of(At, np.ones(n), np.ones(n * n), {"s": n}))
        solver.solve(max_iter=1)

    def solve(self, **options: int) -> None:
        import qics

        data = self.data
        cones = [qics.cones.NonNegOrthant(data.l)] if data.l else []
        cones += [qics.cones.SecondOrder(n - 1) for n in data.q + data.r]
        cones += [qics.cones.PosSemidefinite(n) for n in data.s]
        model = qics.Model(**self.arguments, cones=cones)
        solver = qics.Solver(model, verbose=0, tol_gap=TOLERANCE, tol_feas=TOLERANCE, **options)
        self.result = solver.solve()

    def answer(self) -> Answer:
        result, status = self.result, self.result["sol_status"]
        claim = PINF if "pinfeas" in status else DINF if "dinfeas" in status else OPTIMAL
        x = self.basis.T @ result["x_opt"].ravel()
        return Answer(claim, x, -result["y_opt"].ravel(), result["num_iter"])


def basis(data: Data, triangle: Triangle | None = None) -> scipy.sparse.csr_array:
    """Return the T with which a peer gets T·At and T·c, and whose transpose brings x back.

    It turns rotated cones into Lorentz cones, and takes the symmetric part of each block: in
    full, or as the entries of a `triangle`, with the off-diagonal entries times √2.
    """
    parts = [scipy.sparse.eye_array(data.f + data.l + sum(data.q))]
    for n in data.r:
        parts += [np.array([[1, 1], [1, -1]]) / sqrt(2), scipy.sparse.eye_array(n - 2)]
    blocks = {n: _symmetric_part(n, triangle) for n in set(data.s)}
    return scipy.sparse.csr_array(scipy.sparse.block_diag(parts + [blocks[n] for n in data.s]))


def _symmetric_part(n: int, triangle: Triangle | None) -> scipy.sparse.coo_array:
    j, i = triangle(n) if triangle else np.divmod(np.arange(n * n), n)
    weights = np.where(bool(triangle) & (i != j), sqrt(0.5), 0.5)
    rows, columns = np.tile(np.arange(len(i)), 2), np.append(i + n * j, j + n * i)
    return scipy.sparse.coo_array((np.tile(weights, 2), (rows, columns)), (len(i), n * n))
