"""The function sedumi_many."""

import io
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from math import inf, nan
from operator import length_hint
from pathlib import Path
from typing import Any

import numpy as np

from sedumipy.batch.remote import Failure
from sedumipy.batch.scheduling import run_each
from sedumipy.conversion import getproblem
from sedumipy.matlab.call import sedumi
from sedumipy.matlab.info import Info
from sedumipy.matlab.pars import parse_pars
from sedumipy.matlab.structs import is_struct, read_struct

_Solution = tuple[Any, Any, Info]


@dataclass(frozen=True, eq=False, repr=False)
class FailedInfo(Info):
    """The ``info`` of a problem that could not be run. `message` says why."""

    message: str

    @classmethod
    def because(cls, message: str) -> "FailedInfo":
        """Return an ``info`` with every field, that no test of its flags takes for a success."""
        return cls(
            status="error",
            iter=0,
            pinf=0,
            dinf=0,
            numerr=2,
            feasratio=nan,
            r0=inf,
            err=np.full(6, inf),
            cpusec=0.0,
            wallsec=0.0,
            timing=np.zeros(3),
            history=(),
            relerr=inf,
            message=message,
        )


def sedumi_many(
    problems: Iterable[Any],
    pars: Any = None,
    executor: Any = None,
    *,
    jobs: int | None = None,
    progress: bool = True,
    **settings: Any,
) -> list[_Solution]:
    """Solve many problems in parallel.

    Parameters
    ----------
    problems : iterable
        Each is ``(At, b, c, K)``, or a file name for `getproblem`. They are drawn only a few
        ahead of the workers, so a generator may be long. A QP's Q goes in ``K.quadratic``.
    pars : dict or struct, optional
        As for `sedumi`, except that `fid` is 0 by default and `vplot` is refused. Logs are written
        whole, in order. A callback runs in the worker.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where to run. By default, in new local processes with one BLAS thread each; a script needs
        no ``__main__`` guard for those.
    jobs : int, optional
        The number of local processes; by default, of cores. With an executor, its number of
        workers, in case it does not tell.
    progress : bool, default True
        Whether a batch of over a second shows a bar, when standard error is a terminal.
    **settings
        Fields of `pars`, as keywords.

    Returns
    -------
    list of (x, y, info)
        One for each problem, in order. For a problem that is not valid, or whose worker died,
        x and y are None, ``info.status`` is ``"error"``, ``info.numerr`` is 2 and
        ``info.message`` says why.

    Examples
    --------
    >>> from sedumipy import sedumi_many
    >>> results = sedumi_many(([1, 1], total, [1, 2], {"l": 2}) for total in (1, 2, -1))
    >>> [info.status for x, y, info in results]
    ['optimal', 'optimal', 'primal-infeasible']
    """
    if isinstance(problems, str | bytes | os.PathLike):
        raise TypeError(f"problems must be an iterable of problems, such as [{problems!r}]")
    given = {"fid": 0, **read_struct(pars, "pars"), **settings}
    parsed = parse_pars(given)
    if parsed.plot:
        raise ValueError("pars.vplot draws one solve, so it must be 0 in a batch")
    # The other fields have had their warning, which each worker would repeat.
    known = {"callback", *vars(parsed.settings), *parsed.settings.options} - {"options"}
    task = partial(_solve, {name: given[name] for name in known & set(given)}, bool(parsed.log))

    results: list[_Solution] = []
    with ExitStack() as stack:
        log = parsed.log
        if isinstance(log, Path):
            log = stack.enter_context(log.open("w", encoding="utf-8"))
        items, total = map(_portable, problems), length_hint(problems)
        outcomes = run_each(task, items, executor, jobs=jobs, progress=progress, total=total)
        for outcome in stack.enter_context(closing(outcomes)):
            if isinstance(outcome, Failure):
                outcome = (None, None, FailedInfo.because(outcome.reason)), f"{outcome.reason!r}\n"
            if log:
                log.write(f"Problem {len(results)}\n{outcome[1]}\n")
            results.append(outcome[0])
    return results


def _portable(problem: Any) -> Any:
    """Turn K into a dict, as its class may be defined in a script that workers cannot import."""
    if not isinstance(problem, tuple | list):
        return problem
    return [
        read_struct(part, "K") if is_struct(part) and not hasattr(part, "dtype") else part
        for part in problem
    ]


def _solve(pars: Mapping[str, Any], is_logged: bool, problem: Any) -> tuple[_Solution, str]:
    """Solve one problem in a worker, and return its log too."""
    if isinstance(problem, str | os.PathLike):
        problem = getproblem(problem)
    elif (
        not isinstance(problem, Iterable)
        or isinstance(problem, Mapping)
        or hasattr(problem, "shape")
    ):
        raise TypeError(f"a problem is (At, b, c, K) or a file name, not {type(problem).__name__}")
    log = io.StringIO()
    return sedumi(*problem, **pars, fid=log if is_logged else 0), log.getvalue()
