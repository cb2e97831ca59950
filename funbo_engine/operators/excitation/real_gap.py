"""Cutting a real gap at each feed, where the simulated metal runs through without a break."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.proximity import norm
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.excitation.delta_gap import Feed, driven_slots, feed_seats

_PAST_THE_RIM = 1.5
"""How far a gap runs past the rim, in slot widths. Otherwise its sides could meet in a notch."""
_SNAP = 1e-6
_SAME_SHEET = 0.8
"""The least cosine between the normals of a fed triangle and of another that its gap may reach."""


class GappedMetal(NamedTuple):
    mesh: Mesh
    """The same surface, with edges along the borders of the gaps."""
    in_gap: Mask
    """The triangles that are taken away."""

    @property
    def built(self) -> Mesh:
        return self.mesh.selected(~self.in_gap)


class _Strip(NamedTuple):
    """The rectangle that a gap takes from one side of a feed."""

    origin: Reals
    axes: Reals
    """Rows: along the feed, into the metal, and the normal."""
    length: float
    depth: float
    overshoots: Reals
    """How far the strip runs beyond the start and beyond the end of the feed."""


def cut_feed_gaps(mesh: Mesh, feeds: Sequence[Feed], slot_width: float) -> GappedMetal:
    """Cut a gap at each feed, with the feed's own width or else ``slot_width``.

    The gap is centred on the feed. On the ground plane or at a T junction, it is all in the stem.
    """
    seats = feed_seats(mesh, feeds)
    seated = [(feed, seat.edges) for feed, seat in zip(feeds, seats, strict=True) if not seat.fault]
    driven = driven_slots(mesh, [feed for feed, _ in seated])
    strips = [s for feed, edges in seated for s in _strips(mesh, feed, edges, driven, slot_width)]
    for strip in strips:
        before, after = strip.overshoots
        for axis, level in ((1, strip.depth), (1, 0.0), (0, -before), (0, strip.length + after)):
            places = (mesh.nodes - strip.origin) @ strip.axes.T
            corners, snap = places[mesh.triangles], _SNAP * strip.depth
            low, high = (-before, 0, -strip.depth), (strip.length + after, strip.depth, strip.depth)
            near = ((corners.max(axis=1) - snap > low) & (corners.min(axis=1) + snap < high)).all(1)
            mesh = _sliced(mesh, places[:, axis] - level, near, snap)
    in_gap = np.zeros(len(mesh.triangles), bool)
    for strip in strips:
        in_gap |= _covered(mesh, strip)
    return GappedMetal(mesh, in_gap)


def _strips(
    mesh: Mesh, feed: Feed, edges: Indices, driven: Mask, slot_width: float
) -> list[_Strip]:
    tangent = np.subtract(feed.end, feed.start) / norm(np.subtract(feed.end, feed.start))
    on_rim = np.isin(np.arange(len(mesh.nodes)), mesh.edges[mesh.edge_unknowns == 0])
    width, strips = feed.width or slot_width, []
    runs = components(len(mesh.nodes), mesh.edges[edges])[mesh.edges[edges, 0]]
    for run in (edges[runs == number] for number in np.unique(runs)):
        nodes = np.unique(mesh.edges[run])
        ends = nodes[np.argsort(mesh.nodes[nodes] @ tangent)[[0, -1]]]
        origin, along = mesh.nodes[ends[0]], np.diff(mesh.nodes[ends], axis=0)[0]
        length = float(norm(along))
        along, overshoots = along / length, _PAST_THE_RIM * slot_width * on_rim[ends]
        own: list[_Strip] = []
        for slot in np.flatnonzero(np.isin(mesh.triangle_edges.ravel(), run)):
            is_even = mesh.edge_valence[edge := mesh.triangle_edges.ravel()[slot]] == 2
            is_even = is_even and not mesh.grounded_edges[edge]
            wing = mesh.corners.reshape(-1, 3)[slot] - origin
            wing = wing - (wing @ along) * along
            wing = wing / norm(wing)
            if (is_even or driven[slot]) and all(wing @ s.axes[1] < 1 - _SNAP for s in own):
                axes = np.array([along, wing, np.cross(along, wing)])
                own.append(_Strip(origin, axes, length, width / (1 + is_even), overshoots))
        strips += own
    return strips


def _covered(mesh: Mesh, strip: _Strip) -> Mask:
    """The triangles within the strip that are joined to the feed within it."""
    along, into, off = ((mesh.centroids - strip.origin) @ strip.axes.T).T
    before, after = strip.overshoots
    inside = (along > -before) & (along < strip.length + after) & (into > 0) & (into < strip.depth)
    inside &= (np.abs(off) < into) & (np.abs(mesh.normals @ strip.axes[2]) > _SAME_SHEET)
    own, count = np.flatnonzero(inside), len(mesh.triangles)
    links = np.column_stack([own.repeat(3), count + mesh.triangle_edges[own].ravel()])
    piece = components(count + len(mesh.edges), links)
    places = (mesh.nodes[mesh.edges] - strip.origin) @ strip.axes.T
    middles = places[..., 0].mean(axis=1)
    is_fed = np.abs(places[..., 1:]).max(axis=(1, 2)) < 0.02 * strip.depth
    is_fed &= (middles > 0) & (middles < strip.length)
    return np.asarray(inside & np.isin(piece[:count], piece[count:][is_fed]))


def _sliced(mesh: Mesh, heights: Reals, near: Mask, snap: float) -> Mesh:
    """Add edges where the nodes' ``heights`` pass through zero on the ``near`` triangles."""
    heights = np.where(np.abs(heights) < snap, 0.0, heights)
    first, second = heights[mesh.edges.T]
    split = np.flatnonzero(first * second < 0)
    split = split[np.isin(split, mesh.triangle_edges[near])]
    share = (first[split] / (first[split] - second[split]))[:, None]
    start, stop = mesh.nodes[mesh.edges[split].T]
    new = np.full(len(mesh.edges), -1)
    new[split] = len(mesh.nodes) + np.arange(len(split))
    middles = new[mesh.triangle_edges]
    is_whole = (middles < 0).all(axis=1)
    triangles = mesh.triangles[is_whole].tolist()
    for corners, own in zip(mesh.triangles[~is_whole], middles[~is_whole], strict=True):
        is_single = (own >= 0).sum() == 1
        turn = -int(own.argmax() if is_single else own.argmin())
        (a, b, c), (on_bc, on_ca, on_ab) = np.roll(corners, turn), np.roll(own, turn)
        if is_single:
            triangles += [(a, b, on_bc), (a, on_bc, c)]
        else:
            triangles += [(a, on_ab, on_ca), (on_ab, b, c), (on_ab, c, on_ca)]
    nodes = np.vstack([mesh.nodes, start + share * (stop - start)])
    return Mesh(nodes, np.array(triangles), mesh.ground)
