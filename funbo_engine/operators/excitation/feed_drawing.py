"""Making feeds from the points that a user clicks on. They need not follow mesh edges."""

import math

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.mesh.point_location import locate
from funbo_engine.geometry.mesh.proximity import distance_to_segments, norm, unit_vectors
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.excitation.delta_gap import Feed

_NEAREST_RIMS = 16
_BULGE = 0.15
"""How far a rim may lie off the plane of a gap, as a share of its distance along the gap."""
_NEARLY_ALONG_AN_AXIS = math.cos(math.radians(5))
_STEPS_ACROSS = 40
"""Coordinates are rounded to a power of ten no larger than the structure's size over this."""
_ROUNDING = 1e-9


def feed_across(mesh: Mesh, triangle: int, point: Reals, widest: float = math.inf) -> Feed | None:
    """The shortest gap from rim to rim through a point of a triangle.

    There is none if it would be longer than the share ``widest`` of the structure's size.
    """
    normal = mesh.normals[triangle]
    if (ends := _shortest_chord(mesh, normal, point)) is None:
        return None
    along = np.cross(normal, unit_vectors(ends[1] - ends[0]))
    moved = np.where(np.abs(along) > 1 - _ROUNDING, _rounded(mesh, point), point)
    if locate(mesh, moved[None])[0] >= 0:
        beside = _shortest_chord(mesh, normal, moved)
        if beside is not None and math.isclose(math.dist(*beside), math.dist(*ends), rel_tol=0.1):
            ends = beside
    step = ends[1] - ends[0]
    # The same sense for parallel feeds drives them in phase.
    ends = ends[:: 1 if step[np.abs(step).round(12).argmax()] > 0 else -1]
    return _feed(mesh, ends) if math.dist(*ends) <= widest * 2 * mesh.sphere.radius else None


def feed_along(mesh: Mesh, triangle: int, ends: Reals, slack: float) -> Feed | None:
    """The gap between two points in a triangle's plane, or None if it has no length on the metal.

    A line that is nearly along an axis is made so. An end that lies off the metal, or within
    ``slack`` of the rim, goes onto the rim.
    """
    normal, middle = mesh.normals[triangle], ends.mean(axis=0)
    tangent, free = unit_vectors(ends[1] - ends[0]), np.abs(normal) < _ROUNDING
    axis = int(np.abs(tangent).argmax())
    if free[axis] and abs(tangent[axis]) > _NEARLY_ALONG_AN_AXIS:
        ends = np.where(np.arange(3) == axis, ends, middle)
    ends = np.where(free, _rounded(mesh, ends), ends)
    if not (length := math.dist(*ends)):
        return None
    middle, tangent = ends.mean(axis=0), (ends[1] - ends[0]) / length
    distances, points = _rim_crossings(mesh, normal, middle, tangent)
    near = np.abs(distances) <= length / 2 + slack
    distances, points = distances[near], points[near]
    for side, is_on_metal in enumerate(locate(mesh, ends) >= 0):
        apart = np.abs(distances - (side - 0.5) * length)
        if len(apart) and (not is_on_metal or apart.min() <= slack):
            ends[side] = points[apart.argmin()]
    return _feed(mesh, ends) if (ends[1] - ends[0]) @ tangent > 0 else None


def _rim(mesh: Mesh) -> Reals:
    return np.asarray(mesh.nodes[mesh.edges[mesh.edge_valence == 1]])


def _shortest_chord(mesh: Mesh, normal: Reals, point: Reals) -> Reals | None:
    """Find the shortest chord through the point that meets a nearby rim at a right angle."""
    rim = _rim(mesh)
    nearest = np.argsort(distance_to_segments(point[None, None], rim[:, None]).ravel())
    chords = []
    for start, end in rim[nearest[:_NEAREST_RIMS]]:
        tangent = unit_vectors(np.cross(normal, end - start))
        distances, points = _rim_crossings(mesh, normal, point, tangent)
        if 0 < (ahead := int(np.searchsorted(distances, 0.0))) < len(distances):
            chords.append(points[ahead - 1 : ahead + 1])
    return min(chords, key=lambda ends: math.dist(*ends), default=None)


def _rim_crossings(mesh: Mesh, normal: Reals, point: Reals, tangent: Reals) -> tuple[Reals, Reals]:
    """Where a line in the surface meets the rim, in order: the distances and the points."""
    rim = _rim(mesh)
    aside = (rim - point) @ np.cross(normal, tangent)
    crosses = (aside[:, 0] > 0) != (aside[:, 1] > 0)
    rim, aside = rim[crosses], aside[crosses]
    shares = aside[:, :1] / (aside[:, :1] - aside[:, 1:])
    points = rim[:, 0] + shares * (rim[:, 1] - rim[:, 0])
    distances, heights = (points - point) @ tangent, np.abs((points - point) @ normal)
    level = heights <= _ROUNDING * mesh.sphere.radius
    # On a flat sheet the rims of other sheets close by must not count.
    kept = level if level.sum() > 1 else heights <= _BULGE * norm(points - point)
    order = np.argsort(distances[kept])
    return distances[kept][order], points[kept][order]


def _rounded(mesh: Mesh, points: Reals) -> Reals:
    return np.round(points, -math.floor(math.log10(2 * mesh.sphere.radius / _STEPS_ACROSS)))


def _feed(mesh: Mesh, ends: Reals) -> Feed:
    """Make a feed between the two ends, with the rounding errors removed from its coordinates."""
    start, end = (np.round(ends, 9 - int(math.log10(mesh.sphere.radius))) + 0.0).tolist()
    return Feed(tuple(start), tuple(end))
