"""SVG drawings, with y turned upward. What is painted is metal, and white paint erases."""

import io
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
import shapely.affinity
import svgelements as svg

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.outline_meshing import polygons
from funbo_engine.geometry.readers.content import MAX_SHAPES, Outline, Request, counted
from funbo_engine.geometry.readers.linework import enclosed

_PIXEL = 0.0254 / 96
_PIXELS = {"mm": 96 / 25.4, "cm": 96 / 2.54, "in": 96.0, "pt": 96 / 72, "pc": 16.0}
_LABEL = "{http://www.inkscape.org/namespaces/inkscape}label"
_STEPS_IN_A_CURVE = 96
_HAIRLINE = 0.01
"""The widest stroke, relative to the drawing, that is taken for a mere line."""


def read(request: Request) -> Outline:
    root = ElementTree.fromstring(request.text().strip())
    if root.tag.rpartition("}")[2] != "svg":
        raise ValueError("not SVG")
    if _expanded_size(root) > MAX_SHAPES:
        raise InputError(f"it has more than {MAX_SHAPES:,} elements. Export only the metal.")
    physical = _size_in_pixels(root)
    document = svg.SVG.parse(io.BytesIO(ElementTree.tostring(root)), reify=False, on_error="raise")
    groups: dict[str, list[Any]] = defaultdict(list)
    painted: list[tuple[Any, bool]] = []
    shapes: list[tuple[Any, tuple[str, ...]]] = []
    skipped: Counter[str] = Counter()
    for element, names in _leaves(document, ()):
        if element.values.get("visibility") in ("hidden", "collapse"):
            continue
        if isinstance(element, svg.Text | svg.Image):
            skipped["Texts and images passed over"] += 1
        elif isinstance(element, svg.Shape):
            effects = (element.values.get(key, "none") for key in ("clip-path", "mask"))
            skipped["Shapes read without their clip or mask"] += any(e != "none" for e in effects)
            shapes.append((element, names))
            for area, white in _paint(element):
                for name in names:
                    groups[name].append(area)
                if request.omitted.isdisjoint(names):
                    painted.append((area, white))
    unit, warnings = _PIXEL if physical else None, counted(*skipped.items())
    kept = [shape for shape, names in shapes if request.omitted.isdisjoint(names)]
    inside, loose = enclosed(_hairlines(kept))
    if inside.area:
        warnings += (
            "Nothing is filled, so the metal is what the thin lines enclose. "
            "If they are tracks, convert the strokes to paths.",
            *counted(("Lines that enclose nothing, passed over", loose)),
        )
        members = {name: [shape for shape, names in shapes if name in names] for name in groups}
        parts = {name: enclosed(_hairlines(some))[0] for name, some in members.items()}
        return Outline(inside, parts, unit, warnings)
    tracks = sum(_visible(shape, "stroke") and not _visible(shape, "fill") for shape in kept)
    metal = shapely.Polygon()
    fresh: list[Any] = []
    only_white = all(white for _, white in painted)
    for area, white in painted:
        if white and not only_white:
            metal, fresh = shapely.union_all([metal, *fresh]) - area, []
        else:
            fresh.append(area)
    return Outline(
        polygons(shapely.union_all([metal, *fresh])),
        {name: shapely.union_all(areas) for name, areas in groups.items()},
        unit,
        warnings + counted(("Unfilled shapes, read as tracks as wide as their stroke", tracks)),
    )


def _expanded_size(root: ElementTree.Element) -> int:
    """The number of elements once every <use> is replaced by what it names."""
    named = {f"#{element.get('id')}": element for element in root.iter()}
    sizes: dict[ElementTree.Element, int] = {}

    def size(element: ElementTree.Element) -> int:
        if element not in sizes:
            links = [value for key, value in element.items() if key.endswith("href")]
            used = [named[link] for link in links if link in named and element.tag.endswith("use")]
            sizes[element] = 1 + sum(map(size, [*element, *used]))
        return sizes[element]

    return size(root)


def _size_in_pixels(root: ElementTree.Element) -> bool:
    """Put the page's size in pixels, which the library rounds; say whether it had a real one."""
    box = [float(word) for word in root.get("viewBox", "").replace(",", " ").split()]
    sides = {}
    for side in ("width", "height"):
        if match := re.fullmatch(r"(.+?)\s*(mm|cm|in|pt|pc)", root.get(side, "").strip().lower()):
            sides[side] = float(match[1]) * _PIXELS[match[2]]
    if box:
        scale = 1.0
        if sides:
            scale = sides["width"] / box[2] if "width" in sides else sides["height"] / box[3]
        root.set("width", repr(sides.get("width", box[2] * scale)))
        root.set("height", repr(sides.get("height", box[3] * scale)))
    return bool(sides)


