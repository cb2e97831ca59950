"""Currents on a mesh, written in the functions of that mesh with every edge halved."""

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.meshers.grids import subdivide_mesh
from funbo_engine.linalg import on_real_parts
from funbo_engine.operators.spaces.rwg import Basis


def _shares() -> Reals:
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
        outflow = _shares() @ (coarse.incidence @ columns).reshape(-1, 3, columns.shape[1])
        return np.asarray(normal.solve(fine.incidence.T @ outflow.reshape(-1, columns.shape[1])))

    return on_real_parts(carry, currents)
