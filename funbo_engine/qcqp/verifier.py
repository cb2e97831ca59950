"""Checking a bound from the problem as it was stated, with nothing that a solver left behind.

Every size in this module is taken entry by entry, or in the units in which the definite constraint
has a unit diagonal. So no result depends on the scale of any unknown.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.errors import InputError
from funbo_engine.linalg import Cholesky
from funbo_engine.qcqp.elimination import checked_rows, eliminate
from funbo_engine.qcqp.hermitian import Hermitian, diagonal, numbers_of, terms, upper_triangle
from funbo_engine.qcqp.problem import Affine, Form, Problem, Program, extent, validate_problem
from funbo_engine.qcqp.status import meets
from funbo_engine.qcqp.tolerances import (
    CANCELLED,
    ENTRY_ROUNDING,
    NEGLIGIBLE_SHARE,
    PROOF_MARGIN,
    SINGLE_POINT,
    TOLERANCE,
)

_STEPS_INWARD = (0.0, *(PROOF_MARGIN * 4.0 ** np.arange(-2, 12)))
"""The steps toward definiteness, as fractions of the definite constraint's multiplier,
up to 4 %.
"""
_PROBES = 4


@dataclass(frozen=True, kw_only=True)
class Verification:
    """What ``verify`` found. Values have the unit of the objective.

    Attributes
    ----------
    bound : float or None
        No feasible x has a lower objective. None if the multipliers prove nothing, and infinite if
        the affine rows conflict, or if the only possible point violates a constraint.
    rounding : float
        An estimate, to first order, of the most that rounding can have moved ``bound``.
    achieved : float or None
        The objective at ``x``, if that was given.
    residuals : tuple of float
        The relative violation by ``x`` of each constraint, then of each block of affine rows.
    """

    bound: float | None = None
    rounding: float = 0.0
    achieved: float | None = None
    residuals: tuple[float, ...] = ()


def verify(problem: Problem, multipliers: Any, x: Any = None) -> Verification:
    """Compute the bound that ``multipliers`` prove, and how well ``x`` meets the constraints.

    The bound is the least value of the Lagrangian L = f₀ − Σ μᵢ fᵢ over all x that meet the affine
    rows. It exists if the matrix of L has a Cholesky factor there. If it has none, the multipliers
    are moved along the definite constraint until it has one, which gives a lower bound that still
    holds. To check a proof of infeasibility, give the problem the objective ``Form()``: a bound
    above ``rounding`` then shows that no x is feasible.

    Parameters
    ----------
    problem : Problem
        With n unknowns and m constraints.
    multipliers : (m,) array of float, or None
        The μᵢ, in the unit of the objective over that of constraint i. That of an inequality must
        be zero or less. With None, a bound is found only if a single point is possible.
    x : (n,) array of complex, optional
        A point to evaluate. It has no effect on the bound.

    Returns
    -------
    Verification

    Raises
    ------
    InputError
        If the problem, the multipliers or ``x`` have the wrong shape or are not finite.

    References
    ----------
    The dual function is that of Liska, Jelinek and Capek (2021), cited in docs/reference/qcqp.md.
    """
    program, weights = validate_problem(problem), None
    if multipliers is not None:
        weights = _vector(multipliers, len(program.constraints), "multipliers")
        if np.iscomplexobj(weights):
            raise InputError(
                "the multipliers are complex. Give one real number for each constraint."
            )
    found = _proved(program, problem.affine, weights)
    if x is None:
        return found
    return replace(evaluate(problem, x, weights), bound=found.bound, rounding=found.rounding)


def evaluate(problem: Problem, x: Any, multipliers: Reals | None = None) -> Verification:
    """The part of ``verify`` that concerns ``x``, which needs no factorization."""
    program = validate_problem(problem)
    point = _vector(x, program.size, "x")
    residuals = _violations(program, point, multipliers)
    sizes = _sizes(program, point)
    residuals += [row_violation(block, point, sizes) for block in problem.affine]
    return Verification(achieved=program.objective(point), residuals=tuple(residuals))


def row_violation(block: Affine, x: Array, sizes: Reals) -> float:
    """The largest violation of a row, relative to its terms for unknowns of these ``sizes``."""
    rows, offset = checked_rows(block, len(x))
    scales = np.abs(rows) @ sizes + np.abs(offset)
    return float((np.abs(rows @ x + offset) / np.where(scales > 0, scales, 1.0)).max(initial=0.0))


def rounding_of(form: Form, x: Array) -> float:
    """How far the form's value at ``x`` moves if each of its entries is rounded."""
    return ENTRY_ROUNDING * extent(form, np.abs(x))


