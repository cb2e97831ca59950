"""The lines, arcs, circles, rectangles, polygons and curves of KiCad, and its tracks."""

import math
from typing import Any

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.kicad.syntax import Node
from funbo_engine.geometry.boards.limits import damaged_board_error

_KINDS = ("line", "arc", "circle", "rect", "poly", "curve")
GRAPHICS = frozenset(f"{prefix}_{kind}" for prefix in ("gr", "fp") for kind in _KINDS)
TRACKS = frozenset({"segment", "arc"})


def _kind(node: Node) -> str:
    return node.name.rpartition("_")[2]


def path(node: Node) -> Reals:
    """The points of the centre line of a graphic or a track."""
    match _kind(node):
        case "line" | "segment":
            return np.array([node["start"].point, node["end"].point])
        case "arc":
            return _arc(node)
        case "circle":
            return curves.arc((node["center"] or node["start"]).point, node["end"].point, math.tau)
        case "rect":
            corners = np.array([node["start"].point, node["end"].point])
            radius = node["radius"].size(default=0.0)
            width, height = np.ptp(corners, axis=0)
            return np.asarray(rounded_rectangle(width, height, radius) + corners.mean(axis=0))
        case "poly":
            return ring(node)
    controls = np.array([point.point for point in node["pts"].all("xy")])
    if len(controls) != 4:
        raise damaged_board_error("a Bézier curve does not have four points")
    return curves.bezier(controls)


def _arc(node: Node) -> Reals:
    if node["mid"]:
        return curves.arc_through(node["start"].point, node["mid"].point, node["end"].point)
    # Up to KiCad 5, "start" is the centre, "end" is where the arc starts, and it runs clockwise.
    sweep = -math.radians(node["angle"].number())
    return curves.arc(node["start"].point, node["end"].point, sweep)


def ring(node: Node) -> Reals:
    """The closed line through the points and arcs of a polygon."""
    points: list[Any] = []
    for piece in node["pts"]:
        points.extend(_arc(piece) if piece.name == "arc" else [piece.point])
    return np.array(points + points[:1]).reshape(-1, 2)


def rounded_rectangle(
    width: float, height: float, radius: float, chamfers: dict[str, float] | None = None
) -> Reals:
    """A closed line about the origin. Each corner is rounded, unless it is among ``chamfers``."""
    radius, points = min(radius, width / 2, height / 2), []
    corners = {"top_right": 1, "top_left": 1j, "bottom_left": -1, "bottom_right": -1j}
    for name, turn in corners.items():
        signs = turn * (1 + 1j)
        corner = complex(signs.real * width / 2, signs.imag * height / 2)
        cut = (chamfers or {}).get(name)
        centre = corner - signs * (radius if cut is None else cut)
        if cut is None:
            start = centre + turn * radius
            points += [
                *curves.arc((centre.real, centre.imag), (start.real, start.imag), math.pi / 2)
            ]
        else:
            points += [
                (end.real, end.imag) for end in (centre + turn * cut, centre + 1j * turn * cut)
            ]
    return np.array([*points, points[0]])


def area(node: Node) -> Any:
    """What a graphic or a track covers."""
    width = (node["stroke"] or node)["width"].size(default=0.0)
    points, kind, fill = path(node), _kind(node), node["fill"]
    if len(points) < 2:
        return curves.fill_contour(points)
    if kind not in ("poly", "rect", "circle"):
        return curves.stroke(points, width)
    is_filled = fill.word() not in ("no", "none") if fill else kind == "poly" or width == 0
    if not is_filled:
        return curves.stroke(points, width)
    inside = curves.fill_contour(points)
    return inside | curves.stroke(points, width) if width else inside
