"""Stanford PLY, text and binary."""

import re
from typing import Any

import numpy as np

from funbo_engine.files import decode
from funbo_engine.geometry.mesh.surface import check_triangle_count
from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.geometry.readers.meshes.collector import FaceCollector
from funbo_engine.geometry.readers.meshes.cursor import Cursor, number_type

_KINDS = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_KINDS |= {"float": "f4", "double": "f8"}
# A list has two types: that of its length and that of its items.
_TYPES_OF = {"x": 1, "y": 1, "z": 1, "vertex_indices": 2, "vertex_index": 2}


def read(request: Request) -> Faces:
    data = request.data()
    binary = re.search(rb"(?m)^format\s+binary_(little|big)", data[:4096])
    order = "" if binary is None else "<" if binary[1] == b"little" else ">"
    cursor = Cursor(data if binary else decode(data).encode(), order)
    elements: list[tuple[str, int, dict[str, list[str]]]] = []
    while (words := cursor.line().lower().split()) != ["end_header"]:
        if words[:1] == ["element"]:
            name, stated = words[1:3]
            elements.append((name, int(stated), {}))
        elif words[:1] == ["property"]:
            kinds = [_kind(word) for word in words[1:-1] if word != "list"]
            if not elements or len(kinds) not in (1, 2):
                raise ValueError("a property without an element or a type")
            if _TYPES_OF.get(words[-1], len(kinds)) != len(kinds):
                raise ValueError("a list in place of a number, or the reverse")
            elements[-1][2][words[-1]] = kinds
    collector, points = FaceCollector(), np.empty((0, 3))
    for name, count, properties in elements:
        if name == "face":
            check_triangle_count(count)
        columns = _columns(cursor, count, properties)
        rings = columns.get("vertex_indices", columns.get("vertex_index", []))
        if name == "vertex":
            points = np.column_stack([columns.get(axis, np.zeros(count)) for axis in "xyz"])
        elif name == "face":
            for ring in rings:
                collector.add(ring.tolist())
        elif name == "tristrips":
            for ring in rings:
                for strip in np.split(ring, np.flatnonzero(ring < 0)):
                    collector.add_strip(strip[strip >= 0].tolist())
    return collector.faces(points)


def _kind(word: str) -> str:
    return _KINDS.get(word) or number_type(word).str[1:]


def _columns(cursor: Cursor, count: int, properties: dict[str, list[str]]) -> dict[str, Any]:
    if not properties:
        return {}
    if not cursor.byte_order and all(len(kinds) == 1 for kinds in properties.values()):
        return dict(zip(properties, cursor.table(count, len(properties), "f8").T, strict=True))
    columns: dict[str, list[Any]] = {name: [] for name in properties}
    for _ in range(count):
        for name, kinds in properties.items():
            if len(kinds) == 2:
                columns[name].append(cursor.array(cursor.integer(kinds[0]), kinds[1]))
            else:
                columns[name].append(cursor.array(1, kinds[0])[0])
    return columns
