"""The closed surface of a solid region, from the triangles that its shape gives."""

import math

import numpy as np

from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count

_FLAT = 1e-5
"""A shape is flat if its height is below this fraction of its extent."""


def is_outline(mesh: Mesh) -> bool:
    """Whether it is flat, and parallel to the xy plane."""
    return bool(np.ptp(mesh.corners[..., 2]) <= _FLAT * np.ptp(mesh.corners, axis=(0, 1)).max())


def closed_surface(mesh: Mesh, thickness: float | None, bare: bool) -> Mesh:
    """Return the closed surface of a solid, extruding a flat shape by ``thickness``.

    With ``bare``, the walls get no more nodes than they need.
    """
    is_flat = is_outline(mesh)
    if thickness is not None:
        if not is_flat:
            raise InputError(
                "this region has a thickness, but it is not a flat outline in the xy plane. "
                "Remove the thickness."
            )
        return _extruded(mesh, thickness, bare)
    if is_flat:
        raise InputError("this region is a dielectric, but it is flat. Give it a thickness.")
    if open_edges := int((mesh.edge_valence % 2).sum()):
        raise InputError(
            f"this region is a dielectric, but its surface is not closed at {open_edges:,} edges. "
            "Close it, and leave out any walls inside it."
        )
    return mesh


def _extruded(mesh: Mesh, thickness: float, bare: bool) -> Mesh:
    """Extrude an outline by half the thickness to each side, so that it is centred like a box."""
    on_rim = mesh.edge_valence == 1
    rows = 1 if bare else math.ceil(thickness / mesh.edge_lengths[on_rim].max() - 1e-9) or 1
    check_triangle_count(2 * len(mesh.triangles) + 2 * rows * int(on_rim.sum()))
    heights = np.linspace(-thickness / 2, thickness / 2, rows + 1)
    count = len(mesh.nodes)
    nodes = np.vstack([mesh.nodes + np.array([0.0, 0.0, height]) for height in heights])
    start, end = np.vstack([mesh.edges[on_rim] + row * count for row in range(rows)]).T
    walls = [(start, end, end + count), (start, end + count, start + count)]
    lids = [mesh.triangles, mesh.triangles + rows * count]
    whole = Mesh(nodes, np.vstack([*lids, *map(np.column_stack, walls)]))
    return whole.selected(np.arange(len(whole.triangles)))
