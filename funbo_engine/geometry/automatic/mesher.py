"""Making the first automatic mesh of a study's regions, and the structure of any such mesh."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.first_mesh import first_mesh
from funbo_engine.geometry.automatic.joining import Sheets, join_sheets
from funbo_engine.geometry.automatic.layers import LayeredMesh, add_boundary_layers, find_bands
from funbo_engine.geometry.automatic.shadows import shadow_lines
from funbo_engine.geometry.automatic.sources import round_of, true_radius, true_surface
from funbo_engine.geometry.board_model.regions import with_substrates
from funbo_engine.geometry.mesh.proximity import box_pairs
from funbo_engine.geometry.mesh.seams import touches_itself, unmatched_contacts
from funbo_engine.geometry.readers import format_of
from funbo_engine.geometry.readers.cad import FINE_FACET_ERROR
from funbo_engine.geometry.region import ORIGIN, Region
from funbo_engine.geometry.shapes import FileOptions, SphereOptions
from funbo_engine.geometry.solids.fillings import filling_notes, fillings_of
from funbo_engine.geometry.structure import (
    Automatic,
    Structure,
    as_region,
    near_miss,
    on_patches,
    over_ground,
    overlap_notes,
    side_by_side,
)
from funbo_engine.monitor import Monitor
from funbo_engine.notes import Note, serious

_MOST_CHECKED = 4000
"""Near misses are searched for up to this many triangles, because the cost grows quadratically."""


@dataclass(frozen=True, eq=False)
class TrueRegions:
    """The regions in their places and true shapes, before they are joined and meshed."""

    regions: Sequence[Region]
    sheets: Sheets
    feeds: Sequence[Reals]
    radius: float
    """The radius of the smallest sphere around the regions and their image in a ground plane."""
    warnings: tuple[Note, ...]


def true_regions(
    regions: Sequence[Region], feeds: Sequence[Reals] = (), ground: float | None = None
) -> TrueRegions:
    """Place the true shapes of the regions.

    Each of ``feeds`` holds the two ends of a line that must become mesh edges.
    """
    regions = with_substrates(regions)
    if any(region.is_solid for region in regions):
        # A shell around a core must have the same facets as the core.
        regions = [replace(r, rotation=ORIGIN) if _is_plain_sphere(r) else r for r in regions]

    def placed(finely: Collection[int]) -> Structure:
        return side_by_side(
            regions, lambda n, region: as_region(true_surface(region, n in finely), region, True)
        )

    loose = placed(())
    present = np.unique(loose.region_index).tolist()
    rounds = {n: shape for n in present if (shape := round_of(regions[n]))}
    if rounds:
        corners = [loose.mesh.corners[loose.region_index == n] for n in present]
        boxes = np.array([[part.min(axis=(0, 1)), part.max(axis=(0, 1))] for part in corners])
        # Coarse facets lie inside their curve by up to a tenth of its radius.
        reach = np.array([rounds[n].radius / 5 if n in rounds else 0.0 for n in present])
        one, other = box_pairs(boxes, np.array([*boxes, *feeds]), reach)
        met = {
            present[n]
            for n, m in zip(one.tolist(), other.tolist(), strict=True)
            if m >= len(present)
            or (n != m and not _is_shell_and_core(*(regions[present[i]] for i in (n, m))))
        }
        loose = placed(met) if met & rounds.keys() else loose
    loose = over_ground(loose, regions, ground)
    fillings = fillings_of(regions, loose.mesh, loose.region_index)
    sheets = Sheets(loose.mesh, loose.region_index, loose.controllable, rounds, fillings)
    is_air = np.array([region.is_air for region in regions])
    matter = loose.mesh.selected(~is_air[loose.region_index])
    radius = true_radius([region for region in regions if not region.is_air], matter)
    return TrueRegions(regions, sheets, feeds, radius, loose.warnings)


def _is_plain_sphere(region: Region) -> bool:
    return isinstance(region.options, SphereOptions) and region.marks is None


def _is_shell_and_core(one: Region, other: Region) -> bool:
    """Whether they are a metal and a solid sphere that coincide, and so have the same facets."""
    if one.is_solid == other.is_solid or not (_is_plain_sphere(one) and _is_plain_sphere(other)):
        return False
    assert isinstance(one.options, SphereOptions) and isinstance(other.options, SphereOptions)
    return (one.center, one.options.radius) == (other.center, other.options.radius)


def first_layered_mesh(
    source: TrueRegions, wavelength: float, monitor: Monitor
) -> tuple[LayeredMesh, tuple[Note, ...]]:
    """Make the first mesh with its layers, and the warnings about its geometry."""
    whole = join_sheets(source.sheets, source.feeds)
    base = first_mesh(whole.shape, wavelength, monitor)
    warnings = [*source.warnings, *overlap_notes(source.regions, whole.overlaps)]
    warnings += filling_notes(source.regions, whole.shared_volumes)
    if len(source.regions) > 1 and len(base.patch) <= _MOST_CHECKED:
        near = unmatched_contacts(base.mesh, base.shape.patch_region[base.patch], imprinted=True)
        warnings += [near_miss(*contact) for contact in near]
    elif isinstance(source.regions[0].options, FileOptions) and touches_itself(base.mesh):
        warnings.append(
            serious(
                "not-joined",
                "A connected surface touches or crosses itself where it has no shared edges. No "
                "current passes there. Unite the surface in the program that made it.",
            )
        )
    if len((shadows := shadow_lines(base))[0]):
        base = first_mesh(
            join_sheets(source.sheets, source.feeds, shadows).shape, wavelength, monitor
        )
    bands = find_bands(base)
    # The bare faces of a solid hold far less charge, and get layers only once they need them.
    on_metal = base.shape.patch_is_metal[base.patch[bands.slots // 3]]
    singular = set(bands.band[on_metal].tolist())
    depths = {key: own if key in singular else () for key, own in bands.first_depths().items()}
    return add_boundary_layers(base, bands, depths), tuple(warnings)


def shape_error(regions: Sequence[Region], base: BaseMesh) -> float:
    """The relative error that refining cannot remove, as curved CAD faces are only facets."""
    curved = base.patch[base.mesh.edge_slots[base.divisions[1] > 0, 0] // 3]
    options = (regions[index].options for index in np.unique(base.shape.patch_region[curved]))
    paths = (each.path for each in options if isinstance(each, FileOptions))
    return FINE_FACET_ERROR if any(path and format_of(path) == "cad" for path in paths) else 0.0


def structure_of(mesh: LayeredMesh, radius: float, warnings: tuple[Note, ...]) -> Structure:
    structure = on_patches(mesh.base.shape, mesh.mesh, mesh.patch)
    return replace(structure, warnings=warnings, automatic=Automatic(radius, mesh.feed_edges))


def surface_order(mesh: LayeredMesh) -> Indices:
    """For each triangle of its structure's ``surface``, the number that it has in ``mesh``."""
    return np.argsort(~mesh.base.shape.patch_is_metal[mesh.patch], kind="stable")
