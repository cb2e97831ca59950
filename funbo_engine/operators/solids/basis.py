"""The unknowns of a structure with solids: the metal's RWG functions, then those of each body."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Complexes, Indices, Mask, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.degrees import polynomial_count
from funbo_engine.geometry.solids.model import Solids
from funbo_engine.operators.spaces.rwg import Basis

if TYPE_CHECKING:
    from funbo_engine.operators.solids.polynomials import Polynomials

MIRROR = np.array([1.0, 1.0, -1.0])

_CORNERS = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], bool)


class VolumeMesh(NamedTuple):
    """The cells in which the current inside the solids is integrated. Lengths are in metres."""

    corners: Reals
    """(c, 8, 3): the corners, ordered as in VTK's hexahedron. A cell may reach out of its solid."""
    centroids: Reals
    """The centroid of the part of each cell that the solid fills."""
    volumes: Reals
    """The volume of the part of each cell that the solid fills."""
    region_index: Indices


class BodyBasis:
    """The unknowns of one body, in amperes. They start at the index ``first`` among all unknowns.

    ``charges`` are the currents out through its triangles. They add up to zero, so the largest face
    has no unknown. ``smooth`` are the coefficients of the current's projection on polynomials.

    A controllable body has one more, ``trapped``. It stands for the gradients of all functions
    that vanish on the triangles. Those currents make no field outside themselves, and all have the
    same loss and the same reactance for their norm, so that one amplitude describes them.
    """

    def __init__(self, solids: Solids, number: int, first: int, whole: "BodyBasis | None") -> None:
        """Given the ``whole`` basis of the body, this one leaves out its charges."""
        self._whole = whole
        self.body, self.boundary = solids.bodies[number], solids.boundary(number)
        self.surface = solids.surface
        self.triangles: Indices = solids.triangles_of(number)
        self.reference = int(self.boundary.areas.argmax())
        self.charges = slice(first, first if whole else first + len(self.triangles) - 1)
        self.smooth = slice(
            self.charges.stop, self.charges.stop + polynomial_count(self.body.degrees)
        )
        self.trapped = slice(self.smooth.stop, self.smooth.stop + self.body.controllable)
        self.places = slice(first, self.trapped.stop)

    @cached_property
    def polynomials(self) -> "Polynomials":
        if self._whole is not None:
            return self._whole.polynomials
        from funbo_engine.operators.solids.polynomials import (
            Polynomials,  # numba is slow to import.
        )

        return Polynomials(self.boundary, self.body.axes, self.body.degrees)

    @cached_property
    def outflow(self) -> Any:
        """Sparse (triangles, charges): the current that each unknown sends out through each."""
        from scipy.sparse import csr_array

        count = len(self.triangles) - 1
        rows = np.append(np.delete(np.arange(count + 1), self.reference), [self.reference] * count)
        entries = np.repeat([1.0, -1.0], count), (rows, np.tile(np.arange(count), 2))
        return csr_array(entries, shape=(count + 1, count))

    def transform(self, waves: Reals, origin: Reals) -> Complexes:
        """(3, fields, d): ∫ p exp(j k·(r − ``origin``)) dV for the (d, 3) wave vectors k."""
        polynomials = self.polynomials
        phases = np.exp(1j * ((polynomials.points - origin) @ waves.T))
        moments = polynomials.weights.T @ phases.view(float)
        return np.array([part.T @ moments for part in polynomials.coefficients]).view(complex)


class SolidBasis(Basis):
    """The basis of metal with solids.

    ``slots``, ``triangles`` and ``edges`` cover the metal's functions, which come first.
    """

    def __init__(self, mesh: Mesh, solids: Solids, wholes: Sequence[BodyBasis] = ()) -> None:
        super().__init__(mesh)
        self.surface, self.bodies, self._solids = solids.surface, list[BodyBasis](), solids
        for number in range(len(solids.bodies)):
            whole = wholes[number] if wholes else None
            self.bodies.append(BodyBasis(solids, number, self.size, whole))
            self.size = self.bodies[-1].places.stop

    @cached_property
    def without_charges(self) -> "SolidBasis":
        """The basis without bound charge. No body may be controllable.

        It has the same far fields, but no ``divergence``.
        """
        return SolidBasis(self.mesh, self._solids, self.bodies)

    @cached_property
    def radiating(self) -> Indices:
        """The unknowns of the metal and of the polynomials."""
        smooth = (np.arange(body.smooth.start, body.smooth.stop) for body in self.bodies)
        return np.concatenate([np.arange(len(self.slots)), *smooth])

    @cached_property
    def divergence(self) -> Any:
        """Sparse (triangles of the surface, N): ∫ ∇·J on each, free and bound charge together."""
        from scipy.sparse import csr_array

        slots = self.incidence.tocoo()
        parts = [(slots.data, slots.row // 3, slots.col)]
        for body in self.bodies:
            own = body.outflow.tocoo()
            parts.append((-own.data, body.triangles[own.row], own.col + body.charges.start))
        values, *places = map(np.concatenate, zip(*parts, strict=True))
        return csr_array((values, tuple(places)), shape=(len(self.surface.triangles), self.size))

    @cached_property
    def node_potentials(self) -> Reals:
        """(nodes, triangles): the mean of 1/4πR, less that of the image in a ground plane."""
        from funbo_engine.operators.solids.potentials import charge_potentials

        whole, count = self.surface.with_image, len(self.surface.triangles)
        shape = whole.corners, whole.normals, whole.areas, whole.triangle_radii
        means = charge_potentials(self.surface.nodes.copy(), *shape) / (4 * np.pi)
        return means if self.surface.ground is None else means[:, :count] - means[:, count:]

    def controllable(self, functions: Mask) -> Mask:
        flags = [np.full(b.places.stop - b.places.start, b.body.controllable) for b in self.bodies]
        return np.concatenate([functions, *flags])

    def volume_mesh(self) -> VolumeMesh:
        parts = []
        for body in self.bodies:
            own, cells = body.polynomials, body.polynomials.cells
            corners = own.from_box(np.where(_CORNERS, cells.high[:, None], cells.low[:, None]))
            parts.append((corners, own.points, own.volumes, [body.body.region] * len(corners)))
        return VolumeMesh(*map(np.concatenate, zip(*parts, strict=True)))

    def volume_transform(self, waves: Reals, frames: Reals) -> Complexes:
        """(unknowns of the bodies, d, 2): ∫ ê·J exp(j k·r) dV, with the image in a ground plane.

        ``frames`` (d, 2, 3) hold the ê, and r is taken from the centre of the whole surface.
        """
        first, center = len(self.slots), self.surface.with_image.sphere.center
        out = np.zeros((self.size, len(waves), 2), complex)
        for body in self.bodies:
            fields = body.transform(waves, center)
            if self.surface.ground is not None:
                origin = center * MIRROR + (0.0, 0.0, 2 * self.surface.ground)
                fields -= MIRROR[:, None, None] * body.transform(waves * MIRROR, origin)
            out[body.smooth] = np.einsum("and,dea->nde", fields, frames)
        return out[first:]
