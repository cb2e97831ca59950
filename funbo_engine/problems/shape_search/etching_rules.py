"""The widths of a shape's slots, gaps and tracks."""

import numpy as np

from funbo_engine.geometry.mesh.clearances import Clearances
from funbo_engine.geometry.mesh.slots import room_for_slots
from funbo_engine.geometry.structure import Structure
from funbo_engine.notes import Note, serious
from funbo_engine.operators.assembly.clearance import widths
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.options import KeyedError
from funbo_engine.problems.shape_search.options import ShapeSearchOptions
from funbo_engine.units import format_quantity

_USUAL_SLOT, _NARROWEST_SLOT = 0.2, 0.002
"""The usual and the smallest slot width, as shares of a typical triangle's height."""
_ROUNDING = 1 - 1e-6


def usual_slot_width(structure: Structure) -> float:
    return _USUAL_SLOT * float(np.median(widths(structure.mesh)[structure.controllable]))


def slot_width(structure: Structure, options: ShapeSearchOptions) -> float:
    return options.slot_width or max(usual_slot_width(structure), options.min_gap_width or 0.0)


def check_rules(structure: Structure, feeds: tuple[Feed, ...], options: ShapeSearchOptions) -> None:
    """Refuse widths that some shape on this mesh could not keep, before the search begins."""
    width, gap = slot_width(structure, options), options.min_gap_width or 0.0
    if width < (least := _NARROWEST_SLOT / _USUAL_SLOT * usual_slot_width(structure)) * _ROUNDING:
        raise KeyedError(
            "problem.slot_width",
            "is too narrow to simulate with triangles of this size. Give more than "
            f"{_length(least)}, or refine the mesh.",
        )
    for number, feed in enumerate(feeds, start=1):
        if feed.width is not None and feed.width < gap:
            raise KeyedError(
                f"feed[{number}].width", "is below min_gap_width. Raise it, or leave it out."
            )
    room = room_for_slots(structure.mesh, structure.controllable, width, gap)
    coarser = "Make the smallest triangles larger, with fewer mesh cells or a longer edge_length"
    if gap * _ROUNDING > room.gap:
        raise KeyedError(
            "problem.min_gap_width",
            f"is too wide for this mesh, which allows gaps of at most {_length(room.gap)}. "
            f"{coarser}.",
        )
    if options.min_track_width is not None and options.min_track_width * _ROUNDING > room.track:
        raise KeyedError(
            "problem.min_track_width",
            f"is too wide for this mesh, on which slots of {_length(width)} may leave tracks of "
            f"{_length(max(room.track, 0.0))}. {coarser}, or give a smaller slot_width.",
        )


def broken_rules(found: Clearances, options: ShapeSearchOptions) -> tuple[Note, ...]:
    """Warnings for tracks and gaps that are too narrow, and that the search cannot widen."""
    return tuple(
        serious(
            "etching-rule",
            f"The finished metal has a {name} of {_length(width)}, which is below "
            f"min_{name}_width. The search widens neither what you drew nor the metal beside a "
            "feed's gap. Check the regions and the feed.",
        )
        for name, width, least in (
            ("track", found.track, options.min_track_width),
            ("gap", found.gap, options.min_gap_width),
        )
        if width is not None and least is not None and width < least * _ROUNDING
    )


def _length(metres: float) -> str:
    return format_quantity(metres, "m", 3)
