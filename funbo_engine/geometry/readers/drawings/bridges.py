"""Filling the real gap at a feed with metal, because a feed needs metal that runs through it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import shapely

from funbo_engine.arrays import Reals
from funbo_engine.geometry.meshers import planar
from funbo_engine.geometry.readers.base import FEED_BRIDGE, Outline

_CRACK = 1e-5
"""Rounding leaves a bridge at most this fraction of the drawing's size from the metal."""
_BRIDGED = (
    f"The gaps that are marked as {FEED_BRIDGE} were filled with metal. Put a feed on each of "
    "them, because otherwise it is a short circuit."
)


def add_feed_bridges(outline: Outline, lines: Sequence[Reals]) -> Outline:
    """Close each of the ``lines``, and add the area inside it to the metal."""
    areas = [planar.fill_paths([line[:, :2]], even_odd=True) for line in lines if len(line) > 2]
    if not areas or not outline.metal.area:
        return outline
    bridges, (left, bottom, right, top) = planar.union_of(areas), outline.metal.bounds
    reach = _CRACK * max(right - left, top - bottom)

    def joined(area: Any) -> Any:
        if not shapely.dwithin(area, bridges, reach):
            return area
        wider = [part.buffer(reach, join_style="mitre") for part in (area, bridges)]
        return planar.polygons(shapely.union_all(wider).buffer(-reach, join_style="mitre"))

    return replace(
        outline,
        metal=joined(outline.metal),
        groups={name: joined(area) for name, area in outline.groups.items()},
        warnings=(*outline.warnings, _BRIDGED),
    )
