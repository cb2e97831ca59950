"""Thin, stretched layers of triangles along the curves at which the current is singular.

The base mesh is pulled back from those curves, and strips fill the room that this makes. A *side*
is a base triangle's edge on such a curve. A *sector* is the fan of triangles at a node between two
sides, and it pulls back along one *spoke*. Sides that follow each other form a *band*, and all
the sides of a band have the same layers.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.true_shape import CurveKind
from funbo_engine.geometry.mesh.proximity import distance_to_segments, dot, norm, unit_vectors
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh

Depths = tuple[float, ...]
"""The depth of each layer of a band, as a fraction of the band's width. The first is 1."""

RATIO = 0.3
"""The depth of a new layer at the curve, as a fraction of the depth of the layer before it."""

_BAND_WIDTH = 0.38
"""The width of a band, as a fraction of the distance from its curve to the next base nodes."""
_WIDEST_SECTOR = math.radians(305)
"""In a wider sector, such as at the end of a slit, the layers narrow to a point."""
_LEAST_SINE = 0.25
"""The layers also narrow where a feed or a border meets the curve at an angle of smaller sine."""


@dataclass(frozen=True, eq=False)
class Bands:
    """The sides of a base mesh, and how each is pulled back."""

    slots: Indices
    """Each side as 3 · triangle + the corner opposite."""
    sectors: Indices
    """(sides, 2): the sector at the start and at the end of each side."""
    corner_sector: Indices
    """(t, 3): the sector of each corner of the base mesh, or −1."""
    sector_node: Indices
    spokes: Reals
    """(sectors, 3): the vector from the node to the pulled-back mesh, or zero where a
    band narrows.
    """
    band: Indices
    """For each side, a key that stays the same as the base mesh is divided."""
    kind: Indices
    """For each side, its ``CurveKind``."""

    def first_depths(self) -> dict[int, Depths]:
        """Give two layers to a rim, where the current is most singular, and one to other bands."""
        rims = set(self.band[self.kind >= CurveKind.ROLE_BORDER].tolist())
        return {key: (1.0, RATIO) if key in rims else (1.0,) for key in set(self.band.tolist())}


