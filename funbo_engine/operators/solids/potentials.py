"""Static potentials of triangles in closed form, and the integrals over a body that follow.

The potential is the sum over edges of Wilton and others (1984), with the solid angle of Van
Oosterom and Strackee (1983). docs/theory/bibliography.md has the full references.
"""

import math

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.operators.assembly.singular import (
    _GAUSS,
    Point,
    Triangle,
    _along,
    _cross,
    _dot,
    _gauss_points,
    _minus,
    _norm,
    _point,
    _steepness,
    _triangle,
)
from funbo_engine.operators.jit import kernel

_ZERO = (0.0, 0.0, 0.0)
_NEAR_POINT, _NEAR_PAIR = 5.0, 2.2
"""The distances, in triangle radii, beyond which three points stand for a triangle."""
_MEAN_ERROR = 1e-3
"""The error that ``_gauss_points`` may allow for one cell. The true error is far smaller."""
_THREE = ((1 / 6, 1 / 6), (2 / 3, 1 / 6), (1 / 6, 2 / 3))


@kernel
def _row(array: Reals, index: int) -> Point:
    return array[index, 0], array[index, 1], array[index, 2]


@kernel
def _closed_form(r: Point, t: Triangle, normal: Point) -> tuple[float, float, Point]:
    """Over a triangle: ∫ 1/R, the solid angle ∫ h/R³, and the gradient of ∫ 1/R along the plane."""
    spokes = (_minus(t[0], r), _minus(t[1], r), _minus(t[2], r))
    lengths = (_norm(spokes[0]), _norm(spokes[1]), _norm(spokes[2]))
    potential, slope, below = 0.0, _ZERO, lengths[0] * lengths[1] * lengths[2]
    for i in range(3):
        j = (i + 1) % 3
        edge = _minus(t[j], t[i])
        length, around = _norm(edge), lengths[i] + lengths[j]
        log = math.log((around + length) / max(around - length, 1e-16 * length)) / length
        outward = _cross(edge, normal)
        potential += log * _dot(spokes[i], outward)
        slope = _along(slope, -log, outward)
        below += _dot(spokes[i], spokes[j]) * lengths[(i + 2) % 3]
    height = -_dot(spokes[0], normal)
    angle = 2 * math.atan2(height * _norm(_cross(_minus(t[1], t[0]), _minus(t[2], t[0]))), below)
    return potential - height * angle, angle, slope


@kernel
def _at_point(
    r: Point, t: Triangle, normal: Point, area: float, radius: float
) -> tuple[float, Point]:
    """∫ 1/R over a triangle, and its gradient."""
    if _norm(_minus(r, _point(t, 1 / 3, 1 / 3))) < _NEAR_POINT * radius:
        potential, angle, slope = _closed_form(r, t, normal)
        return potential, _along(slope, -angle, normal)
    potential, gradient = 0.0, _ZERO
    for u, v in _THREE:
        offset = _minus(_point(t, u, v), r)
        inverse = 1 / _norm(offset)
        potential += area / 3 * inverse
        gradient = _along(gradient, area / 3 * inverse**3, offset)
    return potential, gradient


@kernel
def uniform_potential(
    points: Reals, corners: Reals, normals: Reals, areas: Reals, radii: Reals
) -> Reals:
    """∫ dV/R over the body that the triangles enclose, by Gauss's theorem."""
    out = np.empty(len(points))
    for p in range(len(points)):
        r, total = _row(points, p), 0.0
        for s in range(len(corners)):
            t, normal = _triangle(corners[s], _ZERO), _row(normals, s)
            total += _dot(_minus(t[0], r), normal) * _at_point(r, t, normal, areas[s], radii[s])[0]
        out[p] = total / 2
    return out


@kernel
def charge_potentials(
    points: Reals, corners: Reals, normals: Reals, areas: Reals, radii: Reals
) -> Reals:
    """(points, triangles): the mean of 1/R."""
    out = np.empty((len(points), len(corners)))
    for s in range(len(corners)):
        t, normal = _triangle(corners[s], _ZERO), _row(normals, s)
        for p in range(len(points)):
            out[p, s] = _at_point(_row(points, p), t, normal, areas[s], radii[s])[0] / areas[s]
    return out


@kernel
def potential_gradients(
    points: Reals, corners: Reals, normals: Reals, areas: Reals, radii: Reals
) -> Reals:
    """(points, 3, triangles): the gradient of ∫ dS/R."""
    out = np.empty((len(points), 3, len(corners)))
    for p in range(len(points)):
        for s in range(len(corners)):
            t, normal = _triangle(corners[s], _ZERO), _row(normals, s)
            gradient = _at_point(_row(points, p), t, normal, areas[s], radii[s])[1]
            out[p, 0, s], out[p, 1, s], out[p, 2, s] = gradient
    return out


