"""Finding where the edges of one sheet lie close above another sheet.

The current that is induced in the other sheet changes quickly there.
"""

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.true_shape import CurveKind
from funbo_engine.geometry.mesh.proximity import (
    box_pairs,
    distance_to_segments,
    dot,
    least_of_each,
    nearest_in_triangles,
    norm,
)

_CLOSE = 0.3
"""A gap is close below this fraction of an edge's length. Refinement resolves a wider one."""
_FARTHEST = 0.06
"""The widest gap that casts a shadow, as a fraction of the shape's size."""
_PARALLEL = 0.995
_SAMPLES = np.array([0.02, 0.25, 0.5, 0.75, 0.98])


def shadow_lines(base: BaseMesh) -> tuple[Reals, Reals]:
    """Lines (l, 2, 3) on flat patches under close edges, and a small rise (l, 3) from each."""
    mesh, shape = base.mesh, base.shape
    sharp = shape.curve_kind[base.segment_curves] >= CurveKind.CREASE
    slots = np.flatnonzero(np.isin(mesh.triangle_edges, base.segment_edges[sharp]))
    slots = slots[shape.patch_is_flat[base.patch[slots // 3]]]
    lines = mesh.nodes[mesh.edges[mesh.triangle_edges.ravel()[slots]]]
    line, host = box_pairs(lines, mesh.corners, _FARTHEST * shape.size)
    normals = mesh.normals[host]
    heights = dot(lines[line] - mesh.centroids[host, None], normals[:, None])
    gaps = np.abs(heights).max(axis=1)
    longest = mesh.edge_lengths[mesh.triangle_edges[host]].max(axis=1)
    close = np.abs(dot(normals, mesh.normals[slots[line] // 3])) > _PARALLEL
    close &= shape.patch_is_flat[base.patch[host]] & (np.abs(heights).min(axis=1) > shape.precision)
    close &= gaps < np.minimum(_CLOSE * longest, _FARTHEST * shape.size)
    line, host, gaps = line[close], host[close], gaps[close]
    cast = lines[line] - heights[close, :, None] * normals[close, None]
    points = cast[:, :1] + _SAMPLES[:, None] * (cast[:, 1:] - cast[:, :1])
    corners = np.repeat(mesh.corners[host], len(_SAMPLES), axis=0)
    misses = norm(nearest_in_triangles(points.reshape(-1, 3), corners) - points.reshape(-1, 3))
    falls = np.flatnonzero((misses.reshape(-1, len(_SAMPLES)) <= shape.precision).any(axis=1))
    # Each edge casts one shadow to either side, on the nearest sheet.
    side = dot(cast[falls, 0] - lines[line[falls], 0], mesh.normals[slots[line[falls]] // 3]) > 0
    chosen = falls[least_of_each(2 * line[falls] + side, gaps[falls])]
    chosen = chosen[~_beside_curves(base, points[chosen], gaps[chosen], mesh.normals[host[chosen]])]
    return cast[chosen], 3 * shape.precision * mesh.normals[host[chosen]]


def _beside_curves(base: BaseMesh, points: Reals, gaps: Reals, normals: Reals) -> np.ndarray:
    """Whether each line of ``points`` runs along existing curves of its sheet, within its gap."""
    sharp = base.shape.curve_kind[base.segment_curves] >= CurveKind.CREASE
    curves, samples = base.mesh.nodes[base.segments[sharp]], points.shape[1]
    flat, reach = points.reshape(-1, 3), np.repeat(gaps, samples)
    point, curve = box_pairs(flat[:, None], curves, reach)
    heights = dot(curves[curve] - flat[point, None], normals[point // samples, None])
    near = np.abs(heights).max(axis=1) <= base.shape.precision
    near &= distance_to_segments(flat[point], curves[curve]) <= reach[point]
    beside = np.bincount(point[near], minlength=len(flat)) > 0
    return np.asarray(beside.reshape(-1, samples).all(axis=1))
