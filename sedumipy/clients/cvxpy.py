"""The solver class for CVXPY, which importing this module also registers as "SEDUMIPY"."""

from typing import Any

import numpy as np

from sedumipy import methods
from sedumipy.clients.form import Model, ModelError
from sedumipy.clients.models import Outcome, Verdict, solve_model
from sedumipy.linalg.arrays import Indices, Sparse, Vector
from sedumipy.matlab.structs import is_same

try:
    from cvxpy import settings as names
    from cvxpy.constraints.exponential import ExpCone
    from cvxpy.constraints.power import PowCone3D, PowConeND
    from cvxpy.constraints.psd import PSD
    from cvxpy.constraints.second_order import SOC
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
    from cvxpy.reductions.solvers.utilities import get_dual_values
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "sedumipy.cvxpy needs CVXPY: pip install 'cvxpy>=1.9'", name=error.name
    ) from error

_CONES: list[Any] = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD, ExpCone, PowCone3D, PowConeND]
_STATUSES = {
    Verdict.OPTIMAL: names.OPTIMAL,
    Verdict.INACCURATE: names.OPTIMAL_INACCURATE,
    Verdict.INFEASIBLE: names.INFEASIBLE,
    Verdict.UNBOUNDED: names.UNBOUNDED,
    Verdict.UNBOUNDED_INACCURATE: names.UNBOUNDED_INACCURATE,
    Verdict.INFEASIBLE_OR_UNBOUNDED: names.INFEASIBLE_OR_UNBOUNDED,
    Verdict.LIMIT: names.USER_LIMIT,
    Verdict.FAILED: names.SOLVER_ERROR,
}

_CITATION = """
@techreport{Sturm1998,
    author = {Jos F. Sturm},
    title = {Using {SeDuMi} 1.02, a {MATLAB} toolbox for optimization over symmetric cones},
    institution = {Communications Research Laboratory, McMaster University},
    year = {1998},
}
"""


class SeDuMi(ConicSolver):
    """A CVXPY solver for every continuous convex model, real or Hermitian.

    Parameters
    ----------
    **pars
        Settings, as for `sedumipy.sedumi`. They may also be keywords of ``problem.solve``, which
        take precedence; but ``method`` can only be given here, since CVXPY has its own.

    Notes
    -----
    ``problem.solver_stats.extra_stats`` is the solve's ``info``. There the model is the dual
    problem: ``dinf`` says that it is infeasible. So it is in the log, unless its objective is
    quadratic.

    Examples
    --------
    >>> import cvxpy as cp
    >>> X = cp.Variable((2, 2), PSD=True)
    >>> problem = cp.Problem(cp.Minimize(cp.trace(X)), [X[0, 1] == 1])
    >>> print(round(problem.solve(solver=SeDuMi(), eps=1e-8), 6))
    2.0
    """

    SUPPORTED_CONSTRAINTS = _CONES
    EXP_CONE_ORDER: Any = (0, 1, 2)

    def __init__(self, **pars: Any) -> None:
        super().__init__()
        self._pars = pars

    def __eq__(self, other: object) -> bool:
        # CVXPY compiles a model with parameters again unless the solver equals the last one.
        return type(other) is type(self) and is_same(vars(other), vars(self))

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        """Return the name in CVXPY's messages and statistics."""
        return "SEDUMIPY"

    def import_solver(self) -> None:
        """Do nothing: the solver was imported with this module."""

    def supports_quad_obj(self) -> bool:
        """Say that a quadratic objective is taken as it is, unless the method is another."""
        return str(self._pars.get("method", "auto")).lower() in methods.DEFAULT

    def cite(self, data: object) -> str:
        """Return the BibTeX entry of SeDuMi's guide."""
        return _CITATION

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the conic form with the objective's constant, which may cancel the rest."""
        data, inverse_data = super().apply(problem)  # type: ignore[no-untyped-call]
        data[names.OFFSET] = inverse_data[names.OFFSET]
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: object = None,
    ) -> Outcome:
        """Solve CVXPY's conic form. An interior-point method has no use for a warm start."""
        if data[names.PARAM_PROB].is_mixed_integer():
            # CVXPY makes boolean variables of a FiniteSet only after it has chosen the solver.
            raise SolverError(
                "The model is mixed-integer, and SEDUMIPY solves only continuous ones."
            )
        pars = {"fid": int(verbose), **self._pars, **(solver_opts or {})}
        pars.pop("use_quad_obj", None)  # CVXPY's own, which it passes on.
        rows = _rows(data)
        try:
            outcome = solve_model(_model(data, rows), pars)
        except ModelError as error:
            raise SolverError(f"SEDUMIPY cannot solve this: {error}.") from None
        outcome.duals[rows] = outcome.duals.copy()
        return outcome

    def invert(self, solution: Outcome, inverse_data: Any) -> Solution:
        """Return the outcome by variable and constraint."""
        statistics = {
            names.SOLVE_TIME: sum(info.wallsec for info in solution.attempts),
            names.SETUP_TIME: sum(info.timing[0] for info in solution.attempts),
            names.NUM_ITERS: sum(info.iter for info in solution.attempts),
            names.EXTRA_STATS: solution.attempts[0],
        }
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        status = _STATUSES[solution.verdict]
        duals = get_dual_values(solution.duals, _dual_value, constraints)
        if status in names.SOLUTION_PRESENT:
            value = solution.value + inverse_data[names.OFFSET]
            variables = {inverse_data[self.VAR_ID]: solution.variables}
            return Solution(status, value, variables, duals, statistics)
        return failure_solution(status, statistics, duals if status in names.INF_OR_UNB else {})


