"""Turning cuts into mesh edges, so that sheets that meet along them share their nodes."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.cuts import Cuts, near_triangles
from funbo_engine.geometry.mesh.proximity import (
    along_segments,
    box_pairs,
    dot,
    nearest_in_triangles,
    norm,
    unit_vectors,
)
from funbo_engine.geometry.mesh.repair import coincident
from funbo_engine.geometry.mesh.surface import Mesh

_PARALLEL = 1e-3
"""The sine of the largest angle between triangles that count as lying in one plane."""


class Imprinted(NamedTuple):
    mesh: Mesh
    """Its first nodes are those of the mesh that was cut. Some nodes may be unused."""
    parents: Indices
    """For each triangle, the one that it was cut from."""
    lines: Indices
    """(l, 2): the mesh edges along the cuts, each in the direction of its cut."""
    labels: Indices
    """The label of each line's cut."""


def imprint_cuts(mesh: Mesh, cuts: Cuts, reach: float) -> Imprinted:
    """Turn the cuts into mesh edges.

    Points within ``reach`` of each other become one node. A node that close to an edge divides it.
    """
    nodes = np.vstack([mesh.nodes, cuts.ends.reshape(-1, 3), _crossings(cuts, reach)])
    same = coincident(nodes, reach)
    ends = same[len(mesh.nodes) :][: 2 * len(cuts.hosts)].reshape(-1, 2)
    welded = Mesh(nodes, same[mesh.triangles])
    rim_nodes = welded.edges[welded.edge_valence == 1].ravel()
    dividing = np.union1d(same[len(mesh.nodes) :], rim_nodes)
    sides = _chains(nodes, welded.edges, dividing, reach)
    divided = _chains(nodes, ends, dividing, reach)
    lines, labels = [], []
    inner: dict[int, set[tuple[int, int]]] = {}
    for number, (host, pair) in enumerate(zip(cuts.hosts.tolist(), ends.tolist(), strict=True)):
        steps = [step for step in pairwise(divided.get(number, pair)) if step[0] != step[1]]
        inner.setdefault(host, set()).update(steps)
        lines += steps
        labels += [cuts.labels[number]] * len(steps)
    changed = np.asarray(np.isin(welded.triangle_edges, list(sides)).any(axis=1))
    changed[cuts.hosts] = True
    whole = _has_three_nodes(welded.triangles)
    parents = [np.flatnonzero(whole & ~changed)]
    triangles = [welded.triangles[parents[0]]]
    for host in np.flatnonzero(whole & changed).tolist():
        made = _retriangulated(welded, host, sides, inner.get(host, set()))
        triangles.append(made[_has_three_nodes(made)])
        parents.append(np.full(len(triangles[-1]), host))
    order = np.argsort(np.concatenate(parents), kind="stable")
    return Imprinted(
        Mesh(nodes, np.vstack(triangles)[order]),
        np.concatenate(parents)[order],
        np.array(lines, np.int64).reshape(-1, 2),
        np.array(labels, np.int64),
    )


def covered_triangles(mesh: Mesh, sheet: Indices, reach: float) -> tuple[Indices, Indices]:
    """The triangles of an imprinted mesh that lie on a later sheet, and what covers each."""
    under, over = near_triangles(mesh, sheet, reach)
    middles = mesh.centroids[under]
    lies_on = norm(nearest_in_triangles(middles, mesh.corners[over]) - middles) <= reach
    lies_on &= norm(np.cross(mesh.normals[under], mesh.normals[over])) < _PARALLEL
    # A thin triangle beside the other sheet is near it too, but not within any of its triangles.
    spokes = mesh.corners[over] - middles[:, None]
    parts = dot(np.cross(spokes, np.roll(spokes, -1, axis=1)), mesh.normals[over, None])
    lies_on &= parts.min(axis=1) >= -1e-9 * mesh.areas[over]
    return under[lies_on], over[lies_on]


def _has_three_nodes(triangles: Indices) -> Mask:
    return np.asarray((triangles != np.roll(triangles, 1, axis=1)).all(axis=1))


