"""The first base mesh: the coarsest one that follows the shape and resolves the wavelength."""

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.coarsening import coarsen_mesh
from funbo_engine.geometry.automatic.refining import (
    bisecting_edges,
    flip_edges,
    smooth_nodes,
    split_edges,
)
from funbo_engine.geometry.automatic.true_shape import TrueShape
from funbo_engine.geometry.mesh.proximity import (
    along_segments,
    box_pairs,
    distance_to_segments,
    dot,
    nearest_in_triangles,
    norm,
)
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.monitor import Monitor

_LONGEST_EDGE = 0.34
"""The longest edge, as a fraction of the shape's size."""
_EDGES_PER_WAVELENGTH = 4.5
_GROWTH = 1.2
"""By how much edges may grow for each unit of distance from a short piece of a curve."""

# How far the first mesh may stray from a curve or a surface.
_STRAY_OF_SIZE = 0.012
_STRAY_OF_CHORD = 0.055
"""The deviation from a curve, as a fraction of the chord. It gives a circle 16 sides."""
_STRAY_OF_CLEARANCE = 0.25
"""The deviation as a fraction of the distance to the next curve or sheet. It keeps gaps open."""
_LEAST_STRAY = 2e-4
"""The smallest deviation that is asked for, as a fraction of the shape's size. Without it, tangent
surfaces would need ever smaller triangles.
"""
_DETAIL = 2e-3
"""Steps and fillets below this fraction of the shape's size are left to later meshes."""
_MOST_SAMPLES = 2000


def first_mesh(shape: TrueShape, wavelength: float, monitor: Monitor) -> BaseMesh:
    from scipy.spatial import KDTree

    removable = np.ones(len(shape.mesh.nodes), bool)
    removable[shape.curve_nodes[_needed_vertices(shape)]] = False
    base = coarsen_mesh(BaseMesh.of(shape), removable, _allowed_strays(shape), monitor)
    if len(base.segments):
        seeds = KDTree(base.mesh.nodes[base.segments].mean(axis=1))
        # The pieces of a smooth bend are short for the sake of its shape, not of the current.
        is_bent = base.divisions[1][base.segment_edges] > 0
        seed_sizes = np.where(is_bent, 3.0, 1.5) * base.mesh.edge_lengths[base.segment_edges]
        seed_sizes = np.maximum(seed_sizes, _DETAIL * shape.size)
    longest = min(_LONGEST_EDGE * shape.size, wavelength / _EDGES_PER_WAVELENGTH)
    while True:
        monitor.check()
        mesh = base.mesh
        wanted = np.full(len(mesh.edges), longest)
        if len(base.segments):
            count = np.arange(1, min(12, seeds.n) + 1)
            distances, nearest = seeds.query(mesh.nodes[mesh.edges].mean(axis=1), count)
            wanted = np.minimum(wanted, (seed_sizes[nearest] + _GROWTH * distances).min(1))
        excess = (mesh.edge_lengths / wanted)[mesh.triangle_edges].max(axis=1)
        if excess.max() <= 1:
            return smooth_nodes(smooth_nodes(base))
        base = flip_edges(split_edges(base, bisecting_edges(base, excess > 1))[0])


def fewest_unknowns_at(mesh: Mesh, wavelength: float) -> int:
    """Estimate the fewest unknowns of a first mesh, assuming that no triangles overlap."""
    return int(3 * mesh.areas.sum() * (_EDGES_PER_WAVELENGTH / wavelength) ** 2)


def corner_vertices(shape: TrueShape) -> Indices:
    """Find the indices in ``curve_nodes`` at which a curve ends or bends, however slightly."""
    ends = _curve_ends(shape)
    allowed = np.full(len(ends), shape.precision)
    return np.flatnonzero(_simplified(shape.curve_points, ends, allowed, np.inf))


def _curve_ends(shape: TrueShape) -> Mask:
    ends = [shape.curve_starts[:-1], shape.curve_starts[1:] - 1]
    return np.isin(np.arange(len(shape.curve_nodes)), ends)


def _needed_vertices(shape: TrueShape) -> Indices:
    """Find the indices in ``curve_nodes`` of the sharp corners, and of enough nodes on
    each bend.
    """
    vertices = corner_vertices(shape)
    allowed = np.minimum(
        _STRAY_OF_SIZE * shape.size, _STRAY_OF_CLEARANCE * _clearances(shape, vertices)
    )
    allowed = np.maximum(allowed, _LEAST_STRAY * shape.size)
    points, ends = shape.curve_points[vertices], _curve_ends(shape)[vertices]
    return np.asarray(vertices[_simplified(points, ends, allowed, _DETAIL * shape.size)])


