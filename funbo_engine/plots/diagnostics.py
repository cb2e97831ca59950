"""How an answer came about: its modes, the dual's steps, the shape search and the mesh error."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from funbo_engine.plots.colours import SERIES
from funbo_engine.plots.style import Targets, is_wide, legend, limit_band, plain_numbers, ring
from funbo_engine.plots.view import View
from funbo_engine.problems.limit import Estimate, Limit
from funbo_engine.problems.mesh_error import Convergence
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.shape_search.detail import layout_of
from funbo_engine.qcqp.tolerances import TOLERANCE
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.display_units import Units, units_of
from funbo_engine.study.postprocess.metric_values import quantity_of
from funbo_engine.study.postprocess.number_text import estimate_text
from funbo_engine.study.result import Point
from funbo_engine.units import LENGTH_UNITS

_ROUNDING = 1e-16


def draw_modes(figure: Figure, view: View) -> Targets:
    """Draw each mode's share of the radiation, or its significance if there is no current."""
    axes, modes = figure.add_subplot(), view.point.modes
    eigenvalues = np.array([mode.eigenvalue for mode in modes])
    if modes[0].weight is None:
        heights, label = 1 / np.hypot(1, eigenvalues), "Modal significance"
        axes.set_yscale("log")
    else:
        heights = 100 * np.abs([mode.weight or 0 for mode in modes]) ** 2
        label = "Share of the radiation (%)"
    numbers, entries = np.arange(1.0, len(modes) + 1), []
    kinds = {"Capacitive, λ < 0": eigenvalues < 0, "Inductive, λ > 0": eigenvalues >= 0}
    for (name, among), colour in zip(kinds.items(), SERIES, strict=False):
        if among.any():
            entries.append((axes.bar(numbers[among], heights[among], color=colour), name))
    axes.set(xlabel="Characteristic mode, nearest to resonance first", ylabel=label)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(20, integer=True, min_n_ticks=1))
    axes.set_xlim(0.4, len(modes) + 0.6)
    legend(axes, entries)
    ahead = np.full((len(view.point.labelled_currents) - len(modes), 2), np.nan)
    data = np.vstack([ahead, np.column_stack([numbers, heights])])
    if view.marked:
        ring(axes, data[view.choice])
    return [(axes, data)]


def draw_dual(figure: Figure, view: View) -> None:
    axes, point = figure.add_subplot(yscale="log"), view.point
    assert point.proof is not None and point.bound is not None
    history = np.array(point.proof.history, dtype=float)
    reference = point.bound if point.achieved is None else point.achieved
    distances = np.maximum(np.abs(history - reference) / (abs(reference) or 1.0), _ROUNDING)
    steps, entries = np.arange(1, len(history) + 1), []
    for column, style, name in ((1, "o-", "Proved bound"), (0, "x--", "Estimate, not yet proved")):
        if np.isfinite(distances[:, column]).any():
            (line,) = axes.plot(steps, distances[:, column], style, color=SERIES[1 - column])
            entries.append((line, name))
    entries.append((axes.axhline(TOLERANCE, color="gray", ls=":"), "Optimal below this line"))
    target = "final bound" if point.achieved is None else "best current"
    axes.set(xlabel="Step of the solver", ylabel=f"Relative distance\nto the {target}")
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid()
    legend(axes, entries)


def _bound_axis(study: Study, units: Units) -> tuple[float, str]:
    """The size of the unit of the bound's axis, and the label of that axis."""
    key = quantity.metric if (quantity := quantity_of(study)) else "objective"
    return units.of(key).size, units.label(key)


def _scaled(limit: Limit, size: float) -> Estimate:
    own = limit.estimates[limit.metric]
    return Estimate(own.value / size, own.error / size)


