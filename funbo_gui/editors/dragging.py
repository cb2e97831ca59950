"""What dragging the box around a region does to the study.

Boxes are measured along the region's own axes, from the world's origin.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine import Study
from funbo_engine.arrays import Reals, Vector, round_point
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import PolygonOptions
from funbo_engine.study.variation.boxes import Contacts
from funbo_engine.study.variation.parameters import with_regions

Grip = tuple[int, int, int]
"""For each axis, −1 or 1 if the low or the high side is held. If none is held, the box moves."""
_PULL_PIXELS, _STEADY_PIXELS = 7, 3


@dataclass(frozen=True)
class Snapping:
    pixel: float
    """The metres that a pixel spans."""
    step: float | None
    """The step of the grid.

    With None nothing snaps, and lengths only lose their needless digits.
    """
    boxes: Reals
    """The boxes (k, 2, 3) around the other regions."""

    def shift(self, sides: Reals, axis: int, wanted: float) -> float:
        """The shift near the wanted one that puts one of the ``sides`` on an edge or a line.

        Both sides of a box move together, and then its middle also meets those of the others.
        """
        if abs(wanted) < _STEADY_PIXELS * self.pixel:
            return 0.0
        if self.step is None:
            return round(wanted, -math.floor(math.log10(self.pixel)))
        edges = self.boxes[..., axis]
        shifts = (edges.ravel() - sides[:, None]).ravel()
        if len(sides) == 2:
            shifts = np.append(shifts, edges.mean(axis=1) - sides.mean())
        if np.abs(shifts - wanted).min(initial=np.inf) > _PULL_PIXELS * self.pixel:
            shifts = self.step * np.round((sides + wanted) / self.step) - sides
        return float(shifts[np.abs(shifts - wanted).argmin()])


def is_round(region: Region, axis: int) -> bool:
    """Whether the region's radius sets its size along that axis."""
    return "radius" in region.options.by_name() and (axis < 2 or region.shape == "sphere")


def can_resize(region: Region, axis: int) -> bool:
    if axis == 2 and region.height:
        return True
    is_drawn = isinstance(region.options, PolygonOptions) and axis < 2
    sizes = region.options.by_name().get("size") or ()
    return is_drawn or is_round(region, axis) or axis < len(sizes)


def dragged_box(region: Region, box: Reals, grip: Grip, offset: Reals, snapping: Snapping) -> Reals:
    """The box after a drag. No side passes the opposite one, and a round shape keeps its centre."""
    moved = box.copy()
    for axis, way in enumerate(grip):
        if not any(grip):
            moved[:, axis] += snapping.shift(box[:, axis], axis, offset[axis])
        elif way:
            side, about_centre = int(way > 0), is_round(region, axis)
            growth = way * snapping.shift(box[side, axis, None], axis, offset[axis])
            room = float(np.ptp(box[:, axis])) / (1 + about_centre)
            if room + growth < snapping.pixel:
                growth = min((snapping.step or snapping.pixel) - room, 0.0)
            if about_centre:
                moved += np.outer((-growth, growth), [is_round(region, n) for n in range(3)])
            else:
                moved[side, axis] += way * growth
    return moved


def with_box(study: Study, index: int, contacts: Contacts, box: Reals) -> Study:
    """The study with one region in another box. The feeds on that region go with it."""
    region, before = study.regions[index], contacts.boxes[index]
    frame, sizes = region.turn, np.ptp(before, axis=0)
    is_resized = np.abs(np.ptp(box, axis=0) - sizes) > contacts.slack / 100
    gain = np.divide(np.ptp(box, axis=0), sizes, out=np.ones(3), where=is_resized)

    def carried(point: Vector) -> Vector:
        return round_point(frame @ (box[0] + gain * (np.array(point) @ frame - before[0])))

    regions, feeds = list(study.regions), list(study.feeds)
    regions[index] = replace(_scaled(region, gain), center=carried(region.center))
    for number, feed in enumerate(() if region.is_solid else study.feeds):
        if contacts.holder(np.array([feed.start, feed.end]) @ frame) == index:
            feeds[number] = replace(feed, start=carried(feed.start), end=carried(feed.end))
    return replace(with_regions(study, tuple(regions)), feeds=tuple(feeds))


def _scaled(region: Region, gain: Reals) -> Region:
    """The region, stretched about its own origin."""
    if (gain == 1).all():
        return region

    def times(lengths: object, axes: slice) -> tuple[float, ...]:
        return tuple(round(length, 15) for length in (np.array(lengths) * gain[axes]).tolist())

    values = region.options.by_name()
    if "size" in values:
        values["size"] = times(values["size"], slice(len(values["size"])))
    for name, axes in (("radius", slice(1)), ("height", slice(2, 3))):
        if name in values:
            (values[name],) = times(values[name], axes)
    if isinstance(options := region.options, PolygonOptions):
        rings = [tuple(times(p, slice(2)) for p in r) for r in (options.points, *options.holes)]
        values |= {"points": rings[0], "holes": tuple(rings[1:])}
    thickness = region.thickness and times(region.thickness, slice(2, 3))[0]
    return replace(region, options=region.options.with_values(values), thickness=thickness)
