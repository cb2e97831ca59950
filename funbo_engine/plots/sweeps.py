"""A bound against frequency, with other runs and designs beside it."""

from itertools import compress
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from funbo_engine.arrays import Reals
from funbo_engine.plots.colours import series_colour
from funbo_engine.plots.style import Targets, legend, plain_numbers, ring, spans_decades
from funbo_engine.plots.view import View
from funbo_engine.presentation.presenter import UNANSWERED
from funbo_engine.problems.bandwidth import widest_band
from funbo_engine.study.design.caveats import caveats_in_short
from funbo_engine.study.design.comparing import figures_beside
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.metric_values import (
    limit_of,
    main_metric,
    metric_estimate,
    metric_value,
    needed_band,
    return_loss_of,
    side_of,
)
from funbo_engine.study.result import Design, Point, Result

_MOST_MARKERS = 60
_LINE_STYLES = {"infeasible": ":", "no-bound": "--", "failed": "-."}


class _Sweep:
    def __init__(self, axes: Any, view: View) -> None:
        self.axes, self.key = axes, view.metric or main_metric(view.result)
        self.entries: list[tuple[Any, str]] = []
        runs = (view.result, *view.others.values())
        # ka means another frequency on each size, so a design or a study in hertz sets the axis.
        by_ka = all(run.study.frequency.quantity == "ka" for run in runs) and not view.all_designs
        self.by_ka = by_ka or view.point.hz is None
        units = units_of(view.run)
        self.hertz, self.unit = units.frequency.size, units.of(self.key).size
        self.series = 0
        axes.set_xlabel(
            "Electrical size ka" if self.by_ka else f"Frequency ({units.frequency.name})"
        )
        axes.set_ylabel(units.label(self.key))
        if self.key == "widest_band" and view.point.detail.judged_band is None:
            level = return_loss_of(view.result.study)
            axes.set_ylabel(f"Widest band at {level:g} dB (%),\nlossless with one resonator")

    def place(self, point: Point) -> float | None:
        return point.ka if self.by_ka else None if point.hz is None else point.hz / self.hertz

    def _next_colour(self) -> str:
        self.series += 1
        return series_colour(self.series - 1)

    def add_run(self, run: Result, name: str) -> Reals:
        data = np.array(
            [(self.place(p), metric_value(run, p, self.key)) for p in run.points], float
        ) / (1, self.unit)
        if not np.isfinite(data).all(axis=1).any():
            return data
        colour, marker = self._next_colour(), "o" if len(data) <= _MOST_MARKERS else ""
        (line,) = self.axes.plot(*data[np.argsort(data[:, 0])].T, color=colour, marker=marker, ms=4)
        if _has_bands(run):
            line.set_linestyle("none")  # Nothing is known between two bands.
        limited = side_of(run, self.key) is not None
        designed = any(point.status == "simulated" for point in run.points)
        bound = "Estimated limit" if any(p.limit for p in run.points) else "Bound on this mesh"
        role = bound if limited else "Design" if designed else ("Best current's value, not a bound")
        self.entries.append((line, f"{name} ({role.lower()})" if name else role))
        estimates = [metric_estimate(run, point, self.key) for point in run.points]
        errors = (
            np.array([estimate.error if estimate else 0.0 for estimate in estimates]) / self.unit
        )
        self._add_errors(data, errors, colour, joined=not _has_bands(run))
        unsettled = errors.astype(bool) & [bool(p.limit and p.limit.shortfall) for p in run.points]
        if unsettled.any():
            (marks,) = self.axes.plot(*data[unsettled].T, "^", color=colour, mfc="none", ms=9)
            self._add_once(marks, "Not converged")
        loose = [limited and point.status == "bound-only" for point in run.points]
        if any(loose):
            (squares,) = self.axes.plot(*data[loose].T, "s", color=colour, mfc="none", ms=8)
            self.entries.append((squares, "Proved, but not reached"))
        limits = np.array([(self.place(p), limit_of(run, p, self.key)) for p in run.points], float)
        limits[:, 1] /= self.unit
        if designed and np.isfinite(limits[:, 1]).any():
            (line,) = self.axes.plot(*limits[np.argsort(limits[:, 0])].T, "--_", color=colour)
            self.entries.append((line, f"{bound}, of its region"))
        return data

    def _add_errors(self, data: Reals, errors: Reals, colour: str, joined: bool = True) -> None:
        if not errors.any():
            return
        order = np.argsort(data[:, 0])
        (x, y), errors = data[order].T, errors[order]
        # The bars show the error of a point that has no neighbour with an answer.
        band = self.axes.vlines(x, y - errors, y + errors, colour, lw=1)
        if joined:
            band = self.axes.fill_between(x, y - errors, y + errors, color=colour, alpha=0.35, lw=0)
        self._add_once(band, "Estimated error")

    def _add_once(self, handle: Any, name: str) -> None:
        if all(name != known for _, known in self.entries):
            self.entries.append((handle, name))

    def add_requirements(self, run: Result) -> None:
        """Draw what the run's study asks for: a line for a bandwidth, and a bar over each band."""
        style = {"color": "gray", "ls": "--", "lw": 1.5}
        if (needed := needed_band(run.study)) is not None:
            level = return_loss_of(run.study)
            band = f"{100 * needed:.3g} % at {level:g} dB"
            if self.key == "q":
                line = self.axes.axhline(widest_band(1.0, level) / needed, **style)
                self._add_once(line, f"Highest Q for {band}, lossless with one resonator")
            elif self.key == "widest_band":
                self._add_once(self.axes.axhline(needed / self.unit, **style), f"Needed: {band}")
        for point in run.points:
            if (asked := point.detail.judged_band) is None or (place := self.place(point)) is None:
                continue
            required = {
                "q": point.metrics.get("required_q"),
                "widest_band": asked.fraction,
                "margin": 1.0,
            }.get(self.key)
            if required is not None:
                ends = np.array([asked.low, asked.high]) * place / asked.centre
                (bar,) = self.axes.plot(ends, [required / self.unit] * 2, "|-", color="gray", lw=2)
                name = "Highest Q that the specification allows" if self.key == "q" else "Needed"
                self._add_once(bar, name)

    def mark_unanswered(self, run: Result) -> None:
        """Mark the points without an answer by vertical lines. A dot would look like a value."""
        for status, style in _LINE_STYLES.items():
            places = [self.place(point) for point in run.points if point.status == status]
            if known := [place for place in places if place is not None]:
                full_height = self.axes.get_xaxis_transform()
                lines = self.axes.vlines(known, 0, 1, "gray", style, transform=full_height)
                self.entries.append((lines, UNANSWERED[status]))

    def add_design(self, design: Design, span: Reals) -> None:
        data = np.array(
            [(p.hz / self.hertz, p.metrics.get(self.key)) for p in design.points], float
        ) / (1, self.unit)
        # A measurement often covers far more than the bound does.
        margin = max(0.05 * (span[1] - span[0]), 0.0 if span[1] > span[0] else 0.1 * span[0])
        near = (span[0] - margin <= data[:, 0]) & (data[:, 0] <= span[1] + margin)
        near = near if near.any() else ~near
        doubtful = near & [bool(p.caveat) for p in design.points] & np.isfinite(data[:, 1])
        if not np.isfinite(data[near, 1]).any():
            return
        colour, marker = self._next_colour(), "D" if near.sum() <= _MOST_MARKERS else ""
        (line,) = self.axes.plot(*data[near].T, "--", color=colour, marker=marker, ms=3.5)
        self.entries.append((line, design.name))
        errors = np.array([point.error_of(self.key) for point in design.points]) / self.unit
        self._add_errors(data[near], errors[near], colour)
        if doubtful.any():
            (crosses,) = self.axes.plot(*data[doubtful].T, "x", color=colour, ms=8)
            doubt = caveats_in_short(compress(design.points, doubtful))
            self.entries.append((crosses, f"The design {doubt} here, so it may beat the bound"))

    def add_margins(self, design: Design, run: Result) -> None:
        """A design has a margin only at the bands of a specification."""
        margins = [figures_beside(design, run, point).get("margin") for point in run.points]
        data = np.array([list(map(self.place, run.points)), margins], float)
        if np.isfinite(data[1]).any():
            (marks,) = self.axes.plot(*data, "D", color=self._next_colour(), ms=6)
            self.entries.append((marks, design.name))

    def shade(self, data: Reals, lowest: bool) -> None:
        x, y = data[np.argsort(data[:, 0])].T
        limits = self.axes.get_ylim()
        area = self.axes.fill_between(
            x, y, limits[lowest], color=series_colour(0), alpha=0.12, lw=0
        )
        self.axes.set_ylim(limits)
        self.entries.append((area, "Feasible side"))


def _has_bands(run: Result) -> bool:
    return bool(run.study.problem.options.frequencies)


def draw_sweep(figure: Figure, view: View) -> Targets:
    axes = figure.add_subplot()
    sweep = _Sweep(axes, view)
    data = sweep.add_run(view.result, view.name if view.others else "")
    for name, other in view.others.items():
        sweep.add_run(other, name)
    for run in (view.result, *view.others.values()):
        sweep.add_requirements(run)
    if not sweep.by_ka:
        for design in view.all_designs:
            if sweep.key == "margin":
                sweep.add_margins(design, view.result)
            else:
                sweep.add_design(design, np.array([data[:, 0].min(), data[:, 0].max()]))
    if spans_decades([y for line in axes.lines for y in np.asarray(line.get_ydata())]):
        axes.set_yscale("log")
    is_curve = len(data) > 1 and not _has_bands(view.result)
    if (lowest := side_of(view.result, sweep.key)) is not None and is_curve:
        sweep.shade(data, lowest)
    sweep.mark_unanswered(view.result)
    if view.marked:
        ring(axes, data[view.index])
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    axes.grid()
    legend(axes, sweep.entries, outside=len(sweep.entries) > 2)
    return [(axes, data)]
