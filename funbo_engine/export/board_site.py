"""The place on a circuit board where a found shape goes, in millimetres."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import shapely

from funbo_engine.geometry.boards.board import Point as Position

SNAP_TOLERANCE = 1e-3
"""Lengths that differ by less than this differ only by rounding."""


@dataclass(frozen=True, eq=False)
class Site:
    layer_names: tuple[str, ...]
    """The names of all the board's copper layers, from the top down."""
    heights: Mapping[str, float]
    """The heights of the layers that the antenna uses."""
    area: Any = None
    """The antenna area, or None without a board."""
    outline: Any = None
    ground: Any = field(default_factory=shapely.Polygon)
    ground_heights: tuple[float, ...] = ()
    ground_under: str | None = None
    kicad_origin: Position = (0.0, 0.0)

    @property
    def cleared_layers(self) -> tuple[str, ...]:
        """The layers with no ground in the area: all of them, or those on the antenna's side of a
        plane.
        """
        if self.ground_under is None:
            return self.layer_names
        plane = self.layer_names.index(self.ground_under)
        above = self.layer_names[:plane]
        return above if next(iter(self.heights)) in above else self.layer_names[plane + 1 :]

    def has_ground_on(self, layer: str) -> bool:
        """Whether the model has its ground on this layer of the antenna."""
        return any(
            abs(self.heights[layer] - height) < SNAP_TOLERANCE for height in self.ground_heights
        )