def draw_search(figure: Figure, view: View) -> None:
    axes, point = figure.add_subplot(), view.point
    layout = layout_of(point)
    assert layout is not None and point.bound is not None
    size, label = _bound_axis(view.result.study, units_of(view.run))
    seconds, values = (np.array(layout.history) / (1, size)).T
    seconds, values = (
        np.append(seconds, max(point.seconds, seconds[-1])),
        np.append(values, values[-1]),
    )
    (line,) = axes.step(seconds, values, where="post", color=SERIES[1])
    entries: list[tuple[Any, str]] = [(line, "Best shape so far")]
    floor = point.bound / size
    entries.append((axes.axhline(floor, color=SERIES[0]), "Bound on this mesh"))
    if point.limit is not None:
        floor = point.limit.value / size
        entries.append(limit_band(axes, _scaled(point.limit, size)))
    # The first shapes are far off, and would flatten all that follows.
    distance = values[-1] - floor
    if distance:
        axes.set_ylim(*sorted([floor - 0.3 * distance, floor + 4 * distance]))
    axes.set(xlabel="Time (s)", ylabel=label)
    axes.grid()
    legend(axes, entries)


def draw_mesh_error(figure: Figure, view: View) -> None:
    if view.point.limit is not None:
        _draw_steps(figure, view.point, view.point.limit, units_of(view.run))
    else:
        assert view.point.convergence is not None
        draw_levels(figure, view.result.study, view.point.convergence, units_of(view.run))


def _draw_steps(figure: Figure, point: Point, limit: Limit, units: Units) -> None:
    """The answer on each automatic mesh, and the limit that is estimated from them."""
    axes, unknowns = figure.add_subplot(xscale="log"), [step.unknowns for step in limit.steps]
    size = units.of(limit.metric).size
    (line,) = axes.plot(
        unknowns, [step.value / size for step in limit.steps], "o-", color=SERIES[0]
    )
    band, name = limit_band(axes, _scaled(limit, size))
    name += f": {estimate_text(limit.metric, limit.estimates[limit.metric], units)}"
    name += "" if limit.converged else ", not converged"
    is_bound = point.bound is not None or point.detail.leads_with_floors
    is_metric = limit.metric in METRICS and not point.detail.leads_with_floors
    label = units.label(limit.metric) if is_metric else point.detail.tracked_label(limit.metric)
    axes.set(xlabel="Unknowns", ylabel=label, xlim=(unknowns[0] / 1.3, unknowns[-1] * 1.3))
    axes.set_xticks(unknowns, [f"{count:,}" for count in unknowns])
    axes.set_xticks([], minor=True)
    plain_numbers(axes.yaxis)
    axes.grid()
    legend(axes, [(line, f"{'Bound' if is_bound else 'Value'} on each mesh"), (band, name)])


def draw_levels(
    figure: Figure, study: Study, found: Convergence, units: Units | None = None
) -> None:
    unit, (size, label) = study.unit, _bound_axis(study, units or Units())
    bounds, end_value = (
        np.array([level.bound for level in found.levels]) / size,
        found.extrapolated / size,
    )
    value, time = figure.subplots(1, 2) if is_wide(figure) else figure.subplots(2, 1)
    edges = np.array([level.longest_edge for level in found.levels]) / LENGTH_UNITS[unit]
    (line,) = value.plot(edges, bounds, "o-", color=SERIES[0])
    fine = np.linspace(0, 1, 30)
    trend = end_value + (bounds[-1] - end_value) * fine**found.order
    value.plot(edges[-1] * fine, trend, ":", color=SERIES[1])
    end = value.errorbar(
        0, end_value, found.error_estimate / size, fmt="s", color=SERIES[1], capsize=4
    )
    value.set(xlabel=f"Longest mesh edge ({unit})", ylabel=label)
    plain_numbers(value.yaxis)
    legend(value, [(line, "Bound on each mesh"), (end, "Extrapolated, estimated error")])
    unknowns = [level.unknowns for level in found.levels]
    time.loglog(unknowns, [level.seconds for level in found.levels], "o-", color=SERIES[0])
    time.set(xlabel="Unknowns", ylabel="Time (s)")
    time.set_xticks(unknowns, [f"{count:,}" for count in unknowns])
    time.set_xticks([], minor=True)
    time.yaxis.set(major_locator=ticker.LogLocator(subs=(1, 3)), major_formatter="{x:g}")
    time.yaxis.set_minor_formatter("")
    value.grid()
    time.grid()
