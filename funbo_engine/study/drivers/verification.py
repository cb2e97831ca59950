"""Checking a finished run against operators that are built afresh."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from funbo_engine.errors import InputError, NoAnswerError
from funbo_engine.linalg import blas_threads_for
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.problems.verification.answers import verify_answer
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.study.drivers.adaptive.region_limit import against_its_own_mesh
from funbo_engine.study.execution.cost import check_fits
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.io.file_digests import content_of
from funbo_engine.study.io.toml import study_to_dict
from funbo_engine.study.model import Study
from funbo_engine.study.result import Case, Point, Result, Variation
from funbo_engine.study.variation.case_values import case_name
from funbo_engine.study.variation.conclusion import conclusion_of
from funbo_engine.study.variation.plan import Plan


@dataclass(frozen=True)
class CheckedPoint:
    point: Point
    findings: tuple[Finding, ...]
    """The findings. A point that failed has none, since it states nothing."""
    value: float | None = None
    case: str = ""
    """In a variation, the value that the point belongs to, and its name."""


def verify_run(result: Result, monitor: Monitor = SILENT) -> Iterator[CheckedPoint]:
    """Check each point on the run's own mesh, at its stored frequency. Nothing is meshed again."""
    if result.variation is not None:
        yield from _verify_cases(result, result.variation, monitor)
        return
    try:
        job = _stored_job(result)
    except InputError as error:
        yield from (CheckedPoint(point, (_not_rebuilt(error),)) for point in result.points)
        return
    for index, point in enumerate(result.points):
        monitor.check()
        findings: list[Finding] = []
        try:
            if point.status != "failed":
                with blas_threads_for(job.unknowns):
                    for finding in _check_point(job, index, point, monitor):
                        findings.append(finding)
        except (InputError, MemoryError) as error:
            findings.append(_not_rebuilt(error))
        except NoAnswerError as error:
            findings.append(
                Finding("the answer", "fails", f"The study has no answer at this point. {error}")
            )
        yield CheckedPoint(point, (*findings, *_without_evidence(point)))


def _verify_cases(result: Result, variation: Variation, monitor: Monitor) -> Iterator[CheckedPoint]:
    for case in variation.cases:
        for checked in verify_run(case.result, monitor):
            findings = checked.findings
            if checked.point is case.result.points[0]:
                findings += (check_case(result.study, case),)
                findings += (check_conclusion(result),) if case is variation.cases[-1] else ()
            yield CheckedPoint(checked.point, findings, case.value, case_name(result.study, case))


def _stored_job(result: Result) -> Job:
    study = result.study
    arrays = (*study.problem.options.files, *(study.operators.files if study.operators else ()))
    for path in arrays:
        if path in result.file_digests and content_of(path).digest != result.file_digests[path]:
            raise InputError(f"The file {path.name} has changed since this run read it.")
    frequencies = [(point.hz, point.ka) for point in result.points]
    if study.operators is not None:
        job = replace(prepare(study), frequencies=frequencies)
        if job.unknowns != result.unknowns:
            raise InputError(
                f"The supplied matrices have {job.unknowns} unknowns, but the run has "
                f"{result.unknowns}."
            )
        return job
    if result.structure is None or any(None in pair for pair in frequencies):
        raise InputError("The run stores no mesh or no frequency.")
    check_fits(study, result.unknowns)
    return Job(study, result.structure, result.unknowns, frequencies)


def _check_point(job: Job, index: int, point: Point, monitor: Monitor) -> Iterator[Finding]:
    context = job.context(job.operators(index, monitor)[0], monitor)
    context.structure, question = job.structure, job.study.problem
    context.operators_on = partial(job.operators_on, index)
    point = against_its_own_mesh(job.study, point)
    return verify_answer(question.declaration, context, question.options, point)


def _not_rebuilt(error: Exception) -> Finding:
    cause = "The memory ran out." if isinstance(error, MemoryError) else error
    return Finding("the answer", "unchecked", f"The matrices cannot be rebuilt. {cause}")


def _without_evidence(point: Point) -> Iterator[Finding]:
    """Report as unchecked the numbers for which a project stores no current and no multipliers."""
    if point.limit is not None:
        reason = "It is an estimate from several meshes, and only the stored mesh is checked."
        yield Finding("the limit of the region", "unchecked", reason)
    if point.convergence is not None:
        reason = "Their meshes and multipliers are not stored."
        yield Finding("the bounds on finer meshes", "unchecked", reason)
    yield from point.detail.unchecked_findings()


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
