"""The solid regions of a study, before they are joined."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from funbo_engine.arrays import Indices, Mask
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.solids.sides import Filling
from funbo_engine.notes import Note, caution
from funbo_engine.options import KeyedError


def fillings_of(regions: Sequence[Region], mesh: Mesh, region_index: Indices) -> dict[int, Filling]:
    """Collect the solids that have triangles in ``mesh``, by their positions in the study."""
    return {
        index: Filling(
            mesh.selected(region_index == index),
            region.role == "controllable",
            region.turn,
            region.is_air,
        )
        for index, region in enumerate(regions)
        if region.is_solid and (region_index == index).any()
    }


def has_effect(regions: Sequence[Region], mesh: Mesh, region_index: Indices) -> Mask:
    """Whether each triangle has an effect.

    A solid of permittivity 1 has none, unless it may make a hollow in another solid.
    """
    fillings = fillings_of(regions, mesh, region_index)
    idle = {index for index, filling in fillings.items() if filling.is_air}
    for earlier, later in combinations(fillings, 2):
        one, other = fillings[earlier].surface.nodes, fillings[later].surface.nodes
        shared = np.minimum(one.max(0), other.max(0)) - np.maximum(one.min(0), other.min(0))
        if not fillings[earlier].is_air and shared.min() > 1e-9 * np.ptp(one, axis=0).max():
            idle.discard(later)
    kept = ~np.isin(region_index, list(idle))
    if not kept.any():
        raise only_air()
    return kept


def only_air() -> KeyedError:
    return KeyedError(
        "region",
        "nothing here differs from free space, so no current can flow. Add metal, or give a "
        "permittivity other than 1.",
    )


def filling_notes(regions: Sequence[Region], overlaps: Sequence[tuple[int, int]]) -> list[Note]:
    """A sentence for each pair of different solids that overlap."""

    def traits(region: Region) -> object:
        return region.role, region.relative_permittivity

    return [
        caution(
            "overlap",
            f"Regions {first + 1} and {second + 1} overlap. The shared volume has the role and the "
            f"material of region {second + 1}, because that comes later in the list.",
        )
        for first, second in overlaps
        if traits(regions[first]) != traits(regions[second]) and not regions[second].is_air
    ]