@dataclass(frozen=True, eq=False)
class LayeredMesh:
    """A base mesh with its layers. In ``mesh``, the base triangles come first, in their order."""

    base: BaseMesh
    bands: Bands
    depths: Mapping[int, Depths]
    mesh: Mesh
    side: Indices
    """For each triangle of the layers, the side that it lies along."""
    layer: Indices
    """For each triangle of the layers, the index of its layer in the band's ``Depths``."""
    feed_edges: Indices
    """(f, 3): a feed's position in the study, and the two nodes of one of its edges in order."""

    @property
    def patch(self) -> Indices:
        return np.concatenate([self.base.patch, self.base.patch[self.bands.slots[self.side] // 3]])


def find_bands(base: BaseMesh) -> Bands:
    mesh, shape = base.mesh, base.shape
    edge_kind = np.zeros(len(mesh.edges), np.int64)
    edge_kind[base.segment_edges] = shape.curve_kind[base.segment_curves]
    layered = edge_kind >= CurveKind.SHADOW
    slots = np.flatnonzero(layered[mesh.triangle_edges])
    nodes = mesh.triangles.ravel()
    one, other = (_end_corners(column) for column in mesh.edge_slots[~layered].T)
    other = np.where(nodes[one[:, :1]] == nodes[other[:, :1]], other, other[:, ::-1])
    fans = components(len(nodes), np.column_stack([one.ravel(), other.ravel()]))
    used, first, sectors = np.unique(fans[_end_corners(slots)], True, True)
    sectors = sectors.reshape(-1, 2)
    corner_sector = np.where(np.isin(fans, used), np.searchsorted(used, fans), -1).reshape(-1, 3)
    sector_node = nodes[_end_corners(slots).ravel()[first]]
    edges = mesh.triangle_edges.ravel()[slots]
    segment = base.edge_segment[edges]
    forward = sector_node[sectors[:, 0]] == base.segments[segment, 0]
    keys = 2 * (base.segment_curves[segment] * len(shape.patch_is_flat) + base.patch[slots // 3])
    loop = components(len(used), sectors)[sectors[:, 0]]
    least = np.full(len(used), np.iinfo(np.int64).max)
    np.minimum.at(least, loop, keys + forward)
    passive = np.flatnonzero((edge_kind > 0) & ~layered)
    spokes = _spokes(base, slots, sectors, corner_sector, sector_node, passive)
    return Bands(slots, sectors, corner_sector, sector_node, spokes, least[loop], edge_kind[edges])


def _end_corners(slots: Indices) -> Indices:
    """(s, 2): the corners at which each slot's edge starts and ends."""
    return np.asarray((slots - slots % 3)[:, None] + (slots[:, None] + [1, 2]) % 3)


def _spokes(
    base: BaseMesh,
    slots: Indices,
    sectors: Indices,
    corner_sector: Indices,
    sector_node: Indices,
    passive: Indices,
) -> Reals:
    """Compute the vector by which each sector is pulled back from its node.

    ``passive`` are the edges on curves that get no layers. A spoke must run along such an edge.
    """
    mesh, count = base.mesh, len(sector_node)
    origins = mesh.nodes[sector_node]
    inward = unit_vectors(
        np.cross(mesh.normals[slots // 3], np.diff(origins[sectors], axis=1)[:, 0])
    )
    first, second = inward[np.argsort(sectors.ravel(), kind="stable").reshape(-1, 2).T // 2]
    # This moves both sides of a sector by a unit of length.
    spokes = (first + second) / np.maximum(1 + dot(first, second), 1e-9)[:, None]
    triangle, corner = np.nonzero(corner_sector >= 0)
    sector = corner_sector[triangle, corner]
    opposite = mesh.corners[triangle[:, None], (corner[:, None] + [1, 2]) % 3]
    arms = unit_vectors(opposite - origins[sector, None])
    angles = np.bincount(sector, np.arccos(np.clip(dot(arms[:, 0], arms[:, 1]), -1, 1)), count)
    narrows = angles > _WIDEST_SECTOR
    corners = _end_corners(mesh.edge_slots[passive, 0])
    crossed, ends = corner_sector.ravel()[corners], mesh.corners.reshape(-1, 3)[corners]
    along, crossed = unit_vectors(ends[:, ::-1] - ends)[crossed >= 0], crossed[crossed >= 0]
    sines = np.array([dot(along, first[crossed]), dot(along, second[crossed])])
    spokes[crossed] = along / np.maximum(sines.max(axis=0), _LEAST_SINE)[:, None]
    narrows[crossed] = sines.min(axis=0) < _LEAST_SINE
    narrows |= np.bincount(crossed, minlength=count) > 1
    room = np.full(count, np.inf)
    np.minimum.at(room, sector, distance_to_segments(origins[sector], opposite))
    # A band that bulges at one node follows the current worse than an even one.
    beside = np.zeros(count)
    np.maximum.at(beside, sectors, room[sectors[:, ::-1]])
    room = np.minimum(room, beside)
    spokes *= np.where(narrows, 0.0, _BAND_WIDTH * room)[:, None]
    spokes *= np.minimum(1, 0.8 * room / np.maximum(norm(spokes), 1e-300))[:, None]
    patches = np.zeros(count, np.int64)
    patches[sector] = base.patch[triangle]
    free = ~narrows & ~np.isin(np.arange(count), crossed)
    for attempt in range(40):
        found = spokes.copy()
        tips = base.shape.on_patches((origins + spokes)[free], patches[free], norm(spokes[free]))
        found[free] = tips - origins[free]
        if not len(folding := _folding(mesh, slots, sectors, corner_sector, origins, found)):
            return np.asarray(found)
        spokes[folding] *= 0.7 if attempt < 20 else 0.0
        free[folding] &= attempt < 5
    return np.zeros_like(spokes)


def _folding(
    mesh: Mesh,
    slots: Indices,
    sectors: Indices,
    corner_sector: Indices,
    origins: Reals,
    spokes: Reals,
) -> Indices:
    """The sectors whose spokes fold a base triangle or a strip."""
    corners = mesh.corners + np.vstack([spokes, np.zeros(3)])[corner_sector]
    pulled = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    crushed = corner_sector[dot(pulled, mesh.normals) < 0.04 * mesh.areas]
    steps = np.diff(origins[sectors], axis=1)
    inner_steps = np.diff((origins + spokes)[sectors], axis=1)
    normals = mesh.normals[slots // 3, None]
    twisted = (dot(np.cross(inner_steps, spokes[sectors]), normals) < 0).any(axis=1)
    twisted |= dot(steps, inner_steps)[:, 0] < 0.15 * dot(steps, steps)[:, 0]
    return np.union1d(crushed[crushed >= 0], sectors[twisted])


def add_boundary_layers(base: BaseMesh, bands: Bands, depths: Mapping[int, Depths]) -> LayeredMesh:
    mesh = base.mesh
    most = max(map(len, depths.values()), default=0)
    shares = np.zeros((len(bands.sector_node), most + 1))
    for key, reaches in depths.items():
        shares[bands.sectors[bands.band == key], : len(reaches)] = reaches
    is_new = (shares > 0) & bands.spokes.any(axis=1, keepdims=True)
    # Row by row from the base mesh to the curve. Missing layers have the node on the curve.
    rows = np.repeat(bands.sector_node[:, None], most + 1, axis=1)
    rows[is_new] = len(mesh.nodes) + np.arange(is_new.sum())
    sector = np.nonzero(is_new)[0]
    points = mesh.nodes[bands.sector_node[sector]] + shares[is_new][:, None] * bands.spokes[sector]
    nodes = np.vstack([mesh.nodes, points])
    pulled = np.where(
        bands.corner_sector >= 0, np.append(rows[:, 0], 0)[bands.corner_sector], mesh.triangles
    )
    start, end = rows[bands.sectors.T]
    quads = np.stack([start[:, 1:], end[:, 1:], end[:, :-1], start[:, :-1]], axis=-1)
    rising = _cut_from_start(base, nodes, start, end)[:, None, None, None]
    strips = np.where(
        rising, quads[..., [[0, 1, 2], [0, 2, 3]]], quads[..., [[0, 1, 3], [1, 2, 3]]]
    )
    kept = (strips != np.roll(strips, 1, axis=-1)).all(axis=-1)
    side, layer, _ = np.nonzero(kept)
    whole = Mesh(nodes, np.vstack([pulled, strips[kept]]), base.shape.mesh.ground)
    return LayeredMesh(base, bands, depths, whole, side, layer, _feed_edges(base, bands, rows))


def _cut_from_start(base: BaseMesh, nodes: Reals, start: Indices, end: Indices) -> Mask:
    """Whether each strip is cut along the diagonal from its start.

    The shorter diagonal is chosen. If both are equal, mirrored sides get mirrored diagonals.
    """
    rising = norm(nodes[end[:, 0]] - nodes[start[:, -1]])
    falling = norm(nodes[start[:, 0]] - nodes[end[:, -1]])
    center = base.shape.mesh.sphere.center
    outward = norm(nodes[start[:, -1]] - center) > norm(nodes[end[:, -1]] - center)
    return np.where(np.abs(rising / falling - 1) < 1e-6, outward, rising < falling)


def _feed_edges(base: BaseMesh, bands: Bands, rows: Indices) -> Indices:
    feeds, found = base.shape.curve_feed[base.segment_curves], []
    for segment in np.flatnonzero(feeds):
        ends = [[node] for node in base.segments[segment].tolist()]
        if base.shape.curve_kind[base.segment_curves[segment]] < CurveKind.SHADOW:
            for corner in _end_corners(base.mesh.edge_slots[base.segment_edges[[segment]], 0])[0]:
                if (sector := bands.corner_sector.ravel()[corner]) >= 0:
                    ends[int(rows[sector, -1] == ends[1][-1])] = rows[sector].tolist()
        chain = list(dict.fromkeys(ends[0][::-1] + ends[1]))[:: np.sign(feeds[segment])]
        found += [(abs(feeds[segment]) - 1, *chain[n : n + 2]) for n in range(len(chain) - 1)]
    return np.array(found, np.int64).reshape(-1, 3)
