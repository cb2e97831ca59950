"""The lines of SVG's paths and basic shapes, with curves cut into short straight steps."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import svgelements as svg

from funbo_engine.geometry.readers.drawings.strokes import Subpath
from funbo_engine.geometry.readers.drawings.svg_style import Style, tag_of
from funbo_engine.geometry.readers.drawings.svg_values import NUMBER, Size, number
from funbo_engine.monitor import check_cancelled

SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
_WITHIN_A_CURVE = np.linspace(0, 1, 97)[1:-1]
_ARGUMENTS = {"m": 2, "l": 2, "h": 1, "v": 1, "c": 6, "s": 4, "q": 4, "t": 2, "a": 7, "z": 0}
_COMMAND = re.compile(r"[\s,]*([mlhvcsqtaz])", re.IGNORECASE | re.ASCII)
_NUMBER = re.compile(rf"[\s,]*({NUMBER})")
_FLAG = re.compile(r"[\s,]*([01])")


def subpaths(element: Element, style: Style, page: Size, notes: Counter[str]) -> list[Subpath]:
    """Read the lines of a shape in its own coordinates. A shape without a size has none."""

    def pixels(name: str, axis: int | None) -> float:
        return 0.0 if style[name] is None else float(style[name].pixels(page, axis))

    tag = tag_of(element)
    rx, ry = pixels("rx", 0), pixels("ry", 1)
    rx, ry = ry if style["rx"] is None else rx, rx if style["ry"] is None else ry
    if tag == "rect":
        x, y, width, height = (
            pixels("x", 0),
            pixels("y", 1),
            pixels("width", 0),
            pixels("height", 1),
        )
        if not (width and height):
            return []
        if not (rx and ry):
            points = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
            return [Subpath(np.array(points), np.ones(5, bool), True)]
        rounded = svg.Rect(x, y, width, height, min(rx, width / 2), min(ry, height / 2))
        return _flattened(rounded.segments(transformed=False))
    if tag in ("circle", "ellipse"):
        rx, ry = 2 * [pixels("r", None)] if tag == "circle" else (rx, ry)
        oval = svg.Ellipse(pixels("cx", 0), pixels("cy", 1), rx, ry)
        return _flattened(oval.segments(transformed=False)) if rx and ry else []
    if tag == "line":
        ends = [(pixels(f"x{end}", 0), pixels(f"y{end}", 1)) for end in "12"]
        return [Subpath(np.array(ends), np.ones(2, bool), False)]
    listed = element.get("points", "").strip()
    segments = []
    try:
        for segment in _segments(style["d"] if tag == "path" else listed and f"M{listed}"):
            segments.append(segment)
    except ValueError:
        notes["Paths with an error in their data, which were read only up to the error"] += 1
    if tag == "polygon" and segments:
        segments.append(svg.Close(segments[-1].end, segments[0].end))
    return _flattened(segments)


def _commands(data: str) -> Iterator[tuple[str, list[float]]]:
    place, letter, data = 0, "", data.rstrip(" \t\n\r,")
    while place < len(data):
        if match := _COMMAND.match(data, place):
            if not letter and match[1] not in "mM":
                raise ValueError("a path starts with a move")
            letter, place = match[1], match.end()
        elif letter in ("", "z", "Z"):
            raise ValueError("no command")
        else:
            letter = {"m": "l", "M": "L"}.get(letter, letter)
        numbers = []
        for index in range(_ARGUMENTS[letter.lower()]):
            pattern = _FLAG if letter in "aA" and index in (3, 4) else _NUMBER
            if not (match := pattern.match(data, place)):
                raise ValueError("a number is missing")
            numbers.append(number(match[1]))
            place = match.end()
        yield letter, numbers


def _segments(data: str) -> Iterator[Any]:
    """Parse path data. The library's own parser stops silently at a number such as "10."."""
    here = start = control = 0j
    previous = ""
    for letter, numbers in _commands(data):
        check_cancelled()
        kind, base = letter.lower(), here if letter.islower() else 0j
        pairs = numbers[-2:] if kind == "a" else numbers
        points = [base + complex(x, y) for x, y in zip(pairs[::2], pairs[1::2], strict=False)]
        if kind == "h":
            points = [complex(base.real + numbers[0], here.imag)]
        elif kind == "v":
            points = [complex(here.real, base.imag + numbers[0])]
        elif kind in "st":
            follows = previous in {"s": "cs", "t": "qt"}[kind]
            points.insert(0, 2 * here - control if follows else here)
        end = start if kind == "z" else points[-1]
        if kind == "m":
            start = end
            yield svg.Move(here, end)
        elif kind == "z":
            yield svg.Close(here, end)
        elif kind in "csqt":
            control = points[-2]
            yield (svg.CubicBezier if kind in "cs" else svg.QuadraticBezier)(here, *points)
        elif kind == "a" and numbers[0] and numbers[1] and end != here:
            yield svg.Arc(here, abs(numbers[0]), abs(numbers[1]), *numbers[2:5], end)
        else:
            yield svg.Line(here, end)
        here, previous = end, kind


def _flattened(segments: Iterable[Any]) -> list[Subpath]:
    found: list[Subpath] = []
    pieces: list[Any] = []

    def finish(closed: bool) -> None:
        if len(pieces) > 1:
            corners = np.repeat([len(piece) == 1 for piece in pieces], [len(p) for p in pieces])
            found.append(Subpath(np.vstack(pieces).astype(np.float64), corners, closed))
        pieces.clear()

    for segment in segments:
        check_cancelled()
        end = [(segment.end.x, segment.end.y)]
        if isinstance(segment, svg.Move):
            finish(closed=False)
        elif isinstance(segment, svg.Curve):
            pieces.append(np.asarray(segment.npoint(_WITHIN_A_CURVE)))
        pieces.append(end)
        if isinstance(segment, svg.Close):
            finish(closed=True)
            pieces.append(end)
    finish(closed=False)
    return found
