"""All the regions of a study, meshed and joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Indices, Mask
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
    meshes, roles = [], []
    for number, region in enumerate(regions, start=1):
        with at_key(f"region[{number}]"):
            surface = SHAPES[region.shape].build(region.options)
        meshes.append(surface.mesh.transformed(np.eye(3), region.center))
        role = np.full(len(surface.mesh.triangles), region.role == "controllable")
        roles.append(role if surface.controllable is None else role & surface.controllable)
    counts = [len(role) for role in roles]
    check_triangle_count(sum(counts))
    mesh = concatenated(meshes)
    return Structure(
        _welded(mesh) if len(meshes) > 1 else mesh,
        np.repeat(np.arange(len(counts)), counts),
        np.concatenate(roles),
    )


def _welded(mesh: Mesh) -> Mesh:
    from scipy.spatial import KDTree

    neighbours = KDTree(mesh.nodes).query_ball_point(mesh.nodes, 1e-6 * mesh.edge_lengths.min())
    first = np.array([min(group) for group in neighbours])
    return Mesh(mesh.nodes, first[mesh.triangles]).selected(np.arange(len(mesh.triangles)))
