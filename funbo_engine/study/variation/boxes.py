"""The box around each region, and moving, turning and stretching a region by that box."""

import warnings
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals, round_point
from funbo_engine.geometry.automatic.sources import true_surface
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import RoundOptions, SphereOptions
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.study.variation.parameters import AXES, PARAMETERS

WORLD = np.eye(3)
TOUCHING = 1e-5
"""Faces that are closer than this share of the whole size count as one, as in the mesher."""


def box_of(region: Region, frame: Reals = WORLD) -> Reals:
    """The lowest and the highest corner (2, 3) of the true shape, along the frame's columns."""
    turn, options = frame.T @ region.turn, region.options
    reach = region.height / 2 * np.abs(turn[:, 2])
    if isinstance(options, RoundOptions):
        across = 1.0 if isinstance(options, SphereOptions) else np.hypot(turn[:, 0], turn[:, 1])
        points, reach = np.zeros((1, 3)), reach + options.radius * across
    else:
        points = true_surface(region, finely=False).mesh.corners.reshape(-1, 3)
        points = points * (1, 1, region.thickness is None) @ turn.T
    return np.asarray([points.min(axis=0) - reach, points.max(axis=0) + reach]) + (
        np.asarray(region.center) @ frame
    )


def shift_region(region: Region, shift: Reals) -> Region:
    return replace(region, center=round_point(region.center + shift))


def transform_region(region: Region, turn: Reals, shift: Reals) -> Region:
    """Move a region so that each of its points p goes to ``turn @ p + shift``."""
    from scipy.spatial.transform import Rotation

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # The angles are still right.
        angles = Rotation.from_matrix(turn @ region.turn).as_euler("xyz", degrees=True)
    center = round_point(turn @ region.center + shift)
    return replace(region, center=center, rotation=round_point(angles, 10))


def carried_feed(feed: Feed, turn: Reals, shift: Reals) -> Feed:
    start, end = (round_point(turn @ point + shift) for point in (feed.start, feed.end))
    return replace(feed, start=start, end=end)


def stretch_region(region: Region, frame: Reals, axis: int, ends: Reals) -> Region | None:
    """Stretch a region between the two ``ends``, or return None if its shape cannot do that."""
    if region.shape == "board":  # Its size is that of its antenna area, and not of its box.
        return None
    alignment = np.abs(frame[:, axis] @ region.turn)
    own = int(alignment.argmax())
    names = (f"size.{AXES[own]}", *(("height", "thickness") if own == 2 else ()))
    usable = [PARAMETERS[name] for name in names if PARAMETERS[name].read(region)]
    length = round(float(ends[1] - ends[0]), 15)
    if not usable or alignment[own] < 1 - 1e-12 or length <= 0:
        return None
    region = usable[0].write(region, length)
    return shift_region(region, (ends[0] - box_of(region, frame)[0, axis]) * frame[:, axis])


class Contacts:
    """How regions lie against each other, judged by their boxes in one frame."""

    def __init__(self, regions: tuple[Region, ...] | list[Region], frame: Reals = WORLD) -> None:
        self.boxes = np.array([box_of(region, frame) for region in regions])
        self.extents = self.boxes[:, 1] - self.boxes[:, 0]
        self.slack = TOUCHING * float(np.ptp(self.boxes, axis=(0, 1)).max())
        low, high = self.boxes[:, 0], self.boxes[:, 1]
        shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
        # No current passes through a single point.
        self.touching = (shared.min(axis=2) >= -self.slack) & (shared.max(axis=2) > self.slack)
        np.fill_diagonal(self.touching, False)

    def neighbours(self, index: int) -> list[int]:
        return [int(other) for other in np.flatnonzero(self.touching[index])]

    def is_at(self, index: int, side: int, axis: int, level: float | None) -> bool:
        """Whether a region's low (0) or high (1) side lies at that level."""
        return level is not None and abs(self.boxes[index, side, axis] - level) <= self.slack

    def abuts(self, index: int, other: int, axis: int, side: int) -> bool:
        """Whether the other region begins where this one ends, on that side."""
        level = self.boxes[index, side, axis]
        return bool(self.touching[index, other]) and self.is_at(other, 1 - side, axis, level)

    def is_flush(self, index: int, other: int, axis: int, side: int) -> bool:
        return self.is_at(other, side, axis, self.boxes[index, side, axis])

    def lies_on(self, index: int, host: int) -> bool:
        """Whether it touches the host and stays within the host's two longest extents.

        Of two regions for which that holds both ways, the smaller one lies on the larger.
        """
        own, other = (np.sort(self.extents[n])[1:].prod() for n in (index, host))
        if own > (1 + TOUCHING) * other and self._is_within(host, index):
            return False
        return self._is_within(index, host)

    def _is_within(self, index: int, host: int) -> bool:
        margins = (self.boxes[host] - self.boxes[index]) * [[-1], [1]]
        within = np.delete(margins, self.extents[host].argmin(), axis=1).min() >= -self.slack
        return bool(self.touching[index, host] and within)

    def holder(self, ends: Reals) -> int | None:
        """The smallest region whose box holds both ends of a feed."""
        slack = max(self.slack, 1e-3 * float(np.linalg.norm(ends[1] - ends[0])))
        holds = (self.boxes[:, 0] - slack <= ends.min(axis=0)).all(axis=1)
        holds &= (ends.max(axis=0) <= self.boxes[:, 1] + slack).all(axis=1)
        sizes = np.where(holds, np.linalg.norm(self.extents, axis=1), np.inf)
        return int(sizes.argmin()) if holds.any() else None
