"""MATLAB's versions 4 to 7, which SciPy reads."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from funbo_engine.files import MEGABYTE
from funbo_engine.matfile.limits import Named, check_unpacked_size, dense
from funbo_engine.parsing import require

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE = range(1, 6)
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX = 0x800


def version_4(path: Path, data: bytes) -> Named:
    if b"\0" not in data[:4]:
        raise ValueError("no header")
    return _loaded(path, data)


def version_5(path: Path, data: bytes) -> Named:
    """Read the variables, checking each first because a damaged one can crash SciPy's reader."""
    order, unpacked = "<" if data[126:128] == b"IM" else ">", 0
    for kind, body in _elements(memoryview(data)[_HEADER:], order):
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(body[:MEGABYTE], 8)
            size = struct.unpack(f"{order}II", tag)[1]
            check_unpacked_size(path, unpacked := unpacked + size)
            whole = zlib.decompressobj().decompress(body, size + 16)
            kind, body = require(next(_elements(memoryview(whole), order), None), "variable")
        if kind != _MATRIX:
            raise ValueError("no variable")
        if body and _checked_class(body, order) in (_STRUCT, _OBJECT, _SPARSE, *_NUMERIC_CLASSES):
            tag = struct.pack(f"{order}II", kind, len(body))
            yield from _loaded(path, b"".join([data[:_HEADER], tag, body]))


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each element."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, step = position + 8, size if kind == _COMPRESSED else size + -size % 8
        if kind >> 16:  # Up to four bytes are stored inside the tag.
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 0
        if start + size > min(len(data), position + 8 + step):
            raise ValueError("an element is cut short")
        yield kind, data[start : start + size]
        position += 8 + step


def _checked_class(matrix: memoryview, order: str) -> int:
    """Raise a ``ValueError`` unless the variable has just the elements that its class needs."""
    kinds, bodies = zip(*_elements(matrix, order), strict=True)
    if len(bodies) < 2:
        raise ValueError("a variable without its size")
    flags, _ = struct.unpack(f"{order}II", bodies[0])
    array_class, numbers = flags & 0xFF, sum(kind in _NUMBER_TYPES for kind in kinds)
    nested = [body for kind, body in zip(kinds, bodies, strict=True) if kind == _MATRIX]
    if array_class in (_TEXT, _SPARSE, *_NUMERIC_CLASSES):
        parts = (3 if array_class == _SPARSE else 1) + bool(flags & _COMPLEX)
        whole = len(kinds) == 3 + parts and not nested and len(bodies[1]) >= 8
    elif array_class in (_CELL, _STRUCT, _OBJECT):
        count = math.prod(struct.unpack(f"{order}{len(bodies[1]) // 4}I", bodies[1]))
        fields = 1
        if array_class != _CELL:
            longest, names = bodies[numbers - 2 : numbers]
            fields = len(names) // require(struct.unpack(f"{order}I", longest)[0] or None, "length")
        whole = len(nested) == count * fields and count <= max(len(nested), MEGABYTE)
    else:
        # A function or an object, each of which wraps one variable.
        whole = array_class in (16, 17)
        whole &= len(nested) == 1
    if not whole or numbers + len(nested) != len(kinds):
        raise ValueError("elements that do not fit the class")
    for body in filter(len, nested):
        _checked_class(body, order)
    return int(array_class)


def _loaded(path: Path, data: bytes) -> Named:
    import scipy.io

    for name, value in scipy.io.loadmat(io.BytesIO(data)).items():
        if not name.startswith("__"):
            yield from _flattened(path, name, value)


def _flattened(path: Path, name: str, value: Any) -> Named:
    if hasattr(value, "toarray"):
        yield name, dense(path, value)
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            if hasattr(member := value[field].item(), "dtype"):
                yield from _flattened(path, f"{name}.{field}", member)
    elif value.dtype.kind in "biufc":
        yield name, value
