"""The guide's two plots: the v-values and the rate of reduction of each iteration."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sedumipy.core.result import Record
from sedumipy.linalg.arrays import Vector

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More v-values than this in one iteration overlap in the picture, so only quantiles are kept.
_MOST_POINTS = 500
_INCHES = (10, 4)


class VPlot:
    """Collects the iterations of one solve, and then draws them.

    Parameters
    ----------
    path
        The file to save the picture in; None shows it through pyplot.
    theta
        The threshold of the central region, if the method has one.

    Raises
    ------
    ImportError, ValueError
        If the picture could not be made. That is found out now, before the solve.
    """

    def __init__(self, path: Path | None, theta: float | None) -> None:
        try:
            from matplotlib.backend_bases import FigureCanvasBase
        except ImportError as error:
            raise ImportError("pars.vplot needs matplotlib: pip install matplotlib") from error
        if path is not None:
            formats = FigureCanvasBase.get_supported_filetypes()
            if path.suffix[1:].lower() not in formats:
                raise ValueError(
                    f"pars.vplot is {str(path)!r}, but a picture's name ends in one of "
                    f"{', '.join(f'.{name}' for name in formats)}"
                )
            if not path.parent.is_dir():
                raise ValueError(f"pars.vplot is {str(path)!r}, but its folder does not exist")
        self._path = path
        self._theta = theta
        self._values: dict[int, Vector] = {}
        self._rates: dict[int, float] = {}

    def add(self, record: Record) -> None:
        """Take one iteration."""
        # A solve that starts again repeats an iteration's number, the second time without a rate.
        self._rates.setdefault(record.iter, record.rate)
        if record.v is not None and len(record.v) and (mean := record.v.mean()) > 0:
            ranks = np.linspace(0, len(record.v) - 1, min(len(record.v), _MOST_POINTS))
            self._values[record.iter] = np.sort(record.v)[ranks.round().astype(np.intp)] / mean

    def finish(self, remark: str = "") -> None:
        """Save the picture, or leave it as pyplot's current figure and show it on any screen."""
        if self._path is not None:
            from matplotlib.figure import Figure

            figure = Figure(figsize=_INCHES, layout="constrained")
            self._draw(figure, remark)
            figure.savefig(self._path)
        else:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=_INCHES, layout="constrained")
            self._draw(figure, remark)
            if figure.canvas.required_interactive_framework:
                pyplot.show()

    def _draw(self, figure: "Figure", remark: str) -> None:
        from matplotlib.ticker import MaxNLocator

        left, right = figure.subplots(1, 2, sharex=True)
        self._draw_values(left)
        right.plot(list(self._rates), list(self._rates.values()), "o-")
        right.set(title="Rate of reduction", ylabel="gap / previous gap")
        for axes in left, right:
            axes.set(xlabel="iteration", ylim=(0, 1.05 * max(1, axes.get_ylim()[1])))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if len(self._rates) < 2:
            left.set_xlim(-0.5, 1.5)
        if remark:
            figure.suptitle(remark)

    def _draw_values(self, axes: "Axes") -> None:
        iterations = np.repeat(list(self._values), [len(v) for v in self._values.values()])
        axes.plot(iterations, np.concatenate([[], *self._values.values()]), ".", alpha=0.6)
        axes.axhline(1, color="black", linewidth=1, label="central path")
        if self._theta is not None:
            label = f"central region, theta = {self._theta:g}"
            axes.axhline(self._theta, color="tab:red", linestyle="--", linewidth=1, label=label)
        if not self._values:
            axes.text(0.5, 0.6, "no v-values", ha="center", transform=axes.transAxes)
        axes.set(title="v-values", ylabel="v / mean(v)")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False)
