"""The shapes of KiCad's pads and vias, and of their holes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.board import Point
from funbo_engine.geometry.boards.kicad import graphics
from funbo_engine.geometry.boards.kicad.syntax import Node
from funbo_engine.geometry.boards.limits import damaged_board_error


@dataclass(frozen=True)
class Hole:
    diameter: float
    ends: Reals
    """The centres of the round ends of a slot. They coincide in a round hole."""


def hole(pad: Node, position: Point) -> Hole | None:
    drill = pad["drill"]
    first = int(drill.word() == "oval")
    width = drill.size(first, 0.0)
    height = drill.size(first + 1, width) if first else width
    if pad.word(1) not in ("thru_hole", "np_thru_hole") or not min(width, height):
        return None
    ends = curves.rotate_points(
        curves.obround_ends(width, height), pad["at"].number(2, 0.0), position
    )
    return Hole(min(width, height), ends)


def is_bare_hole(pad: Node) -> bool:
    """Whether this is an unplated hole whose pad is all drilled away."""
    drill, size = pad["drill"], pad["size"]
    first = int(drill.word() == "oval")
    width = drill.size(first, 0.0)
    return (
        pad.word(1) == "np_thru_hole"
        and pad.word(2) in ("circle", "oval")
        and size.size(0) <= width
        and size.size(1, 0.0) <= drill.size(first + 1, width)
    )


def on_layer(item: Node, layer: str, name_in_file: str) -> Node:
    """The list that gives the shape of a pad or a via on a layer. Since KiCad 9 they can differ."""
    names = [name_in_file] if layer in ("F.Cu", "B.Cu") else [name_in_file, "Inner"]
    own = {entry.word(): entry for entry in item["padstack"].all("layer") if entry["size"]}
    return next((own[name] for name in names if name in own), item)


def shape(pad: Node, description: Node, position: Point) -> Any:
    """The pad as ``description`` shapes it. The angle of a pad includes that of its footprint."""
    kind = description["shape"].word() or pad.word(2)
    local = _about_origin(description, kind)
    if offset := description["offset"] or description["drill"]["offset"]:
        local = curves.place_shape(local, 0.0, offset.point)
    return curves.valid(curves.place_shape(local, pad["at"].number(2, 0.0), position))


def _about_origin(pad: Node, kind: str) -> Any:
    width = pad["size"].size(0)
    height = pad["size"].size(1, width)
    match kind:
        case "circle":
            return curves.disc((0.0, 0.0), width)
        case "oval":
            return curves.obround(width, height)
        case "rect" | "roundrect":
            shorter = min(width, height)
            ratio = pad["roundrect_rratio"].size(default=0.25) if kind == "roundrect" else 0.0
            cut = shorter * min(pad["chamfer_ratio"].size(default=0.2), 0.5)
            chamfers = dict.fromkeys(pad["chamfer"].words, cut)
            return curves.fill_contour(
                graphics.rounded_rectangle(width, height, ratio * shorter, chamfers)
            )
        case "trapezoid":
            # The first number lengthens the left side, and the second one the bottom side.
            left, minus_bottom = pad["rect_delta"].point if pad["rect_delta"] else (0.0, 0.0)
            x, y = np.array([-1, 1, 1, -1]), np.array([-1, -1, 1, 1])
            corners = [x * (width + y * minus_bottom), y * (height - x * left)]
            return curves.fill_contour(np.column_stack(corners) / 2)
        case "custom":
            is_round = pad["options"]["anchor"].word() != "rect"
            anchor = curves.disc((0.0, 0.0), width) if is_round else curves.rectangle(width, height)
            drawn = (graphics.area(node) for node in pad["primitives"].all(*graphics.GRAPHICS))
            return shapely.union_all([anchor, *drawn])
    raise damaged_board_error(f"a pad has the unknown shape {kind[:40]!r}")
