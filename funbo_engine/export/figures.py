"""Figures as PNG, SVG and PDF."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from funbo_engine.errors import InputError
from funbo_engine.files import atomic_write
from funbo_engine.plots.catalogue import Plot
from funbo_engine.plots.view import View

FIGURE_FORMATS = ("png", "svg", "pdf")
_DPI = 300


@contextmanager
def publishable() -> Iterator[None]:
    """Journals refuse Type 3 fonts. A glyph that no font has is drawn as a box, without a fuss."""
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def figure_of(plot: Plot, view: View) -> Figure:
    figure = Figure(plot.inches, layout="compressed")
    plot.draw(figure, replace(view, marked=False))
    return figure


def figure_bytes(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with publishable():
        figure.savefig(stream, format=kind, dpi=_DPI, bbox_inches="tight", pad_inches=0.08)
    return stream.getvalue()


def write_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FIGURE_FORMATS:
        raise InputError(f"{path}: a figure is .png, .svg or .pdf. End the name with one of them.")
    with atomic_write(path) as scratch:
        scratch.write_bytes(figure_bytes(figure, kind))
