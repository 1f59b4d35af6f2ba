"""The struct pars."""

import io
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from math import inf
from numbers import Real
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from sedumipy import methods
from sedumipy.core.result import Record
from sedumipy.core.settings import EXTENDED_EPS, PRECISIONS, Settings
from sedumipy.matlab.alerts import warn
from sedumipy.matlab.structs import is_empty, read_struct, unwrap
from sedumipy.methods.base import Parameter

_DEFAULTS = Settings()
_SHARED = {
    "eps": Parameter(_DEFAULTS.eps, "at least 0 and below 1", lambda value: 0 <= value < 1),
    "bigeps": Parameter(_DEFAULTS.bigeps, "positive", lambda value: value > 0),
    "numtol": Parameter(_DEFAULTS.numtol, "positive", lambda value: value > 0),
    "maxiter": Parameter(
        None, "a whole number, at least 0", lambda n: n == inf or (n >= 0 and n % 1 == 0)
    ),
    "maxtime": Parameter(inf, "a number of seconds, at least 0", lambda value: value >= 0),
    "threads": Parameter(None, "a whole number, at least 1", lambda n: n >= 1 and n % 1 == 0),
    "presolve": Parameter(1, "0 or 1", lambda value: value in (0, 1)),
}
_NOT_NUMBERS = ("method", "precision", "fid", "vplot", "callback")
# SeDuMi 1.3's other fields. They steer its internals, and count only if a method declares them.
# The last are those that YALMIP and SOSTOOLS pass to it, and that it ignores.
_TOLERATED = (
    *("stepdif", "w", "errors", "free", "sdp", "prep", "mu", "chol", "cg", "denq", "denf"),
    *("stopat", "bignumtol", "numlvl"),
    *("numlvlv", "maxradius", "tol"),
)
# What other solvers call fid. No comparison of spellings would find it.
_LOG_SWITCHES = ("verbose", "verbosity", "quiet", "silent", "disp", "display")


@dataclass(frozen=True)
class Pars:
    """A validated pars: what the solver is asked to do, and who follows it.

    Parameters
    ----------
    log
        Where the iteration table goes, if anywhere.
    plot
        Whether to show the v-plot, or the file to save it in.
    """

    settings: Settings
    log: TextIO | Path | None
    plot: bool | Path
    callback: Callable[[Record], object] | None


def parse_pars(pars: object, keywords: Mapping[str, object] | None = None) -> Pars:
    """Validate pars, with `keywords` taking the place of its fields. An empty field is unset."""
    given = {name: unwrap(value) for name, value in read_struct(pars, "pars").items()}
    given.update((name, unwrap(value)) for name, value in (keywords or {}).items())
    fields = {name: value for name, value in given.items() if not is_empty(value)}

    method = _choice("method", fields.get("method", _DEFAULTS.method), methods.NAMES)
    precision = _choice("precision", fields.get("precision", _DEFAULTS.precision), PRECISIONS)
    own = methods.find(method).parameters
    shared: dict[str, Any] = {"eps": EXTENDED_EPS} if precision == "double-double" else {}
    options = {}
    for name, value in fields.items():
        if name in _SHARED:
            shared[name] = _number(name, value, _SHARED[name])
        elif name in own:
            options[name] = _number(name, value, own[name])
        elif name == "Q":
            raise ValueError("Q is no setting: call sedumi(..., Q=Q), or put it in K.quadratic")
        elif name not in _NOT_NUMBERS and name not in _TOLERATED:
            warn(_why_ignored(name, method))
    if "maxiter" in shared:
        shared["maxiter"] = min(shared["maxiter"], sys.maxsize)
    if "threads" in shared:
        shared["threads"] = min(shared["threads"], 2**16)
    if "presolve" in shared:
        shared["presolve"] = bool(shared["presolve"])

    callback = fields.get("callback")
    if callback is not None and not callable(callback):
        raise _out_of_range("callback", "a function of one iteration's record", callback)
    settings = Settings(method=method, precision=precision, options=options, **shared)
    return Pars(settings, _log(fields.get("fid", 1)), _plot(fields.get("vplot", 0)), callback)


def _choice(field: str, name: object, names: tuple[str, ...]) -> str:
    if isinstance(name, str) and name.lower() in names:
        return name.lower()
    raise _out_of_range(field, f"one of {', '.join(map(repr, names))}", name)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.bool_ | Real)


def _number(name: str, value: Any, parameter: Parameter) -> float:
    """Return a valid number, as an int if it is whole."""
    if not (_is_number(value) and parameter.accepts(number := float(value))):
        raise _out_of_range(name, parameter.allowed, value)
    return int(number) if number.is_integer() else number


def _log(fid: Any) -> TextIO | Path | None:
    if _is_number(fid) and fid in (0, 1, 2):
        return (None, sys.stdout, sys.stderr)[int(fid)]
    if isinstance(fid, str | os.PathLike):
        return Path(os.path.expanduser(fid))
    is_binary = isinstance(fid, io.RawIOBase | io.BufferedIOBase)
    is_unwritable = isinstance(fid, io.IOBase) and (fid.closed or not fid.writable())
    if is_binary or is_unwritable or not hasattr(fid, "write"):
        raise _out_of_range("fid", "0, 1, 2, a path or a text file that is open for writing", fid)
    stream: TextIO = fid
    return stream


def _plot(vplot: Any) -> bool | Path:
    if _is_number(vplot) and vplot in (0, 1):
        return bool(vplot)
    if isinstance(vplot, str | os.PathLike):
        return Path(os.path.expanduser(vplot))
    raise _out_of_range("vplot", "0, 1 or the path of a picture", vplot)


def _out_of_range(name: str, allowed: str, value: object) -> ValueError:
    shown = value.item() if isinstance(value, np.generic) else value
    return ValueError(f"pars.{name} must be {allowed}, but it is {shown!r}")


def _why_ignored(name: str, method: str) -> str:
    owners = [other for other in methods.NAMES if name in methods.find(other).parameters]
    owners = [owner for owner in owners if owner != "auto"]
    if owners:
        return (
            f"pars.{name} is ignored: it belongs to method {' or '.join(map(repr, owners))}, "
            f"not to {method!r}"
        )
    if name.lower() in _LOG_SWITCHES:
        return f"pars has no field {name!r}, so it is ignored; fid=0 silences the log"
    known = [*_SHARED, *_NOT_NUMBERS, *methods.find(method).parameters, *_TOLERATED]
    (nearest,) = get_close_matches(name.lower(), known, n=1, cutoff=0)
    return f"pars has no field {name!r}, so it is ignored; the nearest name is {nearest!r}"
