"""Far fields, plane-wave excitation, and the radiation matrix built from them.

Over a ground plane every field includes that of the image, and is the true one only above it.
"""

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.monitor import Monitor
from funbo_engine.operators.excitation.plane_wave import (
    PlaneWave,
    polarization_vector,
    spherical_frame,
    unit,
)
from funbo_engine.operators.jit import kernel, sincos
from funbo_engine.operators.quadrature import SEVEN, TWENTY_EIGHT
from funbo_engine.operators.spaces.rwg import Basis

_DIRECTIONS_AT_ONCE = 64
_MOST_THINNED = 1500
"""The most rows that are thinned. SciPy's pivoted Cholesky holds the GIL and stalls the window."""


@kernel
def _slot_integrals(
    corners: Reals, waves: Reals, frames: Reals, points: Reals, weights: Reals
) -> Complexes:
    """(slots, d, 2): ∫ ê·ψ exp(j k·r) dS, for d wave vectors (3, d) and their frames (2, 3, d)."""
    count = waves.shape[1]
    out = np.empty((3 * len(corners), count, 2), np.complex128)
    sums = np.empty((8, count))
    for t in range(len(corners)):
        c = corners[t]
        sums[:] = 0.0
        for n in range(len(weights)):
            u, v, weight = points[n, 1], points[n, 2], weights[n] / 2
            x = u * (c[1, 0] - c[0, 0]) + v * (c[2, 0] - c[0, 0])
            y = u * (c[1, 1] - c[0, 1]) + v * (c[2, 1] - c[0, 1])
            z = u * (c[1, 2] - c[0, 2]) + v * (c[2, 2] - c[0, 2])
            px, py, pz = c[0, 0] + x, c[0, 1] + y, c[0, 2] + z
            for d in range(count):
                sine, cosine = sincos(waves[0, d] * px + waves[1, d] * py + waves[2, d] * pz)
                sums[0, d] += weight * cosine
                sums[1, d] += weight * sine
                sums[2, d] += weight * cosine * x
                sums[3, d] += weight * sine * x
                sums[4, d] += weight * cosine * y
                sums[5, d] += weight * sine * y
                sums[6, d] += weight * cosine * z
                sums[7, d] += weight * sine * z
        for i in range(3):
            for d in range(count):
                for e in range(2):
                    real = imaginary = 0.0
                    for axis in range(3):
                        shift, part = c[i, axis] - c[0, axis], frames[e, axis, d]
                        real += part * (sums[2 + 2 * axis, d] - shift * sums[0, d])
                        imaginary += part * (sums[3 + 2 * axis, d] - shift * sums[1, d])
                    out[3 * t + i, d, e] = complex(real, imaginary)
    return out


def _transform(basis: Basis, k: float, directions: Reals) -> Complexes:
    """(N, d, 2): ∫ ê·ψ exp(jk d·r) dS for ê = θ and φ, with r taken from the mesh's centre."""
    mesh = basis.mesh
    rule = SEVEN if k * mesh.edge_lengths.max(initial=0.0) < 2 else TWENTY_EIGHT
    frames = np.ascontiguousarray(spherical_frame(directions).transpose(1, 2, 0))
    waves = np.ascontiguousarray(k * directions.T)
    center = basis.surface.with_image.sphere.center
    slots = _slot_integrals(mesh.with_image.corners - center, waves, frames, *rule)
    if mesh.ground is not None:
        slots = slots[: mesh.triangles.size] - slots[mesh.triangles.size :]
    inflow = slots[basis.slots[:, 1]]
    inflow[basis.is_half] = 0.0
    volumes = basis.volume_transform(waves.T, frames.transpose(2, 0, 1))
    return np.concatenate([slots[basis.slots[:, 0]] - inflow, volumes])


def far_field_rows(basis: Basis, k: float, directions: Reals) -> Complexes:
    """(d, 2, N): the θ and φ rows of F in unit ``directions``, with U = |F I|² / 2Z₀."""
    phases = np.exp(1j * k * directions @ basis.surface.with_image.sphere.center)
    scale = -1j * VACUUM_IMPEDANCE * k / (4 * np.pi) * phases
    return np.asarray(scale[:, None, None] * _transform(basis, k, directions).transpose(1, 2, 0))


