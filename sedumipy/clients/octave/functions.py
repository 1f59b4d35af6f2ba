"""The functions that the .m files call, with results in the shapes that SeDuMi gives them."""

from collections.abc import Callable
from io import TextIOBase
from typing import Any

import numpy as np

from sedumipy.conversion import getproblem
from sedumipy.core.result import Record
from sedumipy.matlab.call import sedumi
from sedumipy.matlab.structs import is_empty, unwrap
from sedumipy.matlab.vectors import cellK, eigK, eyeK

Send = Callable[..., None]

# A plot has at most this many v-values of an iterate, evenly spaced in rank.
MOST_PLOTTED = 500


class _Log(TextIOBase):
    """A file that Octave has open."""

    def __init__(self, fid: float, send: Send) -> None:
        self._fid, self._send = fid, send

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        self._send("log", self._fid, text)
        return len(text)


def _sedumi(send: Send, *arguments: Any) -> list[Any]:
    last = 3 if len(arguments) == 4 and isinstance(arguments[2], dict) else 4
    pars = arguments[last] if len(arguments) > last else None
    own: dict[str, Any] = {}
    records: list[Record] = []
    given = {name: unwrap(pars[name]) for name in pars} if isinstance(pars, dict) else {}
    given = {name: value for name, value in given.items() if not is_empty(value)}
    if "callback" in given:
        raise ValueError("pars.callback works only in Python")
    if isinstance(fid := given.get("fid", 1), int | float) and fid > 0:
        own["fid"] = _Log(fid, send)
    if isinstance(plot := given.get("vplot"), int | float) and plot == 1:
        own |= {"vplot": 0, "callback": records.append}
    x, y, info = sedumi(*arguments, **own)
    fields = {name: value for name, value in info.items() if name != "history"}
    rows = {"err": info.err[None], "timing": info.timing[None]}
    return [x.ravel(), y.ravel(), fields | rows, _plotted(records)]


def _plotted(records: list[Record]) -> list[Any]:
    """Return each v-value's iteration and its ratio to the mean, and each iteration's rate."""
    known = {record.iter: record.v for record in records if record.v is not None and record.v.size}
    ratios = [np.sort(v)[:: 1 + len(v) // MOST_PLOTTED] / v.mean() for v in known.values()]
    if not ratios:
        return []
    iterations = np.repeat([*known], [len(v) for v in ratios])
    return [iterations, np.concatenate(ratios), np.array([(r.iter, r.rate) for r in records])]


def _getproblem(_: Send, name: Any) -> list[Any]:
    if not isinstance(name, str):
        raise ValueError("the problem's name must be text")
    At, b, c, K = problem = getproblem(name)
    terms = {"sign": problem.sign, "constant": problem.constant}
    return [At, b, c, {field: _as_field(field, value) for field, value in K.items()}, terms]


def _as_field(name: str, value: Any) -> Any:
    """Return a list of sizes as a row. The items of power cones differ in shape, so stay cells."""
    if not isinstance(value, list):
        return value
    if name in ("pow", "dpow"):
        return [
            [np.array(item[0]), item[1]] if isinstance(item, tuple | list) else item
            for item in value
        ]
    return np.array([value], float)


FUNCTIONS: dict[str, Callable[..., list[Any]]] = {
    "sedumi": _sedumi,
    "getproblem": _getproblem,
    "eigK": lambda _, x, K: [eigK(x, K)],
    "eyeK": lambda _, K: [eyeK(K)],
    "cellK": lambda _, x, K: [cellK(x, K)],
}
