"""The area that a pen covers along lines, with the caps and joins of SVG."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Mask, Reals
from funbo_engine.geometry.meshers import planar
from funbo_engine.monitor import check_cancelled

_STEPS_IN_A_QUADRANT = 16
_LIBRARY_MITRE_LIMIT = 5.0
_GENTLE_TURN = math.radians(10)


@dataclass(frozen=True, eq=False)
class Subpath:
    points: Reals
    corners: Mask
    """Whether each point is a corner. It is False within a curve, where the line is smooth."""
    closed: bool


@dataclass(frozen=True)
class Pen:
    width: float
    cap: str
    join: str
    mitre_limit: float


def stroke_area(subpaths: list[Subpath], pen: Pen) -> Any:
    """Compute the area that the pen covers along the subpaths.

    The library's offset is used where it is right, because it is quick and has the fewest points.
    It is wrong in three cases: it clips a long mitre instead of bevelling it, it joins the ends of
    any line that returns to its start, and it loses metal where a segment is short compared with
    the width.
    """
    offset = _offset(shapely.MultiLineString([subpath.points for subpath in subpaths]), pen)
    if pen.cap == pen.join == "round":
        return offset
    chains = [_Chain(subpath, pen) for subpath in subpaths]
    if all(chain.is_plain and not chain.had_specks for chain in chains):
        return offset
    exact = planar.union_of([chain.area() for chain in chains])
    return offset if _alike(offset, exact, pen.width / 100) else exact


def _offset(lines: Any, pen: Pen) -> Any:
    return shapely.buffer(
        lines,
        pen.width / 2,
        quad_segs=_STEPS_IN_A_QUADRANT,
        cap_style=pen.cap.replace("butt", "flat"),
        join_style=pen.join.replace("miter", "mitre"),
        mitre_limit=_LIBRARY_MITRE_LIMIT,
    )


def _alike(one: Any, other: Any, reach: float) -> bool:
    if not math.isclose(one.area, other.area, rel_tol=5e-4):
        return False
    shapely.prepare([one, other])
    return all(
        shapely.dwithin(area, shapely.points(shapely.get_coordinates(corners)), reach).all()
        for area, corners in ((one, other), (other, one))
    )


class _Chain:
    """A subpath as segments that have a direction, with the turn at the end of each."""

    def __init__(self, subpath: Subpath, pen: Pen) -> None:
        check_cancelled()
        self._pen, self._half, self._closed = pen, pen.width / 2, subpath.closed
        lengths = np.linalg.norm(np.diff(subpath.points, axis=0), axis=1)
        speck = 1e-9 * max(lengths.sum(), pen.width)
        kept = np.r_[True, lengths > speck]
        self.had_specks = bool(lengths[~kept[1:]].any())
        self._points = points = subpath.points[kept]
        if self._closed:
            points[-1] = points[0]
        steps = np.diff(points, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        self._along = steps / lengths[:, None]
        heading = self._along @ np.array([1, 1j])
        self._turns = np.angle(np.roll(heading, -1) / heading)
        if not self._closed:
            self._turns[-1:] = 0
        self._corners = (np.bincount(np.cumsum(kept) - 1, subpath.corners) > 0)[1:]
        cut_back = self._half * np.tan(np.abs(self._turns) / 2)
        longest_mitre = 1 / np.cos(np.abs(self._turns).max(initial=0) / 2)
        self.is_plain = bool(
            len(steps)
            and (self._closed or math.dist(points[0], points[-1]) > speck)
            and (cut_back + np.roll(cut_back, 1) <= lengths).all()
            and (np.abs(self._turns[~self._corners]) < _GENTLE_TURN).all()
            and (pen.join != "miter" or longest_mitre <= min(pen.mitre_limit, _LIBRARY_MITRE_LIMIT))
        )

    def area(self) -> Any:
        if len(self._points) == 1:
            return _offset(shapely.points(self._points[0]), self._pen)
        if self.is_plain:
            return _offset(shapely.linestrings(self._points), self._pen)
        start, end = self._points[:-1], self._points[1:]
        left = self._half * self._along[:, ::-1] * (-1, 1)
        # The points on the middle line make each piece share whole sides with its neighbours.
        sides = [start, start + left, end + left, end, end - left, start - left]
        pieces = list(shapely.polygons(np.stack(sides, axis=1)))
        for at in np.flatnonzero(np.abs(self._turns) > 1e-12).tolist():
            pieces.append(self._join(at, left[at], left[(at + 1) % len(left)]))
        if not self._closed:
            pieces += [self._cap(start[0], -left[0]), self._cap(end[-1], left[-1])]
        parts = shapely.get_parts(
            planar.union_of(shapely.get_parts(planar.polygons(shapely.make_valid(pieces))))
        )
        return planar.polygons([self._without_cracks(part) for part in parts])

    def _join(self, at: int, left: Reals, next_left: Reals) -> Any:
        turn, point = self._turns[at], self._points[at + 1]
        before, after = (-left, -next_left) if turn > 0 else (left, next_left)
        join, between = self._pen.join if self._corners[at] else "round", []
        if join == "round":
            between = _swung(before, turn)
        elif join == "miter" and self._pen.mitre_limit * math.cos(turn / 2) >= 1:
            between = [(before + after) / (1 + math.cos(turn))]
        return shapely.polygons(point + np.array([(0, 0), before, *between, after]))

    def _cap(self, point: Reals, left: Reals) -> Any:
        if self._pen.cap == "butt":
            return shapely.Polygon()
        ahead = left[::-1] * (1, -1)
        between = [left + ahead, ahead - left]
        if self._pen.cap == "round":
            between = _swung(left, -math.pi)
        return shapely.polygons(point + np.array([(0, 0), left, *between, -left]))

    def _without_cracks(self, part: Any) -> Any:
        least = 1e-9 * self._half**2
        holes = [ring for ring in part.interiors if shapely.polygons(ring).area > least]
        return shapely.Polygon(part.exterior, holes)


def _swung(spoke: Reals, angle: float) -> list[Reals]:
    """Rotate the spoke through the angle in even steps, leaving out the first and last position."""
    steps = math.ceil(abs(angle) / (math.pi / 4) * _STEPS_IN_A_QUADRANT)
    turned = complex(*spoke) * np.exp(1j * np.linspace(0, angle, steps + 1)[1:-1])
    return list(np.column_stack([turned.real, turned.imag]))