def _leaves(parent: Any, names: tuple[str, ...]) -> Iterator[tuple[Any, tuple[str, ...]]]:
    for element in parent:
        own = element.values.get("attributes", {})
        name = own.get(_LABEL) or own.get("id")
        inner = (*names, name) if name else names
        if isinstance(element, svg.Group | svg.Use):
            yield from _leaves(element, inner)
        else:
            yield element, inner


def _visible(shape: Any, paint: str) -> bool:
    colour = getattr(shape, paint)
    opaque = float(str(shape.values.get("opacity", 1)).rstrip("%")) > 0
    return colour is not None and colour.value is not None and colour.alpha > 0 and opaque


def _hairlines(shapes: list[Any]) -> list[Reals]:
    """The lines of a drawing that has only thin strokes, as made for a cutter; else none."""
    if any(_visible(shape, "fill") and not isinstance(shape, svg.SimpleLine) for shape in shapes):
        return []
    lines, widest = [], 0.0
    for shape in shapes:
        if _visible(shape, "stroke"):
            placed = _placed(shapely.MultiLineString(list(_flattened(shape))), shape)
            lines += [shapely.get_coordinates(line) for line in placed.geoms]
            widest = max(widest, shape.implicit_stroke_width)
    return lines if lines and widest < _HAIRLINE * np.ptp(np.vstack(lines), axis=0).max() else []


def _placed(geometry: Any, shape: Any) -> Any:
    m = shape.transform
    return shapely.affinity.affine_transform(geometry, [m.a, m.c, -m.b, -m.d, m.e, -m.f])


def _paint(shape: Any) -> Iterator[tuple[Any, bool]]:
    """The areas of a shape's fill and stroke, each with whether it is white."""
    lines = list(_flattened(shape))
    if not lines:
        return
    style = shape.values
    areas = {}
    if _visible(shape, "fill"):
        areas["fill"] = _filled(lines, style.get("fill-rule") == "evenodd")
    if _visible(shape, "stroke") and shape.stroke_width:
        cap = {"round": "round", "square": "square"}.get(style.get("stroke-linecap"), "flat")
        join = {"round": "round", "bevel": "bevel"}.get(style.get("stroke-linejoin"), "mitre")
        areas["stroke"] = shapely.MultiLineString(lines).buffer(
            shape.stroke_width / 2, cap_style=cap, join_style=join
        )
    for paint, area in areas.items():
        placed = _placed(area, shape)
        colour = getattr(shape, paint)
        yield polygons(shapely.make_valid(placed)), min(colour.red, colour.green, colour.blue) > 250


def _flattened(shape: Any) -> Iterator[Reals]:
    runs: list[list[Any]] = []
    for segment in shape.segments(transformed=False):
        if isinstance(segment, svg.Move):
            runs.append([])
        if isinstance(segment, svg.Curve):
            steps = np.linspace(0, 1, _STEPS_IN_A_CURVE + 1)[1:-1]
            runs[-1] += [(x, y) for x, y in segment.npoint(steps)]
        runs[-1].append((segment.end.x, segment.end.y))
    return (np.array(run, dtype=np.float64) for run in runs if len(run) > 1)


def _filled(lines: list[Reals], even_odd: bool) -> Any:
    rings = [np.vstack([line, line[:1]]) for line in lines]
    extent = np.ptp(np.vstack(rings), axis=0).max()
    if extent == 0:
        return shapely.Polygon()
    grid = 2.0 ** math.floor(math.log2(extent * 1e-9))
    noded = shapely.union_all([shapely.LineString(ring) for ring in rings], grid_size=grid)
    start, end = np.vstack([r[:-1] for r in rings]), np.vstack([r[1:] for r in rings])
    filled = []
    for cell in shapely.get_parts(shapely.polygonize(shapely.get_parts(noded))):
        point = cell.point_on_surface().coords[0]
        (x0, y0), (x1, y1) = (start - point).T, (end - point).T
        winding = round(np.arctan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1).sum() / math.tau)
        if winding % 2 if even_odd else winding:
            filled.append(cell)
    return shapely.union_all([shapely.Polygon(), *filled])
