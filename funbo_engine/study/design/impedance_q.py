"""Q from the slope of an input impedance, after Yaghjian and Best.

Tuned by a series element, Q = ω |R′ + j(X′ + |X|/ω)| / 2R. Differences of samples would magnify
noise and miss a resonance between them, so the slope is that of a rational function, fitted to the
reflection around each frequency over as many samples as the noise calls for.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from funbo_engine.arrays import Array, Complexes, Indices, Mask, Reals
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.study.design.caveats import Caveat, CaveatKind, design_point
from funbo_engine.study.design.touchstone import Reflection
from funbo_engine.study.result import DesignPoint

MOST_POINTS = 801
_NARROWEST = 7
_MOST_SAMPLES = 41
"""A fit over more samples than this first averages them in this many groups."""
_WIDEST = 0.25
"""How far a widened fit, or the test of the bandwidth, may reach, as a share of the frequency."""
_PRECISE, _DOUBTFUL, _UNKNOWN = 0.003, 0.035, 0.25
"""The relative errors of Q that are good enough, that need a caveat, and that give no number."""
_BANDWIDTH_MISMATCH = 1.25
_ROUNDING = 1e-12


@dataclass(eq=False)
class _Fits:
    """For each centre, Γ = (a₀ + a₁x + a₂x²) / (1 + b₁x + b₂x²) with x = f / centre − 1."""

    numerator: Complexes
    denominator: Complexes
    misfit: Reals
    """The residual's mean square for each degree of freedom."""
    q: Reals
    sensitivity: Reals
    """The relative standard error of Q under a noise of 1."""

    def at(self, rows: Indices, offsets: Reals) -> Complexes:
        powers = offsets[:, None] ** np.arange(3)
        return np.asarray(
            (self.numerator[rows] * powers).sum(1) / (self.denominator[rows] * powers).sum(1)
        )

    def adopt(self, rows: Indices, other: "_Fits", chosen: Mask) -> None:
        for name, values in vars(self).items():
            values[rows[chosen]] = getattr(other, name)[chosen]


def _impedance(reflection: Array) -> Complexes:
    """The impedance divided by the reference impedance."""
    return np.asarray((1 + reflection) / (1 - reflection))


def _q(value: Complexes, slope: Complexes) -> Reals:
    """The Q that follows from Γ and ω dΓ/dω."""
    impedance = _impedance(value)
    tuned = 2 * slope / (1 - value) ** 2 + 1j * np.abs(impedance.imag)
    return np.asarray(np.abs(tuned) / (2 * impedance.real))


