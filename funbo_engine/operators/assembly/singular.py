"""The static integrals of 1/R and R over touching and close triangle pairs.

For each kernel g the moments are the means of g, g r, g r′ and g r·r′: eight numbers.

The inner integral is in closed form, as sums over the edges of the source triangle. Those for 1/R
are due to Wilton and others (1984), and the recursion from 1/R to R is in Hänninen, Taskinen and
Sarvas (2006). The solid angle has the form of Van Oosterom and Strackee (1983). The outer integral
uses adaptive Gauss rules. docs/theory/bibliography.md has the full references.
"""

import math
from typing import TypeAlias

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.operators.jit import kernel

Point: TypeAlias = tuple[float, float, float]
Triangle: TypeAlias = tuple[Point, Point, Point]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_DEPTH = 64
_GAUSS = np.array(
    [np.pad(np.polynomial.legendre.leggauss(n), ((0, 0), (0, 4 - n))) / 2 for n in range(1, 5)]
)
"""(points − 1, 2, 4): the nodes and the weights of Gauss's rules from −½ to ½."""
_STRETCHED_ERROR = 1e-3
"""The error that ``_gauss_points`` may allow. Its formula is cautious, so the true one
is smaller.
"""


@kernel
def _minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def _along(a: Point, t: float, b: Point) -> Point:
    return a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]


@kernel
def _dot(a: Point, b: Point) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _norm(a: Point) -> float:
    return math.sqrt(_dot(a, a))


@kernel
def _triangle(corners: Reals, origin: Point) -> Triangle:
    return (
        _minus((corners[0, 0], corners[0, 1], corners[0, 2]), origin),
        _minus((corners[1, 0], corners[1, 1], corners[1, 2]), origin),
        _minus((corners[2, 0], corners[2, 1], corners[2, 2]), origin),
    )


@kernel
def _point(t: Triangle, u: float, v: float) -> Point:
    return _along(_along(t[0], u, _minus(t[1], t[0])), v, _minus(t[2], t[0]))


@kernel
def _add(moments: Reals, which: int, r: Point, mean: float, first: Point, swap: bool) -> None:
    """Add a point r, at which the other triangle's means of g and g r′ are known."""
    own, other = (4, 1) if swap else (1, 4)
    moments[which, 0] += mean
    moments[which, 7] += _dot(r, first)
    for axis in range(3):
        moments[which, own + axis] += mean * r[axis]
        moments[which, other + axis] += first[axis]


@kernel
def _add_potentials(moments: Reals, r: Point, weight: float, source: Triangle, swap: bool) -> None:
    """Integrate over ``source`` in closed form, edge by edge."""
    zero = (0.0, 0.0, 0.0)
    normal = _cross(_minus(source[1], source[0]), _minus(source[2], source[0]))
    twice_area = _norm(normal)
    normal = _along(zero, 1 / twice_area, normal)
    spokes = (_minus(source[0], r), _minus(source[1], r), _minus(source[2], r))
    lengths = (_norm(spokes[0]), _norm(spokes[1]), _norm(spokes[2]))
    height = -_dot(spokes[0], normal)
    inverse = linear = 0.0
    inverse_first = linear_first = zero
    below = lengths[0] * lengths[1] * lengths[2]
    for i in range(3):
        j = (i + 1) % 3
        edge = _minus(source[j], source[i])
        length = _norm(edge)
        outward = _along(zero, 1 / length, _cross(edge, normal))
        start, across = _dot(spokes[i], edge) / length, _dot(spokes[i], outward)
        end, squared = start + length, across * across + height * height
        log = 0.0
        if squared > 1e-26 * length * length:
            # R + l cancels where l < 0; there it equals (R² − l²) / (R − l).
            upper = lengths[j] + end if end > 0 else squared / (lengths[j] - end)
            lower = lengths[i] + start if start > 0 else squared / (lengths[i] - start)
            log = math.log(upper / lower)
        once = (end * lengths[j] - start * lengths[i] + squared * log) / 2
        cubed = (end * lengths[j] ** 3 - start * lengths[i] ** 3 + 3 * squared * once) / 4
        inverse, linear = inverse + across * log, linear + across * once
        inverse_first = _along(inverse_first, once, outward)
        linear_first = _along(linear_first, cubed / 3, outward)
        below += _dot(spokes[i], spokes[j]) * lengths[(i + 2) % 3]
    if height != 0:
        inverse -= abs(height) * 2 * math.atan2(abs(height) * twice_area, below)
    linear = (height * height * inverse + linear) / 3
    foot, scale = _along(r, -height, normal), 2 * weight / twice_area
    inverse_first = _along(zero, scale, _along(inverse_first, inverse, foot))
    linear_first = _along(zero, scale, _along(linear_first, linear, foot))
    _add(moments, 0, r, scale * inverse, inverse_first, swap)
    _add(moments, 1, r, scale * linear, linear_first, swap)


