"""What a solve is asked to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

PRECISIONS = ("auto", "double", "double-double")
# The default of eps in double-double.
EXTENDED_EPS = 1e-24


@dataclass(frozen=True)
class Settings:
    """Validated settings, named as the fields of ``pars``.

    Parameters
    ----------
    maxiter
        None leaves the limit to the method.
    threads
        None leaves their number to the BLAS's setting.
    options
        Those of the method's own parameters (`Method.parameters`) that the user set.
    constant
        What a modelling tool adds to the primal objective. It is no field of ``pars``.
    """

    method: str = "auto"
    eps: float = 1e-9
    bigeps: float = 1e-3
    numtol: float = 5e-4
    maxiter: int | None = None
    maxtime: float = inf
    presolve: bool = True
    options: Mapping[str, float] = field(default_factory=dict)
    threads: int | None = None
    precision: str = "auto"
    constant: float = 0.0
