"""Dividing and flipping the edges of a base mesh. New nodes go onto the true shape."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.mesh.proximity import dot, norm, unit_vectors
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count

FlipTest = Callable[[Indices, Indices], Mask]
"""Whether to allow flips on a curved surface, given their quadrilaterals (q, 4) and patches."""

_STRETCHED = 3.0
"""A triangle with a larger ratio of length to height is taken to lie along a narrow track."""
_SAME_LENGTH = 1 - 1e-9
_SHARP_TURN = 0.6
"""A curve turns sharply where its two unit vectors at a node sum to more than this (35°)."""
_FLAT_RIM = 3.0
"""A segment is divided if its length over its distance from a free node exceeds this."""
_FLAT_BEND = 1e-3
"""Triangles that meet at a smaller angle, in radians, count as lying in one plane."""
_ENCROACHING = 0.15
"""A side that is farther from its curve than this fraction of the triangle's height is divided
whenever another side of that triangle is.
"""


def bisecting_edges(base: BaseMesh, triangles: Mask) -> Mask:
    """The edges whose division makes these triangles shorter.

    That is the longest edge, and on a curved surface all three, so that the facets keep their
    shape. A narrow track or tube is divided at its rims and bends, so that it gains no nodes across
    its width. Flips then shorten its diagonals.
    """
    mesh = base.mesh
    sides = mesh.triangle_edges[triangles]
    lengths = mesh.edge_lengths[sides]
    longest = lengths.max(axis=1, keepdims=True)
    chosen = lengths >= _SAME_LENGTH * longest
    along_rim = _cannot_flip(base)[sides] & (lengths > 0.6 * longest)
    on_track = along_rim.any(axis=1) & is_stretched(mesh)[triangles]
    chosen[on_track] = along_rim[on_track]
    inner_strays = np.where(base.edge_segment >= 0, 0.0, base.divisions[1])
    chosen[inner_strays[sides].any(axis=1) & ~is_stretched(mesh)[triangles]] = True
    return np.bincount(sides[chosen], minlength=len(mesh.edges)) > 0


def _cannot_flip(base: BaseMesh) -> Mask:
    one, other = base.mesh.normals[base.mesh.edge_slots.T // 3]
    return np.asarray((base.edge_segment >= 0) | (norm(np.cross(one, other)) > _FLAT_BEND))


def corners(base: BaseMesh) -> Mask:
    """For each node, whether curves end, meet or turn sharply there."""
    ends, count = base.segments, len(base.mesh.nodes)
    outward = unit_vectors(base.mesh.nodes[ends[:, ::-1]] - base.mesh.nodes[ends])
    sums = np.zeros((count, 3))
    np.add.at(sums, ends, outward)
    return np.asarray((norm(sums) > _SHARP_TURN) | (np.bincount(ends.ravel(), None, count) > 2))


def without_flat_rims(base: BaseMesh) -> BaseMesh:
    """Divide each segment that is much longer than its distance from a free node.

    Layers are as wide as that distance allows, so such a node would pinch them.
    """
    for _ in range(3):
        mesh = base.mesh
        on_curve = (base.edge_segment[mesh.triangle_edges] >= 0) & ~base.on_curve[mesh.triangles]
        lengths = mesh.edge_lengths[mesh.triangle_edges]
        flat = on_curve & (lengths**2 > _FLAT_RIM * 2 * mesh.areas[:, None])
        flat &= lengths >= lengths.max(axis=1, keepdims=True)
        # The rows of a narrow track are meant to be stretched.
        flat &= lengths < 4 * lengths.min(axis=1, keepdims=True)
        flat &= lengths**2 < 3 * _FLAT_RIM * 2 * mesh.areas[:, None]
        if not flat.any():
            break
        edges = np.bincount(mesh.triangle_edges[flat], minlength=len(mesh.edges)) > 0
        base = flip_edges(split_edges(base, edges)[0])
    return base


def is_stretched(mesh: Mesh) -> Mask:
    longest = mesh.edge_lengths[mesh.triangle_edges].max(axis=1)
    return np.asarray(longest**2 > _STRETCHED * 2 * mesh.areas)


def split_edges(base: BaseMesh, edges: Mask) -> tuple[BaseMesh, Indices]:
    """Divide at least these edges. Return the new mesh and the parent of each new triangle."""
    mesh, (points, _, arcs) = base.mesh, base.divisions
    edges = _with_closure(base, edges)
    check_triangle_count(len(mesh.triangles) + int(mesh.edge_valence[edges].sum()))
    middle = np.full(len(edges), -1)
    middle[edges] = len(mesh.nodes) + np.arange(edges.sum())
    triangles, parents = _children(mesh, middle)
    # The point of the chord beside the true one is where a node goes if that would fold a triangle.
    start, end = mesh.nodes[mesh.edges[edges].T]
    share = dot(points[edges] - start, end - start) / mesh.edge_lengths[edges] ** 2
    on_chords = start + np.clip(share, 0.02, 0.98)[:, None] * (end - start)
    plain = Mesh(np.vstack([mesh.nodes, on_chords]), triangles)
    finer = move_nodes(plain, np.vstack([mesh.nodes, points[edges]]))
    cut = edges[base.segment_edges]
    nodes = middle[base.segment_edges[cut]]

    def halves(pairs: Reals | Indices, middles: Reals | Indices) -> np.ndarray:
        first, second = pairs[cut].T
        return np.vstack(
            [pairs[~cut], np.column_stack([first, middles]), np.column_stack([middles, second])]
        )

    segments, spans = halves(base.segments, nodes), halves(base.spans, arcs[cut])
    return BaseMesh(base.shape, finer, base.patch[parents], segments, spans), parents


def move_nodes(mesh: Mesh, targets: Reals) -> Mesh:
    """The mesh with its nodes as near to ``targets`` as they can go without folding a triangle."""
    shares = np.ones((len(targets), 1))
    for share in (0.5, 0.25, 0.0, 0.0, 0.0, 0.0):
        trial = Mesh(mesh.nodes + shares * (targets - mesh.nodes), mesh.triangles)
        folded = dot(trial.area_vectors, mesh.normals) < 0.05 * mesh.areas
        if not folded.any():
            return trial
        shares[mesh.triangles[folded]] = share
    return mesh


def _with_closure(base: BaseMesh, edges: Mask) -> Mask:
    """Add the edges that must be divided together with these.

    Flips cannot repair a curved surface, so there a divided triangle also divides its longest edge.
    """
    mesh, strays, edges = base.mesh, base.divisions[1], edges.copy()
    sides = mesh.triangle_edges
    lengths = mesh.edge_lengths[sides]
    is_curved = np.where(base.edge_segment >= 0, 0.0, strays)[sides].max(axis=1) > 0
    is_curved &= ~is_stretched(mesh)
    needed = (lengths >= _SAME_LENGTH * lengths.max(axis=1, keepdims=True)) & is_curved[:, None]
    needed |= (base.edge_segment[sides] >= 0) & (
        strays[sides] * lengths > _ENCROACHING * 2 * mesh.areas[:, None]
    )
    while (missing := needed & ~edges[sides] & edges[sides].any(axis=1, keepdims=True)).any():
        edges[sides[missing]] = True
    return edges


def _children(mesh: Mesh, middle: Indices) -> tuple[Indices, Indices]:
    """Split the triangles, given the new node on each edge, or −1, in ``middle``."""
    rows = np.arange(len(mesh.triangles))
    lengths = np.where(middle >= 0, mesh.edge_lengths, -1.0)[mesh.triangle_edges]
    turn = (lengths.argmax(axis=1)[:, None] + np.arange(3)) % 3
    a, b, c = mesh.triangles[rows[:, None], turn].T
    bc, ca, ab = middle[mesh.triangle_edges[rows[:, None], turn]].T
    in_four = (ca >= 0) & (ab >= 0)
    patterns = [
        (bc < 0, [(a, b, c)]),
        (in_four, [(a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca)]),
        ((bc >= 0) & (ab < 0), [(a, b, bc)]),
        ((bc >= 0) & (ca < 0), [(a, bc, c)]),
        ((ab >= 0) & ~in_four, [(a, ab, bc), (ab, b, bc)]),
        ((ca >= 0) & ~in_four, [(a, bc, ca), (ca, bc, c)]),
    ]
    triangles = [np.column_stack(child)[used] for used, children in patterns for child in children]
    parents = np.concatenate([rows[used] for used, children in patterns for _ in children])
    order = np.argsort(parents, kind="stable")
    return np.vstack(triangles)[order], parents[order]


def flip_edges(
    base: BaseMesh, rounds: int = 100, curved: FlipTest | None = None, near: Mask | None = None
) -> BaseMesh:
    """Flip edges toward a Delaunay mesh. A flip changes the surface only if ``curved`` allows it.

    With ``near``, only the edges at those nodes are flipped.
    """
    for _ in range(rounds):
        mesh = base.mesh
        free = (base.edge_segment < 0) & (near is None or near[mesh.edges].any(axis=1))
        slots = mesh.edge_slots[free]
        pairs, corners = slots // 3, slots % 3
        a, b, c = (mesh.triangles[pairs[:, 0], corners[:, 0] - step] for step in (0, 2, 1))
        quads = np.column_stack([a, b, mesh.triangles[pairs[:, 1], corners[:, 1]], c])
        points = mesh.nodes[quads]
        excess = _angle(points, 0) + _angle(points, 2) - np.pi
        wanted = np.flatnonzero(excess > 1e-6)
        pairs, quads, points, excess = pairs[wanted], quads[wanted], points[wanted], excess[wanted]
        normals = mesh.area_vectors[pairs].sum(axis=1)
        across = points[:, 2] - points[:, 0]
        halves = (
            np.cross(points[:, 1] - points[:, 0], across),
            np.cross(across, points[:, 3] - points[:, 0]),
        )
        valid = np.minimum(*(dot(half, normals) for half in halves)) > 1e-9 * dot(normals, normals)
        valid &= mesh.edge_numbers(quads[:, [0, 2]]) < 0
        patches = base.patch[pairs[:, 0]]
        valid &= ~base.cuts_across_a_seam(quads[:, [0, 2]], patches)
        keeps_surface = base.shape.patch_is_flat[patches]
        keeps_surface |= diagonals_apart(points) <= base.shape.precision
        valid &= keeps_surface if curved is None else keeps_surface | curved(quads, patches)
        rank = np.where(valid, np.argsort(np.argsort(excess)), -1)
        best = np.zeros(len(mesh.triangles), np.int64)
        np.maximum.at(best, pairs, rank[:, None])
        chosen = (best[pairs] == rank[:, None]).all(axis=1)
        if not chosen.any():
            break
        triangles = mesh.triangles.copy()
        triangles[pairs[chosen, 0]] = quads[chosen][:, [0, 1, 2]]
        triangles[pairs[chosen, 1]] = quads[chosen][:, [0, 2, 3]]
        base = base.with_triangles(triangles)
    return base


def diagonals_apart(quads: Reals) -> Reals:
    """How far a flip moves the surface within each quadrilateral (q, 4, 3)."""
    normals = unit_vectors(np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1]))
    return np.asarray(np.abs(dot(quads[:, 1] - quads[:, 0], normals)))


def _angle(quads: Reals, corner: int) -> Reals:
    first, second = quads[:, corner + 1] - quads[:, corner], quads[:, corner - 1] - quads[:, corner]
    return np.asarray(np.arctan2(norm(np.cross(first, second)), dot(first, second)))


def smooth_nodes(base: BaseMesh) -> BaseMesh:
    """Move each free node of a flat patch toward the mean of its neighbours."""
    mesh = base.mesh
    sums = np.zeros_like(mesh.nodes)
    np.add.at(sums, mesh.edges, mesh.nodes[mesh.edges[:, ::-1]])
    counts = np.bincount(mesh.edges.ravel(), minlength=len(sums))
    free = ~base.on_curve & (counts > 0)
    free[mesh.triangles[~base.shape.patch_is_flat[base.patch]]] = False
    targets = mesh.nodes.copy()
    targets[free] += 0.7 * (sums[free] / counts[free, None] - targets[free])
    return flip_edges(replace(base, mesh=move_nodes(mesh, targets)))
