"""Octave's text format, which its ``save`` writes by default whatever the file is called."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.files import decode
from funbo_engine.matfile.limits import Named, check_unpacked_size

ADVICE = "In Octave, save it with the option -v7."
VARIABLE = re.compile(r"(?m)^[#%] *name: *(\S+)\s*\n(?=[#%] *type:)")
_KEYWORD = re.compile(r"(?m)^[#%] *(\w+): *(.*?)[ \t]*$")
_NUMERIC = re.compile(r"(?:(?:float|u?int\d+|sparse|complex|bool|diagonal) ?)*(?:scalar|matrix|)")

_Variables = Iterator[tuple[str, str]]


def arrays(path: Path, data: bytes) -> Named:
    _, *parts = VARIABLE.split(decode(data))
    variables = zip(parts[::2], parts[1::2], strict=True)
    for name, text in variables:
        yield from _variable(path, name, text, variables)


def _variable(path: Path, name: str, text: str, following: _Variables) -> Named:
    """Read one variable. The members of a struct or a cell are the variables that follow it."""
    keys = dict(_KEYWORD.findall(text))
    kind = keys.get("type", "").removeprefix("global ")
    if _NUMERIC.fullmatch(kind):
        yield name, _array(path, kind, keys, text)
    elif "string" not in kind:
        count = math.prod(_shape(keys, _words(text))) if kind == "cell" else keys.get("length", 0)
        for _ in range(int(count)):
            member, content = next(following, ("", ""))
            found = list(_variable(path, f"{name}.{member}", content, following))
            yield from found if kind in ("scalar struct", "struct") else ()


def _words(text: str) -> list[str]:
    return re.sub(r"(?m)^[#%].*|[(),]", " ", text).split()


def _shape(keys: dict[str, str], words: list[str]) -> list[int]:
    """Read an array's shape. With ``ndims``, the sizes are removed from the start of ``words``."""
    if "ndims" in keys:
        if not 0 <= (count := int(keys["ndims"])) <= len(words):
            raise ValueError("sizes are missing")
        return [int(words.pop(0)) for _ in range(count)]
    return [int(keys.get("rows", 1)), int(keys.get("columns", 1))]


def _array(path: Path, kind: str, keys: dict[str, str], text: str) -> Array:
    words = _words(text.replace("NA", "nan"))
    shape, numbers = _shape(keys, words), np.array(words, dtype=float)
    places = 2 if "sparse" in kind else 0
    table = numbers.reshape(-1, places + (2 if "complex" in kind else 1))
    values = np.ascontiguousarray(table[:, places:]).view(complex if "complex" in kind else float)
    if "sparse" not in kind and "diagonal" not in kind:
        if min(shape) < 0:
            raise ValueError("a negative size")
        return values.reshape(shape, order="F" if "ndims" in keys else "C")
    check_unpacked_size(path, float(values.itemsize) * math.prod(shape))
    array = np.zeros(shape, values.dtype)
    count = int(keys.get("nnz", -1)) if places else min(shape)
    is_inside = len(shape) == 2 and all(
        ((table[:, axis] >= 1) & (table[:, axis] <= shape[axis])).all() for axis in range(places)
    )
    if len(values) != count or not is_inside:
        raise ValueError("entries that do not fit the matrix")
    rows, columns = table[:, :2].T.astype(np.int64) - 1 if places else np.diag_indices(len(values))
    array[rows, columns] = values.ravel()
    return array
