"""How closely one part of a mesh lies over another, where their currents cancel."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.mesh.surface import Mesh

PARALLEL = 0.9
"""The least cosine between the normals of sheets that face each other."""
_ON_A_SIDE = 1e-6
_HOSTS_AT_ONCE = 500


class Clearance(NamedTuple):
    """The least distance from a centroid to a triangle under it, over that triangle's width.

    It is infinite where nothing lies over anything within about a triangle's size.
    """

    any_angle: float
    parallel: float


def widths(mesh: Mesh) -> Reals:
    """Each triangle's height over its longest side."""
    return np.asarray(2 * mesh.areas / mesh.edge_lengths[mesh.triangle_edges].max(axis=1))


@lru_cache(1)
def clearance(mesh: Mesh) -> Clearance:
    """Measure the clearance of a mesh. Over a ground plane, the image counts as part of it."""
    from scipy.spatial import KDTree

    mesh = mesh.with_image
    normals, radii, width = mesh.normals, mesh.triangle_radii, widths(mesh)
    sides = mesh.corners[:, 1:] - mesh.corners[:, :1]
    frames = np.linalg.inv(np.concatenate([sides, (width[:, None] * normals)[:, None]], axis=1))
    tree, any_angle, parallel = KDTree(mesh.centroids), np.inf, np.inf
    for first in range(0, len(radii), _HOSTS_AT_ONCE):
        some = slice(first, first + _HOSTS_AT_ONCE)
        near = tree.query_ball_point(mesh.centroids[some], 1.1 * radii[some])
        hosts = first + np.repeat(np.arange(len(near)), [len(group) for group in near])
        visitors = np.concatenate(near)
        offsets = mesh.centroids[visitors] - mesh.corners[hosts, 0]
        u, v, height = np.einsum("pi,pij->jp", offsets, frames[hosts])
        facing = abs(np.sum(normals[hosts] * normals[visitors], axis=1)) > PARALLEL
        # The wall of a right-angled crease stands on a side, and covers nothing.
        margin = np.where(facing, -_ON_A_SIDE, _ON_A_SIDE)
        over = (np.min([u, v, 1 - u - v], axis=0) > margin) & (hosts != visitors)
        any_angle = abs(height[over]).min(initial=any_angle)
        parallel = abs(height[over & facing]).min(initial=parallel)
    return Clearance(float(any_angle), float(parallel))
