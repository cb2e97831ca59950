"""Dividing a board, seen from above, into its antenna area, its ground and bare substrate.

Narrow gaps are closed, except a slot through all layers that starts at the antenna area. That can
be the antenna's main part: it opens a notch to the board's edge, or splits the ground in two.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity

from funbo_engine.arrays import Reals
from funbo_engine.geometry.board_model.plane_shapes import (
    SNAP_TOLERANCE,
    common,
    offset_shape,
    pieces,
    shared_border,
    simplify_outline,
    union_of,
    without_narrow_gaps,
    without_narrow_parts,
    without_slivers,
    without_small_holes,
)
from funbo_engine.geometry.meshers.planar import polygons
from funbo_engine.options import KeyedError

_SMALLEST_OPENING = 3.0
"""A hole in the ground or the board is filled if smaller than a square this many details wide."""
_USUAL_SIZE = 28.0
"""That limit holds for a square board this many details wide. Larger boards lose larger holes."""
_LONG_TRACK = 5.0
"""A track outside the planes may radiate, and so is kept, if it is over this many details long."""
_FEED_LINE = 2.5
"""The antenna area is extended to the ground across a gap of up to this many details."""
_NARROWEST = 1e-4
"""A narrower gap cannot be etched, and is only where the clearances of two layers overlap."""
_MOST_COPPER = 0.25
"""A gap with a larger share of copper is the clearance of a track or of pads, and no slot."""
_SMALLEST_PLANE = 0.02
"""Gaps around pieces below this fraction of the board, such as a connector's pads, do not count."""
_SHORTEST = 1.5
"""A slot shorter than this many details counts only if it reaches the board's edge."""
_LONG = 0.4
"""A slot is long above this fraction of the side of a square that has the board's area."""


class Slots(NamedTuple):
    at_area: Any
    """The slots that start at the antenna area, with their openings to it and to the edge."""
    apart: Any
    """The long slots that do not start at the antenna area."""


def slots_in_ground(outline: Any, copper: Any, area: Any, detail: float) -> Slots:
    wide = pieces(without_narrow_parts(copper - area, 0.75 * detail))
    planes = union_of([part for part in wide if part.area > _SMALLEST_PLANE * outline.area])
    closed = without_narrow_gaps(planes, detail)
    at_area, apart = [], []
    for gap in pieces(without_slivers(common(closed - planes, outline) - area)):
        length = gap.length / 2
        width = gap.area / length
        if width < _NARROWEST or length < 0.75 * detail:
            continue
        if (gap & copper).area > _MOST_COPPER * gap.area:
            continue
        if gap.distance(area) > detail / 2:
            apart += [gap] * (length > _LONG * outline.area**0.5)
        elif length > _SHORTEST * detail or gap.distance(outline.boundary) < detail:
            around = without_slivers(common(offset_shape(gap, detail), outline) - closed)
            ends = [end for end in pieces(around) if end.distance(gap) < SNAP_TOLERANCE]
            whole = without_slivers(without_narrow_gaps(union_of([gap, *ends]), 4 * SNAP_TOLERANCE))
            at_area.append(simplify_outline(whole, width, outline.boundary | area.boundary))
    return Slots(common(union_of(at_area), outline), union_of(apart))


class Layout(NamedTuple):
    outline: Any
    area: Any
    ground: Any
    """The ground outside the antenna area."""
    slots: Slots


def usual_detail(outline: Any) -> float:
    """Choose the default detail from the board's size.

    It does not depend on the frequency, so that a sweep and all the bands share one model.
    """
    left, bottom, right, top = outline.bounds
    return float(f"{np.clip(np.hypot(right - left, top - bottom) / 35, 5e-4, 3e-3):.1g}")


def resize_area(area: Any, size: tuple[float, float], outline: Any, reach: float) -> Any:
    """Stretch an area to ``size``. A side at the board's edge stays in place, or else
    the middle.
    """
    own, board = np.reshape(area.bounds, (2, 2)), np.reshape(outline.bounds, (2, 2))
    at_edge = np.abs(own - board) <= reach
    origin = np.where(at_edge[0] == at_edge[1], own.mean(axis=0), np.where(at_edge[0], *own))
    x, y = size / np.ptp(own, axis=0)
    return affinity.scale(area, x, y, origin=tuple(origin))


