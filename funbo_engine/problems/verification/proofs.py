"""Checking a stated bound, or a proof of infeasibility, with the QCQP verifier."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.verification.findings import Finding, grade_error, relative
from funbo_engine.qcqp import Form, Problem, verify
from funbo_engine.qcqp.status import meets

INFEASIBILITY = "the proof that no current meets the constraints"
_NO_MULTIPLIERS = "No multipliers are stored. Compute the study again to store them."
_NOT_PROVED = "The stored multipliers do not prove it."
_OF_NEGLIGIBLE = 0.01
"""A bound that is nearly zero is measured against this share of the problem's negligible size."""


def multipliers_of(answer: Answer) -> Mapping[str, float]:
    return {} if answer.proof is None else answer.proof.multipliers


def name_multipliers(problem: Problem, multipliers: Reals | None) -> dict[str, float]:
    """A solver's multipliers by the names of their constraints."""
    values = () if multipliers is None else multipliers.tolist()
    return {form.name: value for form, value in zip(problem.constraints, values, strict=False)}


def multiplier_vector(problem: Problem, multipliers: Mapping[str, float]) -> Reals | None:
    """The multipliers in the order of the constraints. None unless each has one finite value."""
    values = np.array([multipliers.get(form.name, math.nan) for form in problem.constraints])
    return values if len(values) == len(multipliers) and np.isfinite(values).all() else None


def check_bound(
    problem: Problem,
    multipliers: Mapping[str, float],
    claimed: float,
    convert: Callable[[float], float | None],
    subject: str = "the bound",
) -> Finding:
    """Whether no feasible current has an objective below ``claimed``.

    ``convert`` turns a value of the objective into the quantity that the user reads.
    """
    found = verify(problem, multiplier_vector(problem, multipliers))
    if found.bound is None:
        return _unproved(subject, multipliers)
    sizes = claimed, found.bound, _OF_NEGLIGIBLE * (problem.negligible or 0.0)
    stated, proved = convert(claimed), convert(found.bound)
    reason = _NOT_PROVED
    if stated is not None and proved is not None:
        reason = f"It is stated as {stated:.7g}, but its multipliers prove only {proved:.7g}."
    error, rounding = relative(claimed - found.bound, *sizes), relative(found.rounding, *sizes)
    return grade_error(subject, error, rounding, reason, concerns_proof=True)


def check_infeasible(
    problem: Problem, multipliers: Mapping[str, float], ceiling: float | None = None
) -> Finding:
    """Whether the multipliers show that no current is feasible.

    With a ``ceiling`` that no feasible objective exceeds, they must prove a bound above it.
    Otherwise they must prove a positive bound on an objective that is zero.
    """
    if ceiling is None:
        problem, ceiling = replace(problem, objective=Form()), 0.0
    found = verify(problem, multiplier_vector(problem, multipliers))
    if found.bound is None or found.bound <= ceiling - found.rounding:
        return _unproved(INFEASIBILITY, multipliers)
    if found.bound <= ceiling + found.rounding:
        reason = "The constraints are so nearly met that rounding errors could change the outcome."
        return Finding(INFEASIBILITY, "unchecked", reason, concerns_proof=True)
    return Finding(INFEASIBILITY, "holds", concerns_proof=True)


def check_gap(answer: Answer, negligible: float | None) -> Finding:
    """Whether the bound and the achieved value are as close as the gap and the status say."""
    subject = "the gap"
    if answer.bound is None or answer.achieved is None or answer.gap is None:
        return Finding(subject, "unchecked", "The bound, the achieved value or the gap is missing.")
    distance = relative(
        abs(answer.bound - answer.achieved), answer.bound, answer.achieved, negligible or 0.0
    )
    stated = stated_gap(answer)
    reason = f"The result claims {stated:.1e}, but the bound is {distance:.1e} from its current."
    return grade_error(subject, distance - stated, 0.0, reason)


def stated_gap(answer: Answer) -> float:
    """The gap that the answer claims. The status ``optimal`` always claims a closed gap."""
    gap = answer.gap or 0.0
    return 0.0 if answer.status == "optimal" and not meets([gap]) else gap


def _unproved(subject: str, multipliers: Mapping[str, float]) -> Finding:
    if multipliers:
        return Finding(subject, "fails", _NOT_PROVED, concerns_proof=True)
    return Finding(subject, "unchecked", _NO_MULTIPLIERS, concerns_proof=True)
