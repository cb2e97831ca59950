"""A plot drawn into an image, with the places in it that answer to the mouse."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage

from funbo_engine.arrays import Reals
from funbo_engine.plots.colours import Theme
from funbo_engine.plots.view import View
from funbo_engine.plots.zoom import Panel, apply_zoom, flat_axes, limits_of, panel_of

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot

_REACH, _DPI = 18, 88


class Picture(NamedTuple):
    plot: "Plot"
    subject: object
    image: QImage
    targets: list[Reals]
    """The click targets in the widget's coordinates. Those that a zoom has hidden are NaN."""
    panels: list[Panel]

    def pixel(self, place: QPointF) -> Reals:
        """Convert a place in the widget to the pixel coordinates of the panels."""
        ratio = self.image.devicePixelRatio()
        return np.array([ratio * place.x(), self.image.height() - ratio * place.y()])

    def panel_at(self, place: QPointF) -> int | None:
        pixel = self.pixel(place)
        return next((n for n, panel in enumerate(self.panels) if panel.contains(pixel)), None)

    def target_at(self, place: QPointF) -> int | None:
        if not self.targets:
            return None
        offsets = np.array(self.targets) - (place.x(), place.y())
        distances = np.nan_to_num(np.linalg.norm(offsets, axis=2), nan=np.inf).min(axis=0)
        return int(distances.argmin()) if distances.min() <= _REACH else None


def render(
    plot: "Plot", view: View, subject: object, size: tuple[int, int], ratio: float, theme: Theme
) -> Picture:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from funbo_engine.plots.fitting import fit_labels
    from funbo_engine.plots.style import apply_theme, pixels_of

    figure = Figure((size[0] / _DPI, size[1] / _DPI), _DPI * ratio, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    # Drawn whole first, to learn how far a zoom may go back.
    targets = plot.draw_whole(figure, view) or []
    wholes = {axes: limits_of(axes) for axes in flat_axes(figure)}
    apply_zoom(figure, view.zoom)
    fit_labels(figure)
    apply_theme(figure, theme)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    height, width = pixels.shape[:2]
    image = QImage(pixels.data, width, height, QImage.Format.Format_RGBA8888).copy()
    image.setDevicePixelRatio(ratio)
    places = [(p * (1, -1) + (0, height)) / ratio for p in pixels_of(targets)]
    return Picture(plot, subject, image, places, [panel_of(*pair) for pair in wholes.items()])
