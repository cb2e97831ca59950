"""Laying out a drawn figure so that its labels are whole, and clear of the data and each other.

Matplotlib's settings are global, so no thread may use them. The letters are set here instead.
"""

import math
import warnings
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text

from funbo_engine.plots.lettering import (
    LINE_HEIGHT,
    Lettering,
    extent_of,
    lettering_of,
    width_of,
    wrap_words,
)
from funbo_engine.plots.style import add_legend, all_axes

_PAD = 3.0
"""The padding around the figure and between its parts, in points."""
_HANDLE, _HANDLE_GAP, _COLUMN_GAP, _ROW_GAP = 1.8, 0.6, 1.4, 0.3
"""The lengths and gaps in a legend, as multiples of the font size."""
_NOTE_SCALE, _SMALLEST_NOTE = 0.8, 6.0
_LEAST_ROOM_FOR_A_NAME = 10
_LEAST_HEIGHT = 3.5
"""These two smallest sizes are multiples of the font size."""
_MOST_PASSES = 4
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def fit_labels(figure: Figure, note: str = "", free_height: bool = False) -> None:
    """Give a figure its final layout, with a ``note`` in small letters above it.

    With a ``free_height``, the figure grows by the height of its legend and its note, and loses
    the height that nothing uses.
    """
    if not isinstance(figure.canvas, FigureCanvasAgg):
        FigureCanvasAgg(figure)
    entries, lettering = _take_legends(figure), lettering_of(figure)
    _set_letters(figure, lettering)
    note = note or figure.get_suptitle()
    added = _add_note(figure, note, lettering) if note else 0.0
    added += _place_legend(figure, entries, lettering, free_height) if entries else 0.0
    if free_height:
        figure.set_figheight(figure.get_figheight() + added / 72)
    figure.set_layout_engine("none")
    names = {text: text.get_text() for axes in all_axes(figure) for text in _names_of(axes)}
    for _ in range(_MOST_PASSES):
        _lay_out(figure)
        changes = [free_height and _drop_unused_height(figure), _wrap_names(figure, names)]
        if not any(changes):
            break
    else:
        _lay_out(figure)
    _thin_all_ticks(figure, lettering)
    shaped = (axes for axes in _panels(figure) if axes.get_aspect() != "auto")
    if ticked := [axis for axes in shaped for axis in _axes_with_ticks(axes)]:
        # Their ticks depend on their length, so the layout may have made room for other ones.
        for axis in ticked:
            places = [tick.get_loc() for tick in _ticks_in_view(axis)]
            axis.set_major_locator(ticker.FixedLocator(places))
        _lay_out(figure)
        _thin_all_ticks(figure, lettering)
    _close_up_colour_bar(figure)


def is_crowded(figure: Figure) -> bool:
    """Whether a fitted figure is so small for its letters that labels meet or are cut off."""
    texts = list(figure.texts)
    for axes in all_axes(figure):
        axes.get_tightbbox()  # Its labels may still stand where another resolution had them.
        texts += [*axes.texts, axes.title]
        for axis in _axes_with_ticks(axes):
            ticks = _ticks_in_view(axis)
            texts += [axis.label, *(text for tick in ticks for text in (tick.label1, tick.label2))]
    shown = (text for text in texts if text.get_visible() and text.get_text())
    boxes = [Text.get_window_extent(text).padded(-figure.dpi / 72) for text in shown]
    boxes += [box.get_window_extent() for box in figure.findobj(Legend)]
    is_cut = any(figure.bbox.count_contains(box.corners()) < 4 for box in boxes)
    return is_cut or any(one.overlaps(other) for one, other in combinations(boxes, 2))


def _panels(figure: Figure) -> list[Any]:
    """The axes that show data in a plane, and not a colour scale."""
    return [axes for axes in figure.axes if axes.get_label() != "<colorbar>" and axes.name != "3d"]


def _lay_out(figure: Figure) -> None:
    # Matplotlib misjudges the labels of axes with a fixed shape, so those fill their room for now.
    aspects = {axes: axes.get_aspect() for axes in _panels(figure)}
    for axes in aspects:
        axes.set(aspect="auto", anchor="C")
    with warnings.catch_warnings():
        # That happens in a figure that is far too small, which `is_crowded` tells.
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        ConstrainedLayoutEngine(h_pad=_PAD / 72, w_pad=_PAD / 72).execute(figure)
    for axes, aspect in aspects.items():
        axes.set_aspect(aspect)
    for axes in all_axes(figure):
        axes.get_tightbbox()  # This gives it its shape, and puts its labels in their places.


