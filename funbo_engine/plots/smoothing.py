"""Densities made continuous for a picture, on each smooth piece of a surface by itself.

An RWG current jumps from one triangle to the next. Each node gets the mean of the triangles
around it, weighted by their areas. So the very thin layers along a rim, where the current is
almost infinite, do not colour the wide triangles beside them.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Mask, Reals
from funbo_engine.geometry.mesh.proximity import dot, norm, unit_vectors
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.plots.solids import SHARP

_FINE_TRIANGLES, _MOST_DIVISIONS = 12_000, 8
_CORNER = math.tan(math.radians(30)) ** 2
"""Rim edges whose normals spread more than this meet in a corner of 60° or more."""


def _connected(pairs: Indices, count: int) -> Indices:
    """A label for each of ``count`` items. Items that ``pairs`` connect get the same label."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


class SmoothSurface:
    """A mesh that is cut apart wherever a density may really jump.

    That is at creases, junctions, the borders of regions, and two masks of edges: the ``slots``
    that no current crosses, and the ``gaps`` of feeds. Sheets that touch in one node are apart too.
    """

    def __init__(
        self,
        mesh: Mesh,
        region_index: Indices,
        slots: Mask | bool = False,
        gaps: Mask | bool = False,
    ) -> None:
        self.mesh, self.region_index = mesh, region_index
        self.is_rim: Mask = (mesh.edge_unknowns == 0) | slots
        """For each edge, whether no current can cross it."""
        (one, other), corners = mesh.edge_slots.T, mesh.triangles.ravel()
        # Neighbours with the same side up run along their common edge in opposite directions.
        agree = corners[_next(one, 1)] == corners[_next(other, 2)]
        cosines = np.where(agree, 1, -1) * dot(mesh.normals[one // 3], mesh.normals[other // 3])
        joins = (mesh.edge_valence == 2) & ~mesh.grounded_edges & (cosines >= SHARP)
        joins &= region_index[one // 3] == region_index[other // 3]
        self.joins: Mask = joins & ~(self.is_rim | gaps)
        """For each edge, whether the surface is smooth across it."""
        one, other, agree = one[self.joins], other[self.joins], agree[self.joins]
        pairs = [
            np.column_stack([_next(one, turn), _next(other, np.where(agree, 3 - turn, turn))])
            for turn in (1, 2)
        ]
        self.corner_nodes = _connected(np.vstack(pairs), len(corners)).reshape(-1, 3)
        """The nodes (t, 3) of each triangle, after the mesh is cut apart."""
        self.pieces = _connected(np.column_stack([one, other]) // 3, len(mesh.triangles))
        """For each triangle, the smooth piece that it belongs to."""

    def _summed(self, at_corners: Array) -> Array:
        """Sum the values at the corners (t, 3, …) for each node."""
        total = np.zeros((self.corner_nodes.max() + 1, *at_corners.shape[2:]), at_corners.dtype)
        np.add.at(total, self.corner_nodes, at_corners)
        return total

    def mean_at_nodes(self, at_corners: Array) -> Array:
        """Replace the values at the corners (t, 3, …) by their mean at each node."""
        return self._at_corners(self._means(at_corners))

    def _means(self, at_corners: Array) -> Array:
        weights = np.repeat(self.mesh.areas, 3).reshape(-1, 3, *[1] * (at_corners.ndim - 2))
        return np.asarray(self._summed(weights * at_corners) / self._summed(weights))

    def _at_corners(self, means: Array) -> Array:
        middles, around = self._cell_middles
        means[middles] = means[around].mean(axis=1)
        return np.asarray(means[self.corner_nodes])

    @cached_property
    def _cell_middles(self) -> tuple[Indices, Indices]:
        """The nodes in the middle of four triangles, and (k, 8) the corners of each such cell.

        A middle node would average one cell, while a corner node averages four. The difference
        would show as scallops along a rim, so a middle node takes the mean of its cell's corners.
        """
        nodes = self.corner_nodes.ravel()
        counts, slots = np.bincount(nodes), np.argsort(nodes, kind="stable")
        middles = np.flatnonzero(counts == 4)
        own = slots[(np.cumsum(counts) - counts)[middles, None] + np.arange(4)]
        others, places = np.hstack([_next(own, 1), _next(own, 2)]), self.mesh.corners.reshape(-1, 3)
        spokes, around = places[others] - places[own[:, :1]], np.sort(nodes[others])
        is_cell = norm(spokes.sum(axis=1)) < 1e-6 * norm(spokes).min(axis=1)
        is_cell &= (around[:, ::2] == around[:, 1::2]).all(axis=1)
        return middles[is_cell], around[is_cell]

    def charge(self, density: Complexes) -> Complexes:
        """The charge at the corners (t, 3), from one value per triangle. Its total is kept."""
        return self.mean_at_nodes(np.repeat(density, 3).reshape(-1, 3))

    def current(self, outflow: Complexes) -> Complexes:
        """J at the corners (t, 3, 3), from the currents (t, 3) out through the opposite sides."""
        mesh = self.mesh
        # A linear function has its mean against a node's hat function at this point.
        places = (mesh.corners + 3 * mesh.centroids[:, None]) / 4
        density = np.einsum("ts,tcsx->tcx", outflow, places[:, :, None] - mesh.corners[:, None])
        density /= 2 * mesh.areas[:, None, None]
        # Turned into the node's tangent plane, since a mean of tilted vectors would be too short.
        own, common = self._normals
        tilt = (density * common).sum(axis=2) / np.maximum(1 + (own * common).sum(axis=2), 0.5)
        means = self._means(density - tilt[..., None] * (own + common))
        return self._at_corners(means - np.einsum("nxy,ny->nx", self._across_rim, means))

    @cached_property
    def _normals(self) -> tuple[Reals, Reals]:
        """At each corner, the normals of its triangle and of its node, turned to the same side."""
        own = np.repeat(self.mesh.normals[:, None], 3, axis=1)
        leading = np.zeros((self.corner_nodes.max() + 1, 3))
        leading[self.corner_nodes] = own
        own = own * np.where((own * leading[self.corner_nodes]).sum(axis=2) < 0, -1, 1)[..., None]
        return own, unit_vectors(self._summed(own))[self.corner_nodes]

    @cached_property
    def _across_rim(self) -> Reals:
        """For each node, the projector (n, 3, 3) on the direction that leaves the metal.

        It is zero inside the metal, and at the rim's corners, which have no such direction.
        """
        mesh = self.mesh
        sides = np.roll(mesh.corners, -2, axis=1) - np.roll(mesh.corners, -1, axis=1)
        outward = unit_vectors(np.cross(sides, mesh.normals[:, None]).reshape(-1, 3))
        outward = outward.reshape(-1, 3, 3) * self.is_rim[mesh.triangle_edges][..., None]
        squares = outward[..., None] * outward[..., None, :]
        spread = self._summed(np.roll(squares, 1, axis=1) + np.roll(squares, 2, axis=1))
        projectors, on_rim = np.zeros_like(spread), spread.any(axis=(1, 2))
        sizes, directions = np.linalg.eigh(spread[on_rim])
        normal = directions[..., 2] * (sizes[:, 1] < _CORNER * sizes[:, 2])[:, None]
        projectors[on_rim] = normal[..., None] * normal[:, None]
        return projectors

    @cached_property
    def _division(self) -> tuple[Mesh, Indices, Reals]:
        """The fine mesh, and for each of its nodes a triangle and the shares of its corners."""
        count = len(self.mesh.triangles)
        parts = int(np.clip(math.isqrt(_FINE_TRIANGLES // count), 1, _MOST_DIVISIONS))
        lattice, triangles = _lattice(parts)
        # A fine node is known by the nodes that it lies between, so that neighbours share it.
        keys = np.sort((self.corner_nodes[:, None] * (parts + 1) + lattice) * (lattice > 0), axis=2)
        keys = keys.reshape(-1, 3)
        order = np.lexsort(keys.T)
        is_new = np.append(True, np.diff(keys[order], axis=0).any(axis=1))
        numbers = np.empty(len(keys), np.int64)
        numbers[order] = np.cumsum(is_new) - 1
        hosts, places = np.divmod(order[is_new], len(lattice))
        shares = lattice[places] / parts
        nodes = np.einsum("nc,ncx->nx", shares, self.mesh.corners[hosts])
        return Mesh(nodes, numbers.reshape(count, -1)[:, triangles]), hosts, shares

    @property
    def fine_mesh(self) -> Mesh:
        """The surface in small triangles. Colours that are mixed across a large one would leave
        the colour map, and would miss a null inside it."""
        return self._division[0]

    def on_fine_mesh(self, at_corners: Array) -> Array:
        """Interpolate the values at the corners (t, 3, …) to the nodes of ``fine_mesh``."""
        _, hosts, shares = self._division
        return np.asarray(np.einsum("nc,nc...->n...", shares, at_corners[hosts]))


def _next(slots: Indices, turn: Any) -> Indices:
    """The corner that comes ``turn`` places after each of these in its triangle."""
    return np.asarray(slots - slots % 3 + (slots + turn) % 3)


def _lattice(parts: int) -> tuple[Indices, Indices]:
    """Divide each side of a triangle into ``parts``.

    Return the integer points and the triangles.
    """
    points = [(i, j, parts - i - j) for i in range(parts + 1) for j in range(parts + 1 - i)]
    at = {point[:2]: number for number, point in enumerate(points)}
    up = [(at[i + 1, j], at[i, j + 1], at[i, j]) for i, j, k in points if k > 0]
    down = [(at[i + 1, j + 1], at[i, j + 1], at[i + 1, j]) for i, j, k in points if k > 1]
    return np.array(points), np.array(up + down)
