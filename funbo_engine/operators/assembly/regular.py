"""One vectorized pass over all triangle pairs, which fills X₀ and ωW together.

Source triangles come in blocks whose fields lie at constant offsets, so that the inner loops
vectorize. On near pairs the terms 1/R and R are left out here and added from ``singular``.
"""

import math

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.operators.jit import kernel, sincos

B = 64
"""The number of triangles in a block."""


def pack_into_blocks(fields: Reals) -> Reals:
    """(t, m, f) as (blocks, m, f · B), padded with copies of the last triangle."""
    padded = np.pad(fields, ((0, -len(fields) % B), (0, 0), (0, 0)), mode="edge")
    blocks = padded.reshape(-1, B, *fields.shape[1:]).transpose(0, 2, 3, 1)
    return np.ascontiguousarray(blocks).reshape(len(blocks), fields.shape[1], -1)


@kernel
def _add_point(
    sums: Reals, source: Reals, near: Reals, x: float, y: float, z: float, weight: float, k: float
) -> None:
    """Add one source point's cos(kR)/R, and that less k sin(kR), each with its first moment."""
    for q in range(B):
        u, v, w = source[3 * B + q], source[4 * B + q], source[5 * B + q]
        squared = (source[q] - x) ** 2 + (source[B + q] - y) ** 2 + (source[2 * B + q] - z) ** 2
        distance = math.sqrt(squared + 1e-24)
        phase = k * distance
        sine, cosine = sincos(phase)
        first = weight * (cosine - near[q] * (1 - 0.5 * phase * phase)) / distance
        second = first - weight * k * (sine - near[q] * phase)
        sums[q] += first
        sums[B + q] += first * u
        sums[2 * B + q] += first * v
        sums[3 * B + q] += first * w
        sums[4 * B + q] += second
        sums[5 * B + q] += second * u
        sums[6 * B + q] += second * v
        sums[7 * B + q] += second * w


@kernel
def _add_moments(moments: Reals, sums: Reals, x: float, y: float, z: float, weight: float) -> None:
    for q in range(B):
        mean = weight * sums[q]
        u, v, w = weight * sums[B + q], weight * sums[2 * B + q], weight * sums[3 * B + q]
        moments[q] += mean
        moments[B + q] += mean * x
        moments[2 * B + q] += mean * y
        moments[3 * B + q] += mean * z
        moments[4 * B + q] += u
        moments[5 * B + q] += v
        moments[6 * B + q] += w
        moments[7 * B + q] += x * u + y * v + z * w


@kernel
def _write_entries(
    out: Reals, m: Reals, other: Reals, scalar: Reals, x: float, y: float, z: float, k: float
) -> None:
    for q in range(B):
        vector = (
            m[7 * B + q]
            + (m[q] * x - m[B + q]) * other[q]
            + (m[q] * y - m[2 * B + q]) * other[B + q]
            + (m[q] * z - m[3 * B + q]) * other[2 * B + q]
            - (m[4 * B + q] * x + m[5 * B + q] * y + m[6 * B + q] * z)
        )
        out[q] = k / 4 * vector + scalar[q]


@kernel
def fill_rows(
    chosen: Indices,
    k: float,
    scale: float,
    observers: Reals,
    observer_spokes: Reals,
    sources: Reals,
    spokes: Reals,
    weights: Reals,
    starts: Indices,
    partners: Indices,
    static: Reals,
    row_starts: Indices,
    rows: Indices,
    signs: Reals,
    first_column: Indices,
    places: Indices,
    reactance: Reals,
    stored: Reals,
) -> None:
    """Add the pairs q ≥ p of each chosen p to p's rows. Adding the transpose completes them.

    The ``sources`` are the ``observers`` again, or their images. The place after the last slot
    holds zero, for the missing side of a half function.
    """
    width = len(sources) * B
    entries, near = np.zeros((2, 3, 3 * width + 1)), np.zeros(width)
    sums, moments, scalar = np.empty(8 * B), np.empty((2, 8 * B)), np.empty((2, B))
    for p in chosen:
        home, at = p // B, p % B
        for pair in range(starts[p], starts[p + 1]):
            near[partners[pair]] = 1.0
        for block in range(home, len(sources)):
            moments[:] = 0.0
            for a in range(len(weights)):
                own = observers[home, a, at::B]
                sums[:] = 0.0
                for b in range(len(weights)):
                    source, mask = sources[block, b], near[block * B :]
                    _add_point(sums, source, mask, own[0], own[1], own[2], weights[b], k)
                for m in range(2):
                    _add_moments(moments[m], sums[4 * B * m :], own[3], own[4], own[5], weights[a])
            for q in range(B):
                scalar[0, q] = -moments[0, q] / k
                scalar[1, q] = (2 * moments[0, q] - moments[1, q]) / k
            for m in range(2):
                for i in range(3):
                    own = observer_spokes[home, i, at::B]
                    for j in range(3):
                        out, other = entries[m, i, j * width + block * B :], spokes[block, j]
                        _write_entries(out, moments[m], other, scalar[m], own[0], own[1], own[2], k)
        for pair in range(starts[p], starts[p + 1]):
            q, inverse, linear = partners[pair], static[pair, 0], static[pair, 1]
            near[q] = 0.0
            for n in range(9):
                i, place = n // 3, n % 3 * width + q
                entries[0, i, place] += k * (inverse[n] - k * k / 2 * linear[n])
                entries[0, i, place] -= inverse[9] / k - k / 2 * linear[9]
                entries[1, i, place] += k * (inverse[n] - 1.5 * k * k * linear[n])
                entries[1, i, place] += inverse[9] / k + k / 2 * linear[9]
        first = first_column[p]
        plus, minus = places[0, first:], places[1, first:]
        for m in range(2):
            for i in range(3):
                line = entries[m, i]
                for j in range(3):
                    line[j * width : j * width + p] = 0.0
                    line[j * width + p] /= 2
                for n in range(row_starts[3 * p + i], row_starts[3 * p + i + 1]):
                    row, sign = (stored if m else reactance)[rows[n], first:], scale * signs[n]
                    for c in range(len(row)):
                        row[c] += sign * (line[np.uint64(plus[c])] - line[np.uint64(minus[c])])


@kernel
def add_transpose(matrix: Reals, first: int, last: int) -> None:
    """Symmetrize the rows from ``first`` to ``last`` with the columns that mirror them."""
    size = len(matrix)
    for top in range(first, last, 16):
        for left in range(top, size, 16):
            for i in range(top, min(top + 16, last)):
                for j in range(max(left, i), min(left + 16, size)):
                    matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]
