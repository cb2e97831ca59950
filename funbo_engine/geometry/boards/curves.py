"""The curves and shapes that both board formats draw with, in millimetres."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.geometry.boards.board import Point

CHORD_ERROR = 0.003
"""How far the straight pieces of a curve may lie from it."""
_MOST_PIECES_IN_A_QUARTER = 250


def _quarter_pieces(radius: float) -> int:
    step = math.sqrt(8 * CHORD_ERROR / max(radius, CHORD_ERROR))
    return min(max(math.ceil(math.pi / 2 / step), 3), _MOST_PIECES_IN_A_QUARTER)


def arc(centre: Point, start: Point, sweep: float) -> Reals:
    """The points from ``start`` around ``centre``, anticlockwise by ``sweep`` radians."""
    x, y = start[0] - centre[0], start[1] - centre[1]
    radius, sweep = math.hypot(x, y), max(-math.tau, min(sweep, math.tau))
    count = max(math.ceil(abs(sweep) / (math.pi / 2) * _quarter_pieces(radius) - 1e-6), 1)
    angles = math.atan2(y, x) + np.linspace(0, sweep, count + 1)
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * radius + centre
    points[0] = start
    if abs(sweep) == math.tau:
        points[-1] = start
    return np.asarray(points)


def sweep_between(centre: Point, start: Point, end: Point, clockwise: bool) -> float:
    """The angle of an arc, which is negative if it is clockwise and 0 if its ends coincide."""
    first, last = (math.atan2(y - centre[1], x - centre[0]) for x, y in (start, end))
    return -((first - last) % math.tau) if clockwise else (last - first) % math.tau


def arc_between(centre: Point, start: Point, end: Point, clockwise: bool) -> Reals:
    """An arc, or a full circle if its ends coincide."""
    sweep = sweep_between(centre, start, end, clockwise) if start != end else math.tau
    points = arc(centre, start, sweep)
    points[-1] = end
    return points


def arc_through(start: Point, middle: Point, end: Point) -> Reals:
    if start == end:
        return arc(((start[0] + middle[0]) / 2, (start[1] + middle[1]) / 2), start, math.tau)
    a, b = (complex(*point) - complex(*start) for point in (middle, end))
    turn = (a.conjugate() * b).imag
    if abs(turn) <= 1e-3 * CHORD_ERROR * abs(b):
        return np.array([start, end])
    centre = complex(*start) + (abs(a) ** 2 * b - abs(b) ** 2 * a) / (2j * turn)
    return arc_between((centre.real, centre.imag), start, end, clockwise=turn < 0)


def bezier(controls: Reals) -> Reals:
    """The points of a cubic curve with four control points."""
    bend = np.linalg.norm(np.diff(controls, 2, axis=0), axis=1).max()
    count = min(math.ceil(math.sqrt(0.75 * bend / CHORD_ERROR)) + 1, 4 * _MOST_PIECES_IN_A_QUARTER)
    t = np.linspace(0, 1, count + 1)
    weights = np.column_stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return np.asarray(weights @ controls)


def stroke_line(shape: Any, radius: float) -> Any:
    return shapely.buffer(shape, radius, quad_segs=_quarter_pieces(radius))


def disc(centre: Point, diameter: float) -> Any:
    return stroke_line(shapely.points(centre), diameter / 2)


def stroke(points: Reals | Sequence[Point], width: float) -> Any:
    """What a round pen draws along a line."""
    return stroke_line(shapely.linestrings(points), width / 2)


def rectangle(width: float, height: float) -> Any:
    return shapely.box(-width / 2, -height / 2, width / 2, height / 2)


def obround_ends(width: float, height: float) -> Reals:
    """The centres of the two round ends of an obround about the origin."""
    end = np.array([max(width - height, 0), max(height - width, 0)]) / 2
    return np.array([-end, end])


def obround(width: float, height: float) -> Any:
    return stroke(obround_ends(width, height), min(width, height))


def fill_contour(points: Reals | Sequence[Point]) -> Any:
    """The area inside a closed line, which may run to its holes and back along cut lines."""
    if len(points) < 3:
        return shapely.Polygon()
    return valid(shapely.polygons(np.vstack([points, points[:1]])))


def valid(area: Any) -> Any:
    if shapely.is_valid(area):
        return area
    return shapely.make_valid(area, method="structure", keep_collapsed=False)


def rotate_points(points: Reals, degrees: float, shift: Point = (0.0, 0.0)) -> Reals:
    """The points turned anticlockwise about the origin, and then shifted."""
    cos, sin = (round(part(math.radians(degrees)), 15) for part in (math.cos, math.sin))
    return np.asarray(points @ np.array([[cos, sin], [-sin, cos]]) + shift)


def place_shape(shape: Any, degrees: float, shift: Point = (0.0, 0.0)) -> Any:
    """The shape turned anticlockwise about the origin, and then shifted."""
    return shapely.transform(shape, lambda points: rotate_points(points, degrees, shift))
