"""What a Gerber file draws, in millimetres."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.board import Point
from funbo_engine.geometry.boards.gerber.apertures import (
    Aperture,
    macro_aperture,
    standard_aperture,
)
from funbo_engine.geometry.boards.gerber.syntax import INCH, Command, Digits, commands
from funbo_engine.geometry.boards.limits import MAX_SHAPES, Budget, damaged_board_error, length
from funbo_engine.geometry.meshers import planar
from funbo_engine.monitor import check_cancelled
from funbo_engine.parsing import require

_NUMBER = r"([-+]?[\d.]+)"
_WORD = re.compile(
    rf"(?:N\d+)?((?:G\d+)*)(?:X{_NUMBER})?(?:Y{_NUMBER})?(?:I{_NUMBER})?(?:J{_NUMBER})?"
    r"(?:D(\d+))?(?:M(\d+))?"
)
_DRAW, _MOVE, _FLASH = 1, 2, 3
_WITHOUT_EFFECT = ("", "TF", "TA", "IN", "LN", "IC", "IJ", "PF", "AS", "G0", "G4")
_LONGEST_STROKE = 50
"""The most points in one stroke. A long line that crosses itself is slow to widen whole."""


@dataclass(frozen=True, eq=False)
class Graphic:
    """A flash, a stroke or a region."""

    shape: Any
    is_dark: bool
    line: Reals
    """The position of a flash, the centre line of a stroke, or the rim of a region."""
    diameter: float | None = None
    """The diameter of the aperture, if that is round."""
    attributes: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def is_flash(self) -> bool:
        return len(self.line) == 1


@dataclass(frozen=True)
class Image:
    graphics: list[Graphic]
    is_negative: bool


def read_image(text: str, budget: Budget) -> Image:
    if (flashes := text.count("D03*")) > MAX_SHAPES:
        budget.spend(flashes)  # Refuse before the slow drawing.
    plotter = _Plotter(budget)
    for command in commands(text):
        try:
            plotter.obey(command)
        except InputError:
            raise
        except (ValueError, OverflowError):
            line = text.count("\n", 0, command.start) + 1
            raise damaged_board_error(
                f"{command.text[:40]!r} in line {line} cannot be read"
            ) from None
        if plotter.has_ended:
            break
    return Image(plotter.graphics, plotter.is_negative)


def painted_area(graphics: Sequence[Graphic]) -> Any:
    """The area that the graphics paint. A clear graphic erases the dark ones before it."""
    shapes = np.array([graphic.shape for graphic in graphics], dtype=object)
    is_dark = np.array([graphic.is_dark for graphic in graphics], dtype=bool)
    dark, clear = np.flatnonzero(is_dark), np.flatnonzero(~is_dark)
    if len(dark) and len(clear):
        erasers = shapely.STRtree(shapes[clear])
        for place in dark[dark < clear[-1]]:
            near = clear[erasers.query(shapes[place])]
            if len(later := near[near > place]):
                shapes[place] -= planar.union_of(list(shapes[later]))
    return planar.polygons(planar.union_of([shapely.Polygon(), *shapes[dark]]))


class _Plotter:
    """The state of the photoplotter. A command that makes no sense raises a ``ValueError``."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.graphics: list[Graphic] = []
        self.has_ended = self.is_negative = self.is_incremental = self.in_region = False
        self.unit = 0.0
        self.formats: list[tuple[int, int, bool]] = []
        """The number formats of x and of y."""
        self.macros: dict[str, tuple[str, ...]] = {}
        self.apertures: dict[int, Aperture | list[Graphic]] = {}
        self.selected = 0
        self.point: Point = (0.0, 0.0)
        self.operation, self.interpolation, self.single_quadrant = _MOVE, 1, False
        self.line: list[Any] = []
        """The points of the stroke or the contour that is being drawn."""
        self.is_dark = True
        self.attributes: dict[str, list[str]] = {}
        self.mirror, self.rotation, self.scale = np.ones(2), 0.0, 1.0
        """The mirroring, rotation and scale that apply to apertures."""
        self.image_mirror, self.image_scale, self.image_offset = np.ones(2), np.ones(2), np.zeros(2)
        self.image_rotation = 0.0
        self.open_blocks: list[tuple[int, int]] = []
        """The number of each block aperture, and the place of its first graphic."""
        self.repeat: tuple[int, list[Point]] | None = None
        """The place of the first graphic to repeat, and the shifts of the copies."""

    def obey(self, command: Command) -> None:
        if command.is_extended:
            if not self.in_region:
                self._end_line()
            self._extended(command.text[:2], command.text[2:], command.macro)
        elif word := _WORD.fullmatch(command.text):
            self._word(*word.groups())
        elif not command.follows_comment:
            raise ValueError

    def _word(self, modes: str, *fields: str | None) -> None:
        x, y, i, j, code, stop = fields
        for mode in modes.split("G")[1:]:
            self._mode(int(mode))
        if code and int(code) > _FLASH:
            if not self.in_region:
                self._end_line()
            self.selected = int(code)
        elif code or x or y or i or j:
            # Older files leave out an operation that is the same as the last one.
            self.operation = int(code or self.operation)
            if x or y or i or j or not stop:
                self._operate(x, y, i, j)
        if stop and int(stop) != 1:
            if self.in_region or self.open_blocks:
                raise ValueError
            self._end_line()
            self._end_repeat()
            self.has_ended = True

    def _mode(self, mode: int) -> None:
        if mode in (1, 2, 3):
            self.interpolation = mode
        elif mode in (36, 37):
            self._end_line()
            self.in_region = mode == 36
        elif mode in (70, 71):
            self.unit = INCH if mode == 70 else 1.0
        elif mode in (74, 75):
            self.single_quadrant = mode == 74
        elif mode in (90, 91):
            self.is_incremental = mode == 91
        elif mode not in (0, 54, 55):
            raise ValueError

    def _length(self, word: str | None, axis: int, default: float) -> float:
        if word is None:
            return default
        if not self.formats or not self.unit:
            raise damaged_board_error("it draws before it states its unit and its number format")
        return Digits(*self.formats[axis], self.unit).millimetres(word)

    def _operate(self, x: str | None, y: str | None, i: str | None, j: str | None) -> None:
        start = self.point
        if self.is_incremental:
            self.point = (start[0] + self._length(x, 0, 0.0), start[1] + self._length(y, 1, 0.0))
        else:
            self.point = (self._length(x, 0, start[0]), self._length(y, 1, start[1]))
        if self.operation != _DRAW:
            self._end_line()
            if self.operation == _FLASH:
                self._flash()
            return
        added: Any = [self.point]
        if self.interpolation != 1 and (i or j):
            added = self._arc(start, self._length(i, 0, 0.0), self._length(j, 1, 0.0))[1:]
        self.budget.spend(0, len(added))
        self.line += [*added] if self.line else [start, *added]

    def _arc(self, start: Point, i: float, j: float) -> Reals:
        end, clockwise = self.point, self.interpolation == 2
        if not self.single_quadrant:
            return curves.arc_between((start[0] + i, start[1] + j), start, end, clockwise)
        if start == end:
            return np.array([start, end])

        def misfit(centre: Point) -> tuple[bool, float]:
            sweep = abs(curves.sweep_between(centre, start, end, clockwise))
            return sweep > 0.75 * math.pi, abs(math.dist(centre, start) - math.dist(centre, end))

        # In this mode the offsets have no signs, and an arc spans a quarter of a turn at most.
        centres = [(start[0] + x, start[1] + y) for x in (i, -i) for y in (j, -j)]
        return curves.arc_between(min(centres, key=misfit), start, end, clockwise)

    def _on_image(self, points: Any) -> Reals:
        moved = np.array(points) * self.image_mirror * self.image_scale + self.image_offset
        return curves.rotate_points(moved, self.image_rotation) if self.image_rotation else moved

    def _aperture(self) -> Aperture | list[Graphic]:
        if self.selected not in self.apertures:
            raise damaged_board_error(
                f"it draws with the aperture D{self.selected}, which it does not define"
            )
        return self.apertures[self.selected]

    def _as_loaded(self, points: Reals) -> Reals:
        """The points of an aperture, mirrored, scaled and turned as is now set."""
        return curves.rotate_points(
            points * self.mirror * self.scale, self.rotation + self.image_rotation
        )

    def _add(self, shape: Any, line: Reals, diameter: float | None = None) -> None:
        self.budget.spend(1, shapely.get_num_coordinates(shape))
        self.graphics.append(Graphic(shape, self.is_dark, line, diameter, self.attributes))

    def _end_line(self) -> None:
        if not self.line:
            return
        line, self.line = self._on_image(self.line), []
        if self.in_region:
            self._add(curves.fill_contour(line), line)
        elif isinstance(aperture := self._aperture(), list):
            raise ValueError
        elif aperture.diameter is not None:
            width = aperture.diameter * self.scale
            for first in range(0, len(line) - 1, _LONGEST_STROKE):
                part = line[first : first + _LONGEST_STROKE + 1]
                self._add(curves.stroke(part, width), part, width)
        else:
            pen = self._as_loaded(shapely.get_coordinates(aperture.shape))
            for start, end in pairwise(line):
                swept = shapely.multipoints(np.vstack([pen + start, pen + end])).convex_hull
                self._add(swept if swept.area else shapely.Polygon(), np.array([start, end]))

    def _flash(self) -> None:
        position, aperture = self._on_image([self.point]), self._aperture()

        def moved(points: Reals) -> Reals:
            return np.asarray(self._as_loaded(points) + position)

        if isinstance(aperture, list):
            self._copy(aperture, moved, inverted=not self.is_dark)
        else:
            shape = curves.valid(shapely.transform(aperture.shape, moved))
            self._add(shape, position, aperture.diameter and aperture.diameter * self.scale)

    def _copy(self, graphics: Iterable[Graphic], moved: Any, inverted: bool = False) -> None:
        for graphic in graphics:
            self.budget.spend(1, shapely.get_num_coordinates(graphic.shape))
            shape, line = curves.valid(shapely.transform(graphic.shape, moved)), moved(graphic.line)
            length(np.abs(line).max())
            is_dark = graphic.is_dark != inverted
            self.graphics.append(replace(graphic, shape=shape, line=line, is_dark=is_dark))

    def _extended(self, code: str, text: str, macro: tuple[str, ...]) -> None:
        if code == "TO":
            name, *values = text.split(",")
            self.attributes = {**self.attributes, name: values}
            return
        text = "".join(text.split())
        match code:
            case "TD":
                kept = self.attributes.items() if text else ()
                self.attributes = {name: values for name, values in kept if name != text}
            case "FS":
                self._format(text)
            case "MO":
                self.unit = require({"MM": 1.0, "IN": INCH}.get(text), "unit")
            case "AM":
                self.macros[text] = macro
            case "AD":
                self._define(text)
            case "AB":
                self._block(text)
            case "SR":
                self._step_and_repeat(text)
            case "LP":
                self.is_dark = require({"D": True, "C": False}.get(text), "polarity")
            case "LM":
                self.mirror = np.array([-1 if axis in text else 1 for axis in "XY"])
            case "LR":
                self.rotation = _finite(text)
            case "LS":
                self.scale = abs(length(float(text)))
            case "IP":
                self.is_negative = text.startswith("NEG")
            case "MI":
                self.image_mirror = np.where(_fields(text, "AB", 0.0), -1.0, 1.0)
            case "SF":
                self.image_scale = np.array(_fields(text, "AB", 1.0))
            case "OF" | "IO":
                self.image_offset = np.array(_fields(text, "AB", 0.0)) * (self.unit or INCH)
            case "IR":
                self.image_rotation = _finite(text)
            case _ if code not in _WITHOUT_EFFECT:
                raise ValueError

    def _format(self, text: str) -> None:
        if not (found := re.match(r"([LTD]?)([AI]?)[NG\d]*X(\d)(\d)Y(\d)(\d)", text)):
            raise ValueError
        self.formats = [(int(found[n]), int(found[n + 1]), found[1] == "T") for n in (3, 5)]
        self.is_incremental = found[2] == "I"

    def _define(self, text: str) -> None:
        if not (found := re.fullmatch(r"D(\d+)([^,]+)(?:,(.*))?", text)):
            raise ValueError
        if not self.unit:
            raise damaged_board_error("it defines an aperture before it states its unit")
        values = [_finite(word) for word in re.split("[Xx,]", found[3] or "") if word]
        self.budget.spend(1)
        if found[2] in ("C", "R", "O", "P"):
            aperture = standard_aperture(found[2], values, self.unit)
        else:
            macro = require(self.macros.get(found[2]), "macro")
            aperture = macro_aperture(macro, values, self.unit, self.budget)
        self.apertures[int(found[1])] = aperture

    def _block(self, text: str) -> None:
        if text:
            self.open_blocks.append((int(text.removeprefix("D")), len(self.graphics)))
        elif not self.open_blocks:
            raise ValueError
        else:
            number, first = self.open_blocks.pop()
            self.apertures[number] = self.graphics[first:]
            del self.graphics[first:]

    def _step_and_repeat(self, text: str) -> None:
        self._end_repeat()
        across, up = (int(count) for count in _fields(text, "XY", 1.0))
        x, y = (step * self.unit for step in _fields(text, "IJ", 0.0))
        if across * up > MAX_SHAPES:
            self.budget.spend(across * up)
        shifts = [(column * x, row * y) for column in range(across) for row in range(up)]
        self.repeat = (len(self.graphics), shifts[1:])

    def _end_repeat(self) -> None:
        first, shifts = self.repeat or (0, [])
        self.repeat, block = None, self.graphics[first:] if shifts else []
        if len(block) * len(shifts) > MAX_SHAPES:
            self.budget.spend(len(block) * len(shifts))
        for shift in shifts:
            check_cancelled()
            self._copy(block, lambda points, shift=shift: points + shift)


def _finite(word: str) -> float:
    if not math.isfinite(value := float(word)):
        raise ValueError
    return value


def _fields(text: str, letters: str, default: float) -> list[float]:
    """The numbers that follow these letters."""
    found = dict(re.findall(rf"([A-Z]){_NUMBER}", text))
    return [length(float(found.get(letter, default))) for letter in letters]
