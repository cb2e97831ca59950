"""The volume mesh of a body: a grid of cells, each cut exactly by the body's faces."""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.mesh.proximity import dot, norm
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.jit import kernel

_EMPTY = 1e-6
"""The share of a cell that must be filled for it to count."""


class Cells(NamedTuple):
    low: Reals
    """(c, 3): the lowest corner of each cell."""
    high: Reals
    volumes: Reals
    """The volume of the part of each cell that the body fills."""
    centroids: Reals


def fewest_triangles(boundary: Mesh) -> Mesh:
    """A surface that encloses the same volume, with each flat face as a fan from one of its nodes.

    The triangles of a fan may overlap and point opposite ways. Their signed integrals add up.
    """
    pairs = boundary.edge_slots // 3
    bends = norm(boundary.normals[pairs[:, 0]] - boundary.normals[pairs[:, 1]])
    is_flat = (boundary.edge_valence == 2) & (bends < 1e-8)
    face = components(len(boundary.triangles), pairs[is_flat])
    hubs = boundary.triangles[np.unique(face, return_index=True)[1], 0]
    triangle, corner = np.nonzero(~is_flat[boundary.triangle_edges])
    ends = boundary.triangles[triangle[:, None], (corner[:, None] + [1, 2]) % 3]
    fans = Mesh(boundary.nodes, np.column_stack([hubs[face[triangle]], ends]))
    sides = np.diff(fans.corners, axis=1)
    return fans.selected(fans.areas > 1e-14 * dot(sides, sides).sum(axis=1))


def cut_cells(corners: Reals, lines: list[Reals]) -> Cells:
    """The cells between the ``lines`` of each axis that the outward triangles enclose a part of."""
    x, y, z = lines
    sums = _column_sums(np.ascontiguousarray(corners), x, y, z)
    # A piece of a face adds the prism below it: partly in its own cell, and whole in lower ones.
    above = np.cumsum(sums[:, :, ::-1, 4:], axis=2)[:, :, ::-1] - sums[..., 4:]
    moments = sums[..., :4]
    moments[..., :3] += above * np.diff(z)[:, None]
    moments[..., 3] += above[..., 0] * np.diff(z**2) / 2
    low, high = (
        np.stack(np.meshgrid(*(line[part] for line in lines), indexing="ij"), axis=-1)
        for part in (slice(-1), slice(1, None))
    )
    kept = moments[..., 0] > _EMPTY * (high - low).prod(axis=-1)
    volumes = moments[kept][:, 0]
    centroids = np.clip(moments[kept][:, 1:] / volumes[:, None], low[kept], high[kept])
    return Cells(low[kept], high[kept], volumes, centroids)


@kernel
def _clipped(polygon: Reals, axis: int, level: float, sign: float) -> Reals:
    """The part of a polygon where ``sign`` · (coordinate − ``level``) is not negative."""
    out, count = np.empty((2 * len(polygon), 3)), 0
    for n in range(len(polygon)):
        here, there = sign * (polygon[n - 1, axis] - level), sign * (polygon[n, axis] - level)
        if here * there < 0:
            for i in range(3):
                step = polygon[n, i] - polygon[n - 1, i]
                out[count, i] = polygon[n - 1, i] + here / (here - there) * step
            count += 1
        if there >= 0:
            for i in range(3):
                out[count, i] = polygon[n, i]
            count += 1
    return out[:count]


@kernel
def _slices(polygon: Reals, axis: int, lines: Reals) -> list[tuple[int, Reals]]:
    """The pieces of a polygon between the lines, each with the number of its cell."""
    pieces, lowest, highest = [], polygon[:, axis].min(), polygon[:, axis].max()
    for cell in range(len(lines) - 1):
        if cell == len(lines) - 2 or highest <= lines[cell + 1]:
            pieces.append((cell, polygon))
            break
        if lowest < lines[cell + 1]:
            pieces.append((cell, _clipped(polygon, axis, lines[cell + 1], -1.0)))
            polygon = _clipped(polygon, axis, lines[cell + 1], 1.0)
    return pieces


@kernel
def _column_sums(corners: Reals, xs: Reals, ys: Reals, zs: Reals) -> Reals:
    """Sum seven integrals over the pieces of faces in each cell.

    They are the volume under the pieces and its three moments, then their projected area and its
    two moments.
    """
    sums = np.zeros((len(xs) - 1, len(ys) - 1, len(zs) - 1, 7))
    for t in range(len(corners)):
        for i, strip in _slices(corners[t], 0, xs):
            for j, column in _slices(strip, 1, ys):
                for k, piece in _slices(column, 2, zs):
                    _add_piece(sums[i, j, k], piece, zs[k])
    return sums


@kernel
def _add_piece(sums: Reals, piece: Reals, floor: float) -> None:
    for n in range(2, len(piece)):
        a, b, c = piece[0], piece[n - 1], piece[n]
        weight = ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 6
        # The middles of the sides integrate quadratic functions exactly.
        for one, other in ((a, b), (b, c), (c, a)):
            x, y, z = (one[0] + other[0]) / 2, (one[1] + other[1]) / 2, (one[2] + other[2]) / 2
            rise = z - floor
            terms = (rise, x * rise, y * rise, rise * (z + floor) / 2, 1.0, x, y)
            for term in range(7):
                sums[term] += weight * terms[term]
