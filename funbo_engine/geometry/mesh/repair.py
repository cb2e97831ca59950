"""Repairing the triangles of a file, so that they form a mesh that can carry current."""

from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.readers.base import Faces, count_lines
from funbo_engine.notes import HAND_SET_MESH, caution
from funbo_engine.units import format_quantity

_WELD = 1e-6
"""The merging distance as a fraction of the extent. It is at most 1% of a typical short edge."""
_SLIVER_DEGREES = 3
_FARTHEST = 1e30
_SHORTEST_SHARE = 0.6
"""A mesh follows the requested length if its longer edges reach this fraction of it."""


def repair_mesh(faces: Faces) -> Faces:
    """Merge duplicate nodes, and remove unused nodes and degenerate or repeated triangles."""
    used = faces.mesh.selected(np.arange(len(faces.mesh.triangles)))
    if (farthest := np.abs(used.nodes).max(initial=0)) > _FARTHEST:
        raise InputError(
            f"a node has the coordinate {farthest:.3g}, which is too large to be a length. Export "
            "the mesh again."
        )
    lengths = used.edge_lengths[used.edge_lengths > 0]
    if not len(lengths):
        raise InputError("no triangle has an area. Export the surface again.")
    reach = min(_WELD * np.ptp(used.nodes, axis=0).max(), np.quantile(lengths, 0.1) / 100)
    same = coincident(used.nodes, reach)
    mesh = Mesh(used.nodes, same[used.triangles])
    solid = mesh.areas > 1e-9 * mesh.edge_lengths[mesh.triangle_edges].max(axis=1) ** 2
    if not solid.any():
        raise InputError("no triangle has an area. Export the surface again.")
    _, first, copy_of = np.unique(np.sort(mesh.triangles), True, True, axis=0)
    kept = np.sort(first[solid[first]])

    def carried(members: Mask) -> Mask:
        # Gmsh 2 lists a triangle once for each of its groups.
        return np.isin(copy_of[kept], copy_of[members])

    repairs = count_lines(
        ("Unused nodes removed", len(faces.mesh.nodes) - len(used.nodes)),
        ("Duplicate nodes merged", len(same) - len(np.unique(same))),
        ("Degenerate triangles removed", int((~solid).sum())),
        ("Repeated triangles removed", int(solid.sum()) - len(kept)),
    )
    return replace(
        faces,
        mesh=mesh.selected(kept),
        groups={name: carried(members) for name, members in faces.groups.items()},
        controllable=None if faces.controllable is None else faces.controllable[kept],
        repairs=faces.repairs + repairs,
    )


def coincident(points: Reals, reach: float) -> Indices:
    """For each point, find the first point of its cluster.

    A cluster is a set of points that are linked by steps no longer than ``reach``.
    """
    from scipy.spatial import KDTree

    distinct, inverse = np.unique(points, axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(reach, output_type="ndarray")
    cluster = components(len(distinct), pairs)[inverse]
    return np.unique(cluster, return_index=True)[1][cluster]


def components(count: int, links: Indices) -> Indices:
    """The number of the connected part that each of ``count`` items belongs to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def smallest_angles(mesh: Mesh) -> Reals:
    """The smallest angle of each triangle, in degrees."""
    sides = np.sort(mesh.edge_lengths[mesh.triangle_edges])
    return np.asarray(np.degrees(np.arcsin(2 * mesh.areas / (sides[:, 1] * sides[:, 2]))))


def defects(mesh: Mesh) -> tuple[str, ...]:
    """List the faults that repair cannot remove and that may affect a result."""
    slivers = int((smallest_angles(mesh) < _SLIVER_DEGREES).sum())
    isolated = int((mesh.edge_valence[mesh.triangle_edges] == 1).all(axis=1).sum())
    return count_lines(
        (
            f"Slivers (triangles with an angle under {_SLIVER_DEGREES}°, which a shorter "
            "edge_length improves)",
            slivers,
        ),
        ("Triangles that share no edge and so carry no current", isolated),
        (
            "Nodes in the middle of an open edge, where surfaces overlap or leave a slit",
            _hanging(mesh),
        ),
    )


def _hanging(mesh: Mesh) -> int:
    from scipy.spatial import KDTree

    rim = mesh.edges[mesh.edge_valence == 1]
    if not len(rim):
        return 0
    points, (start, end) = mesh.nodes[np.unique(rim)], mesh.nodes[rim.T]
    lengths = np.linalg.norm(end - start, axis=1)
    near = KDTree(points).query_ball_point((start + end) / 2, 0.499 * lengths)
    edge = np.repeat(np.arange(len(rim)), [len(found) for found in near])
    node = np.concatenate(near).astype(np.int64)
    aside = np.linalg.norm(np.cross(points[node] - start[edge], (end - start)[edge]), axis=1)
    return len(np.unique(node[aside < 1e-5 * lengths[edge] ** 2]))


def edge_length_notes(mesh: Mesh, edge_length: float | None) -> tuple[str, ...]:
    """Warn if most edges are much shorter than ``edge_length``, which is in metres."""
    if edge_length is None:
        return ()
    usual = float(np.quantile(mesh.edge_lengths, 0.85))
    if usual >= _SHORTEST_SHARE * edge_length:
        return ()
    warning = caution(
        HAND_SET_MESH,
        f"The edge_length of {format_quantity(edge_length, 'm')} is not followed: most edges are "
        f"shorter than {format_quantity(usual, 'm', 3)}, because the shape has narrow parts, "
        "curves or small facets. A longer edge_length may even give more unknowns. Set a "
        "tolerance, and FunBo makes the mesh coarser where it can.",
    )
    return (warning,)
