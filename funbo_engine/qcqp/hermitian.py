"""Hermitian matrices as lazy weighted sums, so that combining large ones copies nothing."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Indices, Reals
from funbo_engine.errors import InputError
from funbo_engine.linalg import (
    Cholesky,
    multiply,
    multiply_hermitian,
    on_blas_threads,
    sparse_solver,
    zeros_for_a_triangle,
)
from funbo_engine.qcqp.tolerances import ASYMMETRY, REAL_ENOUGH

_STRIP, _BAND = 32, 256
"""The rows that are summed at once, and those that one thread takes at a time."""


def numbers_of(data: Any, name: str) -> Array:
    """``data`` as a finite array, real unless it has an imaginary part."""
    try:
        array = np.asarray(data.toarray() if hasattr(data, "toarray") else data)
        array = array.astype(complex if np.iscomplexobj(array) else float, copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Pass a numpy array.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} contains NaN or infinity. Check how it was computed.")
    return array.real.copy() if np.iscomplexobj(array) and not array.imag.any() else array


@dataclass(frozen=True, eq=False)
class Term:
    """A dense or sparse Hermitian matrix, or the rows G of the matrix GᴴG."""

    data: Any
    is_gram: bool = False

    @property
    def is_dense(self) -> bool:
        return not self.is_gram and isinstance(self.data, np.ndarray)

    @cached_property
    def adjoint(self) -> Array:
        return np.asarray(self.data.conj().T)

    @cached_property
    def norm(self) -> float:
        """The Frobenius norm of ``data``."""
        is_array = isinstance(self.data, np.ndarray)
        return float(np.linalg.norm(self.data if is_array else self.entries[1]))

    @cached_property
    def entries(self) -> tuple[Indices, Array]:
        """The flat indices of a sparse matrix's entries, each listed once, and their values."""
        sparse = self.data.tocoo(copy=True)
        sparse.sum_duplicates()
        return np.ravel_multi_index((sparse.row, sparse.col), sparse.shape), sparse.data

    def apply(self, vectors: Array) -> Array:
        if self.is_gram:
            return multiply(self.adjoint, multiply(self.data, vectors))
        return multiply_hermitian(self.data, vectors)

    def value(self, x: Array) -> float:
        product = multiply(self.data, x) if self.is_gram else self.apply(x)
        return float(np.vdot(product if self.is_gram else x, product).real)


@dataclass(frozen=True, eq=False)
class Hermitian:
    """An (n, n) Hermitian matrix, kept as a sum Σ wₖMₖ with real weights.

    Make one with ``of`` or ``gram``. Then ``+``, ``-`` and ``*`` by a real number change only the
    weights, so no array is copied. ``@`` multiplies an (n,) or (n, k) array.

    Parameters
    ----------
    size : int
        n. ``Hermitian(n)`` is the zero matrix.
    """

    size: int
    _terms: tuple[tuple[float, Term], ...] = ()

    __array_ufunc__ = None  # Lets a numpy scalar on the left reach __rmul__.

    @classmethod
    def of(cls, matrix: Any, name: str = "the matrix") -> "Hermitian":
        """Check a matrix M, and keep its Hermitian part (M + Mᴴ)/2.

        Parameters
        ----------
        matrix : (n, n) array
            M, real or complex, and dense or sparse.
        name : str
            What error messages call it.

        Raises
        ------
        InputError
            If M is not square or not finite, or differs from Mᴴ by more than 1e-9 of its largest
            entry.
        """
        array = numbers_of(matrix, name)
        if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
            raise InputError(f"{name} has shape {array.shape}. Give a square matrix.")
        asymmetry, largest = np.abs(array - array.conj().T).max(), np.abs(array).max()
        if asymmetry > ASYMMETRY * largest:
            raise InputError(
                f"{name} is not Hermitian: it differs from its conjugate transpose by "
                f"{asymmetry / largest:.1e} of its largest entry. If only its Hermitian part "
                "is meant, pass (M + Mᴴ)/2."
            )
        return wrap((array + array.conj().T) / 2 if asymmetry else array)

    @classmethod
    def gram(cls, rows: Any) -> "Hermitian":
        """The positive semidefinite matrix GᴴG, kept in that low-rank form.

        Parameters
        ----------
        rows : (r, n) array
            G, real or complex, in the square root of the matrix's unit. An (n,) array is one row.

        Raises
        ------
        InputError
            If G is not an array of finite numbers.
        """
        array = np.atleast_2d(numbers_of(rows, "the Gram factor"))
        if np.iscomplexobj(array):
            # A row's phase cancels in GᴴG. Without it, a flat sheet's broadside field is real.
            turned = array * np.exp(-0.5j * np.angle(np.sum(array**2, axis=1, keepdims=True)))
            if np.abs(turned.imag).max() <= REAL_ENOUGH * np.abs(turned).max():
                array = np.ascontiguousarray(turned.real)
        return cls(array.shape[1], ((1.0, Term(array, is_gram=True)),))

    def toarray(self) -> Array:
        """The matrix as a new dense (n, n) array, which is real if every term is."""
        upper = np.triu(upper_triangle(self))
        return np.asarray(upper + np.triu(upper, 1).conj().T)

    def __matmul__(self, vectors: Array) -> Array:
        return np.asarray(sum((w * t.apply(vectors) for w, t in self._terms), 0.0 * vectors))

    def __add__(self, other: "Hermitian") -> "Hermitian":
        if other.size != self.size:
            raise InputError(f"matrices of sizes {self.size} and {other.size} cannot be added.")
        return combination(self.size, [(1.0, self), (1.0, other)])

    def __sub__(self, other: "Hermitian") -> "Hermitian":
        return self + -other

    def __neg__(self) -> "Hermitian":
        return -1.0 * self

    def __mul__(self, factor: float) -> "Hermitian":
        if np.iscomplexobj(factor) or not np.isfinite(factor):
            raise InputError(f"a Hermitian matrix cannot be scaled by {factor}. Use a real number.")
        return combination(self.size, [(float(factor), self)])

    __rmul__ = __mul__


