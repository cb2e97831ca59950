"""Making feeds from the mesh edges and nodes that a user clicks on."""

import math

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.excitation.delta_gap import Feed

# As a share of the whole structure's size. Anything wider is a plate.
_WIDEST_STRIP = 0.25
# How far a node may lie off a straight line, as a share of an edge's length.
_STRAIGHT = 1e-3
# The largest cosine of what passes for a right angle.
_SQUARE = 0.1


def feed_between(mesh: Mesh, start: int, end: int) -> Feed:
    """A feed from one node to another, without the rounding errors of their coordinates."""
    digits = 10 - int(np.log10(mesh.edge_lengths.min()))
    first, second = (
        tuple(round(x, digits) + 0.0 for x in node) for node in mesh.nodes[[start, end]].tolist()
    )
    return Feed(first, second)


def feed_at(mesh: Mesh, edge: int) -> Feed:
    """Make a feed on an edge. On a strip, it follows the nearest line of edges across the strip."""
    ends, rim = mesh.edges[edge], _on_rim(mesh)
    same_valence = mesh.edge_valence == mesh.edge_valence[edge]
    alike = mesh.edges[same_valence & (mesh.grounded_edges == mesh.grounded_edges[edge])]
    near = alike[np.isin(alike, ends).any(axis=1)]
    offsets = mesh.nodes[near].mean(axis=1) - mesh.nodes[ends].mean(axis=0)
    nearest_first = near[np.argsort(np.linalg.norm(offsets, axis=1))]
    cuts = [_strip_cut(mesh, alike, rim, pair) for pair in nearest_first]
    square = (cut for cut in cuts if cut is not None and _is_square(mesh, cut))
    chosen = next(square, ends if cuts[0] is None else cuts[0])
    return _in_usual_sense(mesh, chosen)


def feed_at_foot(mesh: Mesh, edge: int) -> Feed:
    """A feed along the whole straight foot that an edge on the ground plane belongs to."""
    feet = mesh.edges[mesh.grounded_edges]
    return _in_usual_sense(mesh, _straight_line(mesh, feet, _on_rim(mesh), mesh.edges[edge]))


def _in_usual_sense(mesh: Mesh, ends: Indices) -> Feed:
    """Make a feed that points in the standard direction, so that parallel feeds are in phase."""
    tangent = _tangents(mesh, ends)
    return feed_between(mesh, *ends[:: 1 if tangent[abs(tangent).round(6).argmax()] > 0 else -1])


def _strip_cut(mesh: Mesh, edges: Indices, rim: Mask, pair: Indices) -> Indices | None:
    """The ends of the straight line of edges through a pair of nodes, if that severs a strip."""
    cut = _straight_line(mesh, edges, rim, pair)
    narrow = math.dist(*mesh.nodes[cut]) <= _WIDEST_STRIP * 2 * mesh.with_image.sphere.radius
    return cut if narrow and rim[cut].all() else None


def _straight_line(mesh: Mesh, edges: Indices, rim: Mask, pair: Indices) -> Indices:
    """The ends of the line of ``edges`` through a pair of nodes. It stops at a bend or the rim."""
    tangent, offsets = _tangents(mesh, pair), mesh.nodes - mesh.nodes[pair[0]]
    along = offsets @ tangent
    aside = np.linalg.norm(offsets - np.outer(along, tangent), axis=1)
    line = edges[(aside < _STRAIGHT * along[pair[1]])[edges].all(axis=1)]
    line = np.take_along_axis(line, np.argsort(along[line]), axis=1)
    cut = pair.copy()
    for side, steps in enumerate((line[:, ::-1], line)):
        following = dict(steps.tolist())
        while not rim[cut[side]] and cut[side] in following:
            cut[side] = following.pop(cut[side])
    return cut


def _is_square(mesh: Mesh, cut: Indices) -> bool:
    """Whether a cut meets the rim at about a right angle at both ends."""
    rim = mesh.edges[mesh.edge_unknowns == 0]
    square = rim[abs(_tangents(mesh, rim) @ _tangents(mesh, cut)) < _SQUARE]
    return bool(np.isin(cut, square).all())


def _tangents(mesh: Mesh, pairs: Indices) -> Reals:
    steps = mesh.nodes[pairs[..., 1]] - mesh.nodes[pairs[..., 0]]
    return np.asarray(steps / np.linalg.norm(steps, axis=-1, keepdims=True))


def _on_rim(mesh: Mesh) -> Mask:
    return np.isin(np.arange(len(mesh.nodes)), mesh.edges[mesh.edge_unknowns == 0])
