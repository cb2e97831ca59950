"""The shapes that an SVG tree draws, each with its place, its paint and its clips."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np
import shapely
import svgelements as svg

from funbo_engine.errors import InputError
from funbo_engine.geometry.meshers import planar
from funbo_engine.geometry.readers.base import MAX_SHAPES
from funbo_engine.geometry.readers.drawings import svg_values as values
from funbo_engine.geometry.readers.drawings.strokes import Pen
from funbo_engine.geometry.readers.drawings.svg_page import Page, view_box, viewport_transform
from funbo_engine.geometry.readers.drawings.svg_paint import (
    FAINTEST,
    Layers,
    Shape,
    on_page,
    transform_shape,
)
from funbo_engine.geometry.readers.drawings.svg_shapes import SHAPES, subpaths
from funbo_engine.geometry.readers.drawings.svg_style import (
    MARKERS,
    UNREAD_EFFECTS,
    Cascade,
    Style,
    tag_of,
)
from funbo_engine.geometry.readers.drawings.svg_values import Colour, Length, Link, Size
from funbo_engine.monitor import check_cancelled

_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_PICTURES = ("text", "image", "foreignObject", "flowRoot")
_DRAWN = ("g", "a", "switch", "svg", "use", *SHAPES, *_PICTURES)
_ANIMATIONS = ("set", "animate", "animateTransform", "animateMotion", "animateColor", "script")
_GRADIENTS = ("linearGradient", "radialGradient")
_DEEPEST = 200
_BLACK = Colour(1.0, 1.0)
_WITHOUT = "Shapes read without their {}"


@dataclass(frozen=True)
class _Scope:
    """What an element inherits from the elements around it."""

    style: Style
    matrix: Any
    viewport: Size
    names: tuple[str, ...] = ()
    layers: Layers = ()
    unread: frozenset[str] = frozenset()
    ancestors: tuple[Element, ...] = ()
    user: Style | None = None
    """The style of the <use> through which the element is drawn."""

    @property
    def position(self) -> tuple[float, float]:
        return self.style["x"].pixels(self.viewport, 0), self.style["y"].pixels(self.viewport, 1)

    def transformed(self, transform: str) -> "_Scope":
        if not transform:
            return self
        matrix = svg.Matrix(self.matrix)
        matrix.parse(transform)
        return replace(self, matrix=matrix)


class Tree:
    def __init__(self, root: Element, notes: Counter[str]) -> None:
        self._root, self._notes, self._visits = root, notes, 0
        self._named = {f"#{e.get('id')}": e for e in reversed(list(root.iter())) if e.get("id")}
        self._check_size(root, {}, ())
        self._cascade = Cascade(root, notes)
        self._clips: dict[Any, Any] = {}
        self.page = Page(root, self._cascade.in_place(root))
        moving = sum(tag_of(element) in _ANIMATIONS for element in root.iter())
        notes["Animations and scripts skipped"] += moving

    def shapes(self) -> list[Shape]:
        """List the drawn shapes in the order of painting."""
        return self._drawn(self._root, _Scope({}, svg.Matrix(), self.page.viewport))

    def _target(self, element: Element) -> Element | None:
        link = element.get("href", element.get("{http://www.w3.org/1999/xlink}href", ""))
        return self._named.get(unquote(link.strip()))

    def _check_size(
        self, element: Element, sizes: dict[Element, int], around: tuple[Any, ...]
    ) -> int:
        """The number of elements once every <use> is replaced by what it names."""
        if element not in sizes:
            _check_nesting(element, around)
            target = self._target(element) if tag_of(element) == "use" else None
            inner = [*element] if target is None else [target]
            sizes[element] = 1 + sum(self._check_size(e, sizes, (*around, element)) for e in inner)
            _check_count(sizes[element])
        return sizes[element]

    def _drawn(self, element: Element, outer: _Scope, use: Style | None = None) -> list[Shape]:
        """List the shapes of an element. ``use`` is the style of a <use> that names it directly."""
        tag = tag_of(element)
        if not (tag in _DRAWN or (tag == "symbol" and use)) or not self._applies(element):
            return []
        check_cancelled()
        self._visits += 1
        _check_count(self._visits)
        _check_nesting(element, outer.ancestors)
        is_root = element is self._root
        style = (
            self._cascade.in_place(element)
            if is_root
            else self._cascade.style(element, outer.style)
        )
        in_clip = any(tag_of(ancestor) == "clipPath" for ancestor in outer.ancestors)
        if (style["display"] == "none" and tag != "symbol") or not (style["opacity"] or in_clip):
            return []
        name = None if is_root else element.get(_LABEL) or element.get("id")
        layer = ((self._visits, style["opacity"]),) if style["opacity"] <= 1 - FAINTEST else ()
        scope = replace(
            outer,
            style=style,
            names=(*outer.names, name) if name else outer.names,
            layers=outer.layers + layer,
            unread=outer.unread | self._unread(style),
            ancestors=(*outer.ancestors, element),
        ).transformed(self._transform(style, outer.viewport))
        if tag == "use":
            x, y = scope.position
            scope = replace(scope, user=style).transformed(f"translate({x!r}, {y!r})")
        if is_root:
            scope = scope.transformed(self.page.transform)
        shapes = self._content(element, scope, use)
        self._clip(shapes, style["clip-path"], scope)
        return shapes

    def _content(self, element: Element, scope: _Scope, use: Style | None) -> list[Shape]:
        tag, children = tag_of(element), list(element)
        if tag in SHAPES or tag in _PICTURES:
            if scope.style["visibility"] != "visible":
                return []
            if tag in SHAPES:
                return self._shape(element, scope)
            self._notes["Texts and images skipped"] += 1
            return []
        if tag == "use":
            if (target := self._target(element)) is None:
                self._notes["Links that were skipped because their shapes are not in the file"] += 1
                return []
            return self._drawn(target, scope, scope.style)
        if tag in ("svg", "symbol") and element is not self._root:
            return self._in_viewport(element, scope, use)
        if tag == "switch":
            children = [e for e in children if tag_of(e) in _DRAWN and self._applies(e)][:1]
        return [shape for child in children for shape in self._drawn(child, scope)]

    def _applies(self, element: Element) -> bool:
        """Whether a renderer that is set to English and has no extensions would draw
        the element.
        """
        if (languages := element.get("systemLanguage")) is not None:
            self._notes[
                "Elements that depend on systemLanguage, as in a switch, for which English was "
                "assumed"
            ] += 1
            if not re.search(r"(^|,)\s*en\b", languages, re.IGNORECASE):
                return False
        return element.get("requiredExtensions") is None

    def _in_viewport(self, element: Element, scope: _Scope, use: Style | None) -> list[Shape]:
        def side(name: str, axis: int) -> float:
            given = (use and use[name]) or scope.style[name] or Length(100, "%")
            return given.pixels(scope.viewport, axis)

        x, y = scope.position
        size, box = (side("width", 0), side("height", 1)), view_box(element)
        if not all(size) or (box and not all(box[2:])):
            return []
        inner = replace(scope, viewport=(box[2], box[3]) if box else size)
        inner = inner.transformed(viewport_transform(element, x, y, size, box))
        shapes = [shape for child in element for shape in self._drawn(child, inner)]
        if scope.style["overflow"] not in ("visible", "auto"):
            window = transform_shape(shapely.box(x, y, x + size[0], y + size[1]), scope.matrix)
            for shape in shapes:
                shape.clips.append(window)
        return shapes

    def _transform(self, style: Style, viewport: Size) -> str:
        if not (steps := values.normalize_transform(style["transform"], viewport)):
            return ""
        x, y = (part.pixels(viewport, axis) for axis, part in enumerate(style["transform-origin"]))
        return f"translate({x!r}, {y!r}) {steps} translate({-x!r}, {-y!r})" if x or y else steps

    def _unread(self, style: Style) -> set[str]:
        effects = [name for name in UNREAD_EFFECTS if style[name] != "none"]
        if style["mix-blend-mode"] != "normal":
            effects.append("mix-blend-mode")
        if style["transform"] and style["transform-box"] != "view-box":
            effects.append("transform-box and transform-origin")
        if isinstance(clip := style["clip-path"], str) and clip != "none":
            effects.append("clip-path")
        return {_WITHOUT.format(effect) for effect in effects}

    def _shape(self, element: Element, scope: _Scope) -> list[Shape]:
        tag, style, unread = tag_of(element), scope.style, set(scope.unread)
        if not (lines := subpaths(element, style, scope.viewport, self._notes)):
            return []
        width = (style["stroke-width"] or Length(1)).pixels(scope.viewport)
        pen = Pen(
            width, style["stroke-linecap"], style["stroke-linejoin"], style["stroke-miterlimit"]
        )
        order = [word for word in style["paint-order"].split() if word in ("fill", "stroke")]
        colours = {}
        for paint in ("stroke", "fill") if order[:1] == ["stroke"] else ("fill", "stroke"):
            colour = self._colour(style[paint], style, scope.user, unread)
            alpha = colour.alpha * style[f"{paint}-opacity"] if colour else 0
            if colour and alpha and (width if paint == "stroke" else tag != "line"):
                colours[paint] = Colour(colour.shade, alpha)
        if "stroke" in colours and re.search("[1-9]", style["stroke-dasharray"]):
            unread.add(_WITHOUT.format("dashes"))
        if any(style[marker] != "none" for marker in MARKERS):
            unread.add(_WITHOUT.format("markers"))
        relative = any(isinstance(v, Length) and v.unit == "%" for v in style.values())
        if relative and scope.viewport is self.page.viewport and not self.page.has_size:
            unread.add(
                "Shapes sized in percent of a page that has no size, for which 1,000 pixels were "
                "assumed"
            )
        return [
            Shape(tag, scope.names, style, lines, scope.matrix, pen, colours, scope.layers, unread)
        ]

    def _colour(
        self, paint: Any, style: Style, user: Style | None, unread: set[str]
    ) -> Colour | None:
        if paint in ("context-fill", "context-stroke"):
            return (
                self._colour(user[paint.removeprefix("context-")], user, None, unread)
                if user
                else None
            )
        if not isinstance(paint, Link):
            return style["color"] if paint == "currentcolor" else None if paint == "none" else paint
        server = self._named.get(unquote(paint.target))
        tag = "" if server is None else tag_of(server).replace("solidcolor", "solidColor")
        if server is None or tag not in (
            *_GRADIENTS,
            "solidColor",
            "pattern",
            "hatch",
            "meshgradient",
        ):
            if paint.fallback is None:
                unread.add(
                    "Shapes that were not painted because their gradient or pattern is not in "
                    "the file"
                )
            return self._colour(paint.fallback or "none", style, user, unread)
        if tag not in (*_GRADIENTS, "solidColor"):
            unread.add("Shapes painted with a pattern that were read as solid metal")
            return _BLACK
        stops = [self._stop_colour(stop) for stop in self._stops(server)]
        looks = {
            (stop.shade >= FAINTEST, stop.alpha > 1 - FAINTEST) if stop.alpha else None
            for stop in stops
        }
        if len(looks) > 1:
            unread.add(
                "Shapes with a gradient that fades out, which were filled with its strongest colour"
            )
        return max(stops, key=lambda stop: (stop.shade * stop.alpha, stop.alpha), default=None)

    def _stops(self, gradient: Element | None) -> list[Element]:
        """Find a gradient's stops. If it has none, it takes those of the gradient that
        it links to.
        """
        seen = set()
        while gradient is not None and gradient not in seen:
            if tag_of(gradient).lower() == "solidcolor":
                return [gradient]
            if stops := [child for child in gradient if tag_of(child) == "stop"]:
                return stops
            seen.add(gradient)
            gradient = self._target(gradient)
        return []

    def _stop_colour(self, stop: Element) -> Colour:
        style = self._cascade.in_place(stop)
        colour = style["color" if style["stop-color"] == "currentcolor" else "stop-color"]
        return Colour(colour.shade, colour.alpha * style["stop-opacity"])

    def _clip(self, shapes: list[Shape], link: Any, scope: _Scope) -> None:
        path = self._named.get(unquote(link.target)) if isinstance(link, Link) else None
        if path is None or tag_of(path) != "clipPath" or not shapes:
            return
        _check_nesting(path, scope.ancestors)
        style = self._cascade.in_place(path)
        inner = _Scope(style, scope.matrix, scope.viewport, ancestors=(*scope.ancestors, path))
        self._clip(shapes, style["clip-path"], inner)
        inner = inner.transformed(self._transform(style, scope.viewport))
        if path.get("clipPathUnits") == "objectBoundingBox" and scope.matrix.determinant:
            page = np.vstack([line for shape in shapes for line in shape.lines()])
            own = on_page(page * (1, -1), ~svg.Matrix(scope.matrix)) * (1, -1)
            (x, y), (width, height) = own.min(axis=0).tolist(), np.ptp(own, axis=0).tolist()
            inner = inner.transformed(f"matrix({width!r}, 0, 0, {height!r}, {x!r}, {y!r})")
        key = (path, scope.viewport, *(getattr(inner.matrix, entry) for entry in "abcdef"))
        if key not in self._clips:
            children = [child for child in path if tag_of(child) in (*SHAPES, "use", "text")]
            parts = [shape for child in children for shape in self._drawn(child, inner)]
            areas = [part.interior("clip-rule") for part in parts]
            self._clips[key] = planar.union_of([shapely.Polygon(), *areas])
        for shape in shapes:
            shape.clips.append(self._clips[key])


def _check_count(count: int) -> None:
    if count > MAX_SHAPES:
        raise InputError(
            f"the drawing has more than {MAX_SHAPES:,} elements. Export only the metal."
        )


def _check_nesting(element: Element, ancestors: tuple[Element, ...]) -> None:
    if element in ancestors:
        raise InputError(
            f"the element {element.get('id', tag_of(element))!r} includes itself, through a <use> "
            "or a clip. Remove that link."
        )
    if len(ancestors) > _DEEPEST:
        raise InputError(
            f"the drawing's groups are nested more than {_DEEPEST} deep. Ungroup them."
        )
