"""Remeshing a surface to a target edge length."""

from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count
from funbo_engine.geometry.meshers.delaunay import EQUILATERAL_AREA, lattice, triangulate
from funbo_engine.geometry.meshers.outlines import mesh_outline
from funbo_engine.geometry.readers.base import Outline

_FLAT = 1e-5
"""The tolerance for flatness, both as an angle in radians and as a fraction of the extent."""


def remesh(mesh: Mesh, controllable: Mask, size: float) -> tuple[Mesh, Mask]:
    """Remesh a flat mesh from its outline, and any other so that creases and junctions stay."""
    check_triangle_count(mesh.areas.sum() / EQUILATERAL_AREA / size / size)
    origin, axes = _frame(mesh, int(mesh.areas.argmax()))
    local = (mesh.nodes - origin) @ axes.T
    if np.ptp(local[:, 2]) > _FLAT * np.ptp(local):
        return _by_patches(mesh, controllable, size)
    corners = local[mesh.triangles, :2]
    outline = Outline(_union(corners), {"fixed": _union(corners[~controllable])})
    faces = mesh_outline(outline, size, ["fixed"])
    return faces.mesh.transformed(axes.T, origin), ~faces.groups["fixed"]


def _frame(mesh: Mesh, triangle: int) -> tuple[Reals, Reals]:
    """Return a point in the triangle's plane, and rows with two axes in that plane and
    its normal.
    """
    normal = mesh.area_vectors[triangle] / mesh.areas[triangle]
    first = np.eye(3)[np.abs(normal).argmin()]
    first = first - normal * (normal @ first)
    first /= np.linalg.norm(first)
    origin = normal * (normal @ mesh.centroids[triangle])
    return origin, np.array([first, np.cross(normal, first), normal])


def _union(corners: Reals) -> Any:
    return shapely.union_all(shapely.polygons(corners)) if len(corners) else shapely.Polygon()


def _patches(mesh: Mesh, controllable: Mask) -> tuple[Indices, Mask]:
    """Each triangle's flat patch, and the edges that lie within a patch."""
    sides = np.argsort(mesh.triangle_edges.ravel(), kind="stable")
    plain = np.flatnonzero(mesh.edge_valence == 2)
    last = np.cumsum(mesh.edge_valence)[plain] - 1
    one, other = sides[last - 1] // 3, sides[last] // 3
    normals = mesh.normals
    joined = np.linalg.norm(np.cross(normals[one], normals[other]), axis=1) < _FLAT
    joined &= controllable[one] == controllable[other]
    within = np.zeros(len(mesh.edges), bool)
    within[plain[joined]] = True
    return components(len(mesh.triangles), np.column_stack([one, other])[joined]), within


def _by_patches(mesh: Mesh, controllable: Mask, size: float) -> tuple[Mesh, Mask]:
    patch, within = _patches(mesh, controllable)
    pieces = np.where(within, 1, np.ceil(mesh.edge_lengths / size / 1.001)).astype(np.int64)
    check_triangle_count(len(mesh.triangles) / 2 + (pieces - 1).sum())
    nodes: list[Reals] = list(mesh.nodes)
    chains = {}
    for edge in np.flatnonzero(~within):
        start, end = mesh.edges[edge]
        chains[edge] = [start, *range(len(nodes), len(nodes) + pieces[edge] - 1), end]
        nodes += list(np.linspace(nodes[start], nodes[end], pieces[edge] + 1)[1:-1])
    triangles, roles = [], []
    order = np.argsort(patch, kind="stable")
    for members in np.split(order, np.cumsum(np.bincount(patch))[:-1]):
        edges, made = np.unique(mesh.triangle_edges[members]), mesh.triangles[members]
        if len(members) > 1 or pieces[edges].max() > 1:
            rim = np.array([pair for e in edges[~within[edges]] for pair in pairwise(chains[e])])
            made = _filled(mesh, members, rim, nodes, size)
        triangles.append(made)
        roles.append(np.full(len(made), controllable[members[0]]))
    whole = Mesh(np.array(nodes), np.vstack(triangles))
    check_triangle_count(len(whole.triangles))
    return whole.selected(np.arange(len(whole.triangles))), np.concatenate(roles)


def _filled(mesh: Mesh, members: Indices, rim: Indices, nodes: list[Reals], size: float) -> Indices:
    """New triangles for one patch. Its new inner nodes are appended to ``nodes``."""
    origin, axes = _frame(mesh, members[mesh.areas[members].argmax()])
    used, segments = np.unique(rim, return_inverse=True)
    points = (np.array([nodes[node] for node in used]) - origin) @ axes[:2].T
    area = _union((mesh.corners[members] - origin) @ axes[:2].T)
    inner = lattice(area, shapely.multilinestrings(points[segments]), size)
    flat, triangles = triangulate(np.vstack([points, inner]), segments, area)
    numbers = np.concatenate([used, len(nodes) + np.arange(len(flat) - len(used))])
    nodes += list(flat[len(used) :] @ axes[:2] + origin)
    return np.asarray(numbers[triangles])