@kernel
def _distance_to_edge(r: Point, t: Triangle, i: int) -> float:
    edge, offset = _minus(t[(i + 1) % 3], t[i]), _minus(r, t[i])
    return _norm(_along(offset, -min(max(_dot(offset, edge) / _dot(edge, edge), 0.0), 1.0), edge))


@kernel
def _add_edge(
    moments: Reals, a: Point, b: Point, source: Triangle, swap: bool, fineness: float, stack: Reals
) -> None:
    """The mean along a to b, on pieces that shrink toward the source's corners and edges."""
    edge = _minus(b, a)
    length, smallest = _norm(edge), 1e300
    for i in range(3):
        smallest = min(smallest, _distance_to_edge(source[(i + 2) % 3], source, i))
    smallest = max(0.3 * min(smallest, length), 1e-4 * length) / fineness**3
    stack[0, 0], stack[0, 1], count = 0.0, 1.0, 1
    while count:
        count -= 1
        start, width = stack[count, 0], stack[count, 1]
        middle, distance = _along(a, start + width / 2, edge), 1e300
        for i in range(3):
            distance = min(distance, _norm(_minus(middle, source[i])))
            side = _minus(source[(i + 1) % 3], source[i])
            # An edge of the source matters as far as the piece crosses it.
            crossing = _norm(_cross(side, edge)) / (_norm(side) * length)
            if crossing > 1e-6:
                distance = min(distance, _distance_to_edge(middle, source, i) / crossing)
        if width * length > smallest and distance < 0.77 * fineness * width * length:
            stack[count, 1] = stack[count + 1, 1] = width / 2
            stack[count + 1, 0] = start + width / 2
            count += 2
            continue
        for n in range(len(_NODES)):
            r = _along(a, start + width * _NODES[n], edge)
            _add_potentials(moments, r, width * _WEIGHTS[n], source, swap)


@kernel
def _add_close(
    moments: Reals,
    outer: Triangle,
    source: Triangle,
    swap: bool,
    points: Reals,
    weights: Reals,
    fineness: float,
    pieces: Reals,
) -> None:
    """The mean over ``outer``, bisected toward the source's edges, where its potential bends."""
    zero = (0.0, 0.0, 0.0)
    for corner in range(3):
        for axis in range(3):
            pieces[0, corner, axis] = outer[corner][axis]
    pieces[0, 3, 0], count = 1.0, 1
    while count:
        count -= 1
        piece, share = _triangle(pieces[count], zero), pieces[count, 3, 0]
        middle, longest, length, distance = _point(piece, 1 / 3, 1 / 3), 0, 0.0, 1e300
        for i in range(3):
            distance = min(distance, _distance_to_edge(middle, source, i))
            side = _norm(_minus(piece[(i + 1) % 3], piece[i]))
            if side > length:
                longest, length = i, side
        if share > 0.01 / fineness**3 and distance < 0.61 * fineness * length:
            following = (longest + 1) % 3
            pieces[count, 3, 0] = share / 2
            for row in range(4):
                for axis in range(3):
                    pieces[count + 1, row, axis] = pieces[count, row, axis]
            for axis in range(3):
                cut = (piece[longest][axis] + piece[following][axis]) / 2
                pieces[count, longest, axis] = pieces[count + 1, following, axis] = cut
            count += 2
            continue
        for n in range(len(weights)):
            r = _point(piece, points[n, 1], points[n, 2])
            _add_potentials(moments, r, share * weights[n], source, swap)


