"""Gmsh 1, 2, 4.0 and 4.1, text and binary, whole or partitioned. Physical surfaces are groups."""

import re
from collections.abc import Iterator

import numpy as np

from funbo_engine.errors import InputError
from funbo_engine.files import decode
from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.geometry.readers.meshes.collector import FaceCollector
from funbo_engine.geometry.readers.meshes.cursor import Cursor
from funbo_engine.geometry.readers.meshes.volumes import HEXAHEDRON, PRISM, PYRAMID, TETRAHEDRON

# The number of nodes, by element type.
_LINES = {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11}
_TRIANGLES = {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45}
_TRIANGLES |= {45: 55, 46: 66, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30}
_QUADS = {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64}
_QUADS |= {49: 81, 50: 100, 51: 121, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40}
_VOLUMES = {4: 4, 5: 8, 6: 6, 7: 5, 11: 10, 12: 27, 13: 18, 14: 14, 17: 20, 18: 15, 19: 13}
_VOLUMES |= {29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 71: 84, 90: 40, 91: 75, 92: 64, 93: 125}
_VOLUMES |= {94: 216, 99: 32, 100: 44, 101: 56, 106: 126, 111: 24, 112: 33, 113: 42, 118: 30}
_VOLUMES |= {119: 55, 120: 91, 125: 21, 126: 29, 127: 37, 137: 16, 140: 4}
_CORNERS = dict.fromkeys((4, 11, 29, 30, 31), TETRAHEDRON) | dict.fromkeys((7, 14, 19), PYRAMID)
_CORNERS |= dict.fromkeys((6, 13, 18), PRISM) | dict.fromkeys((5, 12, 17, 92, 93), HEXAHEDRON)
_NODES = {15: 1} | _LINES | _TRIANGLES | _QUADS | _VOLUMES
_SECTION = re.compile(rb"(?m)^[ \t]*\$(\w+)[ \t\r]*\n")


def read(request: Request) -> Faces:
    file = _File(request.data(), request.as_solid)
    for cursor in file.sections("NOD", "Nodes"):
        file.nodes_2(cursor) if file.version < 3 else file.nodes_4(cursor)
    for cursor in file.sections("ParametricNodes"):
        file.parametric_nodes_2(cursor)
    for cursor in file.sections("Entities"):
        file.entities(cursor, partitioned=False)
    for cursor in file.sections("PartitionedEntities"):
        file.entities(cursor, partitioned=True)
    for cursor in file.sections("ELM"):
        file.elements_1(cursor)
    for cursor in file.sections("Elements"):
        file.elements_2(cursor) if file.version < 3 else file.elements_4(cursor)
    if missing := file.partitions - len(file.present):
        what = "Partitions that are empty or lie in other files (save the mesh as one file)"
        file.collector.left_out[what] = missing
    return file.collector.faces(list(file.points.values()), file.points)


def _sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    position = 0
    while match := _SECTION.search(data, position):
        closing = (b"$END" if match[1] in (b"NOD", b"ELM") else b"$End") + match[1]
        end = data.index(closing, match.end())
        yield match[1].decode(), data[match.end() : end]
        position = end + len(closing)


def _node_count(kind: int) -> int:
    if kind not in _NODES:
        raise InputError(
            f"FunBo cannot read Gmsh's element type {kind}. Save a mesh of order 1 or 2, made of "
            "triangles or quadrilaterals."
        )
    return _NODES[kind]


