"""Meshing a drawing's metal."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count
from funbo_engine.geometry.meshers import planar
from funbo_engine.geometry.meshers.delaunay import (
    EQUILATERAL_AREA,
    lattice,
    nodes_and_segments,
    triangulate,
)
from funbo_engine.geometry.readers.base import Faces, Outline, count_lines, pad_to_3d
from funbo_engine.monitor import check_cancelled

_DEFAULT_TRIANGLES = 400
_FINENESS = (30, 60, 120, 240, 480, 960)
"""The values that are tried in turn for the edge length over the allowed deviation from a curve."""
_MANY_POINTS = 100_000
_SNAP_SHARE = 1e-3
"""A gap below this fraction of the edge length is more likely a rounding error than intended."""
_FINEST = 2e-5
"""Detail below this fraction of the drawing's extent is treated as rounding error."""


def mesh_outline(outline: Outline, size: float | None, groups: Sequence[str] = ()) -> Faces:
    """Triangles of about ``size`` whose edges follow the rim, feed gaps and ``groups``."""
    metal = outline.metal
    if metal.area == 0:
        raise InputError("the drawing encloses no area. Close its outlines, or fill its shapes.")
    area_error = 5e-4 if size is None else 5e-3
    if size is None:
        extent = math.dist(metal.bounds[:2], metal.bounds[2:])
        even = math.sqrt(metal.area / _DEFAULT_TRIANGLES / EQUILATERAL_AREA)
        size = max(even, min(metal.length / 1000, extent / 20))
    check_triangle_count(max(metal.area / EQUILATERAL_AREA / size, metal.length / 2) / size)
    metal, specks = _without_specks(metal, min(size, math.sqrt(metal.area)) / 4)
    borders = [planar.polygons(outline.groups[name] & metal).boundary for name in groups]
    borders += outline.feed_gaps  # Any stretch outside the metal gets no triangles.
    grid = planar.power_of_two_below(size * 1e-6)
    drawn = shapely.line_merge(planar.node_lines([metal.boundary, *borders], grid))
    lines, cells = _straightened(drawn, metal, size, area_error)
    area = planar.union_of(cells)
    inner = lattice(area, lines, size)
    rim, segments = nodes_and_segments(lines, size)
    nodes, triangles = triangulate(np.vstack([rim, inner]), segments, area, size / 10)
    mesh = Mesh(pad_to_3d(nodes), triangles)
    members = {
        name: shapely.contains_xy(
            planar.union_of(cells[_mostly_in(cells, outline.groups[name])]),
            *mesh.centroids[:, :2].T,
        )
        for name in groups
    }
    lost = count_lines(
        (
            "Holes and islands that were removed because they are far smaller than the edge length",
            specks,
        ),
        (
            "Pieces that are not joined because they meet only at a point or across a hairline gap",
            _hairlines(area, size),
        ),
    )
    if abs(change := area.area / metal.area - 1) > 2 * area_error:
        lost += (
            f"Straight edges in place of curves change the area by {change:+.2%}. "
            "A shorter edge_length follows the curves more closely.",
        )
    return Faces(mesh, members, warnings=outline.warnings + lost, sized=True)


def _straightened(drawn: Any, metal: Any, size: float, area_error: float) -> tuple[Any, Any]:
    """Simplify the lines as far as the area allows. Return them and the metal cells
    between them.
    """
    parts = shapely.get_parts(drawn)
    tolerances = [size / fineness for fineness in _FINENESS]
    if planar.point_count(parts) > _MANY_POINTS:
        while len(tolerances) > 1 and _rough_area_error(metal, tolerances[0]) > 4 * area_error:
            del tolerances[0]
    for tolerance in tolerances:
        lines = parts.copy()
        for some in planar.in_steps(parts, 2 * tolerance):
            together = shapely.multilinestrings(parts[some])
            lines[some] = shapely.get_parts(shapely.simplify(together, tolerance))
        cells = shapely.get_parts(shapely.polygonize(lines))
        cells = cells[_mostly_in(cells, metal)]
        if abs(shapely.area(cells).sum() / metal.area - 1) < area_error:
            break
    if not len(cells):
        raise InputError("the metal is too narrow for the edge length. Give a shorter edge_length.")
    return shapely.multilinestrings(lines), cells


