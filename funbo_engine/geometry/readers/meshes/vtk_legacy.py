"""Legacy VTK, text and binary, up to version 5.1: polygon data and every kind of grid."""

import math
import re
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.files import decode
from funbo_engine.geometry.mesh.surface import check_triangle_count
from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.geometry.readers.meshes import vtk_cells, vtk_xml
from funbo_engine.geometry.readers.meshes.collector import FaceCollector
from funbo_engine.geometry.readers.meshes.cursor import Cursor, number_type

_KINDS = {"float": "f4", "double": "f8", "char": "i1", "signed_char": "i1", "short": "i2"}
_KINDS |= {"int": "i4", "long": "i8", "vtkidtype": "i4", "unsigned_char": "u1"}
_KINDS |= {"unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"}
_POLYDATA = {
    "vertices": vtk_cells.VERTICES,
    "lines": vtk_cells.POLYLINE,
    "polygons": vtk_cells.POLYGON,
    "triangle_strips": vtk_cells.STRIP,
}
_BINARY = re.compile(rb"(?i)\s*[^\n]*\n[^\n]*\n\s*binary\s")


def read(request: Request) -> Faces:
    data = request.data()
    if data.lstrip().startswith(b"<"):
        return vtk_xml.read(request)
    faces = _File(data, request.as_solid).faces()
    return replace(faces, warnings=faces.warnings + vtk_cells.ghost_warnings(data))


class _File:
    """A legacy VTK file. As in VTK itself, any white space separates words and numbers in text."""

    def __init__(self, data: bytes, as_solid: bool) -> None:
        binary = _BINARY.match(data)
        data = data if binary else decode(data).encode() + b"\n"
        self.cursor = Cursor(data.lstrip(), ">" if binary else "")
        if "vtk" not in self.cursor.line().lower():
            raise ValueError("no header")
        self.cursor.line()
        self.collector = FaceCollector(as_solid)
        self.components = 0
        """The number of components of the array that was read last."""

    def faces(self) -> Faces:
        cursor, points = self.cursor, None
        cells: list[list[int]] = []
        types: list[int] = []
        grid: dict[str, Array] = {"origin": np.zeros(3), "spacing": np.ones(3)}
        while (word := cursor.word().lower()) not in ("", "point_data", "cell_data"):
            if word == "points":
                points = self._array(int(cursor.word()), 3).reshape(-1, 3)
            elif word == "cells":
                cells = self._cells()
            elif word == "cell_types":
                types = self._numbers(int(cursor.word()), "i4").tolist()
            elif word in _POLYDATA:
                found = self._cells()
                vtk_cells.add_cells(self.collector, found, [_POLYDATA[word]] * len(found))
            elif word in ("dimensions", "origin", "spacing", "aspect_ratio"):
                grid[word.replace("aspect_ratio", "spacing")] = self._words(3)
            elif word == "extent":
                low, high = self._words(6).reshape(3, 2).T
                grid["dimensions"] = high - low + 1
            elif word.endswith("_coordinates"):
                grid[word[0]] = self._array(int(cursor.word()), 1)
            elif word == "field":
                self._skip_field()
            elif word == "metadata":
                self._skip_metadata()
            elif word == "dataset":
                cursor.word()
            elif word not in ("ascii", "binary"):
                raise ValueError("an unknown keyword")
        vtk_cells.add_cells(self.collector, cells, types)
        if "dimensions" in grid:
            points = self._add_grid(grid, points)
        return self.collector.faces(np.empty((0, 3)) if points is None else points)

    def _add_grid(self, grid: dict[str, Array], points: Array | None) -> Array | None:
        """Add a structured grid, which is a sheet if it is one point thick, and return
        its points.
        """
        counts = [int(count) for count in grid["dimensions"]]
        sides = [count for count in counts if count > 1]
        if len(sides) != 2 or min(counts) < 1:
            self.collector.volumes += len(sides) == 3
            return None
        check_triangle_count(2 * math.prod(count - 1 for count in sides))
        node = np.arange(math.prod(sides)).reshape(sides[::-1])
        corners = np.dstack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]])
        for ring in corners.reshape(-1, 4).tolist():
            self.collector.add(ring)
        if points is not None:
            return points
        x, y, z = (
            grid.get(name, start + step * np.arange(count)).reshape(count)
            for name, start, step, count in zip(
                "xyz", grid["origin"], grid["spacing"], counts, strict=True
            )
        )
        return np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1).reshape(-1, 3)

    def _cells(self) -> list[list[int]]:
        count, size = int(self.cursor.word()), int(self.cursor.word())
        if self._takes("offsets"):
            offsets = self._array(count, 1).tolist()
            if self._takes("metadata"):
                self._skip_metadata()
            if not self._takes("connectivity"):
                raise ValueError("no connectivity")
            return vtk_cells.cells_between(offsets, self._array(size, 1).tolist())
        numbers, cells, start = self._numbers(size, "i4").tolist(), [], 0
        for _ in range(count):
            end = start + 1 + (numbers[start] if start < size else 0)
            if not start < end <= size:
                raise ValueError("a cell that does not fit the list")
            cells.append(numbers[start + 1 : end])
            start = end
        return cells

    def _takes(self, keyword: str) -> bool:
        """Whether the next word is this keyword. If it is, the cursor moves past it."""
        start = self.cursor.position
        if not (found := self.cursor.word().lower() == keyword):
            self.cursor.position = start
        return found

    def _words(self, count: int) -> Array:
        return np.array([float(self.cursor.word()) for _ in range(count)])

    def _numbers(self, count: int, kind: str) -> Array:
        if self.cursor.byte_order:
            self.cursor.line()
        return self.cursor.array(count, kind)

    def _array(self, count: int, components: int) -> Array:
        """Read the name of a number type, and then the numbers."""
        self.components, name = components, self.cursor.word().lower()
        kind = _KINDS.get(name) or number_type(name.removeprefix("vtktype")).str[1:]
        return self._numbers(count * components, kind)

    def _skip_field(self) -> None:
        cursor = self.cursor
        cursor.word()
        for _ in range(int(cursor.word())):
            if cursor.word() == "NULL_ARRAY":
                continue
            self.components, count = int(cursor.word()), int(cursor.word())
            values = count * self.components
            if self._takes("string") or self._takes("utf8_string"):
                cursor.line()
                for _ in range(values):
                    self._skip_text()
            elif self._takes("variant"):
                for _ in range(values + 1):
                    cursor.line()
            elif self._takes("bit"):
                self._numbers((values + 7) // 8 if cursor.byte_order else values, "u1")
            else:
                self._array(count, self.components)
            if self._takes("metadata"):
                self._skip_metadata()

    def _skip_text(self) -> None:
        if not self.cursor.byte_order:
            self.cursor.line()
            return
        # The two highest bits tell whether the length takes 8, 4, 2 or 1 bytes.
        first = self.cursor.integer("u1")
        rest = self.cursor.integers((8 >> (first >> 6)) - 1, "u1")
        self.cursor.array(int.from_bytes(bytes([first & 63, *rest]), "big"), "u1")

    def _skip_metadata(self) -> None:
        """Skip a block of metadata. An empty line ends it, unless it is a component's name."""
        self.cursor.line()
        while line := self.cursor.line():
            for _ in range(self.components if line.lower() == "component_names" else 0):
                self.cursor.line()
