"""The triangles of a board's metal. All its sheets and walls are cut from one flat mesh."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.board_model.model import BoardModel, Sheet
from funbo_engine.geometry.board_model.plane_shapes import SNAP_TOLERANCE, offset_shape, union_of
from funbo_engine.geometry.mesh.proximity import distance_to_segments
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count
from funbo_engine.geometry.meshers.delaunay import (
    EQUILATERAL_AREA,
    lattice,
    nodes_and_segments,
    triangulate,
)

_GRID = 2.0**-30
_SAME_PLACE = 15 * SNAP_TOLERANCE
_TRIANGLES_IN_THE_AREA = 120
_COARSER_GROUND = 3.0
_FEED_SLACK = 0.004
"""How far a feed's ends may miss, as a fraction of its length, if typed with few digits."""


def edge_lengths(model: BoardModel, asked: float | None) -> tuple[float, float]:
    """Return the edge length in the antenna area, and that on the ground."""
    fine = asked or math.sqrt(model.area.area / _TRIANGLES_IN_THE_AREA / EQUILATERAL_AREA)
    return fine, max(_COARSER_GROUND * fine, math.sqrt(model.outline.area) / 10)


def bare_metal(model: BoardModel) -> tuple[Mesh, Mask]:
    """Triangulate the metal without adding nodes. Also return which triangles are controllable."""
    points, segments = nodes_and_segments(_noded(model), model.outline.length)
    return _stacked(model, *triangulate(points, segments, _covered(model)))


def meshed_metal(
    model: BoardModel, edge_length: float | None, feeds: Sequence[Reals] = ()
) -> tuple[Mesh, Mask]:
    """Mesh the metal with edges along the ``feeds``. If the plain mesh has them, it is kept."""
    plain = _meshed(model, edge_length, ())
    level = [ends for ends in feeds if any(_lies_on(sheet, ends) for sheet in model.sheets)]
    if all(_follows_edges(plain[0], ends) for ends in level):
        return plain
    return _meshed(model, edge_length, level)


def _lies_on(sheet: Sheet, ends: Reals) -> bool:
    slack = _FEED_SLACK * math.dist(*ends)
    is_level = np.abs(ends[:, 2] - sheet.height).max() < slack
    return bool(is_level and sheet.shape.distance(shapely.LineString(ends[:, :2])) < slack)


def _follows_edges(mesh: Mesh, ends: Reals) -> bool:
    length = math.dist(*ends)
    on_line = distance_to_segments(mesh.nodes, ends[None]) < _FEED_SLACK * length
    return bool(mesh.edge_lengths[on_line[mesh.edges].all(axis=1)].sum() > 0.99 * length)


def _meshed(
    model: BoardModel, edge_length: float | None, feeds: Sequence[Reals]
) -> tuple[Mesh, Mask]:
    fine, coarse = edge_lengths(model, edge_length)
    check_triangle_count(len(model.sheets) * model.area.area / EQUILATERAL_AREA / fine**2)
    covered, area = _covered(model), offset_shape(model.area, 2 * _SAME_PLACE)
    lines = _noded(model, [_feed_line(model, ends) for ends in feeds])
    parts = shapely.get_parts(lines)
    corners, line = shapely.get_coordinates(parts, return_index=True)
    straight = shapely.linestrings(np.stack([corners[:-1], corners[1:]], 1)[np.diff(line) == 0])
    sizes = np.where(shapely.covers(area, straight), fine, coarse) * 1.001
    lines = shapely.multilinestrings(shapely.segmentize(straight, sizes))
    rim, segments = nodes_and_segments(lines, coarse)
    inner = [lattice(covered & area, lines, fine), lattice(covered - area, lines, coarse)]
    flat = triangulate(np.vstack([rim, *inner]), segments, covered, fine / 2)
    return _stacked(model, *flat)


def _rims(model: BoardModel) -> list[Any]:
    return [*(sheet.shape.boundary for sheet in model.sheets), *(w.lines for w in model.walls)]


def _covered(model: BoardModel) -> Any:
    return offset_shape(union_of([sheet.shape for sheet in model.sheets]), SNAP_TOLERANCE / 2)


def _feed_line(model: BoardModel, ends: Reals) -> Any:
    """The line of a feed, with an end that nearly lies on a rim moved onto that rim."""
    rims, slack = shapely.union_all(_rims(model)), _FEED_SLACK * math.dist(*ends)
    ways = shapely.shortest_line(shapely.points(ends[:, :2]), rims)
    moved = shapely.get_coordinates(ways)[1::2]
    return shapely.LineString(np.where(shapely.length(ways)[:, None] < slack, moved, ends[:, :2]))


def _noded(model: BoardModel, others: Sequence[Any] = ()) -> Any:
    """Join all lines, merging the corners that differ only by rounding.

    Each corner then lies on every line that passes it. The corners of the outline stay where they
    are, so that the metal fits the substrate.
    """
    from scipy.spatial import KDTree

    lines, rim = np.array([*_rims(model), *others], object), model.outline.boundary
    own, fixed = shapely.get_coordinates(lines), shapely.get_coordinates(rim)
    ways = shapely.shortest_line(shapely.points(own), rim)
    on_rim = shapely.length(ways) < _SAME_PLACE
    own[on_rim] = shapely.get_coordinates(ways)[1::2][on_rim]
    known = np.vstack([fixed, own[on_rim], own])
    own = known[[min(near) for near in KDTree(known).query_ball_point(own, _SAME_PLACE)]]
    corners = shapely.multipoints(np.unique(own, axis=0))
    moved = shapely.snap(shapely.set_coordinates(lines, own), corners, _SAME_PLACE)
    return shapely.union_all(moved, grid_size=_GRID)


def _stacked(model: BoardModel, points: Reals, triangles: Indices) -> tuple[Mesh, Mask]:
    flat, count = Mesh(np.pad(points, ((0, 0), (0, 1))), triangles), len(points)
    levels = sorted(
        {sheet.height for sheet in model.sheets}
        | {height for wall in model.walls for height in (wall.bottom, wall.top)}
    )
    faces, roles = [], []
    for sheet in model.sheets:
        own = triangles[shapely.contains_xy(sheet.shape, *flat.centroids[:, :2].T)]
        faces.append(own + count * levels.index(sheet.height))
        roles.append(np.full(len(own), sheet.controllable))
    edges = shapely.linestrings(points[flat.edges])
    along = [shapely.covers(wall.lines.buffer(2 * _SAME_PLACE), edges) for wall in model.walls]
    for level, (bottom, top) in enumerate(pairwise(levels)):
        role = np.full(len(edges), -1)
        for wall, on_wall in zip(model.walls, along, strict=True):
            if wall.bottom <= bottom and top <= wall.top:
                role[on_wall] = wall.controllable
        start, end = (flat.edges[role >= 0] + count * level).T
        for corners in ((start, end, end + count), (start, end + count, start + count)):
            faces.append(np.column_stack(corners))
            roles.append(role[role >= 0] == 1)
    nodes = np.vstack([np.column_stack([points, np.full(count, z)]) for z in levels])
    whole = Mesh(nodes, np.vstack(faces))
    return whole.selected(np.arange(len(whole.triangles))), np.concatenate(roles)
