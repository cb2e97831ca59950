"""Which points, segments and triangles lie near each other, and their nearest points."""

import numpy as np

from funbo_engine.arrays import Indices, Reals

_QUERIES_AT_ONCE = 1000


def dot(first: Reals, second: Reals) -> Reals:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def norm(vectors: Reals) -> Reals:
    return np.asarray(np.sqrt(dot(vectors, vectors)))


def unit_vectors(vectors: Reals) -> Reals:
    """Scale each vector to unit length. A zero vector stays zero."""
    return np.asarray(vectors / np.maximum(norm(vectors), 1e-300)[..., None])


def box_pairs(first: Reals, second: Reals, reach: float | Reals) -> tuple[Indices, Indices]:
    """The pairs of items whose bounding boxes come within ``reach`` of each other.

    Both arrays are (items, corners, 3). ``reach`` may differ for each item of ``first``.
    """
    import shapely

    if not len(first) or not len(second):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    margin = np.reshape(reach, (-1, 1))
    low, high = first.min(axis=1) - margin, first.max(axis=1) + margin
    other_low, other_high = second.min(axis=1), second.max(axis=1)
    # The tree is flat, so it gets the two axes that separate the items best.
    spread = np.ptp(other_low + other_high, axis=0)
    depth, *plane = np.argsort(
        spread / ((other_high - other_low).mean(axis=0) + spread / 1e3 + 1e-300)
    )
    tree = shapely.STRtree(shapely.box(*other_low[:, plane].T, *other_high[:, plane].T))
    boxes, found = shapely.box(*low[:, plane].T, *high[:, plane].T), []
    for start in range(0, len(boxes), _QUERIES_AT_ONCE):
        one, other = tree.query(boxes[start : start + _QUERIES_AT_ONCE])
        one = one + start
        near = low[one, depth] <= other_high[other, depth]
        near &= other_low[other, depth] <= high[one, depth]
        found.append(np.array([one[near], other[near]]))
    one, other = np.hstack(found)
    return one, other


def along_segments(points: Reals, segments: Reals) -> tuple[Reals, Reals]:
    """Find the point of each segment (p, 2, 3) that is nearest to its own point.

    Return its position along the segment, from 0 to 1, and its coordinates.
    """
    start, step = segments[..., 0, :], segments[..., 1, :] - segments[..., 0, :]
    share = np.clip(dot(points - start, step) / np.maximum(dot(step, step), 1e-300), 0.0, 1.0)
    return share, start + share[..., None] * step


def distance_to_segments(points: Reals, segments: Reals) -> Reals:
    return norm(points - along_segments(points, segments)[1])


def nearest_in_triangles(points: Reals, corners: Reals) -> Reals:
    """For each point, the nearest point of its own triangle (p, 3, 3)."""
    following = np.roll(corners, -1, axis=1)
    normals = unit_vectors(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    spokes = points[:, None] - corners
    inside = dot(np.cross(following - corners, spokes), normals[:, None]).min(axis=1) >= 0
    on_sides = along_segments(points[:, None], np.stack([corners, following], axis=2))[1]
    on_rim = on_sides[np.arange(len(points)), norm(on_sides - points[:, None]).argmin(axis=1)]
    return np.where(inside[:, None], points - dot(spokes[:, 0], normals)[:, None] * normals, on_rim)


def least_of_each(groups: Indices, values: Reals) -> Indices:
    """Find the index of the smallest value in each group, in ascending order of the groups."""
    order = np.lexsort((values, groups))
    return np.asarray(order[np.unique(groups[order], return_index=True)[1]])
