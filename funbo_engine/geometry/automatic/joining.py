"""Joining the regions by their geometry, and marking the feeds and shadows on the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.automatic.features import true_shape
from funbo_engine.geometry.automatic.true_shape import Round, TrueShape
from funbo_engine.geometry.mesh.cuts import (
    Cuts,
    band_cuts,
    meeting_lines,
    merge_cuts,
    near_triangles,
)
from funbo_engine.geometry.mesh.imprint import covered_triangles, imprint_cuts
from funbo_engine.geometry.mesh.proximity import dot, nearest_in_triangles, norm, unit_vectors
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.fillings import only_air
from funbo_engine.geometry.solids.sides import Filling, idle_faces

_PRECISION = 1e-5
"""The precision as a fraction of the extent. It allows for single precision, or six digits."""
_SNAPPING_SHARES = (1.0, 1e-2, 1e-4)
"""The snapping distances that are tried in turn, as fractions of the precision.

Where finely faceted surfaces cross, snapping can tear the seam, and a smaller distance helps.
"""
_DENSE_SEAM = 200
"""A seam with fewer nodes keeps the full snapping distance, which it may need in order to close."""
_FEED_SLACK = 0.01
"""How far a feed may miss the rim or the sheet, as a fraction of its length."""
_FEED_BULGE = 0.15
"""How far a curved sheet may rise above a feed, as a fraction of the feed's length."""
_SEAM, _SHADOW = -1, -2
"""The labels of the cuts that are not feeds."""


@dataclass(frozen=True, eq=False)
class Sheets:
    """The regions' triangles side by side, before they are joined."""

    mesh: Mesh
    region: Indices
    controllable: Mask
    rounds: Mapping[int, Round]
    fillings: Mapping[int, Filling] = field(default_factory=dict)
    """The solid regions, whose faces are among the triangles."""
    roles_matter: bool = True
    """False where all the metal is driven as it is, so that a border of roles needs no layers."""

    @property
    def is_metal(self) -> Mask:
        return ~np.isin(self.region, list(self.fillings))

    @property
    def precision(self) -> float:
        extent = float(np.ptp(self.mesh.corners, axis=(0, 1)).max())
        return min(_PRECISION * extent, float(np.quantile(self.mesh.edge_lengths, 0.1)) / 10)


@dataclass(frozen=True, eq=False)
class Joined:
    shape: TrueShape
    overlaps: tuple[tuple[int, int], ...]
    """The pairs of regions that overlap. The second, which comes later in the study, is
    kept there.
    """
    seam_nodes: Indices
    """The nodes of the shape's mesh that lie where parts meet."""
    shared_volumes: tuple[tuple[int, int], ...] = ()
    """Pairs of solid regions that overlap. The second, which is the later, fills that volume."""


def join_sheets(
    sheets: Sheets,
    feeds: Sequence[Reals] = (),
    shadows: tuple[Reals, Reals] | None = None,
    within_regions: bool = True,
    keeps_metal: bool = False,
) -> Joined:
    """Join the parts that touch, cross or overlap, so that they share nodes where they meet.

    Each of ``feeds`` is two points. ``shadows`` are lines and their rise, as for ``band_cuts``.
    Without ``within_regions``, the separate parts of one region are not joined to each other.
    With ``keeps_metal`` the metal is joined already, and each of its edges becomes a curve.
    """
    found = []
    for share in _SNAPPING_SHARES:
        reach = share * sheets.precision
        found.append(_joined(sheets, reach, feeds, shadows, within_regions, keeps_metal))
        if len(found[-1].seam_nodes) < _DENSE_SEAM or not _specks(found[-1].shape):
            break
    return min(found, key=lambda each: _specks(each.shape))


def _specks(shape: TrueShape) -> int:
    """Count the curves and patches that are hardly larger than a point."""
    lengths = shape.arc[shape.curve_starts[1:] - 1] - shape.arc[shape.curve_starts[:-1]]
    areas = np.bincount(shape.patch, shape.mesh.areas)
    return int(
        (lengths < 20 * shape.precision).sum() + (areas < shape.precision * shape.size).sum()
    )


