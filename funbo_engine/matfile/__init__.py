"""The numeric arrays of a .mat file: MATLAB's versions 4 to 7.3, Octave's text, FEKO's matrix."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import decode, read_bytes
from funbo_engine.matfile import feko, hdf5, matlab, octave
from funbo_engine.matfile.limits import MAX_ARRAY_FILE_BYTES, Named, check_unpacked_size
from funbo_engine.parsing import refuse_damage

__all__ = ["MAX_ARRAY_FILE_BYTES", "check_unpacked_size", "is_feko_matrix", "read_mat"]

_HEAD = 4096
_HDF5 = b"\x89HDF"
_PLAIN_NUMBERS = re.compile(r"(?:[\s\d.,eE+-]|[%#].*\n|Inf|NaN)*")


def read_mat(path: Path) -> dict[str, Array]:
    """Read the arrays by name. A struct's fields get names such as "OP.R0". The rest is skipped."""
    data = read_bytes(path, MAX_ARRAY_FILE_BYTES)
    read, fault = _reader(path, data[:_HEAD])
    with refuse_damage(lambda: InputError(f"{path}: {fault}"), "scipy.io", "h5py", name=path):
        return dict(read(path, data))


def is_feko_matrix(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return feko.marker_bytes(file.read(_HEAD)) > 0
    return False


def _reader(path: Path, head: bytes) -> tuple[Callable[[Path, bytes], Named], str]:
    """The reader for a file that starts with ``head``, and what to say if it fails."""
    damaged = "this file is damaged or is not a MATLAB file. Save it again from MATLAB."
    if _HDF5 in (head[:4], head[512:516]):
        return hdf5.arrays, damaged
    if head[126:128] in (b"IM", b"MI") and b"\0" in head[124:126]:
        return matlab.version_5, damaged
    if feko.marker_bytes(head):
        return feko.arrays, (
            "this FEKO matrix file is cut short, or has a layout that FunBo cannot read. Export "
            "it again, or convert the matrix to a MATLAB file or to text."
        )
    if head.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise InputError(
            f"{path}: FunBo cannot read Octave's binary or zipped format. {octave.ADVICE}"
        )
    if octave.VARIABLE.search(text := decode(head)):
        return octave.arrays, f"this Octave text file is cut short or damaged. {octave.ADVICE}"
    if _PLAIN_NUMBERS.fullmatch(text) and re.search(r"(?m)^\s*[-+.\d]", text):
        raise InputError(
            f"{path}: this is a text file without array names, as save -ascii writes it. Save it "
            "with -v7 instead. If it holds a single operator, you can also name the file after "
            "that operator, such as Z.txt."
        )
    return matlab.version_4, damaged
