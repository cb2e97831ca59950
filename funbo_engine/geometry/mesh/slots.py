"""Making real metal from a mesh in which some triangles are removed and some edges are cut.

Each triangle is trimmed within itself, so the metal stays on the original surface, however that
is curved or joined.
"""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.proximity import norm, unit_vectors
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh

_DEEPEST_TRIM = 0.3
"""The deepest trim, as a fraction of an edge's length or of a triangle's height."""
_CLEAR_OF_A_GAP = 0.03
"""New edges keep this fraction of a gap's length from it, or they would count as part
of the feed.
"""


class Slotted(NamedTuple):
    mesh: Mesh
    parents: Indices
    """For each triangle, the one that it was cut from."""
    narrowed: int
    """How many slots are narrower than asked, because their triangles are too small."""


def cut_slots(
    mesh: Mesh,
    live: Mask,
    cut: Mask,
    trimmable: Mask,
    gaps: Mask,
    width: float,
    least_gap: float = 0.0,
) -> Slotted:
    """Keep the ``live`` triangles, and make a slot along each ``cut`` edge between two of them.

    An edge on the ground plane lies between its triangle and the ground. Metal that would touch
    only at a node is separated by at least ``least_gap``. Only ``trimmable`` triangles are trimmed.
    No new edge runs close beside one of the ``gaps``, which are the edges that are fed.
    """
    parents = np.flatnonzero(live)
    triangles, edges = mesh.triangles[parents], mesh.triangle_edges[parents]
    trimmable = trimmable[parents]
    yielding = np.bincount(edges[trimmable].ravel(), minlength=len(cut))
    slots = cut & (np.bincount(edges.ravel(), minlength=len(cut)) + mesh.grounded_edges > 1)
    heights = 2 * mesh.areas[parents, None] / mesh.edge_lengths[edges]
    # How far a slot reaches into each of its triangles, as a share of the height.
    widths = np.maximum(width, least_gap * _widenings(mesh))
    depths = (slots * widths / np.maximum(yielding, 1))[edges] * trimmable[:, None] / heights
    narrowed = len(np.unique(edges[depths > _DEEPEST_TRIM]))
    depths = np.minimum(depths, _DEEPEST_TRIM)

    fixed = np.isin(np.arange(len(mesh.nodes)), triangles[~trimmable])
    clearance = _node_clearances(mesh, fixed, width, least_gap)
    clearance *= _opened_nodes(mesh, triangles, edges, slots)
    # The share of its length that each edge gives up at each of its two ends.
    pulls = clearance[mesh.edges] * (yielding > 0)[:, None] / mesh.edge_lengths[:, None]
    margins = (gaps * _CLEAR_OF_A_GAP * mesh.edge_lengths)[edges] * trimmable[:, None] / heights
    for corner in range(3):
        least = depths + margins * (clearance[triangles[:, [corner]]] > 0)
        for side, other in ((corner - 1, corner - 2), (corner - 2, corner - 1)):
            end = (mesh.edges[edges[:, side], 1] == triangles[:, corner]).astype(int)
            np.maximum.at(pulls, (edges[:, side], end), least[:, other])
    pulls = np.minimum(pulls, _DEEPEST_TRIM)

    nodes = _Nodes(mesh, pulls)
    pieces = []
    for corners, sides, depth, trimmed in zip(triangles, edges, depths, trimmable, strict=True):
        ring = []
        for here in range(3):
            node, arriving, leaving = corners[here], (here + 1) % 3, (here + 2) % 3
            if depth[arriving] and depth[leaving]:
                spokes = mesh.nodes[corners] - mesh.nodes[node]
                retreat = depth @ spokes
                if least_gap and (fixed[node] or mesh.grounded_nodes[node]):
                    retreat *= max(1.0, clearance[node] / float(np.linalg.norm(retreat)))
                ring.append(nodes.added(mesh.nodes[node] + retreat))
                continue
            if not depth[arriving]:
                ring.append(nodes.on_edge(sides[arriving], node))
            if not trimmed:
                ring.append(node)
            if not depth[leaving]:
                ring.append(nodes.on_edge(sides[leaving], node))
        pieces.append(_fan(list(dict.fromkeys(ring)), nodes, trimmed))
    metal = Mesh(np.array(nodes.points), np.vstack(pieces), mesh.ground)
    return Slotted(
        metal.selected(np.arange(len(metal.triangles))),
        np.repeat(parents, [len(piece) for piece in pieces]),
        narrowed,
    )


class Room(NamedTuple):
    """The widths that ``cut_slots`` guarantees, whichever edges are cut."""

    gap: float
    """The widest ``least_gap`` that the triangles have room for."""
    track: float
    """No track is cut narrower than this."""


