"""How large a file of arrays may be."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import MEGABYTE, size_beside_limit

MAX_ARRAY_FILE_BYTES = 4096 * MEGABYTE
DEEPEST = 6
"""The deepest nesting of structs that is read."""

Named = Iterator[tuple[str, Array]]


def check_unpacked_size(path: Path, size: float) -> None:
    if size > MAX_ARRAY_FILE_BYTES:
        raise InputError(
            f"{path}: the file unpacks to {size_beside_limit(size, MAX_ARRAY_FILE_BYTES)}. Save "
            "fewer or smaller arrays."
        )


def dense(path: Path, sparse: Any) -> Array:
    check_unpacked_size(path, float(sparse.dtype.itemsize) * sparse.shape[0] * sparse.shape[1])
    if hasattr(sparse, "indptr"):  # With a wrong index SciPy would write outside the array.
        sparse.check_format()
        if (sparse.indptr[1:] < sparse.indptr[:-1]).any():
            raise ValueError("columns that end before they start")
    array: Array = sparse.toarray()
    return array
