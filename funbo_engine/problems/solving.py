"""From a QCQP's solution to an answer in the user's terms."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.errors import Code, Diagnosis, NoAnswerError, Remedy
from funbo_engine.notes import caution
from funbo_engine.problems.answer import Answer, Proof, unanswered
from funbo_engine.problems.characteristic_modes import characteristic_modes
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.constraints.nulls import is_missed, null_warnings
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.error_weights import dual_weights
from funbo_engine.problems.kind import Kind, ProblemOptionsT
from funbo_engine.problems.verification.currents import residual_names
from funbo_engine.problems.verification.proofs import name_multipliers
from funbo_engine.qcqp import Form, NotDefiniteError, Problem, Solution, SolverError
from funbo_engine.qcqp.flow_chart import Session
from funbo_engine.qcqp.status import status_of

LOSSLESS = Diagnosis(
    Code.NEEDS_LOSS,
    "Some currents here lose no power, so nothing limits them and there is no bound. Give every "
    "controllable region a conductivity or a surface resistance.",
    (Remedy.ADD_LOSS,),
    key="region",
)
_SMALL_KA = 0.3


def indefinite_energy(context: ProblemContext) -> Diagnosis:
    ka = context.operators.ka
    if reason := context.operators.why_no_energy:
        return Diagnosis(Code.ENERGY_NOT_DEFINITE, reason, key="region")
    if ka is not None and ka < _SMALL_KA:
        return Diagnosis(
            Code.ENERGY_LOST_IN_ROUNDING,
            "The smallest triangles are so much smaller than the wavelength that rounding errors "
            "spoil the stored energy. Raise the frequency, or remesh without tiny or overlapping "
            "triangles.",
            (Remedy.RAISE_FREQUENCY, Remedy.COARSEN_MESH),
            key="frequency",
        )
    size = "" if ka is None else f" at ka = {ka:.3g}"
    return Diagnosis(
        Code.ENERGY_NOT_DEFINITE,
        f"The stored energy is not positive definite{size}, so Q has no meaning. That happens on "
        "electrically large shapes. Lower the frequency or shrink the region, or ask for gain or "
        "efficiency instead.",
        (Remedy.LOWER_FREQUENCY,),
        key="frequency",
    )


@contextmanager
def translate_solver_errors(not_definite: Diagnosis) -> Iterator[None]:
    """Turn the solver's errors into the user's terms."""
    try:
        yield
    except NotDefiniteError:
        raise NoAnswerError.of(not_definite) from None
    except SolverError as error:
        raise NoAnswerError(
            f"No bound could be proved: {error} Relax the constraints, add loss, "
            "or move to a larger electrical size.",
            code=Code.NOT_PROVED,
            remedies=(Remedy.RELAX_CONSTRAINTS, Remedy.ADD_LOSS, Remedy.RAISE_FREQUENCY),
        ) from None


def solve_once(context: ProblemContext, problem: Problem, not_definite: Diagnosis) -> Solution:
    session = Session(context.seeds, context.is_known_positive_definite)
    with translate_solver_errors(not_definite):
        solution = session.solve(problem, context.monitor)
    context.seeds = session.start_after(solution)
    return solution


def add_null_checks(kind: Kind[ProblemOptionsT]) -> Kind[ProblemOptionsT]:
    """Wrap ``kind`` so that it warns if a weak part of a null makes its answer doubtful."""

    def solve(context: ProblemContext, options: ProblemOptionsT) -> Answer:
        answer = kind.solve(context, options)
        if not context.null_strengths:
            return answer
        beams = np.stack([context.directive_rows(n) for n in options.nulls])
        directivities = [
            float(np.linalg.norm(beams @ current, axis=1).max()) ** 2 / radiated
            for current in (answer.current, *(each.current for each in answer.detail.currents()))
            if current is not None and (radiated := Form(context.radiation)(current)) > 0
        ]
        missed = is_missed(context.null_strengths, max(directivities, default=0.0))
        warnings = null_warnings(context.null_strengths, missed)
        status = status_of(answer.gap, [math.inf]) if missed else answer.status
        return replace(answer, status=status, warnings=answer.warnings + warnings)

    return replace(kind, solve=solve)


def proof_of(
    problem: Problem, solution: Solution, convert: Callable[[float], float | None]
) -> Proof:
    history = converted_history(
        [(step.estimate, step.proved) for step in solution.history], convert
    )
    return Proof(solution.route, name_multipliers(problem, solution.multipliers), history)


def converted_history(
    history: Iterable[tuple[float | None, float | None]], convert: Callable[[float], float | None]
) -> tuple[tuple[float | None, float | None], ...]:
    """Each step's estimate and proved value, as the quantity that was asked for."""
    return tuple(
        (None if estimate is None else convert(estimate), None if bound is None else convert(bound))
        for estimate, bound in history
    )


def infeasible(problem: Problem, solution: Solution, diagnosis: Diagnosis) -> Answer:
    return ruled_out(diagnosis, proof_of(problem, solution, lambda value: None))


def ruled_out(diagnosis: Diagnosis, proof: Proof | None = None) -> Answer:
    """The answer where it has been proved that no current meets the constraints."""
    return unanswered(status_of(infeasible=True), diagnosis, proof)


def answer_from_solution(
    context: ProblemContext,
    options: ProblemOptions,
    problem: Problem,
    solution: Solution,
    convert: Callable[[float], float | None],
    current: Complexes,
    metrics: dict[str, float],
    achieved: float | None,
) -> Answer:
    """Make the answer from a solved QCQP.

    ``convert`` turns a value of the QCQP's objective into the quantity that was asked for.
    """
    assert solution.bound is not None
    return Answer(
        status=solution.status,
        bound=convert(solution.bound),
        achieved=achieved,
        gap=solution.gap,
        residuals=dict(zip(residual_names(problem), solution.residuals, strict=True)),
        metrics=metrics,
        warnings=tuple(caution("not-reached", text) for text in solution.warnings),
        current=current,
        modes=characteristic_modes(context, options.modes, current),
        proof=proof_of(problem, solution, convert),
        error_weights=dual_weights(context, problem, solution, current),
    )
