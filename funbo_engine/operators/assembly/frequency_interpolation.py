"""X₀ and ωW over a band of wavenumbers, from a few assemblies.

With one quadrature rule, kX₀ is an entire function of s = k², and ωW = k ∂X₀/∂k gives its slope.
So m assemblies fix a polynomial of degree 2m − 1 in s, whose error falls faster than any power.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from funbo_engine.arrays import Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.linalg import Cholesky
from funbo_engine.monitor import Monitor
from funbo_engine.operators.assembly.vacuum import Assembling, Vacuum
from funbo_engine.operators.fields.far_field import radiation_factor
from funbo_engine.operators.jit import in_parallel, kernel

_WORST_CASE = 3e-7
"""The relative error that is allowed between opposite ends of the mesh. Most pairs have
far less.
"""
_ALLOWED_ERROR = 1e-8
"""The allowed error in the Frobenius norm, in units of Z₀·ka.

That unit is about the reactance of a smooth loop current of unit norm.
"""
_PIECE = 2**20
_CACHED = 1024


def nodes_needed(first: float, last: float) -> int:
    """Count the assemblies that a band between these values of ka needs.

    The count follows from the remainder of the interpolation of cos kR.
    """
    low, high = sorted((first**2, last**2))
    half = (high - low) / 2
    for count in range(2, 20):
        degree = 2 * count
        # The largest derivative in s of s·cos(kR)/R, across the whole sphere.
        derivative = 4 ** (degree - 1) / math.factorial(2 * degree - 2)
        value = 4 * (half / 2) ** (degree - 1) * derivative
        if value * max(half / low / 2, degree**2 / 2) < _WORST_CASE:
            break
    return count


class FrequencyInterpolant:
    """Holds two N × N matrices for each of ``count`` Chebyshev nodes between two wavenumbers."""

    def __init__(
        self, assembler: Assembling, ends: Sequence[float], count: int, monitor: Monitor
    ) -> None:
        self.basis, self._lowest = assembler.basis, min(ends)
        self._middle, self._half = (ends[0] ** 2 + ends[1] ** 2) / 2, np.ptp(np.square(ends)) / 2
        wavenumbers = self._wavenumbers(chebyshev.chebpts1(count))
        self._stack = np.zeros((2 * count, self.basis.size, self.basis.size))
        for n, k in enumerate(wavenumbers):
            share = monitor.part(n / count, (n + 1) / count)
            assembler.fill(k, self._stack[2 * n], self._stack[2 * n + 1], share)
        self._fit = np.linalg.inv(np.vstack([self._polynomials(k) for k in wavenumbers]))
        self._definite: bool | None = None

    def vacuum(self, k: float, monitor: Monitor) -> Vacuum:
        monitor.report(0.0, "Interpolating the matrices")
        reactance, stored = self._mixed(self._weights(k), monitor)
        return Vacuum(radiation_factor(self.basis, k, monitor), reactance, stored)

    def matches(self, k: float, assembled: Vacuum, monitor: Monitor) -> bool:
        """Compare with an assembly at one end of the band, where the error is largest."""
        ka = k * self.basis.surface.with_image.sphere.radius
        allowed = _ALLOWED_ERROR * VACUUM_IMPEDANCE * ka
        # The error of kX₀ is the same at both ends, and counts most at the lower one.
        shares = ((self._lowest / k) ** 2, 1.0)
        for weights, exact, share in zip(
            self._weights(k), (assembled.reactance, assembled.stored), shares, strict=True
        ):
            error = self._mixed(weights, monitor)
            error -= exact
            if not np.linalg.norm(error) <= allowed * share:
                return False
        return True

    def stored_is_definite(self, monitor: Monitor) -> bool:
        """Whether ωW is proved positive definite on the whole band.

        A polynomial stays within the convex hull of its Bernstein coefficients, so it is enough
        that those of k·ωW have Cholesky factors.
        """
        if self._definite is None:
            degree = len(self._stack) - 1
            shares, orders = np.linspace(0, 1, degree + 1)[:, None], np.arange(degree + 1)
            bernstein = shares**orders * (1 - shares) ** orders[::-1]
            samples = [k * self._weights(k)[1] for k in self._wavenumbers(2 * shares[:, 0] - 1)]
            self._definite = all(
                Cholesky.attempt(self._mixed(weights, monitor)) is not None
                for weights in np.linalg.solve(bernstein, samples)
            )
        return self._definite

    def _wavenumbers(self, places: Reals) -> Reals:
        return np.asarray(np.sqrt(self._middle + self._half * places))

    def _polynomials(self, k: float) -> Reals:
        """(2, 2m): X₀ and ωW at ``k`` if kX₀ were each Chebyshev polynomial in turn."""
        place, each = (k * k - self._middle) / self._half, np.eye(len(self._stack))
        value = chebyshev.chebval(place, each) / k
        slope = chebyshev.chebval(place, chebyshev.chebder(each)) / self._half
        return np.array([value, 2 * k * slope - value])

    def _weights(self, k: float) -> Reals:
        return np.asarray(self._polynomials(k) @ self._fit)

    def _mixed(self, weights: Reals, monitor: Monitor) -> Reals:
        """The sum of the assembled matrices for ``weights``, or for each of its rows."""
        size, rows = self.basis.size, np.ascontiguousarray(np.atleast_2d(weights))
        flat, out = self._stack.reshape(-1, size * size), np.empty((len(rows), size * size))
        pieces = range(0, size * size, _PIECE)
        in_parallel(lambda first: _mix(flat, rows, out, first), pieces, monitor)
        return out.reshape(*weights.shape[:-1], size, size)


@kernel
def _mix(flat: Reals, weights: Reals, out: Reals, first: int) -> None:
    """Compute one piece of ``out`` = ``weights`` @ ``flat``. BLAS is slow for such thin
    products.
    """
    last = min(first + _PIECE, flat.shape[1])
    for start in range(first, last, _CACHED):
        stop = min(start + _CACHED, last)
        for row in range(len(weights)):
            target = out[row, start:stop]
            target[:] = 0.0
            for n in range(0, len(flat), 2):
                a, b = flat[n, start:stop], flat[n + 1, start:stop]
                u, v = weights[row, n], weights[row, n + 1]
                for i in range(len(target)):
                    target[i] += u * a[i] + v * b[i]
