"""The narrowest track and the narrowest gap of some metal, flat or curved.

A width is a local minimum of the distance between two points on the rim. So a neck or a slot has
one, but the pointed end of a track or of a notch has none.
"""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Mask, Reals
from funbo_engine.geometry.mesh.proximity import norm, unit_vectors
from funbo_engine.geometry.mesh.surface import Mesh

_PARALLEL, _FACING, _AT_AN_END = 1e-6, 0.1, 1e-9


class Clearances(NamedTuple):
    """The narrowest track and gap in metres. Each is None if the metal has none."""

    track: float | None
    gap: float | None


def clearances(mesh: Mesh) -> Clearances:
    """Measure the narrowest track and gap, including a gap between the metal and a ground plane."""
    rim = np.flatnonzero(mesh.edge_unknowns == 0)
    ends = mesh.edges[rim]
    starts, stops = mesh.nodes[ends.T]
    lengths = mesh.edge_lengths[rim]
    tangents = (stops - starts) / lengths[:, None]
    inward = mesh.corners.reshape(-1, 3)[mesh.edge_slots[rim, 0]] - starts
    inward = unit_vectors(inward - np.vecdot(inward, tangents)[:, None] * tangents)
    # At each node: the two ways along the rim, and the way into the metal.
    ways, node_inward = np.zeros((len(mesh.nodes), 2, 3)), np.zeros((len(mesh.nodes), 3))
    order = np.argsort(ends.ravel(), kind="stable")
    nodes, is_second = ends.ravel()[order], np.diff(ends.ravel()[order], prepend=-1) == 0
    ways[nodes, is_second.astype(int)] = np.stack([tangents, -tangents], 1).reshape(-1, 3)[order]
    np.add.at(node_inward, ends.ravel(), inward.repeat(2, axis=0))
    node_inward = unit_vectors(node_inward)

    def is_nearest(own_ways: Reals, directions: Reals) -> Mask:
        return np.asarray((np.vecdot(own_ways, directions[..., None, :]) <= _PARALLEL).all(axis=-1))

    tracks, gaps = [np.inf], [np.inf]
    for node in np.unique(nodes):
        point = mesh.nodes[node]
        shares = np.clip(np.vecdot(point - starts, tangents) / lengths, 0, 1)
        spans = starts + (shares * lengths)[:, None] * tangents - point
        distances, directions = norm(spans), unit_vectors(spans)
        far, at_node = np.where(shares < 0.5, *ends.T), np.abs(shares - 0.5) > 0.5 - _AT_AN_END
        counts = (ends != node).all(axis=1) & is_nearest(ways[node], directions)
        counts &= ~at_node | is_nearest(ways[far], -directions)
        here = directions @ node_inward[node]
        there = -np.vecdot(directions, np.where(at_node[:, None], node_inward[far], inward))
        tracks.append(distances[counts & (np.minimum(here, there) > _FACING)].min(initial=np.inf))
        gaps.append(distances[counts & (np.maximum(here, there) < -_FACING)].min(initial=np.inf))
        is_lowest = (
            is_nearest(ways[node], np.array([0, 0, -1.0])) and node_inward[node, 2] > _FACING
        )
        if mesh.ground is not None and is_lowest and not mesh.grounded_nodes[node]:
            gaps.append(point[2] - mesh.ground)
    return Clearances(
        *(float(least) if least < np.inf else None for least in (min(tracks), min(gaps)))
    )