def wrap(matrix: Any) -> Hermitian:
    """Wrap a dense or sparse matrix that is known to be Hermitian, without checking or copying."""
    return Hermitian(matrix.shape[0], ((1.0, Term(matrix)),))


def terms(matrix: Hermitian) -> tuple[tuple[float, Term], ...]:
    return matrix._terms


def combination(size: int, parts: Iterable[tuple[float, Hermitian]]) -> Hermitian:
    weights: dict[Term, float] = {}
    for factor, matrix in parts:
        for weight, term in terms(matrix):
            weights[term] = weights.get(term, 0.0) + factor * weight
    return Hermitian(size, tuple((w, term) for term, w in weights.items() if w))


def diagonal(matrix: Hermitian) -> Reals:
    total = np.zeros(matrix.size)
    for weight, term in terms(matrix):
        data = term.data
        total += weight * ((abs(data) ** 2).sum(axis=0) if term.is_gram else data.diagonal().real)
    return total


def upper_triangle(matrix: Hermitian) -> Array:
    """A new array whose upper triangle is that of ``matrix``; the rest is meaningless."""
    size, parts = matrix.size, terms(matrix)
    out = zeros_for_a_triangle(size, np.result_type(float, *(t.data.dtype for _, t in parts)))
    dense = [(weight, term.data) for weight, term in parts if term.is_dense]
    grams = [(weight, term.data) for weight, term in parts if term.is_gram]
    if grams:
        rows = np.vstack([data for _, data in grams])
        weighted = np.vstack([weight * data for weight, data in grams]).conj().T
        for start in range(0, size, _BAND):
            band = slice(start, start + _BAND)
            np.matmul(weighted[band], rows[:, start:], out=out[band, start:])

    def add_dense(first: int) -> None:
        # Strips stay in cache and skip the lower triangle.
        for start in range(first, min(first + _BAND, size), _STRIP):
            strip = slice(start, start + _STRIP), slice(start, size)
            target = out[strip]
            for number, (weight, data) in enumerate(dense):
                if number or grams:
                    target += weight * data[strip]
                else:  # To read a new page before writing it would cost a second page fault.
                    np.multiply(data[strip], weight, out=target)

    on_blas_threads(add_dense, range(0, size, _BAND), size)
    for weight, term in parts:
        if not term.is_dense and not term.is_gram:
            places, values = term.entries
            upper = places // size <= places % size
            out.ravel()[places[upper]] += weight * values[upper]
    return out


def sparse_inverse(matrix: Hermitian) -> Callable[[Array], Array] | None:
    """Return a function that applies the inverse, or None unless it is sparse and definite."""
    parts = terms(matrix)
    if not parts or any(term.is_dense or term.is_gram for _, term in parts):
        return None
    return sparse_solver(sum(weight * term.data for weight, term in parts))


def factor(matrix: Hermitian) -> Cholesky | None:
    """The Cholesky factor, or None if ``matrix`` is not positive definite."""
    return Cholesky.attempt(upper_triangle(matrix))
