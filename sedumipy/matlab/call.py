"""The function sedumi."""

from contextlib import ExitStack, closing
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

from sedumipy import methods
from sedumipy.core.problem import Problem
from sedumipy.core.result import Result
from sedumipy.core.settings import Settings
from sedumipy.linalg.arrays import Vector
from sedumipy.matlab.alerts import OrientationWarning, warn, warn_of_rounding
from sedumipy.matlab.arguments import (
    Arguments,
    is_hermitian,
    is_whole_problem,
    parse_arguments,
    place_lone_vector,
)
from sedumipy.matlab.data import Numbers
from sedumipy.matlab.info import Info, describe
from sedumipy.matlab.pars import Pars, parse_pars
from sedumipy.matlab.real_form import exact_form, real_form
from sedumipy.matlab.structs import is_struct
from sedumipy.report.audience import Audience
from sedumipy.report.pulse import Pulse, is_watched
from sedumipy.report.table import Table
from sedumipy.report.vplot import VPlot
from sedumipy.runtime.watch import Watch


def sedumi(
    At: Any,
    b: Any = None,
    c: Any = ...,
    K: Any = None,
    pars: Any = None,
    *,
    Q: Any = None,
    **settings: Any,
) -> tuple[Numbers, Numbers, Info]:
    """Solve a conic program with a linear or quadratic objective, and its dual.

    ::

        minimise c'x  subject to  A x = b,  x in K
        maximise b'y  subject to  c - At y in K*

    K* is the dual cone. It is zero on free entries, and swaps ``exp`` with ``dexp`` and ``pow``
    with ``dpow``. With complex data the objectives are the real parts, and ' is the conjugate
    transpose. With `Q`, the first objective gains x'Qx/2, the second loses it, and c becomes
    c + Qx in the constraint.

    ``sedumi(problem)`` and ``sedumi(problem, pars)`` solve what `getproblem` has read.
    ``sedumi(A, b, c)`` is a linear program, with x >= 0. ``sedumi(A, b)``, ``sedumi(A, c)``,
    ``sedumi(A, b, K)`` and ``sedumi(A, c, K)``, with `pars` after `K`, look for a feasible x or
    y. The vector is c if it has an entry for each variable; without `K`, those are along the
    longer side of A.

    Parameters
    ----------
    At : array_like or sparse matrix
        A (m x n) or its conjugate transpose (n x m); the sizes tell which. A square matrix is
        At, with a warning unless it is Hermitian. A 1-D array is one row of A.
    b, c : array_like or sparse matrix
        Vectors, rows or columns of m and of n entries; 0, None or an empty array means zeros.
        If K is one PSD block, `c` may be that square matrix.
    K : dict, object with attributes, or struct from ``scipy.io.loadmat``, optional
        The cones that x is made of, in this order; other fields are ignored.

        - ``f``: the number of free entries.
        - ``l``: the number of nonnegative entries.
        - ``q``: the sizes of Lorentz cones, ``x[0] >= norm(x[1:])``.
        - ``r``: the sizes of rotated cones, ``2 x[0] x[1] >= norm(x[2:])**2``, x[0], x[1] >= 0.
        - ``s``: the orders of positive semidefinite blocks. A block of order k takes k*k
          entries, by columns (see `vec` and `mat`). Only the Hermitian part of its data counts.
        - ``exp``: the number of exponential cones, ``x[0] >= x[1] * exp(x[2] / x[1])``, x[1] > 0.
        - ``dexp``: that of their duals, ``x[0] >= -x[2] * exp(x[1] / x[2] - 1)``, x[2] < 0.
        - ``pow``: an item for each power cone. A number a in (0, 1) gives
          ``x[0]**a * x[1]**(1 - a) >= abs(x[2])``. A pair ``(w, size)`` gives
          ``prod(x[:k]**w) >= norm(x[k:])``, for k weights w that are scaled to sum to 1.
        - ``dpow``: likewise for their duals, ``prod((x[:k] / w)**w) >= norm(x[k:])``.

        Three more fields list what is complex. They count from 1, as in MATLAB.

        - ``ycomplex``: constraints that bind the imaginary part too, as do those with a
          complex b. The others bind the real part only, and their y is real.
        - ``xcomplex``, ``scomplex``: complex entries among f, l, q and r, and Hermitian blocks.
          If K has neither field and the problem is complex, all blocks are Hermitian and the
          entries under the norm of each q and r cone are complex.
    pars : dict, object with attributes, or struct from ``scipy.io.loadmat``, optional
        Settings, with their defaults. An unknown one gets a warning.

        - ``fid=1``: the log goes nowhere (0), to stdout (1), stderr (2), a file or a path.
        - ``eps=1e-9``: the accuracy aimed at; 0 goes on while there is progress.
        - ``bigeps=1e-3``: the error that separates ``numerr`` 1 from 2.
        - ``numtol=5e-4``: the relative error in a Newton solve that is tolerated.
        - ``maxiter=150``, ``maxtime``: limits, in iterations and seconds. Unless ``maxiter`` is
          set, a first run that has not stalled by then gets 300 more.
        - ``callback``: called with each iteration's `Record`; returning true stops the solve.
        - ``threads``: how many to use; by default, as many as the BLAS has.
        - ``presolve=1``: 0 turns presolve off, except that dependent constraints and dependent
          free columns are still set aside.
        - ``vplot=0``: 1 plots the v-values and rates with matplotlib; a path saves the plot.
        - ``precision="auto"``: double, and then double-double if that fails and the problem is
          small. Or ``"double"``, or ``"double-double"``, with which ``eps`` is 1e-24 by default.
        - ``method="auto"``: the algorithm. That is ``"sedumi"``, but for large problems that
          suit ``"sparse-hkm"``, ``"admm"`` or ``"low-rank"``. Others have their own fields and
          ``maxiter``.
        - ``alg=2``: no corrector (0), the v-corrector (1) or the xz-corrector (2).
        - ``theta=0.25``, ``beta=0.5``: the central region, in (0, 1], and its neighbourhood,
          in (0, 1).
        - ``stepdif=2``: separate primal and dual steps: never (0), always (1), where they help (2).
    Q : array_like or sparse matrix, optional
        A real n x n matrix, whose symmetric part is positive semidefinite. By default it is
        ``K.quadratic``, where a reader leaves it.
    **settings
        Fields of `pars`, which take precedence over those in it.

    Returns
    -------
    x, y : ndarray
        The solutions, or the best found if the solve stopped early. They are 1-D, but columns if
        `c` (or `b`, without `c`) is a 2-D row or column.
    info : Info
        Check these before using x and y. They are measured on the data as it was given.

        - ``info.pinf`` is 1 if no x is feasible. y proves it: b'y = 1, -At y in K*.
        - ``info.dinf`` is 1 if no y is feasible. x proves it: c'x = -1, A x = 0, Q x = 0, x in K.
        - ``info.numerr`` is 0 if the error is at most 100 eps, 1 if it is at most bigeps, and 2
          if the solve failed. Numerical trouble never raises. The error is ``info.relerr``, which
          does not depend on units, or ``info.r0`` where that is larger and more than rounding.
        - ``info.status`` says in a word why the solve stopped.
        - ``info.chain`` holds the vectors that prove infeasibility, where no single one does.
        - ``info.precision`` is that of the answer. In double-double, ``info.x_low`` and
          ``info.y_low`` are its low words, and ``info.r0_rounded`` is the error without them.

        The other fields are ``iter``, ``feasratio``, ``err``, ``cpusec``, ``wallsec``,
        ``timing`` and ``history``.

    Raises
    ------
    ValueError
        If data is not finite, sizes disagree, `Q` is not convex, or a field of `K` or `pars` is
        not valid.
    TypeError
        If `K` or `pars` is not a struct, or `At` is a plain tuple of all the data or a file's name.
    MemoryError
        If the problem cannot fit in memory.

    See Also
    --------
    eigK : Check that a vector is in the cone.
    cellK : Split x into its cones.
    getproblem : Read At, b, c and K from a file.

    Examples
    --------
    Minimise x[0] + 2 x[1] subject to x[0] + x[1] = 1 and x >= 0:

    >>> from sedumipy import mat, sedumi, vec
    >>> x, y, info = sedumi([1, 1], 1, [1, 2], fid=0)
    >>> x.round(6), info.status
    (array([1., 0.]), 'optimal')

    The smallest eigenvalue of C is the least trace(C X) over PSD matrices X of trace 1:

    >>> C = [[2, 1], [1, 2]]
    >>> x, y, info = sedumi(vec([[1, 0], [0, 1]]), 1, vec(C), {"s": 2}, fid=0)
    >>> y.round(6)
    array([1.])
    >>> mat(x).round(4)
    array([[ 0.5, -0.5],
           [-0.5,  0.5]])
    """
    if is_whole_problem(At):
        if c is not ... or K is not None or not (b is None or (pars is None and is_struct(b))):
            raise TypeError("only pars may follow a whole problem: call sedumi(problem, pars)")
        At, b, c, K, pars = At.At, At.b, At.c, At.K, pars if b is None else b
    if c is not ... and is_struct(c):
        if K is not None and pars is not None:
            raise TypeError("c must be a vector; if it is K, then only pars may follow it")
        c, K, pars = ..., c, pars if K is None else K
    if c is ...:
        b, c = place_lone_vector(At, b, K)
    return solve_data(At, b, c, K, Q, parse_pars(pars, settings))


