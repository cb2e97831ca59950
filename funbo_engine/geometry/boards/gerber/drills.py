"""The vias and unplated holes of a board from all its drill files, in millimetres."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from funbo_engine.errors import InputError
from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.board import Via
from funbo_engine.geometry.boards.draft import Draft
from funbo_engine.geometry.boards.gerber.excellon import Hole, possible_digits, read_holes
from funbo_engine.geometry.boards.gerber.image import Graphic, read_image
from funbo_engine.geometry.boards.gerber.roles import base_name, is_gerber
from funbo_engine.geometry.boards.gerber.syntax import file_attribute
from funbo_engine.geometry.boards.limits import Budget

_ON_A_PAD = 0.05
_RING = 0.02
"""Copper that reaches this far beyond a hole all around it shows that the hole is plated."""


def stated_span(text: str) -> tuple[int, int] | None:
    """The first and the last layer that a file's holes pass, counted from 1."""
    numbers = file_attribute(text, "FileFunction")[1:3]
    if len(numbers) < 2 or not all(re.fullmatch("[0-9]{1,3}", number) for number in numbers):
        return None
    first, last = sorted(map(int, numbers))
    return first, last


class Drills:
    """Adds the holes of each file to the draft. The copper settles what a file leaves open."""

    def __init__(
        self,
        draft: Draft,
        outline: Any,
        copper: Sequence[Any],
        flashes: Sequence[Graphic],
        layer_pairs: str,
        budget: Budget,
    ) -> None:
        """``layer_pairs`` is the text of the file in which Altium lists the spans."""
        self.draft, self.outline, self.copper, self.budget = draft, outline, copper, budget
        self.flashes = flashes
        self.pads = shapely.STRtree([shapely.points(flash.line[0]) for flash in flashes])
        pairs = re.findall(r"drillfile=([^|\n]+)\|drilllayers=(\S+)", layer_pairs.lower())
        self.extensions: Mapping[str, list[str]] = {name: row.split(",") for name, row in pairs}
        self.seen: set[object] = set()
        shapely.prepare([outline, *copper])

    def add(self, name: str, text: str) -> None:
        name = base_name(name)
        holes = self._drawn(text) if is_gerber(text) else self._drilled(name, text)
        if self._count_on_board(holes) < len(holes) / 2:
            self.draft.notes.append(
                f"Most holes of {name} lie outside the board, so all of them were left out. Export "
                "the drill files with the same origin and unit as the Gerber files."
            )
            return
        layers = self._layers(name, text)
        is_unplated = re.search(r"(?i)npth|(non|un).?plated|\.npt$", name)
        for hole in holes:
            # Some programs list the vias both with the other holes and in a file of their own.
            key = (*(round(value, 2) for value in (*hole.start, *hole.end)), layers)
            if not hole.diameter or key in self.seen:
                continue
            self.seen.add(key)
            if hole.is_plated is None:
                hole = replace(hole, is_plated=not is_unplated and self._has_ring(hole))
            if hole.is_plated:
                self.draft.vias.append(self._via(hole, layers))
            else:
                self.draft.unplated_holes.append(
                    curves.stroke([hole.start, hole.end], hole.diameter)
                )

    def _drawn(self, text: str) -> list[Hole]:
        function = "".join(file_attribute(text, "FileFunction")[:1])
        is_plated = {"Plated": True, "NonPlated": False}.get(function)
        return [
            Hole(tuple(start), tuple(end), graphic.diameter, is_plated)
            for graphic in read_image(text, self.budget).graphics
            if graphic.diameter
            for start, end in pairwise(graphic.line.repeat(1 + graphic.is_flash, axis=0).tolist())
        ]

    def _drilled(self, name: str, text: str) -> list[Hole]:
        """Read the holes. If the number format is unclear, use the one that puts holes on pads."""
        formats = possible_digits(text)
        scores = dict.fromkeys(formats, (-1, -1))
        for digits in formats if len(formats) > 1 else ():
            with suppress(InputError):
                holes = read_holes(text, digits, Budget())
                scores[digits] = self._count_on_pads(holes), self._count_on_board(holes)
                if scores[digits][0] > len(holes) / 2:
                    break
        best = max(formats, key=scores.__getitem__)
        holes = read_holes(text, best, self.budget)
        if len(formats) > 1 and holes and scores[best][0] <= len(holes) / 2:
            self.draft.notes.append(
                f"{name} does not state its number format. It was read in "
                f"{'millimetres' if best.unit == 1 else 'inches'} with {best.after_point} decimal "
                "places. Check the places of the holes."
            )
        return holes

    def _count_on_pads(self, holes: list[Hole]) -> int:
        return len(set(self.pads.query(_middles(holes), "dwithin", _ON_A_PAD)[0]))

    def _count_on_board(self, holes: list[Hole]) -> int:
        sizes = [hole.diameter for hole in holes]
        return int(shapely.dwithin(self.outline.envelope, _middles(holes), sizes).sum())

    def _has_ring(self, hole: Hole) -> bool:
        """Whether copper surrounds the hole on some layer."""
        rim = curves.stroke([hole.start, hole.end], hole.diameter + 2 * _RING).boundary
        return bool(shapely.covers(self.copper, rim).any())

    def _via(self, hole: Hole, layers: tuple[str, ...]) -> Via:
        middle = (hole.start[0] + hole.end[0]) / 2, (hole.start[1] + hole.end[1]) / 2
        pads = self.pads.query(shapely.points(middle), "dwithin", _ON_A_PAD)
        nets = [net for place in pads for net in self.flashes[place].attributes.get(".N", ())]
        slot = None if hole.start == hole.end else (hole.start, hole.end)
        return Via(middle, hole.diameter, layers, nets[0] if nets else "", slot)

    def _layers(self, name: str, text: str) -> tuple[str, ...]:
        names = tuple(self.draft.labels)
        extensions = [label.rpartition(".")[2].lower() for label in self.draft.labels.values()]
        listed = self.extensions.get(name.lower(), [])
        span = stated_span(text) or _span_in_name(name.lower(), len(names))
        if places := [extensions.index(word) + 1 for word in listed if word in extensions]:
            span = min(places), max(places)
        if span is None and re.search(r"(?i)\.(tx|dr)\d+$|blind|buried", name):
            self.draft.notes.append(
                f"The files do not state which layers the holes of {name} join, so the holes were "
                "taken to pass through the whole board."
            )
        return names[max(span[0] - 1, 0) : span[1]] or names if span else names


def _span_in_name(name: str, count: int) -> tuple[int, int] | None:
    """Read the layers from a name, such as KiCad's board-front-in1.drl or Allegro's x-1-2.drl."""
    found = re.search(r"[-_](front|in\d\d?|l?\d\d?)[-_](back|in\d\d?|l?\d\d?)\.\w+$", name)
    if not found:
        return None
    first, last = (
        {"front": 1, "back": count}.get(word) or int(word.lstrip("inl")) + word.startswith("in")
        for word in found.groups()
    )
    # Bare numbers may be those of a version, unless the name says that they are the drill's.
    is_span = not found[1].isdecimal() or re.search(r"drill[-_]\d+[-_]\d+\.", name)
    return (first, last) if is_span and 0 < first < last <= count else None


def _middles(holes: list[Hole]) -> Any:
    return shapely.points(np.reshape([(h.start, h.end) for h in holes], (-1, 2, 2)).mean(axis=1))
