"""Reading through a file whose numbers may be text or binary."""

import re

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.files import decode

_WORD = re.compile(rb"\s*(\S*)")


def number_type(name: str) -> np.dtype[np.generic]:
    """NumPy's type for a name such as "uint8" or "float64", as a file gives it."""
    if not re.fullmatch(r"u?int(8|16|32|64)?|float(16|32|64)?|double|u?(short|long|byte)", name):
        raise ValueError("an unknown type of number")
    return np.dtype(name)


class Cursor:
    def __init__(self, data: bytes, byte_order: str = "") -> None:
        """``byte_order`` is < or > for binary numbers, and empty for text."""
        self.data, self.byte_order, self.position = data, byte_order, 0

    def word(self) -> str:
        """Read the next word. It is empty at the end of the file."""
        return decode(self._match(_WORD)[1])

    def line(self) -> str:
        """The rest of the line."""
        end = self.data.index(b"\n", self.position)
        start, self.position = self.position, end + 1
        return decode(self.data[start:end]).strip()

    def array(self, count: int, kind: str) -> Array:
        """The next numbers, of a NumPy kind such as "i4"."""
        if not 0 <= count <= len(self.data) - self.position:
            raise ValueError("the file ends early")
        wide = np.float64 if kind.startswith("f") else np.int64
        if self.byte_order:
            values = np.frombuffer(self.data, self.byte_order + kind, count, self.position)
            self.position += values.nbytes
            return values.astype(wide)
        words = self._match(re.compile(rb"(?:\s*+\S++){%d}+" % count))[0].split()
        return np.array(words, dtype=wide)

    def table(self, rows: int, columns: int, kind: str) -> Array:
        if rows < 0 or columns < 1:
            raise ValueError("a table of a negative size")
        return self.array(rows * columns, kind).reshape(rows, columns)

    def integers(self, count: int, kind: str = "i4") -> list[int]:
        return list(self.array(count, kind).tolist())

    def integer(self, kind: str = "i4") -> int:
        return self.integers(1, kind)[0]

    def _match(self, pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        match = pattern.match(self.data, self.position)
        if match is None:
            raise ValueError("the file ends early")
        self.position = match.end()
        return match
