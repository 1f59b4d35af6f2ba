"""The solver class for CVXPY.

CVXPY hands over: minimise qᵀv subject to h − Gv ∈ K. That is SeDuMi's dual problem, with y = v,
At = G, c = h and b = −q, and SeDuMi's x holds CVXPY's dual values. Presolve turns the problem
round when the other form is smaller.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from sedumipy.checking.examiner import INFLATION
from sedumipy.core.result import Status
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.matlab.call import sedumi
from sedumipy.matlab.info import Info

try:
    from cvxpy import settings as names
    from cvxpy.constraints.psd import PSD
    from cvxpy.constraints.second_order import SOC
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import get_dual_values
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "sedumipy.cvxpy needs CVXPY: pip install 'cvxpy>=1.9'", name=error.name
    ) from error

_CONES: list[Any] = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD]
_LIMITS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.CALLBACK)

_CITATION = """
@techreport{Sturm1998,
    author = {Jos F. Sturm},
    title = {Using {SeDuMi} 1.02, a {MATLAB} toolbox for optimization over symmetric cones},
    institution = {Communications Research Laboratory, McMaster University},
    year = {1998},
}
"""


class _Outcome(NamedTuple):
    """A solve, in CVXPY's terms."""

    status: str
    value: float
    variables: Vector
    duals: Vector
    info: Info
    attempts: list[Info]


class SeDuMi(ConicSolver):
    """A CVXPY solver for LPs, QPs, SOCPs and SDPs, real or Hermitian.

    Parameters
    ----------
    **pars
        Settings, as for `sedumipy.sedumi`. They may also be keywords of ``problem.solve``, which
        take precedence; but ``method`` can only be given here, since CVXPY has its own.

    Notes
    -----
    ``problem.solver_stats.extra_stats`` is the solve's ``info``. There, and in the log, the model
    is the dual problem: ``dinf`` says that it is infeasible.

    Examples
    --------
    >>> import cvxpy as cp
    >>> X = cp.Variable((2, 2), PSD=True)
    >>> problem = cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 1] == 1])
    >>> print(round(problem.solve(solver=SeDuMi(), eps=1e-8), 6))
    2.0
    """

    SUPPORTED_CONSTRAINTS = _CONES

    def __init__(self, **pars: Any) -> None:
        super().__init__()
        self._pars = pars

    def __eq__(self, other: object) -> bool:
        # CVXPY compiles a model with parameters again unless the solver equals the last one.
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        """Return the name in CVXPY's messages and statistics."""
        return "SEDUMIPY"

    def import_solver(self) -> None:
        """Do nothing: the solver was imported with this module."""

    def cite(self, data: object) -> str:
        """Return the BibTeX entry of SeDuMi's guide."""
        return _CITATION

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: object = None,
    ) -> _Outcome:
        """Solve CVXPY's conic form. An interior-point method has no use for a warm start."""
        pars = {"fid": int(verbose), **self._pars, **(solver_opts or {})}
        pars.pop("use_quad_obj", None)  # CVXPY's own, which it passes on.
        rows = _rows(data)
        At, c, K = _dual_form(data, rows)
        q = data[names.C]
        x, y, info = sedumi(At, -q, c, K, pars)
        status, attempts = _status(info), [info]
        if status == names.OPTIMAL and _has_run_off(y, c, info):
            status = names.OPTIMAL_INACCURATE
        if info.pinf and not info.dinf:
            # An improving ray shows that the model is unbounded only if it is also feasible.
            x, _, feasibility = sedumi(At, np.zeros_like(q), c, K, _budget_left(pars, info))
            status = _status_with_ray(feasibility)
            attempts.append(feasibility)
        duals = np.zeros(len(data[names.B]))
        duals[rows[rows >= 0]] = x[rows >= 0]
        return _Outcome(status, float((q * y).sum()), y, duals, info, attempts)

    def invert(self, solution: _Outcome, inverse_data: Any) -> Solution:
        """Return the outcome by variable and constraint."""
        statistics = {
            names.SOLVE_TIME: sum(info.wallsec for info in solution.attempts),
            names.SETUP_TIME: sum(info.timing[0] for info in solution.attempts),
            names.NUM_ITERS: sum(info.iter for info in solution.attempts),
            names.EXTRA_STATS: solution.info,
        }
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = get_dual_values(solution.duals, _dual_value, constraints)
        if solution.status in names.SOLUTION_PRESENT:
            value = solution.value + inverse_data[names.OFFSET]
            variables = {inverse_data[self.VAR_ID]: solution.variables}
            return Solution(solution.status, value, variables, duals, statistics)
        is_certificate = solution.status == names.INFEASIBLE
        return failure_solution(solution.status, statistics, duals if is_certificate else {})


