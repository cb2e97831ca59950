"""The smallest sphere around a set of points."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals

_SLACK = 1e-12


class Sphere(NamedTuple):
    center: Reals
    radius: float


def enclosing_sphere(points: Reals) -> Sphere:
    """Find the smallest sphere around the points.

    At most four points fix the sphere. The farthest point outside joins them until none is left.
    """
    origin = points.mean(axis=0)
    points = points - origin
    support, sphere = points[:1], Sphere(points[0], 0.0)
    while True:
        distances = np.linalg.norm(points - sphere.center, axis=1)
        farthest = int(distances.argmax())
        if distances[farthest] <= sphere.radius * (1 + _SLACK):
            break
        support, grown = _smallest_through(points[farthest], support)
        if grown.radius <= sphere.radius:
            break
        sphere = grown
    return Sphere(sphere.center + origin, float(distances[farthest]))


def _smallest_through(point: Reals, support: Reals) -> tuple[Reals, Sphere]:
    """The smallest sphere through ``point`` that holds ``support``, and the points that fix it."""
    everything = np.vstack([support, point])
    candidates = []
    for count in range(1, min(len(support), 3) + 1):
        for chosen in combinations(support, count):
            spokes = np.array(chosen) - point
            center = point + np.linalg.lstsq(spokes, (spokes**2).sum(axis=1) / 2, rcond=1e-10)[0]
            radius = float(np.linalg.norm(everything - center, axis=1).max())
            candidates.append((np.vstack([*chosen, point]), Sphere(center, radius)))
    smallest = min(sphere.radius for _, sphere in candidates)
    return next(c for c in candidates if c[1].radius <= smallest * (1 + _SLACK / 10))
