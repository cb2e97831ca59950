"""All the regions of a study, meshed and joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Indices, Mask
from funbo_engine.errors import InputError
from funbo_engine.geometry.contact import unmatched_contact
from funbo_engine.geometry.mesh import Mesh, check_triangle_count, concatenated
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.options import at_key


@dataclass(frozen=True, eq=False)
class Structure:
    mesh: Mesh
    region_index: Indices
    """For each triangle, the position of its region in the study."""
    controllable: Mask
    """For each triangle."""
    warnings: tuple[str, ...] = ()


def build_structure(regions: Sequence[Region]) -> Structure:
    """Mesh every region, put it in its place, and join those that share nodes."""
    meshes, roles, warnings = [], [], []
    for number, region in enumerate(regions, start=1):
        with at_key(f"region[{number}]"):
            surface = SHAPES[region.shape].build(region.options)
        warnings += [f"Region {number}: {note}" for note in surface.notes]
        meshes.append(surface.mesh.transformed(np.eye(3), region.center))
        role = np.full(len(surface.mesh.triangles), region.role == "controllable")
        roles.append(role if surface.controllable is None else role & surface.controllable)
    counts = [len(role) for role in roles]
    check_triangle_count(sum(counts))
    mesh, region_index = concatenated(meshes), np.repeat(np.arange(len(counts)), counts)
    if len(meshes) > 1:
        mesh = _welded(mesh)
        if (pair := unmatched_contact(mesh, region_index)) is not None:
            raise InputError(
                f"regions {pair[0] + 1} and {pair[1] + 1} overlap, or touch where their meshes "
                "do not match, which would leave a slit. Give them the same nodes along the seam "
                "(equal pixel sizes), draw them as one pixel grid, or move them apart."
            )
    return Structure(mesh, region_index, np.concatenate(roles), tuple(warnings))


def _welded(mesh: Mesh) -> Mesh:
    from scipy.spatial import KDTree

    neighbours = KDTree(mesh.nodes).query_ball_point(mesh.nodes, 1e-6 * mesh.edge_lengths.min())
    first = np.array([min(group) for group in neighbours])
    return Mesh(mesh.nodes, first[mesh.triangles]).selected(np.arange(len(mesh.triangles)))