def _close_up_colour_bar(figure: Figure) -> None:
    """Move the colour bar next to axes that are smaller than their room."""
    if len(panels := _panels(figure)) != 1:
        return
    room, used = panels[0].get_position(original=True), panels[0].get_position()
    for bar in (axes for axes in figure.axes if axes.get_label() == "<colorbar>"):
        box = bar.get_position(original=True)
        shift = (used.x1 - room.x1, 0.0) if box.x0 >= room.x1 else (0.0, used.y0 - room.y0)
        bar.set_position(box.translated(*shift))


def _set_letters(figure: Figure, lettering: Lettering) -> None:
    """Set the fonts, and scale the lines and markers, which were drawn for 10-point letters."""
    font, scale = lettering.properties, lettering.size / Lettering().size
    for axes in all_axes(figure):
        for line in axes.lines:
            line.set(lw=scale * line.get_linewidth(), ms=scale * line.get_markersize())
        for dots in (own for own in axes.collections if isinstance(own, PathCollection)):
            dots.set_sizes(scale**2 * dots.get_sizes())
        axes.tick_params(which="both", labelsize=lettering.size, labelfontfamily=font.get_family())
        for axis in _axes_with_ticks(axes):
            if isinstance(formatter := axis.get_major_formatter(), ticker.LogFormatter):
                _label_logarithmic(axis)
            elif isinstance(formatter, ticker.ScalarFormatter):
                axis.set_major_formatter("{x:.10g}")  # It would put an offset in a corner.
    for text in figure.findobj(Text):
        text.set(fontsize=lettering.size, fontfamily=font.get_family())


def _label_logarithmic(axis: Any) -> None:
    """Use ordinary letters, since matplotlib sets its powers of ten in a font of their own."""
    low, high = sorted(axis.get_view_interval())
    if high < 5 * low:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif high < 200 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    is_plain = (low > 2e-4 and high < 1e5) or high < 5 * low
    axis.set_major_formatter("{x:.12g}" if is_plain else lambda value, _: _power_of_ten(value))
    axis.set_minor_formatter(ticker.NullFormatter())


def _power_of_ten(value: float) -> str:
    factor, exponent = f"{value:.0e}".split("e")
    return f"{factor}×" * (factor != "1") + "10" + str(int(exponent)).translate(_RAISED)


def _add_note(figure: Figure, note: str, lettering: Lettering) -> float:
    """Add the note above the figure, and return its height."""
    size = min(max(_NOTE_SCALE * lettering.size, _SMALLEST_NOTE), lettering.size)
    size = lettering.size if note == figure.get_suptitle() else size  # The plot's own title.
    font = lettering._replace(size=size).properties
    lines = wrap_words(note, font, 0.97 * 72 * figure.get_figwidth() - 2 * _PAD)
    figure.suptitle("\n".join(lines), fontproperties=font, fontsize=size, parse_math=False)
    return LINE_HEIGHT * size * len(lines) + 2 * _PAD


def _take_legends(figure: Figure) -> list[tuple[Any, str]]:
    entries = []
    for box in filter(None, (*figure.legends, *(axes.get_legend() for axes in figure.axes))):
        if "entries" in vars(box):
            entries += vars(box)["entries"]
            box.remove()
    return entries


def _place_legend(
    figure: Figure, entries: list[tuple[Any, str]], lettering: Lettering, free_height: bool
) -> float:
    """Put the legend below or beside the plot, whichever takes less room. Return its height."""
    (width, height), size = 72 * figure.get_size_inches(), lettering.size
    room, handle = 0.97 * width - 2 * _PAD, (_HANDLE + _HANDLE_GAP) * size
    widths = np.array([handle + width_of(name, lettering.properties) for _, name in entries])

    def width_in(columns: int) -> float:
        parts = np.array_split(widths, columns)
        return float(sum(part.max() for part in parts)) + _COLUMN_GAP * size * (columns - 1)

    most = max((n for n in range(1, len(entries) + 1) if width_in(n) <= room), default=1)
    rows = math.ceil(len(entries) / most)
    options = {
        "frameon": False,
        "borderpad": 0.0,
        "borderaxespad": _PAD / size,
        "handlelength": _HANDLE,
        "handletextpad": _HANDLE_GAP,
        "columnspacing": _COLUMN_GAP,
        "labelspacing": _ROW_GAP,
    }
    if not free_height:
        beside = add_legend(figure, entries, lettering, loc="outside right center", **options)
        across, down = beside.get_window_extent().size / figure.bbox.size
        if down < 0.95 and across < min(0.4, 1.5 * rows * (LINE_HEIGHT + _ROW_GAP) * size / height):
            return 0.0
        beside.remove()
    columns = next(n for n in range(1, most + 1) if n * rows >= len(entries))
    options |= {"ncols": columns if width_in(columns) <= room else most}
    box = add_legend(
        figure, entries, lettering, room - handle, loc="outside lower center", **options
    )
    return float(box.get_window_extent().height * 72 / figure.dpi + 2 * _PAD)


