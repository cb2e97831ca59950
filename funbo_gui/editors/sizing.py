"""A size for a new shape that suits the geometry which is already there."""

from dataclasses import replace

import numpy as np

from funbo_engine import InputError
from funbo_engine.arrays import Reals, round_point
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import SHAPES
from funbo_engine.study.preview.first_mesh import region_box

_FLAT = 1e-6
"""An extent below this share of the largest one counts as none."""
_HEIGHT_OF_A_BOX = 0.4
"""The height of a new box as a share of its width, if the existing geometry is flat."""


def sized_to(region: Region, extents: Reals) -> Region:
    """The region with its shape at a size that fits these extents along x, y and z."""
    largest = float(extents.max())
    if not largest > 0:
        return region
    x, y = (side if side > _FLAT * largest else largest / 2 for side in extents[:2])
    z = extents[2] if extents[2] > _FLAT * largest else _HEIGHT_OF_A_BOX * min(x, y)
    values = region.options.by_name()
    if "size" in values:
        values["size"] = tuple(map(_short, (x, y, z)[: len(values["size"])]))
    if "radius" in values:
        values["radius"] = _short(min(x, y) / 2)
    if "height" in values:
        values["height"] = _short(z)
    if "points" in values:
        corners = np.array(values["points"])
        corners = (corners - corners.min(axis=0)) / np.ptp(corners, axis=0) - 0.5
        values["points"] = tuple((_short(x * a), _short(y * b)) for a, b in corners)
    return replace(region, options=region.options.with_values(values))


def new_region(shape: str, nodes: Reals | None) -> Region:
    """A new region as large as the geometry with these nodes, and centred on it seen from above."""
    region = Region(shape, SHAPES[shape].options_type.starting())
    if nodes is None:
        return region
    low, high = nodes.min(axis=0), nodes.max(axis=0)
    return replace(sized_to(region, high - low), center=round_point((low + high) / 2 * (1, 1, 0)))


def change_shape(region: Region, shape: str) -> Region:
    """The region with another shape, of about the size that it has now."""
    changed = replace(
        region, shape=shape, options=SHAPES[shape].options_type.starting(), marks=None
    )
    try:
        low, high = region_box(replace(region, rotation=(0.0, 0.0, 0.0)), automatic=True)
    except InputError:  # It has no size to keep, as before its file is chosen.
        return changed
    return sized_to(changed, high - low)


def lift_above(region: Region, nodes: Reals, automatic: bool) -> Region:
    """The region a little above all these nodes, at a height with few digits."""
    clearance = float(np.linalg.norm(np.ptp(nodes, axis=0))) / 10
    height = region.center[2] + nodes[:, 2].max() + clearance - region_box(region, automatic)[0, 2]
    decimals = -int(np.floor(np.log10(clearance / 2)))
    return replace(region, center=(*region.center[:2], round(float(height), decimals)))


def _short(length: float) -> float:
    return float(f"{length:.4g}")
