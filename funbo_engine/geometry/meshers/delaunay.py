"""Constrained Delaunay triangles in a plane."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import MAX_TRIANGLES, Mesh, check_triangle_count
from funbo_engine.geometry.meshers import planar
from funbo_engine.monitor import check_cancelled

EQUILATERAL_AREA = math.sqrt(3) / 4
_GOOD_ANGLE = math.radians(22)
_LINES_IN_A_STEP = 500


def lattice(area: Any, lines: Any, size: float) -> Reals:
    """The nodes of equilateral triangles that fill ``area`` and keep clear of ``lines``."""
    rings = shapely.get_rings(shapely.get_parts(planar.polygons(area)))
    if not len(rings):
        return np.empty((0, 2))
    left, bottom = area.bounds[:2]
    pitch = size * math.sqrt(3) / 2
    lowest, highest = np.ceil((shapely.bounds(rings)[:, 1::2].T - bottom) / pitch).astype(np.int64)
    rows = np.unique(planar.ranges(np.maximum(lowest - 1, 0), highest - lowest + 2)[1])
    levels = bottom + rows * pitch
    found = planar.crossings([shapely.get_coordinates(ring) for ring in rings], levels)
    level, x, _ = (np.concatenate(column) for column in zip(*found, strict=True))
    # Along a row, the crossings enter and leave the area in turn.
    order = np.lexsort((x, level))
    level, (enters, leaves) = level[order][::2], x[order].reshape(-1, 2).T
    start = left + rows[level] % 2 * size / 2
    step = (start + size) - start
    first, stop = (np.ceil((end - start) / step).astype(np.int64) for end in (enters, leaves))
    run, column = planar.ranges(first, stop - first)
    points = np.column_stack([start[run] + column * step[run], levels[level[run]]])
    if not len(points):
        return points
    tree, clear = shapely.STRtree(shapely.points(points)), np.ones(len(points), bool)
    parts = shapely.get_parts(lines)
    for some in np.array_split(parts, len(parts) // _LINES_IN_A_STEP + 1):
        check_cancelled()
        clear[tree.query(shapely.buffer(some, 0.55 * size, quad_segs=2), "intersects")[1]] = False
    return np.asarray(points[clear])


def nodes_and_segments(lines: Any, size: float) -> tuple[Reals, Indices]:
    """Cut ``lines`` into segments no longer than ``size``, and return the nodes and segments."""
    pieces = shapely.get_parts(shapely.segmentize(lines, size * 1.001))
    ends, line = shapely.get_coordinates(pieces, return_index=True)
    nodes, number = np.unique(ends, axis=0, return_inverse=True)
    return nodes, np.column_stack([number[:-1], number[1:]])[line[:-1] == line[1:]]


def triangulate(
    points: Reals, segments: Indices, area: Any, shortest: float | None = None
) -> tuple[Reals, Indices]:
    """Triangles inside ``area`` that have the ``segments`` as edges. The points keep their order.

    With ``shortest``, points are added until the angles are good or the edges are that short.
    """
    check_cancelled()
    # The library's tolerances suit a drawing of unit size.
    origin, extent = points.min(axis=0), float(np.ptp(points, axis=0).max())
    work: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    with _refusing_rounding_failures():
        work.insert_vertices(np.ascontiguousarray((points - origin) / extent))
        work.insert_edges(np.ascontiguousarray(segments, dtype=np.uint32))

    def current() -> tuple[Reals, Indices]:
        vertices = work.vertices_array()
        nodes = np.column_stack([vertices["x"], vertices["y"]]) * extent + origin
        return nodes, work.triangles_array()["vertices"].astype(np.int64)

    nodes, triangles = current()
    walls = np.sort([(edge.v1, edge.v2) for edge in work.fixed_edges_iter()])
    inside = _inside(Mesh(np.pad(nodes, ((0, 0), (0, 1))), triangles), walls, area)
    outside = set(np.flatnonzero(~inside).tolist()) | work.collect_super_triangle()
    check_cancelled()
    if shortest is not None:
        criterion = cdt.RefinementCriterion.SMALLEST_ANGLE
        with _refusing_rounding_failures():
            work.refine_triangles(MAX_TRIANGLES, criterion, _GOOD_ANGLE, outside, shortest / extent)
    work.finalize_triangulation(outside)
    nodes, triangles = current()
    check_triangle_count(len(triangles))
    return nodes, triangles


@contextmanager
def _refusing_rounding_failures() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise InputError(
            "some details are too small to be meshed, compared with the whole shape. Remove any "
            "stray piece that lies far from the rest, and any extremely thin line or gap."
        ) from error


def _inside(mesh: Mesh, walls: Indices, area: Any) -> Mask:
    """Whether each triangle lies inside ``area``.

    The largest triangle of each part between ``walls`` decides, because rounding may put a thin one
    on either side.
    """
    count, key = len(mesh.triangles), np.array([len(mesh.nodes), 1])
    triangle, side = np.nonzero(~np.isin(mesh.edges @ key, walls @ key)[mesh.triangle_edges])
    links = np.column_stack([triangle, count + mesh.triangle_edges[triangle, side]])
    part = components(count + len(mesh.edges), links)[:count]
    by_size = np.argsort(-mesh.areas)
    parts, first = np.unique(part[by_size], return_index=True)
    within = shapely.contains_xy(area, *mesh.centroids[by_size[first], :2].T)
    return np.isin(part, parts[within])
