"""Removing affine constraints by the substitution x = t + T y."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from funbo_engine.arrays import Array, Indices, Reals
from funbo_engine.errors import InputError
from funbo_engine.linalg import LU, multiply
from funbo_engine.qcqp.hermitian import Hermitian, Term, numbers_of, terms
from funbo_engine.qcqp.problem import Affine, Form, Program, extent
from funbo_engine.qcqp.tolerances import CANCELLED, INCONSISTENCY, RANK

_UNEVEN = 1e4
"""With a wider spread of the unknowns' units, the SVD would lose the digits of small columns."""


def checked_rows(affine: Affine, size: int) -> tuple[Array, Array]:
    rows = np.atleast_2d(numbers_of(affine.rows, "the affine rows"))
    if rows.ndim != 2 or rows.shape[1] != size:
        raise InputError(f"the affine rows have shape {rows.shape}. Give {size} columns.")
    if affine.offset is None:
        return rows, np.zeros(len(rows))
    offset = numbers_of(affine.offset, "the affine offset").ravel()
    if len(offset) != len(rows):
        raise InputError(f"the affine offset has {len(offset)} entries. Give {len(rows)}.")
    return rows, offset


def affine_residual(affine: Affine, x: Array) -> float:
    """The worst relative violation by ``x``, or by any of its columns."""
    columns = x.reshape(len(x), -1)
    if isinstance(affine, FactoredAffine):
        sizes, values, offset = affine.rows.sizes, affine.rows @ columns, affine.whole_offset
    else:
        rows, offset = checked_rows(affine, len(x))
        sizes, values = np.linalg.norm(rows, axis=1), multiply(rows, columns)
    scale = np.outer(sizes, np.linalg.norm(columns, axis=0)) + np.abs(offset[:, None])
    error = np.abs(values + offset[:, None])
    return float((error / np.where(scale > 0, scale, 1.0)).max(initial=0.0))


def shift_origin(form: Form, origin: Array) -> Form:
    """Rewrite the form in y, where x = ``origin`` + y. A linear term that cancels is dropped."""
    if not origin.any():
        return form
    pull = 2 * (form.matrix @ origin)
    vector = pull if form.vector is None else pull + form.vector
    cancelled = np.linalg.norm(vector) <= CANCELLED * np.linalg.norm(pull)
    return replace(form, vector=None if cancelled else vector, constant=form(origin))


@dataclass(frozen=True, eq=False)
class Substitution:
    """The substitution x[free] = y and x[pivots] = ``coupling`` y + ``origin``[pivots]."""

    free: Indices
    pivots: Indices
    coupling: Array
    origin: Array
    kept: dict[int, tuple[Any, Term]] = field(default_factory=dict)
    """Reduced matrices that later problems reuse, each with a weak reference to its source."""
    _reduced: dict[Term, Term] = field(default_factory=dict)

    def direction(self, y: Array) -> Array:
        """T y."""
        x = np.empty((len(self.origin), *y.shape[1:]), np.result_type(y, self.coupling))
        x[self.free], x[self.pivots] = y, multiply(self.coupling, y)
        return x

    def columns(self, rows: Array) -> Array:
        """``rows`` T."""
        return np.asarray(rows[:, self.free] + multiply(rows[:, self.pivots], self.coupling))

    def reduced(self, matrix: Any) -> Array:
        """Tᴴ ``matrix`` T for one dense or sparse Hermitian matrix."""
        # One product with all of T costs less than a copy of the pivots' columns.
        data = (
            multiply(matrix, self.direction(np.eye(len(self.free))))
            if len(self.free) < len(self.pivots) / 3
            else self.columns(matrix)
        )
        data = data[self.free] + self.coupling.conj().T @ data[self.pivots]
        return np.asarray((data + data.conj().T) / 2)

    def matrix(self, matrix: Hermitian) -> Hermitian:
        """Tᴴ ``matrix`` T."""
        return Hermitian(len(self.free), tuple((w, self._term(t)) for w, t in terms(matrix)))

    def form(self, form: Form) -> Form:
        form = shift_origin(form, self.origin)
        vector = None if form.vector is None else self.columns(form.vector.conj()[None])[0].conj()
        vector = vector if vector is not None and vector.any() else None
        return replace(form, matrix=self.matrix(form.matrix), vector=vector)

    def program(self, program: Program) -> Program:
        constraints = list(map(self.form, program.constraints))
        for number, form in enumerate(program.constraints):
            if not program.definite[number] and self._implies(program, form, constraints[number]):
                # Scaled up, the rounding that is left of it would act as a constraint of its own.
                slack = extent(form, 1 / program.units) if number >= program.equalities else 0.0
                constraints[number] = Form(Hermitian(len(self.free)), None, -slack, form.name)
        return replace(
            program,
            objective=self.form(program.objective),
            constraints=tuple(constraints),
            preferences=tuple(map(self.matrix, program.preferences)),
        )

    def _implies(self, program: Program, form: Form, reduced: Form) -> bool:
        """Whether ``form`` is zero, apart from rounding, wherever the rows are met."""
        if not all(self._cancels(term) for _, term in terms(form.matrix)):
            return False
        sizes = program.sizes_at(self.origin)
        if abs(reduced.constant) > CANCELLED * extent(form, sizes):
            return False
        if reduced.vector is None:
            return True
        # The linear term is left over from the stated one, and from the matrix at the origin.
        step = 1 / program.units
        sources = extent(Form(Hermitian(program.size), form.vector), step)
        if length := float(np.linalg.norm(program.units * self.origin)):
            sources += length * extent(Form(form.matrix), step)
        return bool(np.abs(reduced.vector) @ step[self.free] <= CANCELLED * sources)

    def _cancels(self, term: Term) -> bool:
        left = self._term(term).norm
        if left > CANCELLED * term.norm:
            return False
        # A part on the free unknowns that is merely small has not cancelled.
        free = term.data[:, self.free] if term.is_gram else term.data[:, self.free][self.free]
        return left <= CANCELLED * (Term(free).norm or term.norm)

    def _term(self, term: Term) -> Term:
        source, reduced = self.kept.get(id(term.data), (None, term))
        if source is not None and source() is term.data:
            return self._reduced.setdefault(term, replace(reduced))
        if term not in self._reduced:
            data = self.columns(term.data) if term.is_gram else self.reduced(term.data)
            self._reduced[term] = Term(data, term.is_gram)
            if not term.is_gram:
                for key in [key for key, (source, _) in self.kept.items() if source() is None]:
                    del self.kept[key]
                self.kept[id(term.data)] = weakref.ref(term.data), self._reduced[term]
        return self._reduced[term]


