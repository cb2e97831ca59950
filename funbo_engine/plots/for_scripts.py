"""The plots that a script can ask for, and drawing one on axes or in a figure of its own."""

from typing import Any, NoReturn

from matplotlib.font_manager import FontProperties

from funbo_engine.errors import InputError
from funbo_engine.plots.catalogue import (
    CHARTS,
    CURRENT,
    FIELD,
    GEOMETRY,
    MESH_ERROR,
    PATTERN,
    SHAPE,
    Plot,
)
from funbo_engine.plots.lettering import Lettering, wrap_words
from funbo_engine.plots.style import legend
from funbo_engine.plots.view import View

_NOTE = Lettering(7.0)
_ANSWERS = [
    plot for plot in CHARTS if plot.leads and plot.name not in ("modes", "search", MESH_ERROR.name)
]
PLOTS = tuple(dict.fromkeys((SHAPE, *_ANSWERS, CURRENT, FIELD, PATTERN, *CHARTS, GEOMETRY)))
"""The plots, whose names are public. The first that applies to a result is shown by default."""


class _OnePanel:
    """Stands in for a figure, and answers a plot's request for axes with the given ones."""

    def __init__(self, axes: Any, name: str) -> None:
        self.axes, self._name = [axes], name

    def add_subplot(self, *place: object, **properties: Any) -> Any:
        if place or properties.keys() & {"projection", "axes_class"}:
            self.subplots()
        self.axes[0].set(**properties)
        return self.axes[0]

    def subplots(self, *grid: object, **options: object) -> NoReturn:
        raise InputError(
            f"ax: the plot {self._name!r} makes axes of its own. Pass a figure or a subfigure as "
            "figure= instead."
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self.axes[0].figure, name)


def draw_on_axes(plot: Plot, view: View, axes: Any, note: str) -> Any:
    """Draw a plot on given axes, with the ``note`` above them, and return the whole figure."""
    if getattr(axes, "name", None) != "rectilinear":
        raise InputError("ax: pass one pair of ordinary axes, which are neither polar nor 3D.")
    earlier = list(axes.figure.legends)
    panel: Any = _OnePanel(axes, plot.name)
    plot.draw_whole(panel, view)
    # A legend beside the whole figure would not say which panel it belongs to.
    for box in [box for box in axes.figure.legends if box not in earlier]:
        box.remove()
        legend(axes, vars(box)["entries"])
    if note:
        _add_note(axes, note)
    return _whole_figure(axes.figure)


def _add_note(axes: Any, note: str) -> None:
    """Add a note above the title, and above the notes of other results on the same axes."""
    earlier = [text for text in axes.texts if "note" in vars(text)]
    if all(vars(text)["note"] != note for text in earlier):
        words, font = _fitted(note, axes)
        gap = 2 if axes.axison or earlier else 10  # The names of 3D axes reach out of their box.
        below = earlier[-1] if earlier else axes.title
        text = axes.annotate(words, (0.5, 1), (0, gap), below, "offset points")
        text.set(ha="center", va="bottom", fontproperties=font, parse_math=False)
        vars(text)["note"] = note


def draw_in_figure(plot: Plot, view: View, figure: Any, note: str) -> Any:
    """Draw a plot in a given figure, with the ``note`` above it, and return the whole figure."""
    if not hasattr(figure, "add_subplot") or figure.axes:
        raise InputError("figure: pass an empty figure or subfigure. For existing axes, use ax=.")
    plot.draw_whole(figure, view)
    if note:
        words, font = _fitted(note, figure)
        figure.suptitle(words, fontproperties=font, fontsize=_NOTE.size, parse_math=False)
    return _whole_figure(figure)


def _fitted(note: str, owner: Any) -> tuple[str, FontProperties]:
    points = 72 * owner.bbox.width / owner.figure.dpi
    return "\n".join(wrap_words(note, _NOTE.properties, points)), _NOTE.properties


def _whole_figure(figure: Any) -> Any:
    return figure.canvas.figure
