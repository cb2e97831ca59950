"""The metal that results from painting the fills and strokes of SVG shapes on white paper."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.geometry.meshers import planar
from funbo_engine.geometry.readers.drawings.strokes import Pen, Subpath, stroke_area
from funbo_engine.geometry.readers.drawings.svg_style import Style
from funbo_engine.geometry.readers.drawings.svg_values import Colour
from funbo_engine.monitor import check_cancelled

FAINTEST = 4.5 / 255
"""A shade that differs from white by less than this is white."""
_MOST_POINTS_TO_REDRAW = 2e7
_COST_OF_A_HOLE, _COST_OF_A_PIECE = 50, 600
"""The time that a hole and a piece take to redraw, as an equivalent number of points."""

Layers = tuple[tuple[int, float], ...]
"""The partly transparent elements around a shape, outermost first: a number and an opacity."""


@dataclass(eq=False)
class Shape:
    tag: str
    names: tuple[str, ...]
    style: Style
    subpaths: list[Subpath]
    matrix: Any
    pen: Pen
    colours: dict[str, Colour]
    """The colours of the "fill" and the "stroke", if they are painted, in the order of painting."""
    layers: Layers
    unread: set[str]
    """Warnings that hold if the shape is used."""
    clips: list[Any] = field(default_factory=list)

    def is_inked(self, paint: str) -> bool:
        return paint in self.colours and self.colours[paint].shade >= FAINTEST

    @property
    def stroke_scales(self) -> bool:
        return bool(self.style["vector-effect"] == "none")

    def lines(self) -> list[Reals]:
        return [on_page(subpath.points, self.matrix) for subpath in self.subpaths]

    def interior(self, rule: str) -> Any:
        area = planar.fill_paths(
            [sub.points for sub in self.subpaths], self.style[rule] == "evenodd"
        )
        return self._clipped(transform_shape(area, self.matrix))

    def stroke(self) -> Any:
        if self.stroke_scales:
            return self._clipped(transform_shape(stroke_area(self.subpaths, self.pen), self.matrix))
        moved = zip(self.subpaths, self.lines(), strict=True)
        return self._clipped(
            stroke_area([replace(sub, points=line) for sub, line in moved], self.pen)
        )

    def _clipped(self, area: Any) -> Any:
        area = planar.polygons(shapely.make_valid(area))
        for clip in self.clips:
            area = planar.clip_area(area, clip)
        return area


@dataclass(frozen=True, eq=False)
class Mark:
    area: Any
    colour: Colour
    layers: Layers

    @property
    def is_white(self) -> bool:
        return self.colour.shade < FAINTEST

    @property
    def opacity(self) -> float:
        return self.colour.alpha * prod(opacity for _, opacity in self.layers)


def on_page(points: Reals, m: Any) -> Reals:
    """Transform the points, and turn y upward."""
    x, y = points.T
    return np.column_stack([m.a * x + m.c * y + m.e, -m.b * x + -m.d * y + -m.f])


def transform_shape(geometry: Any, matrix: Any) -> Any:
    return shapely.transform(geometry, lambda points: on_page(points, matrix))


def marks_of(shape: Shape) -> Iterator[Mark]:
    for paint, colour in shape.colours.items():
        check_cancelled()
        area = shape.interior("fill-rule") if paint == "fill" else shape.stroke()
        yield Mark(area, colour, shape.layers)


def metal_of(marks: list[Mark], notes: Counter[str]) -> Any:
    """The area that is not white after painting. If all paint is white, that paint is the metal."""
    if all(mark.is_white for mark in marks if mark.area.area):
        return planar.union_of([shapely.Polygon(), *(mark.area for mark in marks)])
    telling = []
    for mark in marks:
        seen_through = mark.opacity <= 1 - FAINTEST and mark.area.area > 0
        if mark.is_white:
            notes["White shapes of partial opacity, which do not erase the metal under them"] += (
                seen_through
            )
            telling += [mark] if mark.colour.alpha > 1 - FAINTEST else []
        elif mark.colour.shade * mark.opacity < FAINTEST:
            notes["Shapes that were skipped because their opacity is too low to be seen"] += (
                seen_through
            )
        else:
            notes["Shapes of partial opacity that were read as metal"] += seen_through
            telling.append(mark)
    whites = [mark for mark in telling if mark.is_white]
    points = planar.point_count([mark.area for mark in telling])
    points += _COST_OF_A_HOLE * len(whites) + _COST_OF_A_PIECE * (len(telling) - len(whites))
    if len(whites) * points <= _MOST_POINTS_TO_REDRAW and not any(mark.layers for mark in whites):
        return _erased_in_turn(telling)
    return _erased_at_once(telling)


def _erased_in_turn(marks: list[Mark]) -> Any:
    """Apply the marks one after the other.

    This is slow with many holes. It is kept because saved meshes depend on the point at which it
    starts each rim.
    """
    metal, fresh = shapely.Polygon(), list[Any]()
    for mark in marks:
        if mark.is_white:
            metal, fresh = planar.union_of([metal, *fresh]) - mark.area, []
        else:
            fresh.append(mark.area)
    return planar.union_of([metal, *fresh])


def _erased_at_once(marks: list[Mark]) -> Any:
    """Apply all marks at once.

    White erases what was painted before it, but only within its partly transparent group.
    """
    tree = shapely.STRtree([mark.area if mark.is_white else None for mark in marks])
    left = [shapely.Polygon()]
    for place, mark in enumerate(marks):
        if not mark.is_white:
            later = [marks[other] for other in np.sort(tree.query(mark.area)) if other > place]
            over = [
                white.area for white in later if mark.layers[: len(white.layers)] == white.layers
            ]
            left.append(mark.area - planar.union_of(over) if over else mark.area)
    return planar.union_of(left)
