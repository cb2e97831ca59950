"""Triangulating a drawing's metal without adding any nodes to its outline."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count
from funbo_engine.geometry.readers.base import Faces, Outline, count_lines, pad_to_3d

_FINEST = 2e-5
"""Detail below this fraction of the drawing's extent is treated as rounding error."""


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
