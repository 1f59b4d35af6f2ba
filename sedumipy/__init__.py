"""SeDuMi for Python: linear, second-order cone and semidefinite programming.

`sedumi` solves a problem, and its docstring says all that is needed to use it. `getproblem` reads
one from a file, and `sedumi_many` solves a batch. `vec`, `mat`, `eigK`, `eyeK` and `cellK` help to
build problems and to read answers; `feasreal` and `feascpx` make random problems. `verify`
proves bounds on the optimum.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if find_spec("sedumipy.matlab._symmetric") is None:
    raise ImportError(
        f"sedumipy's compiled kernels are missing from {__path__[0]}. Python started in a source "
        "checkout finds that source before an installed copy: start it in another folder, or "
        "build the checkout with `pip install -e .`"
    )

from sedumipy.core.result import Record
from sedumipy.matlab.call import sedumi
from sedumipy.matlab.info import Info
from sedumipy.matlab.random_problems import feascpx, feasreal
from sedumipy.matlab.vectors import cellK, eigK, eyeK, mat, vec
from sedumipy.matlab.verification import Bounds, verify

__all__ = [
    "Bounds",
    "Info",
    "Record",
    "cellK",
    "eigK",
    "eyeK",
    "feascpx",
    "feasreal",
    "getproblem",
    "mat",
    "sedumi",
    "sedumi_many",
    "vec",
    "verify",
]

# Imported on first use, so that a plain solve does not pay for them.
_LAZY = {"getproblem": "sedumipy.conversion", "sedumi_many": "sedumipy.batch"}

if TYPE_CHECKING:
    from sedumipy.batch import sedumi_many
    from sedumipy.conversion import getproblem
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY:
            return getattr(import_module(_LAZY[name]), name)
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
