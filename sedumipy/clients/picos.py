"""sedumipy as a solver of PICOS.

PICOS has no public way to add a solver or to read an expression's coefficients, so this rests on
its internals, and checks on import that they are as it expects.
"""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from sedumipy.clients.form import Model
from sedumipy.clients.models import Outcome, Verdict, solve_model
from sedumipy.linalg.arrays import Sparse, Vector

TESTED = "2.6"

try:
    import picos
except ModuleNotFoundError as error:
    raise ImportError('sedumipy.picos needs PICOS: pip install "sedumipy[picos]"') from error

try:
    import cvxopt
    from picos import constraints as kinds
    from picos.expressions import AffineExpression
    from picos.modeling import solution as states
    from picos.modeling.footprint import Specification
    from picos.solvers import Solver, _solvers

    _ = AffineExpression._linear_coefs, AffineExpression._constant_coef, Solver._make_solution
    if picos.__version__.split(".")[:2] != TESTED.split("."):
        raise ImportError("it has not been tested")
except (ImportError, AttributeError) as error:
    raise ImportError(
        f"sedumipy does not fit PICOS {picos.__version__} ({error}): "
        f'pip install "picos=={TESTED}.*", or a newer sedumipy'
    ) from error

_SUPPORTED = Specification(
    objectives=[AffineExpression],
    constraints=[
        *(kinds.DummyConstraint, kinds.AffineConstraint, kinds.SOCConstraint),
        *(kinds.RSOCConstraint, kinds.LMIConstraint, kinds.ExpConeConstraint),
    ],
)
# The states of the primal solution, of the dual one and of the problem.
_STATES = {
    Verdict.OPTIMAL: (states.SS_OPTIMAL, states.SS_OPTIMAL, states.PS_FEASIBLE),
    Verdict.INACCURATE: (states.SS_UNKNOWN, states.SS_UNKNOWN, states.PS_UNSTABLE),
    Verdict.INFEASIBLE: (states.SS_INFEASIBLE, states.SS_UNKNOWN, states.PS_INFEASIBLE),
    Verdict.UNBOUNDED: (states.SS_UNKNOWN, states.SS_INFEASIBLE, states.PS_UNBOUNDED),
    Verdict.LIMIT: (states.SS_PREMATURE, states.SS_PREMATURE, states.PS_UNKNOWN),
    Verdict.FAILED: (states.SS_FAILURE, states.SS_FAILURE, states.PS_UNKNOWN),
}
_ONLY_A_RAY = states.SS_UNKNOWN, states.SS_INFEASIBLE, states.PS_INF_OR_UNB
_WITH_A_POINT = Verdict.OPTIMAL, Verdict.INACCURATE, Verdict.LIMIT
_ORDER = "zero", "nonneg", "lorentz", "rotated", "psd", "exp"
_TOLERANCES = "rel_prim_fsb_tol", "rel_dual_fsb_tol", "rel_ipm_opt_tol"

# Expressions whose entries, one after another and times these factors, lie in a cone.
Parts = list[tuple[Any, float]]


class SeDuMiSolver(Solver):  # type: ignore[misc]
    """The solver that ``problem.solve(solver="sedumipy")`` uses.

    The solution's ``info["sedumipy"]`` is sedumi's ``info``, for which the model is the dual
    problem.
    """

    @classmethod
    def names(cls) -> tuple[str, str, str, None]:
        """Return the name for the option ``solver``, and those for the log."""
        return "sedumipy", "sedumipy", "SeDuMi for Python", None

    @classmethod
    def supports(cls, footprint: Any, explain: bool = False) -> Any:
        """Tell whether a problem needs no further reformulation, and if asked, why it does."""
        if not (answer := Solver.supports(footprint, True))[0]:
            return answer if explain else False
        reason = None
        if footprint.integer:
            reason = "Integer variables."
        elif footprint not in _SUPPORTED:
            reason = _SUPPORTED.mismatch_reason(footprint)
        return (reason is None, reason) if explain else reason is None

    @classmethod
    def default_penalty(cls) -> float:
        """Rank last, so that importing this module changes no choice of a solver."""
        return inf

    @classmethod
    def penalty(cls, options: Any) -> float:
        """Return the default, as PICOS has an option only for each of its own solvers."""
        return cls.default_penalty()

    @classmethod
    def test_availability(cls) -> None:
        """Raise nothing: whoever can call this has sedumipy."""

    @classmethod
    def is_free(cls) -> bool:
        """Tell that the solver is free software."""
        return True

    def reset_problem(self) -> None:
        """Forget the imported problem."""
        self.int: Any = None

    def _import_problem(self) -> None:
        self.int = _Imported(self.ext)

    def _update_problem(self) -> None:
        raise NotImplementedError  # PICOS then imports it anew.

    def _solve(self) -> Any:
        self._handle_unsupported_options(
            "lp_root_method", "lp_node_method", "treememory", "hotstart"
        )
        with self._header(), self._stopwatch():
            outcome = solve_model(self.int.model, _pars(self.ext.options))
        options, has_point = self.ext.options, outcome.verdict in _WITH_A_POINT
        primals = dict.fromkeys(self.ext.variables.values()) if options.primals is not False else {}
        duals = dict.fromkeys(self.ext.constraints.values()) if options.duals is not False else {}
        if has_point and primals:
            primals.update(self.int.primals(outcome))
        if duals and (has_point or outcome.verdict is Verdict.INFEASIBLE):
            duals.update(pair for pair in self.int.duals(outcome) if pair[0] in duals)
        value = self.int.sign * outcome.value + self.int.constant if has_point else None
        info = {"sedumipy": outcome.attempts[0]}
        return self._make_solution(
            value, primals, duals, *_STATES.get(outcome.verdict, _ONLY_A_RAY), info
        )