@kernel
def _steepness(r: Point, step: Point, source: Triangle) -> float:
    """The length of ``step`` over the distance, in its direction, on which the potential bends."""
    length, steepness = _norm(step), 0.0
    for i in range(3):
        side = _minus(source[(i + 1) % 3], source[i])
        crossing = _norm(_cross(side, step)) / _norm(side)
        steepness = max(steepness, length / (_norm(_minus(r, source[i])) + 1e-150))
        steepness = max(steepness, crossing / (_distance_to_edge(r, source, i) + 1e-150))
    return steepness


@kernel
def _gauss_points(steepness: float, allowed: float) -> int:
    """The points that keep the relative error below ``allowed``; 5 if four are not enough."""
    factor, count = min(steepness / 3.6, 0.65) ** 2, 2
    error = factor * factor
    while count < 5 and error > allowed:
        count, error = count + 1, error * factor
    return count


@kernel
def _add_stretched(
    moments: Reals, outer: Triangle, source: Triangle, swap: bool, fineness: float, stack: Reals
) -> None:
    """The mean over ``outer``, in cells that are cut along or across it as the potential needs.

    Beside a thin layer the potential changes quickly across and slowly along, so cells that keep
    their shape would have to be very many. The triangle is the image of a square: s runs from the
    corner opposite the shortest side, and u along that side.
    """
    apex, shortest = 0, 1e300
    for i in range(3):
        side = _norm(_minus(outer[(i + 1) % 3], outer[(i + 2) % 3]))
        if side < shortest:
            apex, shortest = i, side
    tip, zero = outer[apex], (0.0, 0.0, 0.0)
    along = _minus(outer[(apex + 1) % 3], tip)
    across = _minus(outer[(apex + 2) % 3], outer[(apex + 1) % 3])
    stack[0, 0, 0], stack[0, 1, 0], stack[0, 2, 0], stack[0, 3, 0], count = 0.5, 1.0, 0.5, 1.0, 1
    while count:
        count -= 1
        s, ds, u, du = (
            stack[count, 0, 0],
            stack[count, 1, 0],
            stack[count, 2, 0],
            stack[count, 3, 0],
        )
        ray = _along(along, u, across)
        middle, allowed = _along(tip, s, ray), _STRETCHED_ERROR / (fineness**4 * 2 * s * ds * du)
        steep_s = _steepness(middle, _along(zero, ds, ray), source)
        steep_u = _steepness(middle, _along(zero, du * (s + ds / 2), across), source)
        count_s, count_u = _gauss_points(steep_s, allowed), _gauss_points(steep_u, allowed)
        if max(count_s, count_u) > 4:
            axis = 0 if steep_s >= steep_u else 2
            for row in range(4):
                stack[count + 1, row, 0] = stack[count, row, 0]
            half = stack[count, axis + 1, 0] / 2
            stack[count, axis + 1, 0] = stack[count + 1, axis + 1, 0] = half
            stack[count, axis, 0] -= half / 2
            stack[count + 1, axis, 0] += half / 2
            count += 2
            continue
        for a in range(count_s):
            place, weight = s + ds * _GAUSS[count_s - 1, 0, a], ds * _GAUSS[count_s - 1, 1, a]
            for b in range(count_u):
                r = _along(tip, place, _along(ray, du * _GAUSS[count_u - 1, 0, b], across))
                share = 2 * place * weight * du * _GAUSS[count_u - 1, 1, b]
                _add_potentials(moments, r, share, source, swap)


