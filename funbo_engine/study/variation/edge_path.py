"""The places that a region can take along the edge of a board, seen from above."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.automatic.sources import true_surface
from funbo_engine.geometry.region import Region
from funbo_engine.study.variation.boxes import TOUCHING, box_of


@dataclass(frozen=True, eq=False)
class _Side:
    """A straight piece of the outline."""

    start: Reals
    frame: Reals
    """Its columns point along the side, into the board, and up."""
    length: float
    distance: float
    """The distance of its start along the outline."""

    def box_of(self, region: Region) -> Reals:
        return np.asarray(box_of(region, self.frame) - self.start @ self.frame)


def board_outline(board: Region) -> Reals:
    """The board's corners (n, 2), counterclockwise from the one with the smallest x + y.

    An upright board has none.
    """
    import shapely

    corners = true_surface(board, finely=True).mesh.transformed(board.turn, board.center).corners
    size = float(np.ptp(corners, axis=(0, 1)).max())
    triangles = shapely.polygons(corners[..., :2] / size)
    area = shapely.union_all(triangles[shapely.area(triangles) > 1e-13], grid_size=1e-13)
    if area.is_empty:
        return np.zeros((0, 2))
    ring = max(shapely.get_parts(area), key=shapely.area).exterior
    points = size * np.array(ring.coords)[:-1][:: 1 if ring.is_ccw else -1]
    before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
    bends = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0])
    points = points[bends > 1e-6 * np.hypot(*before.T) * np.hypot(*after.T)]
    return np.roll(points, -int(np.round(points.sum(axis=1) / size, 9).argmin()), axis=0)


class EdgePath:
    """The path of a region that slides along the edge of a board.

    The region turns with the edge, and keeps the distance from it that it was drawn with. A place
    is the distance along the outline to the middle of the region.
    """

    def __init__(self, region: Region, board: Region) -> None:
        self._outline = outline = board_outline(board)
        self._sides, self.stretches = list(_sides(outline)), []
        """The stretches are the ranges of places where the region fits, each with its side."""
        if not self._sides:
            return
        self._slack = TOUCHING * float(np.ptp(outline, axis=0).max())
        self._home = min(self._sides, key=lambda side: self._remoteness(side, region))
        self._box = self._home.box_of(region)
        self.stretches = [
            (side.distance + low, side.distance + high, side)
            for side in self._sides
            for low, high in self._room_on(side)
        ]

    def places(self, count: int) -> list[float]:
        """About ``count`` evenly spaced places, which include both ends of every stretch."""
        total = sum(high - low for low, high, _ in self.stretches)
        spacing = max(total, self._slack) / max(count - len(self.stretches), 1)
        found: list[float] = []
        for low, high, _ in self.stretches:
            steps = max(round((high - low) / spacing), 1) if high - low > self._slack else 0
            found += [float(f"{place:.12g}") for place in np.linspace(low, high, steps + 1)]
        return found

    def motion(self, place: float) -> tuple[Reals, Reals] | None:
        """The turn and the shift that take the region there. None if it does not fit there."""
        for low, high, side in self.stretches:
            if low - self._slack <= place <= high + self._slack:
                turn = side.frame @ self._home.frame.T
                origin = self._home.start + self._box[:, 0].mean() * self._home.frame[:, 0]
                target = side.start + (place - side.distance) * side.frame[:, 0]
                return turn, target - turn @ origin
        return None

    def _remoteness(self, side: _Side, region: Region) -> tuple[int, float]:
        """A sort key for sides. Of two equally near ones, that with the longer overlap wins."""
        low, high = side.box_of(region)
        shared = min(high[0], side.length) - max(low[0], 0.0)
        gap = np.hypot(max(-shared, 0.0), max(low[1], -high[1], 0.0))
        return round(gap / self._slack), -round(shared / self._slack)

    def _room_on(self, side: _Side) -> Iterator[tuple[float, float]]:
        """Where the part inside the edge is on the board, and the part outside is clear of it."""
        import shapely

        half = float(np.ptp(self._box[:, 0])) / 2
        if side.length < 2 * half - self._slack:
            return
        board = shapely.Polygon((self._outline - side.start[:2]) @ side.frame[:2, :2])
        (outer, inner), slack = self._box[:, 1], self._slack
        blocked: list[Any] = []
        if inner > 2 * slack:
            blocked += [shapely.box(0, slack, side.length, inner - slack) - board]
        if outer < -2 * slack:
            blocked += [shapely.box(0, outer + slack, side.length, -slack) & board]
        spans = [part.bounds[::2] for part in shapely.get_parts(blocked) if part.area > slack**2]
        start = 0.0
        for low, high in (*sorted(spans), (side.length, side.length)):
            if low - start >= 2 * half - slack:
                yield start + half, max(low - half, start + half)
            start = max(start, high)


def _sides(outline: Reals) -> Iterator[_Side]:
    distance = 0.0
    for start, end in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        length = float(np.linalg.norm(end - start))
        x, y = (end - start) / length
        frame = np.array([[x, -y, 0.0], [y, x, 0.0], [0.0, 0.0, 1.0]])
        yield _Side(np.append(start, 0.0), frame, length, distance)
        distance += length
