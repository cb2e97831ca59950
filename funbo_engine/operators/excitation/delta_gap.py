"""Delta-gap feeds: 1 V across the mesh edges that lie along a segment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals, Vector
from funbo_engine.errors import Code, InputError, Remedy
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Automatic
from funbo_engine.operators.excitation.finite_gap import spread
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.options import at_key

# As a share of an edge's length. Admits coordinates that were typed with a few digits.
_NEAR = 0.01
_OPPOSITE = -0.9
# Components of a normal this close are equal, so that noise cannot flip a feed on a sheet at 45°.
_TIED = 0.999
_ON_THE_GROUND = 1e-4
_WIDEST_GAP = 0.02
"""The widest default gap, as a fraction of the structure's size."""


@dataclass(frozen=True)
class Feed:
    """A voltage gap from ``start`` to ``end``. Swapping the ends reverses the voltage."""

    start: Vector
    end: Vector
    width: float | None = None
    """The gap's width along the current. None means a delta gap, or on an automatic
    mesh a default.
    """
    reference_impedance: complex | None = None
    """The source impedance in ohms, or None for the problem's. It does not load the antenna."""


def gap_width(feed: Feed, automatic: Automatic | None, ground: float | None) -> float:
    """The width of a feed's gap, which is zero for a delta gap.

    A delta gap does not converge on finer meshes, so an automatic mesh gives each gap a width.

    At a foot on the ground plane, the image has the other half of that width.
    """
    if feed.width is not None or automatic is None:
        return feed.width or 0.0
    length = math.dist(feed.start, feed.end)
    width, top = min(length, _WIDEST_GAP * 2 * automatic.radius), max(feed.start[2], feed.end[2])
    at_foot = ground is not None and top - ground <= _ON_THE_GROUND * length
    return width / 2 if at_foot else width


def feed_voltages(basis: Basis, feeds: Sequence[Feed], automatic: Automatic | None = None) -> Reals:
    """(feeds, N): each feed's excitation. Its product with a current is the feed's current."""
    mesh, edges = basis.mesh, []
    potentials, taken = np.zeros((len(feeds), mesh.triangles.size)), np.zeros(len(mesh.edges), bool)
    for index, feed in enumerate(feeds):
        with at_key(f"feed[{index + 1}]"):
            own, potentials[index] = _claim(mesh, feed, taken, _marked(mesh, automatic, index))
        edges.append(own)
    if (widths := np.array([gap_width(feed, automatic, mesh.ground) for feed in feeds])).any():
        potentials = spread(mesh, edges, potentials, widths)
    return np.ascontiguousarray(-(basis.incidence.T @ potentials.T).T)


def driven_slots(mesh: Mesh, feeds: Sequence[Feed], automatic: Automatic | None = None) -> Mask:
    """Mark, on each fed edge, the slot that the gap separates from the others."""
    driven, taken = np.zeros(mesh.triangles.size, bool), np.zeros(len(mesh.edges), bool)
    for index, feed in enumerate(feeds):
        driven |= _claim(mesh, feed, taken, _marked(mesh, automatic, index))[1] != 0
    return driven


@dataclass(frozen=True, eq=False)
class Seat:
    """The mesh edges of a feed, or why it cannot be driven."""

    edges: Indices
    fault: str = ""


def feed_seats(mesh: Mesh, feeds: Sequence[Feed], automatic: Automatic | None = None) -> list[Seat]:
    seats, taken = [], np.zeros(len(mesh.edges), bool)
    for index, feed in enumerate(feeds):
        try:
            seats.append(Seat(_claim(mesh, feed, taken, _marked(mesh, automatic, index))[0]))
        except InputError as error:
            seats.append(Seat(np.empty(0, np.int64), str(error)))
    return seats


def is_bypassed(mesh: Mesh, seats: Sequence[Seat]) -> bool:
    """Whether the gaps, taken together, end inside the metal, so that current flows round them."""
    gaps = mesh.edges[np.concatenate([seat.edges for seat in seats])]
    ends = np.flatnonzero(np.bincount(gaps.ravel()) == 1)
    return not np.isin(ends, mesh.edges[mesh.edge_unknowns == 0]).all()


def _marked(mesh: Mesh, automatic: Automatic | None, index: int) -> Indices | None:
    """The edges that an automatic mesh has along one feed."""
    if automatic is None:
        return None
    return mesh.edge_numbers(automatic.feed_edges[automatic.feed_edges[:, 0] == index, 1:])