@kernel
def _add_apart(moments: Reals, p: Triangle, q: Triangle, points: Reals, weights: Reals) -> None:
    for a in range(len(weights)):
        r = _point(p, points[a, 1], points[a, 2])
        inverse = linear = 0.0
        inverse_first = linear_first = (0.0, 0.0, 0.0)
        for b in range(len(weights)):
            other, weight = _point(q, points[b, 1], points[b, 2]), weights[a] * weights[b]
            distance = _norm(_minus(r, other))
            inverse, linear = inverse + weight / distance, linear + weight * distance
            inverse_first = _along(inverse_first, weight / distance, other)
            linear_first = _along(linear_first, weight * distance, other)
        _add(moments, 0, r, inverse, inverse_first, False)
        _add(moments, 1, r, linear, linear_first, False)


@kernel
def near_pairs(centroids: Reals, radii: Reals, reach: float) -> tuple[Indices, Indices]:
    """For each p, the q ≥ p closer than ``reach`` times their summed radii, in CSR form."""
    starts, partners = np.zeros(len(radii) + 1, np.int64), []
    for p in range(len(radii)):
        for q in range(p, len(radii)):
            squared = 0.0
            for axis in range(3):
                squared += (centroids[p, axis] - centroids[q, axis]) ** 2
            if squared < (reach * (radii[p] + radii[q])) ** 2:
                partners.append(q)
        starts[p + 1] = len(partners)
    return starts, np.array(partners)


@kernel
def static_integrals(
    first: int,
    last: int,
    corners: Reals,
    triangles: Indices,
    radii: Reals,
    starts: Indices,
    partners: Indices,
    points: Reals,
    weights: Reals,
    fineness: float,
    stretched: bool,
    out: Reals,
) -> None:
    """Fill ``out`` (pairs, 2, 10): ∫∫ g ψᵢ·ψⱼ for the nine slot pairs, then the mean of g."""
    moments, stack, pieces = np.empty((2, 8)), np.empty((_DEPTH, 2)), np.zeros((_DEPTH, 4, 3))
    for p in range(first, last):
        for pair in range(starts[p], starts[p + 1]):
            q, mine, theirs = partners[pair], -1, -1
            for i in range(3):
                for j in range(3):
                    if triangles[p, i] == triangles[q, j]:
                        mine, theirs = i, j
            origin = _triangle(corners[p], (0.0, 0.0, 0.0))[max(mine, 0)]
            own, other = _triangle(corners[p], origin), _triangle(corners[q], origin)
            moments[:] = 0.0
            apart = _norm(_minus(_point(own, 1 / 3, 1 / 3), _point(other, 1 / 3, 1 / 3)))
            if mine >= 0:
                # About a shared vertex each moment is homogeneous, and Euler's theorem leaves
                # only the means along the two opposite edges.
                for swap in (False, True):
                    t, source, i = (other, own, theirs) if swap else (own, other, mine)
                    _add_edge(
                        moments, t[(i + 1) % 3], t[(i + 2) % 3], source, swap, fineness, stack
                    )
                for which in range(2):
                    for m in range(8):
                        moments[which, m] *= 2 / (3 + 2 * which + (m > 0) + (m == 7))
            elif apart < 1.0731 * fineness * (radii[p] + radii[q]):
                swap = radii[q] < 0.99 * radii[p]
                t, source = (other, own) if swap else (own, other)
                if stretched:
                    _add_stretched(moments, t, source, swap, fineness, pieces)
                else:
                    _add_close(moments, t, source, swap, points, weights, fineness, pieces)
            else:
                _add_apart(moments, own, other, points, weights)
            for which in range(2):
                g = moments[which]
                out[pair, which, 9] = g[0]
                for i in range(3):
                    for j in range(3):
                        mixed = _dot((g[1], g[2], g[3]), other[j]) + _dot(
                            (g[4], g[5], g[6]), own[i]
                        )
                        out[pair, which, 3 * i + j] = (
                            g[7] - mixed + g[0] * _dot(own[i], other[j])
                        ) / 4
