"""The copper of KiCad's zones: the fill that the file stores, or an estimate where it has none."""

from collections.abc import Iterator
from typing import Any

import shapely

from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.kicad import graphics
from funbo_engine.geometry.boards.kicad.layers import Layers
from funbo_engine.geometry.boards.kicad.syntax import Node
from funbo_engine.geometry.meshers import planar

_FILLS_NEVER_STROKED = 20250210
_LEAST_CLEARANCE = 0.2
"""The smallest clearance, in millimetres. KiCad keeps its design rules in another file."""


def drawn_area(zone: Node) -> Any:
    """The zone's first polygon without the others, which are its holes."""
    area = shapely.Polygon()
    for polygon in zone.all("polygon"):
        area ^= curves.fill_contour(graphics.ring(polygon))
    return planar.polygons(area)


def stored_fill(zone: Node, layers: Layers, version: float) -> Iterator[tuple[str, Any]]:
    """Each layer and polygon of the fill."""
    # KiCad 5 stores a smaller fill, and draws around it with a pen of the zone's least width.
    switch = zone["filled_areas_thickness"]
    is_stroked = switch.word() == "yes" if switch else version < _FILLS_NEVER_STROKED
    pen = zone["min_thickness"].size(default=0.0) if is_stroked else 0.0
    for polygon in zone.all("filled_polygon"):
        area = curves.fill_contour(graphics.ring(polygon))
        for layer in layers.of(polygon) or layers.of(zone)[:1]:
            yield layer, curves.stroke_line(area, pen / 2) if pen else area


def estimated_fill(
    zone: Node,
    drawn: Any,
    outline: Any,
    keep_outs: list[Any],
    own_net: list[Any],
    other_nets: list[Any],
) -> Any:
    """A solid fill of the ``drawn`` area that clears the edge and other nets, without islands."""
    clearance = max(zone["connect_pads"]["clearance"].size(default=0.0), _LEAST_CLEARANCE)
    area = (drawn & outline.buffer(-_LEAST_CLEARANCE)) - planar.union_of(
        [shapely.Polygon(), *keep_outs]
    )
    if other_nets:
        area -= curves.stroke_line(planar.union_of(other_nets), clearance)
    half_width = zone["min_thickness"].size(default=0.0) / 2
    pieces = shapely.get_parts(curves.stroke_line(area.buffer(-half_width), half_width))
    connected = sorted(set(shapely.STRtree(own_net).query(pieces, "intersects")[0]))
    return planar.polygons(pieces[connected] if connected else pieces)
