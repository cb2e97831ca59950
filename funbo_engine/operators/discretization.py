"""What a vector of coefficients means: the basis functions, and the space that they radiate in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from funbo_engine.arrays import Array, Complexes, Reals
from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.model import Solids
from funbo_engine.geometry.structure import Automatic
from funbo_engine.operators.environment import Environment
from funbo_engine.operators.excitation.delta_gap import Feed, feed_voltages
from funbo_engine.operators.excitation.plane_wave import PlaneWave
from funbo_engine.operators.solids.basis import SolidBasis, VolumeMesh
from funbo_engine.operators.solids.materials import impedivity
from funbo_engine.operators.spaces.rwg import Basis, prolong_currents

if TYPE_CHECKING:
    from funbo_engine.operators.fields.pattern import Pattern
    from funbo_engine.operators.solids.interior import Interior


def wavenumber(hz: float) -> float:
    return 2 * math.pi * hz / SPEED_OF_LIGHT


@dataclass(frozen=True, eq=False)
class Discretization:
    """The basis functions with their environment.

    Code outside ``operators`` gets every field of a current from here, and also the a of ka.
    """

    mesh: Mesh
    environment: Environment
    automatic: Automatic | None = None
    """The facts of an automatic mesh, or None if the mesh was not made for a tolerance."""
    solids: Solids | None = None
    permittivities: Mapping[int, complex] = field(default_factory=dict)
    """The relative permittivity of each solid region, by its position in the study."""
    whole: "Discretization | None" = None
    """The full discretization, if this one has the same unknowns without the bound charge."""

    def without_charges(self) -> "Discretization":
        return replace(self, whole=self)

    @cached_property
    def basis(self) -> Basis:
        if self.whole is not None and isinstance(self.whole.basis, SolidBasis):
            return self.whole.basis.without_charges
        return Basis(self.mesh) if self.solids is None else SolidBasis(self.mesh, self.solids)

    @property
    def radius(self) -> float:
        """The radius a in ka, in metres."""
        if self.automatic is not None:
            return self.automatic.radius
        return self.environment.radius(self.mesh if self.solids is None else self.solids.surface)

    def far_field_rows(self, hz: float, directions: Reals) -> Complexes:
        """(d, 2, N): the θ and φ rows of F in d unit directions, with U = |F I|² / 2Z₀."""
        return self.environment.far_field_rows(self.basis, wavenumber(hz), directions)

    def pattern(self, hz: float, current: Complexes) -> "Pattern":
        return self.environment.pattern(self.basis, hz, current)

    def excitation(self, hz: float, wave: PlaneWave) -> Complexes:
        """(N,): the excitation vector of a plane wave, in volts."""
        return self.environment.excitation(self.basis, wavenumber(hz), wave)

    def feed_voltages(self, feeds: Sequence[Feed]) -> Reals:
        """(feeds, N): each feed's excitation in volts. A misplaced feed raises ``InputError``."""
        return feed_voltages(self.basis, feeds, self.automatic)

    def current_density(self, current: Array) -> Complexes:
        """(triangles, 3): the surface current density at the centroids, in A/m."""
        return self.basis.current_density(current)

    def charge_density(self, hz: float, current: Array) -> Complexes:
        """(triangles,): the surface charge density, in C/m²."""
        return self.basis.charge_density(current, hz)

    def total_charge_density(self, hz: float, current: Array) -> Complexes:
        """Free and bound charge in C/m², on each triangle of the structure's ``surface``."""
        if not isinstance(basis := self.basis, SolidBasis):
            return self.charge_density(hz, current)
        return np.asarray(
            1j * (basis.divergence @ current) / (2 * np.pi * hz * basis.surface.areas)
        )

    def polarization_current(self, currents: Array, points: Reals) -> Complexes:
        """J in A/m² at (p, 3) points, which is NaN outside the solids.

        It is (p, 3) for one current (N,), and (p, 3, k) for several (N, k). The first call solves
        for the interior of each solid, which takes about as long as an assembly.
        """
        return self._in_solids(currents, points, dict.fromkeys(self.permittivities, 1.0))

    def field_in_solids(self, hz: float, currents: Array, points: Reals) -> Complexes:
        """The electric field in V/m, in the form of ``polarization_current``.

        In a controllable solid it is the field that would drive that current in the material.
        """
        factors = {n: impedivity(value, wavenumber(hz)) for n, value in self.permittivities.items()}
        return self._in_solids(currents, points, factors)

    def volume_mesh(self) -> VolumeMesh | None:
        """The cells inside the solids, or None if there are none."""
        basis = self.basis
        return basis.volume_mesh() if isinstance(basis, SolidBasis) else None

    def _in_solids(
        self, currents: Array, points: Reals, factors: Mapping[int, complex]
    ) -> Complexes:
        columns, points = currents.reshape(len(currents), -1), np.ascontiguousarray(points, float)
        values = np.full((len(points), 3, columns.shape[1]), complex(np.nan, np.nan))
        for region, interior in self._interiors:
            inside, density = interior.density(columns, points)
            values[inside] = factors[region] * density
        return values.reshape(len(points), 3, *currents.shape[1:])

    @cached_property
    def _interiors(self) -> list[tuple[int, "Interior"]]:
        from funbo_engine.operators.solids.assembly import interior_of

        bodies = self.basis.bodies if isinstance(self.basis, SolidBasis) else []
        return [(b.body.region, interior_of(b, self.automatic is not None)) for b in bodies]

    def prolonged(self, finer: "Discretization", currents: Array) -> Array:
        """The same (N,) or (N, k) currents on ``finer``, whose mesh has every edge halved."""
        return prolong_currents(self.basis, finer.basis, currents)