@kernel
def _near_double_layer(outer: Triangle, source: Triangle, normal: Point, cells: Reals) -> Point:
    """The means over ``outer`` of ∫ ψ h/R³, for the linear ψ of each corner of ``source``.

    ``outer`` is the image of a square, whose cells are halved in the direction that is steeper.
    """
    sides = [_norm(_minus(outer[(i + 1) % 3], outer[(i + 2) % 3])) for i in range(3)]
    apex = sides.index(min(sides))
    tip, first, second = outer[apex], outer[(apex + 1) % 3], outer[(apex + 2) % 3]
    across = _minus(second, first)
    total, moment, count = 0.0, _ZERO, 1
    cells[0, 0], cells[0, 1], cells[0, 2], cells[0, 3] = 0.5, 0.5, 1.0, 1.0
    while count:
        count -= 1
        s, u, ds, du = cells[count, 0], cells[count, 1], cells[count, 2], cells[count, 3]
        ray = _along(_minus(first, tip), u, across)
        middle, allowed = _along(tip, s, ray), _MEAN_ERROR / (2 * s * ds * du)
        steep = (
            _steepness(middle, _along(_ZERO, ds, ray), source),
            _steepness(middle, _along(_ZERO, du * (s + ds / 2), across), source),
        )
        if _gauss_points(max(steep), allowed) > 4:
            axis = int(steep[1] > steep[0])
            cells[count, 2 + axis] /= 2
            cells[count + 1] = cells[count]
            cells[count, axis] -= cells[count, 2 + axis] / 2
            cells[count + 1, axis] += cells[count, 2 + axis] / 2
            count += 2
            continue
        rows, columns = _gauss_points(steep[0], allowed), _gauss_points(steep[1], allowed)
        for a in range(rows):
            place = s + ds * _GAUSS[rows - 1, 0, a]
            for b in range(columns):
                r = _along(tip, place, _along(ray, du * _GAUSS[columns - 1, 0, b], across))
                weight = 2 * place * ds * du * _GAUSS[rows - 1, 1, a] * _GAUSS[columns - 1, 1, b]
                _, angle, slope = _closed_form(r, source, normal)
                offset = _minus(r, source[0])
                total += weight * angle
                moment = _along(moment, weight * angle, offset)
                moment = _along(moment, weight * _dot(offset, normal), slope)
    one, other = _minus(source[1], source[0]), _minus(source[2], source[0])
    twice_area = _dot(_cross(one, other), normal)
    at_one = _dot(_cross(moment, other), normal) / twice_area
    at_other = _dot(_cross(one, moment), normal) / twice_area
    return total - at_one - at_other, at_one, at_other


@kernel
def _far_double_layer(outer: Triangle, source: Triangle, normal: Point, area: float) -> Point:
    sums = _ZERO
    for a, b in _THREE:
        r = _point(outer, a, b)
        weight = area / 9 * _dot(_minus(r, source[0]), normal)
        for u, v in _THREE:
            sums = _along(
                sums, weight / _norm(_minus(r, _point(source, u, v))) ** 3, (1 - u - v, u, v)
            )
    return sums


@kernel
def double_layer(
    first: int,
    last: int,
    corners: Reals,
    radii: Reals,
    nodes: Indices,
    normals: Reals,
    areas: Reals,
    out: Reals,
) -> None:
    """Fill rows of ``out`` (triangles, nodes) with the mean double-layer potential of each node.

    The first triangles are the body's faces, whose ``nodes``, outward ``normals`` and ``areas`` are
    given. On those the potential is the limit from inside.
    """
    cells = np.empty((64, 4))
    for p in range(first, last):
        outer = _triangle(corners[p], _ZERO)
        middle = _point(outer, 1 / 3, 1 / 3)
        for s in range(len(nodes)):
            source, normal = _triangle(corners[s], _ZERO), _row(normals, s)
            apart, height = _norm(_minus(middle, _point(source, 1 / 3, 1 / 3))), 0.0
            for i in range(3):
                height = max(height, abs(_dot(_minus(outer[i], source[0]), normal)))
            if s == p:
                sums = (-2 * math.pi / 3, -2 * math.pi / 3, -2 * math.pi / 3)
            elif height < 1e-9 * apart:
                continue
            elif apart < _NEAR_PAIR * (radii[p] + radii[s]):
                sums = _near_double_layer(outer, source, normal, cells)
            else:
                sums = _far_double_layer(outer, source, normal, areas[s])
            for i in range(3):
                out[p, nodes[s, i]] += sums[i] / (4 * math.pi)
