"""COMSOL's text mesh. Geometric entities, numbered as COMSOL shows them, are groups."""

import re

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.readers.base import Faces, Request, pad_to_3d
from funbo_engine.geometry.readers.meshes.collector import FaceCollector
from funbo_engine.geometry.readers.meshes.cursor import Cursor
from funbo_engine.geometry.readers.meshes.volumes import (
    HEXAHEDRON,
    PRISM,
    PYRAMID,
    TETRAHEDRON,
    around_the_base,
)

_CORNERS = {"tet": TETRAHEDRON, "pyr": PYRAMID, "prism": PRISM, "hex": HEXAHEDRON}
_OBJECT = re.compile(r"\b0\s+0\s+1\s+\d+\s+([A-Z]\w+)\s")
_TYPE = re.compile(r"\b\d\s+(vtx|edg|tri|quad|tet|pyr|prism|hex)2?\s")
_KNOWN_VERSIONS = (1, 2, 3, 4, 8)


def read(request: Request) -> Faces:
    _, *objects = _OBJECT.split(re.sub(r"#.*", "", request.text()))
    classes = objects[::2]
    if classes and "Mesh" not in classes:
        raise InputError(
            f"the file holds a COMSOL object of class {classes[0]}, and no mesh. Build the mesh, "
            "and export it from the Mesh node."
        )
    collector, points = FaceCollector(request.as_solid), np.empty((0, 3))
    for name, text in zip(classes, objects[1::2], strict=True):
        if name == "Mesh":
            points = np.vstack([points, _add_mesh(collector, text, len(points))])
    return collector.faces(points)


def _add_mesh(collector: FaceCollector, text: str, earlier_nodes: int) -> Reals:
    """Add the elements of one mesh to the collector, and return its nodes."""
    head, *blocks = _TYPE.split(text)
    words = head.split()
    version, dimension = map(int, words[:2])
    if dimension == 0:
        return np.empty((0, 3))
    if version not in _KNOWN_VERSIONS:
        raise InputError(
            f"FunBo cannot read COMSOL's mesh version {version}. Export the mesh as NASTRAN or STL."
        )
    if len(words) < 5 or int(words[-1]) != len(blocks) // 2:
        raise ValueError("element types are missing")
    lowest, used = int(words[3]) if version <= 4 else 0, 0
    for kind, block in zip(blocks[::2], blocks[1::2], strict=True):
        cursor = Cursor(block.encode())
        width, count = cursor.integers(2)
        rows = cursor.table(count, width, "i4") - lowest
        used = max(used, int(rows.max(initial=0)) + 1)
        rows += earlier_nodes
        if kind == "edg":
            for row in rows[:, :2].tolist():
                collector.add_line(row)
        elif kind in ("tri", "quad"):
            if kind == "quad" and width >= 4:  # Listed row by row, not around the rim.
                rows[:, [2, 3]] = rows[:, [3, 2]]
            # Boundaries count from 0 in the file, and domains from 1.
            entities = (_entities(cursor, version) + (dimension == 3)).tolist()
            for number, row in enumerate(rows.tolist()):
                groups = map(str, entities[number : number + 1])
                collector.add(row, groups, 3 if kind == "tri" else 4)
        elif kind != "vtx":
            corners = _CORNERS.get(kind)
            for row in rows.tolist():
                collector.add_volume(around_the_base(row, corners or 0), corners)
    if version <= 4:
        count, coordinates = int(words[2]), words[4:-1]
    else:
        count = _vertex_count(words[3:-1], dimension, used)
        coordinates = words[-1 - count * dimension : -1]
    return pad_to_3d(np.array(coordinates, dtype=float).reshape(count, dimension))


def _vertex_count(words: list[str], dimension: int, least: int) -> int:
    """Find the number of vertices from the end, since version 8 has a model of any length first."""
    for count in range(least, (len(words) - 1) // dimension + 1):
        if words[-1 - count * dimension] == str(count):
            return count
    raise ValueError("vertices are missing")


def _entities(cursor: Cursor, version: int) -> Array:
    if version < 4:  # Surface parameters come first, one line an element.
        _, count = cursor.integers(2)
        while count:
            count -= bool(cursor.line())
    return cursor.array(cursor.integer(), "i4")
