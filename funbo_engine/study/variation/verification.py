"""Whether a stored variation's geometries and conclusion follow from its study and its answers."""

import math
from dataclasses import replace
from typing import Any

from funbo_engine.errors import InputError
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.study.io.toml import study_to_dict
from funbo_engine.study.model import Study
from funbo_engine.study.result import Case, Result
from funbo_engine.study.variation.conclusion import conclusion_of
from funbo_engine.study.variation.plan import Plan


def check_case(study: Study, case: Case) -> Finding:
    subject = "the study at this value"
    try:
        expected = Plan(study).study_at(case.value)
    except InputError as error:
        return Finding(subject, "unchecked", f"It cannot be rebuilt. {error}")
    if _agree(*(study_to_dict(replace(s, title="")) for s in (expected, case.result.study))):
        return Finding(subject, "holds")
    return Finding(subject, "fails", "The stored study is not the one that this value gives.")


def check_conclusion(result: Result) -> Finding:
    assert result.variation is not None
    subject, stated = "the conclusion from all the values", result.variation.conclusion
    try:
        fresh = conclusion_of(Plan(result.study), result.variation.cases)
    except InputError as error:
        return Finding(subject, "unchecked", f"It cannot be derived again. {error}")
    if _agree(*([c.outcome, c.value, bool(c.shortfall)] for c in (stated, fresh))):
        return Finding(subject, "holds")
    return Finding(
        subject, "fails", f"The stored answers give a different conclusion: {fresh.headline}."
    )


def _agree(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_agree(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_agree, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-14)
    return bool(one == other)
