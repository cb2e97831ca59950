"""Removing the nodes that a shape does not need, by collapsing edges."""

import math
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.refining import diagonals_apart, flip_edges
from funbo_engine.geometry.mesh.proximity import dot, least_of_each, norm, unit_vectors
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.monitor import Monitor

_LEAST_COSINE = math.cos(math.radians(24))
"""The cosine of the largest angle between a new facet and the true surface at its corners."""
_IDLE_ROUNDS = 6
"""Coarsening ends after this many rounds without success. Each tries other neighbours."""
_MOST_ROUNDS = 400


def coarsen_mesh(
    base: BaseMesh,
    removable: Mask,
    allowed: Reals,
    monitor: Monitor,
    shorter_than: Reals | None = None,
    near: Mask | None = None,
) -> BaseMesh:
    """Remove as many of the ``removable`` nodes as possible.

    A curved surface moves by about ``allowed`` at most. With ``shorter_than``, a node goes only
    along an edge that is shorter than that. With ``near``, only edges at those nodes are flipped.
    All four are given for each node.
    """
    surface = _Surface(base, allowed)
    random, idle = np.random.default_rng(0), 0
    for _ in range(_MOST_ROUNDS):
        monitor.check()
        base = flip_edges(base, 2, surface.allows_flips, near)
        starts, ends = _directed_edges(base, removable)
        lengths = norm(base.mesh.nodes[ends] - base.mesh.nodes[starts])
        if shorter_than is not None:
            short = lengths < shorter_than[starts]
            starts, ends, lengths = starts[short], ends[short], lengths[short]
        if not len(starts) or idle == _IDLE_ROUNDS:
            break
        lengths = lengths * np.exp((0.3 + idle) * random.random(len(lengths)))
        chosen = least_of_each(starts, lengths)
        target = np.arange(len(removable))
        target[starts[chosen]] = ends[chosen]
        rank = np.full(len(removable), np.inf)
        rank[starts[chosen]] = lengths[chosen]
        rank[~(_keeps_topology(base.mesh, target) & surface.allows_collapses(base, target))] = (
            np.inf
        )
        going = _apart(base.mesh, rank)
        idle = 0 if going.any() else idle + 1
        surface.merge(np.flatnonzero(going), target[going])
        base = _collapsed(base, np.where(going, target, np.arange(len(target))))
    return flip_edges(base, curved=surface.allows_flips, near=near).without_unused_nodes()


def _directed_edges(base: BaseMesh, removable: Mask) -> tuple[Indices, Indices]:
    """List the edges along which each removable node may collapse. A node on a curve
    stays on it.
    """
    starts, ends = np.vstack([base.mesh.edges, base.mesh.edges[:, ::-1]]).T
    possible = removable[starts] & (np.tile(base.edge_segment >= 0, 2) == base.on_curve[starts])
    return starts[possible], ends[possible]


def _keeps_topology(mesh: Mesh, target: Indices) -> Mask:
    """Whether each collapse keeps the topology of the mesh.

    The two ends of the edge may share no neighbours except the other corners of its triangles.
    """
    starts, neighbours = np.vstack([mesh.edges, mesh.edges[:, ::-1]]).T
    shared = mesh.edge_numbers(np.column_stack([target[starts], neighbours])) >= 0
    own = mesh.edge_numbers(np.column_stack([np.arange(len(target)), target]))
    return np.asarray(np.bincount(starts[shared], minlength=len(target)) == mesh.edge_valence[own])


def _apart(mesh: Mesh, rank: Reals) -> Mask:
    """Choose nodes of low and finite rank so that no two of them are neighbours."""
    starts, ends = np.vstack([mesh.edges, mesh.edges[:, ::-1]]).T
    chosen, rank = np.zeros(len(rank), bool), rank.copy()
    for _ in range(3):
        least = np.full(len(rank), np.inf)
        np.minimum.at(least, starts, rank[ends])
        chosen |= rank < least
        rank[chosen] = rank[ends[chosen[starts]]] = np.inf
    return chosen


def _collapsed(base: BaseMesh, target: Indices) -> BaseMesh:
    triangles, segments = target[base.mesh.triangles], target[base.segments]
    kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    gone, spans = segments[:, 0] == segments[:, 1], base.spans.copy()
    # A node that goes hands the place of its target to the segment on its other side.
    place = np.zeros(len(target))
    goes = base.segments != segments
    place[base.segments[goes & gone[:, None]]] = spans[goes[:, ::-1] & gone[:, None]]
    spans[goes] = place[base.segments[goes]]
    mesh = Mesh(base.mesh.nodes, triangles[kept])
    return replace(
        base, mesh=mesh, patch=base.patch[kept], segments=segments[~gone], spans=spans[~gone]
    )


