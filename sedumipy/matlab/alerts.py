"""Messages to the user, and warnings that point at the user's own line."""

import inspect
import warnings


class OrientationWarning(UserWarning):
    """A square matrix was taken as At, and taking it as A would give another problem."""


def counted(entries: int) -> str:
    """Return a number of entries in words."""
    return "1 entry" if entries == 1 else f"{entries} entries"


def warn_of_rounding(constraints: int) -> None:
    """Say that constraints, of the primal or the dual, were taken for rounding errors, if any."""
    if constraints:
        warn(
            f"ignored {constraints} constraint{'s' * (constraints > 1)} with no coefficient larger "
            "than the rounding errors of the others; to enforce such a constraint, multiply it by "
            "a large number or pass presolve=0"
        )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning from the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sedumipy":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
