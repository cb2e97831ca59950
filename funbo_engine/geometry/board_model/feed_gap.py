"""Finding the gap that feeds a drawn antenna, given a place on its feed track."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.board_model.model import BoardModel
from funbo_engine.geometry.board_model.plane_shapes import SNAP_TOLERANCE, pieces, union_of

_NEAR = 4e-4
"""How far a place may lie beside the copper."""
_REACH, _STEP = 2e-3, 1e-4
"""How far the gap may move along the track to find room, and in what steps."""
_CLEAR_OF_JOINTS, _CLEAR_OF_CORNERS = 0.55, 0.15
"""A gap's clearances, as fractions of its length. Touching the ground or a via would short it."""
_DETOUR = 0.3
"""The cost of a gap's distance from the chosen place, relative to that of its length."""


def gap_across(model: BoardModel, place: tuple[float, float]) -> Reals:
    """(2, 3): the ends of a short line across the drawn copper, as near to a place as it fits.

    Where several layers have copper there, the line lies on the upper one. Over a ground, a place
    on a via gives a line across that via, which is then the probe of a patch.
    """
    point, drawn = shapely.Point(place), [sheet for sheet in model.sheets if sheet.controllable]
    for wall in model.walls if model.ground_under else ():
        if wall.lines.geom_type == "LineString" and wall.lines.distance(point) <= _NEAR:
            ends = shapely.get_coordinates(wall.lines)
            return np.column_stack([ends, [(wall.bottom + wall.top) / 2] * 2])
    sheet = min(drawn, key=lambda own: (own.shape.distance(point), -own.height))
    track = min(pieces(sheet.shape), key=point.distance)
    if track.distance(point) > _NEAR:
        raise InputError(
            "the antenna has no copper at this place. Choose a place on its feed track, inside "
            "the antenna area."
        )
    level = [s.shape for s in model.sheets if not s.controllable and s.height == sheet.height]
    joints = shapely.union_all([union_of(level), *(wall.lines for wall in model.walls)])
    corners = shapely.multipoints(shapely.get_coordinates(track))
    gaps = np.array(list(_lines_across(track, point)), object)
    lengths = shapely.length(gaps)
    gaps = gaps[~shapely.dwithin(gaps, joints, _CLEAR_OF_JOINTS * lengths)] if len(gaps) else gaps
    if not len(gaps):
        raise InputError(
            "there is no room for a feed at this place. Choose a place on the feed track that is "
            "farther from the ground and from any via."
        )
    lengths = shapely.length(gaps)
    is_cramped = shapely.dwithin(gaps, corners, _CLEAR_OF_CORNERS * lengths)
    best = gaps[(lengths * (1 + is_cramped) + _DETOUR * shapely.distance(gaps, point)).argmin()]
    return np.column_stack([shapely.get_coordinates(best)[[0, -1]], [sheet.height] * 2])


def _lines_across(track: Any, point: Any) -> Iterator[Any]:
    """Yield the lines near the point that cross the track at a right angle to one side."""
    inside = shapely.get_point(shapely.shortest_line(track, point), 0)
    near = min(pieces(track & inside.buffer(_REACH)), key=inside.distance)
    for ring in shapely.get_rings(shapely.orient_polygons(track)):
        corners = shapely.get_coordinates(ring)
        for start, end in pairwise(corners):
            length = float(np.hypot(*(end - start)))
            along = (end - start) / length
            inward = track.length * np.array([-along[1], along[0]])
            feet = start + np.arange(_STEP / 2, length, _STEP)[:, None] * along
            for foot in feet[shapely.dwithin(shapely.points(feet), near, SNAP_TOLERANCE)]:
                parts = shapely.get_parts(
                    shapely.LineString([foot - inward, foot + inward]) & track
                )
                own = shapely.dwithin(parts, shapely.Point(foot), SNAP_TOLERANCE)
                yield from parts[own & (shapely.length(parts) > _STEP / 2)]
