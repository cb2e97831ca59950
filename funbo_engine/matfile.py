"""The numeric arrays of a MATLAB file, version 5 to 7.3."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import MEGABYTE, read_bytes

MAX_ARRAY_FILE_BYTES = 4096 * MEGABYTE
_HDF5 = b"\x89HDF"
_DEEPEST = 6


def check_unpacked_size(path: Path, size: float) -> None:
    if size > MAX_ARRAY_FILE_BYTES:
        raise InputError(
            f"{path}: it unpacks to {size / MEGABYTE:,.0f} MB and the limit is "
            f"{MAX_ARRAY_FILE_BYTES / MEGABYTE:,.0f} MB. Save fewer or smaller arrays."
        )


def read_mat(path: Path) -> dict[str, Array]:
    """Arrays by name. A struct's fields get names such as "OP.R0"; other content is passed over."""
    data = read_bytes(path, MAX_ARRAY_FILE_BYTES)
    try:
        if _HDF5 in (data[:4], data[512:516]):
            import h5py

            with h5py.File(io.BytesIO(data), "r") as file:
                return dict(_hdf5_arrays(path, file, ""))
        import scipy.io

        variables = scipy.io.loadmat(io.BytesIO(data))
        return {
            key: array
            for name, value in variables.items()
            if not name.startswith("__")
            for key, array in _flattened(path, name, value)
        }
    except InputError:
        raise
    except Exception:  # Both libraries raise a dozen kinds of error on a damaged file.
        raise InputError(
            f"{path}: this is damaged or is not a MATLAB file. Save it again from MATLAB."
        ) from None


def _flattened(path: Path, name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if hasattr(value, "toarray"):
        check_unpacked_size(path, 8.0 * value.shape[0] * value.shape[1])
        yield name, value.toarray()
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            if hasattr(member := value[field].item(), "dtype"):
                yield from _flattened(path, f"{name}.{field}", member)
    elif value.dtype.kind in "biufc":
        yield name, value


def _hdf5_arrays(path: Path, group: Any, prefix: str) -> Iterator[tuple[str, Array]]:
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if "MATLAB_sparse" in item.attrs:
            from scipy.sparse import csc_array

            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            parts: Any = shape  # An all-zero matrix stores no entries.
            if "data" in item:
                parts = _numbers(item["data"][()]), item["ir"][()], item["jc"][()]
            yield from _flattened(path, prefix + name, csc_array(parts, shape=shape))
        elif isinstance(item, h5py.Group):
            if prefix.count(".") < _DEEPEST:
                yield from _hdf5_arrays(path, item, f"{prefix}{name}.")
        elif item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs:
            check_unpacked_size(path, item.nbytes)
            array = _numbers(np.asarray(item[()]))
            if array.dtype.kind in "biufc":
                yield prefix + name, array.T  # MATLAB stores columns first.


def _numbers(array: Array) -> Array:
    return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
