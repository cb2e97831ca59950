"""VTK's XML polygon data and unstructured grids: text, base64 or raw, plain or compressed."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import lz4.block
import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import decode, size_beside_limit
from funbo_engine.geometry.readers.base import MAX_FILE_BYTES, Faces, Request, pad_to_3d
from funbo_engine.geometry.readers.meshes import vtk_cells
from funbo_engine.geometry.readers.meshes.collector import FaceCollector
from funbo_engine.geometry.readers.meshes.cursor import number_type
from funbo_engine.parsing import require

_SECTIONS = {
    "Cells": None,
    "Lines": vtk_cells.POLYLINE,
    "Polys": vtk_cells.POLYGON,
    "Strips": vtk_cells.STRIP,
}
# Each takes a block and the most bytes that it may unpack to.
_UNPACKERS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda block, most: zlib.decompressobj().decompress(block, most),
    "vtkLZMADataCompressor": lambda block, most: lzma.LZMADecompressor().decompress(block, most),
    "vtkLZ4DataCompressor": lambda block, most: lz4.block.decompress(block, most),
}


def read(request: Request) -> Faces:
    data = request.data()
    file, collector, points = _File(data), FaceCollector(request.as_solid), np.empty((0, 3))
    if (dataset := file.root.get("type", "PolyData")) not in ("PolyData", "UnstructuredGrid"):
        raise InputError(
            f"FunBo cannot read VTK's XML type {dataset[:40]}. Extract the surface, and save it "
            "as .vtp."
        )
    for piece in file.root.iter("Piece"):
        for section, kind in _SECTIONS.items():
            stated = piece.get(f"NumberOf{section}")
            count = None if stated is None else int(stated)
            if count == 0 or (count is None and piece.find(f"{section}/*") is None):
                continue
            nodes = file.integers(piece, section, "connectivity") + len(points)
            ends = file.integers(piece, section, "offsets", count).tolist()
            cells = vtk_cells.cells_between([0, *ends], nodes.tolist())
            types = [kind] * len(cells) if kind else file.integers(piece, section, "types", count)
            vtk_cells.add_cells(collector, cells, types)
        # Further arrays of points are later time steps.
        if (array := piece.find("Points/*")) is not None and piece.get("NumberOfPoints") != "0":
            rows = file.array(array).reshape(-1, int(array.get("NumberOfComponents", 3)))
            count = int(piece.get("NumberOfPoints", len(rows)))
            points = np.vstack([points, pad_to_3d(_first(rows, count))])
    faces = collector.faces(points)
    return replace(faces, warnings=faces.warnings + vtk_cells.ghost_warnings(data))


def _first(values: Array, count: int | None) -> Array:
    if count is not None and not 0 <= count <= len(values):
        raise ValueError("an array is too short")
    return values[:count]


class _File:
    def __init__(self, data: bytes) -> None:
        self.appended, self.raw = b"", False
        if match := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            end = data.rfind(b"</AppendedData")
            self.appended = data[match.end() : end if end > 0 else None]
            self.raw, data = b"raw" in match[1], data[: match.start()] + b"</VTKFile>"
        self.root = ElementTree.fromstring(decode(data).strip())
        self.offsets = [int(a.attrib["offset"]) for a in self.root.iterfind(".//*[@offset]")]
        self.compressor = self.root.get("compressor", "")
        if self.compressor and self.compressor not in _UNPACKERS:
            raise InputError(
                f"FunBo cannot read the compression {self.compressor[:40]}. Save the file with "
                "zlib."
            )

    def integers(
        self, piece: ElementTree.Element, section: str, name: str, count: int | None = None
    ) -> Array:
        element = require(piece.find(f"{section}/*[@Name='{name}']"), name)
        return _first(self.array(element), count).astype(np.int64)

    def array(self, element: ElementTree.Element) -> Array:
        kind = self._kind(element.get("type", ""))
        # Information keys may stand before or after the numbers.
        text = " ".join([element.text or "", *(child.tail or "" for child in element)])
        if "offset" in element.attrib:
            start = int(element.attrib["offset"])
            data = self.appended[start : min((o for o in self.offsets if o > start), default=None)]
            data = data if self.raw else _from_base64(data)
        elif element.get("format") == "binary":
            data = _from_base64(text.encode())
        else:
            return np.array(text.split(), dtype=kind)
        word = self._kind(self.root.get("header_type", "UInt32"))
        first = int(np.frombuffer(data, word, 1)[0])
        if not self.compressor:
            return np.frombuffer(data, kind, first // kind.itemsize, word.itemsize)
        return np.frombuffer(self._unpacked(data, np.frombuffer(data, word, 3 + first)), kind)

    def _unpacked(self, data: bytes, header: Array) -> bytes:
        count, full, last, *packed = header.tolist()
        sizes = [*[full] * (count - 1), last or full][:count]
        if sum(sizes) > MAX_FILE_BYTES:
            raise InputError(
                f"an array unpacks to {size_beside_limit(sum(sizes), MAX_FILE_BYTES)}. "
                "Make the mesh coarser."
            )
        spans = pairwise(np.cumsum([header.nbytes, *packed]).tolist())
        unpack = _UNPACKERS[self.compressor]
        # zlib takes a limit of 0 for none.
        return b"".join(unpack(data[a:b], n) for (a, b), n in zip(spans, sizes, strict=True) if n)

    def _kind(self, name: str) -> np.dtype[np.generic]:
        kind = number_type(name.lower())
        return kind.newbyteorder(">" if self.root.get("byte_order") == "BigEndian" else "<")


def _from_base64(text: bytes) -> bytes:
    # The header and the data may be encoded apart, each with its own padding.
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))
