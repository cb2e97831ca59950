"""Placing the regions on or above an infinite ground plane."""

import math
from collections.abc import Sequence

import numpy as np

from funbo_engine.arrays import Indices, Mask
from funbo_engine.errors import Code, Remedy
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import RoundOptions, SphereOptions
from funbo_engine.notes import Note, caution, serious
from funbo_engine.options import KeyedError
from funbo_engine.units import format_quantity

_PRECISION = 1e-5
"""The precision as a fraction of a region's extent. It allows for single precision, or
six digits.
"""
_NEAR_MISS = 1e-3


def place_on_ground(
    mesh: Mesh, region_index: Indices, regions: Sequence[Region], ground: float
) -> tuple[Mesh, Mask, tuple[Note, ...]]:
    """The mesh over the plane z = ``ground``, which of its triangles are kept, and any warnings.

    Nodes that miss the plane by rounding are moved onto it. Triangles in the plane are left out,
    because their images cancel any current on them. Those of a solid stay, to keep it closed.
    """
    nodes, count = mesh.nodes.copy(), len(regions)
    extents, lowest = np.zeros(count), np.full(count, np.inf)
    for index in np.unique(region_index):
        own = np.unique(mesh.triangles[region_index == index])
        extents[index] = np.ptp(mesh.nodes[own], axis=0).max()
        lowest[index] = min(mesh.nodes[own, 2].min(), _lowest_on_curve(regions[index])) - ground
        if lowest[index] < -_PRECISION * extents[index]:
            raise _below(index, -lowest[index])
        nodes[own[nodes[own, 2] - ground <= _PRECISION * extents[index]], 2] = ground
    kept = (nodes[mesh.triangles, 2] != ground).any(axis=1)
    if len(flat := np.setdiff1d(region_index, region_index[kept])):
        raise _in_the_plane(flat[0])
    kept |= np.array([region.is_solid for region in regions])[region_index]
    standing = Mesh(nodes, mesh.triangles, ground).selected(kept)
    feet = region_index[kept][standing.edge_slots[standing.grounded_edges].ravel() // 3]
    warnings = []
    for index in np.unique(region_index):
        if not kept[region_index == index].all():
            warnings.append(
                caution(
                    "in-ground-plane",
                    f"Part of region {index + 1} lies in the ground plane. It counts as part of "
                    "that perfect conductor, so its own role and material have no effect there.",
                )
            )
        elif index in feet or regions[index].is_solid:
            continue
        elif lowest[index] <= _PRECISION * extents[index]:
            warnings.append(
                serious(
                    "not-joined",
                    f"Region {index + 1} has no edge on the ground plane. It touches the plane "
                    "only at points, and no current passes through a point. To join them, give the "
                    "region a straight edge on the plane.",
                )
            )
        elif lowest[index] < _NEAR_MISS * extents[index]:
            warnings.append(
                serious(
                    "not-joined",
                    f"Region {index + 1} ends {format_quantity(lowest[index], 'm', 3)} above the "
                    "ground plane, and is not joined to it. To join them, lower it by that much.",
                )
            )
    return standing, kept, tuple(warnings)


def _lowest_on_curve(region: Region) -> float:
    """The lowest z of a round shape, which its facets may not reach; otherwise infinity."""
    options = region.options
    if not isinstance(options, RoundOptions):
        return math.inf
    if isinstance(options, SphereOptions):
        return region.center[2] - options.radius
    upright, leaning = abs(region.turn[2, 2]), math.hypot(*region.turn[:2, 2])
    return float(region.center[2] - options.radius * leaning - region.height / 2 * upright)


def _below(index: int, depth: float) -> KeyedError:
    return KeyedError(
        f"region[{index + 1}]",
        f"this region reaches {format_quantity(depth, 'm', 6)} below the ground plane, where "
        "there is no field. Raise the region or lower the plane by at least that much.",
        code=Code.BELOW_GROUND,
        remedies=(Remedy.MOVE_GROUND,),
    )


def _in_the_plane(index: int) -> KeyedError:
    return KeyedError(
        f"region[{index + 1}]",
        "this region lies flat in the ground plane, which short-circuits every current on it. "
        "Raise the region or lower the plane. If the region was meant as the ground, remove it.",
        code=Code.BELOW_GROUND,
        remedies=(Remedy.MOVE_GROUND,),
    )
