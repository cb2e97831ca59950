"""Narrow slots that pass through the ground on all layers.

Other narrow gaps are closed. A slot that starts at the antenna area must not be, because it can be
the antenna's main part: it opens a notch to the board's edge, or splits the ground into a dipole.
"""

from typing import Any, NamedTuple

from funbo_engine.geometry.board_model.plane_shapes import (
    SNAP_TOLERANCE,
    common,
    offset_shape,
    pieces,
    simplify_outline,
    union_of,
    without_narrow_gaps,
    without_narrow_parts,
    without_slivers,
)

_NARROWEST = 1e-4
"""A narrower gap cannot be etched, and is only where the clearances of two layers overlap."""
_MOST_COPPER = 0.25
"""A gap with a larger share of copper is the clearance of a track or of pads, and no slot."""
_SMALLEST_PLANE = 0.02
"""Gaps around pieces below this fraction of the board, such as a connector's pads, do not count."""
_SHORTEST = 1.5
"""A slot shorter than this many details counts only if it reaches the board's edge."""
_LONG = 0.4
"""A slot is long above this fraction of the side of a square that has the board's area."""


class Slots(NamedTuple):
    at_area: Any
    """The slots that start at the antenna area, with their openings to it and to the edge."""
    apart: Any
    """The long slots that do not start at the antenna area."""


def slots_in_ground(outline: Any, copper: Any, area: Any, detail: float) -> Slots:
    wide = pieces(without_narrow_parts(copper - area, 0.75 * detail))
    planes = union_of([part for part in wide if part.area > _SMALLEST_PLANE * outline.area])
    closed = without_narrow_gaps(planes, detail)
    at_area, apart = [], []
    for gap in pieces(without_slivers(common(closed - planes, outline) - area)):
        length = gap.length / 2
        width = gap.area / length
        if width < _NARROWEST or length < 0.75 * detail:
            continue
        if (gap & copper).area > _MOST_COPPER * gap.area:
            continue
        if gap.distance(area) > detail / 2:
            apart += [gap] * (length > _LONG * outline.area**0.5)
        elif length > _SHORTEST * detail or gap.distance(outline.boundary) < detail:
            around = without_slivers(common(offset_shape(gap, detail), outline) - closed)
            ends = [end for end in pieces(around) if end.distance(gap) < SNAP_TOLERANCE]
            whole = without_slivers(without_narrow_gaps(union_of([gap, *ends]), 4 * SNAP_TOLERANCE))
            at_area.append(simplify_outline(whole, width, outline.boundary | area.boundary))
    return Slots(common(union_of(at_area), outline), union_of(apart))
