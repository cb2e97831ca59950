"""Checking a whole answer: a stored one, or one just computed at high accuracy."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.notes import serious
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Kind, ProblemOptionsT
from funbo_engine.problems.verification.currents import check_modes
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.qcqp.status import status_of


def verify_answer(
    kind: Kind[ProblemOptionsT], context: ProblemContext, options: ProblemOptionsT, answer: Answer
) -> Iterator[Finding]:
    """One finding for each thing that ``answer`` states."""
    if not all(np.isfinite(current).all() for current in answer.all_currents.values()):
        yield Finding("the current", "fails", "It contains NaN or infinity.")
        return
    has_one_bound = kind.quantity_of(options) is not None
    if has_one_bound and answer.bound is None and answer.status != "infeasible":
        yield Finding("the bound", "unchecked", "No bound is stored.")
    elif kind.verify is None:
        yield Finding("the answer", "unchecked", "This kind of problem has no check.")
    else:
        yield from kind.verify(context, options, answer)
    yield from check_modes(context, answer)


def add_verification(kind: Kind[ProblemOptionsT]) -> Kind[ProblemOptionsT]:
    """Wrap ``kind`` so that the verifier checks each bound whenever the context is thorough."""

    def solve(context: ProblemContext, options: ProblemOptionsT) -> Answer:
        answer = kind.solve(context, options)
        is_bound = answer.status not in ("simulated", "no-bound") or answer.bound is not None
        if not (context.thorough and is_bound and kind.verify):
            return answer
        monitor = context.monitor.part(1.0, 1.0)
        if kind.effort is not None:
            # A search that was stopped keeps its best design.
            monitor = replace(monitor, cancel=None)
        monitor.report(0.0, "Verifying the bound")
        # Without other meshes, a finished shape is not simulated a second time.
        fresh = replace(context, monitor=monitor, seeds=None, null_strengths=[], operators_on=None)
        return _regraded(answer, list(kind.verify(fresh, options, answer)))

    return replace(kind, solve=solve)


def _regraded(answer: Answer, findings: list[Finding]) -> Answer:
    """Withhold a bound that fails its check, and turn any other doubt into a warning."""
    failures = [finding for finding in findings if finding.outcome == "fails"]
    for finding in failures:
        if finding.concerns_proof:
            raise NoAnswerError(
                f"The verifier rejects {finding.subject}. {finding.reason} Relax the constraints, "
                "add loss, or move to a larger electrical size.",
                code=Code.NOT_PROVED,
                remedies=(Remedy.RELAX_CONSTRAINTS, Remedy.ADD_LOSS, Remedy.RAISE_FREQUENCY),
            )
    doubts = [f for f in findings if f.outcome == "unchecked" and f.concerns_proof]
    warnings = tuple(
        serious(
            "not-verified", f"The verifier could not confirm {finding.subject}. {finding.reason}"
        )
        for finding in (*failures[:1], *doubts[:1])
    )
    if failures and answer.status == "optimal":
        answer = replace(answer, status=status_of(gap=None))
    return replace(answer, warnings=answer.warnings + warnings)
