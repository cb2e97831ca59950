"""Meshes of pixel grids and spheres."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count


def grid(x: Reals, y: Reals) -> Mesh:
    """Mesh the cells between the lines ``x`` and ``y`` at z = 0, cutting each by both diagonals.

    Triangles come four to a pixel, and pixels row by row from the lowest y.
    """
    columns, rows = len(x) - 1, len(y) - 1
    corners = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    middles = np.stack(np.meshgrid(x[:-1] + x[1:], y[:-1] + y[1:]), axis=-1).reshape(-1, 2) / 2
    low = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).ravel()
    ring = np.stack([low, low + 1, low + columns + 2, low + columns + 1], axis=1)
    middle = np.broadcast_to(len(corners) + np.arange(len(low))[:, None], ring.shape)
    nodes = np.pad(np.vstack([corners, middles]), ((0, 0), (0, 1)))
    return Mesh(nodes, np.stack([ring, np.roll(ring, -1, axis=1), middle], axis=-1))


def divisions(length: float, count: int, graded: bool) -> Reals:
    """The grid lines along a length centred on zero. Graded lines are denser near the ends."""
    even = np.linspace(-1, 1, count + 1)
    return np.asarray(length / 2 * (np.sin(even * np.pi / 2) if graded else even))


def pixel_counts(lengths: Sequence[float], edge: float) -> list[int]:
    """The fewest pixels along each length that are no longer than ``edge``."""
    check_triangle_count(max(lengths) / edge)
    return [max(math.ceil(length / edge - 1e-9), 1) for length in lengths]


def rectangle(size: Sequence[float], pixels: Sequence[int], graded: bool = False) -> Mesh:
    """A rectangle about the origin in the plane z = 0."""
    check_triangle_count(4 * pixels[0] * pixels[1])
    return grid(divisions(size[0], pixels[0], graded), divisions(size[1], pixels[1], graded))


def subdivide_mesh(mesh: Mesh) -> Mesh:
    """Cut each triangle i at its edge midpoints into the triangles 4i to 4i + 3."""
    check_triangle_count(4 * len(mesh.triangles))
    a, b, c = mesh.triangles.T
    bc, ca, ab = (mesh.triangle_edges + len(mesh.nodes)).T
    children = np.stack([a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca], axis=1)
    return Mesh(np.vstack([mesh.nodes, mesh.nodes[mesh.edges].mean(axis=1)]), children)


def sphere(radius: float, subdivisions: int) -> Mesh:
    """An icosahedron subdivided ``subdivisions`` times, with every node on the sphere."""
    mesh = _icosahedron()
    for _ in range(subdivisions):
        mesh = _on_unit_sphere(subdivide_mesh(mesh))
    return Mesh(mesh.nodes * radius, mesh.triangles)


def _on_unit_sphere(mesh: Mesh) -> Mesh:
    return Mesh(mesh.nodes / np.linalg.norm(mesh.nodes, axis=1, keepdims=True), mesh.triangles)


def _icosahedron() -> Mesh:
    golden = (1 + 5**0.5) / 2
    nodes = np.array(
        [np.roll([0, a, b * golden], turn) for turn in range(3) for a in (-1, 1) for b in (-1, 1)]
    )
    adjacent = np.linalg.norm(nodes[:, None] - nodes, axis=2) < 2.1
    faces = [
        [a, b, c] if np.linalg.det(nodes[[a, b, c]]) > 0 else [a, c, b]
        for a, b, c in combinations(range(12), 3)
        if adjacent[a, b] and adjacent[b, c] and adjacent[c, a]
    ]
    return _on_unit_sphere(Mesh(nodes, np.array(faces)))