class _File:
    def __init__(self, data: bytes, as_solid: bool) -> None:
        self.order, self.size = "", "u8"
        if binary := re.search(rb"\$MeshFormat\s+\S+ 1 ([1248])\r?\n(.)", data[:4096], re.DOTALL):
            self.order, self.size = "<" if binary[2] == b"\1" else ">", f"u{int(binary[1])}"
        self._sections = list(_sections(data if binary else decode(data).encode()))
        stated = "".join(cursor.word() for cursor in self.sections("MeshFormat")[:1])
        self.version = 1.0 if self.sections("NOD") else float(stated)
        if int(self.version) not in (1, 2, 4):
            raise InputError(
                f"FunBo cannot read Gmsh format {self.version:g}. Save the mesh as version 2 or 4."
            )
        self.old = self.version < 4.1
        self.tag = "i4" if self.old else self.size
        self.collector = FaceCollector(as_solid)
        self.points: dict[int, list[float]] = {}
        self.partitions = 0
        self.present: set[int] = set()
        """The partitions that have elements in this file."""
        # An entity is named by its dimension and number.
        self.physical: dict[tuple[int, int], list[int]] = {}
        self.owners: dict[tuple[int, int], list[int]] = {}
        self.cuts: set[tuple[int, int]] = set()
        """The borders between partitions, which are neither metal nor wires."""
        listing = "\n".join(decode(cursor.data) for cursor in self.sections("PhysicalNames"))
        self.names = {
            int(n): name for n, name in re.findall(r'(?m)^\s*2\s+(\d+)\s+"(.*)"', listing)
        }

    def sections(self, *names: str) -> list[Cursor]:
        return [Cursor(data, self.order) for name, data in self._sections if name in names]

    def add(self, kind: int, nodes: list[int], physical: list[int]) -> None:
        if kind in _TRIANGLES or kind in _QUADS:
            names = [self.names.get(abs(tag), str(abs(tag))) for tag in physical if tag]
            self.collector.add(nodes, names, 3 if kind in _TRIANGLES else 4)
        elif kind in _LINES:
            self.collector.add_line(nodes[:2])
        elif kind in _VOLUMES:
            self.collector.add_volume(nodes, _CORNERS.get(kind))

    def nodes_2(self, cursor: Cursor) -> None:
        self._tagged_points(cursor, int(cursor.line()), 3)

    def parametric_nodes_2(self, cursor: Cursor) -> None:
        for _ in range(int(cursor.line())):
            self._tagged_points(cursor, 1, 3)
            dimension, _entity = cursor.integers(2)
            cursor.array(dimension if dimension < 3 else 0, "f8")

    def nodes_4(self, cursor: Cursor) -> None:
        for _ in range(cursor.integers(2 if self.old else 4, self.size)[0]):
            dimension, _, parametric, count = self._block(cursor)
            width = 3 + dimension * parametric
            if self.old:
                self._tagged_points(cursor, count, width)
            else:
                tags = cursor.integers(count, self.size)
                rows = cursor.table(count, width, "f8")[:, :3].tolist()
                self.points.update(zip(tags, rows, strict=True))

    def elements_1(self, cursor: Cursor) -> None:
        for _ in range(cursor.integer()):
            _, kind, physical, _entity, count = cursor.integers(5)
            self.add(kind, cursor.integers(max(count, _node_count(kind))), [physical])

    def elements_2(self, cursor: Cursor) -> None:
        left = int(cursor.line())
        while left > 0:
            if self.order:
                kind, count, tags = cursor.integers(3)
                rows = cursor.table(count, 1 + tags + _node_count(kind), "i4")[:, 1:].tolist()
            else:
                _, kind, tags = cursor.integers(3)
                rows = [cursor.integers(tags + _node_count(kind))]
            for row in rows:
                self.add(kind, row[tags:], row[: min(tags, 1)])
            left -= len(rows)

    def elements_4(self, cursor: Cursor) -> None:
        for _ in range(cursor.integers(2 if self.old else 4, self.size)[0]):
            dimension, entity, kind, count = self._block(cursor)
            rows = cursor.table(count, 1 + _node_count(kind), self.tag)[:, 1:].tolist()
            if (dimension, entity) not in self.cuts:
                if len(owners := self.owners.get((dimension, entity), [])) == 1:
                    self.present.update(owners)
                for row in rows:
                    self.add(kind, row, self.physical.get((dimension, entity), []))

    def entities(self, cursor: Cursor, partitioned: bool) -> None:
        if partitioned:
            self.partitions, ghosts = cursor.integers(2, self.size)
            cursor.integers(2 * ghosts)
        for dimension, count in enumerate(cursor.integers(4, self.size)):
            for _ in range(count):
                entity = parent = dimension, cursor.integer()
                if partitioned:
                    parent = cursor.integer(), cursor.integer()
                    self.owners[entity] = cursor.integers(cursor.integer(self.size))
                cursor.array(6 if dimension or self.old else 3, "f8")
                tags = cursor.integers(cursor.integer(self.size))
                if dimension:
                    cursor.integers(cursor.integer(self.size))
                self.physical[entity] = self.physical.get(parent) or tags
                if parent[0] > dimension:
                    self.cuts.add(entity)

    def _block(self, cursor: Cursor) -> tuple[int, int, int, int]:
        dimension, entity, detail = cursor.integers(3)
        if self.old:
            dimension, entity = entity, dimension
        return dimension, entity, detail, cursor.integer(self.size)

    def _tagged_points(self, cursor: Cursor, count: int, width: int) -> None:
        if cursor.byte_order:
            for _ in range(count):
                tag = cursor.integer()
                self.points[tag] = cursor.array(width, "f8")[:3].tolist()
        else:
            rows = cursor.table(count, 1 + width, "f8")
            tags = rows[:, 0].astype(np.int64).tolist()
            self.points.update(zip(tags, rows[:, 1:4].tolist(), strict=True))
