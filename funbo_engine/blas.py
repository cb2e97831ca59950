"""BLAS and LAPACK routines that work in place and release the GIL.

A matrix here is a view in Fortran's order, such as a block of a larger one. It is real or complex,
and a transpose never conjugates.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from funbo_engine.arrays import Array


@cache
def routine(name: str, arguments: int) -> Callable[..., None]:
    """Load the routine that SciPy itself calls. It takes a pointer to each argument."""
    from scipy.linalg import cython_blas, cython_lapack

    capsule = cython_lapack.__pyx_capi__.get(name) or cython_blas.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


def subtract_product(target: Array, left: Array, right: Array, transpose: bool = False) -> None:
    """``target`` −= ``left`` ``right``, or ``left`` ``right``ᵀ."""
    if len(target) == 1:  # The routines for matrices would first copy the large one.
        _run("gemv", b"N" if transpose else b"T", *right.shape, -1.0, right, left, 1.0, target)
        return
    sizes = *target.shape, left.shape[1]
    _run("gemm", b"N", b"T" if transpose else b"N", *sizes, -1.0, left, right, 1.0, target)


def add_symmetric_product(target: Array, lower: Array, row: Array) -> None:
    """One row ``target`` += ``row`` times the real symmetric matrix with this lower triangle."""
    _run("symv", b"L", len(lower), 1.0, lower, row, 1.0, target)


def subtract_square(target: Array, rows: Array) -> None:
    """The lower triangle of ``target`` −= ``rows`` ``rows``ᵀ."""
    _run("syrk", b"L", b"N", *rows.shape, -1.0, rows, 1.0, target)


def divide_right(target: Array, lower: Array, transpose: bool = False) -> None:
    """``target`` ← ``target`` L⁻¹, or ``target`` L⁻ᵀ, for the lower triangle L."""
    if len(target) == 1:
        _run("trsv", b"L", b"N" if transpose else b"T", b"N", len(lower), lower, target)
        return
    _run("trsm", b"R", b"L", b"T" if transpose else b"N", b"N", *target.shape, 1.0, lower, target)


def _run(name: str, *arguments: Any) -> None:
    """Call a BLAS routine. The last argument is the matrix that it changes."""
    target = arguments[-1]
    if not target.size:
        return
    pointers: list[Any] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            assert argument.dtype == target.dtype
            assert min(argument.shape) == 0 or len(argument) == 1 or _is_fortran(argument)
            step = max(argument.strides[1] // argument.itemsize, len(argument), 1)
            pointers += [argument.ctypes.data, ctypes.byref(ctypes.c_int(step))]
        elif isinstance(argument, float):
            pointers.append((ctypes.c_double * 2)(argument, 0.0))
        elif isinstance(argument, bytes):
            pointers.append(argument)
        else:
            pointers.append(ctypes.byref(ctypes.c_int(argument)))
    routine(("z" if np.iscomplexobj(target) else "d") + name, len(pointers))(*pointers)


def _is_fortran(matrix: Array) -> bool:
    return bool(matrix.strides[0] == matrix.itemsize)
