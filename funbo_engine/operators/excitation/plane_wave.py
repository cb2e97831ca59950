"""Directions, polarizations and the incident plane wave (time dependence e^{jωt})."""

from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Complexes, ComplexVector, Reals, Vector
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.errors import InputError

# Admits a transverse vector that was typed with three digits.
_THETA_AND_PHI = {"theta": (1, 0), "phi": (0, 1), "rhcp": (1, -1j), "lhcp": (1, 1j)}
_MOST_LONGITUDINAL = 0.01
HORIZON = 1e-9
"""How far below z = 0 rounding may put a unit direction that lies along a ground plane."""


def unit(vector: Vector | Reals) -> Reals:
    array = np.asarray(vector, dtype=float)
    array = array / np.abs(array).max()
    return np.asarray(array / np.linalg.norm(array))


def spherical_frame(directions: Reals) -> Reals:
    """(..., 2, 3): the unit vectors θ and φ at unit ``directions`` (..., 3)."""
    x, y, z = np.moveaxis(directions, -1, 0)
    phi = np.arctan2(y + 0.0, x + 0.0)  # Adding zero turns −0 into 0, which fixes φ at the poles.
    theta_hat = np.stack([z * np.cos(phi), z * np.sin(phi), -np.hypot(x, y)], axis=-1)
    phi_hat = np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], axis=-1)
    return np.stack([theta_hat, phi_hat], axis=-2)


def polarization_vector(travel: Vector, polarization: ComplexVector | str) -> Complexes:
    """The unit electric field of a wave that travels along ``travel``."""
    direction = unit(travel)
    if isinstance(polarization, str):
        parts = np.array(_THETA_AND_PHI[polarization], dtype=complex)
        return np.asarray(parts @ spherical_frame(direction) / np.linalg.norm(parts))
    vector = np.array(polarization, dtype=complex)
    vector /= np.abs(vector).max()
    along = direction @ vector
    if abs(along) > _MOST_LONGITUDINAL * np.linalg.norm(vector):
        example = ", ".join(f"{round(c, 4) + 0.0:g}" for c in spherical_frame(direction)[0])
        raise InputError(
            "the electric field points partly or wholly along the wave's travel, which no wave "
            f"in free space does. Make the polarization perpendicular to it, such as [{example}], "
            'or choose "theta" or "phi".'
        )
    vector -= along * direction
    return np.asarray(vector / np.linalg.norm(vector))


@dataclass(frozen=True)
class PlaneWave:
    """E(r) = amplitude · ê · exp(−jk travel·r)."""

    travel: Vector = (0.0, 0.0, -1.0)
    polarization: ComplexVector | str = (1 + 0j, 0j, 0j)
    amplitude: float = 1.0
    """The peak electric field, in V/m."""

    @property
    def flux(self) -> float:
        """The cycle-mean power density in W/m²."""
        return self.amplitude**2 / (2 * VACUUM_IMPEDANCE)