def magnitude(form: Form, x: Array) -> float:
    """The sum of the sizes of each unknown's contribution to the form's value at ``x``."""
    pulls = np.abs(form.matrix @ x) + (0.0 if form.vector is None else np.abs(form.vector))
    return float(np.abs(x) @ pulls + abs(form.constant))


class _Subspace:
    """The points x = ``origin`` + T y that meet the affine rows."""

    def __init__(self, program: Program, affine: Sequence[Affine]) -> None:
        self._units = program.units
        stated = [checked_rows(block, program.size) for block in affine]
        self._blocks = [
            Affine(rows / self._units, offset, block.pivots)
            for block, (rows, offset) in zip(affine, stated, strict=True)
        ]
        chain = eliminate(self._blocks, program.size)
        self.is_empty, self._chain = chain is None, chain or []
        self.size = len(self._chain[-1].free) if self._chain else program.size
        origin: Array = np.zeros(self.size)
        for step in reversed(self._chain):
            origin = step.direction(origin) + step.origin
        self.origin = origin / self._units

    def direction(self, y: Array) -> Array:
        """T y."""
        for step in reversed(self._chain):
            y = step.direction(y)
        return np.asarray(y / self._units)

    def adjoint(self, x: Array) -> Array:
        """Tᴴ x."""
        row = x.conj()[None] / self._units
        for step in self._chain:
            row = step.columns(row)
        return np.asarray(row[0].conj())

    def factor(self, form: Form) -> Cholesky | None:
        """The Cholesky factor of Tᴴ A T for the form's matrix A, or None if there is none."""
        matrix = form.matrix.toarray() if self._chain else upper_triangle(form.matrix)
        matrix /= self._units
        matrix /= self._units[:, None]
        for step in self._chain:
            matrix = step.columns(matrix)
            matrix = step.columns(matrix.conj().T)
        return Cholesky.attempt(np.ascontiguousarray(matrix))

    def rounding(self, form: Form, points: Sequence[Array]) -> Reals:
        """How far rounding in the form and in the rows moves the form's value at each point."""
        total = np.array([rounding_of(form, x) for x in points])
        if not self._chain:
            return total
        rows = np.vstack([block.rows for block in self._blocks])
        rows = rows[rows.any(axis=1)]
        rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        slopes = np.column_stack([_half_gradient(form, x) / self._units for x in points])
        # An error in a row counts with that row's own multiplier. Its offset is at most its terms.
        forces = np.abs(np.linalg.lstsq(rows.conj().T, 2 * slopes, rcond=None)[0])
        sizes = 2 * np.abs(rows) @ np.abs(np.column_stack(points) * self._units[:, None])
        return np.asarray(total + ENTRY_ROUNDING * (forces * sizes).sum(axis=0))

    def minimum(self, form: Form, factor: Cholesky) -> tuple[float, Array]:
        """The least value of the form, and where it is."""
        x = self.origin - self.direction(
            factor.solve(self.adjoint(_half_gradient(form, self.origin)))
        )
        # This term is what an inexact x leaves above the minimum.
        slope = self.adjoint(_half_gradient(form, x))
        return form(x) - float(np.vdot(slope, factor.solve(slope)).real), x