def _fit(data: Reflection, centres: Indices, width: int, order: int) -> _Fits:
    """Least squares over ``width`` samples, reweighted after Sanathanan and Koerner."""
    run = -(-width // _MOST_SAMPLES)
    count = width // run
    first = np.clip(centres - count * run // 2, 0, len(data.hz) - count * run)
    starts = first[:, None] + run * np.arange(count)
    hz, values = (sliding_window_view(part, run).mean(1)[starts] for part in (data.hz, data.values))
    offsets = hz / data.hz[centres, None] - 1
    reach, mean = np.abs(offsets).max(1, keepdims=True), values.mean(1, keepdims=True)
    spread = np.abs(values - mean).max(1, keepdims=True) + 1e-15
    values = (values - mean) / spread
    powers = (offsets / reach)[..., None] ** np.arange(order + 1)

    def system(samples: Complexes, below: Complexes) -> tuple[Complexes, Complexes]:
        matrix = np.concatenate([powers, -samples[..., None] * powers[..., 1:]], axis=2)
        matrix = matrix / below[..., None]
        normal = matrix.conj().mT @ matrix
        # The ridge settles data that a lower order fits exactly.
        ridge = 1e-14 * np.trace(normal, axis1=1, axis2=2)[:, None, None] * np.eye(2 * order + 1)
        return matrix, normal + ridge

    below = np.ones_like(values)
    for _ in range(4):
        matrix, normal = system(values, below)
        found = np.linalg.solve(normal, matrix.conj().mT @ (values / below)[..., None])
        below = 1 + (powers[..., 1:] @ found[:, order + 1 :])[..., 0]
        below[np.abs(below) < 1e-9] = 1e-9
    fitted = (powers @ found[:, : order + 1])[..., 0] / below
    freedom = max(count - 2 * order - 1, 1)
    misfit = run * (np.abs(spread * (values - fitted)) ** 2).sum(1) / freedom

    scaled = found[..., 0]
    numerator, denominator = np.zeros((2, len(centres), 3), complex)
    denominator[:, 0], denominator[:, 1 : order + 1] = 1, scaled[:, order + 1 :]
    numerator[:, : order + 1] = spread * scaled[:, : order + 1]
    numerator += mean * denominator
    numerator, denominator = (part / reach ** np.arange(3) for part in (numerator, denominator))
    value, slope = numerator[:, 0], numerator[:, 1] - numerator[:, 0] * denominator[:, 1]
    q, step = _q(value, slope), 1e-9
    by_value = _q(value + step, slope) - q - 1j * (_q(value + 1j * step, slope) - q)
    by_slope = _q(value, slope + step) - q - 1j * (_q(value, slope + 1j * step) - q)
    by_slope /= reach[:, 0]
    gradient = np.zeros_like(scaled)
    gradient[:, 0] = by_value - by_slope * scaled[:, order + 1]
    gradient[:, 1], gradient[:, order + 1] = by_slope, -by_slope * scaled[:, 0]
    spreading = np.linalg.solve(system(fitted, below)[1], gradient.conj()[..., None])[..., 0]
    sensitivity = np.sqrt(np.abs((gradient * spreading).sum(1)) / (2 * run)) / (step * q)
    return _Fits(numerator, denominator, misfit, q, np.where(q > 0, sensitivity, np.inf))


def _noise(values: Complexes, misfits: Reals) -> float:
    """The mean square of the noise. The constant divisors turn medians into means."""
    by_fits = float(np.median(misfits)) / 0.84
    if len(values) < _NARROWEST:
        return by_fits
    by_differences = float(np.median(np.abs(np.diff(values, 4)) ** 2)) / (70 * np.log(2))
    # On a fine sweep narrow fits follow some of the noise; on a coarse one differences hold signal.
    return float(by_differences if by_differences < 6 * by_fits else by_fits)


def _best_fits(data: Reflection, centres: Indices, monitor: Monitor) -> tuple[_Fits, Reals]:
    """The most certain fit that is as close as the noise allows, and its relative error in Q."""
    count = len(data.hz)
    width = min(_NARROWEST, count)
    best = _fit(data, centres, width, 2 if count >= 5 else 1)
    noise = max(_noise(data.values, best.misfit), _ROUNDING**2)
    while width < count:
        width = min(width * 3 // 2 | 1, count)
        rows = np.flatnonzero(~(best.sensitivity * np.sqrt(noise) < _PRECISE))
        first = np.clip(centres[rows] - width // 2, 0, count - width)
        span = (data.hz[first + width - 1] - data.hz[first]) / data.hz[centres[rows]]
        if not len(rows := rows[span < 2 * _WIDEST]):
            break
        for order in (1, 2):
            monitor.check()
            trial = _fit(data, centres[rows], width, order)
            close = trial.misfit < noise * (1.1 + 2 / np.sqrt(min(width, _MOST_SAMPLES)))
            best.adopt(rows, trial, close & (trial.sensitivity < best.sensitivity[rows]))
    return best, best.sensitivity * np.sqrt(np.maximum(noise, best.misfit))


def _bandwidth_ratio(hz: Reals, fits: _Fits) -> Reals:
    """The tuned mismatch at the predicted −10 dB edges, over that of a single resonance."""
    impedance = _impedance(fits.numerator[:, 0])
    reach, found, predicted = np.fmin(1 / (3 * np.abs(fits.q)), _WIDEST), 0.0, 0.0
    for side in (-1, 1):
        edges = np.clip(hz * (1 + side * reach), hz[0], hz[-1])
        nearest = np.interp(edges, hz, np.arange(len(hz))).round().astype(int)
        there, step = _impedance(fits.at(nearest, edges / hz[nearest] - 1)), edges / hz
        tuned = there - 1j * impedance.imag * np.where(impedance.imag < 0, step, 1 / step)
        # |Γ| / √(1 − |Γ|²) against the resistance at the centre.
        found += np.abs(tuned - impedance.real) / (2 * np.sqrt(tuned.real * impedance.real))
        predicted += fits.q * np.abs(step - 1 / step) / 2
    return np.asarray(found / predicted)


def impedance_points(data: Reflection, monitor: Monitor = SILENT) -> list[DesignPoint]:
    """Resistance, reactance and Q, at up to ``MOST_POINTS`` of the frequencies."""
    count = len(data.hz)
    centres = np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(int)
    with np.errstate(all="ignore"):
        fits, errors = _best_fits(data, centres, monitor)
        mismatches = np.abs(np.log(_bandwidth_ratio(data.hz[centres], fits)))
        impedances = data.reference * _impedance(fits.numerator[:, 0])
    points = []
    for hz, impedance, q, error, mismatch in zip(
        data.hz[centres], impedances, fits.q, errors, mismatches, strict=True
    ):
        metrics = {"resistance": float(impedance.real), "reactance": float(impedance.imag)}
        if not error < _UNKNOWN:
            metrics = metrics if np.isfinite(impedance) else {}
            caveat = "Its resistance or its slope is lost in the noise, so Q is not known."
        else:
            metrics["q"], caveat = float(q), _doubt(error, mismatch, count)
        points.append(design_point(float(hz), metrics, [Caveat(CaveatKind.UNCERTAIN, caveat)]))
    return points


def _doubt(error: float, mismatch: float, count: int) -> str:
    if count < _NARROWEST:
        return (
            f"Its Q is estimated from only {count} frequencies, which is too few to judge its "
            "error."
        )
    if error > _DOUBTFUL:
        return f"Noise or a coarse sweep leaves its Q uncertain by about {200 * error:.0f} %."
    if mismatch > np.log(_BANDWIDTH_MISMATCH):
        return (
            "Its Q does not predict its bandwidth here. That happens, for example, when "
            "resonances lie close together."
        )
    return ""
