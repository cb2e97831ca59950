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
    """The first constraint's matrix is not positive definite on the affine subspace.

    Where ``Problem.definite`` is given, this concerns the sum of constraints with those weights.
    """


@dataclass(frozen=True, eq=False)
class Form:
    """The real function f(x) = xᴴ A x + Re(xᴴ a) + α of a complex vector x with n entries.

    Any part may be left out, and then counts as zero. The three terms must have the same unit:
    with x in amperes, A in ohms and a in volts, α and f are in watts.

    Parameters
    ----------
    matrix : (n, n) array or Hermitian, optional
        A, which must be Hermitian. It may be real or complex, and dense or sparse.
    vector : (n,) array, optional
        a, real or complex.
    constant : float
        α.
    name : str
        What error messages call the form.
    """

    matrix: Any = None
    vector: Any = None
    constant: float = 0.0
    name: str = ""

    def __call__(self, x: Array) -> float:
        """The value f(x), for an (n,) array ``x``."""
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
    """The r linear constraints C x + c = 0, which are eliminated before the dual is solved.

    The rows may be redundant or inconsistent, and each may have its own unit.

    Parameters
    ----------
    rows : (r, n) array
        C, real or complex. An (n,) array is one row.
    offset : (r,) array, optional
        c. Left out, it is zero.
    pivots : (r,) array of int, optional
        One unknown for each row, counted from 0, such that those columns of C are invertible. One
        LU factorization then replaces the SVD. Only the first block that has pivots uses them.
    """

    rows: Any
    offset: Any = None
    pivots: Sequence[int] | Indices | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimize f₀(x) over complex x, with fᵢ(x) = 0 or fᵢ(x) ≤ 0 for i = 1 … m, and C x + c = 0.

    The constraints are numbered with the equalities first. To maximize, negate the objective.

    Parameters
    ----------
    objective : Form
        f₀. Every form has the same number n of unknowns.
    equalities, inequalities : sequence of Form
        The forms that must be zero, and those that must be zero or less.
    affine : sequence of Affine
        Blocks of linear constraints.
    definite : (m,) array of float, optional
        Weights, zero or more on inequalities, for which the sum of the constraints has a positive
        definite matrix. That sum keeps x bounded. Left out, it is the first constraint alone.
    prefer : (n, n) array or Hermitian, optional
        P. Among equally good x of a problem without linear terms, the largest xᴴ P x is taken.
    negligible : float, optional
        The gap is relative to at least this size, in the unit of the objective. Left out, it is
        0.001 of the objective's range.

    References
    ----------
    This is the general QCQP of Liska, Jelinek and Capek (2021), cited in docs/reference/qcqp.md.
    """

    objective: Form
    equalities: Sequence[Form] = ()
    inequalities: Sequence[Form] = ()
    affine: Sequence[Affine] = ()
    definite: Sequence[float] | None = None
    prefer: Any = None
    negligible: float | None = None

    @property
    def constraints(self) -> tuple[Form, ...]:
        """The m constraints in the order of their multipliers: the equalities first."""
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
        """The factors that scale the unknowns to similar sizes, from the ellipsoid's diagonal."""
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
    """The largest sum of the form's terms for unknowns of these sizes. It sets the rounding."""
    total = abs(form.constant) + (0.0 if form.vector is None else np.abs(form.vector) @ sizes)
    for weight, term in () if form.matrix is None else terms(form.matrix):
        product = abs(term.data) @ sizes
        total += abs(weight) * (product if term.is_gram else sizes) @ product
    return float(total)


def describe(form: Form, symbol: str) -> str:
    return f"{symbol} ({form.name})" if form.name else symbol


def validate_problem(problem: Problem) -> Program:
    """Check a problem, and raise an error that names any matrix or vector that cannot be used."""
    if not problem.constraints:
        raise InputError(
            "the problem has no constraint. Add one whose matrix B1 is positive definite."
        )
    given = (problem.objective, *problem.constraints)
    labels = [("A", "a"), *((f"B{i}", f"b{i}") for i in range(1, len(given)))]
    matrices = [
        _hermitian(form.matrix, describe(form, label[0]))
        for form, label in zip(given, labels, strict=True)
    ]
    sizes = [matrix.size for matrix in (*matrices[1:], matrices[0]) if matrix is not None]
    if not sizes:
        raise NotDefiniteError(
            "B1 is missing. Give the first constraint a positive definite matrix."
        )
    size = sizes[0]
    forms = []
    for form, matrix, (big, small) in zip(given, matrices, labels, strict=True):
        _check_size(matrix, size, describe(form, big))
        constant = _constant(form, f"the constant term beside {big}")
        vector = _vector(form.vector, size, describe(form, small))
        forms.append(Form(matrix or Hermitian(size), vector, constant, form.name))
    definite = np.eye(1, len(forms) - 1)[0]
    if problem.definite is not None:
        definite = numbers_of(problem.definite, "definite")
        if definite.shape != (len(forms) - 1,) or (definite[len(problem.equalities) :] < 0).any():
            raise InputError(
                "definite needs one weight for each constraint. The weights of inequalities must "
                "be 0 or more."
            )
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
        raise InputError(f"{name} is not a real number. Give a single real number.")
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
