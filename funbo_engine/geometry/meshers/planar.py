"""Operations on many flat shapes, in a time about proportional to their number.

Most shapes of a large drawing touch no other. They are therefore sorted into clusters, and each
step of the geometry library is given a few clusters. Between the steps the work can be cancelled.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.monitor import check_cancelled

_POINTS_IN_A_STEP = 20_000
_POINTS_IN_ONE_UNION = 500_000
_PAIRS_IN_A_STEP = 500
_CROSSINGS_IN_A_STEP = 1_000_000


def polygons(geometry: Any) -> Any:
    """The parts of a geometry that have an area."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.multipolygons(parts[shapely.area(parts) > 0]) or shapely.MultiPolygon()


def point_count(shapes: Any) -> int:
    return int(np.sum(shapely.get_num_coordinates(shapes)))


def power_of_two_below(length: float) -> float:
    """Round a length down to a power of two, a grid spacing that floats represent exactly."""
    return float(2.0 ** math.floor(math.log2(length)))


def clusters(shapes: Any, reach: float) -> Indices:
    """Number the clusters of shapes that come within ``reach`` of each other, and label
    each shape.
    """
    bounds = shapely.bounds(shapes)
    boxes = shapely.box(*(bounds + np.array([-reach, -reach, reach, reach])).T)
    one, other = shapely.STRtree(shapes).query(boxes)
    # The larger shape of a pair is indexed, once for all its neighbours.
    rank = np.argsort(np.argsort(shapely.length(boxes)))
    pairs = np.column_stack([one, other])[rank[one] > rank[other]]
    near = [np.empty((0, 2), np.int64)]
    for start in range(0, len(pairs), _PAIRS_IN_A_STEP):
        check_cancelled()
        some = pairs[start : start + _PAIRS_IN_A_STEP]
        large, small = shapes[some.T]
        shapely.prepare(large)
        near.append(some[shapely.dwithin(large, small, reach)])
    shapely.destroy_prepared(shapes)
    return components(len(shapes), np.vstack(near))


def members(labels: Indices) -> list[Indices]:
    """List the indices at which each of the labels 0, 1, 2... occurs."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def in_steps(shapes: Any, reach: float, share: float = 1.0) -> Iterator[Indices]:
    """Yield the indices of a few whole clusters at a time. ``share`` scales the size of a step."""
    if point_count(shapes) <= share * _POINTS_IN_A_STEP:
        yield np.arange(len(shapes))
        return
    cluster = clusters(shapes, reach)
    points = np.cumsum(np.bincount(cluster, shapely.get_num_coordinates(shapes)))
    step = np.unique(points // (share * _POINTS_IN_A_STEP), return_inverse=True)[1]
    for some in members(step[cluster]):
        check_cancelled()
        yield some


def in_neighbourhoods(area: Any, reach: float) -> Iterator[Any]:
    """Split an area into batches that lie over ``reach`` apart and can be offset quickly."""
    parts = shapely.get_parts(polygons(area))
    return (polygons(parts[some]) for some in in_steps(parts, reach, share=0.05))


def piece_and_hole_counts(areas: Any) -> tuple[int, int]:
    parts = shapely.get_parts(areas)
    return len(parts), int(shapely.get_num_interior_rings(parts).sum())


def node_lines(lines: Any, grid: float) -> Any:
    """Round the lines to a grid, cut them where they meet, and remove duplicate pieces."""
    parts = shapely.get_parts(lines)
    pieces = [
        shapely.get_parts(shapely.union_all(parts[some], grid_size=grid))
        for some in in_steps(parts, 4 * grid)
    ]
    return shapely.multilinestrings(np.concatenate(pieces)) or shapely.MultiLineString()


def union_of(areas: Sequence[Any]) -> Any:
    check_cancelled()
    if point_count(areas) <= _POINTS_IN_ONE_UNION:
        return shapely.union_all(areas)
    parts, pieces = shapely.get_parts(polygons(areas)), []
    for some in members(clusters(parts, 0.0)):
        check_cancelled()
        pieces.append(shapely.union_all(parts[some]) if len(some) > 1 else parts[some[0]])
    return polygons(pieces)


def shared_areas(cells: Any, area: Any) -> Reals:
    """How much of each cell lies in ``area``. It is summed ring by ring, as holes are local."""
    own, own_sign, owner = _filled_rings(cells)
    others, other_sign, _ = _filled_rings(shapely.get_parts(polygons(area)))
    shapely.prepare(own)
    shapely.prepare(others)
    pairs, shared = shapely.STRtree(others).query(own), np.zeros(len(cells))
    own_size, other_size = shapely.area(own), shapely.area(others)
    for start in range(0, pairs.shape[1], _PAIRS_IN_A_STEP):
        check_cancelled()
        one, other = pairs[:, start : start + _PAIRS_IN_A_STEP]
        larger = own_size[one] > other_size[other]
        large = np.where(larger, own[one], others[other])
        small = np.where(larger, others[other], own[one])
        meet = shapely.intersects(large, small)
        overlap = np.minimum(own_size[one], other_size[other]) * meet
        cut = meet & ~shapely.contains_properly(large, small)
        overlap[cut] = shapely.area(shapely.intersection(large[cut], small[cut]))
        np.add.at(shared, owner[one], own_sign[one] * other_sign[other] * overlap)
    return shared


def _filled_rings(parts: Any) -> tuple[Any, Reals, Indices]:
    """The inside of each ring, +1 for a rim and −1 for a hole, and the part that it belongs to."""
    rings, owner = shapely.get_rings(parts, return_index=True)
    return shapely.polygons(rings), np.where(np.diff(owner, prepend=-1) > 0, 1.0, -1.0), owner


def ranges(first: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Concatenate every ``range(first, first + count)``.

    Return the number of the range that each value belongs to, and then the values.
    """
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (first - np.cumsum(counts) + counts)[which]


