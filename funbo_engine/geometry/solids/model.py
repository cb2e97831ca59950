"""The solid dielectrics of a structure, as immutable values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.degrees import Degrees, degrees_for, polynomial_count

NOTHING = -1
"""This replaces a solid's number on a side of a triangle where there is only free space."""


@dataclass(frozen=True, eq=False)
class Body:
    """One connected piece of a solid region."""

    region: int
    """The position of its region in the study."""
    controllable: bool
    axes: Reals
    """(3, 3): its columns are the axes of the body's polynomials. The body is thinnest along z."""
    wavenumber: float
    """The largest wavenumber, in rad/m, that the ``degrees`` were chosen to resolve."""
    degrees: Degrees


@dataclass(frozen=True, eq=False)
class Solids:
    surface: Mesh
    """The metal's triangles in their order, and then the faces of the solids that have no metal."""
    region_index: Indices
    """For each triangle of ``surface``, the position of its region in the study."""
    sides: Indices
    """(t, 2): the body behind each triangle and the one that its normal points into."""
    bodies: tuple[Body, ...]

    def faces_of(self, body: int) -> Indices:
        """The triangles of ``surface`` that bound a body."""
        return np.flatnonzero((self.sides == body).sum(axis=1) == 1)

    def triangles_of(self, body: int) -> Indices:
        """The triangles where a body can hold bound charge: its faces, then the metal inside it."""
        inside = np.flatnonzero((self.sides == body).all(axis=1))
        return np.concatenate([self.faces_of(body), inside])

    def boundary(self, body: int) -> Mesh:
        """A body's faces in their order, with their normals turned outward."""
        faces = self.faces_of(body)
        triangles, is_outward = self.surface.triangles[faces], self.sides[faces, :1] == body
        turned = Mesh(self.surface.nodes, np.where(is_outward, triangles, triangles[:, ::-1]))
        return turned.selected(np.arange(len(faces)))

    def extents(self, body: int) -> Reals:
        """The size of a body along each of its own axes."""
        corners = self.surface.corners[self.faces_of(body)] @ self.bodies[body].axes
        return np.asarray(np.ptp(corners, axis=(0, 1)))

    @property
    def charge_count(self) -> int:
        """The number of charges. A triangle between two bodies holds one for each body."""
        behind, ahead = self.sides.T
        return int((behind != NOTHING).sum() + ((ahead != NOTHING) & (ahead != behind)).sum())

    @property
    def unknowns(self) -> int:
        """The number of unknowns of all bodies.

        Each body has one for each charge but one, one for each polynomial, and one more if it is
        controllable.
        """
        others = (polynomial_count(body.degrees) + body.controllable - 1 for body in self.bodies)
        return self.charge_count + sum(others)

    @property
    def wavenumbers(self) -> dict[int, float]:
        """The wavenumber that each solid region resolves, by its position in the study."""
        return {body.region: body.wavenumber for body in self.bodies}

    def resolving(self, wavenumbers: Mapping[int, float]) -> "Solids":
        """Return a copy whose polynomials resolve the given wavenumber in each solid region."""
        bodies = tuple(
            replace(
                body,
                wavenumber=wavenumbers[body.region],
                degrees=degrees_for(self.extents(number), wavenumbers[body.region]),
            )
            for number, body in enumerate(self.bodies)
        )
        return replace(self, bodies=bodies)
