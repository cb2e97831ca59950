"""Deciding whether H − BᴴB is positive definite, where B has few rows.

It is if [[H, Bᴴ], [B, I]] has a Cholesky factor. H stays real even if B is complex, and when the
last block fails, its eigenvectors show exactly which directions are negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.linalg import Cholesky, multiply
from funbo_engine.qcqp.hermitian import Hermitian, factor, terms

NEARLY_NULL = 0.99


def split(matrix: Hermitian) -> tuple[Hermitian, list[Array]]:
    """Split the matrix H − BᴴB into H and the column blocks of Bᴴ."""
    inner = tuple((w, term) for w, term in terms(matrix) if w > 0 or not term.is_gram)
    border = [np.sqrt(-w) * term.adjoint for w, term in terms(matrix) if w < 0 and term.is_gram]
    return Hermitian(matrix.size, inner), border


def has_thin_border(matrix: Hermitian) -> bool:
    rows = sum(len(term.data) for w, term in terms(matrix) if w < 0 and term.is_gram)
    return 0 < rows <= matrix.size / 8


@dataclass(frozen=True, eq=False)
class Bordered:
    inner: Hermitian
    """H = LLᴴ."""
    factor: Cholesky
    border: Sequence[Array]
    """L⁻¹Bᴴ in blocks, so that a few complex columns leave the rest real."""

    @classmethod
    def attempt(cls, matrix: Hermitian) -> "Bordered | None":
        """Factor the matrix. Return None if it has no B, or if H is not positive definite."""
        inner, blocks = split(matrix)
        if not blocks or (found := factor(inner)) is None:
            return None
        return cls(inner, found, found.forward(blocks))

    @property
    def size(self) -> int:
        return self.factor.size

    def is_definite(self) -> bool:
        return self._last_block is not None

    def solve(self, vectors: Array) -> Array:
        """(H − BᴴB)⁻¹ ``vectors``, if that is definite."""
        assert self._last_block is not None
        (half,) = self.factor.forward([vectors.reshape(len(vectors), -1)])
        mix = self._last_block.solve(np.vstack([multiply(b.conj().T, half) for b in self.border]))
        parts = np.vsplit(mix, np.cumsum([block.shape[1] for block in self.border[:-1]], dtype=int))
        half = half + sum(map(multiply, self.border, parts))
        return self.factor.backward(half).reshape(vectors.shape)

    def lowest(self) -> Array:
        """The directions in which the matrix is negative, or nearly so."""
        values, mix = np.linalg.eigh(self._reached)
        return self.factor.backward(np.hstack(self.border) @ mix[:, values > NEARLY_NULL])

    @cached_property
    def _last_block(self) -> Cholesky | None:
        return Cholesky.attempt(np.eye(len(self._reached)) - self._reached)

    @cached_property
    def _reached(self) -> Array:
        """B H⁻¹ Bᴴ."""
        return np.vstack(
            [np.hstack([multiply(a.conj().T, b) for b in self.border]) for a in self.border]
        )