def _rows(data: dict[str, Any]) -> Indices:
    """Return CVXPY's row for each entry of the cone, or −1 for an added inequality 0 ≤ 1."""
    h, dims = data[names.B], data[ConicSolver.DIMS]
    rows = np.arange(len(h))
    start = dims.zero + dims.nonneg + sum(dims.soc)
    for constraint in data[names.PARAM_PROB].constr_map[PSD]:
        # A stack of matrices comes with their entries interleaved.
        stack = rows[start : start + constraint.size]
        stack[:] = stack.reshape(-1, constraint.num_cones()).T.flatten()
        start += constraint.size
    unbounded = np.isposinf(h[dims.zero : dims.zero + dims.nonneg])
    rows = np.delete(rows, dims.zero + np.flatnonzero(unbounded))
    # To sedumi, an empty c stands for zeros, and a square matrix may be the wrong way round.
    while len(rows) in (0, len(data[names.C])):
        rows = np.insert(rows, dims.zero, -1)
    return rows


def _dual_form(data: dict[str, Any], rows: Indices) -> tuple[Any, Vector, dict[str, Any]]:
    """Return At, c and K."""
    At, c, dims = data[names.A], data[names.B], data[ConicSolver.DIMS]
    nonneg = dims.nonneg + len(rows) - len(c)
    if not np.array_equal(rows, np.arange(len(c))):
        empty = scipy.sparse.csr_array((1, At.shape[1]))
        At, c = scipy.sparse.vstack([At, empty], format="csr")[rows], np.append(c, 1)[rows]
    return At, c, {"f": dims.zero, "l": nonneg, "q": dims.soc, "s": dims.psd}


def _budget_left(pars: dict[str, Any], spent: Info) -> dict[str, Any]:
    """Return the settings, with what a solve has used taken from the limits that they set."""
    used = {"maxiter": spent.iter, "maxtime": spent.wallsec}
    left = {name: max(pars[name] - used[name], 0) for name in used if pars.get(name)}
    return pars | left


def _status(info: Info) -> str:
    if info.dinf:
        return names.INFEASIBLE
    if info.numerr == 0:
        return names.OPTIMAL
    if info.status in _LIMITS:
        return names.USER_LIMIT
    is_near = info.numerr == 1 or info.status == Status.TOLERANCE
    return names.OPTIMAL_INACCURATE if is_near else names.SOLVER_ERROR


def _has_run_off(y: Vector, c: Vector, info: Info) -> bool:
    """Whether the variables are feasible only in a limit, where the value may be another."""
    return info.status == Status.ILL_POSED and largest(y) > INFLATION * (1 + largest(c))


def _status_with_ray(feasibility: Info) -> str:
    if feasibility.dinf:
        return names.INFEASIBLE
    if feasibility.numerr == 2:
        return names.INFEASIBLE_OR_UNBOUNDED
    return names.UNBOUNDED_INACCURATE if feasibility.numerr else names.UNBOUNDED


def _dual_value(duals: Vector, offset: int, constraint: Any) -> tuple[Any, int]:
    value = duals[offset : offset + constraint.size]
    if isinstance(constraint, PSD) and constraint.num_cones() > 1:
        # CVXPY reshapes every other dual value itself.
        value = value.reshape(constraint.args[0].shape, order="F")
    return value.item() if value.size == 1 else value, offset + value.size
