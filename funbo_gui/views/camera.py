"""Where a 3D view is seen from. Both back ends, the rulers and the tools share this one camera."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from funbo_engine.arrays import Reals, Vector

VIEWPOINTS: dict[str, Vector] = {
    "top": (0, 0, 1),
    "bottom": (0, 0, -1),
    "front": (0, -1, 0),
    "back": (0, 1, 0),
    "side": (1, 0, 0),
    "other side": (-1, 0, 0),
    "isometric": (1, -1, 1),
}
"""Directions from the scene to the viewer."""
_RADIANS_A_PIXEL = 0.01
_DISTANCE_IN_RADII = 5.0
_NEAREST, _FARTHEST = 1e-6, 0.2
"""The least and the most that one pixel may span, in radii of the scene."""


@dataclass(frozen=True)
class Camera:
    """A camera that turns as on a turntable, so z stays upright. Screen positions are in pixels."""

    azimuth: float = -math.pi / 2
    elevation: float = math.pi / 2
    target: Vector = (0.0, 0.0, 0.0)
    """The point in the middle of the view, in metres."""
    pixel: float = 1.0
    """The metres that one pixel spans at the target."""
    radius: float = 1.0
    """The radius of the scene."""
    parallel: bool = True
    size: tuple[int, int] = (1, 1)

    @cached_property
    def frame(self) -> Reals:
        """The camera's axes as rows: right, up, and toward the viewer.

        They are exact along an axis.
        """
        around, up = self.azimuth, self.elevation
        right = np.array([-math.sin(around), math.cos(around), 0.0])
        toward = np.array([math.cos(up) * right[1], -math.cos(up) * right[0], math.sin(up)])
        return np.asarray(np.round([right, np.cross(toward, right), toward], 12) + 0.0)

    @property
    def viewpoint(self) -> Vector:
        x, y, z = self.frame[2].tolist()
        return x, y, z

    @property
    def distance(self) -> float:
        """The distance from the target. Zooming keeps it, so the viewer never enters the scene."""
        return _DISTANCE_IN_RADII * self.radius

    @property
    def is_along_an_axis(self) -> bool:
        return bool(np.count_nonzero(self.frame) == 3)

    def project(self, points: Reals) -> Reals:
        """Project points (n, 3) to x and y from the upper left corner, and a depth."""
        right, up, near = ((points - np.array(self.target)) @ self.frame.T).T
        scale: Reals | float = 1 / self.pixel
        if not self.parallel:
            scale = scale / np.maximum(1 - near / self.distance, 1e-3)
        x, y = self.size[0] / 2 + scale * right, self.size[1] / 2 - scale * up
        return np.column_stack([x, y, -near])

    def beside_target(self, x: float, y: float) -> Reals:
        """The point that is seen at a place, and is as far away as the target."""
        offset = self.pixel * np.array([x - self.size[0] / 2, self.size[1] / 2 - y])
        return np.asarray(self.target + offset @ self.frame[:2])

    def in_plane(self, x: float, y: float, origin: Reals, normal: Reals) -> Reals:
        """The point of a plane that is seen at a place.

        If it is seen edge-on, the nearest is taken.
        """
        point, ray = self.beside_target(x, y), self.frame[2]
        if not self.parallel:
            ray = ray + (np.array(self.target) - point) / self.distance
        if abs(ray @ normal) < 1e-9:
            point, ray = point + ray * ((origin - point) @ ray), normal
        return np.asarray(point + ray * ((origin - point) @ normal) / (ray @ normal))

    def seen_from(self, viewpoint: Vector) -> "Camera":
        x, y, z = viewpoint
        azimuth = math.atan2(y, x) if x or y else -math.pi / 2
        return replace(self, azimuth=azimuth, elevation=math.atan2(z, math.hypot(x, y)))

    def turned(self, right: float, down: float) -> "Camera":
        # Just short of the poles, where a viewpoint alone would not say which way is up.
        steepest = math.pi / 2 - 1e-4
        elevation = min(max(self.elevation + _RADIANS_A_PIXEL * down, -steepest), steepest)
        return replace(self, azimuth=self.azimuth - _RADIANS_A_PIXEL * right, elevation=elevation)

    def panned(self, right: float, down: float) -> "Camera":
        x, y, z = self.beside_target(self.size[0] / 2 - right, self.size[1] / 2 - down).tolist()
        return replace(self, target=(x, y, z))

    def zoomed(self, factor: float, x: float, y: float) -> "Camera":
        """The camera after a zoom that keeps the point at (x, y) in its place."""
        pixel = min(max(self.pixel / factor, _NEAREST * self.radius), _FARTHEST * self.radius)
        right, down, gain = x - self.size[0] / 2, y - self.size[1] / 2, self.pixel / pixel - 1
        return replace(self, pixel=pixel).panned(-gain * right, -gain * down)

    def fitted(self, points: Reals, pads: Reals, margins: Reals) -> "Camera":
        """The nearest camera that shows all ``points``, with ``pads`` (n, 2, 2) of pixels around
        it.

        A pad is [[left, above], [right, below]], and so are the ``margins`` that stay free.
        """
        x, y, z = ((points.min(axis=0) + points.max(axis=0)) / 2).tolist()
        camera, size = replace(self, target=(x, y, z), pixel=1.0), np.array(self.size)
        room = np.maximum(size - margins.sum(axis=0), size / 4)
        pads = np.minimum(pads, room / 4)
        places = camera.project(points)[:, :2] - size / 2

        def ends(pixel: float) -> tuple[Reals, Reals]:
            seen = places / pixel
            return (seen - pads[:, 0]).min(axis=0), (seen + pads[:, 1]).max(axis=0)

        tight = max(float((np.ptp(places, axis=0) / room).max()), _NEAREST * self.radius)
        loose = 2 * tight
        for _ in range(10):
            low, high = ends(pixel := (tight + loose) / 2)
            tight, loose = (tight, pixel) if (high - low <= room).all() else (pixel, loose)
        low, high = ends(loose)
        return replace(camera, pixel=loose).panned(*(margins[0] - margins[1] - low - high) / 2)
