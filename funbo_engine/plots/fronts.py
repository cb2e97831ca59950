"""Pareto curves, and Pareto surfaces with their projections."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from funbo_engine.arrays import Indices, Reals
from funbo_engine.plots.colours import FEED, series_colour
from funbo_engine.plots.filling_axes import FillingAxes3D
from funbo_engine.plots.scene import SURFACE_VIEWPOINT
from funbo_engine.plots.style import (
    Targets,
    is_wide,
    legend,
    limit_band,
    plain_numbers,
    spans_decades,
)
from funbo_engine.plots.view import View
from funbo_engine.presentation.kinds.pareto import front_point_text
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.pareto.detail import front_of
from funbo_engine.problems.pareto.options import front_keys
from funbo_engine.problems.shape_search.detail import layout_of
from funbo_engine.study.design.caveats import caveats_in_short
from funbo_engine.study.design.comparing import metrics_at
from funbo_engine.study.result import Point

_SURFACE = ("q", "dissipation", "directivity")
_SAME_LEVEL = 1e-4


class _Overlay(NamedTuple):
    name: str
    data: Reals
    marker: str
    colour: str


def _table(rows: Sequence[Mapping[str, float]], keys: Sequence[str]) -> Reals:
    return np.array([[row.get(key) for key in keys] for row in rows], float).reshape(-1, len(keys))


def _front(point: Point, keys: Sequence[str]) -> Reals:
    return _table([member.metrics for member in front_of(point)], keys)


def _overlaid_rows(view: View) -> Iterator[tuple[str, Sequence[Mapping[str, float]], str]]:
    for name, run in {**view.others, **view.shapes}.items():
        point = view.counterpart(run)
        if point is None and len(run.points) == 1:
            point, name = run.points[0], f"{name}, at another frequency"
        if point is not None and front_of(point):
            yield name, [member.metrics for member in front_of(point)], "."
        elif point is not None and (layout := layout_of(point)) is not None:
            yield f"{name}: other shapes found", layout.candidates, "+"
        elif point is not None and point.status != "simulated":
            yield name, [point.metrics], "*"
    for design in view.all_designs:
        if view.point.hz is not None and (metrics := metrics_at(design, view.point.hz)):
            doubt = caveats_in_short(design.points)
            yield design.name + (doubt and f" ({doubt})"), [metrics], "D"


def _overlays(view: View, keys: Sequence[str]) -> list[_Overlay]:
    tables = [(name, _table(rows, keys), marker) for name, rows, marker in _overlaid_rows(view)]
    known = [table for table in tables if np.isfinite(table[1]).all(axis=1).any()]
    return [_Overlay(*table, series_colour(n)) for n, table in enumerate(known, start=1)]


def _axis_name(key: str) -> str:
    """The name of an axis, with the symbol that the sentences and the table use."""
    label, symbol, _ = METRICS[key]
    return label if label.endswith(symbol) else f"{label}\N{NO-BREAK SPACE}{symbol}"


def _mark(axes: Any, place: Reals, walls: Reals) -> None:
    """Mark the chosen point, with a line to each axis or wall so that its values can be read."""
    for column, wall in enumerate(walls):
        line = np.array([place, place])
        line[1, column] = wall
        axes.plot(*line.T, "--", lw=1, color=FEED, zorder=9)
    axes.plot(*place[:, None], "o", ms=10, color=FEED, mec="white", mew=1.5, zorder=10)


def _mark_flat(axes: Any, place: Reals) -> None:
    limits = axes.get_xlim(), axes.get_ylim()
    _mark(axes, place, np.array(limits)[:, 0])
    axes.set(xlim=limits[0], ylim=limits[1])


def _name_the_choice(figure: Figure, view: View) -> None:
    keys = front_keys(view.result.study.problem.options.objectives)
    values = front_point_text(front_of(view.point)[view.choice].metrics, keys)
    figure.suptitle(f"Selected: no. {view.choice + 1}, with {values}", fontsize="medium")


def _finish(axes: Any, keys: Sequence[str], everything: Reals) -> None:
    for name, key, values in zip("xy", keys, everything.T, strict=True):
        scale = "log" if spans_decades(values) else "linear"
        axes.set(**{f"{name}label": _axis_name(key), f"{name}scale": scale})
        plain_numbers(getattr(axes, f"{name}axis"))
    axes.grid()


def _scatter(axes: Any, overlay: _Overlay, columns: Sequence[int]) -> tuple[Any, str]:
    data = overlay.data[:, columns].T
    return axes.plot(*data, overlay.marker, color=overlay.colour, ms=6)[0], overlay.name


def draw_curve(figure: Figure, view: View) -> Targets:
    keys = front_keys(view.result.study.problem.options.objectives)
    keys = keys[::-1] if "directivity" in keys else keys
    axes, data, overlays = figure.add_subplot(), _front(view.point, keys), _overlays(view, keys)
    x, y = data[np.argsort(data[:, 0])].T
    (line,) = axes.plot(x, y, "o-", ms=4, color=series_colour(0))
    name = f"Pareto front on {'this' if view.point.limit is None else 'the finest'} mesh"
    entries = [(line, name)] + [_scatter(axes, o, (0, 1)) for o in overlays]
    ends = {} if view.point.limit is None else view.point.limit.estimates
    bands = [limit_band(axes, ends[key], key == keys[0]) for key in keys if key in ends]
    entries += bands[:1]
    axes.margins(0.08)
    _finish(axes, keys, np.vstack([data, *(overlay.data for overlay in overlays)]))
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    # The feasible side is worse in both: more Q or loss, and less directivity.
    if keys[0] == "directivity":
        x, y = np.append(max(left, 0.0), x), np.append(y[0], y)
    else:
        x, y = np.append(x, right), np.append(y, y[-1])
    area = axes.fill_between(x, y, top, color=series_colour(0), alpha=0.15, lw=0)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    entries.insert(1, (area, "Feasible side"))
    if view.marked:
        _mark_flat(axes, data[view.choice])
        _name_the_choice(figure, view)
    legend(axes, entries, outside=len(entries) > 2)
    return [(axes, data)]


def draw_projections(figure: Figure, view: View) -> Targets:
    data, overlays = _front(view.point, _SURFACE), _overlays(view, _SURFACE)
    everything = np.vstack([data, *(overlay.data for overlay in overlays)])
    targets: Targets = []
    panels = figure.subplots(1, 3) if is_wide(figure) else figure.subplots(3, 1)
    for axes, pair in zip(panels, combinations(range(3), 2), strict=True):
        columns = list(pair[::-1] if 2 in pair else pair)
        dots = axes.scatter(*data[:, columns].T, s=9, c=data[:, 2], cmap="viridis")
        entries = [_scatter(axes, overlay, columns) for overlay in overlays]
        _finish(axes, [_SURFACE[column] for column in columns], everything[:, columns])
        if view.marked:
            _mark_flat(axes, data[view.choice, columns])
        targets.append((axes, data[:, columns]))
    if view.marked:
        _name_the_choice(figure, view)
    figure.colorbar(
        dots, ax=figure.axes, label=_axis_name("directivity"), aspect=20 if is_wide(figure) else 45
    )
    legend(axes, entries, outside=True)
    return targets


def _facets(data: Reals) -> Indices:
    """Triangles that join each curve of constant directivity to the next."""
    order = np.argsort(data[:, 2])
    levels = np.split(
        order, 1 + np.flatnonzero(np.diff(data[order, 2]) > _SAME_LEVEL * data[order[1:], 2])
    )
    curves = [level for level in levels if len(level) > 2]
    # The points at no set directivity form the lowest curve.
    if free := [index for level in levels if len(level) <= 2 for index in level]:
        curves.insert(0, np.array(free))
    facets = []
    for lower, upper in pairwise(curve[np.argsort(data[curve, 0])] for curve in curves):
        i = j = 0
        while i < len(lower) - 1 or j < len(upper) - 1:
            below = j == len(upper) - 1 or (i + 1) * len(upper) < (j + 1) * len(lower)
            below = below and i < len(lower) - 1
            facets.append((lower[i], upper[j], lower[i + 1] if below else upper[j + 1]))
            i, j = i + below, j + (not below)
    return np.array(facets, dtype=np.int64).reshape(-1, 3)


def draw_surface(figure: Figure, view: View) -> Targets:
    """The surface, with its shadows on the three far walls."""
    axes: Any = figure.add_subplot(axes_class=FillingAxes3D, computed_zorder=False)
    raw, overlays = _front(view.point, _SURFACE), _overlays(view, _SURFACE)
    everything = np.vstack([raw, *(overlay.data for overlay in overlays)])
    logarithmic = np.array([spans_decades(column) for column in everything.T]) & [True, True, False]

    def placed(values: Reals) -> Reals:
        return np.where(logarithmic, np.log10(np.maximum(values, 1e-300)), values)

    data, (x, y, z) = placed(raw), view.viewpoint or SURFACE_VIEWPOINT
    low, high = np.nanmin(placed(everything), axis=0), np.nanmax(placed(everything), axis=0)
    margin = 0.12 * np.maximum(high - low, 1e-6 * np.abs(high))
    low, high = low - margin, high + margin
    facets = _facets(raw)
    for wall, toward in enumerate((x, y, z)):
        shadow = data.copy()
        shadow[:, wall] = (low if toward > 0 else high)[wall]
        if len(facets):
            axes.add_collection3d(Poly3DCollection(shadow[facets], fc="gray", alpha=0.3, lw=0))
    if len(facets):
        colours = colormaps["viridis"](Normalize()(np.sort(raw[facets, 2])[:, ::2].mean(axis=1)))
        # An edge in the facet's colour closes the hairlines that a PDF viewer would show.
        sheet = Poly3DCollection(data[facets], facecolors=colours, edgecolors=colours, lw=0.3)
        sheet.set_zorder(2)
        axes.add_collection3d(sheet)
    axes.plot(*data.T, ".", ms=2, color=series_colour(0), zorder=3)
    entries = [_scatter(axes, o._replace(data=placed(o.data)), range(3)) for o in overlays]
    for name, key, ends, log in zip(
        "xyz", _SURFACE, zip(low, high, strict=True), logarithmic, strict=True
    ):
        axes.set(**{f"{name}label": _axis_name(key), f"{name}lim": ends})
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool(log)))
        axis.set_major_formatter(lambda v, _, log=log: f"{10**v if log else v:.4g}")
    axes.set_proj_type("ortho")  # From the top or a side, the axes can then be read exactly.
    axes.view_init(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))
    if view.marked:
        _mark(axes, data[view.choice], np.where(np.array([x, y, z]) > 0, low, high))
        _name_the_choice(figure, view)
    legend(axes, entries, outside=True)
    return [(axes, data)]
