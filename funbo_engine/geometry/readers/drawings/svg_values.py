"""The numbers, lengths, paints and transforms of SVG. A parser raises ValueError for bad text."""

import math
import re
from typing import Any, NamedTuple

import svgelements as svg
import tinycss2
from tinycss2.color4 import parse_color

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
PIXELS = {"mm": 96 / 25.4, "cm": 96 / 2.54, "q": 96 / 101.6, "in": 96.0, "pt": 96 / 72, "pc": 16.0}
"""The number of pixels in each physical unit of length."""
DEFAULT_FONT_SIZE = 16.0
FONT_SIZES = {"em": 1.0, "ex": 0.5, "ch": 0.5}
_LARGEST_NUMBER = 1e30
_LENGTH_UNITS = {"", "px", "%", "rem", "vw", "vh", *PIXELS, *FONT_SIZES}
_DEGREES = {"": 1.0, "deg": 1.0, "grad": 0.9, "rad": 180 / math.pi, "turn": 360.0}
_QUANTITY = re.compile(rf"({NUMBER})\s?([a-z]*|%)")
_ARGUMENT = re.compile(rf"({NUMBER})([a-z]+|%|)")
_FUNCTION = re.compile(r"[\s,]*([a-z3]+)\s*\(([^()]*)\)[\s,]*")
_ARGUMENT_COUNTS = {"matrix": (6,), "rotate": (1, 3)}
_ARGUMENT_COUNTS |= dict.fromkeys(("translate", "scale", "skew"), (1, 2))
_ARGUMENT_COUNTS |= {f + axis: (1,) for f in ("translate", "scale", "skew") for axis in "xy"}
_LINK = re.compile(r"""url\(\s*["']?(.*?)["']?\s*\)\s*(.*)""", re.IGNORECASE | re.DOTALL)
_ORIGINS = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}

Size = tuple[float, float]


class Length(NamedTuple):
    amount: float
    unit: str = ""

    def pixels(self, page: Size, axis: int | None = None) -> float:
        """Convert the length to pixels.

        A percentage refers to the page's width (axis 0), its height (axis 1) or its mean size
        (None).
        """
        if self.unit in ("%", "vw", "vh"):
            axis = {"vw": 0, "vh": 1}.get(self.unit, axis)
            whole = math.hypot(*page) / math.sqrt(2) if axis is None else page[axis]
            return self.amount * whole / 100
        if self.unit in ("mm", "cm"):  # The library's rounded inch, on which saved meshes rest.
            return float(svg.Length(f"{self.amount!r}{self.unit}").value(ppi=96))
        if self.unit in ("rem", *FONT_SIZES):
            return self.amount * FONT_SIZES.get(self.unit, 1.0) * DEFAULT_FONT_SIZE
        return self.amount * PIXELS.get(self.unit, 1.0)


class Colour(NamedTuple):
    shade: float
    """How dark the colour is: 0 for white, and 1 if it has no red, no green or no blue at all."""
    alpha: float


class Link(NamedTuple):
    target: str
    fallback: Any = None


Transform = tuple[tuple[str, tuple[Length, ...]], ...]


def number(text: str) -> float:
    if not re.fullmatch(NUMBER, text) or abs(value := float(text)) > _LARGEST_NUMBER:
        raise ValueError(text)
    return value


def length(text: str) -> Length:
    match = _QUANTITY.fullmatch(text.lower())
    if not match or match[2] not in _LENGTH_UNITS:
        raise ValueError(text)
    return Length(number(match[1]), match[2])


def size(text: str) -> Length | None:
    """A length that is not negative, or None for one that is left to the renderer."""
    if text.lower() == "auto":
        return None
    if (value := length(text)).amount < 0:
        raise ValueError(text)
    return value


def fraction(text: str) -> float:
    value = number(text[:-1]) / 100 if text.endswith("%") else number(text)
    return min(max(value, 0.0), 1.0)


def colour(text: str) -> Colour | str:
    """A colour, or "currentcolor"."""
    tokens = _meaningful(tinycss2.parse_component_value_list(text))
    if tokens and tokens[0].type == "function" and tokens[0].lower_name == "light-dark":
        tokens = _meaningful(tokens[0].arguments)[:1]
    # A colour of a printer's profile follows its plain equivalent.
    if not tokens or any(getattr(token, "lower_name", "") != "icc-color" for token in tokens[1:]):
        raise ValueError(text)
    if (found := parse_color(tokens[0])) is None:
        raise ValueError(text)
    if isinstance(found, str):
        return found
    if found.space.startswith(("lab", "lch", "ok", "xyz")):
        lightness, a, b = found.to("lab").coordinates
        shade = (100 - lightness + math.hypot(a, b)) / 90  # Near white, it is as in sRGB.
    else:
        channels = (found.to("srgb") if found.space in ("hsl", "hwb") else found).coordinates
        shade = 1 - min(channel or 0 for channel in channels)
    return Colour(min(max(shade, 0.0), 1.0), found.alpha)


def _meaningful(tokens: list[Any]) -> list[Any]:
    return [token for token in tokens if token.type not in ("whitespace", "comment")]


def paint(text: str) -> Colour | Link | str:
    if match := _LINK.fullmatch(text):
        return Link(match[1], paint(match[2]) if match[2] else None)
    keywords = ("none", "context-fill", "context-stroke")
    return text.lower() if text.lower() in keywords else colour(text)


def link(text: str) -> Link | str:
    return Link(match[1]) if (match := _LINK.fullmatch(text)) else text.lower()


def transform(text: str) -> Transform:
    text = text.lower()
    if text == "none":
        return ()
    if _FUNCTION.sub("", text):
        raise ValueError(text)
    steps = []
    for name, listed in _FUNCTION.findall(text):
        values = [Length(number(amount), unit) for amount, unit in _ARGUMENT.findall(listed)]
        if name in ("translate3d", "scale3d"):
            name, values = name[:-2], values[:2]
        units = _DEGREES if name.startswith(("rotate", "skew")) else _LENGTH_UNITS
        if (
            len(values) not in _ARGUMENT_COUNTS.get(name, ())
            or _ARGUMENT.sub("", listed).replace(",", "").strip()
            or values[0].unit not in units
        ):
            raise ValueError(text)
        steps.append((name, tuple(values)))
    return tuple(steps)


def origin(text: str) -> tuple[Length, Length]:
    words = [*text.lower().split(), "center"][:2]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    x, y = (length(_ORIGINS.get(word, word)) for word in words)
    return x, y


def normalize_transform(steps: Transform, page: Size) -> str:
    """The transform in pixels and degrees, as the parsing library reads it."""
    words = []
    for name, values in steps:
        if name.startswith("translate"):
            first = int(name == "translatey")
            numbers = [value.pixels(page, axis) for axis, value in enumerate(values, first)]
        else:
            numbers = [
                value.amount * (_DEGREES | {"%": 0.01}).get(value.unit, 1) for value in values
            ]
        if name == "skew":
            x, y = (math.tan(math.radians(angle)) for angle in [*numbers, 0.0][:2])
            name, numbers = "matrix", [1, y, x, 1, 0, 0]
        words.append(f"{name}({', '.join(map(repr, numbers))})")
    return " ".join(words)
