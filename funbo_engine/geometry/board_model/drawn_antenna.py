"""The copper that is drawn in the antenna area, with its vias and its joints to the ground."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from funbo_engine.geometry.board_model.layout import Layout
from funbo_engine.geometry.board_model.model import Sheet, Wall
from funbo_engine.geometry.board_model.plane_shapes import (
    SNAP_TOLERANCE,
    common,
    offset_shape,
    pieces,
    shared_border,
    simplify_outline,
    union_of,
    without_narrow_parts,
    without_slivers,
    without_small_holes,
)
from funbo_engine.geometry.boards.board import Board

_GROUND_MARGIN = 4e-4
"""Copper that reaches no farther than this into the area is the edge of the ground."""
_CORNER = 4e-4
_VIA_RING = 4e-4
"""A piece of copper that reaches no farther than this from a hole is only the pad of a via."""


def drawn_sheets(board: Board, layout: Layout, heights: Mapping[str, float]) -> list[Sheet]:
    """Make a sheet of the drawn copper for each layer in ``heights`` that has some in the area."""
    area = layout.area
    border = shared_border(area, layout.ground)
    margin = border.buffer(_GROUND_MARGIN, cap_style="square", join_style="mitre")
    vias = [via for via in board.vias if area.intersects(shapely.Point(via.position))]
    pads = union_of([shapely.Point(v.position).buffer(v.drill / 2 + _VIA_RING) for v in vias])
    sheets = []
    for name, height in heights.items():
        copper = common(board.layer(name).copper, area)
        inner = union_of([part for part in pieces(copper - margin) if not part.within(pads)])
        inner = without_narrow_parts(inner, 5e-5)
        # A track that crosses the margin is kept up to the ground.
        reach = common(offset_shape(inner, 1.5 * _GROUND_MARGIN), margin)
        copper = union_of([inner, without_narrow_parts(common(copper, reach), 5e-5)])
        copper = without_small_holes(
            without_slivers(offset_shape(copper, SNAP_TOLERANCE) & area), _CORNER**2
        )
        copper = without_slivers(simplify_outline(copper, _CORNER, area.boundary) & area)
        kept = [
            part for part in pieces(copper) if part.area > _CORNER**2 and part.intersects(inner)
        ]
        if kept:
            sheets.append(Sheet(name, height, union_of(kept), controllable=True))
    return sheets


def via_walls(board: Board, area: Any, sheets: Sequence[Sheet]) -> Iterator[Wall]:
    """A strip as wide as the hole, between each two sheets that a via in the area joins."""
    for via in board.vias:
        if not area.contains(middle := shapely.Point(via.position)):
            continue
        met = [s for s in sheets if s.layer in via.layers and s.shape.contains(middle)]
        for lower, upper in pairwise(sorted(met, key=lambda sheet: sheet.height)):
            room = min(sheet.shape.boundary.distance(middle) for sheet in (lower, upper))
            half = np.array([min(via.drill / 2, 0.8 * room), 0.0])
            line = shapely.LineString([via.position - half, via.position + half])
            yield Wall(line, lower.height, upper.height, controllable=True)


def joint_walls(layout: Layout, sheets: Sequence[Sheet], levels: Sequence[float]) -> Iterator[Wall]:
    """Yield a wall from each place where drawn copper leaves the area to the nearest ground."""
    for sheet in sheets:
        level = min(levels, key=lambda level: abs(level - sheet.height))
        lines = shared_border(sheet.shape, layout.ground)
        if level != sheet.height and not lines.is_empty:
            yield Wall(lines, min(level, sheet.height), max(level, sheet.height), True)