def room_for_slots(mesh: Mesh, trimmable: Mask, width: float, least_gap: float) -> Room:
    fixed = np.isin(np.arange(len(mesh.nodes)), mesh.triangles[~trimmable])
    corners, lengths = mesh.triangles[trimmable], mesh.edge_lengths[mesh.triangle_edges[trimmable]]
    heights = 2 * mesh.areas[trimmable] / lengths.max(axis=1)
    # Beside fixed metal or the ground, one triangle gives the whole width of a slot.
    shares = np.where((fixed | mesh.grounded_nodes)[corners].any(axis=1), 1.0, 0.5)
    folded = shares * _widenings(mesh)[mesh.triangle_edges[trimmable]].max(axis=1)
    per_gap = _node_clearances(mesh, fixed, 0.0, 1.0)[corners].max(axis=1)
    gap = _DEEPEST_TRIM * np.minimum(heights / folded, lengths.min(axis=1) / per_gap)
    reach = np.maximum(shares * width, np.maximum(folded, per_gap) * least_gap)
    return Room(float(gap.min()), float((heights - 2 * reach).min()))


def _widenings(mesh: Mesh) -> Reals:
    """For each edge, the ratio of a slot's width along a fold to its width through the air."""
    start, stop = mesh.nodes[mesh.edges.T][:, :, None]
    along = unit_vectors(stop - start)
    wings = mesh.corners.reshape(-1, 3)[mesh.edge_slots] - start
    wings = unit_vectors(wings - np.vecdot(wings, along)[..., None] * along)
    return np.where(
        mesh.edge_valence == 2, 2 / np.maximum(norm(wings[:, 0] - wings[:, 1]), 1e-9), 1.0
    )


def _node_clearances(mesh: Mesh, fixed: Mask, width: float, least_gap: float) -> Reals:
    """How far the metal retreats along each edge from a node that is opened.

    Two pieces must end up ``least_gap`` apart, both across the sharpest corner at the node and
    where the bluntest one is cut off straight. At a ``fixed`` node only one of them gives way.
    """
    sides = mesh.corners - np.roll(mesh.corners, 1, axis=1)
    sides /= np.linalg.norm(sides, axis=2, keepdims=True)
    angles = np.arccos(np.clip(-np.vecdot(sides, np.roll(sides, -1, axis=1)), -1, 1))
    both_yield = 2 * np.minimum(np.sin(angles / 2), np.cos(angles / 2))
    one_yields = np.minimum(np.sin(np.minimum(angles, np.pi / 2)), np.cos(angles / 2))
    opening = np.where((fixed | mesh.grounded_nodes)[mesh.triangles], one_yields, both_yield)
    clearance = np.where(fixed, width, width / 2)
    np.maximum.at(clearance, mesh.triangles, least_gap / np.maximum(opening, 1e-9))
    return clearance


def _opened_nodes(mesh: Mesh, triangles: Indices, edges: Indices, slots: Mask) -> Mask:
    """Find the nodes on a slot, and the nodes at which triangles touch without a shared edge."""
    corners = np.arange(triangles.size).reshape(-1, 3)
    links = []
    for shift in (1, 2):
        sides = np.roll(edges, shift, axis=1)
        ends = 2 * sides + (mesh.edges[sides, 1] == triangles)
        links.append(np.column_stack([corners.ravel(), corners.size + ends.ravel()]))
    fans = components(corners.size + mesh.edges.size, np.vstack(links))[: corners.size]
    first = np.unique(fans, return_index=True)[1]
    opened = np.bincount(triangles.ravel()[first], minlength=len(mesh.nodes)) > 1
    opened[mesh.edges[slots]] = True
    on_a_foot = np.isin(np.arange(len(opened)), mesh.edges[edges[mesh.grounded_edges[edges]]])
    opened |= mesh.grounded_nodes & ~on_a_foot
    return opened


class _Nodes:
    """The mesh's nodes, and the new ones. Triangles that share an edge share its new ends."""

    def __init__(self, mesh: Mesh, pulls: Reals) -> None:
        self.points, self._edges, self._pulls = list(mesh.nodes), mesh.edges, pulls
        self._ends: dict[tuple[int, int], int] = {}

    def added(self, point: Reals) -> int:
        self.points.append(point)
        return len(self.points) - 1

    def on_edge(self, edge: int, node: int) -> int:
        end = int(self._edges[edge, 1] == node)
        if not (pull := self._pulls[edge, end]):
            return node
        if (edge, end) not in self._ends:
            near, far = self.points[node], self.points[self._edges[edge, 1 - end]]
            self._ends[edge, end] = self.added(near + pull * (far - near))
        return self._ends[edge, end]


def _fan(ring: list[int], nodes: _Nodes, trimmed: bool) -> Indices:
    """Triangulate a convex polygon, keeping its orientation."""
    if len(ring) == 3:
        return np.array([ring])
    points = np.array([nodes.points[node] for node in ring])
    if not trimmed:
        # Its sides have nodes in line, which a fan from a corner would join by flat triangles.
        middle = nodes.added(points.mean(axis=0))
        return np.column_stack([ring, np.roll(ring, -1), np.full(len(ring), middle)])
    steps = np.array([(0, n, n + 1) for n in range(1, len(ring) - 1)])
    fans = (steps + np.arange(len(ring))[:, None, None]) % len(ring)
    sides = points[fans] - points[np.roll(fans, 1, axis=2)]
    areas = np.linalg.norm(np.cross(sides[:, :, 0], sides[:, :, 1]), axis=2)
    plumpness = areas / (sides**2).sum(axis=(2, 3))
    return np.asarray(np.array(ring)[fans[plumpness.min(axis=1).argmax()]])
