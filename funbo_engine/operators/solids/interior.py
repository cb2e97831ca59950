"""The current inside a body that its unknowns stand for, and the norm ∫ |J|² dV of that current.

It is the current of least norm with the given fluxes and the given projection on polynomials. That
is a polynomial plus the gradient of a harmonic function, which Green's formula gives from its
values and its slopes on the faces. The values are linear on each face, and come from the symmetric
boundary element method for Neumann's problem.
"""

from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Mask, Reals
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.linalg import Cholesky, multiply
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.jit import in_parallel
from funbo_engine.operators.solids.basis import BodyBasis
from funbo_engine.operators.solids.potentials import double_layer, potential_gradients
from funbo_engine.schur import strip_edges

_LEAST_SHARE = 1e-6
"""The smallest fraction of its norm that a polynomial counts as adding to the fluxes.

A harmonic gradient adds nothing to what the fluxes describe. This floor ties its coefficient to
them.
"""
_ROWS_AT_ONCE = 64


class Interior:
    def __init__(self, basis: BodyBasis, means: Reals, places: Indices, monitor: Monitor) -> None:
        """``means`` holds the means of 1/4πR between triangles, with the body's at ``places``."""
        self._basis, boundary, outflow = basis, basis.boundary, basis.outflow
        faces, polynomials = len(boundary.triangles), basis.polynomials
        # The values on each closed part of the boundary are fixed only up to a constant.
        shell = components(len(boundary.nodes), boundary.edges)
        free = np.delete(np.arange(len(shell)), np.unique(shell, return_index=True)[1])
        self._curls = [curl[:, free] for curl in _surface_curls(boundary)]
        stiffness = np.zeros((len(free),) * 2)
        for curl in self._curls:
            _add_energies(stiffness, curl, means, places[:faces], monitor)
        factor = _factored(stiffness, basis)
        self._stiffness = factor
        (self._loads,) = factor.forward([(outflow.T @ _double_layer(basis, monitor))[:, free].T])
        (uneven,) = factor.forward([polynomials.uneven_fluxes()[free]])
        norm = self._loads.T @ self._loads
        _add_energies(norm, outflow, means, places, monitor)
        fluxes = np.pad(polynomials.fluxes, ((0, len(basis.triangles) - faces), (0, 0)))
        self._fluxes = np.delete(fluxes, basis.reference, axis=0)
        dipoles = outflow.T @ basis.surface.centroids[basis.triangles]
        constants = polynomials.coefficients[:, 0, :3]
        _make_exact(norm, self._fluxes[:, :3], dipoles @ constants)
        # The charges whose harmonic currents come closest to each polynomial.
        self._fluxes -= _factored(norm.copy(), basis).solve(self._loads.T @ uneven)
        # The moments ∫ p·J dV of the harmonic current that belongs to each charge.
        self._moments = self._fluxes.T @ norm
        shares, mixes = np.linalg.eigh(polynomials.gram - self._moments @ self._fluxes)
        self._whitening = (mixes / np.maximum(shares, _LEAST_SHARE / polynomials.length) ** 0.5).T
        self._charge_norm = norm

    @property
    def fluxes(self) -> Reals:
        """(triangles, fields): currents out through the triangles, which act on any smooth
        potential as each polynomial's own flux through the faces does."""
        return np.asarray(self._basis.outflow @ self._fluxes)

    def gram(self) -> Reals:
        """G with ∫ |J|² dV = IᴴGI, for the body's own unknowns I."""
        basis, count = self._basis, len(self._charge_norm)
        length, trapped = basis.polynomials.length, int(basis.body.controllable)
        rest = np.hstack([-self._whitening @ self._moments, self._whitening / length])
        rest = np.pad(rest, ((0, 0), (0, trapped)))
        gram = rest.T @ rest
        for start, stop in strip_edges(0, count):
            rows, columns = self._charge_norm[start:stop], self._charge_norm[:, start:stop]
            gram[start:stop, :count] += (rows + columns.T) / 2
        gram[-1, -1] += trapped / length
        return np.asarray(gram)

    def density(self, currents: Array, points: Reals) -> tuple[Mask, Complexes]:
        """Which points lie in the body, and there J (points, 3, k) in A/m² for (N, k) currents."""
        basis, polynomials, boundary = self._basis, self._basis.polynomials, self._basis.boundary
        charges, faces = currents[basis.charges], len(boundary.triangles)
        beyond = currents[basis.smooth] / polynomials.length - multiply(self._moments, charges)
        smooth = self._whitening.T @ (self._whitening @ beyond)
        charges = charges - self._fluxes @ smooth
        values = -self._stiffness.backward(multiply(self._loads, charges))
        mesh = Mesh(basis.surface.nodes, basis.surface.triangles[basis.triangles])
        sources = (basis.outflow @ charges) / mesh.areas[:, None]
        curls = [(curl @ values) / boundary.areas[:, None] for curl in self._curls]
        shape = mesh.corners, mesh.normals, mesh.areas, mesh.triangle_radii
        inside = np.zeros(len(points), bool)
        density = np.zeros((len(points), 3, currents.shape[1]), complex)
        near = np.flatnonzero((np.abs(polynomials.to_box(points)) <= 1).all(axis=1))

        def evaluate(some: Array) -> None:
            gradients = potential_gradients(points[some], *shape) / (4 * np.pi)
            on_faces = gradients[..., :faces]
            inside[some] = np.tensordot(on_faces, boundary.normals.T, 2) > 0.75
            scalars = polynomials.scalars_at(points[some])
            for x, y, z in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                field = multiply(scalars @ polynomials.coefficients[x], smooth)
                field += multiply(gradients[:, x], sources)
                field += multiply(on_faces[:, z], curls[y]) - multiply(on_faces[:, y], curls[z])
                density[some, x] = field

        in_parallel(evaluate, np.array_split(near, len(near) // _ROWS_AT_ONCE + 1), SILENT)
        return inside, density[inside]


def _add_energies(
    total: Reals, charges: Any, means: Reals, places: Indices, monitor: Monitor
) -> None:
    """Add QᵀVQ for the sparse ``charges`` Q on the triangles at ``places``, strip by strip."""
    from scipy.sparse import eye_array

    spread = (eye_array(len(means), format="csc")[:, places] @ charges).tocsc()
    for start, stop in strip_edges(0, len(total)):
        monitor.check()
        total[start:stop] += (spread[:, start:stop].T @ means) @ spread


def _factored(matrix: Reals, basis: BodyBasis) -> Cholesky:
    if (factor := Cholesky.attempt(np.ascontiguousarray(matrix))) is None:
        raise NoAnswerError(
            f"Region {basis.body.region + 1} is so thin compared with its mesh cells that "
            "rounding errors spoil the field inside it. Refine its mesh, or make it thicker.",
            code=Code.MESH_TOO_COARSE,
            key=f"region[{basis.body.region + 1}]",
            remedies=(Remedy.REFINE_MESH,),
        )
    return factor


def _surface_curls(boundary: Mesh) -> list[Any]:
    """For x, y and z, sparse (faces, nodes): ∫ n × ∇ψ dS of the linear function ψ of each node."""
    from scipy.sparse import csr_array

    opposite = (np.roll(boundary.corners, -1, axis=1) - np.roll(boundary.corners, 1, axis=1)) / 2
    places = np.arange(len(opposite)).repeat(3), boundary.triangles.ravel()
    return [csr_array((opposite[..., axis].ravel(), places)) for axis in range(3)]


def _double_layer(basis: BodyBasis, monitor: Monitor) -> Reals:
    boundary, surface = basis.boundary, basis.surface
    embedded = surface.corners[basis.triangles[len(boundary.triangles) :]]
    corners = np.concatenate([boundary.corners, embedded])
    out, radii = np.zeros((len(corners), len(boundary.nodes))), surface.triangle_radii
    shared = corners, radii[basis.triangles], boundary.triangles, boundary.normals, boundary.areas

    def fill(first: int) -> None:
        double_layer(first, min(first + _ROWS_AT_ONCE, len(corners)), *shared, out)

    in_parallel(fill, range(0, len(corners), _ROWS_AT_ONCE), monitor)
    # The potential of a uniform double layer is exactly −1 inside.
    out /= -out.sum(axis=1, keepdims=True)
    return out


def _make_exact(norm: Reals, fluxes: Reals, potentials: Reals) -> None:
    """Remove the error of integration from three uniform currents, whose potentials are known.

    The dipole moments of the charges and of the polynomials then agree exactly. That matters where
    a high permittivity cancels most of the metal's own moment.
    """
    errors, duals = potentials - norm @ fluxes, potentials @ np.linalg.inv(fluxes.T @ potentials)
    errors -= duals @ (fluxes.T @ errors) / 2
    left, right = np.hstack([errors, duals]), np.hstack([duals, errors]).T
    for start, stop in strip_edges(0, len(norm)):
        norm[start:stop] += left[start:stop] @ right