def _crossings(cuts: Cuts, reach: float) -> Reals:
    """The points at which two cuts cross each other."""
    lines = np.unique(cuts.ends, axis=0)
    one, other = box_pairs(lines, lines, reach)
    first, second = lines[one[one < other]], lines[other[one < other]]
    step, other_step = first[:, 1] - first[:, 0], second[:, 1] - second[:, 0]
    across = unit_vectors(np.cross(np.cross(step, other_step), other_step))
    start, end = (dot(first[:, side] - second[:, 0], across) for side in (0, 1))
    crosses = (start * end < 0) & (np.minimum(np.abs(start), np.abs(end)) > reach)
    points = first[crosses, 0] + (start[crosses] / (start - end)[crosses])[:, None] * step[crosses]
    return np.asarray(points[norm(along_segments(points, second[crosses])[1] - points) <= reach])


def _chains(nodes: Reals, segments: Indices, points: Indices, reach: float) -> dict[int, list[int]]:
    """For each segment that has some of ``points`` on it, all its nodes in order."""
    segment, point = box_pairs(nodes[segments], nodes[points, None], reach)
    point = points[point]
    share, nearest = along_segments(nodes[point], nodes[segments[segment]])
    on = (share > 0) & (share < 1) & (norm(nearest - nodes[point]) <= reach)
    on &= (point[:, None] != segments[segment]).all(axis=1)
    order = np.flatnonzero(on)[np.lexsort((share[on], segment[on]))]
    chains: dict[int, list[int]] = {}
    for number, node in zip(segment[order].tolist(), point[order].tolist(), strict=True):
        chains.setdefault(number, segments[number].tolist()).insert(-1, node)
    return chains


def _retriangulated(
    mesh: Mesh, host: int, sides: dict[int, list[int]], inner: set[tuple[int, int]]
) -> Indices:
    """Split one triangle so that its divided sides and its ``inner`` cuts become edges."""
    import pythoncdt as cdt

    corners = mesh.triangles[host].tolist()
    ring: list[int] = []
    places = []
    for corner in range(3):
        start, end = corners[corner], corners[corner - 2]
        chain = sides.get(int(mesh.triangle_edges[host, corner - 1]), [start, end])
        chain = (chain if chain[0] == start else chain[::-1])[:-1]
        ring += chain
        places.append(along_segments(mesh.nodes[chain], mesh.nodes[[start, end]])[1])
        # A cut along a side is made already.
        on_side = {*chain, end}
        inner = {step for step in inner if not on_side.issuperset(step)}
    if len(ring) == 3 and not inner:
        return mesh.triangles[[host]]
    others = sorted({node for step in inner for node in step} - set(ring))
    numbers = ring + others
    origin, size = mesh.centroids[host], mesh.triangle_radii[host]
    first_axis = unit_vectors(mesh.corners[host, 1] - mesh.corners[host, 0])
    axes = np.array([first_axis, np.cross(mesh.normals[host], first_axis)])
    flat = (np.vstack([*places, mesh.nodes[others]]) - origin) @ axes.T / size
    # Nodes in line along a side are bent outward, so that no flat triangle forms between them.
    flat[: len(ring)] *= 1 + 1e-9 * (1 - dot(flat, flat)[: len(ring), None])
    place = {node: index for index, node in enumerate(numbers)}
    walls = [(index, (index + 1) % len(ring)) for index in range(len(ring))]
    walls += {(min(place[a], place[b]), max(place[a], place[b])) for a, b in inner}
    work: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    work.insert_vertices(np.ascontiguousarray(flat))
    work.insert_edges(np.array(walls, dtype=np.uint32))
    work.erase_outer_triangles()
    # Where rounding lets two cuts cross after all, the new point joins its nearest node.
    added = work.vertices_array()[len(numbers) :]
    numbers += [numbers[norm(flat - (x, y)).argmin()] for x, y in added[["x", "y"]].tolist()]
    return np.asarray(np.array(numbers)[work.triangles_array()["vertices"]])
