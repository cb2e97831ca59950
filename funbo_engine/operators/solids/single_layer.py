"""The static interaction of uniform charges on the triangles of metal and of dielectric faces."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.monitor import Monitor
from funbo_engine.operators.assembly import singular
from funbo_engine.operators.assembly.vacuum import _NEAR_REACH, _among_first, _fineness
from funbo_engine.operators.jit import in_parallel
from funbo_engine.operators.quadrature import SEVEN, THREE
from funbo_engine.operators.solids import kernels

_ROWS_AT_ONCE = 128
_LENGTH_POWERS = np.array([[1] * 9 + [-1], [3] * 9 + [1]])
"""The power of length in each entry of ``singular.static_integrals``."""


def by_rows(compute: Callable[[slice], Reals], count: int, monitor: Monitor) -> Reals:
    """Compute a matrix of ``count`` rows, a few rows at a time on each thread."""
    from funbo_engine.linalg import blas_threads_for

    blocks: dict[int, Reals] = {}

    def block(first: int) -> None:
        blocks[first] = compute(slice(first, first + _ROWS_AT_ONCE))

    with blas_threads_for(0):  # Each of the threads multiplies matrices by itself.
        in_parallel(block, range(0, count, _ROWS_AT_ONCE), monitor)
    return np.vstack([blocks.pop(first) for first in sorted(blocks)])


class SingleLayer:
    """The static integrals on a ``surface`` whose first ``metal`` triangles are metal."""

    def __init__(
        self, surface: Mesh, metal: int, accuracy: str, layered: bool, monitor: Monitor
    ) -> None:
        self._surface, whole, count = surface, surface.with_image, len(surface.triangles)
        center, self._radius = whole.sphere
        corners, radii = (
            (whole.corners - center) / self._radius,
            whole.triangle_radii / self._radius,
        )
        near = singular.near_pairs(
            corners[:count].mean(axis=1), radii[:count], _NEAR_REACH[accuracy]
        )
        self._starts, self._partners = near
        self._rows = np.repeat(np.arange(count), np.diff(self._starts))
        # A face that rests on the ground plane is no sheet close to its image: it has no field.
        parts = [replace(surface, ground=None)]
        parts += (
            [surface.selected(np.arange(metal))] if metal and surface.ground is not None else []
        )
        high = accuracy == "high"
        fineness = max(1.5 if high or not layered else 1.0, *(_fineness(p, high) for p in parts))
        sources = [self._partners + first for first in range(0, len(corners), count)]
        self._static = [np.empty((len(self._partners), 2, 10)) for _ in sources]

        def integrate(first: int) -> None:
            rows = first, min(first + 32, count), corners, whole.triangles, radii, self._starts
            for others, static in zip(sources, self._static, strict=True):
                singular.static_integrals(*rows, others, *SEVEN, fineness, layered, static)

        in_parallel(integrate, range(0, count, 32), monitor)

    def near_pairs_among(self, count: int, radius: float) -> tuple[Indices, Indices, list[Reals]]:
        """The near pairs of the first ``count`` triangles, with lengths in units of ``radius``."""
        kept, scales = self._partners < count, (self._radius / radius) ** _LENGTH_POWERS
        pairs = _among_first(count, self._starts, self._partners)
        return *pairs, [static[kept] * scales for static in self._static]

    def means(self, monitor: Monitor, of_image: bool = False) -> Reals:
        """(t, t): the mean of 1/4πR between each two triangles, or one and the other's image."""
        targets, sources = (
            SEVEN.points @ self._surface.corners,
            self._points(SEVEN.points, of_image),
        )
        out, least = np.empty((len(targets),) * 2), np.full(len(targets), 1e-12 * self._radius)

        def fill(first: int) -> None:
            rows, later = slice(first, first + _ROWS_AT_ONCE), kernels.as_sources(sources[first:])
            out[rows, first:] = kernels.static_means(targets[rows], later, SEVEN.weights, least)
            out[rows.stop :, rows] = out[rows, rows.stop :].T

        in_parallel(fill, range(0, len(targets), _ROWS_AT_ONCE), monitor)
        near = self._static[of_image][:, 0, 9] / self._radius
        out[self._rows, self._partners] = out[self._partners, self._rows] = near
        out /= 4 * np.pi
        return out

    def missed_distances(self, of_image: bool) -> Any:
        """Sparse (t, t): the mean of R on near pairs, less what three points a triangle give."""
        from scipy.sparse import csr_array

        places, count = (self._rows, self._partners), len(self._surface.triangles)
        points = self._points(THREE.points, False), self._points(THREE.points, of_image)
        missed = self._static[of_image][:, 1, 9] * self._radius
        missed -= kernels.mean_distances(*points, *places)
        missed[self._rows == self._partners] /= 2
        upper = csr_array((missed, places), shape=(count, count))
        return upper + upper.T

    def _points(self, barycentric: Reals, of_image: bool) -> Reals:
        count = len(self._surface.triangles)
        return barycentric @ self._surface.with_image.corners[count * of_image :][:count]