def _proved(program: Program, affine: Sequence[Affine], multipliers: Reals | None) -> Verification:
    space = _Subspace(program, affine)
    if space.is_empty:
        return Verification(bound=math.inf)
    if multipliers is None or not space.size:
        return _at_the_only_point(program, space)
    if (multipliers[program.equalities :] > 0).any():
        return Verification()
    own = program.definite != 0
    inward = program.definite * np.abs(multipliers[own] / program.definite[own]).max(initial=0.0)
    for step in _STEPS_INWARD if inward.any() else (0.0,):
        lagrangian = program.lagrangian(multipliers - step * inward)
        if (factor := space.factor(lagrangian)) is not None:
            bound, x = space.minimum(lagrangian, factor)
            # A step inward lowers the bound at the rate of the ellipsoid's value at x.
            doubt = _doubtful_step(program, multipliers, space, factor) * abs(program.ellipsoid(x))
            rounding = space.rounding(lagrangian, [x])[0] + doubt
            # The constants and the linear terms may have cancelled in the Lagrangian already.
            for weight, form in zip([1.0, *multipliers], program.forms, strict=True):
                rounding += abs(weight) * rounding_of(replace(form, matrix=None), x)
            return Verification(bound=bound, rounding=float(rounding))
    return Verification()


def _doubtful_step(
    program: Program, multipliers: Reals, space: _Subspace, factor: Cholesky
) -> float:
    """The step along the definite constraint after which rounding cannot undo the definiteness."""
    stated, metric = Form(program.lagrangian(multipliers).matrix), Form(program.ellipsoid.matrix)
    entries = np.zeros(program.size)
    for weight, term in terms(stated.matrix):
        entries += np.abs(diagonal(Hermitian(program.size, ((weight, term),))))
    probes = []
    # Inverse iteration finds the directions in which the matrix is smallest beside its entries.
    for y in np.random.default_rng(0).standard_normal((_PROBES, space.size)):
        for _ in range(2):
            y = factor.solve(space.adjoint(entries * space.direction(y)))
            y = y / (np.linalg.norm(y) or 1.0)
        probes.append(space.direction(y))
    steps = [
        (error - max(stated(probe), 0.0)) / length
        for probe, error in zip(probes, space.rounding(stated, probes), strict=True)
        if (length := metric(probe)) > 0
    ]
    return float(max([0.0, *steps]))


def _at_the_only_point(program: Program, space: _Subspace) -> Verification:
    """If the rows or the ellipsoid leave only one point, take its objective as the bound."""
    x, ellipsoid = space.origin, program.ellipsoid
    if space.size:
        if (factor := space.factor(ellipsoid)) is None:
            return Verification()
        least, x = space.minimum(ellipsoid, factor)
        if least < -SINGLE_POINT * max(extent(ellipsoid, np.abs(x)), abs(ellipsoid(space.origin))):
            return Verification()
    if not meets(_violations(program, x, None)):
        return Verification(bound=math.inf)
    rounding = CANCELLED * extent(program.objective, _sizes(program, x))
    return Verification(bound=program.objective(x), rounding=rounding)


def _violations(program: Program, x: Array, multipliers: Reals | None) -> list[float]:
    """Each violation relative to its terms, or its effect on the objective if that is larger."""
    values = np.array([form(x) for form in program.constraints])
    values[program.equalities :] = np.maximum(values[program.equalities :], 0.0)
    scales = np.array([magnitude(form, x) for form in program.constraints])
    if multipliers is not None:
        weights, negligible = np.abs(multipliers), program.negligible
        least = NEGLIGIBLE_SHARE * weights @ scales if negligible is None else negligible
        if size := max(abs(program.objective(x)), least):
            scales = scales / np.maximum(1.0, weights * scales / size)
    # A violation that rounding explains stays below the tolerance.
    sizes = _sizes(program, x)
    scales += [ENTRY_ROUNDING / TOLERANCE * extent(form, sizes) for form in program.constraints]
    return [float(value) for value in np.abs(values) / np.where(scales > 0, scales, 1.0)]


def _sizes(program: Program, x: Array) -> Reals:
    """The size of each unknown for rounding. Even a zero has the rounding of a typical unknown."""
    return np.asarray(np.abs(x) + program.sizes_at(x) / math.sqrt(program.size))


def _half_gradient(form: Form, x: Array) -> Array:
    return np.asarray(form.matrix @ x + (0.0 if form.vector is None else form.vector / 2))


def _vector(data: Any, length: int, name: str) -> Array:
    vector = numbers_of(data, name)
    if vector.shape != (length,):
        raise InputError(f"{name} has shape {vector.shape}. Give a vector of length {length}.")
    return vector
