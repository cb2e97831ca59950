"""A board from above: its copper in the file, beside the model that was computed."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from funbo_engine.geometry.board_model.loading import model_of, survey_of
from funbo_engine.geometry.shapes import BoardOptions
from funbo_engine.plots.colours import CONTROLLABLE, METAL_OUTLINE, SOLID, UNCONTROLLABLE
from funbo_engine.plots.style import legend
from funbo_engine.plots.view import View
from funbo_engine.study.io.file_digests import content_of
from funbo_engine.units import LENGTH_UNITS


def shown_board(view: View) -> BoardOptions | None:
    """The run's first board, if its file has not changed since the run read it."""
    result = view.result
    for options in (region.options for region in result.study.regions):
        if isinstance(options, BoardOptions) and options.path is not None:
            is_same = result.file_digests.get(options.path) == content_of(options.path).digest
            return options if is_same else None
    return None


def draw_board(figure: Figure, view: View) -> None:
    from funbo_engine.geometry.board_model.plane_shapes import rings_of

    if (options := shown_board(view)) is None or options.path is None:
        return
    board, model, unit = survey_of(options.path).board, model_of(options), view.result.study.unit

    def fill(axes: Any, shape: Any, **style: Any) -> None:
        if rings := [Path(ring / LENGTH_UNITS[unit], closed=True) for ring in rings_of(shape)]:
            axes.add_artist(PathPatch(Path.make_compound_path(*rings), **{"lw": 0, **style}))

    grid = (2, 1) if board.size[0] > 2 * board.size[1] else (1, 2)
    real, simple = figure.subplots(*grid, sharex=True, sharey=True)
    fill(real, board.outline, fc=SOLID, alpha=0.35)
    for layer in reversed(board.layers):
        is_picked = layer.name in model.layers
        fill(real, layer.copper, fc=METAL_OUTLINE, alpha=0.8 if is_picked else 0.2)
    fill(real, model.area, fc="none", ec=CONTROLLABLE, lw=1.5)
    fill(simple, model.outline, fc=SOLID, alpha=0.35)
    for sheet in model.sheets:
        fill(simple, sheet.shape, fc=CONTROLLABLE if sheet.controllable else UNCONTROLLABLE)
    corners = np.reshape(board.outline.bounds, (2, 2)) / LENGTH_UNITS[unit]
    for axes, title in ((real, "In the file"), (simple, "As computed")):
        axes.update_datalim(corners)
        axes.autoscale_view()
        axes.set(aspect="equal", title=title, xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        axes.label_outer()
    entries = [
        (Patch(fc=METAL_OUTLINE, alpha=0.8), "Copper in the file"),
        (Patch(fc=CONTROLLABLE), "Antenna" if options.antenna == "drawn" else "Antenna area"),
        (Patch(fc=UNCONTROLLABLE), "Merged ground"),
        (Patch(fc=SOLID, alpha=0.35), "Bare substrate"),
    ]
    legend(simple, entries, outside=True)
