"""Checking a stated current: its constraints, and the figures that are given for it."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.metrics import power_form
from funbo_engine.problems.verification.findings import Finding, grade_error, relative
from funbo_engine.problems.verification.proofs import multiplier_vector, multipliers_of
from funbo_engine.qcqp import Affine, Form, Problem
from funbo_engine.qcqp.status import meets
from funbo_engine.qcqp.tolerances import ROUNDING
from funbo_engine.qcqp.verifier import evaluate, magnitude, rounding_of, row_violation

NO_CURRENT = Finding("the current", "unchecked", "No current is stored.")
_FAINT_DIRECTIVITY = 1e-3
"""Near a null, an error in the directivity is measured against this value."""


def residual_names(problem: Problem) -> list[str]:
    """The names of the constraints, followed by those of the blocks of affine rows."""
    rows = ["nulls" if b.pivots is None else "uncontrollable region" for b in problem.affine]
    return [*(form.name for form in problem.constraints), *rows]


def check_constraints(
    problem: Problem, current: Complexes, answer: Answer | None, subject: str = "the current"
) -> Finding:
    """Whether ``current`` meets each constraint that ``answer`` does not report as violated."""
    multipliers = None if answer is None else multiplier_vector(problem, multipliers_of(answer))
    admitted = {} if answer is None or answer.status == "optimal" else answer.residuals
    found = evaluate(problem, current, multipliers).residuals
    worst, name = max(
        (residual if meets([admitted.get(name, 0.0)]) else 0.0, name)
        for name, residual in zip(residual_names(problem), found, strict=True)
    )
    return grade_error(subject, worst, 0.0, f"It violates the constraint '{name}' by {worst:.1e}.")


def check_ohms_law(
    context: ProblemContext, current: Complexes, voltage: Array, removed: Indices | None = None
) -> Finding:
    """Whether Z I = V on every basis function, except on ``removed`` ones, which carry nothing."""
    kept = np.ones(len(current), bool)
    if removed is not None:
        kept[removed] = False
    if current[~kept].any():
        return Finding("the current", "fails", "It flows across an edge that was cut.")
    rows = Affine(context.operators.impedance(np.flatnonzero(kept)), -voltage[kept])
    error = row_violation(rows, current, np.abs(current))
    return grade_error("the current", error, 0.0, f"It violates Z I = V by {error:.1e}.")


def check_figures(
    context: ProblemContext,
    current: Complexes,
    stated: Mapping[str, float],
    fresh: Mapping[str, float],
    least_sizes: Mapping[str, float] | None = None,
    subject: str = "the figures of the current",
) -> Finding:
    """Whether each ``stated`` figure is the ``fresh`` one, which was computed from ``current``.

    The error of a figure that may be zero is relative to at least its entry in ``least_sizes``.
    """
    if missing := [key for key in stated if key not in fresh]:
        return Finding(subject, "fails", f"The current gives no value for {missing[0]}.")
    least = {
        "reactive_power": magnitude(Form(context.reactance), current) / 2,
        "reactance": fresh.get("resistance", 0.0),
        "directivity": _FAINT_DIRECTIVITY,
        "gain": _FAINT_DIRECTIVITY * fresh.get("efficiency", 0.0),
        "gain_over_q": _FAINT_DIRECTIVITY / fresh.get("q", math.inf),
        **dict.fromkeys(
            ("radar_cross_section", "bistatic_cross_section"),
            _FAINT_DIRECTIVITY * fresh.get("scattering_cross_section", 0.0),
        ),
        **(least_sizes or {}),
    }
    errors = {
        key: relative(abs(value - fresh[key]), value, fresh[key], least.get(key, 0.0))
        for key, value in stated.items()
    }
    if not errors:
        return Finding(subject, "holds")
    key = max(errors, key=lambda name: math.inf if math.isnan(errors[name]) else errors[name])
    forms = [Form(context.radiation), Form(context.loss)]
    forms += [Form(context.stored)] if "q" in stated else []
    forms += [power_form(context, "extinction")] if "extinct_power" in stated else []
    rounding = sum(relative(rounding_of(form, current), form(current)) for form in forms)
    reason = f"{key} is stated as {stated[key]:.7g}, but the current gives {fresh[key]:.7g}."
    return grade_error(subject, errors[key], rounding, f"The value of {reason}")


def check_admittance(stated: Complexes, fresh: Complexes, subject: str) -> Finding:
    """Whether each entry is right, relative to the self-admittances of its two feeds."""
    own = np.sqrt(np.abs(fresh.diagonal()))
    error = float((np.abs(stated - fresh) / np.outer(own, own)).max())
    return grade_error(
        subject, error, 0.0, f"The admittance at the feeds has a relative error of {error:.1e}."
    )


def figures_of(answer: Answer) -> dict[str, float]:
    """The metrics, with the achieved value among them."""
    return {**answer.metrics, **({} if answer.achieved is None else {"achieved": answer.achieved})}


def with_achieved(metrics: Mapping[str, float], key: str) -> dict[str, float]:
    """``metrics`` in the form of ``figures_of``, where the one under ``key`` is the objective."""
    return {**metrics, **({"achieved": metrics[key]} if key in metrics else {})}


def check_modes(context: ProblemContext, answer: Answer) -> Iterator[Finding]:
    """Whether each mode obeys X I = λ R₀ I, radiates 1 W, and has its stated weight."""
    reactance, radiation = Form(context.reactance), Form(context.radiation)
    smallest = min((abs(mode.eigenvalue) for mode in answer.modes), default=0.0)
    for number, mode in enumerate(answer.modes, start=1):
        current, value = mode.current, mode.eigenvalue
        field, radiated = context.reactance @ current, context.radiation @ current
        size = magnitude(reactance, current)
        errors = [
            relative(float(np.abs(current) @ np.abs(field - value * radiated)), size),
            abs(radiation(current) / 2 - 1),
        ]
        if mode.weight is not None and answer.current is not None:
            length = math.sqrt(2 * radiation(answer.current))
            weight = complex(np.vdot(radiated, answer.current)) / (length or 1.0)
            errors.append(abs(weight - mode.weight))
        # The modes come from the eigenvalues 1/λ, whose errors are relative to the largest.
        rounding = ROUNDING * relative(abs(value), smallest)
        rounding += relative(rounding_of(reactance, current), size)
        error = float(np.max(errors))
        reason = f"It differs by {error:.1e} from a mode with that eigenvalue and weight."
        yield grade_error(f"mode {number}", error, rounding, reason)