def laid_out(piece: Any, copper: Any, wanted: Any, detail: float) -> Layout:
    """Divide the board with the outline ``piece``, given the ``wanted`` antenna area."""
    opening = (_SMALLEST_OPENING * detail) ** 2
    outline = without_slivers(without_narrow_gaps(without_small_holes(piece, opening), detail))
    outline = pieces(simplify_outline(outline, detail))[0]
    area = without_slivers(wanted & outline)
    if area.is_empty:
        raise KeyedError("area", "this area is too narrow to hold an antenna. Make it larger.")
    fine = min(detail, area.area**0.5 / 6)
    bare = without_slivers(without_narrow_parts(outline - (copper - wanted), detail))
    metal = without_slivers(outline - bare - area)
    tracks = pieces(without_slivers(metal - without_narrow_parts(metal, 0.75 * detail)))
    # A thin strip beside the area would fence it in, and was hardly meant to stay.
    beside = [t for t in tracks if _touch(t, area) and t.within(offset_shape(area, 1.5 * detail))]
    area = _joined([area, *beside])
    bare = _bare_parts(outline, bare, metal, [t for t in tracks if t not in beside], area, detail)
    bare = simplify_outline(without_slivers(bare | area), fine, outline.boundary | area.boundary)
    gaps = without_slivers(common(bare, outline) - area)
    wide = without_slivers(without_narrow_parts(gaps, min(detail / 2, 2 * fine)))
    wide = union_of([part for part in pieces(wide) if part.area > detail**2 / 2])
    # A narrow gap goes to the area and not to the ground, since that can only loosen a bound.
    touching = [part for part in pieces(without_slivers(gaps - wide)) if _touch(part, area)]
    area = _joined([area, *touching])
    area = simplify_outline(area, fine, outline.boundary | wide)
    area = without_slivers(common(_onto_corners(area, outline, fine / 3), outline))
    slots = slots_in_ground(outline, copper - wanted, area, detail)
    if slots.at_area.area:
        area = _joined([area, slots.at_area])
    ground = without_slivers(outline - area - wide)
    ground = union_of([part for part in pieces(ground) if part.area > detail**2 / 2])
    return Layout(outline, _reaching(area, ground, outline, detail), ground, slots)


def _reaching(area: Any, ground: Any, outline: Any, detail: float) -> Any:
    """Extend an area that ends a little short of the ground up to it, as a feed line would."""
    if (
        not ground.area
        or _touch(area, ground)
        or (gap := area.distance(ground)) > _FEED_LINE * detail
    ):
        return area
    closed = common(without_narrow_gaps(area | ground, 1.2 * gap + detail / 10), outline)
    between = pieces(without_slivers(closed - area - ground))
    return _joined([area, *(p for p in between if _touch(p, area) and _touch(p, ground))])


def _onto_corners(shape: Any, outline: Any, reach: float) -> Any:
    """Snap corners to nearby corners of the outline, which avoids tiny edges and triangles."""
    corners = shapely.get_coordinates(outline)

    def moved(points: Reals) -> Reals:
        distances = np.linalg.norm(points[:, None] - corners, axis=2)
        is_near = distances.min(axis=1, keepdims=True) < reach
        return np.where(is_near, corners[distances.argmin(axis=1)], points)

    return polygons(shapely.make_valid(shapely.transform(shape, moved)))


def _joined(shapes: list[Any]) -> Any:
    return without_slivers(without_narrow_gaps(union_of(shapes), 4 * SNAP_TOLERANCE))


def _touch(one: Any, other: Any) -> bool:
    return bool(shared_border(one, other).length > 0)


def _bare_parts(
    outline: Any, bare: Any, metal: Any, tracks: list[Any], area: Any, detail: float
) -> Any:
    """``bare`` without small holes and islands, and with the ``tracks`` that lead nowhere."""
    is_long = [track.length > 2 * _LONG_TRACK * detail for track in tracks]
    widened = [offset_shape(t, detail / 8) for t, long in zip(tracks, is_long, strict=True) if long]
    short = [
        offset_shape(track, SNAP_TOLERANCE)
        for track, long in zip(tracks, is_long, strict=True)
        if not long and not _touch(track, area) and _is_a_stub(track, metal)
    ]
    bare = without_slivers(common(union_of([bare, *short]), outline) - union_of(widened))
    opening, parts = (_SMALLEST_OPENING * detail) ** 2, pieces(bare)
    near = without_small_holes(union_of([p for p in parts if p.intersects(area)]), opening / 4)
    # What lies apart from the antenna matters less, and each corner costs many unknowns.
    opening *= max(outline.area / (_USUAL_SIZE * detail) ** 2, 1.0)
    apart = union_of([p for p in parts if p.area >= opening and not p.intersects(area)])
    apart = simplify_outline(without_small_holes(apart, opening), 1.5 * detail, outline.boundary)
    return union_of([near, common(apart, outline)])


def _is_a_stub(track: Any, metal: Any) -> bool:
    """Whether a track joins the other metal in one place at most, and so bridges nothing."""
    beside = pieces(
        common(offset_shape(track, 100 * SNAP_TOLERANCE), metal)
        - offset_shape(track, 10 * SNAP_TOLERANCE)
    )
    return len(beside) <= 1


def rectangle_or_polygon(corners: tuple[tuple[float, float], ...]) -> Any:
    shape = shapely.MultiPoint(corners).envelope if len(corners) == 2 else shapely.Polygon(corners)
    if not shape.is_valid or not shape.area:
        raise KeyedError("area", "this area crosses itself or encloses nothing. Check its corners.")
    return shape
