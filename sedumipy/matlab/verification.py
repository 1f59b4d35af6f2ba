"""The function verify."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from sedumipy.matlab.alerts import counted
from sedumipy.matlab.arguments import is_whole_problem, parse_arguments
from sedumipy.matlab.data import Numbers, is_vector, length, read_data, to_vector
from sedumipy.matlab.real_form import exact_answer, exact_form, real_form
from sedumipy.matlab.structs import Struct


@dataclass(frozen=True, eq=False)
class Bounds(Struct):
    """What `verify` has proved. Read a field as ``bounds.lower`` or as ``bounds["lower"]``.

    Attributes
    ----------
    lower, upper : float
        The least c'x over the feasible x lies between these. A side that is not proved is infinite.
        Both are +inf with `pinf`.
    pinf, dinf : bool
        Whether it is proved that no x is feasible, and that no y is.
    reason : str
        Why a side was not proved; empty if nothing is missing.
    """

    lower: float = -inf
    upper: float = inf
    pinf: bool = False
    dinf: bool = False
    reason: str = ""


def verify(
    At: Any, b: Any, c: Any, K: Any = None, x: Any = None, y: Any = None, *, Q: Any = None
) -> Bounds:
    """Prove bounds on the optimum of a conic program, or that it is infeasible.

    The result holds in exact arithmetic, for the doubles in `At`, `b` and `c`: every rounding
    error is accounted for. It trusts neither `x` and `y` nor whatever found them, so a poor answer
    can only give poor bounds. To get inside the cone it may solve a tightened problem.

    ``verify(problem, x, y)`` takes what `getproblem` has read.

    Parameters
    ----------
    At, b, c, K, Q
        The problem, as for `sedumi`. With exponential or power cones or with `Q`, nothing is
        proved.
    x, y : array_like
        A solution or a certificate, from any solver. None stands for zeros.

    Returns
    -------
    Bounds
        ``lower``, ``upper``, ``pinf``, ``dinf``, and the ``reason`` why something is missing.

    Raises
    ------
    ValueError
        If data is not finite, sizes disagree, or a field of `K` is not valid.

    See Also
    --------
    sedumi : Find x and y.

    Examples
    --------
    The smallest eigenvalue of C is 1:

    >>> from sedumipy import sedumi, vec, verify
    >>> problem = vec([[1, 0], [0, 1]]), 1, vec([[2, 1], [1, 2]]), {"s": 2}
    >>> x, y, info = sedumi(*problem, fid=0)
    >>> bounds = verify(*problem, x, y)
    >>> 0.999999 < bounds.lower <= 1 <= bounds.upper < 1.000001
    True
    """
    from sedumipy.driver.verification import verdict  # At the top, it would slow `import sedumipy`.

    if is_whole_problem(At):
        (At, b, c, K), x, y = (At.At, At.b, At.c, At.K), b, c
    arguments = parse_arguments(At, b, c, K, Q)
    n, m = arguments.entries.shape
    point, multipliers = _vector(x, "x", n), _vector(y, "y", m)
    problem = real_form(arguments).problem
    if problem.Q is not None or problem.layout.others:
        what = "exponential or power cones" if problem.layout.others else "a quadratic objective"
        return Bounds(reason=f"verify proves nothing about a problem with {what}")
    answer = exact_answer(arguments, point, multipliers)
    return Bounds(*verdict(problem, exact_form(arguments), *answer))


def _vector(given: object, name: str, size: int) -> Numbers:
    if given is None:
        return np.zeros(size)
    data = read_data(given, name)
    if not is_vector(data) or length(data) != size:
        raise ValueError(
            f"{name} must be a vector of {counted(size)}, but its shape is {data.shape}"
        )
    return to_vector(data, name)
