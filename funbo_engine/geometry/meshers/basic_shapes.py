"""Meshes of polygons, discs, cylinders and boxes, about the origin."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.seams import weld_nodes
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count, concatenate_meshes
from funbo_engine.geometry.meshers.grids import divisions, grid, pixel_counts, rectangle

Ring = Sequence[Sequence[float]]
_FEWEST_SIDES = 8
_RIM = 0.3
"""The width of the outermost row of a graded sheet, in edge lengths."""


def polygon(points: Ring, holes: Sequence[Ring], edge: float | None, graded: bool) -> Mesh:
    sheet = _checked_polygon(points, holes)
    edge = edge or math.sqrt(sheet.area / 100)
    check_triangle_count((3 * sheet.area / edge + sheet.length) / edge)
    return _filled(sheet, edge, graded, refine=True)


def bare_polygon(points: Ring, holes: Sequence[Ring]) -> Mesh:
    """Triangulate a polygon without adding any nodes to its corners."""
    sheet = _checked_polygon(points, holes)
    return _filled(sheet, sheet.length, graded=False, refine=False)


def _checked_polygon(points: Ring, holes: Sequence[Ring]) -> Any:
    import shapely

    sheet = shapely.Polygon(points, holes)
    if not sheet.is_valid or not sheet.area:
        raise InputError(
            "the outline crosses itself or has no area, or a hole lies outside it. Redraw it."
        )
    return sheet


def disc(radius: float, edge: float | None, graded: bool) -> Mesh:
    import shapely

    rim = _circle(radius, edge or radius / 4)
    side = float(np.linalg.norm(rim[1] - rim[0]))
    check_triangle_count(8 * (radius / side) ** 2)
    # Unrefined, the rim keeps exactly the nodes that a cylinder's wall has.
    return _filled(shapely.Polygon(rim), side, graded, refine=False)


def cylinder(radius: float, height: float, edge: float | None, caps: bool, graded: bool) -> Mesh:
    """Mesh a cylinder whose axis is the z axis."""
    edge = edge or max(radius / 2.5, height / 24)
    rim, (rows,) = _circle(radius, edge), pixel_counts([height], edge)
    check_triangle_count(4 * len(rim) * rows)
    flat = grid(np.arange(len(rim) + 1.0), divisions(height, rows, graded and not caps))
    angles = flat.nodes[:, 0] * 2 * np.pi / len(rim)
    nodes = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), flat.nodes[:, 1]])
    parts = [Mesh(nodes, flat.triangles)]
    if caps:
        lid = disc(radius, edge, graded=False)
        parts += [lid.transformed(np.eye(3), (0, 0, z)) for z in (-height / 2, height / 2)]
    return weld_nodes(concatenate_meshes(parts))


def box(size: Sequence[float], edge: float | None) -> Mesh:
    counts, faces = pixel_counts(size, edge or max(size) / 6), []
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        face, frame = (
            rectangle((size[u], size[v]), (counts[u], counts[v])),
            np.eye(3)[:, [u, v, axis]],
        )
        faces += [face.transformed(frame, side * size[axis] * frame[:, 2]) for side in (-0.5, 0.5)]
    check_triangle_count(sum(len(face.triangles) for face in faces))
    return weld_nodes(concatenate_meshes(faces))


def _circle(radius: float, edge: float) -> Reals:
    sides = max(*pixel_counts([2 * np.pi * radius], edge), _FEWEST_SIDES)
    angles = np.arange(sides) * 2 * np.pi / sides
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _filled(sheet: Any, edge: float, graded: bool, refine: bool) -> Mesh:
    import shapely

    from funbo_engine.geometry.meshers.delaunay import lattice, nodes_and_segments, triangulate

    lines = sheet.boundary
    if graded and not (core := sheet.buffer(-_RIM * edge, join_style="mitre")).is_empty:
        lines = shapely.MultiLineString([*shapely.get_parts([lines, core.boundary])])
    rim, segments = nodes_and_segments(lines, edge)
    points = np.vstack([rim, lattice(sheet, lines, edge)])
    nodes, triangles = triangulate(points, segments, sheet, edge / 3 if refine else None)
    return Mesh(np.pad(nodes, ((0, 0), (0, 1))), triangles)
