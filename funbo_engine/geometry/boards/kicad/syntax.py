"""The nested lists of a KiCad file, and the numbers and points in them."""

import math
import re
from collections.abc import Iterator
from typing import Any

import sexpdata

from funbo_engine.geometry.boards.board import Point
from funbo_engine.geometry.boards.limits import damaged_board_error, length
from funbo_engine.monitor import check_cancelled

_LINE_BREAKS = re.compile(r"\n\s*(?:#.*\s*)*")
"""Line breaks, with any comment lines after them. Scripts write those, and KiCad skips them."""
_EMBEDDED_FILE = re.compile(r"\(data\s+\|[\w+/=\s]*\|\s*\)", re.ASCII)
_LOST_BRACKET = re.compile(r"\)\s*(?=filter_ratio [\d.]+\))")
"""Some builds of KiCad 9 wrote this setting of a teardrop without its opening bracket."""


class _Parser(sexpdata.Parser):  # type: ignore[misc]
    """Semicolons and square brackets mean nothing to KiCad, and a pad 01 is not the pad 1."""

    def __init__(self, text: str) -> None:
        super().__init__(text, line_comment=" ")
        self.brackets, self.closing_brackets = {"(": ")"}, {")"}
        self.atom_end = set("() \t\n")
        self.atom_end_or_escape_re = re.compile(r"[() \t\n]")

    def atom(self, token: str) -> str:
        if token in ("layer", "pts"):
            check_cancelled()
        return token


class Node:
    """A list such as ``(at 1.5 2 90)``. What a file leaves out is a node without items."""

    __slots__ = ("items", "name")

    def __init__(self, items: list[Any]) -> None:
        self.name = items[0] if items and isinstance(items[0], str) else ""
        self.items = items[1:]

    def __bool__(self) -> bool:
        return bool(self.name)

    def __iter__(self) -> Iterator["Node"]:
        return (Node(item) for item in self.items if isinstance(item, list))

    def __getitem__(self, name: str) -> "Node":
        """The first list of this name inside this one."""
        for item in self.items:
            if isinstance(item, list) and item and item[0] == name:
                return Node(item)
        return Node([])

    def all(self, *names: str) -> list["Node"]:
        return [node for node in self if node.name in names]

    @property
    def words(self) -> list[str]:
        # The parser takes an apostrophe at the start of a word for Lisp's quotation.
        return [
            item if isinstance(item, str) else f"'{item.x}"
            for item in self.items
            if not isinstance(item, list)
        ]

    def word(self, place: int = 0) -> str:
        words = self.words
        return words[place] if place < len(words) else ""

    def is_set(self, name: str) -> bool:
        """Whether a switch is on. Versions write it as ``name``, ``(name)`` or ``(name yes)``."""
        switch = self[name]
        return switch.word() in ("", "yes", "true") if switch else name in self.items

    def number(self, place: int = 0, default: float | None = None) -> float:
        word = self.word(place)
        if not word and default is not None:
            return default
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            if not self:
                raise damaged_board_error("an item lacks its position or its size")
            raise damaged_board_error(f"({self.name} {' '.join(self.words)[:40]}) lacks a number")
        return value

    def number_if_any(self) -> float | None:
        return self.number() if self else None

    def size(self, place: int = 0, default: float | None = None) -> float:
        return abs(length(self.number(place, default)))

    @property
    def point(self) -> Point:
        """The node's two numbers as a point, with y turned upward."""
        return length(self.number(0)), -length(self.number(1))


def parse_sexpression(text: str) -> Node:
    """The one list that a file consists of."""
    text = _LINE_BREAKS.sub(" ", _EMBEDDED_FILE.sub("", text))
    if "filter_ratio" in text:
        text = _LOST_BRACKET.sub(")(", text)
    try:
        lists = _Parser(text).parse()
    except (sexpdata.ExpectClosingBracket, AttributeError, IndexError):
        raise damaged_board_error(
            "it ends before its last bracket, so it may have been cut short"
        ) from None
    except (sexpdata.ExpectNothing, sexpdata.ExpectSExp, RecursionError):
        raise damaged_board_error("its brackets do not match") from None
    if len(lists) != 1 or not isinstance(lists[0], list):
        raise damaged_board_error("its brackets do not match")
    return Node(lists[0])
