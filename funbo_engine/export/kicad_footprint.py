"""A found shape as a footprint for KiCad 7 and later."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.export.board_artwork import Artwork, Terminal, without_holes
from funbo_engine.export.board_vias import VIA_DRILL, VIA_PAD

PLACING = "Place the footprint at X = 0 and Y = 0, on the front and not rotated."
_FONT = "(effects (font (size 1 1) (thickness 0.15)))"


def footprint_text(artwork: Artwork, name: str) -> str:
    """The footprint's text.

    Its origin is that of KiCad's page, so it uses the board's coordinates.
    """
    description = " ".join(["An antenna shape from FunBo.", PLACING, *artwork.notes])
    left, bottom, right, top = shapely.total_bounds(list(artwork.copper.values()))
    above, below = (_pair(artwork, ((left + right) / 2, y)) for y in (top + 1, bottom - 1))
    grounded = {artwork.ground_number for via in artwork.vias if _via_number(artwork, via)}
    numbers = sorted({terminal.number for terminal in artwork.terminals} | grounded)
    items = [
        f"(descr {_quoted(description)})",
        "(attr exclude_from_pos_files exclude_from_bom)",
        # An antenna joins its pads on purpose, which the design rules allow only in a net tie.
        *([f'(net_tie_pad_groups "{", ".join(map(str, numbers))}")'] if numbers[1:] else []),
        f'(fp_text reference "REF**" (at {above}) (layer "F.Fab") {_FONT})',
        f'(fp_text value {_quoted(name)} (at {below}) (layer "F.Fab") {_FONT})',
        *(
            f"(fp_poly {_points(_in_kicad(artwork, corners))} (stroke (width 0) (type solid)) "
            f'(fill solid) (layer "{layer}"))'
            for layer, copper in artwork.copper.items()
            for corners in without_holes(copper)
        ),
        *(_pad(artwork, terminal) for terminal in artwork.terminals),
        *(
            f'(pad "{_via_number(artwork, via)}" thru_hole circle (at {_pair(artwork, via)}) '
            f'(size {VIA_PAD} {VIA_PAD}) (drill {VIA_DRILL}) (layers "*.Cu") (zone_connect 2))'
            for via in artwork.vias
        ),
        *_keep_outs(artwork),
    ]
    head = f'(footprint {_quoted(name)} (version 20221018) (generator funbo) (layer "F.Cu")'
    return "\n  ".join([head, *items]) + "\n)\n"


def _quoted(text: str) -> str:
    return json.dumps(" ".join(text.split()), ensure_ascii=False)


def _in_kicad(artwork: Artwork, points: Any) -> Reals:
    return np.asarray(np.multiply(points, (1, -1)) + artwork.site.kicad_origin)


def _pair(artwork: Artwork, point: Any) -> str:
    return "{:z.6f} {:z.6f}".format(*_in_kicad(artwork, point))


def _points(corners: Reals) -> str:
    return f"(pts {' '.join(f'(xy {x:z.6f} {y:z.6f})' for x, y in corners)})"


def _pad(artwork: Artwork, terminal: Terminal) -> str:
    """The text of one pad. A pad of custom shape needs a round anchor that lies inside it."""
    radius = shapely.maximum_inscribed_circle(terminal.shape)
    centre, size = np.array(radius.coords[0]), f"{radius.length:.6f}"
    polygons = " ".join(
        f"(gr_poly {_points((corners - centre) * (1, -1))} (width 0) (fill yes))"
        for corners in without_holes(terminal.shape)
    )
    return (
        f'(pad "{terminal.number}" smd custom (at {_pair(artwork, centre)}) (size {size} {size}) '
        f'(layers "{terminal.layer}") (zone_connect 2) '
        f"(options (clearance outline) (anchor circle)) (primitives {polygons}))"
    )


def _via_number(artwork: Artwork, via: tuple[float, float]) -> int | str:
    """The pad number of a via.

    One that reaches the ground shares its number, so the fill joins it.
    """
    return artwork.ground_number if artwork.site.ground.contains(shapely.Point(via)) else ""


def _keep_outs(artwork: Artwork) -> Iterator[str]:
    areas = artwork.keep_outs.items()
    for layer, corners in ((name, part) for name, area in areas for part in without_holes(area)):
        yield (
            f'(zone (net 0) (net_name "") (layer "{layer}") (name "Antenna area") (hatch edge 0.5) '
            "(connect_pads (clearance 0)) (min_thickness 0.25) (keepout (tracks allowed) "
            "(vias not_allowed) (pads allowed) (copperpour not_allowed) (footprints allowed)) "
            f"(polygon {_points(_in_kicad(artwork, corners))}))"
        )
