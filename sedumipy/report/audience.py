"""Everyone who follows one solve, as one `Listener`."""

from collections.abc import Callable
from dataclasses import dataclass

from sedumipy.core.result import Record
from sedumipy.report.table import Table
from sedumipy.report.vplot import VPlot


@dataclass(frozen=True)
class Audience:
    """The log, the plot and the user's callback, each of which may be missing."""

    table: Table | None
    plot: VPlot | None
    callback: Callable[[Record], object] | None

    def note(self, text: str) -> None:
        """Pass a remark on to the log."""
        if self.table:
            self.table.note(text)

    def iteration(self, record: Record) -> bool:
        """Pass an iteration on to all, and return whether the callback asks to stop."""
        if self.table:
            self.table.row(record)
        if self.plot:
            self.plot.add(record)
        return self.callback is not None and bool(self.callback(record))
