"""A bound against a varied value, against frequency for each value, and along a board's edge."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.plots.colours import CONTROLLABLE, FEED, SERIES, UNCONTROLLABLE, series_colour
from funbo_engine.plots.style import Targets, legend, plain_numbers, ring, spans_decades, verbatim
from funbo_engine.plots.view import View
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.number_text import sentence_case
from funbo_engine.study.result import Point
from funbo_engine.study.variation.case_values import (
    MARGIN,
    case_name,
    is_floor,
    key_label,
    main_key,
    point_value,
    score,
)
from funbo_engine.study.variation.edge_path import board_outline
from funbo_engine.study.variation.parameters import EDGE, shown_unit, subject
from funbo_engine.units import LENGTH_UNITS

_MOST_NAMED_LINES = len(SERIES) - 1


def _numbers(estimate: Estimate | None) -> tuple[float, float]:
    return (np.nan, 0.0) if estimate is None else (estimate.value, estimate.error)


class _CasePlot:
    """The table of one quantity by case and frequency, and the lines that are drawn from it."""

    def __init__(self, figure: Figure, view: View) -> None:
        assert view.whole is not None and view.whole.variation is not None
        self.study, self.variation = view.whole.study, view.whole.variation
        assert self.study.vary is not None
        self.vary, self.cases = self.study.vary, self.variation.cases
        self.figure = figure
        self.axes: Any = figure.add_subplot()
        self.key = view.metric or main_key(self.cases)
        self.units = units_of(view.whole)
        self.label = self.units.label(self.key, key_label(self.cases, self.key))
        self.scale, self.unit = shown_unit(self.study, self.vary)
        self.values = np.array([case.value for case in self.cases]) / self.scale
        self.points = max((case.result.points for case in self.cases), key=len)
        self.table = np.full((len(self.cases), len(self.points), 2), np.nan)
        for row, case in zip(self.table, self.cases, strict=True):
            found = [_numbers(point_value(case.result, p, self.key)) for p in case.result.points]
            row[: len(found)] = found
        self.table /= self.units.of(self.key).size
        self.entries: list[tuple[Any, str]] = []

    @property
    def value_label(self) -> str:
        words = subject(self.study, self.vary).removeprefix("the ")
        return sentence_case(words) + (self.unit and f" ({self.unit})")

    @property
    def role(self) -> str:
        points = [point for case in self.cases for point in case.result.points]
        if is_floor(self.cases, self.key) is not None:
            return "Estimated limit" if any(p.limit for p in points) else "Bound on each mesh"
        if self.key not in METRICS:
            return "Computed"
        is_design = any(point.status == "simulated" for point in points)
        return "Design" if is_design else ("Best current's value, not a bound")

    def frequencies(self) -> tuple[Reals, str]:
        """The frequencies as the study gives them (hz or ka), which are equal for every case."""
        if self.study.frequency.quantity == "ka":
            return np.array([point.ka for point in self.points]), "Electrical size ka"
        hertz, name = self.units.frequency
        return np.array([p.hz for p in self.points], float) / hertz, f"Frequency ({name})"

    def frequency_name(self, point: Point) -> str:
        if (band := point.detail.judged_band) is not None:
            return band.text_in(self.units.frequency)
        if self.study.frequency.quantity == "ka":
            return f"ka = {point.ka:.4g}"
        return self.units.frequency.text(point.hz or 0.0, digits=6)

    def add_lines(
        self, x: Reals, rows: Reals, levels: tuple[Reals, str], name: Callable[[int], str]
    ) -> None:
        """Draw a line for each row.

        If there are too many to name, their colour shows their level.
        """
        shades = ScalarMappable(Normalize(levels[0].min(), levels[0].max()), colormaps["viridis"])
        order, is_named = np.argsort(x), len(rows) <= _MOST_NAMED_LINES
        # Nothing is known between two bands, and the edge has corners between its places.
        has_gaps = (
            self.vary.parameter == EDGE if x is self.values else self.points[0].detail.judged_band
        )
        style = ":" if has_gaps else "-"
        for number, (y, errors) in enumerate(rows[:, order].transpose(0, 2, 1)):
            colour = series_colour(number) if is_named else shades.to_rgba(levels[0][number])
            (line,) = self.axes.plot(x[order], y, color=colour, ls=style, marker="o", ms=4)
            self.axes.vlines(x[order], y - errors, y + errors, colour, lw=1.5)
            self.entries += [(line, name(number))] if is_named else []
        if not is_named:
            verbatim(self.figure.colorbar(shades, ax=self.axes).ax.yaxis.label, levels[1])
        if spans_decades(rows[..., 0]):
            self.axes.set_yscale("log")
        if self.key == MARGIN:
            line = self.axes.axhline(1.0, color="gray", ls="--", lw=1)
            self.entries.append((line, "Margin of 1"))

    def finish(self, x_label: str, y_label: str) -> None:
        verbatim(self.axes.xaxis.label, x_label)
        self.axes.set_ylabel(y_label)
        plain_numbers(self.axes.xaxis)
        plain_numbers(self.axes.yaxis)
        self.axes.grid()
        legend(self.axes, self.entries, outside=len(self.entries) > 4)

    def labelled(self) -> str:
        """The name of the quantity and its role, used if the legend names frequencies or values."""
        return f"{self.label}\n{self.role.lower()}"


def draw_against_value(figure: Figure, view: View) -> Targets:
    plot = _CasePlot(figure, view)
    axes, values, is_alone = plot.axes, plot.values, len(plot.points) == 1
    plot.add_lines(
        values,
        plot.table.transpose(1, 0, 2),
        plot.frequencies(),
        lambda n: plot.role if is_alone else plot.frequency_name(plot.points[n]),
    )
    marked = [
        (value, row[index, 0])
        for value, row, case in zip(values, plot.table, plot.cases, strict=True)
        for index, point in enumerate(case.result.points)
        if point.limit and point.limit.shortfall
    ]
    if marked:
        (marks,) = axes.plot(*np.transpose(marked), "^", color="gray", mfc="none", ms=9)
        plot.entries.append((marks, "Not converged"))
    if (missing := np.isnan(plot.table[..., 0]).any(axis=1)).any():
        lines = axes.vlines(
            values[missing], 0, 1, "gray", "-.", transform=axes.get_xaxis_transform()
        )
        plot.entries.append((lines, "No number"))
    found = plot.variation.conclusion
    if found.outcome == "smallest" and found.value is not None:
        line = axes.axvline(least := found.value / plot.scale, color=FEED, lw=1.2)
        plot.entries.append((line, f"At least {least:.6g} {plot.unit}".strip()))
    targets = np.column_stack([values, plot.table[:, min(view.index, len(plot.points) - 1), 0]])
    if view.marked:
        ring(axes, targets[view.case])
    plot.finish(plot.value_label, plot.label if is_alone else plot.labelled())
    return [(axes, targets)]


def draw_against_frequency(figure: Figure, view: View) -> Targets:
    plot = _CasePlot(figure, view)
    x, label = plot.frequencies()
    levels = plot.values, plot.value_label
    plot.add_lines(x, plot.table, levels, lambda n: case_name(plot.study, plot.cases[n]))
    if view.marked:
        ring(plot.axes, np.array([x[view.index], plot.table[view.case, view.index, 0]]))
    plot.finish(label, plot.labelled())
    columns = zip(x, plot.table[..., 0].T, strict=True)
    return [(plot.axes, np.column_stack([np.full(len(y), place), y])) for place, y in columns]


def draw_edge_map(figure: Figure, view: View) -> Targets:
    plot = _CasePlot(figure, view)
    axes, vary, cases, unit = plot.axes, plot.vary, plot.cases, plot.study.unit
    scale, key = LENGTH_UNITS[unit], plot.key
    assert vary.board is not None
    middles = np.array([case.result.study.regions[vary.region].center[:2] for case in cases])
    with suppress(InputError):  # An imported file may have gone. The places are still known.
        board = board_outline(plot.study.regions[vary.board]) / scale
        axes.fill(*board.T, fc=(UNCONTROLLABLE, 0.25), ec=UNCONTROLLABLE)
        outlines = [board_outline(case.result.study.regions[vary.region]) for case in cases]
        if all(map(len, outlines)):
            middles = np.array([(own.min(axis=0) + own.max(axis=0)) / 2 for own in outlines])
            shown = outlines[view.case] / scale
            (patch,) = axes.fill(*shown.T, fc=(CONTROLLABLE, 0.3), ec=CONTROLLABLE)
            plot.entries.append((patch, f"At {case_name(plot.study, cases[view.case])}"))
    middles = middles / scale
    values = np.array([_numbers(score(case, key, view.index))[0] for case in cases])
    values /= plot.units.of(key).size
    if (known := np.isfinite(values)).any():
        floor = is_floor(cases, key)
        dots = axes.scatter(
            *middles[known].T,
            c=values[known],
            s=130,
            cmap="viridis_r" if floor else "viridis",
            norm=LogNorm() if spans_decades(values) else None,
            edgecolors="gray",
            zorder=3,
        )
        is_one = len(plot.points) == 1 or key == MARGIN
        where = "" if is_one else f", {plot.frequency_name(plot.points[view.index])}"
        figure.colorbar(dots, ax=axes, label=plot.labelled() + where)
        if floor is not None:
            best = middles[np.nanargmin(values) if floor else np.nanargmax(values)]
            (star,) = axes.plot(*best, "*", color=FEED, ms=9, zorder=4)
            plot.entries.append((star, "Best bound"))
    if not known.all():
        (crosses,) = axes.plot(*middles[~known].T, "x", color="gray")
        plot.entries.append((crosses, "No number"))
    axes.set(aspect="equal", xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    axes.margins(0.08)
    legend(axes, plot.entries, outside=True)
    return [(axes, middles)]