def _rough_area_error(metal: Any, tolerance: float) -> float:
    """Estimate the change in area quickly, by allowing the simplified lines to cross."""
    check_cancelled()
    rings = shapely.get_parts(shapely.orient_polygons(metal).boundary)
    rough = shapely.simplify(rings, tolerance, preserve_topology=False)
    points, ring = shapely.get_coordinates(rough, return_index=True)
    x, y = (points - points[0]).T
    area = (x[:-1] * y[1:] - x[1:] * y[:-1])[ring[:-1] == ring[1:]].sum() / 2
    return float(abs(area / metal.area - 1))


def _hairlines(area: Any, size: float) -> int:
    """Count the pieces that would merge, and the loops that would close, in slightly
    wider metal.
    """
    hair = _SNAP_SHARE * size
    wider = [lot.buffer(hair / 2) for lot in planar.in_neighbourhoods(area, hair)]
    (pieces, holes), (fewer_pieces, more_holes) = map(planar.piece_and_hole_counts, (area, wider))
    return pieces - fewer_pieces + max(more_holes - holes, 0)


def _mostly_in(cells: Any, area: Any) -> Any:
    return planar.shared_areas(cells, area) > shapely.area(cells) / 2


def _without_specks(metal: Any, perimeter: float) -> tuple[Any, int]:
    kept, dropped = [], 0
    for part in planar.polygons(metal).geoms:
        if part.exterior.length < perimeter:
            dropped += 1
            continue
        holes = [ring for ring in part.interiors if ring.length >= perimeter]
        dropped += len(part.interiors) - len(holes)
        kept.append(shapely.Polygon(part.exterior, holes))
    if not kept:
        raise InputError(
            "every shape is far smaller than the edge length. Give a shorter edge_length."
        )
    return planar.union_of(kept), dropped


def triangulate_outline(outline: Outline, groups: Sequence[str] = ()) -> Faces:
    """Triangulate along the rim and the borders of ``groups``, however thin the triangles get."""
    metal = outline.metal
    if metal.area == 0:
        raise InputError("the drawing encloses no area. Close its outlines, or fill its shapes.")
    finest = _FINEST * math.dist(metal.bounds[:2], metal.bounds[2:])
    areas = [_polygons(metal), *(_polygons(outline.groups[name] & metal) for name in groups)]
    grid = 2.0 ** math.floor(math.log2(finest / 100))
    lines = shapely.union_all(shapely.boundary(areas), grid_size=grid)
    lines = shapely.simplify(shapely.line_merge(lines), finest, preserve_topology=True)
    cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    inner_points = shapely.point_on_surface(cells)
    shapely.prepare(areas)
    is_metal = shapely.contains(areas[0], inner_points)
    cells, inner_points = cells[is_metal], inner_points[is_metal]
    check_triangle_count(float(shapely.get_num_coordinates(cells).sum()))
    pieces, cell = shapely.get_parts(
        shapely.constrained_delaunay_triangles(cells), return_index=True
    )
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    nodes, triangles = np.unique(corners, axis=0, return_inverse=True)
    members = {
        name: shapely.contains(area, inner_points)[cell]
        for name, area in zip(groups, areas[1:], strict=True)
    }
    parts = [len(shapely.get_parts(area)) for area in (areas[0], areas[0].buffer(finest))]
    apart = count_lines(
        ("Pieces that meet at a point or across a hairline gap", parts[0] - parts[1])
    )
    return Faces(Mesh(pad_to_3d(nodes), triangles), members, warnings=outline.warnings + apart)


def _polygons(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
