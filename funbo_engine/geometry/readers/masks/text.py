"""A table or a block of characters as a pixel mask. Each line is a row, starting from the top."""

import csv
import re

import numpy as np

from funbo_engine.errors import InputError
from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.geometry.readers.masks.pixel_mesh import check_pixel_count, mask_faces

_EMPTY, _CONTROLLABLE, _UNCONTROLLABLE = range(3)
_WORDS = dict.fromkeys(("", ".", "-", "FALSE"), _EMPTY) | {"U": _UNCONTROLLABLE}
_WORDS |= dict.fromkeys(("C", "X", "#", "TRUE"), _CONTROLLABLE)
_REMARK = re.compile(r"\s*(sep=.\s*$|[#%] [^,;\t]*[a-z]{3})", re.IGNORECASE)


def read(request: Request) -> Faces:
    lines = {
        number: line
        for number, line in enumerate(request.text().split("\n"), start=1)
        if (line.strip() or "\t" in line) and not _REMARK.match(line)
    }
    whole = "".join(line for line in lines.values() if line.strip())
    separator = next((mark for mark in ";\t,|" if mark in whole), "")
    spaced = any(len(line.split()) > 1 for line in lines.values())
    rows, count = {}, 0
    for number, line in lines.items():
        if separator:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split() if spaced else list(line.strip())
        check_pixel_count(count := count + len(cells))
        rows[number] = [cell.strip().upper() for cell in cells]
    rows = _without_padding(rows)
    pixels = [[_pixel(cell, number) for cell in row] for number, row in rows.items()]
    for number, row in zip(rows, pixels, strict=True):
        if len(row) != len(pixels[0]):
            raise InputError(
                f"line {number} has {len(row)} pixels and the first row has {len(pixels[0])}. "
                "Make them equal, with 0 for empty pixels."
            )
    table = np.array(pixels)
    return mask_faces(table != _EMPTY, table == _CONTROLLABLE, {})


def _without_padding(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """Remove the blank cells that a spreadsheet leaves around a table."""
    filled = {n: [i for i, cell in enumerate(row) if cell] for n, row in rows.items() if any(row)}
    if not filled:
        return {}
    left, right = min(f[0] for f in filled.values()), max(f[-1] for f in filled.values())
    top, bottom = min(filled), max(filled)
    # Where empty pixels are written out, a blank row is none of the mask's.
    written = any(re.fullmatch(r"[0.,]+(E\+0+)?", cell) for row in rows.values() for cell in row)
    kept = filled if written else [n for n in rows if top <= n <= bottom]
    return {number: rows[number][left : right + 1] for number in kept}


def _pixel(cell: str, line: int) -> int:
    if cell in _WORDS:
        return _WORDS[cell]
    try:
        return (_EMPTY, _CONTROLLABLE, _UNCONTROLLABLE).index(float(cell.replace(",", ".")))
    except ValueError:
        raise InputError(
            f"line {line} has {cell[:20]!r}, which is not a pixel value. Use only 1 or C for the "
            "antenna area (controllable), 2 or U for fixed metal (uncontrollable), and 0 or a "
            "dot for an empty pixel. Remove any headings."
        ) from None
