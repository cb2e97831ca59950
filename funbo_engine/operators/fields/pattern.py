"""The far field of one current, in every direction."""

from functools import cached_property

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from funbo_engine.operators.excitation.plane_wave import HORIZON, spherical_frame
from funbo_engine.operators.spaces.rwg import Basis

_DIRECTIONS_AT_ONCE = 64


def directions_at(theta: Reals, phi: Reals) -> Reals:
    theta, phi = np.broadcast_arrays(theta, phi)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


class Pattern:
    """The far field of a current as a short Fourier series in θ and φ, made from a few samples."""

    def __init__(self, basis: Basis, hz: float, current: Complexes) -> None:
        k, (center, radius) = 2 * np.pi * hz / SPEED_OF_LIGHT, basis.surface.with_image.sphere
        self.degree = int(k * radius + 4 * (k * radius) ** (1 / 3)) + 6
        count = 2 * self.degree + 2
        angles = 2 * np.pi * np.arange(count) / count
        directions = directions_at(angles[: self.degree + 2, None], angles).reshape(-1, 3)
        # Imported here because numba is slow to import, and would delay the window.
        from funbo_engine.operators.fields.far_field import far_field_rows

        fields = np.empty((len(directions), 3), complex)
        for first in range(0, len(directions), _DIRECTIONS_AT_ONCE):
            some = directions[first : first + _DIRECTIONS_AT_ONCE]
            parts = np.einsum("dpn,n->dp", far_field_rows(basis, k, some), current)
            parts *= np.exp(-1j * k * some @ center)[:, None]
            fields[first : first + len(some)] = (parts[..., None] * spherical_frame(some)).sum(1)
        half = fields.reshape(-1, count, 3)
        # Past the south pole, θ comes back up on the opposite meridian.
        whole = np.concatenate([half, np.roll(half[-2:0:-1], count // 2, axis=1)])
        self._series = np.fft.fft2(whole, axes=(0, 1)) / count**2
        self._orders = np.fft.fftfreq(count, 1 / count)

    def field(self, theta: Reals, phi: Reals) -> Complexes:
        """(θ, φ, 3): the far field on the grid of these angles, with its phase about the centre."""
        rows, columns = (np.exp(1j * np.outer(angles, self._orders)) for angles in (theta, phi))
        return np.asarray(columns @ np.tensordot(rows, self._series, 1))

    def intensity(self, theta: Reals, phi: Reals) -> Reals:
        """(θ, φ): the radiation intensity on the grid of these angles, in W/sr."""
        return np.asarray((np.abs(self.field(theta, phi)) ** 2).sum(-1) / (2 * VACUUM_IMPEDANCE))

    @cached_property
    def power(self) -> float:
        """The radiated power, in W."""
        # An even count has no ring on the horizon, and so integrates either half space exactly.
        heights, weights = np.polynomial.legendre.leggauss(self.degree + 2 + self.degree % 2)
        phi = np.linspace(0, 2 * np.pi, 2 * self.degree + 3, endpoint=False)
        return float(2 * np.pi * weights @ self.intensity(np.arccos(heights), phi).mean(axis=1))


class UpperPattern(Pattern):
    """Over a ground plane: the field of the current and its image above, and none below."""

    def field(self, theta: Reals, phi: Reals) -> Complexes:
        is_above = np.cos(np.ravel(theta)) >= -HORIZON
        return np.asarray(super().field(theta, phi) * is_above[:, None, None])
