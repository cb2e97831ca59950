"""What every figure shares: labels, legends, the theme, and where a click can land."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from mpl_toolkits.mplot3d.proj3d import proj_transform

from funbo_engine.arrays import Reals
from funbo_engine.plots.colours import SERIES, UNCONTROLLABLE, Theme
from funbo_engine.plots.lettering import Lettering, families, wrap_words
from funbo_engine.problems.limit import Estimate

Targets: TypeAlias = list[tuple[Any, Reals]]
"""Axes, each with the data points (n, 2 or 3) that a click chooses among."""

_WIDE_RANGE, _WIDE_SHAPE = 30.0, 1.3
_LEGEND_WIDTH, _LEGEND_LINES = 19, 4
"""The largest width of a name in a legend, in font sizes, and its largest number of lines."""


def spans_decades(values: Any) -> bool:
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    return bool(len(known) and known.max() > _WIDE_RANGE * known.min() > 0)


def is_wide(figure: Figure) -> bool:
    """Whether several panels go side by side in it, and not below each other."""
    return bool(figure.bbox.width > _WIDE_SHAPE * figure.bbox.height)


def plain_numbers(axis: Any) -> None:
    """Make each tick show its whole value, with no offset or factor in a corner."""
    if axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:.8g}")


def close_up_numbers(axis: Any) -> None:
    """Set the ticks of a zoomed axis, whose usual ticks may be too few or all read the same."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high > _WIDE_RANGE * low:
        return
    if axis.get_scale() == "log":
        wide = high > 5 * low
        steps = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if wide else steps)
        axis.set_minor_locator(ticker.NullLocator())
    # Twelve digits tell any ticks apart, and still hide their rounding.
    axis.set_major_formatter("{x:.12g}")


def legend(axes: Any, entries: Sequence[tuple[Any, str]], outside: bool = False) -> None:
    """Name what is drawn. ``fit_labels`` later moves every legend to where it covers nothing."""
    if entries:
        owner, place = (axes.figure, "outside right center") if outside else (axes, "best")
        vars(add_legend(owner, entries, Lettering(8.5), loc=place))["entries"] = list(entries)


def add_legend(
    owner: Any,
    entries: Sequence[tuple[Any, str]],
    lettering: Lettering,
    width: float | None = None,
    **options: Any,
) -> Any:
    """Add a legend to axes or to a figure.

    Names that are wider than ``width`` points are wrapped.
    """
    handles, names = zip(*entries, strict=True)
    font, width = lettering.properties, width or _LEGEND_WIDTH * lettering.size
    # Set afterwards, since matplotlib drops a name that starts with an underscore.
    box = owner.legend(handles, ["·"] * len(names), prop=font, **options)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text="\n".join(wrap_words(name, font, width, _LEGEND_LINES)), parse_math=False)
    return box


def verbatim(text: Text, words: str) -> None:
    """Show a user's words as they are, in any script that the system has a font for."""
    text.set(text=words, parse_math=False, fontfamily=families())


def all_axes(figure: Figure) -> list[Any]:
    """All the axes, including those inside other axes, such as the scale beside a polar plot."""
    return [own for axes in figure.axes for own in (axes, *axes.child_axes)]


def limit_band(axes: Any, limit: Estimate, upright: bool = False) -> tuple[Any, str]:
    """Draw a limit across the axes with its error, and return its entry for the legend."""
    draw_line, draw_band = (axes.axvline, axes.axvspan) if upright else (axes.axhline, axes.axhspan)
    ends = limit.value - limit.error, limit.value + limit.error
    band = draw_band(*ends, color=SERIES[2], alpha=0.25, lw=0)
    return (band, draw_line(limit.value, color=SERIES[2], ls="--", lw=1)), "Estimated limit"


def ring(axes: Any, place: Reals) -> None:
    axes.plot(*place[:, None], "o", ms=13, mfc="none", mew=2, mec=UNCONTROLLABLE, zorder=10)


def apply_theme(figure: Figure, theme: Theme) -> None:
    """Colour a finished figure. Matplotlib's settings are global, so no thread may use them."""
    figure.set_facecolor(theme.background)
    for axes in all_axes(figure):
        axes.set_facecolor(theme.background)
        axes.tick_params(which="both", colors=theme.text, grid_color="gray", grid_alpha=0.3)
        for spine in axes.spines.values():
            spine.set_edgecolor(theme.text)
        if axes.name == "3d":
            for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
                axis.set_pane_color((0.5, 0.5, 0.5, 0.06))
                axis.line.set_color(theme.text)
    for box in figure.findobj(Legend):
        box.get_frame().set(facecolor=theme.background, edgecolor="gray")
    for text in figure.findobj(Text):
        text.set_color(theme.text)


def pixels_of(targets: Targets) -> list[Reals]:
    """Where the targets of a drawn figure are, in pixels from its lower left corner.

    Targets that lie outside flat axes cannot be seen, and are NaN.
    """
    places = []
    for axes, data in targets:
        if data.shape[1] == 3:
            data = np.column_stack(proj_transform(*data.T, axes.get_proj())[:2])
        pixels = axes.transData.transform(data)
        if axes.name != "3d":
            low, high = axes.bbox.padded(1).get_points()
            pixels[((pixels < low) | (high < pixels)).any(axis=1)] = np.nan
        places.append(pixels)
    return places
