"""What a reader returns: a problem, and the way back to the file's own terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class LoadedProblem:
    """A problem that unpacks as ``At, b, c, K``."""

    At: Any
    b: Any
    c: Any
    K: dict[str, Any]
    format: str
    sign: float = 1.0
    constant: float = 0.0

    def __iter__(self) -> Iterator[Any]:
        return iter((self.At, self.b, self.c, self.K))

    def objective(self, x: Any) -> float:
        """Return the objective of x in the file's own terms."""
        return self.sign * float(np.vdot(self.c, np.ravel(x)).real) + self.constant
