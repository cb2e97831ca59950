"""An S parameter between the frequencies at which it was computed.

Near one resonance it runs along a circle, however narrow the resonance is. So each step of a sweep
is bridged by the arc Γ = (a + bx) / (1 + cx), for x from 0 to 1, that also passes through a third
sample. Another choice of that sample shows the error.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from funbo_engine.arrays import Complexes, Reals

_SAMPLES_PER_ARC = 24


@dataclass(frozen=True, eq=False)
class ReflectionCurve:
    hz: Reals
    """The frequencies in rising order. There are at least two."""
    a: Complexes
    b: Complexes
    c: Complexes

    @classmethod
    def through(cls, hz: Reals, values: Complexes, other: bool = False) -> "ReflectionCurve":
        """The curve through the given values. With ``other``, it uses the second choice of arcs."""
        first, second, count = values[:-1], values[1:], len(hz)
        steps = np.arange(count - 1)
        with np.errstate(all="ignore"):
            if count < 3 + other:
                # The impedance is taken as linear in frequency, or else the admittance.
                sign = 1 if other and count == 2 else -1
                c = (1 + sign * first) / (1 + sign * second) - 1
            else:
                third = np.where(steps > 0, steps - 1, 2)
                if other:
                    third = np.where(steps < count - 2, steps + 2, count - 4)
                    third[0] = 3
                x = (hz[third] - hz[:-1]) / np.diff(hz)
                c = (second - first - (values[third] - first) / x) / (values[third] - second)
        c = np.where(np.isfinite(c) & (np.abs(1 + c) > 1e-12), c, 0)
        return cls(hz, first, second * (1 + c) - first, c)

    def at(self, hz: Reals) -> Complexes:
        step = np.clip(np.searchsorted(self.hz, hz) - 1, 0, len(self.a) - 1)
        x = (hz - self.hz[step]) / np.diff(self.hz)[step]
        return np.asarray((self.a[step] + self.b[step] * x) / (1 + self.c[step] * x))

    def smooth_frequencies(self) -> Reals:
        """Enough frequencies to draw the curve. They lie closer together where it moves fast."""
        even = np.linspace(0, 1, _SAMPLES_PER_ARC)
        places = [self.hz, np.array([self.lowest()])]
        for start, width, c in zip(self.hz, np.diff(self.hz), self.c, strict=False):
            places.append(start + width * even)
            if abs(c) > 0.1:
                pole = -1 / c
                turn = np.linspace(-1.5, 1.5, 4 * _SAMPLES_PER_ARC)
                x = pole.real + pole.imag * np.tan(turn)
                places.append(start + width * x[(x > 0) & (x < 1)])
        return np.unique(np.concatenate(places))

    def lowest(self) -> float:
        """The frequency of the smallest magnitude."""
        (p, q, r), (s, t, u) = _square(self.a, self.b), _square(np.ones_like(self.c), self.c)
        places = self._with_roots(p * t - q * s, 2 * (p * u - r * s), q * u - r * t)
        return float(places[np.abs(self.at(places)).argmin()])

    def below(self, level: float) -> list[tuple[float, float]]:
        """The ends of each band in which the magnitude is at most ``level``."""
        terms = _square(self.a, self.b) - level**2 * _square(np.ones_like(self.c), self.c)
        places = self._with_roots(*terms)
        is_inside = np.abs(self.at((places[1:] + places[:-1]) / 2)) <= level
        edges = places[np.flatnonzero(np.diff(is_inside, prepend=False, append=False))]
        return list(pairwise(edges.tolist()))[::2]

    def _with_roots(self, *terms: Reals) -> Reals:
        """The samples, and the real roots that a polynomial in x has on each step."""
        places = list(self.hz)
        for start, width, own in zip(self.hz, np.diff(self.hz), np.transpose(terms), strict=False):
            places += [
                start + width * x.real for x in np.roots(own) if not x.imag and 0 < x.real < 1
            ]
        return np.unique(places)


def _square(constant: Complexes, slope: Complexes) -> Reals:
    """The coefficients of |constant + slope · x|², from the highest power down."""
    return np.array([np.abs(slope) ** 2, 2 * (constant.conj() * slope).real, np.abs(constant) ** 2])
