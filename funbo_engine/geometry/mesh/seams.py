"""Joining regions at shared nodes, and finding those that touch or overlap in any other way."""

from collections.abc import Iterator

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.repair import coincident, components
from funbo_engine.geometry.mesh.surface import Mesh

# Both relative to a triangle's size.
TOUCHING = 1e-6
NEARLY_TOUCHING = 1e-3
_MOST_PAIRS = 3_000_000
_PAIRS_AT_ONCE = 50_000


def weld_nodes(mesh: Mesh) -> Mesh:
    """Merge the nodes that coincide."""
    first = coincident(mesh.nodes, 1e-6 * mesh.edge_lengths.min())
    return Mesh(mesh.nodes, first[mesh.triangles]).selected(np.arange(len(mesh.triangles)))


def unmatched_contacts(
    mesh: Mesh, region_index: Indices, imprinted: bool = False
) -> Iterator[tuple[int, int, float]]:
    """Yield each pair of regions of a welded mesh that nearly meet, and the gap between them.

    Meeting at shared nodes and along shared edges is how regions are joined, and does not count.
    On an ``imprinted`` mesh, regions with a common edge are left out: they come arbitrarily near
    each other wherever they cross at a flat angle. Those with only a common node have no gap.
    """
    from scipy.spatial import KDTree

    radii, edges = _reaches(mesh), mesh.triangle_edges
    groups = [np.flatnonzero(region_index == index) for index in np.unique(region_index)]
    trees = [KDTree(mesh.centroids[group]) for group in groups]
    boxes = [(mesh.corners[g].min(axis=(0, 1)), mesh.corners[g].max(axis=(0, 1))) for g in groups]
    slack = 2 * NEARLY_TOUCHING * radii.max()
    for a, b in zip(*np.triu_indices(len(groups), 1), strict=True):
        if (boxes[a][0] > boxes[b][1] + slack).any() or (boxes[b][0] > boxes[a][1] + slack).any():
            continue
        if imprinted and np.isin(edges[groups[a]], edges[groups[b]]).any():
            continue
        regions = int(region_index[groups[a][0]]), int(region_index[groups[b][0]])
        if imprinted and np.isin(mesh.triangles[groups[a]], mesh.triangles[groups[b]]).any():
            yield *regions, 0.0
            continue
        reach = radii[groups[a]].max() + radii[groups[b]].max()
        pairs = trees[a].sparse_distance_matrix(trees[b], reach, output_type="ndarray")
        first, second = groups[a][pairs["i"]], groups[b][pairs["j"]]
        if (gap := min(_gap(mesh, first, second), _gap(mesh, second, first))) < NEARLY_TOUCHING:
            yield *regions, gap


def touches_itself(mesh: Mesh) -> bool:
    """Whether a rim, or a separate part, meets the surface where they share no nodes.

    The answer is False if the mesh has too many close pairs of triangles to be solved as it is.
    """
    from scipy.spatial import KDTree

    count = len(mesh.triangles)
    links = np.column_stack([np.arange(count).repeat(3), count + mesh.triangle_edges.ravel()])
    part = components(count + len(mesh.edges), links)[:count]
    on_rim = (mesh.edge_valence[mesh.triangle_edges] == 1).any(axis=1)
    # The larger triangle of a pair finds the other.
    tree, radii = KDTree(mesh.centroids), _reaches(mesh)
    step = max(count // 500, 1)
    sample = tree.query_ball_point(mesh.centroids[::step], 2 * radii[::step], return_length=True)
    if step * sample.sum() > _MOST_PAIRS:
        return False
    near = tree.query_ball_point(mesh.centroids, 2 * radii)
    one, other = np.arange(count).repeat([len(found) for found in near]), np.concatenate(near)
    suspect = (on_rim[one] | on_rim[other] | (part[one] != part[other])) & (one != other)
    pairs = np.column_stack([one, other])[suspect & (radii[one] >= radii[other])]
    return any(
        min(_gap(mesh, *some.T), _gap(mesh, *some.T[::-1])) < TOUCHING
        for some in np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1)
    )


def _reaches(mesh: Mesh) -> Reals:
    """The distance from each centroid to a little beyond the triangle's farthest corner."""
    return (1 + 2 * NEARLY_TOUCHING) * mesh.triangle_radii


def _gap(mesh: Mesh, visitors: Indices, hosts: Indices) -> float:
    """The smallest gap between a triangle in ``visitors`` and its partner in ``hosts``.

    It is measured from the visitor's centroid, its unshared nodes and its crossing edges, relative
    to the size of the host.
    """
    corners = mesh.corners[hosts]
    normal = mesh.area_vectors[hosts] / np.sqrt(mesh.areas[hosts])[:, None]
    frame = np.stack([corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], normal], axis=1)
    # Coordinates along two edges of the host, and the height above it.
    nodes = (mesh.corners[visitors] - corners[:, :1]) @ np.linalg.inv(frame)
    unshared = (mesh.triangles[visitors][:, :, None] != mesh.triangles[hosts][:, None]).all(axis=2)
    ends = np.roll(nodes, 1, axis=1)
    points = [nodes[unshared], nodes.mean(axis=1)]
    # An edge may pierce the host's plane, or cross one of its sides within that plane.
    for start, end in zip(_levels(nodes), _levels(ends), strict=True):
        crosses = (start * end < 0) & (np.minimum(abs(start), abs(end)) > TOUCHING)
        share = (start[crosses] / (start - end)[crosses])[:, None]
        points.append(nodes[crosses] + share * (ends - nodes)[crosses])
    *outside, height = _levels(np.vstack(points))
    return float(np.max([*outside, abs(height)], axis=0).min(initial=np.inf))


def _levels(points: Reals) -> tuple[Reals, ...]:
    """How far points lie beyond each side of their host, and above it."""
    u, v, height = np.moveaxis(points, -1, 0)
    return -u, -v, u + v - 1, height
