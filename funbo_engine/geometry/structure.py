"""All the regions of a study, meshed and joined."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.automatic.joining import Sheets, join_sheets
from funbo_engine.geometry.automatic.matching import remove_seam_slivers
from funbo_engine.geometry.automatic.true_shape import TrueShape
from funbo_engine.geometry.board_model.regions import with_substrates
from funbo_engine.geometry.ground import place_on_ground
from funbo_engine.geometry.mesh.point_location import locate
from funbo_engine.geometry.mesh.repair import edge_length_notes
from funbo_engine.geometry.mesh.seams import TOUCHING, unmatched_contacts, weld_nodes
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count, concatenate_meshes
from funbo_engine.geometry.meshers.grids import subdivide_mesh
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import BoardOptions, FileOptions, RoundOptions, Surface
from funbo_engine.geometry.solids.bodies import solids_of
from funbo_engine.geometry.solids.closed_surfaces import closed_surface
from funbo_engine.geometry.solids.fillings import filling_notes, fillings_of, has_effect
from funbo_engine.geometry.solids.model import Solids
from funbo_engine.geometry.solids.own_meshes import fit_solids_to_metal
from funbo_engine.geometry.solids.sides import Filling
from funbo_engine.geometry.triangle_roles import CARRIED_OVER, apply_role_marks, marks_for
from funbo_engine.notes import Note, as_note, caution, serious
from funbo_engine.options import at_key


@dataclass(frozen=True, eq=False)
class Automatic:
    """The facts about the true shape that are kept with an automatic mesh."""

    radius: float
    """The a of ka: the radius of the smallest sphere around the true shape and any image of it."""
    feed_edges: Indices
    """(f, 3): a feed's position in the study, and the two nodes of one of its edges in order."""


@dataclass(frozen=True, eq=False)
class Structure:
    mesh: Mesh
    """The mesh of the metal. With solids, it also has their nodes, and may have no triangles."""
    region_index: Indices
    """For each triangle, the position of its region in the study."""
    controllable: Mask
    """Whether each triangle is controllable."""
    warnings: tuple[Note, ...] = ()
    automatic: Automatic | None = None
    """The facts of an automatic mesh, or None if the regions' own options gave the mesh."""
    solids: Solids | None = None

    @property
    def surface(self) -> Mesh:
        """The metal's triangles, and then the faces of solids that have no metal."""
        return self.mesh if self.solids is None else self.solids.surface

    @property
    def unknowns(self) -> int:
        return self.mesh.unknowns + (0 if self.solids is None else self.solids.unknowns)

    @property
    def unknowns_when_refined(self) -> int:
        """The number of unknowns after every edge is halved.

        Halving doubles the functions on the edges, and adds three inside each triangle.
        """
        charges = 0 if self.solids is None else self.solids.charge_count
        return self.unknowns + self.mesh.unknowns + 3 * (len(self.mesh.triangles) + charges)

    @property
    def controllable_solids(self) -> list[int]:
        """The positions in the study of the solids that are controllable."""
        bodies = () if self.solids is None else self.solids.bodies
        return sorted({body.region for body in bodies if body.controllable})

    def metal_or_faces(self) -> "Structure":
        """What to show as triangles: the metal, or where there is none the faces of the solids."""
        if self.solids is None or len(self.mesh.triangles):
            return self
        roles = np.isin(self.solids.region_index, self.controllable_solids)
        return Structure(self.surface, self.solids.region_index, roles)

    def resolving(self, wavenumbers: Mapping[int, float]) -> "Structure":
        """Return a copy whose polynomials resolve the given wavenumber in each solid region."""
        return replace(self, solids=self.solids and self.solids.resolving(wavenumbers))

    def selected(self, triangles: Mask) -> "Structure":
        """Select some triangles of regions that are not joined yet."""
        mesh, index = self.mesh.selected(triangles), self.region_index[triangles]
        return Structure(mesh, index, self.controllable[triangles], self.warnings)