def by_pivots(rows: Array, pivots: Indices, offset: Array) -> Substitution:
    """Solve ``rows`` x + ``offset`` = 0 for the unknowns in ``pivots``."""
    free = np.setdiff1d(np.arange(rows.shape[1]), pivots)
    if pivots.shape != (len(rows),) or len(free) + len(pivots) != rows.shape[1]:
        raise InputError("the affine pivots must name one distinct unknown for each row.")
    try:
        lu = LU(rows.take(pivots, axis=1), overwrite=True)
    except np.linalg.LinAlgError:
        raise InputError(
            "the affine rows do not determine their pivots. Choose other pivots, or give none."
        ) from None
    coupling = np.ascontiguousarray(-lu.solve(rows[:, free])) if len(free) else rows[:, :0]
    solved = -lu.solve(offset)
    origin = np.zeros(rows.shape[1], solved.dtype)
    origin[pivots] = solved
    return Substitution(free, pivots, coupling, origin)


class FactoredRows(Protocol):
    """Rows that are not stored, and whose elimination several problems share."""

    @property
    def sizes(self) -> Reals:
        """A lower bound on the norm of each row."""

    def __matmul__(self, x: Array) -> Array: ...

    def toarray(self) -> Array: ...

    def substitution(self, offset: Array) -> Substitution: ...


@dataclass(frozen=True, eq=False)
class FactoredAffine(Affine):
    rows: FactoredRows

    @property
    def whole_offset(self) -> Array:
        return np.zeros(len(self.rows.sizes)) if self.offset is None else np.asarray(self.offset)


def eliminate(
    blocks: Sequence[Affine], size: int, units: Reals | None = None
) -> list[Substitution] | None:
    """The substitutions, to apply in order, that meet every row; None if the rows conflict."""
    chain: list[Substitution] = []
    general = []
    for block in blocks:
        if isinstance(block, FactoredAffine) and not chain:
            chain.append(block.rows.substitution(block.whole_offset))
            continue
        rows, offset = checked_rows(block, size)
        if block.pivots is not None and not chain:
            chain.append(by_pivots(rows, np.asarray(block.pivots, dtype=np.int64), offset))
        else:
            general.append(np.column_stack([rows, offset]))
    if not general:
        return chain
    stacked = np.vstack(general)
    if chain or units is None or units.max() < _UNEVEN * units.min():
        units = np.ones(size)
    stacked[:, :-1] /= units
    # Unit rows make the rank independent of each row's own scale.
    norms = np.linalg.norm(stacked[:, :-1], axis=1, keepdims=True)
    if stacked[norms[:, 0] == 0].any():
        return None
    stacked /= np.where(norms > 0, norms, 1.0)
    rows, offset = stacked[:, :-1], stacked[:, -1]
    scale = float(np.linalg.norm(offset))
    for step in chain:
        scale += float(np.linalg.norm(np.abs(rows) @ np.abs(step.origin)))
        rows, offset = step.columns(rows), offset + rows @ step.origin
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    rank = int((singular > RANK * singular.max(initial=1.0)).sum())
    left, singular, right = left[:, :rank], singular[:rank], right[:rank]
    along = left.conj().T @ offset
    if np.linalg.norm(offset - left @ along) > INCONSISTENCY * scale:
        return None
    if rank:
        import scipy.linalg

        pivots = scipy.linalg.qr(right, mode="r", pivoting=True)[1][:rank]
        right = right if chain else right * units
        chain.append(by_pivots(right, pivots, along / singular))
    return chain
