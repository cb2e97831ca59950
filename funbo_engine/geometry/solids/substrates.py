"""Making a region a solid, and putting a board under one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals, round_point
from funbo_engine.errors import InputError
from funbo_engine.geometry.automatic.sources import true_surface
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import (
    BoardOptions,
    BoxOptions,
    CylinderOptions,
    DiscOptions,
    FileOptions,
    SphereOptions,
)
from funbo_engine.geometry.solids.closed_surfaces import is_outline

BOARD_THICKNESS, _BOARD_MATERIAL = 0.0016, "fr-4"
_THICKEST = 0.25
"""The thickest board, as a fraction of its length. Metal farther below is not its ground."""
_ROUNDING = 1e-6


def needs_thickness(region: Region) -> bool:
    """Whether the region's shape is flat. A file must be read to find out, which may fail."""
    if isinstance(region.options, FileOptions):
        return is_outline(true_surface(region, finely=False).mesh)
    return not isinstance(
        region.options, BoardOptions | BoxOptions | SphereOptions | CylinderOptions
    )


def substrate_under(regions: Sequence[Region], index: int, ground: float | None) -> Region:
    """An FR-4 board under a flat region, and under all other metal in the same plane.

    It reaches down to a ground plane or a parallel sheet that lies close below.
    """
    region = regions[index]
    if region.is_solid or not needs_thickness(region):
        raise InputError(
            "this region is not a flat metal sheet. To give it a substrate, add a box and choose "
            "a dielectric for it."
        )
    own = _box_in_frame(region, region)
    level, slack = own[0, 2], _ROUNDING * np.ptp(own, axis=0).max()
    boxes = [_box_in_frame(other, region) for other in regions if not other.is_solid]
    sheets = np.array([box for box in boxes if box[1, 2] - box[0, 2] <= slack] + [own])
    beside = sheets[np.abs(sheets[:, 0, 2] - level) <= slack]
    low, high = beside[:, 0].min(axis=0), beside[:, 1].max(axis=0)
    is_under = ((sheets[:, 0] < high) & (sheets[:, 1] > low))[:, :2].all(axis=1)
    depths = list(level - sheets[is_under, 0, 2])
    if ground is not None and region.turn[2, 2] > 1 - _ROUNDING**2:
        depths.append(region.center[2] + level - ground)
    near = [depth for depth in depths if slack < depth <= _THICKEST * (high - low).max()]
    low[2] = level - min(near, default=BOARD_THICKNESS)
    size = round_point(high - low)
    board = Region(
        "box",
        replace(BoxOptions.starting(), size=size),
        "Substrate",
        round_point(region.center + region.turn @ (low + high) / 2),
        "uncontrollable",
        rotation=region.rotation,
        material=_BOARD_MATERIAL,
    )
    if isinstance(region.options, DiscOptions) and np.allclose(beside, own, 0, slack):
        board = replace(board, shape="disc", options=region.options, thickness=size[2])
    if board in regions:
        raise InputError("this region already has its substrate.")
    return board


def _box_in_frame(region: Region, frame: Region) -> Reals:
    """The lowest and the highest corner of a region, along the own axes of another."""
    corners = true_surface(region, finely=True).mesh.transformed(region.turn, region.center).corners
    corners = (corners - frame.center) @ frame.turn
    return np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
