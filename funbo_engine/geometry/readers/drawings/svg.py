"""SVG drawings, with y turned upward. What is painted is metal, and white paint erases."""

import math
from collections import Counter, defaultdict
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.geometry.meshers import planar
from funbo_engine.geometry.readers.base import FEED_BRIDGE, FEED_GAP, Outline, Request, count_lines
from funbo_engine.geometry.readers.drawings.bridges import add_feed_bridges
from funbo_engine.geometry.readers.drawings.linework import enclosed_area
from funbo_engine.geometry.readers.drawings.svg_page import Page
from funbo_engine.geometry.readers.drawings.svg_paint import Shape, marks_of, metal_of
from funbo_engine.geometry.readers.drawings.svg_style import tag_of
from funbo_engine.geometry.readers.drawings.svg_tree import Tree

_PIXEL = 0.0254 / 96
_HAIRLINE = 0.01
"""A stroke narrower than this fraction of the drawing's size is read as an outline."""


def read(request: Request) -> Outline:
    text = request.text().strip()
    root = ElementTree.fromstring(text)
    namespace, _, name = root.tag.rpartition("}")
    if name != "svg":
        raise ValueError("not SVG")
    if tag_of(root) != "svg":  # The namespace is misspelt, which drawing programs forgive.
        for element in root.iter():
            element.tag = element.tag.removeprefix(namespace + "}")
    notes = Counter(
        {"CSS style sheets in other files that were skipped": text.count("<?xml-stylesheet")}
    )
    tree = Tree(root, notes)
    drawn = tree.shapes()
    gaps = [shapely.LineString(line) for s in drawn if FEED_GAP in s.names for line in s.lines()]
    bridges = [line for shape in drawn if FEED_BRIDGE in shape.names for line in shape.lines()]
    shapes = [shape for shape in drawn if {FEED_GAP, FEED_BRIDGE}.isdisjoint(shape.names)]
    kept = [shape for shape in shapes if request.omitted.isdisjoint(shape.names)]
    notes.update(note for shape in kept for note in sorted(shape.unread))
    members: dict[str, list[Shape]] = defaultdict(list)
    for shape in shapes:
        for name in dict.fromkeys(shape.names if shape.colours else ()):
            members[name].append(shape)
    metal, doubts = enclosed_area(_hairlines(kept))
    if metal.area:
        notes["Shapes read without their clip"] += sum(map(_is_cut, kept))
        warnings = (
            *count_lines(*notes.items()),
            "Nothing is filled, so the metal is what the thin lines enclose. If the lines are "
            "tracks, convert the strokes to paths.",
            *count_lines(*doubts.items()),
        )
        groups = {
            name: metal if some == kept else enclosed_area(_hairlines(some))[0]
            for name, some in members.items()
        }
    else:
        marks = {shape: list(marks_of(shape)) for shape in shapes}
        metal = planar.polygons(metal_of([mark for shape in kept for mark in marks[shape]], notes))
        groups = {
            name: planar.union_of([mark.area for shape in some for mark in marks[shape]])
            for name, some in members.items()
        }
        tracks = sum(shape.is_inked("stroke") and not _has_filling(shape) for shape in kept)
        notes["Unfilled shapes that were read as tracks as wide as their stroke"] += tracks
        warnings = count_lines(*notes.items())
    unit = _PIXEL if tree.page.is_physical else None
    warnings += _beyond(tree.page, metal)
    return add_feed_bridges(Outline(metal, groups, unit, warnings, tuple(gaps)), bridges)


def _has_filling(shape: Shape) -> bool:
    return shape.is_inked("fill") or shape.tag == "line"


def _hairlines(shapes: list[Shape]) -> list[Reals]:
    """The lines of a drawing that has only thin strokes, as for a cutter. Otherwise it is empty."""
    has_ink = any(shape.is_inked("stroke") for shape in shapes)

    def shows(shape: Shape, paint: str) -> bool:
        # Beside dark lines, white is the paper.
        return shape.is_inked(paint) if has_ink else paint in shape.colours

    if any(shows(shape, "fill") for shape in shapes):
        return []
    lines, widest = [], 0.0
    for shape in shapes:
        if shows(shape, "stroke"):
            lines += shape.lines()
            scale = math.sqrt(abs(shape.matrix.determinant)) if shape.stroke_scales else 1.0
            widest = max(widest, scale * shape.pen.width)
    return lines if lines and widest < _HAIRLINE * np.ptp(np.vstack(lines), axis=0).max() else []


def _is_cut(shape: Shape) -> bool:
    return any(not clip.covers(shapely.MultiLineString(shape.lines())) for clip in shape.clips)


def _beyond(page: Page, metal: Any) -> tuple[str, ...]:
    if page.keeps_origin or not page.has_size or metal.is_empty:
        return ()
    (left, bottom, right, top), (width, height) = metal.bounds, page.size
    if max(-left, right - width, top, -bottom - height) <= 1e-3 * max(page.size):
        return ()
    return (
        "Some metal lies beyond the edge of the page. A browser hides it, but FunBo keeps it, as "
        "a drawing program does. Delete it if you do not want it.",
    )