class _Surface:
    """The original surface at each node: its normals, and the planes of the nearby triangles."""

    def __init__(self, base: BaseMesh, allowed: Reals) -> None:
        mesh, self._allowed = base.mesh, allowed.copy()
        self._nodes, self._patches = mesh.nodes, len(base.shape.patch_is_flat)
        self._keys, place = np.unique(self._key(mesh.triangles, base.patch), return_inverse=True)
        sides = unit_vectors(np.roll(mesh.corners, -1, axis=1) - mesh.corners)
        angles = np.arccos(np.clip(-dot(sides, np.roll(sides, 1, axis=1)), -1, 1))
        heights = 2 * mesh.areas / mesh.edge_lengths[mesh.triangle_edges].max(axis=1)
        angles *= np.minimum(heights / base.shape.precision, 1.0)[:, None] ** 2
        normals = np.zeros((len(self._keys), 3))
        np.add.at(normals, place, angles[..., None] * mesh.normals[:, None])
        self._normals = unit_vectors(normals)
        # Each node keeps the sum of the squared distances to the planes that it stands for.
        self._places = np.pad(mesh.nodes - mesh.sphere.center, ((0, 0), (0, 1)), constant_values=1)
        offsets = -dot(mesh.normals, mesh.centroids - mesh.sphere.center)
        planes = np.column_stack([mesh.normals, offsets])
        weights = mesh.areas * ~base.shape.patch_is_flat[base.patch]
        self._quadrics = np.zeros((len(mesh.nodes), 4, 4))
        quadrics = weights[:, None, None] * planes[:, :, None] * planes[:, None]
        np.add.at(self._quadrics, mesh.triangles, quadrics[:, None])

    def allows_collapses(self, base: BaseMesh, target: Indices) -> Mask:
        """For each node, whether it can move onto its target while all the others stay."""
        mesh, places = base.mesh, self._places[target]
        squared = np.einsum("ni,nij,nj->n", places, self._quadrics, places)
        areas = np.einsum("nii->n", self._quadrics[:, :3, :3])
        allowed = squared <= areas * np.minimum(self._allowed, self._allowed[target]) ** 2
        triangle, corner = np.nonzero(target[mesh.triangles] != mesh.triangles)
        node, after = mesh.triangles[triangle, corner], mesh.triangles[triangle]
        stays = (after != target[node, None]).all(axis=1)
        after[np.arange(len(node)), corner] = target[node]
        triangle, node, after = triangle[stays], node[stays], after[stays]
        patch = base.patch[triangle]
        fit, plumpness = self._fit(after, patch)
        old_fit, old_plumpness = self._fit(mesh.triangles[triangle], patch)
        # A sliver turns far when its end moves a little, although the surface hardly moves.
        moves = norm(self._nodes[target[node]] - self._nodes[node])
        is_slight = moves < self._allowed[node] / 2
        sound = (is_slight | (fit >= np.minimum(_LEAST_COSINE, old_fit))) & (fit > 0)
        sound &= plumpness > np.minimum(1e-4, old_plumpness / 2)
        # Rounding may have folded a speck already. It must not stop its neighbours from going.
        sound |= is_slight & ((old_fit <= 0) | (moves < base.shape.precision))
        for others in after.T:
            crosses = base.cuts_across_a_seam(np.column_stack([target[node], others]), patch)
            sound &= base.on_curve[node] | ~crosses | (others == target[node])
        allowed[node[~sound]] = False
        return np.asarray(allowed)

    def allows_flips(self, quads: Indices, patches: Indices) -> Mask:
        def fit(*triangles: list[int]) -> Reals:
            return np.minimum(*(self._fit(quads[:, corners], patches)[0] for corners in triangles))

        before, after = fit([0, 1, 3], [1, 2, 3]), fit([0, 1, 2], [0, 2, 3])
        near = diagonals_apart(self._nodes[quads]) <= self._allowed[quads].min(axis=1)
        return np.asarray(near & (after >= np.minimum(_LEAST_COSINE, before)))

    def merge(self, nodes: Indices, targets: Indices) -> None:
        np.add.at(self._quadrics, targets, self._quadrics[nodes])
        np.minimum.at(self._allowed, targets, self._allowed[nodes])

    def _key(self, triangles: Indices, patches: Indices) -> Indices:
        return np.asarray(triangles * self._patches + patches[:, None])

    def _fit(self, triangles: Indices, patches: Indices) -> tuple[Reals, Reals]:
        """Measure how well each triangle fits the surface, and how well it is shaped.

        The first is the smallest cosine between its normal and the normals at its corners. The
        second is its height over its length.
        """
        sides = self._nodes[np.roll(triangles, -1, axis=1)] - self._nodes[triangles]
        twice_area = np.cross(sides[:, 0], sides[:, 1])
        normals = self._normals[np.searchsorted(self._keys, self._key(triangles, patches))]
        cosines = dot(unit_vectors(twice_area)[:, None], normals).min(axis=1, initial=1.0)
        return cosines, norm(twice_area) / dot(sides, sides).max(axis=1, initial=0.0)
