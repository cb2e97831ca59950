"""The statement of a QCQP."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Indices, Reals
from funbo_engine.errors import InputError
from funbo_engine.qcqp.hermitian import Hermitian, combination, diagonal, numbers_of, terms


class NotDefiniteError(InputError):
    """The first constraint's matrix is not positive definite on the affine subspace."""


@dataclass(frozen=True, eq=False)
class Form:
    """f(x) = xᴴ ``matrix`` x + Re(xᴴ ``vector``) + ``constant``. Any part may be left out."""

    matrix: Any = None
    """An (n, n) array or a ``Hermitian``."""
    vector: Any = None
    constant: float = 0.0
    name: str = ""

    def __call__(self, x: Array) -> float:
        value = self.constant
        if isinstance(self.matrix, Hermitian):
            value += sum(weight * term.value(x) for weight, term in terms(self.matrix))
        elif self.matrix is not None:
            value += np.vdot(x, self.matrix @ x).real
        if self.vector is not None:
            value += np.vdot(x, self.vector).real
        return float(value)


@dataclass(frozen=True, eq=False)
class Affine:
    """``rows`` x + ``offset`` = 0. Rows may be redundant or inconsistent."""

    rows: Any
    offset: Any = None
    pivots: Sequence[int] | Indices | None = None
    """One unknown a row that the rows determine, if known: one LU then replaces the SVD."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimize ``objective`` with each of ``equalities`` = 0 and each of ``inequalities`` ≤ 0.

    Constraints are numbered with the equalities first. The first must have a positive definite
    matrix, unless ``definite`` gives other weights whose sum of constraints has one.
    """

    objective: Form
    equalities: Sequence[Form] = ()
    inequalities: Sequence[Form] = ()
    affine: Sequence[Affine] = ()
    definite: Sequence[float] | None = None
    prefer: Any = None
    """Among equally good x of a problem without linear terms, take the largest xᴴ ``prefer`` x."""
    negligible: float | None = None
    """The gap is relative to at least this size of objective; by default a small part of its range.
    """

    @property
    def constraints(self) -> tuple[Form, ...]:
        return (*self.equalities, *self.inequalities)


@dataclass(frozen=True, eq=False)
class Program:
    """A checked problem without affine rows: every matrix is a ``Hermitian`` of one size."""

    objective: Form
    constraints: tuple[Form, ...]
    equalities: int
    definite: Reals
    negligible: float | None
    preferences: tuple[Hermitian, ...] = ()
    """Tie-breakers, the most important first."""

    @property
    def forms(self) -> tuple[Form, ...]:
        return (self.objective, *self.constraints)

    @property
    def size(self) -> int:
        return int(self.objective.matrix.size)

    @property
    def homogeneous(self) -> bool:
        return all(form.vector is None for form in self.forms)

    @cached_property
    def ellipsoid(self) -> Form:
        """The definite sum of constraints. Every feasible x makes it zero or less."""
        return weighted_sum(self.definite, self.constraints)

    @cached_property
    def units(self) -> Reals:
        """The factors that make the unknowns alike in size, as far as the ellipsoid tells."""
        squares = diagonal(self.ellipsoid.matrix)
        return np.sqrt(squares) if squares.min() > 0 else np.ones(self.size)

    def sizes_at(self, x: Array) -> Reals:
        """How large each unknown can be in a vector as long as ``x``."""
        return np.linalg.norm(self.units * x) / self.units

    def lagrangian(self, multipliers: Reals, objective_weight: float = 1.0) -> Form:
        return weighted_sum([objective_weight, *-multipliers], self.forms)


def weighted_sum(weights: Iterable[float], forms: Sequence[Form]) -> Form:
    parts = [(float(w), form) for w, form in zip(weights, forms, strict=True) if w]
    vectors = [w * form.vector for w, form in parts if form.vector is not None]
    return Form(
        combination(forms[0].matrix.size, [(w, form.matrix) for w, form in parts]),
        sum(vectors) if vectors else None,
        sum(w * form.constant for w, form in parts),
    )


def extent(form: Form, sizes: Reals) -> float:
    """The most that the form's terms reach with unknowns of these sizes: what rounding acts on."""
    total = abs(form.constant) + (0.0 if form.vector is None else np.abs(form.vector) @ sizes)
    for weight, term in terms(form.matrix):
        product = abs(term.data) @ sizes
        total += abs(weight) * (product if term.is_gram else sizes) @ product
    return float(total)


def describe(form: Form, symbol: str) -> str:
    return f"{symbol} ({form.name})" if form.name else symbol


def checked(problem: Problem) -> Program:
    """Raise an error that names any matrix or vector that cannot be used."""
    if not problem.constraints:
        raise InputError("the problem has no constraint. Add one whose matrix B1 is definite.")
    given = (problem.objective, *problem.constraints)
    labels = [("A", "a"), *((f"B{i}", f"b{i}") for i in range(1, len(given)))]
    matrices = [
        _hermitian(form.matrix, describe(form, label[0]))
        for form, label in zip(given, labels, strict=True)
    ]
    sizes = [matrix.size for matrix in (*matrices[1:], matrices[0]) if matrix is not None]
    if not sizes:
        raise NotDefiniteError("B1 is missing. Give the first constraint a definite matrix.")
    size = sizes[0]
    forms = []
    for form, matrix, (big, small) in zip(given, matrices, labels, strict=True):
        _check_size(matrix, size, describe(form, big))
        constant = _constant(form, f"the constant beside {big}")
        vector = _vector(form.vector, size, describe(form, small))
        forms.append(Form(matrix or Hermitian(size), vector, constant, form.name))
    definite = np.eye(1, len(forms) - 1)[0]
    if problem.definite is not None:
        definite = numbers_of(problem.definite, "definite")
        if definite.shape != (len(forms) - 1,) or (definite[len(problem.equalities) :] < 0).any():
            raise InputError("definite needs one weight a constraint, 0 or more on inequalities.")
    if problem.negligible is not None and not 0 <= problem.negligible < math.inf:
        raise InputError(f"negligible is {problem.negligible}. Give a finite size, 0 or more.")
    prefer = _hermitian(problem.prefer, "prefer")
    _check_size(prefer, size, "prefer")
    return Program(
        forms[0],
        tuple(forms[1:]),
        len(problem.equalities),
        definite,
        problem.negligible,
        () if prefer is None else (prefer,),
    )


def _constant(form: Form, name: str) -> float:
    if isinstance(form.constant, float) and math.isfinite(form.constant):
        return form.constant
    constant = numbers_of(form.constant, describe(form, name))
    if constant.ndim or np.iscomplexobj(constant):
        raise InputError(f"{name} is not a real number. Give one.")
    return float(constant)


def _hermitian(matrix: Any, name: str) -> Hermitian | None:
    return matrix if matrix is None or isinstance(matrix, Hermitian) else Hermitian.of(matrix, name)


def _check_size(matrix: Hermitian | None, size: int, name: str) -> None:
    if matrix is not None and matrix.size != size:
        raise InputError(
            f"{name} is {matrix.size} × {matrix.size} but B1 is {size} × {size}. "
            "Give every matrix the same size."
        )


def _vector(data: Any, size: int, name: str) -> Array | None:
    if data is None:
        return None
    vector = numbers_of(data, name)
    if vector.shape not in ((size,), (size, 1)):
        raise InputError(f"{name} has shape {vector.shape}. Give a vector of length {size}.")
    return vector.ravel() if vector.any() else None
