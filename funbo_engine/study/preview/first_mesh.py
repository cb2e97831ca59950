"""The mesh on which a run will start, and what follows from it, without computing anything."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.automatic.joining import Sheets, join_sheets
from funbo_engine.geometry.automatic.mesher import true_regions
from funbo_engine.geometry.automatic.sources import true_surface
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.structure import Structure, as_region, build_structure, side_by_side
from funbo_engine.monitor import meshing_monitor
from funbo_engine.operators.cache import MOST_EARLIER_BYTES
from funbo_engine.study.execution.automatic import feed_lines, first_structure, meshes_automatically
from funbo_engine.study.execution.cost import (
    Estimate,
    allowed_unknowns,
    estimate,
    largest_fitting,
    usable_bytes,
)
from funbo_engine.study.execution.prepare import check_worth_showing
from funbo_engine.study.execution.solids import choose_polynomial_degrees
from funbo_engine.study.execution.validate import HIGHEST_KA
from funbo_engine.study.model import Study, discretize

_NO_EFFECT_ON_THE_MESH = ("title", "unit", "designs", "plane_wave", "problem", "feeds", "vary")
_ONLY_FOR_AN_AUTOMATIC_MESH = ("frequency", "accuracy", "tolerance", "max_unknowns")
_LEAST_GROWTH = 4
"""The smallest factor by which the unknowns grow, since even an easy study needs a few meshes."""
_ALL_MESHES = 1.4
"""The cost of all the meshes over that of the finest. The cache keeps the coarser ones."""


class RefinementCost(NamedTuple):
    """The lowest and the highest cost, since the final mesh is not known in advance."""

    least: Estimate
    most: Estimate
    most_unknowns: int


def mesh_inputs(study: Study) -> object:
    """A key that is equal for two studies that start on the same mesh, if their files are equal."""
    values = {key: value for key, value in vars(study).items() if key not in _NO_EFFECT_ON_THE_MESH}
    feeds = [ends.tolist() for ends in feed_lines(study)]
    if not meshes_automatically(study):
        # The polynomials in a solid follow the wavelength, on any mesh.
        has_solids = any(region.is_solid for region in study.regions)
        has_board = any(region.shape == "board" for region in study.regions)
        values |= dict.fromkeys(_ONLY_FOR_AN_AUTOMATIC_MESH)
        values |= {"frequency": study.frequency} if has_solids or has_board else {}
        return values | ({"feeds": feeds} if has_board else {})
    return values, feeds, allowed_unknowns(study)


def starting_structure(study: Study, local: bool = True) -> Structure:
    """The first mesh. This computer's memory limits it only if the run will be ``local``."""
    if meshes_automatically(study):
        return first_structure(study, _room(local), meshing_monitor())[0]
    structure = hand_set_structure(study)
    if structure.solids is None:
        return structure
    points = study.frequency.points(discretize(study, structure).radius)
    highest = max((hz for hz, ka in points if ka <= HIGHEST_KA), default=0.0)
    try:
        return choose_polynomial_degrees(study, structure, highest)
    except InputError:  # The mesh is still shown, and a run says why it cannot be used.
        return structure


def hand_set_structure(study: Study) -> Structure:
    """The mesh that the regions' own options give, with or without a tolerance."""
    check_worth_showing(study)
    return build_structure(study.regions, study.ground, feed_lines(study))


def overlapping_regions(
    regions: Sequence[Region], structure: Structure
) -> tuple[tuple[int, int], ...]:
    """The pairs of regions that lie on each other. The structure has the second one there."""
    if len(metal := [n for n, region in enumerate(regions) if not region.is_solid]) < 2:
        return ()
    if len(metal) < len(regions):
        pairs = overlapping_regions([regions[n] for n in metal], structure)
        return tuple((metal[first], metal[second]) for first, second in pairs)
    if structure.automatic is not None:
        return join_sheets(true_regions(regions).sheets).overlaps
    loose = side_by_side(regions, lambda _, region: region.options.build())
    # Faces in a ground plane are missing from the structure too, which only costs the shortcut.
    if math.isclose(loose.mesh.areas.sum(), structure.mesh.areas.sum(), rel_tol=1e-6):
        return ()
    sheets = Sheets(loose.mesh, loose.region_index, loose.controllable, {})
    return join_sheets(sheets, within_regions=False).overlaps


def region_box(region: Region, automatic: bool) -> Reals:
    """The lowest and the highest corner of the true shape, or else of the hand-set mesh."""
    is_true = automatic or region.is_solid
    surface = true_surface(region, finely=True) if is_true else region.options.build()
    corners = (
        as_region(surface, region, bare=True).mesh.transformed(region.turn, region.center).corners
    )
    return np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def ground_under(study: Study) -> float:
    """A height for a ground plane: where the metal stands on it, or else a little below that."""
    loose = side_by_side(
        study.parts, lambda _, region: as_region(true_surface(region, True), region, True)
    )
    lowest = round(float(loose.mesh.corners[..., 2].min()), 15) + 0.0
    mesh = Mesh(loose.mesh.nodes, loose.mesh.triangles, lowest)
    rising = loose.region_index[~mesh.grounded_nodes[mesh.triangles].all(axis=1)]
    if mesh.grounded_edges.any() and np.isin(loose.region_index, rising).all():
        return lowest
    return round(lowest - float(f"{mesh.sphere.radius / 5:.1g}"), 15)


def refinement_cost(study: Study, first: Structure, local: bool = True) -> RefinementCost:
    """Estimate the cost of refinement from the ``first`` automatic mesh."""
    most = min(allowed_unknowns(study), largest_fitting(study, _room(local), first))
    most = max(most, first.unknowns)
    sizes = min(_LEAST_GROWTH * first.unknowns, most), most
    ends = (estimate(study, size, structure=first) for size in sizes)
    low, high = (
        Estimate(_ALL_MESHES * seconds, size + min((_ALL_MESHES - 1) * size, MOST_EARLIER_BYTES))
        for seconds, size in ends
    )
    return RefinementCost(low, high, most)


def _room(local: bool) -> float:
    return usable_bytes() if local else math.inf
