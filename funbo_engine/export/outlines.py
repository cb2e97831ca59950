"""The outline of flat metal as an SVG or DXF drawing, at its true size."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.files import atomic_write
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.readers.base import FEED_BRIDGE, FEED_GAP
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.units import LENGTH_UNITS, unit_name

OUTLINE_SUFFIXES = (".svg", ".dxf")
_FLAT = 1e-6
_SVG_UNITS = ("mm", "cm", "in")
_DXF_UNITS = {"in": 1, "ft": 2, "mm": 4, "cm": 5, "m": 6, "mil": 9, "nm": 12, "um": 13}


def write_outline(
    mesh: Mesh, path: Path, unit: str, feeds: Sequence[Feed] = (), removed: Reals | None = None
) -> None:
    """Write the rims of the metal and of its holes, with coordinates in ``unit``.

    A mesh at constant z keeps its x and y. Any other flat one is turned to face the viewer.
    The feeds are lines on a layer of their own. Another layer has the outline of the triangles
    (t, 3, 3) that were ``removed`` to open their gaps.
    """
    suffix, unit = path.suffix.lower(), unit_name(unit, LENGTH_UNITS)
    if suffix not in OUTLINE_SUFFIXES:
        raise InputError(f"{path}: an outline is written as .svg or .dxf. Choose one of these.")
    axes = _plane_axes(mesh)
    rings = [ring / LENGTH_UNITS[unit] for ring in _rings(mesh.corners @ axes)]
    gaps = [np.array([feed.start, feed.end]) @ axes / LENGTH_UNITS[unit] for feed in feeds]
    around = [] if removed is None or not len(removed) else _rings(removed @ axes)
    bridges = [ring / LENGTH_UNITS[unit] for ring in around]
    with atomic_write(path) as scratch:
        (_write_svg if suffix == ".svg" else _write_dxf)(rings, gaps, bridges, scratch, unit)


def is_flat(mesh: Mesh) -> bool:
    extent = np.ptp(mesh.corners, axis=(0, 1)).max()
    return bool(np.ptp(mesh.corners @ _normal(mesh)) <= _FLAT * extent)


def _normal(mesh: Mesh) -> Reals:
    return np.asarray(mesh.area_vectors[mesh.areas.argmax()] / mesh.areas.max())


def _plane_axes(mesh: Mesh) -> Reals:
    """The directions (3, 2) to the right and upward in the mesh's own plane."""
    if not is_flat(mesh):
        raise InputError(
            "the metal is not flat, so it has no outline to draw. Export it as a mesh, such as STL."
        )
    normal = _normal(mesh)
    facing = int(np.abs(normal).argmax())
    right, up = np.delete(np.eye(3), facing, axis=0)
    right -= (right @ normal) * normal
    right /= np.linalg.norm(right)
    up -= (up @ normal) * normal + (up @ right) * right
    return np.column_stack([right, up / np.linalg.norm(up)])


def _rings(corners: Reals) -> list[Reals]:
    """Closed lines without their last point: anticlockwise around metal, clockwise around holes."""
    import shapely

    metal = shapely.union_all(shapely.polygons(corners))
    metal = shapely.simplify(metal, 1e-9 * np.ptp(corners, axis=(0, 1)).max())
    parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(metal)]
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(parts)]


def _write_svg(
    rings: list[Reals], gaps: list[Reals], bridges: list[Reals], path: Path, unit: str
) -> None:
    rings = [ring * (1, -1) for ring in rings]  # In SVG, y points down.
    points = np.vstack(rings)
    corner, size = points.min(axis=0), np.ptp(points, axis=0)
    page_unit = unit if unit in _SVG_UNITS else "mm"
    width, height = size * LENGTH_UNITS[unit] / LENGTH_UNITS[page_unit]

    def numbers(values: Reals) -> str:
        return " ".join(f"{value:.12g}" for value in values.ravel())

    lines = "\n".join(f"M {numbers(ring[0])} L {numbers(ring[1:])} Z" for ring in rings)
    unpainted = ""
    for name, marks in ((FEED_GAP, gaps), (FEED_BRIDGE, bridges)):
        data = " ".join(f"M {numbers(mark * (1, -1))}" for mark in marks)
        unpainted += f'<path id="{name}" fill="none" d="{data}"/>\n' if marks else ""
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.12g}{page_unit}" '
        f'height="{height:.12g}{page_unit}" viewBox="{numbers(corner)} {numbers(size)}" '
        'data-origin="drawing">\n'
        f'<path id="metal" fill="black" fill-rule="evenodd" d="{lines}"/>\n{unpainted}</svg>\n',
        encoding="utf-8",
    )


def _write_dxf(
    rings: list[Reals], gaps: list[Reals], bridges: list[Reals], path: Path, unit: str
) -> None:
    from ezdxf.filemanagement import new

    drawing = new("R2010", units=_DXF_UNITS[unit])
    drawing.layers.add("metal")
    for ring in rings:
        drawing.modelspace().add_lwpolyline(
            ring.tolist(), format="xy", close=True, dxfattribs={"layer": "metal"}
        )
    if gaps:
        drawing.layers.add(FEED_GAP, color=1, plot=False)
    for start, end in gaps:
        drawing.modelspace().add_line(start.tolist(), end.tolist(), {"layer": FEED_GAP})
    if bridges:
        drawing.layers.add(FEED_BRIDGE, color=1, plot=False)
    for ring in bridges:  # Left open, so that no other program takes it for metal.
        drawing.modelspace().add_lwpolyline(ring.tolist(), "xy", dxfattribs={"layer": FEED_BRIDGE})
    drawing.saveas(path)
