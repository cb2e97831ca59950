"""FEKO's binary file of the impedance matrix, a sequence of Fortran records.

The records are a version, a checksum, from version 2 the precision, the two sizes, and then the
columns of one matrix for each frequency.
"""

import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from funbo_engine.matfile.limits import Named

_CHECKSUM_BYTES = 32


def marker_bytes(head: bytes) -> int:
    """The size of the length marker around each record, or 0 if the file has another format."""
    for layout, size in (("<iiii", 4), ("<qiqq", 8)):
        if len(head) >= struct.calcsize(layout):
            opening, _version, closing, following = struct.unpack_from(layout, head)
            if (opening, closing, following) == (4, 4, _CHECKSUM_BYTES):
                return size
    return 0


def arrays(path: Path, data: bytes) -> Named:
    """Yield the matrix as Z, or as Z_1, Z_2 and so on if there are several frequencies."""
    records = list(_records(memoryview(data), marker_bytes(data)))
    start = 5 if _integer(records[0]) >= 2 else 4
    rows, columns = map(_integer, records[start - 2 : start])
    if columns < 1:
        raise ValueError("no columns")
    count, rest = divmod(len(records) - start, columns)
    lengths = {len(record) for record in records[start:]}
    if count < 1 or rest or rows < 1 or lengths not in ({8 * rows}, {16 * rows}):
        raise ValueError("records that do not make whole matrices")
    kind, remaining = f"<c{lengths.pop() // rows}", iter(records[start:])
    for number in range(1, count + 1):
        matrix = np.column_stack([np.frombuffer(r, kind) for r in islice(remaining, columns)])
        # The matrix may be stored as −Z. A passive structure's resistance shows which it is.
        negated = matrix.diagonal().real.sum() < 0
        yield "Z" if count == 1 else f"Z_{number}", -matrix if negated else matrix


def _records(data: memoryview, marker: int) -> Iterator[memoryview]:
    position = 0
    while position < len(data):
        opening, start = data[position : position + marker], position + marker
        end = start + int.from_bytes(opening, "little")
        if data[end : end + marker] != opening:
            raise ValueError("a record is cut short")
        yield data[start:end]
        position = end + marker


def _integer(record: memoryview) -> int:
    return int.from_bytes(record, "little", signed=True)
