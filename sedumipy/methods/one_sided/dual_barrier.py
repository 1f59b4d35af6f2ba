"""The dual barrier method: Newton's method on bᵀy/ν + ln det Z, for a falling ν.

Z stays sparse, and X is formed only when an answer is wanted (Todd, Semidefinite optimization,
2001, section 6.1).
"""

from sedumipy.linalg._operators import combine, dot
from sedumipy.methods.base import Iterate
from sedumipy.methods.one_sided import barrier
from sedumipy.methods.one_sided.dual_point import DualPoint
from sedumipy.methods.one_sided.enclosure import Enclosure
from sedumipy.methods.restrictions import require_real_blocks


class DualBarrier:
    """A `Barrier` that keeps y."""

    def __init__(self, enclosure: Enclosure) -> None:
        self._point, self._b = DualPoint(enclosure), enclosure.model.b
        self.nu = self._point.first_nu

    def aim(self) -> float:
        """See `Barrier.aim`."""
        self._point.factor()
        self._dy, self._size = self._point.newton(self.nu)
        return self._size

    def step(self, damped: bool) -> bool:
        """See `Barrier.step`."""
        point, slope = self._point, dot(self._b, self._dy) / self.nu
        length = point.search(self._dy, self._size, lambda t: -slope * t) if damped else 1.0
        return point.move(combine(1.0, point.y, length, self._dy))

    def read(self) -> Iterate | None:
        """See `Barrier.read`."""
        if (bound := self._point.bound(self.nu, self._dy)) is None:
            return None
        self._point.bounds.append(bound)
        return self._point.read(self._size)


METHOD = barrier.method(
    "Dual barrier", DualBarrier, lambda problem: require_real_blocks("dual-barrier", problem.layout)
)