def _simplified(points: Reals, kept: Mask, allowed: Reals, detail: float) -> Mask:
    """Simplify all curves between the ``kept`` points by the Douglas–Peucker method."""
    kept = kept.copy()
    while len(rest := np.flatnonzero(~kept)):
        anchors = np.flatnonzero(kept)
        stretch = np.searchsorted(anchors, rest) - 1
        chords = points[anchors[np.column_stack([stretch, stretch + 1])]]
        strays = distance_to_segments(points[rest], chords)
        lengths = norm(chords[:, 1] - chords[:, 0])
        limits = np.minimum(allowed[rest], np.maximum(_STRAY_OF_CHORD * lengths, detail))
        # A closed curve never shrinks to a line, however small it is.
        limits = np.minimum(limits, 0.3 * lengths)
        wrong = np.isin(stretch, stretch[strays > limits])
        if not wrong.any():
            break
        farthest = np.zeros(len(anchors))
        np.maximum.at(farthest, stretch, strays)
        ties = np.flatnonzero(wrong & (strays >= farthest[stretch] * (1 - 1e-9)))
        _, first, count = np.unique(stretch[ties], return_index=True, return_counts=True)
        kept[rest[ties[first + count // 2]]] = True
    return kept


def _clearances(shape: TrueShape, vertices: Indices) -> Reals:
    """The distance from each vertex to another curve, or to a distant part of its own curve."""
    points, arc = shape.curve_points[vertices], shape.arc[vertices]
    curve = shape.curve_at(arc)
    starts = np.flatnonzero(curve[1:] == curve[:-1])
    lines = np.stack([points[starts], points[starts + 1]], axis=1)
    first, last = shape.curve_starts[:-1], shape.curve_starts[1:] - 1
    is_closed = shape.curve_nodes[first] == shape.curve_nodes[last]
    round_trip = np.where(is_closed, shape.arc[last] - shape.arc[first], np.inf)
    # The ends of a narrow strip see each other only around a corner, so its sides are asked too.
    ends, count = arc[np.column_stack([starts, starts + 1])], len(points)
    points, arc = np.vstack([points, lines.mean(axis=1)]), np.append(arc, ends.mean(axis=1))
    curve = np.append(curve, curve[starts])
    clearances = np.full(len(points), np.inf)
    # Most searches end early: a vertex with a close neighbour needs no wider look.
    for reach in shape.size * _STRAY_OF_SIZE / _STRAY_OF_CLEARANCE / np.array([16, 4, 1]):
        asked = np.flatnonzero(np.isinf(clearances))
        point, line = box_pairs(points[asked, None], lines, reach)
        point, start = asked[point], starts[line]
        share, nearest = along_segments(points[point], lines[line])
        distances = norm(nearest - points[point])
        walk = np.abs(arc[start] + share * (arc[start + 1] - arc[start]) - arc[point])
        walk = np.minimum(walk, round_trip[curve[point]] - walk)
        apart = (curve[start] != curve[point]) | (walk > 2.5 * distances + shape.precision)
        apart &= distances <= reach
        np.minimum.at(clearances, point[apart], distances[apart])
    np.minimum.at(clearances, np.array([starts, starts + 1]).T, clearances[count:, None].copy())
    return clearances[:count]


def _allowed_strays(shape: TrueShape) -> Reals:
    """For each node, how far a curved surface may move there."""
    from scipy.spatial import KDTree

    mesh, most = shape.mesh, _STRAY_OF_SIZE * shape.size
    curved = np.flatnonzero(~shape.patch_is_flat[shape.patch])
    if not len(curved):
        return np.full(len(mesh.nodes), most)
    samples = np.random.default_rng(0).permutation(curved)[:_MOST_SAMPLES]
    origins, normals = mesh.centroids[samples], mesh.normals[samples]
    reach = most / _STRAY_OF_CLEARANCE
    rays = np.stack([origins - reach * normals, origins + reach * normals], axis=1)
    ray, host = box_pairs(rays, mesh.corners, 0.0)
    facing = dot(normals[ray], mesh.normals[host])
    depths = dot(mesh.centroids[host] - origins[ray], mesh.normals[host])
    met = (np.abs(facing) > 0.7) & (np.abs(depths) > shape.precision)
    ray, host, depths = ray[met], host[met], depths[met] / facing[met]
    hits = origins[ray] + depths[:, None] * normals[ray]
    hit = norm(nearest_in_triangles(hits, mesh.corners[host]) - hits) <= shape.precision
    allowed = np.full(len(samples), most)
    np.minimum.at(allowed, ray[hit], _STRAY_OF_CLEARANCE * np.abs(depths[hit]))
    nearest = KDTree(origins).query(mesh.nodes, np.arange(1, min(4, len(samples)) + 1))[1]
    return np.asarray(np.maximum(allowed[nearest].min(axis=1), _LEAST_STRAY * shape.size))
