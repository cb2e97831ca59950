"""A printed dipole and a probe-fed patch, and their resonances. Lengths are in millimetres."""

import numpy as np

from tests.dielectric_studies import board, strip, study_of

BROADSIDE = {"direction": [0, 0, 1]}
DIPOLE_FEED = {"from": [0, -1, 0], "to": [0, 1, 0], "width": 1}


def dipole():
    regions = [strip(size=[44, 2]), board(size=[60, 20, 1.6], center=[0, 0, -0.8])]
    band = {"hz": [2.34e9, 2.44e9]}
    return study_of(regions, "simulate", band, BROADSIDE, feed=[DIPOLE_FEED], tolerance=0.01)


def patch():
    height, band = 1.524, {"hz": [2.42e9, 2.46e9]}
    regions = [
        strip(size=[32, 40], center=[0, 0, height]),
        strip(size=[60, 60]),
        strip(size=[1, height], center=[-6, 0, height / 2], rotation=[90, 0, 90]),
        board(
            size=[60, 60, height], center=[0, 0, height / 2], permittivity=3.38, loss_tangent=1e-3
        ),
    ]
    feed = {"from": [-6, -0.5, height / 2], "to": [-6, 0.5, height / 2]}
    return study_of(regions, "simulate", band, BROADSIDE, feed=[feed], tolerance=0.05)


def impedances(points):
    estimates = [point.limit.estimates for point in points]
    return np.array([complex(e["resistance"].value, e["reactance"].value) for e in estimates])


def series_resonance(hz, values):
    """The frequency at which the reactance passes through zero, and the resistance there."""
    if not values.imag[0] < 0 < values.imag[-1]:
        raise SystemExit("The reactance does not pass through zero between these frequencies.")
    return tuple(np.interp(0, values.imag, each) for each in (hz, values.real))


def parallel_resonance(points):
    """The frequency of the highest resistance, that resistance, and the Q, from two points."""
    hz = np.array([point.hz for point in points])
    q = np.mean([point.metrics["q"] * point.metrics["efficiency"] for point in points])
    # The two resistances lie on the curve of one parallel resonance with that Q.
    trials = np.linspace(2.35e9, 2.55e9, 2001)
    peaks = impedances(points).real * (1 + (q * (hz / trials[:, None] - trials[:, None] / hz)) ** 2)
    best = np.abs(np.diff(np.log(peaks)))[:, 0].argmin()
    return trials[best], peaks[best].mean(), q