def crossings(rings: Sequence[Reals], levels: Reals) -> Iterator[tuple[Indices, Reals, Reals]]:
    """Where closed lines cross rising ``levels`` of y: the level, x, and +1 if upward, else −1."""
    start, end = np.vstack([r[:-1] for r in rings]), np.vstack([r[1:] for r in rings])
    first, stop = np.searchsorted(levels, np.sort([start[:, 1], end[:, 1]], axis=0))
    step = np.cumsum(stop - first) // _CROSSINGS_IN_A_STEP
    for some in np.split(np.arange(len(step)), np.flatnonzero(np.diff(step)) + 1):
        check_cancelled()
        which, level = ranges(first[some], (stop - first)[some])
        (x0, y0), (x1, y1) = start[some[which]].T, end[some[which]].T
        yield level, x0 + (levels[level] - y0) / (y1 - y0) * (x1 - x0), np.sign(y1 - y0)


def winding_numbers(rings: Sequence[Reals], points: Reals) -> Indices:
    """How often closed lines go around each point. Clockwise turns count as negative."""
    width, height = np.ptp(points, axis=0)
    if width > height:  # A ray across a row of holes meets fewer than one along it.
        return -winding_numbers([ring[:, 1::-1] for ring in rings], points[:, ::-1])
    order, turns = np.argsort(points[:, 1]), np.zeros(len(points))
    for level, x, sign in crossings(rings, points[order, 1]):
        point = order[level]
        turns += np.bincount(point, sign * (x > points[point, 0]), len(points))
    return turns.astype(np.int64)


def inner_points(cells: Any) -> Reals:
    return np.asarray(shapely.get_coordinates(shapely.point_on_surface(cells)))


def fill_paths(lines: Sequence[Reals], even_odd: bool) -> Any:
    """The area inside the lines by the even-odd or nonzero rule. Open lines are closed straight."""
    rings = [np.vstack([line, line[:1]]) for line in lines]
    extent = np.ptp(np.vstack(rings), axis=0).max()
    if extent == 0:
        return shapely.Polygon()
    edges = node_lines(
        [shapely.linestrings(ring) for ring in rings], power_of_two_below(extent * 1e-9)
    )
    cells = shapely.get_parts(shapely.polygonize([edges]))
    if not len(cells):
        return shapely.Polygon()
    turns = winding_numbers(rings, inner_points(cells))
    return union_of([shapely.Polygon(), *cells[(turns % 2 if even_odd else turns) != 0]])


def clip_area(area: Any, region: Any) -> Any:
    """The part of ``area`` in ``region``. It is the very same object if nothing is cut off."""
    shapely.prepare(region)
    if region.covers(area):
        return area
    part = polygons(area & region)
    return area if part.area > (1 - 1e-9) * area.area else part
