"""Comparing two meshes of one curved shape, whose flat facets lie in slightly different places."""

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.point_location import covering_triangles, sample_points
from funbo_engine.geometry.mesh.proximity import (
    box_pairs,
    dot,
    least_of_each,
    nearest_in_triangles,
    norm,
    unit_vectors,
)
from funbo_engine.geometry.mesh.surface import Mesh

_SHARPEST_CURVE = np.radians(40)
"""A sharper bend between two facets is a corner of the shape itself."""
_SAGITTA = 1 / 4
"""This factor, times a chord's length and the bend at its end, gives twice the distance of the
chord from a circular arc.
"""
_LEAST, _MOST = 1e-4, 0.08
"""The limits of the error, as fractions of the radius. The lower one allows for rounded numbers."""


def covering_within_facet_error(mesh: Mesh, other: Mesh) -> Indices:
    """Like ``covering_triangles``, but allow for how far facets lie from their curved surface."""
    hosts = covering_triangles(mesh, other)
    triangle, sample = np.nonzero(hosts < 0)
    points, radius = sample_points(other)[triangle, sample], mesh.sphere.radius
    bulges, own_bulges = _bulges(mesh), _bulges(other)[triangle] + _LEAST * radius
    sideways = rim_error(mesh) + rim_error(other)
    near, host = box_pairs(points[:, None], mesh.corners, own_bulges + bulges.max() + sideways)
    offsets = points[near] - nearest_in_triangles(points[near], mesh.corners[host])
    distances, allowed = norm(offsets), own_bulges[near] + bulges[host]
    fits = (np.abs(dot(offsets, mesh.normals[host])) <= allowed) & (distances <= allowed + sideways)
    best = np.flatnonzero(fits)[least_of_each(near[fits], distances[fits])]
    hosts[triangle[near[best]], sample[near[best]]] = host[best]
    return hosts


def rim_error(mesh: Mesh) -> float:
    """How far the mesh's open edges may lie from the curve that they stand for."""
    ends = mesh.edges[mesh.edge_valence == 1]
    ends = np.vstack([ends, ends[:, ::-1]])
    ends = ends[np.argsort(ends[:, 0])]
    steps = mesh.nodes[ends[:, 1]] - mesh.nodes[ends[:, 0]]
    first = np.flatnonzero(ends[:-1, 0] == ends[1:, 0])
    one, other = steps[first], steps[first + 1]
    bends = _gentle(-dot(unit_vectors(one), unit_vectors(other)))
    # The shorter edge counts, since a long straight one may run into a curve.
    errors = _SAGITTA * bends * np.minimum(norm(one), norm(other))
    return min(float(errors.max(initial=0.0)), _MOST * mesh.sphere.radius)


def _bulges(mesh: Mesh) -> Reals:
    """For each triangle, how far it may lie from the curved surface that it stands for."""
    pairs = mesh.edge_slots[mesh.edge_valence == 2, :2] // 3
    bends = _gentle(np.abs(dot(mesh.normals[pairs[:, 0]], mesh.normals[pairs[:, 1]])))
    at_nodes = np.zeros(len(mesh.nodes))
    np.maximum.at(at_nodes, mesh.edges[mesh.edge_valence == 2], bends[:, None])
    longest = mesh.edge_lengths[mesh.triangle_edges].max(axis=1)
    errors = _SAGITTA * at_nodes[mesh.triangles].max(axis=1) * longest
    return np.asarray(np.minimum(errors, _MOST * mesh.sphere.radius))


def _gentle(cosines: Reals) -> Reals:
    """The angles with these cosines, and zero for those that are corners."""
    angles = np.arccos(np.clip(cosines, -1.0, 1.0))
    return np.where(angles < _SHARPEST_CURVE, angles, 0.0)
