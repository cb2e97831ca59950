"""Estimating the number of unknowns of regions without meshing them.

The count is exact for rectangles, pixel grids, spheres and boxes. For anything else it is too low,
so that no job is refused that would have fitted. A shape that chooses its own edge length has a
small mesh, and counts as zero.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import singledispatch

import numpy as np

from funbo_engine.errors import InputError
from funbo_engine.geometry import readers
from funbo_engine.geometry.board_model.loading import model_of
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.meshers.grids import pixel_counts
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import (
    BoardOptions,
    BoxOptions,
    CylinderOptions,
    DiscOptions,
    FileOptions,
    PixelGridOptions,
    PolygonOptions,
    RectangleOptions,
    ShapeOptions,
    SphereOptions,
)

_LATTICE_CELL = math.sqrt(3) / 2
"""The area around one node among equilateral triangles of unit edge."""
_MARGIN = 1.5
"""Farther than this many edge lengths from any rim, a mesher fills in the whole lattice."""
_FILE_SHARE = 0.75
"""The smallest fraction of the lattice that group borders and simplified outlines leave."""
_BEYOND_ANY_MEMORY = 1e12


def fewest_unknowns(regions: Sequence[Region]) -> int:
    """Estimate the unknowns from below.

    Seams between regions can only add more. A region that cannot be built counts as zero.
    """
    total = 0.0
    for region in regions:
        try:
            # A solid has one unknown a triangle, and metal may replace some with larger ones.
            share = 0.0 if region.is_air else 1 / 3 if region.is_solid else 1.0
            total += share * _unknowns(region.options)
        except InputError:
            continue  # Meshing says what is wrong with it.
    return int(min(total, _BEYOND_ANY_MEMORY))


@singledispatch
def _unknowns(options: ShapeOptions) -> float:
    raise NotImplementedError(f"{type(options).__name__} has no count of its unknowns.")


@_unknowns.register
def _rectangle(options: RectangleOptions) -> float:
    columns, rows = options.pixel_counts()
    return float(6 * columns * rows - columns - rows)


@_unknowns.register
def _pixels(options: PixelGridOptions) -> float:
    filled = np.array([np.frombuffer(row.encode(), np.uint8) for row in options.rows]) != ord(".")
    neighbours = (filled[1:] & filled[:-1]).sum() + (filled[:, 1:] & filled[:, :-1]).sum()
    return float(4 * filled.sum() + neighbours)


@_unknowns.register
def _sphere(options: SphereOptions) -> float:
    return 30 * 4.0 ** options.subdivision_count()


@_unknowns.register
def _box(options: BoxOptions) -> float:
    if options.edge_length is None:
        return 0.0
    x, y, z = pixel_counts(options.size, options.edge_length)
    return 12.0 * (x * y + y * z + z * x)


@_unknowns.register
def _cylinder(options: CylinderOptions) -> float:
    if (edge := options.edge_length) is None:
        return 0.0
    sides, rows = pixel_counts([2 * math.pi * options.radius, options.height], edge)
    caps = 2 * (sides + _round_sheet(options.radius, edge)) if options.caps else 0
    return 6.0 * sides * rows - sides + caps


@_unknowns.register
def _disc(options: DiscOptions) -> float:
    return 0.0 if options.edge_length is None else _round_sheet(options.radius, options.edge_length)


def _round_sheet(radius: float, edge: float) -> float:
    sides = max(*pixel_counts([2 * math.pi * radius], edge), 3)
    return _sheet(sides / (4 * math.tan(math.pi / sides)), sides, 0) + sides - 3


@_unknowns.register
def _polygon(options: PolygonOptions) -> float:
    import shapely

    sheet, edge = shapely.Polygon(options.points, options.holes), options.edge_length
    if edge is None or not sheet.is_valid:
        return 0.0
    rim: float = sheet.length / edge
    return _sheet(sheet.area / edge / edge, rim, len(options.holes)) + max(0.99 * rim - 3, 0.0)


@_unknowns.register
def _board(options: BoardOptions) -> float:
    if (edge := options.edge_length) is None:
        return 0.0
    shapes = (sheet.shape for sheet in model_of(options).sheets if sheet.controllable)
    return _FILE_SHARE * sum(_sheet(s.area / edge / edge, s.length / edge, 0) for s in shapes)


def _sheet(area: float, rim: float, holes: float) -> float:
    """Count the unknowns inside a sheet, three for each node. The unit is the edge length."""
    inner = area - _MARGIN * rim - math.pi * _MARGIN**2 * holes
    return 3 * inner / _LATTICE_CELL if inner > 0 else 0.0


@_unknowns.register
def _file(options: FileOptions) -> float:
    path, edge = options.path, options.edge_length
    if path is None:
        return 0.0
    # Without an edge length a mesh is only read, and a drawing gets a few hundred triangles.
    mesh = replace(options, edge_length=None).imported().mesh
    if edge is None:
        return mesh.unknowns
    whole = _FILE_SHARE * _sheet(float(mesh.areas.sum()) / edge / edge, 0, 0)
    if whole < mesh.unknowns:
        return 0.0  # To coarsen costs no more than to measure.
    return whole if readers.format_of(path) == "cad" else _remeshed(mesh, edge)


def _remeshed(mesh: Mesh, edge: float) -> float:
    """Count the unknowns after remeshing, which fills flat patches and divides the creases."""
    import shapely

    normals = np.zeros((len(mesh.edges), 3))
    np.add.at(normals, mesh.triangle_edges, mesh.normals[:, None])
    cosines = np.abs((normals**2).sum(axis=1) / 2 - 1)
    creases = np.where((mesh.edge_valence == 2) & (cosines > 1 - 1e-10), 0.0, mesh.edge_lengths)
    centred = mesh.nodes - mesh.nodes.mean(axis=0)
    local = centred @ np.linalg.svd(centred, full_matrices=False).Vh.T
    if np.ptp(local[:, 2]) < 1e-4 * np.ptp(local):  # Overlapping triangles will be united.
        sheet = shapely.union_all(shapely.polygons(local[mesh.triangles, :2]))
        return _FILE_SHARE * _sheet(sheet.area / edge / edge, sheet.length / edge, 0)
    rims = float(creases @ mesh.edge_valence) / edge
    inside = _sheet(float(mesh.areas.sum()) / edge / edge, rims, 0)
    return _FILE_SHARE * (inside + rims - float(creases.sum()) / edge)