def build_structure(
    regions: Sequence[Region], ground: float | None = None, feeds: Sequence[Reals] = ()
) -> Structure:
    """Mesh every region as its options say, put it in its place, and join those that meet.

    ``ground`` is the z of an infinite ground plane. The mesh of a board follows the ``feeds``,
    each of which is two points.
    """
    regions = with_substrates(regions)
    loose = side_by_side(regions, lambda _, region: _own_surface(region, feeds))
    is_metal = ~np.array([region.is_solid for region in regions])[loose.region_index]
    if is_metal.all():
        return over_ground(_joined_regions(regions, loose), regions, ground)
    faces, metal = over_ground(loose.selected(~is_metal), regions, ground), None
    if is_metal.any():
        metal = over_ground(_joined_regions(regions, loose.selected(is_metal)), regions, ground)
    fillings = fillings_of(regions, faces.mesh, faces.region_index)
    structure, shared = _with_solids(metal, fillings, ground)
    warnings = (*(metal or loose).warnings, *filling_notes(regions, shared))
    return replace(structure, warnings=warnings)


def _with_solids(
    metal: Structure | None, fillings: Mapping[int, Filling], ground: float | None
) -> tuple[Structure, tuple[tuple[int, int], ...]]:
    """Join the solids to metal that is already joined. Also return the solids that overlap."""
    parts = [] if metal is None else [metal]
    for index, filling in fillings.items():
        count = len(filling.surface.triangles)
        parts.append(Structure(filling.surface, np.full(count, index), np.zeros(count, bool)))
    mesh = replace(concatenate_meshes([part.mesh for part in parts]), ground=ground)
    region_index = np.concatenate([part.region_index for part in parts])
    roles = np.concatenate([part.controllable for part in parts])
    sheets = Sheets(mesh, region_index, roles, {}, fillings)
    whole = join_sheets(sheets, within_regions=False, keeps_metal=True)
    base = fit_solids_to_metal(sheets, whole)
    return on_patches(whole.shape, base.mesh, base.patch), whole.shared_volumes


def with_other_metal(structure: Structure, metal: Structure) -> Structure:
    """Replace the metal of ``structure``, and fit the faces of any solids to the new metal."""
    if (solids := structure.solids) is None:
        return metal
    fillings = {}
    for body in solids.bodies:
        own = [n for n, other in enumerate(solids.bodies) if other.region == body.region]
        surface = concatenate_meshes([solids.boundary(n) for n in own])
        fillings[body.region] = Filling(surface, body.controllable, body.axes, is_air=False)
    return _with_solids(metal, fillings, structure.mesh.ground)[0].resolving(solids.wavenumbers)


def on_patches(shape: TrueShape, mesh: Mesh, patch: Indices) -> Structure:
    """The structure of a mesh whose triangles lie on these patches of a shape."""
    order = np.argsort(~shape.patch_is_metal[patch], kind="stable")
    surface, patch = Mesh(mesh.nodes, mesh.triangles[order], shape.mesh.ground), patch[order]
    regions, roles = shape.patch_region[patch], shape.patch_controllable[patch]
    if shape.patch_sides is None or (shape.patch_sides < 0).all():
        return Structure(surface, regions, roles)
    solids = solids_of(surface, regions, shape.patch_sides[patch], shape.fillings)
    return _around(solids, roles[shape.patch_is_metal[patch]])


def _around(solids: Solids, controllable: Mask) -> Structure:
    """Make the structure of these solids. ``controllable`` has an entry for each metal triangle."""
    count = len(controllable)
    metal = replace(solids.surface, triangles=solids.surface.triangles[:count])
    return Structure(metal, solids.region_index[:count], controllable, solids=solids)


