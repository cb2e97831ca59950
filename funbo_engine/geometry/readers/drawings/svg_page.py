"""The size of an SVG page, and how a viewBox is fitted into it."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element

import svgelements as svg

from funbo_engine.geometry.readers.drawings import svg_values as values
from funbo_engine.geometry.readers.drawings.svg_style import Style
from funbo_engine.geometry.readers.drawings.svg_values import PIXELS, Length, Size

_UNSTATED_SIDE = 1000.0
_ASPECT = re.compile(r"(?:defer )?(none|x(?:Min|Mid|Max)Y(?:Min|Mid|Max))( meet| slice)?")


class Page:
    """The size and transform of a page. Without a physical size, it has the units of
    its viewBox.
    """

    def __init__(self, root: Element, style: Style) -> None:
        box = view_box(root)
        box = box if box and all(box[2:]) else None
        stated = [_side(root, style, name) for name in ("width", "height")]
        self.is_physical = any(side and side.unit in PIXELS for side in stated)
        self.has_size = bool(box) or all(stated)
        width, height = (side.amount * PIXELS.get(side.unit, 1) if side else 0 for side in stated)
        self.size: Size = (width or _UNSTATED_SIDE, height or _UNSTATED_SIDE)
        self.viewport, self.transform = self.size, ""
        self.keeps_origin = root.get("data-origin") == "drawing"
        if box is None:
            return
        self.viewport = (box[2], box[3])
        if self.is_physical:
            scale = width / box[2] if width else height / box[3]
            self.size = (width or box[2] * scale, height or box[3] * scale)
        elif width and height and _aspect(root).startswith("none"):
            self.size = (box[2], box[2] * height / width)
        else:
            self.size = self.viewport
        box = [0.0, 0.0, *box[2:]] if self.keeps_origin else box
        self.transform = viewport_transform(root, 0, 0, self.size, box)


def _side(root: Element, style: Style, name: str) -> Length | None:
    """Read the page's width or height.

    A physical length is preferred, because a style often only fits the picture into a web page.
    """
    sides = [style[name]]
    with suppress(ValueError):
        sides.append(values.size(root.get(name, "").strip()))
    fixed = [side for side in sides if side and side.amount and side.unit in (*PIXELS, "", "px")]
    return min(fixed, key=lambda side: side.unit not in PIXELS, default=None)


def view_box(element: Element) -> list[float] | None:
    """Read the element's viewBox. Return None if it is missing or not valid."""
    box = [values.number(word) for word in re.findall(values.NUMBER, element.get("viewBox", ""))]
    return box if len(box) == 4 and min(box[2:]) >= 0 else None


def _aspect(element: Element) -> str:
    match = _ASPECT.fullmatch(" ".join(element.get("preserveAspectRatio", "").split()))
    return match[1] + (match[2] or "") if match else "xMidYMid"


def viewport_transform(
    element: Element, x: float, y: float, size: Size, box: list[float] | None
) -> str:
    """The transform that shows the element's content in a window of that place and size."""
    if box is None:
        return f"translate({x!r}, {y!r})"
    return str(svg.Viewbox.viewbox_transform(x, y, *size, *box, _aspect(element)))
