"""The shapes of Gerber apertures and aperture macros, in millimetres."""

import ast
import math
import operator
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from funbo_engine.geometry.boards import curves
from funbo_engine.geometry.boards.limits import Budget, length

_ORIGIN = (0.0, 0.0)
_MOST_SIDES, _MOST_RINGS, _LONGEST_EXPRESSION = 100, 100, 500
_FEWEST_NUMBERS: Mapping[float, int] = {4: 2, 6: 8}
_OPERATIONS: Mapping[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


class Aperture(NamedTuple):
    shape: Any
    diameter: float | None = None
    """The diameter of a round aperture, or None for any other."""


def standard_aperture(kind: str, values: Sequence[float], unit: float) -> Aperture:
    """A circle, rectangle, obround or polygon. Values that make no shape raise a ``ValueError``."""

    def size(place: int) -> float:
        return abs(length(values[place] * unit)) if place < len(values) else 0.0

    if len(values) < {"C": 1, "P": 2}.get(kind, 1):
        raise ValueError
    width, height, hole = size(0), size(min(1, len(values) - 1)), 2
    if kind == "C":
        shape, hole = curves.disc(_ORIGIN, width), 1
    elif kind == "P":
        shape, hole = curves.place_shape(_regular(values[1], width), [*values, 0.0][2]), 3
    else:
        shape = curves.valid((curves.rectangle if kind == "R" else curves.obround)(width, height))
    if size(hole + 1):  # Older files may have a rectangular hole.
        shape -= curves.rectangle(size(hole), size(hole + 1))
    elif size(hole):
        shape -= curves.disc(_ORIGIN, size(hole))
    return Aperture(shape, width if kind == "C" else None)


def _regular(sides: float, diameter: float) -> Any:
    if not 3 <= sides <= _MOST_SIDES:
        raise ValueError
    angles = np.arange(int(sides)) * math.tau / int(sides)
    return curves.fill_contour(np.column_stack([np.cos(angles), np.sin(angles)]) * diameter / 2)


def macro_aperture(
    statements: Sequence[str], values: Sequence[float], unit: float, budget: Budget
) -> Aperture:
    """Draw an aperture macro.

    A primitive whose exposure is off clears the earlier ones, but nothing under the aperture.
    """
    variables = defaultdict(float, enumerate(values, 1))
    shape = shapely.Polygon()
    for statement in statements:
        if re.match(r"\s*(0(?![\d.])|$)", statement):
            continue  # It is a comment.
        text = "".join(statement.split())
        if assignment := re.fullmatch(r"\$(\d+)=(.*)", text):
            variables[int(assignment[1])] = _value(assignment[2], variables)
            continue
        code, *numbers = (_value(part, variables) for part in text.split(",") if part)
        if len(numbers) < _FEWEST_NUMBERS.get(code, 1):
            raise ValueError
        is_on = code in (6, 7) or numbers.pop(0) != 0
        drawn, angle = _primitive(code, numbers, unit)
        drawn = curves.valid(curves.place_shape(drawn, angle))
        shape = shape | drawn if is_on else shape - drawn
        budget.spend(1, shapely.get_num_coordinates(drawn))
    return Aperture(shape)


def _primitive(code: float, numbers: list[float], unit: float) -> tuple[Any, float]:
    """The shape, and the angle by which it is turned about the macro's origin."""

    def lengths(first: int, count: int) -> list[float]:
        if len(numbers) < first + count:
            raise ValueError
        return [length(number * unit) for number in numbers[first : first + count]]

    def angle(place: int) -> float:
        return numbers[place] if place < len(numbers) else 0.0

    match code:
        case 1:
            diameter, x, y = lengths(0, 3)
            return curves.disc((x, y), diameter), angle(3)
        case 2 | 20:
            width, *ends = lengths(0, 5)
            line = shapely.linestrings(np.reshape(ends, (2, 2)))
            return line.buffer(width / 2, cap_style="flat"), angle(5)
        case 21 | 22:
            width, height, x, y = lengths(0, 4)
            centre = (x, y) if code == 21 else (x + width / 2, y + height / 2)
            return curves.place_shape(curves.rectangle(width, height), 0.0, centre), angle(4)
        case 4:
            count = 2 * int(numbers[0]) + 2
            # Some programs count the closing corner too, and some leave it out.
            count = min(count, (len(numbers) - 1) // 2 * 2)
            return curves.fill_contour(np.reshape(lengths(1, count), (-1, 2))), angle(count + 1)
        case 5:
            x, y, diameter = lengths(1, 3)
            return curves.place_shape(_regular(numbers[0], diameter), 0.0, (x, y)), angle(4)
        case 6:
            x, y, outer, width, gap = lengths(0, 5)
            rings = range(min(int(numbers[5]), _MOST_RINGS))
            shapes = [_ring(d := outer - 2 * n * (width + gap), d - 2 * width) for n in rings]
            target = shapely.union_all([*shapes, _cross(*lengths(6, 2))])
            return curves.place_shape(target, 0.0, (x, y)), angle(8)
        case 7:
            x, y, outer, inner, gap = lengths(0, 5)
            thermal = _ring(outer, inner) - _cross(gap, 2 * outer)
            return curves.place_shape(thermal, 0.0, (x, y)), angle(5)
    raise ValueError


def _ring(outer: float, inner: float) -> Any:
    return curves.disc(_ORIGIN, outer) - curves.disc(_ORIGIN, inner)


def _cross(width: float, span: float) -> Any:
    return curves.valid(curves.rectangle(width, span)) | curves.valid(curves.rectangle(span, width))


def _value(expression: str, variables: Mapping[int, float]) -> float:
    """Evaluate an arithmetic expression, in which x multiplies and $1 is the first variable."""
    if len(expression) > _LONGEST_EXPRESSION or not re.fullmatch(r"[-+/xX()$\d.eE]+", expression):
        raise ValueError

    def number(word: re.Match[str]) -> str:
        return f"({variables[int(word[1])] if word[1] else float(word[0])!r})"

    text = re.sub(r"\$(\d+)|[\d.]+(?:[eE][-+]?\d+)?", number, expression)
    try:
        value = _evaluated(ast.parse(re.sub("[xX]", "*", text), mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError, ZeroDivisionError):
        raise ValueError from None
    if not math.isfinite(value):
        raise ValueError
    return value


def _evaluated(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=float(value)):
            return value
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATIONS:
            return float(_OPERATIONS[type(op)](_evaluated(operand)))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATIONS:
            return float(_OPERATIONS[type(op)](_evaluated(left), _evaluated(right)))
    raise ValueError
