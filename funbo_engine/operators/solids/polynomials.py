"""Polynomial vector fields without divergence that are orthonormal on a body.

Each is a sum of products of Legendre polynomials on the body's bounding box, whose coordinates run
from −1 to 1. Those products are called scalars here.
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.degrees import Degrees, graded_orders
from funbo_engine.linalg import Cholesky
from funbo_engine.operators.quadrature import Rule
from funbo_engine.operators.solids.cells import Cells, cut_cells, fewest_triangles
from funbo_engine.operators.solids.kernels import legendre_means

_REGULARIZATION = 1e-9
"""A polynomial whose mean square on the body is less than this share of that on the box fades out.
None is dropped, so that the unknowns do not depend on rounding."""
_CELLS_PER_DEGREE = 1.6
_FEWEST_CELLS = 16
"""The fewest cells along the longest side. A current that fills the body needs them at
any degree.
"""
_CELL_ERROR = 2e-3
"""With the fewest cells, the relative error of the power that a current exchanges with its own
transverse field.
"""
_GRADING = 0.7
"""The grading of the cells, from 0 for even spacing to 1 for Chebyshev points."""
_POINTS_AT_ONCE = 20_000


class Polynomials:
    """The polynomial fields of one body.

    They have the norm ∫ |p|² dV = 1 / ``length``, so their coefficients are in amperes.
    """

    def __init__(self, boundary: Mesh, axes: Reals, degrees: Degrees) -> None:
        self.boundary, self._axes, self._degrees = boundary, axes, degrees
        turned = boundary.nodes @ axes
        self._middle, self._half = (turned.max(0) + turned.min(0)) / 2, np.ptp(turned, axis=0) / 2
        self.length = float(np.linalg.norm(self._half))
        self.orders, self._raw, self.grades = _solenoidal_fields(degrees, self._half)

    def to_box(self, points: Reals) -> Reals:
        return np.asarray((points @ self._axes - self._middle) / self._half)

    def from_box(self, points: Reals) -> Reals:
        return np.asarray((points * self._half + self._middle) @ self._axes.T)

    @cached_property
    def hull(self) -> Mesh:
        return fewest_triangles(self.boundary)

    @property
    def _cell_counts(self) -> list[int]:
        fewest = _FEWEST_CELLS * np.sqrt(self._half / self._half.max())
        pairs = zip(self._degrees, fewest.tolist(), strict=True)
        return [max(math.ceil(_CELLS_PER_DEGREE * p), p + 2, round(least)) for p, least in pairs]

    @property
    def cell_error(self) -> float:
        """An estimate of the relative error of the integrals over the cells."""
        return _CELL_ERROR * (_FEWEST_CELLS / max(self._cell_counts)) ** 3

    @cached_property
    def cells(self) -> Cells:
        """The cells of the body, in the coordinates of its bounding box."""
        evens = (np.linspace(-1, 1, count + 1) for count in self._cell_counts)
        lines = [(1 - _GRADING) * even + _GRADING * np.sin(np.pi / 2 * even) for even in evens]
        return cut_cells(self.to_box(self.hull.corners), lines)

    @cached_property
    def points(self) -> Reals:
        """(cells, 3): the centroids, in metres."""
        return self.from_box(self.cells.centroids)

    @property
    def volumes(self) -> Reals:
        """The volume of the filled part of each cell, in m³."""
        return np.asarray(self.cells.volumes * self._half.prod())

    @property
    def cell_sizes(self) -> Reals:
        """The longest side of each cell, in metres."""
        return np.asarray(((self.cells.high - self.cells.low) * self._half).max(axis=1))

    def scalars_at(self, points: Reals) -> Reals:
        """(points, scalars): the value of each scalar. A point outside the box is moved onto it."""
        inside = np.clip(self.to_box(points), -1, 1)
        alone = np.ascontiguousarray(inside[:, None])
        return legendre_means(alone, np.ones((1, 1)), self.orders)[:, 0]

    @cached_property
    def weights(self) -> Reals:
        """(cells, scalars): ∫ s g dV is the sum over the cells of these times g at the centroid.

        They are the volumes times polynomials, chosen so that this is exact if g is a scalar.
        """
        values = self.scalars_at(self.points)
        weighted = self.volumes[:, None] * values
        floor = _REGULARIZATION * self._scalar_gram[0, 0] * np.diag(_mean_squares(self.orders))
        fit = np.linalg.solve(values.T @ weighted + floor, self._scalar_gram + floor)
        return np.asarray(weighted @ fit)

    @property
    def coefficients(self) -> Reals:
        """(3, scalars, fields): the x, y and z components of each field, in A/m² for 1 A."""
        return self._orthonormal[0]

    @property
    def gram(self) -> Reals:
        """∫ p·p′ dV. It is the identity over ``length``, except for fields that fade out."""
        return self._orthonormal[1]

    @cached_property
    def fluxes(self) -> Reals:
        """(faces, fields): the current of each field out through each face of the body."""
        fluxes, areas = self._corner_fluxes.sum(axis=1), self.boundary.areas
        return np.asarray(fluxes - np.outer(areas, fluxes.sum(axis=0)) / areas.sum())

    def uneven_fluxes(self) -> Reals:
        """(nodes, fields): ∫ ψ p·n dS for each node's linear ψ, less that of even ``fluxes``."""
        corners = self._corner_fluxes
        sums = np.zeros((len(self.boundary.nodes), corners.shape[2]))
        np.add.at(sums, self.boundary.triangles, corners - corners.mean(axis=1, keepdims=True))
        return sums

    @cached_property
    def _corner_fluxes(self) -> Reals:
        """(faces, 3, fields): ∫ ψ p·n dS, for the linear function ψ of each corner."""
        mesh, rule = self.boundary, _conical_rule(min(max(self._degrees) // 2 + 2, 9))
        points, weights = self.to_box(rule.points @ mesh.corners), rule.points.T * rule.weights
        means = legendre_means(points, np.ascontiguousarray(weights), self.orders)
        fluxes = np.zeros((len(means), 3, len(self.grades)))
        for areas, part in zip(mesh.area_vectors.T, self.coefficients, strict=True):
            fluxes += areas[:, None, None] * np.tensordot(means, part, 1)
        return fluxes

    @cached_property
    def _scalar_gram(self) -> Reals:
        return np.asarray(
            _exact_gram(self.to_box(self.hull.corners), self.orders) * self._half.prod()
        )

    @cached_property
    def _orthonormal(self) -> tuple[Reals, Reals]:
        """Orthonormalize the fields by Gram–Schmidt in the order of the grades, constants first."""
        raw = self._raw / np.sqrt(_mean_squares(self.orders) @ (self._raw**2).sum(axis=0))
        gram = sum(part.T @ self._scalar_gram @ part for part in raw)
        identity = np.eye(raw.shape[2])
        factor = Cholesky.attempt(gram + _REGULARIZATION * self._scalar_gram[0, 0] * identity)
        assert factor is not None, "the Gram matrix of a closed body is definite"
        mix = factor.backward(identity) / math.sqrt(self.length)
        return np.tensordot(self._axes, raw @ mix, 1), mix.T @ gram @ mix


def _solenoidal_fields(degrees: Degrees, half: Reals) -> tuple[Indices, Reals, Reals]:
    """The orders of the scalars, the fields' (3, scalars, fields) coefficients, and their grades.

    A field has one scalar along x or y, and the z component that cancels its divergence. Or it
    points along z and does not vary with z.
    """
    scalars: dict[tuple[int, ...], int] = {}
    entries, grades = [], list[float]()
    orders, scalar_grades = graded_orders(degrees)
    for order, grade in zip(orders.tolist(), scalar_grades.tolist(), strict=True):
        for axis in range(2 if order[2] else 3):
            terms = [(axis, tuple(order), 1.0)]
            for lower in range(order[axis] - 1, -1, -2):
                slope = half[2] / half[axis] * (2 * lower + 1) / (2 * order[2] + 1)
                x, y = (lower, order[1]) if axis == 0 else (order[0], lower)
                terms.append((2, (x, y, order[2] + 1), -slope))
                terms += [(2, (x, y, order[2] - 1), slope)] if order[2] else []
            for component, key, value in terms:
                entries.append(
                    (component, scalars.setdefault(key, len(scalars)), len(grades), value)
                )
            grades.append(grade)
    coefficients = np.zeros((3, len(scalars), len(grades)))
    for component, scalar, number, value in entries:
        coefficients[component, scalar, number] = value
    return np.array(list(scalars), np.int64), coefficients, np.array(grades)


def _mean_squares(orders: Indices) -> Reals:
    """The mean square of each scalar on the box."""
    return np.asarray(1 / (2.0 * orders + 1).prod(axis=1))


def _conical_rule(count: int) -> Rule:
    """A rule of ``count``² points on a triangle, exact to the degree 2 · ``count`` − 2."""
    nodes, weights = legendre.leggauss(count)
    s, u = (grid.ravel() for grid in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2, indexing="ij"))
    points = np.column_stack([1 - s, s * (1 - u), s * u])
    return Rule(points, s * np.outer(weights, weights).ravel() / 2)


def _exact_gram(corners: Reals, orders: Indices) -> Reals:
    """∫ s s′ dV over the volume inside the triangles, from its moments by Gauss's theorem."""
    top, rule = orders.max(axis=0), _conical_rule(int(orders.sum(axis=1).max()) + 2)
    shadows = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2
    corners, shadows = corners[shadows != 0], shadows[shadows != 0]
    primitives = legendre.legint(np.eye(2 * top[2] + 1))
    moments, step = np.zeros(2 * top + 1), max(_POINTS_AT_ONCE // len(rule.weights), 1)
    for first in range(0, len(corners), step):
        x, y, z = (rule.points @ corners[first : first + step]).reshape(-1, 3).T
        weights = np.outer(shadows[first : first + step], rule.weights).reshape(-1, 1)
        along_x, along_y = legendre.legvander(x, 2 * top[0]), legendre.legvander(y, 2 * top[1])
        along_z = weights * (legendre.legvander(z, 2 * top[2] + 1) @ primitives)
        for order, values in enumerate(along_z.T):
            moments[..., order] += (along_x.T * values) @ along_y
    of_x, of_y, of_z = map(_products, top)
    gram = np.empty((len(orders), len(orders)))
    layers = [np.flatnonzero(orders[:, 2] == order) for order in range(top[2] + 1)]
    for one, rows in enumerate(layers):
        for other, columns in enumerate(layers):
            pairs = [np.ix_(orders[rows, axis], orders[columns, axis]) for axis in range(2)]
            by_x = of_x @ (moments @ of_z[one, other])
            gram[np.ix_(rows, columns)] = np.vecdot(by_x[pairs[0]], of_y[pairs[1]])
    return gram


def _products(top: int) -> Reals:
    """(top + 1, top + 1, 2 top + 1): each product PₐPᵦ as a sum of Legendre polynomials."""
    nodes, weights = legendre.leggauss(2 * top + 1)
    values = legendre.legvander(nodes, 2 * top)
    duals = weights[:, None] * values * (np.arange(2 * top + 1) + 0.5)
    return np.asarray((values.T[: top + 1, None] * values.T[: top + 1]) @ duals)