def _drop_unused_height(figure: Figure) -> bool:
    """Remove the height that axes of a fixed shape leave empty above and below them."""
    bars = [axes.get_position() for axes in figure.axes if axes.get_label() == "<colorbar>"]
    letter = lettering_of(figure).size / 72 / figure.get_figheight()
    spare: dict[int, float] = {}
    for axes in filter(lambda axes: axes.has_data(), _panels(figure)):
        room, row = axes.get_position(original=True), axes.get_subplotspec().rowspan.start
        has_bar_beside = any(bar.x0 >= room.x1 for bar in bars)
        least = letter * (_LEAST_ROOM_FOR_A_NAME if has_bar_beside else _LEAST_HEIGHT)
        spare[row] = min(spare.get(row, 1.0), room.height - max(axes.get_position().height, least))
    if (unused := sum(spare.values()) * figure.get_figheight()) < 2 / 72:
        return False
    figure.set_figheight(figure.get_figheight() - unused)
    return True


def _names_of(axes: Any) -> list[Text]:
    return [] if axes.name == "3d" else [axes.xaxis.label, axes.yaxis.label, axes.title]


def _wrap_names(figure: Figure, names: dict[Text, str]) -> bool:
    """Break each name that is longer than its axis. Returns whether any has changed."""
    changed = False
    for axes in all_axes(figure):
        for text in _names_of(axes):
            font, side = text.get_fontproperties(), int(text is axes.yaxis.label)
            (start, end), whole = axes.bbox.get_points()[:, side], figure.bbox.size[side]
            # A name may reach a little past its axis, but never past the edge of the figure.
            size, point = font.get_size_in_points(), figure.dpi / 72
            room = max((end - start) / point + 2 * size, _LEAST_ROOM_FOR_A_NAME * size)
            room = min(room, min(start + end, 2 * whole - start - end) / point - _PAD)
            if width_of(text.get_text(), font) > max(room, 4 * size):
                lines = wrap_words(names[text], font, max(room, 4 * size), most_lines=4)
                even = wrap_words(
                    names[text], font, 1.25 * width_of(names[text], font) / len(lines)
                )
                is_as_short = len(even) == len(lines) and width_of("\n".join(even), font) <= room
                lines = even if is_as_short else lines
                changed |= text.get_text() != "\n".join(lines)
                text.set_text("\n".join(lines))
    return changed


def _axes_with_ticks(axes: Any) -> list[Any]:
    return [axes.xaxis, axes.yaxis] if axes.name == "rectilinear" and axes.axison else []


def _thin_all_ticks(figure: Figure, lettering: Lettering) -> None:
    for axes in all_axes(figure):
        for axis in _axes_with_ticks(axes):
            _thin_ticks(axis, lettering)


def _ticks_in_view(axis: Any) -> list[Any]:
    low, high = sorted(axis.get_view_interval())
    places, margin = axis.get_majorticklocs(), 1e-9 * (high - low)
    ticks = zip(places, axis.get_major_ticks(len(places)), strict=True)
    slack = 0.0 if axis.get_scale() == "log" else margin
    return [tick for place, tick in ticks if low * (1 - 1e-9) - slack <= place <= high + margin]


def _thin_ticks(axis: Any, lettering: Lettering) -> None:
    """Leave out labels until the others stand apart. Evenly spaced ones stay evenly spaced."""
    side, ticks = "xy".index(axis.axis_name), _ticks_in_view(axis)
    if len(ticks) < 2:
        return
    values, words = np.array([t.get_loc() for t in ticks]), [t.label1.get_text() for t in ticks]
    places = axis.axes.transData.transform(np.column_stack([values, values]))[:, side]
    places = places * 72 / axis.figure.dpi
    gap = 0.0 if side else 0.5 * lettering.size
    sizes = [extent_of(word, lettering.properties)[side] + gap for word in words]

    def apart(one: int, other: int) -> bool:
        return bool(abs(places[one] - places[other]) >= (sizes[one] + sizes[other]) / 2)

    if all(apart(*pair) for pair in pairwise(range(len(ticks)))):
        return
    if isinstance(axis.get_major_locator(), ticker.FixedLocator):
        kept = [len(ticks) - 1]
        for index in reversed(range(len(ticks) - 1)):
            kept += [index] if apart(index, kept[-1]) else []
    else:
        roundest = min(range(len(ticks)), key=lambda n: len(f"{values[n]:.9e}"[:11].strip("-0.e")))
        choices = (list(range(roundest % n, len(ticks), n)) for n in range(2, len(ticks) + 1))
        kept = next(own for own in choices if all(apart(*pair) for pair in pairwise(own)))
        values, words, kept = values[kept], [words[n] for n in kept], list(range(len(kept)))
    axis.set_major_locator(ticker.FixedLocator(values.tolist()))
    axis.set_major_formatter(ticker.FixedFormatter([w * (n in kept) for n, w in enumerate(words)]))
