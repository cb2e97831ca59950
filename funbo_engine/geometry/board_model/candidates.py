"""Where a board's antenna may be: its keep-outs, and its regions without ground.

Only shapes decide what the ground is, and no net names, so that a KiCad board and its Gerber files
get the same regions.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import shapely

from funbo_engine.geometry.board_model.plane_shapes import (
    pieces,
    simplify_outline,
    union_of,
    without_narrow_gaps,
    without_narrow_parts,
    without_slivers,
    without_small_holes,
)
from funbo_engine.geometry.boards.board import Board, KeepOut

_WIDEST_ARM = 5e-3
"""The widest arm of a printed antenna. Wider copper on an outer layer counts as a plane.

The value is generous, because counting narrow ground as antenna area only loosens a bound.
"""
_WIDEST_TRACK = 2e-3
"""The widest track on an inner layer, where antennas are rare."""
_PAD_CLEARANCE = 4.5e-4
_MOST_COPPER = 0.55
"""The share of a region without ground that copper may cover. A row of pads covers more."""
_VIA_CLEARANCE = 1.5e-6
"""Holes up to this area in m², such as those of a hatched plane, do not interrupt a plane."""
_SMALLEST_PLANE = 0.25
"""The smallest plane, as a fraction of the largest. Less may be a pad, patch or wide monopole."""
_SMALLEST_REGION, _SMALLEST_KEEP_OUT = 15e-6, 1e-6
_CORNER = 1.5e-3
_SAME_AREA = 0.1
_UNLIKELY = 0.04
"""A region without ground is not proposed if it scores below this fraction of the best."""
_MOST_CANDIDATES = 12
_ANTENNA_NAME = re.compile(r"antenna|(\b|_)(ant|ae)\d*(\b|_)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Candidate:
    source: Literal["keep-out", "no-ground"]
    title: str
    area: Any
    """A polygon within the board's outline."""

    @property
    def size(self) -> tuple[float, float]:
        left, bottom, right, top = self.area.bounds
        return right - left, top - bottom


def all_copper(board: Board) -> Any:
    """The copper of all layers together, seen from above, with the clearances of vias filled."""
    layers = [without_small_holes(layer.copper, _VIA_CLEARANCE) for layer in board.layers]
    return without_small_holes(union_of(shapely.simplify(layers, 1e-5)), _VIA_CLEARANCE)


def antenna_candidates(board: Board, copper: Any) -> tuple[Candidate, ...]:
    """List the possible antenna areas, most likely first. ``copper`` is ``all_copper(board)``."""
    keep_outs = [
        Candidate("keep-out", _title(zone), part)
        for zone in board.keep_outs
        if "copperpour" in zone.forbids and zone.layers
        for part in pieces(zone.area & board.outline)[:1]
        if part.area >= _SMALLEST_KEEP_OUT
    ]
    found: list[Candidate] = []
    for new in (*_regions_without_ground(board, copper), *keep_outs):
        same = next((n for n, old in enumerate(found) if _coincide(old.area, new.area)), None)
        if same is None:
            found.append(new)
        elif found[same].source != "keep-out":
            found[same] = replace(new, area=found[same].area)
    scores = {candidate: _likelihood(candidate, board, copper, keep_outs) for candidate in found}
    least = _UNLIKELY * max(scores.values(), default=0.0)
    found = [each for each in found if each.source == "keep-out" or scores[each] >= least]
    return tuple(sorted(found, key=lambda each: -scores[each])[:_MOST_CANDIDATES])


def is_clear(area: Any, copper: Any) -> bool:
    """Whether an area has so little copper that it can be an antenna and is not ground."""
    return bool((area & copper).area < _MOST_COPPER * area.area)


def _title(zone: KeepOut) -> str:
    name = " ".join(zone.name.split())
    title = f"Keep-out “{name}”" if name else "Keep-out"
    return f"{title} of {zone.footprint}" if zone.footprint else title


def _coincide(one: Any, other: Any) -> bool:
    return bool((one ^ other).area <= _SAME_AREA * one.area)


def _regions_without_ground(board: Board, copper: Any) -> list[Candidate]:
    arm = min(_WIDEST_ARM, min(board.size) / 3)
    wide = without_narrow_parts(without_narrow_gaps(copper, _PAD_CLEARANCE), arm)
    inner = [without_small_holes(layer.copper, _VIA_CLEARANCE) for layer in board.layers[1:-1]]
    inner_planes = without_narrow_parts(union_of(shapely.simplify(inner, 1e-5)), _WIDEST_TRACK)
    planes = pieces(union_of([wide, inner_planes]))
    planes = [plane for plane in planes if plane.area >= _SMALLEST_PLANE * planes[0].area]
    if not planes:
        return []
    ground = without_narrow_gaps(union_of(planes), _WIDEST_TRACK)
    bare = without_slivers(without_narrow_parts(board.outline - ground, _WIDEST_TRACK))
    return [
        Candidate("no-ground", "Region without ground", part)
        for region in pieces(bare)
        if region.area >= _SMALLEST_REGION and is_clear(region, copper)
        for part in pieces(simplify_outline(region, _CORNER, board.outline.boundary))[:1]
    ]


def _likelihood(
    candidate: Candidate, board: Board, copper: Any, keep_outs: list[Candidate]
) -> float:
    """Score a candidate. A large area at the edge, with few holes and pads, scores highest."""
    area = candidate.area
    places = np.array([via.position for via in board.vias]).reshape(-1, 2)
    drills = np.array([via.drill for via in board.vias])
    pins = (shapely.contains_xy(area.buffer(_CORNER / 2), *places.T) & (drills > 6e-4)).sum()
    islands = len(pieces(copper & area.buffer(-_CORNER / 3)))
    rims = shapely.get_exterior_ring(pieces(board.outline))
    hints = (
        (4.0, shapely.dwithin(rims, area, _WIDEST_TRACK / 2).any()),
        (2.0, any((zone.area & area).area > zone.area.area / 2 for zone in keep_outs)),
        (4.0, _ANTENNA_NAME.search(candidate.title) or _holds_an_antenna(area, board)),
    )
    weight = np.prod([factor for factor, holds in hints if holds])
    return float(weight * area.area / (1 + pins / 2) / (1 + islands / 6))


def _holds_an_antenna(area: Any, board: Board) -> bool:
    return any(
        _ANTENNA_NAME.search(f"{part.reference} {part.value} {part.library_name}")
        and (part.copper & area).area > part.copper.area / 2
        for part in board.footprints
    )
