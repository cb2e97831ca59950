"""The operators on currents that need not be continuous, for problems that only the loss limits.

Such a problem puts no price on charge, so its best current may stop at a rim or jump between cells.
That current is a radiated field over the surface resistance, and a few such fields span it.
"""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Array, Reals, Vector
from funbo_engine.monitor import SILENT
from funbo_engine.operators.discretization import Discretization, wavenumber
from funbo_engine.operators.excitation.plane_wave import PlaneWave, unit
from funbo_engine.operators.model import Operators
from funbo_engine.operators.spaces.rwg import Basis


class _SeparateTriangles(Basis):
    """Each half of an RWG function is an unknown of its own, at the rims too."""

    def __init__(self, whole: Basis) -> None:
        self.mesh = self.surface = whole.mesh
        self.size = whole.mesh.triangles.size
        self.slots = np.arange(self.size).repeat(2).reshape(-1, 2)
        self.triangles, self.edges = self.slots // 3, whole.mesh.triangle_edges.ravel()
        self.is_half = np.ones(self.size, bool)


class SmoothCurrents(NamedTuple):
    operators: Operators
    """The operators on a few unknowns. They have no reactance and no stored energy."""
    basis: Basis
    currents: Reals
    """Each column holds the coefficients in ``basis`` of one unknown."""


def smooth_currents(
    discretization: Discretization, resistance: Reals, hz: float, wave: PlaneWave | None
) -> SmoothCurrents:
    """Build the operators, given a positive surface ``resistance`` Rs on each triangle."""
    from scipy.sparse import bsr_array

    from funbo_engine.operators.fields.far_field import radiation_factor

    basis, k = _SeparateTriangles(discretization.basis), wavenumber(hz)
    environment, places = discretization.environment, np.arange(len(resistance) + 1)
    blocks = basis.gram(resistance).tobsr((3, 3)).data
    whitening = bsr_array((np.linalg.inv(np.linalg.cholesky(blocks)), places[:-1], places))
    factor = radiation_factor(basis, k, SILENT)
    currents = whitening.T @ np.linalg.qr(whitening @ factor.T)[0]
    count = currents.shape[1]

    def far_field(direction: Vector) -> Array:
        return np.asarray(environment.far_field_rows(basis, k, unit(direction)[None])[0] @ currents)

    operators = Operators(
        radiation_factor=factor @ currents,
        reactance=np.zeros((count, count)),
        stored=None,
        why_no_energy="These currents have no finite energy.",
        loss=np.eye(count),
        controllable=np.ones(count, bool),
        far_field=far_field,
        excitation=None if wave is None else environment.excitation(basis, k, wave) @ currents,
        ka=k * discretization.radius,
        discretization=discretization,
    )
    return SmoothCurrents(operators, basis, currents)
