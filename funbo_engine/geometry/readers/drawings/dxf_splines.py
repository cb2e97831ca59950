"""DXF splines of any degree: clamped, periodic, rational, or given by points to pass through."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf.math import BSpline, Vec3, fit_points_to_cad_cv
from scipy import interpolate

from funbo_engine.arrays import Reals

_CHORD_ERROR = 1e-5
_LIBRARY_ERROR = 1e-3
"""Both errors are relative to the size of the spline."""


@dataclass(frozen=True)
class Spline:
    degree: int
    closed: bool
    control_points: Any
    knots: Any = ()
    weights: Any = ()
    fit_points: Any = ()
    tangents: tuple[Any, Any] = (None, None)

    def path(self) -> Any:
        """Convert the spline to a path. Raise ValueError if its definition gives no curve.

        The library's Bézier curves are kept where they follow the spline. They do not if it has
        corners or is periodic.
        """
        curve, breaks = self._controlled() if len(self.control_points) else self._fitted()
        points = _sampled(curve, breaks)
        extent = np.ptp(points, axis=0).max()
        if not 0 < extent < np.inf:
            raise ValueError("the spline has no extent")
        if self.degree == 1:
            return paths.from_vertices(curve(breaks).tolist())
        with suppress(ValueError, ArithmeticError, IndexError):
            path = paths.Path()
            paths.add_spline(path, self._of_library())
            if _follows(np.array(list(path.flattening(extent * _CHORD_ERROR))), points, extent):
                return path
        return paths.from_vertices(points.tolist())

    def _of_library(self) -> Any:
        if not len(self.control_points):
            tangents = self.tangents if all(self.tangents) else None
            return fit_points_to_cad_cv(self.fit_points, tangents)
        knots, weights = list(self.knots) or None, list(self.weights) or None
        return BSpline(self.control_points, self.degree + 1, knots, weights)

    def _controlled(self) -> tuple[Any, Reals]:
        points, degree = _in_space(self.control_points), self.degree
        count, knots = len(points), np.array(self.knots, dtype=float)
        weights = np.array(self.weights if len(self.weights) else np.ones(count))[:, None]
        if degree < 1 or len(weights) != count or (weights <= 0).any():
            raise ValueError("the degree or the weights are wrong")
        weighted = np.hstack([points * weights, weights])
        clamped = len(knots) == count + degree + 1 and knots[0] == knots[degree]
        if len(knots) == count + 1 or len(knots) == count + 2 * degree + 1:
            # A periodic spline whose first control points are not written again at the end.
            weighted = weighted[np.arange(count + degree) % count]
            knots = _continued(knots, degree) if len(knots) == count + 1 else knots
        elif self.closed and not clamped and not _ends_meet(weighted, knots, degree):
            repeats = np.array_equal(points[:degree], points[-degree:])
            weighted = weighted if repeats else weighted[np.arange(count + degree) % count]
            knots = np.arange(len(weighted) + degree + 1.0)
        elif not len(knots):
            knots = np.clip(np.arange(count + degree + 1.0) - degree, 0, count - degree)
        if len(knots) != len(weighted) + degree + 1:
            raise ValueError("the number of knots is wrong")
        spline = interpolate.BSpline(knots, weighted, degree)

        def curve(places: Reals) -> Reals:
            values = spline(places)
            return np.asarray(values[:, :3] / values[:, 3:])

        return curve, np.unique(knots[degree:-degree])

    def _fitted(self) -> tuple[Any, Reals]:
        """Fit a cubic spline by chord length. An end without a given tangent has no curvature."""
        points = _in_space(self.fit_points)
        if len(points) < 2:
            raise ValueError("too few points")
        points = np.vstack([points, points[:1]]) if self.closed else points
        chords = np.linalg.norm(np.diff(points, axis=0), axis=1)
        kept = chords > 1e-9 * chords.sum()
        places, points = np.r_[0, np.cumsum(chords[kept])], points[np.r_[True, kept]]
        if self.closed:
            points[-1] = points[0]
        if self.degree == 1:
            return interpolate.make_interp_spline(places, points, 1), places
        ends = [(1, Vec3(t).normalize().xyz) if t else (2, (0, 0, 0)) for t in self.tangents]
        periodic = self.closed and not all(self.tangents)
        return interpolate.CubicSpline(
            places, points, bc_type="periodic" if periodic else ends
        ), places


def _in_space(points: Any) -> Reals:
    return np.array([Vec3(point).xyz for point in points])


def _continued(period: Reals, degree: int) -> Reals:
    """The knots of one period, with ``degree`` more of the neighbouring periods at either end."""
    turn, place = np.divmod(np.arange(-degree, len(period) + degree), len(period) - 1)
    return np.asarray(period[place] + turn * (period[-1] - period[0]))


def _ends_meet(points: Reals, knots: Reals, degree: int) -> bool:
    if len(knots) != len(points) + degree + 1:
        return False
    start, end = interpolate.BSpline(knots, points, degree)(knots[[degree, -degree - 1]])
    return bool(np.abs(end - start).max() <= 1e-5 * np.ptp(points, axis=0).max())


def _sampled(curve: Any, breaks: Reals) -> Reals:
    """Points at every knot, where a corner may be, and between them as the curve bends."""
    places = np.r_[np.linspace(breaks[:-1], breaks[1:], 8, endpoint=False).T.ravel(), breaks[-1]]
    places[-1] = np.nextafter(places[-1], places[0])  # Surplus knots leave the very end undefined.
    for _ in range(12):
        points, halves = curve(places), (places[1:] + places[:-1]) / 2
        sag = np.linalg.norm(curve(halves) - (points[1:] + points[:-1]) / 2, axis=1)
        coarse = sag > max(
            _CHORD_ERROR * np.ptp(points, axis=0).max(), 1e-12 * np.abs(points).max()
        )
        if not coarse.any():
            break
        places = np.sort(np.r_[places, halves[coarse]])
    return np.asarray(points)


def _follows(one: Reals, other: Reals, extent: float) -> bool:
    if len(one) < 2 or np.abs(one[[0, -1]] - other[[0, -1]]).max() > _CHORD_ERROR * extent:
        return False
    lines = shapely.linestrings(one[:, :2]), shapely.linestrings(other[:, :2])
    shapely.prepare(lines)
    return all(
        shapely.dwithin(line, shapely.points(points[:, :2]), _LIBRARY_ERROR * extent).all()
        for line, points in zip(lines, (other, one), strict=True)
    )