def plane_wave_excitation(basis: Basis, k: float, wave: PlaneWave) -> Complexes:
    """V = ∫ ψ·E dS, which by reciprocity is the far field toward the wave's source."""
    source = -unit(wave.travel)
    field = spherical_frame(source) @ polarization_vector(wave.travel, wave.polarization)
    rows = far_field_rows(basis, k, source[None])[0]
    return np.asarray(wave.amplitude * 4j * np.pi / (VACUUM_IMPEDANCE * k) * field @ rows)


def radiation_factor(basis: Basis, k: float, monitor: Monitor) -> Reals:
    """A real S of few rows with R₀ = SᵀS, so that R₀ is never negative."""
    ka = k * basis.surface.with_image.sphere.radius
    directions, weights = _hemisphere(ka)
    if basis.mesh.ground is not None:
        weights = weights / 2  # Nothing is radiated into the lower half space.
    scales = k / (4 * np.pi) * np.sqrt(VACUUM_IMPEDANCE * weights)
    blocks: list[Reals] = []
    for first in range(0, len(weights), _DIRECTIONS_AT_ONCE):
        monitor.check()
        chunk = slice(first, first + _DIRECTIONS_AT_ONCE)
        fields = _transform(basis, k, directions[chunk]) * scales[chunk, None]
        blocks.append(fields.reshape(basis.size, -1).view(float).T)
        if sum(map(len, blocks)) > 2 * basis.size:
            blocks = [np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))]
    rows = np.vstack(blocks)
    if len(rows) > basis.size:
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    tolerance = max(1e-8 * min(ka, 1.0), 1e-13)
    if len(rows) <= _MOST_THINNED:
        rows = _thinned(rows, tolerance)
    return _compressed(rows, tolerance)


def _hemisphere(ka: float) -> tuple[Reals, Reals]:
    """Directions and weights that integrate any pattern; the other half is their mirror image."""
    from scipy.special import jv, spherical_jn

    negligible = 1e-13 * min(ka, 1.0) ** 4
    orders = np.arange(int(2 * ka) + 2, int(2 * ka) + 80)
    small = (2 * orders + 1) * np.abs(spherical_jn(orders, 2 * ka)) < negligible
    rings = (int(orders[small.argmax()]) + 5) // 4
    heights, weights = (a[rings:] for a in np.polynomial.legendre.leggauss(2 * rings))
    # A pattern varies less around a ring near the pole. The polarization adds two harmonics.
    across, harmonics = np.sqrt(1 - heights**2), np.arange(1, 4 * rings)
    felt = np.abs(jv(harmonics, 2 * ka * across[:, None])) >= negligible
    counts = np.minimum((harmonics * felt).max(axis=1) + 3, 4 * rings)
    phi = np.concatenate([np.arange(count) * 2 * np.pi / count for count in counts])
    across, z = np.repeat(across, counts), np.repeat(heights, counts)
    directions = np.column_stack([across * np.cos(phi), across * np.sin(phi), z])
    return directions, np.repeat(4 * np.pi * weights / counts, counts)


def _thinned(rows: Reals, tolerance: float) -> Reals:
    """Fewer rows with the same Gram matrix, by pivoted Cholesky: far cheaper than eigenvectors."""
    from scipy.linalg.lapack import dpstrf

    def leading(gram: Reals, least: float) -> Reals:
        lower, order, rank, _ = dpstrf(gram, least, lower=True)
        return np.asarray(np.tril(lower)[np.argsort(order), :rank])

    gram = rows @ rows.T
    largest = gram.diagonal().max()
    strong = np.linalg.qr(leading(gram, 1e-11 * largest))[0]
    rest = rows - strong @ (strong.T @ rows)
    weak = leading(rest @ rest.T, 0.1 * tolerance**2 * largest)
    return np.asarray(np.linalg.qr(np.hstack([strong, weak]))[0].T @ rows)


def _compressed(rows: Reals, tolerance: float) -> Reals:
    """Rotate the rows to their principal axes and drop those that are negligible."""
    values, axes = np.linalg.eigh(rows @ rows.T)
    rotated = axes.T @ rows
    # A Gram matrix resolves half the digits, so the weak rows get a pass of their own.
    weak = rotated[values < 1e-10 * values[-1]]
    weak_values, axes = np.linalg.eigh(weak @ weak.T)
    kept = axes[:, weak_values > tolerance**2 * values[-1]].T @ weak
    return np.ascontiguousarray(np.vstack([kept, rotated[len(weak) :]])[::-1])