def _claim(mesh: Mesh, feed: Feed, taken: Mask, marked: Indices | None) -> tuple[Indices, Reals]:
    """Find a feed's edges and its potentials, and mark the edges as ``taken``."""
    start = np.array(feed.start)
    length = float(np.linalg.norm(feed.end - start))
    if not length:
        raise InputError(
            "this feed starts and ends at the same point. Put its from and to points at the two "
            "ends of the gap.",
            code=Code.FEED_WITHOUT_LENGTH,
            remedies=(Remedy.MOVE_FEED,),
        )
    tangent = (feed.end - start) / length
    if marked is None:
        edges = _edges_along(mesh, start, tangent, length)
    elif not len(edges := marked[mesh.edge_unknowns[marked] > 0]):
        raise InputError(
            "this feed does not cross the metal. It lies off the metal, on its rim, or on "
            "another feed. Put its from and to points on the metal, at the two ends of the gap.",
            code=Code.FEED_OFF_EDGES,
            remedies=(Remedy.MOVE_FEED,),
        )
    if taken[edges].any():
        raise InputError("this feed shares a mesh edge with an earlier feed. Move or remove it.")
    taken[edges] = True
    return edges, _potentials(mesh, edges, tangent)


def _edges_along(mesh: Mesh, start: Reals, tangent: Reals, length: float) -> Indices:
    ends = mesh.nodes[mesh.edges] - start
    along, slack = ends @ tangent, _NEAR * mesh.edge_lengths
    aside = np.linalg.norm(ends - along[..., None] * tangent, axis=2).max(axis=1)
    covered = np.minimum(along.max(axis=1), length) - np.maximum(along.min(axis=1), 0.0)
    touched = (aside <= slack) & (covered > slack)
    edges = np.flatnonzero(touched & (mesh.edge_unknowns > 0))
    if touched.any() and not len(edges):
        raise InputError(
            "this feed lies on the rim of the metal, which no current crosses. Move it to mesh "
            "edges that have metal on both sides, or that stand on a ground plane."
        )
    if not len(edges):
        raise InputError(
            "this feed lies on no mesh edges. Put its from and to points on mesh nodes, along a "
            "line of edges across the metal. A gap in the middle of a rectangle needs an even "
            "number of mesh cells (pixels).",
            code=Code.FEED_OFF_EDGES,
            remedies=(Remedy.MOVE_FEED,),
        )
    if (covered[edges] < (mesh.edge_lengths - 2 * slack)[edges]).any():
        raise InputError(
            "this feed ends in the middle of a mesh edge. Put its from and to points on mesh "
            "nodes.",
            code=Code.FEED_OFF_NODES,
            remedies=(Remedy.MOVE_FEED,),
        )
    return edges


def _potentials(mesh: Mesh, edges: Indices, tangent: Reals) -> Reals:
    """The step in potential, ±1 V, on one slot of each edge, in the same sense along the gap.

    On the ground plane, the gap separates all the triangles at the edge from the ground.
    """
    potentials, forward = np.zeros(mesh.triangles.size), None
    for edge in edges:
        slots = np.flatnonzero(mesh.triangle_edges.ravel() == edge)
        wings = mesh.corners.reshape(-1, 3)[slots] - mesh.nodes[mesh.edges[edge, 0]]
        own = np.diff(mesh.nodes[mesh.edges[edge]], axis=0)[0] / mesh.edge_lengths[edge]
        wings -= np.outer(wings @ own, own)
        wings /= np.linalg.norm(wings, axis=1, keepdims=True)
        if mesh.grounded_edges[edge]:
            driven, across = slots, wings.mean(axis=0)
        else:
            wing = _driven_wing(wings)
            driven, across = (
                slots[[wing]],
                wings[wing] - np.delete(wings, wing, axis=0).mean(axis=0),
            )
        if forward is None:
            normal = np.cross(across, tangent)
            largest = np.abs(normal) >= _TIED * np.abs(normal).max()
            forward = across * np.sign(normal[largest.argmax()])
        potentials[driven] = 1.0 if across @ forward > 0 else -1.0
    return potentials


def _driven_wing(wings: Reals) -> int:
    """Find the triangle that the gap separates from the others. At a T junction it is the stem."""
    if len(wings) == 2:
        return 0
    stems = np.flatnonzero((wings @ wings.T).min(axis=1) > _OPPOSITE)
    if len(wings) > 3 or len(stems) != 1:
        raise InputError(
            "this feed lies on a junction of several sheets, so it is unclear which sheet it "
            "drives. Move it one row of triangles into the sheet that it should drive."
        )
    return int(stems[0])
