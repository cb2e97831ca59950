"""The inverse of S + GᴴG, for a sparse S and few rows G, without a dense factorization.

S ≻ 0 proves the sum definite. The inverse loses digits where S is small beside GᴴG, so it serves
as a preconditioner, and never for a bound.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.linalg import multiply
from funbo_engine.qcqp.hermitian import Hermitian, sparse_inverse, terms

_LEAST_SIZE = 500
"""Below this size, a dense factorization is just as cheap."""
_MOST_CANCELLED = 1e9


@dataclass(frozen=True, eq=False)
class Woodbury:
    size: int
    sparse: Callable[[Array], Array]
    responses: Array
    """Z, so that the inverse is S⁻¹ − ZZᴴ."""

    @classmethod
    def attempt(cls, matrix: Hermitian) -> "Woodbury | None":
        """Build the inverse. Return None unless the matrix is large and has the form S + GᴴG."""
        size, parts = matrix.size, terms(matrix)
        grams = [(w, term) for w, term in parts if term.is_gram]
        thin = sum(len(term.data) for _, term in grams) <= size / 8
        if size < _LEAST_SIZE or not thin or any(w < 0 for w, _ in grams):
            return None
        rest = Hermitian(size, tuple(part for part in parts if not part[1].is_gram))
        if (sparse := sparse_inverse(rest)) is None:
            return None
        if not grams:
            return cls(size, sparse, np.zeros((size, 0)))
        sources = np.hstack([np.sqrt(w) * term.adjoint for w, term in grams])
        responses = sparse(sources)
        values, mix = np.linalg.eigh(sources.conj().T @ responses)
        if values[-1] > _MOST_CANCELLED:
            return None
        return cls(size, sparse, responses @ (mix / np.sqrt(1 + values)))

    def solve(self, vectors: Array) -> Array:
        along = multiply(self.responses.conj().T, vectors)
        return np.asarray(self.sparse(vectors) - multiply(self.responses, along))