def _joined(
    sheets: Sheets,
    reach: float,
    feeds: Sequence[Reals],
    shadows: tuple[Reals, Reals] | None,
    within_regions: bool,
    keeps_metal: bool,
) -> Joined:
    """Join the parts, and merge the points that lie within ``reach`` of each other."""
    mesh = sheets.mesh
    part = _parts(mesh) if within_regions else np.zeros_like(sheets.region)
    # Metal lies over the faces of solids, wherever it stands in the list.
    is_metal, later = sheets.is_metal, sheets.region.max() + 1
    sheet = np.where(is_metal, later + sheets.region * (not keeps_metal), sheets.region)
    sheet = sheet * len(part) + part
    cuts = [meeting_lines(mesh, near_triangles(mesh, sheet, reach), reach, _SEAM)]
    cuts += [_feed_cuts(sheets, ends, number) for number, ends in enumerate(feeds)]
    if shadows is not None:
        cast = band_cuts(mesh, *shadows, reach)
        # A wall at the end of a shadow would get a tiny cut, and tiny triangles around that.
        lying = np.abs(dot(mesh.normals[cast.hosts], unit_vectors(shadows[1])[cast.labels])) > 0.9
        cuts.append(Cuts(cast.hosts[lying], cast.ends[lying], np.full(lying.sum(), _SHADOW)))
    whole, parents, lines, labels = imprint_cuts(mesh, merge_cuts(cuts), reach)
    under, over = covered_triangles(whole, sheet[parents], reach)
    stacked = parents[np.column_stack([under, over])]
    pairs = np.unique(sheets.region[stacked[is_metal[stacked[:, 0]]]], axis=0)
    kept = np.setdiff1d(np.arange(len(parents)), under)
    whole, parents = Mesh(whole.nodes, whole.triangles[kept], mesh.ground), parents[kept]
    shared: list[tuple[int, int]] = []
    if len(sheets.fillings) > 1:
        idle, shared = idle_faces(whole, sheets.region[parents], sheets.fillings, reach)
        if idle.all():
            raise only_air()
        whole, parents = Mesh(whole.nodes, whole.triangles[~idle], mesh.ground), parents[~idle]
    there = whole.edge_numbers(lines) >= 0
    lines, labels = lines[there], labels[there]
    shape = true_shape(
        whole,
        sheets.region[parents],
        sheets.controllable[parents],
        rounds=sheets.rounds,
        precision=sheets.precision,
        shadows=lines[labels == _SHADOW],
        feeds=np.column_stack([labels, lines])[labels >= 0],
        fillings=sheets.fillings,
        roles_matter=sheets.roles_matter,
        pieces=np.where(is_metal[parents] & keeps_metal, later + parents, sheets.region[parents]),
    )
    overlaps = tuple((first, second) for first, second in pairs.tolist() if first != second)
    return Joined(shape, overlaps, np.unique(lines[labels == _SEAM]), tuple(shared))


def _parts(mesh: Mesh) -> Indices:
    """For each triangle, the part that it belongs to through shared edges."""
    count = len(mesh.triangles)
    links = np.column_stack([np.arange(count).repeat(3), count + mesh.triangle_edges.ravel()])
    return components(count + len(mesh.edges), links)[:count]


def _feed_cuts(sheets: Sheets, ends: Reals, number: int) -> Cuts:
    """Find the cuts in the metal along a feed. An end close to the rim is extended to it."""
    if not len(metal := np.flatnonzero(sheets.is_metal)):
        return merge_cuts([])
    mesh, step = Mesh(sheets.mesh.nodes, sheets.mesh.triangles[metal]), ends[1] - ends[0]
    middles = np.broadcast_to(ends.mean(axis=0), mesh.centroids.shape)
    distances = norm(nearest_in_triangles(middles, mesh.corners) - middles)
    nearest = int(distances.argmin())
    normal, length = mesh.normals[nearest], float(norm(step))
    if not length or abs(normal @ step) > 0.7 * length:
        return merge_cuts([])
    on_round = int(sheets.region[metal[nearest]]) in sheets.rounds
    height = _FEED_SLACK * length + (
        min(distances[nearest], _FEED_BULGE * length) if on_round else 0
    )
    # A second sheet may lie close by, so the band is no higher than it needs to be.
    off = np.abs(dot(ends - mesh.centroids[nearest], normal)).max() + distances[nearest]
    height = min(height, 2 * off + 3 * sheets.precision)
    rise = height * unit_vectors(normal - (normal @ step) * step / length**2)

    def cut(before: float, after: float) -> Cuts:
        line = ends + np.outer([-before, after], step)
        return band_cuts(mesh, line[None], rise[None], sheets.precision)

    shares = (cut(_FEED_SLACK, _FEED_SLACK).ends - ends[0]) @ step / length**2
    beyond = -shares.min(initial=0.0), shares.max(initial=1.0) - 1
    found = cut(*(_FEED_SLACK if reached < 0.99 * _FEED_SLACK else 0.0 for reached in beyond))
    return Cuts(metal[found.hosts], found.ends, np.full(len(found.labels), number))
