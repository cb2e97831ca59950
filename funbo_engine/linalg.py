"""Large dense factorizations that release the GIL, so that the window never freezes.

scipy's ``cholesky``, ``solve``, ``solve_triangular`` and ``eigh`` hold the GIL. Use this module or
``numpy.linalg`` for anything large.
"""

import ctypes
import mmap
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, Protocol

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.blas import add_symmetric_product
from funbo_engine.blas import routine as _lapack

_THREADED_SIZE = 1000
_FEW_COLUMNS = 5
"""Up to this many columns, separate products are faster than one that copies the matrix."""


def _call(routine: str, matrix: Array, *arguments: Any, flags: tuple[bytes, ...] = ()) -> int:
    """Run the routine for ``matrix``'s type on the Fortran lower triangle; return its info."""
    info = ctypes.c_int()
    pointers = [
        ctypes.byref(ctypes.c_int(a)) if isinstance(a, int) else a.ctypes.data for a in arguments
    ]
    name = ("z" if np.iscomplexobj(matrix) else "d") + routine
    _lapack(name, len(flags) + len(pointers) + 2)(b"L", *flags, *pointers, ctypes.byref(info))
    return info.value


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 - its BLAS must be loaded before the pools are listed
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def blas_threads_for(size: int) -> AbstractContextManager[Any]:
    """Limit BLAS to one thread for a small matrix, where more cost more time than they save."""
    return _thread_pools().limit(limits=1) if size < _THREADED_SIZE else nullcontext()


def zeros_for_a_triangle(size: int, dtype: np.dtype[Any]) -> Array:
    """A square array of zeros, of which only the part that is written takes memory.

    On Linux numpy asks for huge pages. Each of them spans many rows, so all would be used.
    """
    if sys.platform != "linux" or size < _THREADED_SIZE:
        return np.zeros((size, size), dtype)
    try:
        pages = mmap.mmap(-1, size * size * dtype.itemsize, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError(str(error)) from None
    return np.frombuffer(pages, dtype).reshape(size, size)


def on_blas_threads(task: Callable[[int], None], pieces: range, size: int) -> None:
    """Spread work that numpy would do on one thread over as many as BLAS uses at this ``size``."""
    threads = 1
    if size >= _THREADED_SIZE:
        threads = max((pool["num_threads"] for pool in _thread_pools().info()), default=1)
    if threads == 1:
        for piece in pieces:
            task(piece)
        return
    with ThreadPoolExecutor(threads) as executor:
        list(executor.map(task, pieces))


def on_real_parts(operation: Callable[[Array], Array], vectors: Array) -> Array:
    """Apply a real linear map to (n,) or (n, k) vectors without making the map complex."""
    columns = vectors.reshape(len(vectors), -1)
    if np.iscomplexobj(vectors):
        parts = np.ascontiguousarray(columns, dtype=complex).view(float)
        result = np.ascontiguousarray(operation(parts)).view(complex)
    else:
        result = operation(columns)
    return result.reshape(len(result), *vectors.shape[1:])


def multiply(matrix: Any, vectors: Array) -> Array:
    """``matrix @ vectors``, with no complex copy of a real matrix."""
    if matrix.dtype.kind == "c" or vectors.dtype.kind != "c" or not vectors.size:
        return np.asarray(matrix @ vectors)
    return on_real_parts(lambda parts: matrix @ parts, vectors)


def multiply_hermitian(matrix: Any, vectors: Array) -> Array:
    """``multiply`` for a Hermitian matrix. For a few vectors it reads only the upper triangle."""
    is_real = isinstance(matrix, np.ndarray) and matrix.dtype == float and matrix.flags.c_contiguous
    if not is_real or len(matrix) < _THREADED_SIZE or not vectors.size:
        return multiply(matrix, vectors)

    def product(columns: Array) -> Array:
        if columns.shape[1] > _FEW_COLUMNS:
            return np.asarray(matrix @ columns)
        result = np.zeros(columns.shape[::-1])
        for target, column in zip(result, columns.T, strict=True):
            if column.any():
                row = np.array(column, float).reshape(-1, 1).T
                add_symmetric_product(target.reshape(-1, 1).T, matrix.T, row)
        return result.T

    return on_real_parts(product, vectors)


class Inverse(Protocol):
    """The inverse of a positive definite matrix."""

    @property
    def size(self) -> int: ...

    def solve(self, vectors: Array) -> Array: ...


class Cholesky:
    """The Cholesky factor of a Hermitian matrix, which proves the matrix positive definite."""

    def __init__(self, factor: Array) -> None:
        self._factor = factor

    @classmethod
    def attempt(cls, upper: Array) -> "Cholesky | None":
        """Factor a C-ordered matrix in place from its upper triangle; None if it is indefinite."""
        size = len(upper)
        failed = _call("potrf", upper, size, upper, max(size, 1))
        return None if failed or not np.isfinite(upper.diagonal()).all() else cls(upper)

    @property
    def size(self) -> int:
        return len(self._factor)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._factor.diagonal().real).sum())

    def inverse(self) -> Array:
        """Invert the matrix. This takes a third of the work of solving for the identity."""
        upper, size = self._factor.copy(), len(self._factor)
        _call("potri", upper, size, upper, max(size, 1))
        return np.asarray(np.triu(upper) + np.triu(upper, 1).conj().T)

    def solve(self, vectors: Array) -> Array:
        return self._apply("potrs", (), vectors)

    def forward(self, blocks: Sequence[Array]) -> list[Array]:
        """L⁻¹ times each (n, k) block in one pass, where the matrix is LLᴴ. Real ones stay real."""
        if not blocks:
            return []
        split = [np.iscomplexobj(block) and not np.iscomplexobj(self._factor) for block in blocks]
        parts = [b.copy().view(float) if s else b for b, s in zip(blocks, split, strict=True)]
        whole = self._apply("trtrs", (b"N", b"N"), np.hstack(parts))
        parts = np.hsplit(whole, np.cumsum([part.shape[1] for part in parts[:-1]]))
        return [b.copy().view(complex) if s else b for b, s in zip(parts, split, strict=True)]

    def backward(self, vectors: Array) -> Array:
        """Multiply ``vectors`` by L⁻ᴴ."""
        return self._apply("trtrs", (b"C", b"N"), vectors)

    def _apply(self, routine: str, flags: tuple[bytes, ...], vectors: Array) -> Array:
        def solve(columns: Array) -> Array:
            lower, result = self._factor, np.array(columns, dtype=self._factor.dtype, order="F")
            size, count = result.shape
            _call(routine, lower, size, count, lower, size, result, size, flags=flags)
            return result

        if np.iscomplexobj(self._factor):
            # LAPACK saw the transpose, which is the conjugate.
            columns = vectors.reshape(len(vectors), -1)
            return solve(columns.conj()).conj().reshape(vectors.shape)
        return on_real_parts(solve, vectors)