def over_ground(structure: Structure, regions: Sequence[Region], ground: float | None) -> Structure:
    """Add the ground plane. Raise ``InputError`` if a region lies below it, or wholly in it."""
    if ground is None:
        return structure
    index, controllable = structure.region_index, structure.controllable
    mesh, kept, warnings = place_on_ground(structure.mesh, index, regions, ground)
    return Structure(mesh, index[kept], controllable[kept], (*structure.warnings, *warnings))


def _joined_regions(regions: Sequence[Region], loose: Structure) -> Structure:
    if not np.ptp(loose.region_index):
        return loose
    structure = replace(loose, mesh=weld_nodes(loose.mesh))
    contacts = list(unmatched_contacts(structure.mesh, structure.region_index))
    if any(gap < TOUCHING for *_, gap in contacts):
        structure = _imprinted(regions, loose)
        contacts = list(unmatched_contacts(structure.mesh, structure.region_index, imprinted=True))
    misses = (near_miss(*contact) for contact in contacts)
    return replace(structure, warnings=(*structure.warnings, *misses))


def _own_surface(region: Region, feeds: Sequence[Reals]) -> Surface:
    if isinstance(region.options, BoardOptions):
        return region.options.build([(ends - region.center) @ region.turn for ends in feeds])
    if isinstance(region.options, FileOptions):  # Importing has checked its edges.
        file = region.options.imported(as_solid=region.is_solid)
        return as_region(Surface(file.mesh, file.controllable, file.warnings), region, bare=False)
    surface = region.options.build()
    notes = edge_length_notes(surface.mesh, region.options.edge_length)
    return as_region(replace(surface, notes=surface.notes + notes), region, bare=False)


def as_region(surface: Surface, region: Region, bare: bool) -> Surface:
    """Turn a solid's shape into a closed surface. The surface of a metal sheet is unchanged."""
    if not region.is_solid:
        return surface
    mesh = closed_surface(surface.mesh, region.thickness, bare)
    return Surface(mesh, np.zeros(len(mesh.triangles), bool), surface.notes)


def side_by_side(
    regions: Sequence[Region], surface_of: Callable[[int, Region], Surface]
) -> Structure:
    """Put each region's surface in its place and give it its roles, without sharing any nodes."""
    meshes, roles, warnings = [], [], list[Note]()
    for index, region in enumerate(regions):
        with at_key(f"region[{index + 1}]"):
            surface = surface_of(index, region)
        role, notes = _unmarked_roles(region, surface), surface.notes
        if region.marks is not None:
            role, exact = apply_role_marks(surface.mesh, role, region.marks)
            notes += () if exact else (CARRIED_OVER,)
        # The readers of files give plain text.
        warnings += [as_note(n, "import").with_prefix(f"Region {index + 1}: ") for n in notes]
        meshes.append(surface.mesh.transformed(region.turn, region.center))
        roles.append(role)
    counts = [len(role) for role in roles]
    check_triangle_count(sum(counts))
    region_index = np.repeat(np.arange(len(counts)), counts)
    loose = Structure(
        concatenate_meshes(meshes), region_index, np.concatenate(roles), tuple(warnings)
    )
    kept = has_effect(regions, loose.mesh, region_index)
    return loose if kept.all() else loose.selected(kept)


def _imprinted(regions: Sequence[Region], loose: Structure) -> Structure:
    sheets = Sheets(loose.mesh, loose.region_index, loose.controllable, {})
    whole = join_sheets(sheets, within_regions=False)
    base, shape = remove_seam_slivers(sheets, whole), whole.shape
    warnings = (*loose.warnings, *overlap_notes(regions, whole.overlaps))
    return Structure(
        base.mesh, shape.patch_region[base.patch], shape.patch_controllable[base.patch], warnings
    )


def near_miss(first: int, second: int, gap: float) -> Note:
    if gap < TOUCHING:
        return serious(
            "not-joined",
            f"Regions {first + 1} and {second + 1} touch only at points, and no current passes "
            "through a point. To join them, let them overlap a little.",
        )
    return serious(
        "not-joined",
        f"Regions {first + 1} and {second + 1} are less than a thousandth of a triangle apart, and "
        "no current crosses that gap. To join them, give their sizes and centres with more digits.",
    )


