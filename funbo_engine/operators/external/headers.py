"""Finding the size of supplied operators without loading them."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from funbo_engine.errors import InputError
from funbo_engine.operators.external.array_files import MAX_TEXT_BYTES
from funbo_engine.operators.external.load import USUAL_NAMES, Supplied
from funbo_engine.parsing import refuse_damage

Shapes = Iterator[tuple[str, tuple[int, ...]]]
_MATRICES = {name for role in USUAL_NAMES.keys() - {"V", "F"} for name in USUAL_NAMES[role]}
_PARSERS = ("h5py", "numpy.lib", "scipy.io", "zipfile")
_ROW = re.compile(rb"""[\s"'\[(+-]*[\d.]""")
_CELL = re.compile(rb"[^\s,;|]+")


def stated_unknowns(supplied: Supplied) -> int:
    """Read the number of unknowns from the files' headers.

    It is 0 if no header gives it, as within a struct of a MATLAB file before version 7.3.
    """
    chosen, size = {name.rpartition(".")[2] for name in supplied.names.values()}, 0
    for path in supplied.files:
        # Loading says what is wrong with a file.
        with suppress(InputError, OSError), refuse_damage(InputError, *_PARSERS):
            for name, shape in _shapes(path):
                known = name in chosen or name.replace("_", "").lower() in _MATRICES
                if known and len(shape) == 2:
                    size = max(size, min(shape))
    return size


def _shapes(path: Path) -> Shapes:
    if not path.is_file():
        return
    if path.suffix.lower() == ".mat":
        yield from _matlab_shapes(path)
    elif path.suffix.lower() not in (".npz", ".npy"):
        if path.stat().st_size <= MAX_TEXT_BYTES:
            yield path.stem, _text_shape(path)
    elif zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    yield name.removesuffix(".npy"), _numpy_shape(member)
    else:
        with path.open("rb") as file:
            yield path.stem, _numpy_shape(file)


def _numpy_shape(file: IO[bytes]) -> tuple[int, ...]:
    npy = np.lib.format
    first = npy.read_magic(file) == (1, 0)
    return tuple((npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)[0])


def _matlab_shapes(path: Path) -> Shapes:
    import h5py
    import scipy.io

    if not h5py.is_hdf5(path):
        yield from ((name, shape) for name, shape, _ in scipy.io.whosmat(path))
        return
    found = []

    def note(name: str, item: Any) -> None:
        found.append((name.rpartition("/")[2], getattr(item, "shape", None) or ()))

    with h5py.File(path, "r") as file:
        file.visititems(note)
    yield from found


def _text_shape(path: Path) -> tuple[int, int]:
    """Count the rows and columns. Decimal commas and complex numbers may add too many columns."""
    rows = columns = 0
    with path.open("rb") as file:
        for raw in file:
            if _ROW.match(raw[:80].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")):
                rows += 1
                columns = columns or len(_CELL.findall(raw.replace(b"\0", b"")))
    return rows, columns
