"""A growing basis in which large forms become small, and the factor that improves it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.linalg import Inverse, blas_threads_for, multiply
from funbo_engine.qcqp.hermitian import Hermitian, Term, terms
from funbo_engine.qcqp.problem import Form, Program
from funbo_engine.qcqp.reduced.relaxation import DenseProgram
from funbo_engine.qcqp.tolerances import RANK, REAL_ENOUGH

_WHOLE_SPACE = 24
_SEEDS_A_TERM = 8


class _Identity(NamedTuple):
    size: int

    def solve(self, vectors: Array) -> Array:
        return vectors


class Subspace:
    """A basis, orthonormal in ``metric``, with its product by every matrix met so far."""

    def __init__(self, program: Program, preconditioner: Hermitian, factor: Inverse) -> None:
        self.metric: Hermitian = program.ellipsoid.matrix
        self.preconditioner, self.factor = preconditioner, factor
        self.real = not any(
            np.iscomplexobj(term.data) and not term.is_gram
            for form in program.forms
            for _, term in terms(form.matrix)
        )
        self.basis: Array = np.zeros((program.size, 0), float if self.real else complex)
        self._products: dict[Term, Array] = {}
        self._projections: dict[Term, Array] = {}
        self._rows: dict[Term, Array] = {}
        self._random = np.random.default_rng(0)

    @property
    def dimension(self) -> int:
        return int(self.basis.shape[1])

    def release_factor(self) -> None:
        """Free the factor's memory for the one that is about to replace it."""
        self.factor = _Identity(len(self.basis))

    def random(self, count: int) -> Array:
        return self._random.standard_normal((len(self.basis), count))

    def seeds(self, program: Program, solve: Callable[[Array], Array]) -> Array:
        """The responses to the linear terms and to the strongest rows of each low-rank term."""
        if program.size <= _WHOLE_SPACE:
            return np.eye(program.size)
        sources = [form.vector for form in program.forms if form.vector is not None]
        grams = list({t: 0 for f in program.forms for _, t in terms(f.matrix) if t.is_gram})
        blocks = [self.random(2), *sources, *(gram.data.conj().T for gram in grams)]
        responses = solve(np.column_stack(blocks))
        start = 2 + len(sources)
        seeds = [responses[:, :start]]
        for gram in grams:
            block = responses[:, start : start + len(gram.data)]
            start += len(gram.data)
            block = block if np.iscomplexobj(gram.data) or not self.real else block.real
            strongest = np.linalg.eigh(multiply(gram.data, block))[1][:, -_SEEDS_A_TERM:]
            seeds.append(block @ strongest)
        return np.column_stack(seeds)

    def extend(self, vectors: Array, least: float | None = None) -> int:
        """Add what is new in ``vectors``; return how many directions that was.

        With ``least``, the vectors are not normalized, and new parts shorter than that are left
        out.
        """
        if self.real and np.iscomplexobj(vectors):
            vectors = np.column_stack([vectors.real, vectors.imag])
        if least is None:
            lengths = np.linalg.norm(vectors, axis=0)
            vectors, least = vectors[:, lengths > 0] / lengths[lengths > 0], RANK
        with blas_threads_for(vectors.shape[1]):
            left, singular, _ = np.linalg.svd(self._outside(vectors), full_matrices=False)
        room = len(self.basis) - self.dimension
        vectors = self._outside(left[:, singular > least][:, :room])
        if not vectors.size:
            return 0
        fresh = {term: term.apply(vectors) for _, term in terms(self.metric)}
        gram = vectors.conj().T @ sum(weight * fresh[term] for weight, term in terms(self.metric))
        values, mix = np.linalg.eigh(gram.real if self.real else gram)
        kept = values > 1e-13 * abs(values[-1])
        mix = mix[:, kept] / np.sqrt(values[kept])
        for term, product in fresh.items():
            self._products[term] = np.column_stack([self.product(term), product @ mix])
        self.basis = np.column_stack([self.basis, vectors @ mix])
        return int(kept.sum())

    def keep(self, coordinates: Array) -> None:
        """Shrink the basis to these orthonormal combinations of it."""
        self._products = {term: self.product(term) @ coordinates for term in list(self._products)}
        self.basis = self.basis @ coordinates
        self._projections, self._rows = {}, {}

    def apply(self, matrix: Hermitian, coordinates: Array) -> Array:
        """``matrix`` times the vectors with these coordinates, from the stored products."""
        result = np.zeros((len(self.basis), coordinates.shape[1]))
        for weight, term in terms(matrix):
            result = result + multiply(self.product(term), weight * coordinates)
        return result

    def coordinates(self, vector: Array) -> Array:
        """The coordinates of the projection of ``vector`` onto the basis."""
        return np.asarray(
            sum(w * multiply(self.product(term).conj().T, vector) for w, term in terms(self.metric))
        )

    def project(self, matrix: Hermitian) -> Array:
        result = None
        for weight, term in terms(matrix):
            if len(self._projections.get(term, ())) != self.dimension:
                if term.is_gram:
                    rows = self.rows(term)
                    small = rows.conj().T @ rows
                else:
                    known = self._projections.get(term, np.zeros((0, 0)))
                    fresh = self.basis.conj().T @ self.product(term)[:, len(known) :]
                    small = np.hstack([np.vstack([known, fresh[: len(known)].conj().T]), fresh])
                # Far fields that share one phase leave only rounding in the imaginary part.
                if np.abs(small.imag).max(initial=0) <= REAL_ENOUGH * np.abs(small).max(initial=0):
                    small = small.real
                self._projections[term] = (small + small.conj().T) / 2
            part = weight * self._projections[term]
            result = part if result is None else result + part
        return np.zeros((self.dimension, self.dimension)) if result is None else result

    def rows(self, gram: Term) -> Array:
        """A Gram term's rows within the basis."""
        known: Array = self._rows.get(gram, gram.data[:, :0])
        if known.shape[1] < self.dimension:
            missing = multiply(gram.data, self.basis[:, known.shape[1] :])
            known = self._rows[gram] = np.hstack([known, missing])
        return known

    def stiffness(self, matrix: Hermitian) -> float:
        """Roughly how many times ``matrix`` exceeds the preconditioner."""
        ratios = self.project(matrix).diagonal() / self.project(self.preconditioner).diagonal()
        return max(float(np.median(np.abs(ratios))), 1e-150)

    def restrict(self, program: Program) -> tuple[DenseProgram, Array]:
        """The program within the basis, and the matrix from its coordinates to the basis's."""
        lower = np.linalg.cholesky(self.project(program.ellipsoid.matrix))
        frame = np.linalg.inv(lower).conj().T
        for form, weight in zip(program.constraints, program.definite, strict=True):
            if not weight and any(term.is_dense for _, term in terms(form.matrix)):
                # Its eigenvalues can span ten decades. On its own axes they stay apart.
                frame = (
                    frame @ np.linalg.eigh(frame.conj().T @ self.project(form.matrix) @ frame)[1]
                )
                break

        def within(form: Form) -> Form:
            vector = form.vector
            if vector is not None:
                vector = frame.conj().T @ multiply(self.basis.conj().T, vector)
            return Form(frame.conj().T @ self.project(form.matrix) @ frame, vector, form.constant)

        inequality = np.arange(len(program.constraints)) >= program.equalities
        objective, *constraints = map(within, program.forms)
        dense = DenseProgram(
            objective, constraints, inequality, program.definite, program.negligible
        )
        return dense, frame

    def product(self, term: Term) -> Array:
        known = self._products.get(term, self.basis[:, :0])
        if known.shape[1] < self.dimension:
            missing = term.apply(self.basis[:, known.shape[1] :])
            known = self._products[term] = np.column_stack([known, missing])
        return known

    def _outside(self, vectors: Array) -> Array:
        for _ in range(2):
            overlap = np.zeros((self.dimension, vectors.shape[1]))
            for weight, term in terms(self.metric):
                overlap = overlap + weight * (self.product(term).conj().T @ vectors)
            vectors = vectors - self.basis @ (overlap.real if self.real else overlap)
        return vectors
