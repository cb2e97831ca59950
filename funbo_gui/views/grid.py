"""The grid behind or under a scene, at round numbers of the study's unit."""

import math
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_gui.views.camera import Camera

_PIXELS_BETWEEN_NUMBERS = 56
_MOST_CELLS = 40
_BORDER, _BEHIND = 0.2, 0.004
"""How far a floor reaches beyond the scene, and how far behind it a grid lies, in its radii."""


class Steps(NamedTuple):
    """The steps of a grid, in metres."""

    numbered: float
    fine: float


class Grid(NamedTuple):
    box: Reals
    """The lowest and the highest corner. They are equal along the ``normal``."""
    normal: int
    steps: Steps
    fills_the_view: bool

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.normal]

    def places(self, axis: int, step: float) -> Reals:
        low, high = self.box[:, axis] / step
        return step * np.arange(math.ceil(low - 1e-6), math.floor(high + 1e-6) + 1)

    def lines(self, step: float) -> Reals:
        """The ends (k, 2, 3) of each line."""
        groups = []
        for axis in self.axes:
            places = self.places(axis, step)
            groups.append(np.repeat(self.box[None], len(places), axis=0))
            groups[-1][..., axis] = places[:, None]
        return np.concatenate(groups)


def grid_steps(pixel: float, unit: float) -> Steps:
    """The grid's steps, if a pixel spans ``pixel`` metres and the unit is ``unit`` metres."""
    least = _PIXELS_BETWEEN_NUMBERS * pixel / unit
    decade = 10.0 ** math.floor(math.log10(least))
    numbered, fine = next(s for s in ((2, 0.5), (5, 1), (10, 2), (20, 5)) if s[0] * decade >= least)
    return Steps(numbered * decade * unit, fine * decade * unit)


def grid_for(camera: Camera, box: Reals, flat_axis: int | None, unit: float) -> Grid:
    """A grid behind the scene in a parallel view along an axis, or else a floor under it."""
    toward, gap = camera.frame[2], _BEHIND * camera.radius
    if camera.parallel and camera.is_along_an_axis:
        normal = int(np.abs(toward).argmax())
        sheet = np.sort([camera.beside_target(0, 0), camera.beside_target(*camera.size)], axis=0)
        sheet[:, normal] = box[0, normal] - gap if toward[normal] > 0 else box[1, normal] + gap
        return Grid(sheet, normal, grid_steps(camera.pixel, unit), True)
    if camera.is_along_an_axis:
        normal = int(np.abs(toward).argmax())
    else:
        normal = 2 if flat_axis is None else flat_axis
    coarsest = 2 * camera.radius / _MOST_CELLS / _PIXELS_BETWEEN_NUMBERS
    steps, border = grid_steps(max(camera.pixel, coarsest), unit), _BORDER * camera.radius
    low, high = (box + np.array([[-border], [border]])) / steps.numbered
    floor = steps.numbered * np.array([np.floor(low), np.ceil(high)])
    floor[:, normal] = box[0, normal] - gap if toward[normal] >= 0 else box[1, normal] + gap
    return Grid(floor, normal, steps, False)