def solve_data(
    At: Any, b: Any, c: Any, K: Any, Q: Any, parsed: Pars
) -> tuple[Numbers, Numbers, Info]:
    """Do the work of `sedumi`, once each argument is in its place."""
    cpu_start, watch = process_time(), Watch()
    arguments = parse_arguments(At, b, c, K, Q)
    _warn_if_square(arguments)
    problem, recover = real_form(arguments)
    as_columns = arguments.as_columns
    exact = exact_form(arguments) if parsed.settings.precision == "double-double" else None
    del arguments  # Its copy of the data would otherwise stay in memory throughout the solve.

    def as_given(x: Vector, y: Vector) -> tuple[Numbers, Numbers]:
        point, multipliers = recover(x, y)
        return (point[:, None], multipliers[:, None]) if as_columns else (point, multipliers)

    plot = _prepare_plot(parsed)
    result = _solve(problem, exact, parsed, plot, watch)
    warn_of_rounding(result.ignored)
    x, y = as_given(result.x, result.y)
    info = describe(result, as_given, process_time() - cpu_start, perf_counter() - watch.began)
    if plot:
        plot.finish(_why_no_iterations(result, parsed.settings))
    return x, y, info


def _warn_if_square(arguments: Arguments) -> None:
    if arguments.is_square and not is_hermitian(arguments.At()):
        n = len(arguments.b)
        warn(
            f"the {n} x {n} matrix is square, so it is taken as At, with a column for each "
            "constraint; if its rows are the constraints, pass its conjugate transpose",
            OrientationWarning,
        )