def sparse_solver(matrix: Any) -> Callable[[Array], Array] | None:
    """The inverse of a real symmetric sparse matrix; None unless that is positive definite."""
    from scipy.sparse.linalg import splu

    if matrix.dtype.kind != "f":
        return None
    try:
        # With pivots on the diagonal this is LDLᵀ, and their signs are the eigenvalues'.
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    if (factors.perm_r != factors.perm_c).any() or not (factors.U.diagonal() > 0).all():
        return None
    return lambda vectors: on_real_parts(factors.solve, vectors)


class LU:
    """The factors of a square matrix. Raises ``numpy.linalg.LinAlgError`` if it is singular."""

    def __init__(self, matrix: Array, overwrite: bool = False) -> None:
        import scipy.linalg

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)
            # The transpose is already in Fortran order.
            self._factors = scipy.linalg.lu_factor(matrix.T, overwrite, check_finite=False)
        if not self._factors[0].diagonal().all():
            raise np.linalg.LinAlgError("the matrix is singular")

    @property
    def size(self) -> int:
        return len(self._factors[0])

    def solve(self, vectors: Array) -> Array:
        from scipy.linalg import lu_solve as solved

        def solve(columns: Array) -> Array:
            return np.asarray(solved(self._factors, columns, 1, check_finite=False))

        is_complex = np.iscomplexobj(self._factors[0])
        return solve(vectors) if is_complex else on_real_parts(solve, vectors)


def lu_solve(matrix: Array, vectors: Array) -> Array:
    """``matrix``⁻¹ ``vectors``. Raises ``numpy.linalg.LinAlgError`` if it is singular."""
    return LU(matrix).solve(vectors)
