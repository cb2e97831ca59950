"""The plot of a sweep or a front, on which a click picks a point."""

from typing import Any

import matplotlib
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from PySide6.QtCore import Signal

from funbo_engine import Point, Result
from funbo_engine.plots.curves import plot_front, plot_sweep
from funbo_gui.widgets import UNCONTROLLABLE


class Chart(FigureCanvasQTAgg):
    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__(Figure(layout="constrained"))  # type: ignore[no-untyped-call]
        self.markers: Any = None
        self.mpl_connect("pick_event", self._pick)

    def plot(self, result: Result, point: Point, chosen: int) -> None:
        """The front of ``point`` if it has one, else the sweep, with one marker ringed."""
        background, text = (
            self.palette().base().color().name(),
            self.palette().text().color().name(),
        )
        colours: Any = dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "text.color"), text)
        colours |= {"xtick.color": text, "ytick.color": text, "axes.facecolor": background}
        with matplotlib.rc_context(colours):
            self.figure.clear()
            self.figure.set_facecolor(background)
            axes = self.figure.add_subplot()
            if point.front:
                self.markers = plot_front(
                    axes, point.front, result.study.problem.options["objectives"]
                )
            else:
                self.markers = plot_sweep(axes, result)
            self.markers.set_picker(True)
            axes.plot(
                *self.markers.get_offsets().data[chosen],
                "o",
                ms=12,
                mfc="none",
                mew=2,
                mec=UNCONTROLLABLE,
            )
            axes.tick_params(which="both", colors=text)
            axes.grid(alpha=0.25)
        self.figure.canvas.draw()

    def _pick(self, event: Any) -> None:
        self.picked.emit(int(event.ind[0]))
