"""Exact results for a spherical shell, a small disc and a thin dipole. They use no FunBo code.

A shell's functions take its size ``ka`` and its surface resistance ``loss`` in units of Z₀.
Cross-sections are over the shadow area πa².
"""

import numpy as np
from scipy.constants import c, mu_0
from scipy.optimize import minimize_scalar
from scipy.special import sici, spherical_jn, spherical_yn

_DEGREES = np.arange(1, 21)
_MULTIPLICITY = 2 * _DEGREES + 1


def _shell(ka):
    """R, X and ωW in units of Z₀. Row 0 has the TM modes and row 1 the TE modes, by degree."""

    def riccati(bessel):
        """x·z(x) and its first two derivatives, the second by the differential equation."""
        value = ka * bessel(_DEGREES, ka)
        slope = value / ka + ka * bessel(_DEGREES, ka, True)
        curvature = (_DEGREES * (_DEGREES + 1) / ka**2 - 1) * value
        return np.array([slope, value]), np.array([curvature, slope])

    (psi, dpsi), (chi, dchi) = riccati(spherical_jn), riccati(spherical_yn)
    return psi**2, -psi * chi, -ka * (dpsi * chi + psi * dchi)


def _resonant_dipoles(ka, cost):
    """The cost over the radiation of the TM and TE dipoles, mixed so that X cancels."""
    r, x, _ = _shell(ka)
    shares = 1 / abs(x[:, 0])
    return np.sum(shares * cost) / np.sum(shares * r[:, 0])


def _cross_section(ka, terms):
    return 2 / ka**2 * np.sum(_MULTIPLICITY * terms)


def sphere_q(ka):
    """The lowest Q of a small shell."""
    return _resonant_dipoles(ka, _shell(ka)[2][:, 0] / 2)


def sphere_dissipation(ka, loss, self_resonant=False):
    """The lowest δ of a small shell."""
    return _resonant_dipoles(ka, loss) if self_resonant else loss / _shell(ka)[0].max()


def sphere_gain(ka, loss):
    """The highest gain, with external tuning."""
    r, _, _ = _shell(ka)
    return np.sum(_MULTIPLICITY * r / (r + loss)) / 2


def sphere_extinction(ka, loss, conserve="complex-power"):
    """The highest extinction, as the dual over the multiplier ν of the reactive power."""
    r, x, _ = _shell(ka)

    def dual(nu):
        return (1 + np.hypot(1, nu)) / 2 * _cross_section(ka, r / (r + loss + nu * x))

    if conserve == "real-power":
        return dual(0)
    poles = -(r + loss) / x
    definite = poles[poles < 0].max(), poles[poles > 0].min()
    return minimize_scalar(dual, bounds=definite, options={"xatol": 1e-12}).fun


def mie_scattering(ka, loss=0.0):
    r, x, _ = _shell(ka)
    return _cross_section(ka, r**2 / ((r + loss) ** 2 + x**2))


def mie_absorption(ka, loss):
    r, x, _ = _shell(ka)
    return _cross_section(ka, r * loss / ((r + loss) ** 2 + x**2))


def sphere_characteristic_number(ka, kind, degree):
    r, x, _ = _shell(ka)
    return (x / r)[("TM", "TE").index(kind), degree - 1]


def small_disc():
    """(ka)³Q and the broadside D/Q(ka)³ as ka → 0, from the polarizabilities over a³."""
    electric, magnetic = 16 / 3, 8 / 3
    return 6 * np.pi / (electric + magnetic), electric / (4 * np.pi)


def half_wave_dipole():
    """R and X in Ω, and the directivity, of a sinusoidal current on an infinitely thin wire."""
    si, ci = sici(2 * np.pi)
    cin = np.euler_gamma + np.log(2 * np.pi) - ci
    scale = mu_0 * c / (4 * np.pi)
    return scale * cin, scale * si, 4 / cin
