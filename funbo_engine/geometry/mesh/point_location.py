"""Finding the triangles of a mesh on which points lie."""

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.surface import Mesh

# As a share of a triangle's size. Admits coordinates that were written with a few digits.
_NEAR = 0.01


def locate(mesh: Mesh, points: Reals) -> Indices:
    """For each of ``points`` (p, 3), the triangle that it lies deepest in, or −1 for none."""
    from scipy.spatial import KDTree

    radii = mesh.triangle_radii
    near = KDTree(points).query_ball_point(mesh.centroids, (1 + 4 * _NEAR) * radii)
    hosts = np.repeat(np.arange(len(near)), [len(group) for group in near])
    visitors = np.concatenate(near).astype(np.int64)
    normals = mesh.area_vectors / np.sqrt(mesh.areas)[:, None]
    frames = np.concatenate([mesh.corners[:, 1:] - mesh.corners[:, :1], normals[:, None]], axis=1)
    offsets = points[visitors] - mesh.corners[hosts, 0]
    u, v, height = np.einsum("pi,pij->jp", offsets, np.linalg.inv(frames)[hosts])
    outside = np.max([-u, -v, u + v - 1], axis=0)
    pairs = np.flatnonzero(np.maximum(outside, np.abs(height)) <= _NEAR)
    pairs = pairs[np.argsort(outside[pairs])]
    located, deepest = np.unique(visitors[pairs], return_index=True)
    found = np.full(len(points), -1)
    found[located] = hosts[pairs[deepest]]
    return found


def covering_triangles(mesh: Mesh, other: Mesh) -> Indices:
    """(t, 7): the triangles of ``mesh`` under points spread over each triangle of ``other``."""
    points = sample_points(other)
    return locate(mesh, points.reshape(-1, 3)).reshape(points.shape[:2])


def sample_points(mesh: Mesh) -> Reals:
    """(t, 7, 3): points spread over each triangle."""
    corners = np.eye(3)
    shares = np.vstack([np.full(3, 1 / 3), 0.02 + 0.94 * corners, 0.49 - 0.47 * corners])
    return np.asarray(shares @ mesh.corners)
