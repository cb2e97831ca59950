"""RWG basis functions of unit flux: a coefficient is the current through its edge."""

from functools import cached_property
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Mask, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.meshers.grids import subdivide_mesh
from funbo_engine.linalg import on_real_parts


class Basis:
    """ψ = ±(r − v) / 2A on two triangles. An edge shared by m triangles carries m − 1 of them.

    A slot, 3 · triangle + corner, is one half of a function: the one whose free vertex v is there.

    On the ground plane each triangle at an edge has a half function, which the image completes. Its
    current flows into the ground, and both of its ``slots`` and ``triangles`` are the same.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.surface = mesh
        """All the triangles that hold charge. With solids, these include their faces."""
        edges = mesh.triangle_edges.ravel()
        order = np.argsort(edges, kind="stable")
        shared = edges[order[1:]] == edges[order[:-1]]
        shared &= ~mesh.grounded_edges[edges[order[1:]]]
        feet = np.flatnonzero(mesh.grounded_edges[edges])
        slots = np.column_stack([np.append(side[shared], feet) for side in (order[:-1], order[1:])])
        # Sorted by the later triangle, so that assembly fills one contiguous range of columns.
        self.slots: Indices = slots[np.argsort(slots[:, 1], kind="stable")]
        self.triangles: Indices = self.slots // 3
        self.edges: Indices = edges[self.slots[:, 0]]
        self.is_half: Mask = self.slots[:, 0] == self.slots[:, 1]
        self.size = len(slots)

    @cached_property
    def incidence(self) -> Any:
        """Sparse (slots, N): the current that each function sends out through each slot."""
        from scipy.sparse import csr_array

        places = self.slots.ravel(), np.repeat(np.arange(len(self.slots)), 2)
        signs = np.column_stack([np.ones(len(self.slots)), self.is_half - 1.0]).ravel()
        return csr_array((signs, places), shape=(self.mesh.triangles.size, self.size))

    def gram(self, weights: Array) -> Any:
        """Sparse ∫ w ψₘ·ψₙ dS, for a weight w on each triangle."""
        from scipy.sparse import bsr_array

        spokes = self.mesh.corners - self.mesh.centroids[:, None]
        blocks = spokes @ spokes.transpose(0, 2, 1) + (spokes**2).sum((1, 2))[:, None, None] / 12
        blocks = blocks * (weights / (4 * self.mesh.areas))[:, None, None]
        local = bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
        return (self.incidence.T @ local @ self.incidence).tocsr()

    def any_triangle(self, mask: Mask) -> Mask:
        return np.asarray(mask[self.triangles].any(axis=1))

    def controllable(self, functions: Mask) -> Mask:
        """Whether each unknown is controllable, given the role of each RWG function."""
        return functions

    def volume_transform(self, waves: Reals, frames: Reals) -> Complexes:
        """What the unknowns after the RWG functions add to a far field. Here there are none."""
        return np.zeros((0, len(waves), 2), complex)

    def current_density(self, current: Array) -> Complexes:
        """(t, 3): the surface current density at the centroids, in A/m."""
        mesh, outflow = self.mesh, (self.incidence @ current).reshape(-1, 3, 1)
        moments = (outflow * (mesh.centroids[:, None] - mesh.corners)).sum(axis=1)
        return np.asarray(moments / (2 * mesh.areas[:, None]), dtype=complex)

    def charge_density(self, current: Array, hz: float) -> Complexes:
        """(t,): the charge density on each triangle in C/m², from ∇·J = −jωρ for e^{jωt}."""
        outflow = (self.incidence @ current).reshape(-1, 3).sum(axis=1)
        return np.asarray(1j * outflow / (2 * np.pi * hz * self.mesh.areas), dtype=complex)


def _child_fluxes() -> Reals:
    """(12, 3): the flux out of each slot of a triangle's four children, for each of its own."""
    # With these corners, coordinates are barycentric and a determinant is a signed share of area.
    corners = subdivide_mesh(Mesh(np.eye(3), np.array([[0, 1, 2]]))).corners
    return np.asarray(np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]]).reshape(12, 3))


def prolong_currents(coarse: Basis, fine: Basis, currents: Array) -> Array:
    """The same (N,) or (N, k) currents in ``fine``, whose mesh is ``coarse``'s subdivided."""
    from scipy.sparse.linalg import splu

    # At a junction several functions share a slot, so their coefficients need a solve.
    normal = splu((fine.incidence.T @ fine.incidence).tocsc())

    def carry(columns: Array) -> Array:
        outflow = _child_fluxes() @ (coarse.incidence @ columns).reshape(-1, 3, columns.shape[1])
        return np.asarray(normal.solve(fine.incidence.T @ outflow.reshape(-1, columns.shape[1])))

    return on_real_parts(carry, currents)
