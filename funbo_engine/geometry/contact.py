"""Joining regions at shared nodes, and finding those that touch or overlap in any other way."""

import numpy as np

from funbo_engine.arrays import Indices
from funbo_engine.geometry.mesh import Mesh
from funbo_engine.geometry.repair import coincident

_TOUCHING = 1e-6


def welded(mesh: Mesh) -> Mesh:
    """The mesh with coincident nodes made one."""
    first = coincident(mesh.nodes, 1e-6 * mesh.edge_lengths.min())
    return Mesh(mesh.nodes, first[mesh.triangles]).selected(np.arange(len(mesh.triangles)))


def unmatched_contact(mesh: Mesh, region_index: Indices) -> tuple[int, int] | None:
    """Two regions of a welded mesh where an edge of one meets a triangle of the other.

    Meeting at shared nodes and along shared edges is how regions are joined, and does not count.
    """
    from scipy.spatial import KDTree

    radii = np.linalg.norm(mesh.corners - mesh.centroids[:, None], axis=2).max(axis=1)
    groups = [np.flatnonzero(region_index == index) for index in np.unique(region_index)]
    trees = [KDTree(mesh.centroids[group]) for group in groups]
    boxes = [(mesh.corners[g].min(axis=(0, 1)), mesh.corners[g].max(axis=(0, 1))) for g in groups]
    slack = _TOUCHING * radii.max()
    for a, b in zip(*np.triu_indices(len(groups), 1), strict=True):
        if (boxes[a][0] > boxes[b][1] + slack).any() or (boxes[b][0] > boxes[a][1] + slack).any():
            continue
        reach = radii[groups[a]].max() + radii[groups[b]].max()
        pairs = trees[a].sparse_distance_matrix(trees[b], reach, output_type="ndarray")
        first, second = groups[a][pairs["i"]], groups[b][pairs["j"]]
        if _meets(mesh, first, second) or _meets(mesh, second, first):
            return int(region_index[groups[a][0]]), int(region_index[groups[b][0]])
    return None


def _meets(mesh: Mesh, visitors: Indices, hosts: Indices) -> bool:
    """Whether a visitor's centroid, unshared node or crossing edge lies on its host triangle."""
    corners = mesh.corners[hosts]
    normal = mesh.area_vectors[hosts] / np.sqrt(mesh.areas[hosts])[:, None]
    frame = np.stack([corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], normal], axis=1)
    # Coordinates along two edges of the host, and the height above it.
    nodes = (mesh.corners[visitors] - corners[:, :1]) @ np.linalg.inv(frame)
    unshared = (mesh.triangles[visitors][:, :, None] != mesh.triangles[hosts][:, None]).all(axis=2)
    ends = np.roll(nodes, 1, axis=1)
    heights, end_heights = nodes[..., 2], ends[..., 2]
    crosses = (heights * end_heights < 0) & (np.minimum(abs(heights), abs(end_heights)) > _TOUCHING)
    share = (heights[crosses] / (heights - end_heights)[crosses])[:, None]
    crossings = nodes[crosses] + share * (ends - nodes)[crosses]
    u, v, height = np.vstack([nodes[unshared], nodes.mean(axis=1), crossings]).T
    return bool((np.max([-u, -v, u + v - 1, abs(height)], axis=0) < _TOUCHING).any())
