"""The dimensions of a scene in a figure, and labels that keep clear of all that is drawn."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import shapely
from matplotlib.text import Annotation

from funbo_engine.arrays import Reals
from funbo_engine.plots.lettering import extent_of
from funbo_engine.plots.scene import Label
from funbo_engine.units import LENGTH_UNITS

_END_ON = 0.12
"""A direction is seen end-on if it is foreshortened to less than this share of its length."""
_LINE_GAP, _END_MARK = 0.045, 0.012
"""The offset of a dimension line and the length of its end marks, as shares of the scene's size."""
_CLEARANCE, _STEP, _MOST_STEPS, _LONGEST_GAP = 2.0, 3.0, 200, 7.0
"""Lengths are in points. A label that stands further away gets a line to what it names."""


def convex_outline(points: Reals) -> Reals:
    hull = shapely.convex_hull(shapely.linestrings(points))
    return np.asarray(shapely.get_coordinates(hull))


def dimensions(points: Reals, frame: Reals, unit: str) -> tuple[list[Reals], list[Label]]:
    """A line and a label for each side of the box around some points, outside its outline."""
    points = points.reshape(-1, 3)
    low, extent = points.min(axis=0), np.ptp(points, axis=0)
    corners, size = low + extent * np.array(list(product((0, 1), repeat=3))), extent.max()
    lines, labels = [], []
    for axis, (x, y) in enumerate(frame[:2].T):
        if extent[axis] <= 1e-6 * size or np.hypot(x, y) < _END_ON:
            continue
        # Across the side as it is seen: downward, or to the left of one that is upright.
        across = np.array([y, -x]) / np.hypot(x, y)
        away = (across if across @ (0.01, 1) < 0 else -across) @ frame[:2]
        starts = corners[corners[:, axis] == low[axis]]
        start = starts[(starts @ away).argmax()] + _LINE_GAP * size * away
        ends = np.array([start, start + extent * np.eye(3)[axis]])
        lines += [ends, *(end + _END_MARK * size * np.array([-away, away]) for end in ends)]
        words = f"{'xyz'[axis]}: {extent[axis] / LENGTH_UNITS[unit]:.4g} {unit}"
        labels.append(Label(ends.mean(axis=0), words, away))
    return lines, labels


def add_labels(
    axes: Any, labels: Sequence[Label], frame: Reals, outline: Reals, lines: Sequence[Reals]
) -> None:
    """Add labels, and move each one until it is clear of the ``outline`` and the ``lines``."""
    drawn = [shapely.linestrings(line) for line in lines if len(line) > 1]
    obstacles = shapely.GeometryCollection([shapely.multipoints(outline).convex_hull, *drawn])
    earlier: list[_ClearLabel] = []
    for label in labels:
        place, away = frame[:2] @ label.place, frame[:2] @ label.away
        if np.linalg.norm(away) < _END_ON * np.linalg.norm(frame @ label.away):
            away = np.array([1.0, 1.0])
        text = _ClearLabel(label.words, place, away / np.linalg.norm(away), obstacles, earlier)
        axes.add_artist(text).set_clip_on(False)
        axes.update_datalim([place])
        earlier = [*earlier, text]


class _ClearLabel(Annotation):
    """A label that finds its place each time it is drawn, since that depends on scale and font."""

    def __init__(
        self, words: str, place: Reals, away: Reals, obstacles: Any, earlier: list["_ClearLabel"]
    ) -> None:
        leader = {"arrowstyle": "-", "color": "gray", "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
        style = {"ha": "center", "va": "center", "parse_math": False, "arrowprops": leader}
        super().__init__(words, tuple(place), (0, 0), textcoords="offset points", **style)  # type: ignore[arg-type]
        self._away, self._obstacles, self._earlier = away, obstacles, earlier

    def update_positions(self, renderer: Any) -> None:
        offset, _, gap = self._clear_place()
        self.set_position(tuple(offset))
        assert self.arrow_patch is not None
        self.arrow_patch.set_visible(gap > _LONGEST_GAP)
        super().update_positions(renderer)

    def _clear_place(self) -> tuple[Reals, Any, float]:
        """The offset of its middle, its box, and how far it had to move. All are in points."""
        axes: Any = self.axes

        def in_points(data: Any) -> Reals:
            return np.asarray(axes.transData.transform(data) * 72 / axes.figure.dpi)

        half = np.array(extent_of(self.get_text(), self.get_fontproperties())) / 2 + _CLEARANCE
        # The first place is where the box just touches the point that it names.
        gaps = _STEP * np.arange(_MOST_STEPS)
        offsets = (gaps + (half / np.maximum(np.abs(self._away), 1e-9)).min())[:, None] * self._away
        middles = in_points(self.xy) + offsets
        boxes = shapely.box(*(middles - half).T, *(middles + half).T)
        taken = [*shapely.get_parts(shapely.transform(self._obstacles, in_points))]
        taken += [label._clear_place()[1] for label in self._earlier]
        is_free = np.ones(len(boxes), bool)
        is_free[shapely.STRtree(taken).query(boxes, "intersects")[0]] = False
        step = int(is_free.argmax())
        return offsets[step], boxes[step], float(gaps[step] - half @ np.abs(self._away) / 2)
