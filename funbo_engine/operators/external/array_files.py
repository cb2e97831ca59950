"""A user's matrices and vectors: .npz, MATLAB .mat, or one text matrix a file."""

import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import MEGABYTE, read_bytes, read_text
from funbo_engine.matfile import MAX_ARRAY_FILE_BYTES, check_unpacked_size, read_mat
from funbo_engine.parsing import refuse_damage

MAX_TEXT_BYTES = 1024 * MEGABYTE
# Full-width characters, a minus sign and a space that does not break.
_TYPED = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("−\xa0", "- ")
# A spreadsheet's error value, such as #DIV/0!, is no comment.
_COMMENT = re.compile(r"%|sep=|#(?!div/0!|n/a|value!|ref!|num!|name\?|null!|#+[,;\t])")
# Brackets around a real number mean a negative one in a spreadsheet, so those are not dropped.
_BRACKETED_COMPLEX = re.compile(r"\(([^()]*j)\)")
_SPACED_IMAGINARY = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.][\d.,]*(?:e[+-]?\d+)?j)")


def read_arrays(paths: Sequence[Path]) -> dict[str, Array]:
    """The arrays of all the files by name. A text or .npy file's array is named after the file."""
    arrays: dict[str, Array] = {}
    for path in paths:
        suffix = path.suffix.lower()
        if suffix == ".mat":
            found = read_mat(path)
        elif suffix in (".npz", ".npy"):
            found = _read_numpy(path)
        else:
            found = {path.stem: _read_text_matrix(path)}
        if repeated := found.keys() & arrays.keys():
            raise InputError(
                f"{path}: the array {min(repeated)} is in an earlier file too. Keep only one of "
                "them."
            )
        arrays |= found
    return arrays


def _read_numpy(path: Path) -> dict[str, Array]:
    data = io.BytesIO(read_bytes(path, MAX_ARRAY_FILE_BYTES))
    message = (
        f"{path}: this file is damaged or holds Python objects, which are never loaded. Save "
        "plain arrays with numpy.savez."
    )
    with refuse_damage(lambda: InputError(message), "numpy.lib", "zipfile", name=path):
        if zipfile.is_zipfile(data):
            check_unpacked_size(path, sum(i.file_size for i in zipfile.ZipFile(data).infolist()))
        data.seek(0)
        loaded = np.load(data, allow_pickle=False)
        arrays = {path.stem: loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        return {
            name: array
            for name, array in arrays.items()
            if isinstance(array, np.ndarray) and array.dtype.kind in "biufc"
        }


def _read_text_matrix(path: Path) -> Array:
    """Read one row per line. With semicolons or tabs between entries, a comma is a decimal mark."""
    lines = {
        number: line
        for number, raw in enumerate(read_text(path, MAX_TEXT_BYTES).split("\n"), start=1)
        if (line := _plain(raw)) and not _COMMENT.match(line)
    }
    separator = _separator(list(lines.values()))
    rows: list[Array] = []
    for number, line in lines.items():
        cells = [cell.strip() for cell in line.split(separator)]
        try:
            rows.append(np.array([_number(cell) for cell in cells]))
        except ValueError:
            bad = next(cell for cell in cells if not _is_number(cell))
            raise InputError(
                f"{path}: line {number} has {bad[:30]!r}, which is not a number. Keep only the "
                "matrix, and start any other line with #."
            ) from None
        if len(cells) != len(rows[0]):
            raise InputError(
                f"{path}: line {number} has {len(cells)} entries and the first row has "
                f"{len(rows[0])}. Export the whole matrix again."
            )
    if not rows:
        raise InputError(f"{path}: there are no numbers in this file. Export the matrix again.")
    return np.array(rows)


def _plain(line: str) -> str:
    line = line.translate(_TYPED).lower().replace("+-", "-")
    line = re.sub(r"""["'\[\]]""", "", re.sub(r"(?<=[\d.])i\b", "j", line))
    line = _SPACED_IMAGINARY.sub(r"\1", _BRACKETED_COMPLEX.sub(r"\1", line))
    return line.rstrip(" \t,;").lstrip()


def _separator(lines: Sequence[str]) -> str | None:
    for mark in ";|\t":
        if any(mark in line for line in lines):
            return mark
    spaced = any(re.search(r"[^,\s] +[^,\s]", line) for line in lines)
    return "," if not spaced and any("," in line for line in lines) else None


def _number(cell: str) -> complex:
    if cell.startswith("("):
        raise ValueError(cell)
    return complex(cell.replace(",", "."))


def _is_number(cell: str) -> bool:
    try:
        _number(cell)
    except ValueError:
        return False
    return True
