"""How much a file may ask for."""

from dataclasses import dataclass
from typing import Literal

from sedumipy.conversion.errors import ProblemFileError


@dataclass(frozen=True)
class Limits:
    """Bounds on what a file may declare, checked before the memory is allocated.

    Parameters
    ----------
    variables
        The length of x, where a PSD block of order n counts n². The default admits one block of
        order 44,000.
    constraints
        The length of b.
    bytes
        The size of a file, and of the data that it expands to.

    Examples
    --------
    >>> Limits(bytes=2**20).bytes
    1048576
    """

    variables: int = 2_000_000_000
    constraints: int = 100_000_000
    bytes: int = 8 * 2**30


DEFAULT_LIMITS = Limits()


def enforce(
    limits: Limits,
    field: Literal["variables", "constraints", "bytes"],
    amount: float,
    path: str | None,
    line: int | None = None,
) -> None:
    """Refuse a file that asks for more than one of the limits allows."""
    limit = getattr(limits, field)
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{min(amount, 1e300):.3g}"
        raise ProblemFileError(
            f"asks for {shown} {field} or more, over the limit of {limit:,} "
            f"(raise it with Limits({field}=...) or --max-{field})",
            path,
            line,
        )