def overlap_notes(regions: Sequence[Region], overlaps: Sequence[tuple[int, int]]) -> list[Note]:
    """A sentence for each pair of regions that lie on each other and may differ there."""

    def traits(region: Region) -> object:
        is_uniform = region.marks is None and not region.options.may_fix_metal
        material = region.surface_impedance, region.metal_conductivity
        return (region.role, material) if is_uniform else id(region)

    return [
        caution(
            "overlap",
            f"Regions {first + 1} and {second + 1} lie on each other. The shared area has the role "
            f"and the material of region {second + 1}, because that comes later in the list.",
        )
        for first, second in overlaps
        if traits(regions[first]) != traits(regions[second])
    ]


def refine_uniformly(structure: Structure, regions: Sequence[Region]) -> Structure:
    """Halve every edge. The new nodes of a sphere, disc or cylinder go onto its true curve."""
    coarse, solids = structure.surface, structure.solids
    owners = (solids or structure).region_index
    mesh, region_index = subdivide_mesh(coarse), np.repeat(owners, 4)
    nodes = mesh.nodes.copy()
    for index, region in enumerate(regions):
        if isinstance(region.options, RoundOptions) and (owners == index).any():
            edges, shifts = _bulges(coarse, owners == index, region)
            new = len(coarse.nodes) + edges
            nodes[new] = mesh.nodes[new] + shifts
    controllable = np.repeat(structure.controllable, 4)
    mesh = Mesh(nodes, mesh.triangles, structure.mesh.ground)
    if solids is None:
        return Structure(mesh, region_index, controllable, structure.warnings)
    solids = Solids(mesh, region_index, np.repeat(solids.sides, 4, axis=0), solids.bodies)
    return replace(_around(solids, controllable), warnings=structure.warnings)


def _bulges(mesh: Mesh, own: Mask, region: Region) -> tuple[Indices, Reals]:
    """Find the edges that are chords of a round region, and each middle's offset to the curve."""
    assert isinstance(region.options, RoundOptions)
    radius, spokes = region.options.radius, mesh.nodes - region.center
    edges, uses = np.unique(mesh.triangle_edges[own], return_counts=True)
    if region.shape != "sphere":
        axis = region.turn[:, 2]
        spokes = spokes - np.outer(spokes @ axis, axis)
        wall = own & (np.abs(mesh.area_vectors @ axis) < mesh.areas / 2)
        edges = np.union1d(edges[uses == 1], mesh.triangle_edges[wall])
    middles = spokes[mesh.edges[edges]].mean(axis=1)
    return edges, middles * (radius / np.linalg.norm(middles, axis=1, keepdims=True) - 1)


def with_marks(
    regions: Sequence[Region], structure: Structure, triangles: Indices, controllable: bool
) -> tuple[Region, ...]:
    """Give a role to some triangles of the structure, and return the regions with these marks."""
    result = list(regions)
    for index in np.unique(structure.region_index[triangles]):
        region, chosen = regions[index], triangles[structure.region_index[triangles] == index]
        surface = region.options.build()
        unmarked = _unmarked_roles(region, surface)
        wanted = apply_role_marks(surface.mesh, unmarked, region.marks or {})[0]
        placed = surface.mesh.transformed(region.turn, region.center)
        under = locate(placed, structure.mesh.centroids[chosen])
        wanted[under[under >= 0]] = controllable
        result[index] = replace(region, marks=marks_for(surface.mesh, unmarked, wanted))
    return tuple(result)


def _unmarked_roles(region: Region, surface: Surface) -> Mask:
    role = np.full(len(surface.mesh.triangles), region.role == "controllable")
    return role if surface.controllable is None else role & surface.controllable
