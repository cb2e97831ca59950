"""MATLAB's version 7.3, which is HDF5."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.matfile.limits import DEEPEST, Named, check_unpacked_size, dense
from funbo_engine.matfile.octave import ADVICE


def arrays(path: Path, data: bytes) -> Named:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        yield from _of_group(path, file, "")


def _of_group(path: Path, group: Any, prefix: str) -> Named:
    import h5py

    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise InputError(f"{path}: FunBo cannot read Octave's own HDF5 format. {ADVICE}")
        if "MATLAB_sparse" in item.attrs:
            from scipy.sparse import csc_array

            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            parts: Any = shape  # An all-zero matrix stores no entries.
            if "data" in item:
                parts = _numbers(item["data"][()]), item["ir"][()], item["jc"][()]
            yield prefix + name, dense(path, csc_array(parts, shape=shape))
        elif isinstance(item, h5py.Group):
            if prefix.count(".") < DEEPEST:
                yield from _of_group(path, item, f"{prefix}{name}.")
        elif item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs:
            check_unpacked_size(path, item.nbytes)
            array = _numbers(np.asarray(item[()]))
            if array.dtype.kind in "biufc":
                yield prefix + name, array.T  # MATLAB stores columns first.


def _numbers(array: Array) -> Array:
    return array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
