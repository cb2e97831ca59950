"""Every figure of a result. The window, the exported files and the report all draw from here."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from funbo_engine.plots import diagnostics, fronts, variations
from funbo_engine.plots.board import draw_board, shown_board
from funbo_engine.plots.colours import MESH_LINES
from funbo_engine.plots.currents import current_scene
from funbo_engine.plots.field_cut import field_scene, has_field
from funbo_engine.plots.matching import draw_matching, shown_response, usual_range
from funbo_engine.plots.patterns import USUAL_RANGE_DB, pattern_scene
from funbo_engine.plots.polar_cuts import draw_cuts
from funbo_engine.plots.projection import draw_scene, draw_to_scale
from funbo_engine.plots.scene import FIRST_VIEWPOINT, Scene, geometry_scene
from funbo_engine.plots.specification import draw_efficiency
from funbo_engine.plots.style import Targets, legend
from funbo_engine.plots.sweeps import draw_sweep
from funbo_engine.plots.view import View
from funbo_engine.plots.zoom import apply_zoom
from funbo_engine.problems.pareto.detail import front_of
from funbo_engine.problems.shape_search.detail import layout_of
from funbo_engine.problems.specification.detail import trade_off_of
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.metric_values import readable_metrics
from funbo_engine.study.postprocess.number_text import frequency_text
from funbo_engine.study.variation.case_values import has_margin, shared_assumptions
from funbo_engine.study.variation.parameters import EDGE

_CAPTION_LETTERS = 90
_THIN = 0.25
_NARROW = 40
"""A figure is narrow if its width is less than this many times the font size."""
_WIDEST_INCHES = 10.0


@dataclass(frozen=True)
class Plot:
    name: str
    """The name of its exported file."""
    title: str
    applies: Callable[[View], object]
    draw_whole: Callable[[Figure, View], Targets | None]
    picks: Literal["index", "choice", "case"] = "choice"
    """The field of the view that a click on a target sets."""
    inches: tuple[float, float] = (6.4, 4.0)
    """Its size in a file with letters of 10 points, without its legend."""
    leads: bool = True
    """Whether it shows the answer itself, and not only how the answer was reached."""
    turns: bool = False
    narrow_shape: float = 0.72
    """Its height over its width in a narrow column, where several panels go below each other."""
    db_range: Callable[[View], float | None] = lambda view: None
    """Gives the default range of its scale in dB, or None if it has no such scale."""

    def size(self, width: float | None, font_size: float) -> tuple[float, float]:
        """Its size in inches.

        The default width grows with letters that are larger than 10 points.
        """
        own_width, own_height = self.inches
        width = width or min(own_width * max(font_size / 10, 1.0), _WIDEST_INCHES)
        if 72 * width / font_size < _NARROW:
            return width, width * self.narrow_shape
        return width, width * own_height / own_width

    @property
    def of_all_values(self) -> bool:
        """Whether it shows a whole variation, and not one of its cases."""
        return self.picks == "case"

    def assumptions(self, view: View) -> str:
        if self.of_all_values:
            return shared_assumptions(view.run.study)
        return ". ".join(filter(None, (view.case_title, assumptions(view.result.study))))

    def draw(self, figure: Figure, view: View) -> Targets | None:
        targets = self.draw_whole(figure, view)
        apply_zoom(figure, view.zoom)
        return targets

    def spans_the_run(self, view: View) -> bool:
        """Whether it shows every frequency. Each found shape has a match of its own."""
        is_swept = len(view.result.points) > 1 and view.point.detail.shape is None
        return self is SWEEP or (self is MATCHING and is_swept)

    def subject(self, view: View) -> tuple[object, ...]:
        """A key for what this plot shows of a run.

        Selecting one of its own points leaves it equal.
        """
        if self.of_all_values:
            return self.name, view.metric
        if self.spans_the_run(view):
            return self.name, view.metric, view.case
        choice = view.choice if self.name in _OF_ONE_CURRENT else None
        return self.name, view.point.hz, view.point.ka, choice, view.case

    def caption(self, view: View) -> str:
        where = (
            ""
            if self is GEOMETRY or self.spans_the_run(view) or self.of_all_values
            else frequency_text(view.point, units=units_of(view.run))
        )
        which = (
            view.labelled_current.label
            if view.labelled_current and self.name in _OF_ONE_CURRENT
            else ""
        )
        name = self.title
        if CURRENT.title.lower() in which.lower() and self is CURRENT:
            name, which = which, ""
        which = "" if which == CURRENT.title else which
        title = ": ".join(filter(None, (name, ", ".join(filter(None, (which, where))))))
        return f"{title}\n{textwrap.fill(self.assumptions(view), _CAPTION_LETTERS)}"


def _draw_geometry(figure: Figure, view: View) -> None:
    structure, unit = view.result.structure, view.result.study.unit
    assert structure is not None
    scene = geometry_scene(structure, np.arange(len(structure.controllable)), unit)
    viewpoint = view.viewpoint or (FIRST_VIEWPOINT if scene.solids else None)
    draw_to_scale(figure, replace(scene, lines=(), labels=()), viewpoint, unit)


def _draw_shape(figure: Figure, view: View) -> None:
    scene = current_scene(replace(view, part="shape"))
    axes = draw_to_scale(figure, scene, view.viewpoint, view.result.study.unit)
    legend(axes, [(Patch(fc=colour, ec="gray"), name) for colour, name in scene.key], outside=True)


def _add_colour_bar(axes: Any, scene: Scene) -> None:
    if scene.legend and not len(scene.values):
        axes.set_title(scene.legend)
    elif scene.legend:
        # A scale beside a thin strip would be as low as the strip.
        is_thin = axes.dataLim.height < _THIN * axes.dataLim.width
        axes.figure.colorbar(
            axes.collections[0],
            ax=axes,
            label=scene.legend,
            panchor=False,
            extend=scene.open_ends,
            location="bottom" if is_thin else "right",
            aspect=40 if is_thin else 20,
            fraction=0.25 if is_thin else 0.15,
        )


def _draw_current(figure: Figure, view: View) -> None:
    scene = current_scene(view)
    axes = draw_to_scale(figure, scene, view.viewpoint, view.result.study.unit)
    _add_colour_bar(axes, scene)
    if len(scene.streamlines) > 1:
        edge = Line2D([], [], color=MESH_LINES, lw=3)
        entries = [((edge, Line2D([], [], color=s.colour)), s.label) for s in scene.streamlines]
        legend(axes, entries, outside=True)


def _draw_field(figure: Figure, view: View) -> None:
    scene = field_scene(view)
    _add_colour_bar(draw_to_scale(figure, scene, view.viewpoint, view.result.study.unit), scene)


def _draw_pattern(figure: Figure, view: View) -> None:
    scene = pattern_scene(view)
    _add_colour_bar(draw_scene(figure, scene, view.viewpoint or FIRST_VIEWPOINT), scene)


def _range_of_colours(view: View) -> float | None:
    return view.scale.range_db if view.scale.decibels else None


def _objectives(view: View) -> int:
    return len(view.result.study.problem.options.objectives) if front_of(view.point) else 0


def _is_sweep(view: View) -> bool:
    compared = len(view.result.points) > 1 or view.others or view.all_designs
    placed = view.point.hz is not None or view.point.ka is not None
    return bool(compared and placed and readable_metrics(view.result))


def _is_varied(view: View) -> bool:
    return view.whole is not None and any(p.status != "failed" for p in view.whole.all_points)


def _is_on_an_edge(view: View) -> bool:
    vary = view.run.study.vary
    return _is_varied(view) and vary is not None and vary.parameter == EDGE


def _has_dual_steps(view: View) -> bool:
    point = view.point
    return bool(
        point.proof and point.proof.history and point.bound is not None and not point.detail.shape
    )


_OF_ONE_CURRENT = ("current", "field", "pattern", "cuts")
GEOMETRY = Plot(
    "geometry", "Mesh (blue is free to design)", lambda v: v.result.structure, _draw_geometry
)
SHAPE = Plot("shape", "Shape found", lambda view: view.point.detail.shape, _draw_shape)
CURRENT = Plot(
    "current", "Current", lambda view: view.on_mesh, _draw_current, db_range=_range_of_colours
)
FIELD = Plot("field", "Field in the solids", has_field, _draw_field, db_range=_range_of_colours)
PATTERN = Plot(
    "pattern",
    "Far field",
    lambda view: view.on_mesh,
    _draw_pattern,
    inches=(5.6, 4.4),
    narrow_shape=0.8,
    db_range=lambda view: USUAL_RANGE_DB,
)
SWEEP = Plot("sweep", "Sweep", _is_sweep, draw_sweep, "index", (7.2, 4.0))
MATCHING = Plot(
    "matching",
    "S11 and Smith chart",
    shown_response,
    draw_matching,
    "index",
    (8.0, 3.4),
    narrow_shape=1.3,
    db_range=usual_range,
)
SURFACE = Plot(
    "surface",
    "Pareto surface",
    lambda v: _objectives(v) == 3,
    fronts.draw_surface,
    inches=(6.4, 5),
    turns=True,
    narrow_shape=0.85,
)
MESH_ERROR = Plot(
    "mesh-error",
    "Mesh error",
    lambda v: v.point.convergence or (v.point.limit and v.point.limit.steps),
    diagnostics.draw_mesh_error,
    inches=(8, 3.4),
    narrow_shape=0.9,
)
EFFICIENCY = Plot(
    "efficiency",
    "Efficiency and bandwidth",
    lambda view: trade_off_of(view.point),
    draw_efficiency,
    inches=(7.6, 4.0),
)
BOARD = Plot("board", "Board", shown_board, draw_board, inches=(7.2, 4.4), leads=False)
CHARTS = (
    Plot("edge-map", "Map", _is_on_an_edge, variations.draw_edge_map, "case", (7.6, 4.0)),
    Plot("variation", "By value", _is_varied, variations.draw_against_value, "case", (7.2, 4.0)),
    Plot(
        "variation-frequency",
        "By frequency",
        lambda view: (
            _is_varied(view) and len(view.result.points) > 1 and not has_margin(view.run.study)
        ),
        variations.draw_against_frequency,
        "case",
        (7.2, 4.0),
    ),
    EFFICIENCY,
    Plot("front", "Pareto front", lambda view: _objectives(view) == 2, fronts.draw_curve),
    SURFACE,
    Plot(
        "projections",
        "Projections",
        SURFACE.applies,
        fronts.draw_projections,
        inches=(9.6, 3.2),
        narrow_shape=1.6,
    ),
    MATCHING,
    SWEEP,
    BOARD,
    Plot(
        "search",
        "Search",
        lambda view: (layout := layout_of(view.point)) and layout.history,
        diagnostics.draw_search,
    ),
    Plot("modes", "Modes", lambda view: view.point.modes, diagnostics.draw_modes),
    Plot(
        "cuts",
        "Polar cuts",
        lambda view: view.on_mesh,
        draw_cuts,
        inches=(8.6, 3.2),
        leads=False,
        narrow_shape=2.0,
        db_range=lambda view: USUAL_RANGE_DB,
    ),
    Plot("dual", "Solver convergence", _has_dual_steps, diagnostics.draw_dual, leads=False),
    MESH_ERROR,
)
"""The charts, with the most informative one first."""
