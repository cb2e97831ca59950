"""Figures as PNG, SVG and PDF."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import matplotlib
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from funbo_engine.export.figure_settings import DEFAULT_SETTINGS, MM_AN_INCH, FigureSettings
from funbo_engine.export.formats import FIGURES, suffix_among
from funbo_engine.files import atomic_write
from funbo_engine.plots.catalogue import Plot
from funbo_engine.plots.colours import PAPER
from funbo_engine.plots.fitting import fit_labels, is_crowded
from funbo_engine.plots.lettering import Lettering, set_lettering
from funbo_engine.plots.style import apply_theme
from funbo_engine.plots.view import View

_LAYOUT_DPI = 216
"""The resolution of the layout. Letters have nearly their true widths, so it suits any format."""
_CROWDED = (
    "At this size some labels overlap or are cut off. Choose a smaller font or a larger figure."
)


@contextmanager
def _without_glyph_warnings() -> Iterator[None]:
    """Hide warnings about missing glyphs. Such a glyph is drawn as a box, which is clear enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def publishable() -> Iterator[None]:
    """Embed TrueType fonts in a PDF, since journals refuse Type 3 fonts."""
    with matplotlib.rc_context({"pdf.fonttype": 42}), _without_glyph_warnings():
        yield


def with_settings(view: View, settings: FigureSettings) -> View:
    """The view with the scales and the lines that the settings ask for, if they ask for any."""
    scale = view.scale
    if settings.current_scale is not None:
        scale = scale._replace(decibels=settings.current_scale == "db")
    if settings.current_top is not None:
        scale = scale._replace(top=settings.current_top, unit="A/m")
    flow, db_range = settings.current_flow or view.flow, settings.db_range or view.db_range
    return replace(view, scale=scale, flow=flow, db_range=db_range)


def figure_of(plot: Plot, view: View, settings: FigureSettings = DEFAULT_SETTINGS) -> Figure:
    """The plot as it goes into a file, with its final size and layout."""
    view = replace(with_settings(view, settings), marked=False)
    return finished_figure(
        plot, lambda figure: plot.draw(figure, view), plot.assumptions(view), settings
    )


def finished_figure(
    plot: Plot, draw: Callable[[Figure], object], assumptions: str, settings: FigureSettings
) -> Figure:
    """Make the finished figure of whatever ``draw`` draws, in the shape of that plot."""
    width, height = settings.width_mm, settings.height_mm
    inches = plot.size(None if width is None else width / MM_AN_INCH, settings.points)
    figure = Figure((inches[0], inches[1] if height is None else height / MM_AN_INCH), _LAYOUT_DPI)
    figure.set_layout_engine("constrained")  # A colour bar takes its room by this.
    set_lettering(figure, Lettering(settings.points, settings.font))
    with _without_glyph_warnings():
        draw(figure)
        fit_labels(figure, assumptions * settings.assumptions, free_height=height is None)
    apply_theme(figure, PAPER)
    for colours in figure.findobj(QuadMesh):  # Matplotlib would write a colour bar as pixels.
        colours.set(rasterized=False, edgecolor="face", linewidth=0.3)
    vars(figure)["file_dpi"] = settings.dpi
    return figure


def figure_for_a_page(plot: Plot, view: View, width: float, height: float, size: float) -> Figure:
    """A figure for the report, at most ``height`` high without its legend. Lengths are in mm."""
    shaped = replace(plot, inches=(width, height), narrow_shape=height / width)
    settings = FigureSettings(width=width, font_size=size, assumptions=False)
    return figure_of(shaped, view, settings)


def figure_warning(figure: Figure) -> str:
    """A warning about the look of a finished figure, or an empty string."""
    with _without_glyph_warnings():
        return _CROWDED if is_crowded(figure) else ""


def figure_bytes(figure: Figure, kind: str, dpi: float | None = None) -> bytes:
    """The content of a figure's file. By default, the resolution is that of its settings."""
    stream = io.BytesIO()
    # Only a PDF touches matplotlib's global settings, so a preview cannot disturb an export.
    with publishable() if kind == "pdf" else _without_glyph_warnings():
        figure.savefig(
            stream,
            format=kind,
            dpi=dpi or vars(figure).get("file_dpi", DEFAULT_SETTINGS.dpi),
            bbox_inches=figure.bbox_inches.frozen(),  # Whatever a user's matplotlibrc says.
        )
    return stream.getvalue()


def write_figure(figure: Figure, path: Path) -> None:
    kind = suffix_among(path, [f".{kind}" for kind in FIGURES], "a figure")[1:]
    with atomic_write(path) as scratch:
        scratch.write_bytes(figure_bytes(figure, kind))