def _pars(options: Any) -> dict[str, Any]:
    tolerances = [options[name] for name in _TOLERANCES if options[name] is not None]
    return {
        "eps": min(tolerances) / 10 if tolerances else None,
        "maxiter": options.max_iterations,
        "maxtime": options.timelimit,
        "fid": int(options.verbosity > 0),
    }


class _Imported:
    """A PICOS problem as a `Model`, and the way back."""

    def __init__(self, problem: Any) -> None:
        self._places, self._count = {}, 0
        for variable in problem.variables.values():
            self._places[variable] = slice(self._count, self._count + variable.dim)
            self._count += variable.dim
        bounds = (variable.bound_constraint for variable in self._places)
        cones: dict[str, list[tuple[Any, Parts]]] = {name: [] for name in _ORDER}
        for constraint in (*problem.constraints.values(), *bounds):
            if constraint is not None and not isinstance(constraint, kinds.DummyConstraint):
                name, parts = _cone(constraint)
                cones[name].append((constraint, parts))
        self._constraints = [each for name in _ORDER for each in cones[name]]
        sizes = {name: [_size(parts) for _, parts in cones[name]] for name in _ORDER}

        direction, objective = problem.no
        self.sign = -1.0 if direction == "max" else 1.0
        cost, constant = self._affine([(objective, 1.0)])
        self.constant = float(constant[0])
        F, h = self._affine([part for _, parts in self._constraints for part in parts])
        self.model = Model(
            *(self.sign * cost.toarray().ravel(), -F, h, sum(sizes["zero"]), sum(sizes["nonneg"])),
            *(sizes["lorentz"], sizes["rotated"]),
            psd=[constraint.size[0] for constraint, _ in cones["psd"]],
            exp=len(cones["exp"]),
            constant=self.sign * self.constant,
        )

    def _affine(self, parts: Parts) -> tuple[Sparse, Vector]:
        """Return the F and h for which Fv + h has the entries of all parts."""
        h, first = np.zeros(_size(parts)), 0
        rows, columns, values = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        for expression, factor in parts:
            for variable, coefficients in expression._linear_coefs.items():
                entries = cvxopt.sparse(coefficients)
                rows.append(first + np.array(entries.I, int).ravel())
                columns.append(self._places[variable].start + np.array(entries.J, int).ravel())
                values.append(factor * np.ravel(entries.V))
            constants = np.ravel(cvxopt.matrix(expression._constant_coef))
            h[first : (first := first + len(expression))] = factor * constants
        places = np.concatenate(rows), np.concatenate(columns)
        return coo_array((np.concatenate(values), places), (len(h), self._count)).tocsr(), h

    def primals(self, outcome: Outcome) -> Iterator[tuple[Any, Any]]:
        for variable, place in self._places.items():
            yield variable, cvxopt.matrix(outcome.variables[place])

    def duals(self, outcome: Outcome) -> Iterator[tuple[Any, Any]]:
        first = 0
        for constraint, parts in self._constraints:
            factors = np.repeat([factor for _, factor in parts], [len(e) for e, _ in parts])
            own = outcome.duals[first : (first := first + len(factors))]
            yield constraint, cvxopt.matrix(own * factors, constraint.size)


def _cone(constraint: Any) -> tuple[str, Parts]:
    if isinstance(constraint, kinds.AffineConstraint):
        if constraint.is_equality():
            return "zero", [(constraint.lmr, 1.0)]
        return "nonneg", [(constraint.ge0, 1.0)]
    if isinstance(constraint, kinds.SOCConstraint):
        return "lorentz", [(constraint.ub, 1.0), (constraint.ne, 1.0)]
    if isinstance(constraint, kinds.RSOCConstraint):
        return "rotated", [(constraint.ub1, 0.5), (constraint.ub2, 1.0), (constraint.ne, 1.0)]
    if isinstance(constraint, kinds.LMIConstraint):
        return "psd", [(constraint.psd, 1.0)]
    return "exp", [(constraint.element, 1.0)]


def _size(parts: Parts) -> int:
    return sum(len(expression) for expression, _ in parts)


_solvers.setdefault(SeDuMiSolver.names()[0], SeDuMiSolver)
