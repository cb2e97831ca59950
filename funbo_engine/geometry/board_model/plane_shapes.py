"""Taking the fine detail out of flat shapes."""

from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Mask, Reals
from funbo_engine.geometry.meshers.planar import polygons
from funbo_engine.monitor import check_cancelled

SNAP_TOLERANCE = 2e-7
"""Lines that are closer than this distance, in metres, differ only by rounding."""
_UNSEEN = 5e-6


def pieces(shape: Any) -> list[Any]:
    """The polygons of a shape, the largest first."""
    return sorted(polygons(shape).geoms, key=lambda piece: -piece.area)


def rings_of(shape: Any) -> list[Reals]:
    """The closed lines (n, 2) that draw a shape. Holes run the other way round than rims."""
    if not shape.area:
        return []
    plain = shapely.orient_polygons(shapely.simplify(pieces(shape), _UNSEEN))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(plain)]


def union_of(shapes: Any) -> Any:
    return polygons(shapely.union_all(shapes))


def common(one: Any, other: Any) -> Any:
    """The area that two shapes share, without the lines and points at which they only touch."""
    return polygons(one & other)


def offset_shape(shape: Any, distance: float) -> Any:
    """Grow a shape by a distance, keeping its corners sharp. A negative distance shrinks it."""
    check_cancelled()
    with np.errstate(all="ignore"):  # The library divides by zero at a corner that is straight.
        return shape.buffer(distance, join_style="mitre", mitre_limit=2.0)


def without_narrow_parts(shape: Any, width: float) -> Any:
    return common(offset_shape(offset_shape(shape, -width / 2), width / 2), shape)


def without_narrow_gaps(shape: Any, width: float) -> Any:
    return union_of([offset_shape(offset_shape(shape, width / 2), -width / 2), shape])


def without_slivers(shape: Any) -> Any:
    """Remove the hairlines and spikes that rounding leaves where two outlines coincide."""
    return polygons(
        offset_shape(offset_shape(polygons(shape), -SNAP_TOLERANCE), SNAP_TOLERANCE).simplify(
            SNAP_TOLERANCE / 10
        )
    )


def without_small_holes(shape: Any, area: float) -> Any:
    return union_of(
        [
            shapely.Polygon(
                piece.exterior,
                [ring for ring in piece.interiors if shapely.Polygon(ring).area >= area],
            )
            for piece in pieces(shape)
        ]
    )


def shared_border(shape: Any, other: Any) -> Any:
    """The straight pieces of the rim of ``shape`` that lie on ``other``, or on its rim."""
    on_other = (
        shape.boundary & offset_shape(other, SNAP_TOLERANCE / 10)
        if shape.area
        else shapely.LineString()
    )
    lines = [line for line in shapely.get_parts(on_other) if line.length > 100 * SNAP_TOLERANCE]
    return shapely.MultiLineString(lines)


def simplify_outline(shape: Any, length: float, fixed: Any = None) -> Any:
    """Reduce a shape to as few corners as keep its features of about this ``length``.

    Small round corners become sharp, and small steps are removed. Edges on the ``fixed`` lines stay
    there.
    """
    near_fixed = shapely.Polygon() if fixed is None else fixed.buffer(SNAP_TOLERANCE, quad_segs=2)
    shapely.prepare(near_fixed)
    found = []
    for piece in pieces(shape):
        check_cancelled()
        rim, *holes = (
            _straightened_ring(shapely.get_coordinates(ring)[:-1], length, near_fixed)
            for ring in shapely.get_rings(piece)
        )
        found.append(shapely.make_valid(shapely.Polygon(rim, holes)))
    return union_of(found)


def _cross(one: Reals, other: Reals) -> Reals:
    return np.asarray(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0])


def _straightened_ring(points: Reals, length: float, near_fixed: Any) -> Reals:
    """Visvalingam's method, which may also replace an edge by the crossing of its neighbours."""
    edges = shapely.linestrings(np.stack([points, np.roll(points, -1, axis=0)], axis=1))
    is_fixed = shapely.contains(near_fixed, edges)
    while len(points) > 3:
        removals = _removal_costs(points, is_fixed, length)
        collapses, crossings = _collapse_costs(points, is_fixed, length)
        if min(removals.min(), collapses.min()) == np.inf:
            break
        gone = int(removals.argmin())
        if collapses.min() < removals.min():
            gone = int(collapses.argmin())
            points[(gone + 1) % len(points)] = crossings[gone]
        else:
            is_fixed[gone - 1] |= is_fixed[gone]
        points, is_fixed = np.delete(points, gone, axis=0), np.delete(is_fixed, gone)
    return points


def _removal_costs(points: Reals, is_fixed: Mask, length: float) -> Reals:
    """The cost of removing each corner. It is infinite where the corner must stay."""
    before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
    areas, chords = np.abs(_cross(before, after)) / 2, np.hypot(*(before + after).T)
    shorter, longer = np.sort([np.hypot(*before.T), np.hypot(*after.T)], axis=0)
    allowed = length**2 / 4 + (shorter < length / 4) * chords * length / 8
    is_free = (areas <= allowed) & ~is_fixed & ~np.roll(is_fixed, 1)
    # To tilt a long edge comes last, so that the straight sides of a shape keep their directions.
    costs = np.where(is_free, areas * longer / np.maximum(shorter, SNAP_TOLERANCE), np.inf)
    return np.where(areas <= SNAP_TOLERANCE * chords / 4, 0.0, costs)


def _collapse_costs(points: Reals, is_fixed: Mask, length: float) -> tuple[Reals, Reals]:
    """The cost of removing each edge, and the point at which its two neighbours would then meet."""
    own = np.roll(points, -1, axis=0) - points
    before, after = np.roll(own, 1, axis=0), np.roll(own, -1, axis=0)
    turns = _cross(before, after)
    turns = np.where(turns == 0, np.nan, turns)
    ahead, behind = _cross(own, after) / turns, _cross(before, own) / turns
    moves = ahead[:, None] * before
    areas = np.abs(_cross(moves, own)) / 2
    is_free = (ahead > -0.9) & (behind > -0.9) & (np.hypot(*moves.T) < 2 * np.hypot(*own.T))
    is_free &= (areas <= length**2 / 2) & ~is_fixed
    return np.where(is_free, areas, np.inf), points + moves