def improving_ray(problem: Any) -> dict[Any, Any]:
    """Return a direction along which an unbounded model stays feasible and improves.

    Parameters
    ----------
    problem : cvxpy.Problem
        A model that `SeDuMi` has just found unbounded.

    Returns
    -------
    dict
        The direction's part in each of the model's variables.

    Raises
    ------
    ValueError
        If the last solve found no such direction.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable()
    >>> problem = cp.Problem(cp.Minimize(-2 * x), [x >= 1])
    >>> problem.solve(solver="SEDUMIPY"), improving_ray(problem)[x].round(6).item()
    (-inf, 0.5)
    """
    info = problem.solver_stats and problem.solver_stats.extra_stats
    if not len(getattr(info, "ray", ())):
        raise ValueError("the last solve of this model by SEDUMIPY found no improving ray")
    if problem.is_dcp():
        data, chain, inverse = problem.get_problem_data(SeDuMi())
        if len(data[names.C]) == len(info.ray):
            as_point = Outcome(Verdict.OPTIMAL, 0.0, info.ray, np.zeros(len(data[names.B])), [info])
            parts = chain.invert(as_point, inverse).primal_vars
            return {variable: parts[variable.id] for variable in problem.variables()}
    raise ValueError("the model was solved in other variables, so only extra_stats.ray is known")


def _rows(data: dict[str, Any]) -> Indices:
    """Return CVXPY's row for each entry of the cone."""
    dims, rows = data[ConicSolver.DIMS], np.arange(len(data[names.B]))
    start = dims.zero + dims.nonneg + sum(dims.soc)
    for constraint in data[names.PARAM_PROB].constr_map[PSD]:
        # A stack of matrices comes with their entries interleaved.
        stack = rows[start : start + constraint.size]
        stack[:] = stack.reshape(-1, constraint.num_cones()).T.flatten()
        start += constraint.size
    # CVXPY has an exponential cone's head last.
    triples = rows[start : start + 3 * dims.exp]
    triples[:] = triples.reshape(-1, 3)[:, ::-1].flatten()
    return rows


def _model(data: dict[str, Any], rows: Indices) -> Model:
    G, h, dims, P = data[names.A], data[names.B], data[ConicSolver.DIMS], data.get(names.P)
    if not np.array_equal(rows, np.arange(len(h))):
        G, h = Sparse(G)[rows], h[rows]
    powers = *map(float, dims.p3d), *((list(w), len(w) + 1) for w in dims.pnd)
    P = P if P is not None and P.count_nonzero() else None
    model = Model(data[names.C], G, h, dims.zero, dims.nonneg, list(dims.soc), [], list(dims.psd))
    return model._replace(exp=dims.exp, pow=powers, P=P, constant=float(data.get(names.OFFSET, 0)))


def _dual_value(duals: Vector, offset: int, constraint: Any) -> tuple[Any, int]:
    value = duals[offset : offset + constraint.size]
    if isinstance(constraint, PSD) and constraint.num_cones() > 1:
        # CVXPY reshapes every other dual value itself.
        value = value.reshape(constraint.args[0].shape, order="F")
    return value.item() if value.size == 1 else value, offset + value.size


# CVXPY looks names up here, and picks its default solver from another list.
SOLVER_MAP_CONIC.setdefault(SeDuMi().name(), SeDuMi())
