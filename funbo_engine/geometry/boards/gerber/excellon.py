"""The holes and slots of an Excellon drill file, in millimetres."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise, product

from funbo_engine.errors import InputError
from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.board import Point
from funbo_engine.geometry.boards.gerber.syntax import INCH, Digits
from funbo_engine.geometry.boards.limits import Budget, damaged_board_error, length

_FIELD = re.compile(r"([A-Z])([-+]?[\d.]+)")
_FIELDS = re.compile(r"(?:[A-Z][-+]?[\d.]+)+")
_ALLEGRO_TOOL = re.compile(r"HOLESIZE(\d+)\.=([\d.]+)TOLERANCE=[-+\d./]*(NON_)?[A-Z]*?(MILS|MM)")
_STATED_DIGITS = re.compile(r";\s*(?:FILE_)?FORMAT\s*[=:]\s*\{?(\d)[:.](\d)")
_UNIT_LINE = re.compile(r"(?m)^ *(METRIC|INCH|M71|M72)(.*)")


@dataclass(frozen=True)
class Hole:
    start: Point
    end: Point
    """The end of a slot. In a round hole it equals ``start``."""
    diameter: float
    is_plated: bool | None
    """Whether the hole is plated, or None if the file does not say."""


def possible_digits(text: str) -> list[Digits]:
    """List the number formats that the file could have, with the most usual first."""
    text = text.upper()
    unit_lines = _UNIT_LINE.findall(text)
    settings = "".join(rest for _, rest in unit_lines)
    if unit_lines:
        units = [1.0 if unit_lines[0][0] in ("METRIC", "M71") else INCH]
    else:
        units = [1.0, INCH] if re.search(r"PLATED MM", text) else [INCH, 1.0]
    # LZ means that the leading zeros are written, so it is the trailing ones that are left out.
    zeros = [True] if "LZ" in settings else [False] if "TZ" in settings else [False, True]
    stated = [(int(found[1]), int(found[2])) for found in _STATED_DIGITS.finditer(text)]
    stated += [(len(a), len(b)) for a, b in re.findall(r"(0+)\.(0+)", settings)]
    usual = {
        INCH: [(2, 4), (2, 5), (2, 3), (3, 5), (2, 6)],
        1.0: [(3, 3), (4, 4), (3, 2), (3, 5), (4, 2)],
    }
    if not re.search(r"(?m)^[^;\n]*?[XY][-+]?\d*[1-9]\d*+(?!\.)", text):
        return [Digits(*usual[unit][0], False, unit) for unit in units]
    return [
        Digits(*places, omits_trailing, unit)
        for unit in units
        for omits_trailing, places in product(zeros, stated[:1] or usual[unit])
    ]


def read_holes(text: str, digits: Digits, budget: Budget) -> list[Hole]:
    machine = _Machine(digits, budget)
    for number, line in enumerate(text.upper().split("\n"), 1):
        try:
            machine.obey("".join(line.split()))
        except InputError:
            raise
        except (ValueError, OverflowError):
            raise damaged_board_error(
                f"{line.strip()[:40]!r} in line {number} cannot be read"
            ) from None
    if not machine.has_ended:
        raise damaged_board_error("it lacks its last command, M30, so it may have been cut short")
    return machine.holes


class _Machine:
    """The state of the drilling machine. A line that makes no sense raises a ``ValueError``."""

    def __init__(self, digits: Digits, budget: Budget) -> None:
        self.digits, self.budget = digits, budget
        self.holes: list[Hole] = []
        self.tools: dict[int, tuple[float, bool | None]] = {}
        self.tool = 0
        self.is_plated: bool | None = None
        """Whether the tools that are defined next make plated holes."""
        self.point: Point = (0.0, 0.0)
        self.origin: Point = (0.0, 0.0)
        self.routing: int | None = None
        """The G code of the router's movement, or None while drilling."""
        self.is_down = self.is_incremental = self.has_ended = self.changes_at_stop = False

    def obey(self, line: str) -> None:
        line, _, comment = line.partition(";")
        self._comment(comment)
        if line.startswith(("METRIC", "INCH", "M71", "M72")):
            unit = 1.0 if line.startswith(("METRIC", "M71")) else INCH
            self.digits = self.digits._replace(unit=unit)
        elif line.startswith("ICI"):
            self.is_incremental = not line.endswith("OFF")
        elif tool := re.match(r"T(\d+)", line):
            self._tool(int(tool[1]), dict(_FIELD.findall(line)))
        elif re.match(r"[XY]|[GMR]\d", line) and not re.match(r"M(47|9[78]),", line):
            if not _FIELDS.fullmatch(line):
                raise ValueError
            first, is_slot, last = line.partition("G85")
            if is_slot:
                start = self.point = self._target(dict(_FIELD.findall(first)))
                self.point = self._target(dict(_FIELD.findall(last)))
                self._add(start, self.point)
            else:
                self._block(_FIELD.findall(line))

    def _comment(self, comment: str) -> None:
        if tool := _ALLEGRO_TOOL.search(comment):
            diameter = length(float(tool[2]) * (INCH / 1000 if tool[4] == "MILS" else 1.0))
            self.tools[int(tool[1])] = (diameter, not tool[3])
            # Without tool numbers, each stop changes to the next tool.
            self.changes_at_stop = not comment.startswith("T")
            self.tool = int(self.changes_at_stop)
        elif re.match(r"TYPE=|#@!T[AF]\.(APER|FILE)FUNCTION|CONTENTS:", comment):
            if re.search("NON.?PLATED", comment):
                self.is_plated = False
            elif "PLATED" in comment:
                self.is_plated = True

    def _tool(self, number: int, fields: dict[str, str]) -> None:
        self.tool, self.is_down = number, False
        if size := fields.get("C"):
            # A single digit is a whole number, where more digits follow the number format.
            diameter = self.digits.millimetres(f"{size}." if len(size) == 1 else size)
            self.tools[number] = (abs(diameter), self.is_plated)

    def _block(self, pairs: list[tuple[str, str]]) -> None:
        fields = dict(pairs)
        for letter, word in pairs:
            if letter in "GM":
                self._code(f"{letter}{int(word)}")
        if "G" in fields and int(fields["G"]) == 93:
            x, y = (self.digits.millimetres(fields.get(axis, "0")) for axis in "XY")
            self.origin = (x, y)
        elif "R" in fields:
            x, y = (self.digits.millimetres(fields.get(axis, "0")) for axis in "XY")
            for _ in range(int(fields["R"])):
                self.point = (self.point[0] + x, self.point[1] + y)
                self._add(self.point, self.point)
        elif "X" in fields or "Y" in fields:
            start, self.point = self.point, self._target(fields)
            if self.routing is None:
                self._add(self.point, self.point)
            elif self.is_down and self.routing:
                for one, other in pairwise(self._route(start, fields)):
                    self._add(one, other)

    def _code(self, code: str) -> None:
        if code in ("G0", "G1", "G2", "G3"):
            self.routing = int(code[1])
        elif code in ("G5", "G81"):
            self.routing, self.is_down = None, False
        elif code in ("G90", "G91"):
            self.is_incremental = code == "G91"
        elif code in ("M15", "M16", "M17"):
            self.is_down = code == "M15"
        elif code in ("M30", "M0"):
            self.has_ended = True
            self.tool += self.changes_at_stop
        elif code in ("M25", "M70", "M80", "M90", "G32", "G33", "G82", "G83", "G84"):
            raise InputError(
                f"the file uses the command {code} for a pattern of holes, which FunBo does not "
                "read. Export the drill file with each hole listed."
            )

    def _target(self, fields: dict[str, str]) -> Point:
        base = self.point if self.is_incremental else self.origin
        x, y = (
            base[place] + self.digits.millimetres(fields[axis]) if axis in fields else now
            for place, (axis, now) in enumerate(zip("XY", self.point, strict=True))
        )
        return x, y

    def _route(self, start: Point, fields: dict[str, str]) -> list[Point]:
        end, clockwise = self.point, self.routing == 2
        if self.routing == 1 or not fields.keys() & set("AIJ"):
            return [start, end]
        if "A" in fields and start != end:
            half = (complex(*end) - complex(*start)) / 2
            rise = math.sqrt(max((self.digits.millimetres(fields["A"]) / abs(half)) ** 2 - 1, 0))
            offset = half * (1 + rise * (-1j if clockwise else 1j))
        else:
            offset = complex(*(self.digits.millimetres(fields.get(axis, "0")) for axis in "IJ"))
        centre = (start[0] + offset.real, start[1] + offset.imag)
        return [(x, y) for x, y in curves.arc_between(centre, start, end, clockwise)]

    def _add(self, start: Point, end: Point) -> None:
        if self.tool not in self.tools:
            raise damaged_board_error(
                f"it drills with the tool T{self.tool}, whose size it does not state"
            )
        self.budget.spend(1)
        self.holes.append(Hole(start, end, *self.tools[self.tool]))