def _prepare_plot(pars: Pars) -> VPlot | None:
    if not pars.plot:
        return None
    settings, theta = pars.settings, None
    if settings.method in methods.DEFAULT:
        default = methods.find(settings.method).parameters["theta"].default
        theta = settings.options.get("theta", default)
    return VPlot(pars.plot if isinstance(pars.plot, Path) else None, theta)


def _solve(
    problem: Problem, exact: Problem | None, pars: Pars, plot: VPlot | None, watch: Watch
) -> Result:
    from sedumipy.driver.solve import solve  # At the top, this would slow `import sedumipy`.

    settings = pars.settings
    if pars.log is None:
        is_followed = plot is not None or pars.callback is not None
        audience = Audience(None, plot, pars.callback) if is_followed else None
        return solve(problem, settings, audience, watch, exact)
    with ExitStack() as files:
        stream = pars.log
        if isinstance(stream, Path):
            stream = files.enter_context(stream.open("w", encoding="utf-8"))
        pulse = files.enter_context(closing(Pulse(stream, watch))) if is_watched(stream) else None
        table = Table(pulse or stream, problem)
        table.header(methods.find(settings.method).describe(settings))
        result = solve(problem, settings, Audience(table, plot, pars.callback), watch, exact)
        if remark := _why_no_iterations(result, settings):
            table.note(remark)
        table.summary(result, perf_counter() - watch.began)
    return result


def _why_no_iterations(result: Result, settings: Settings) -> str:
    """Return what stands in place of an empty table and above empty plots, if they are empty."""
    if result.history:
        return ""
    if settings.presolve and result.numerr < 2:
        return "Presolve settled the problem without iterations; presolve=0 turns it off."
    return "No iterations were made."
