"""What the points of a Pareto front prove, and the check of a whole front.

A proved point gives a line in the plane of Q and δ that no current crosses. Those lines limit how
far the computed front can be from the exact one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.problems.bounds.antenna import (
    Antenna,
    check_no_field,
    formulate_front,
    normalize_current,
)
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Answer, FrontPoint, FrontProof
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.solving import LOSSLESS, solve_once
from funbo_engine.problems.verification.currents import check_constraints, check_figures
from funbo_engine.problems.verification.findings import Finding, grade_error
from funbo_engine.problems.verification.proofs import (
    INFEASIBILITY,
    check_bound,
    check_infeasible,
    name_multipliers,
    stated_gap,
)
from funbo_engine.qcqp import Form, Problem

_CAP = "loss"


@dataclass(frozen=True, eq=False)
class Sample:
    point: FrontPoint
    level: float | None
    """The least directivity that was asked for."""

    @property
    def costs(self) -> Reals:
        return np.array([self.point.metrics.get(key, 0.0) for key in ("q", "dissipation")])

    @property
    def line(self) -> tuple[Reals, float] | None:
        """The weights and the proved minimum of their sum of Q and δ, or None without a proof."""
        return None if self.point.proof is None else proved_line(self.point.proof)


def proved_line(proof: FrontProof) -> tuple[Reals, float]:
    """The weights and the proved minimum of their sum of Q and δ, for currents with any loss."""
    # The multiplier of a cap on δ turns the bound into a line that holds without the cap.
    tilt = -proof.multipliers.get(_CAP, 0.0) * proof.bound
    weights = np.array([proof.q_weight, proof.dissipation_weight + tilt])
    return weights, proof.bound + tilt * (proof.most_dissipation or 0.0)


def weighted_problem(
    antenna: Antenna, weights: Sequence[float] | Reals, level: float | None, most_loss: float | None
) -> Problem:
    """The problem of the lowest ``weights`` · (Q, δ), with D ≥ level and δ ≤ most_loss.

    Its optimum is −1 over that lowest value.
    """
    context = antenna.context
    problem = antenna.ratio(context.radiation, weights[0], weights[1] * context.loss, level)
    if most_loss is None:
        return problem
    cap = Form(context.loss - most_loss * context.radiation, name=_CAP)
    return replace(
        problem,
        inequalities=(*problem.inequalities, cap),
        definite=(*(problem.definite or ()), 0.0),
    )


def front_gap(front: Sequence[Sample], samples: Sequence[Sample]) -> float:
    """The most by which any current could lower both Q and δ of a point at its directivity."""
    lines = [(sample.level or 0.0, *line) for sample in samples if (line := sample.line)]
    normals = np.array([weights / limit for _, weights, limit in lines])
    applies = np.array([s.level or 0.0 for s in front])[:, None] >= [line[0] for line in lines]
    reach = np.array([sample.costs for sample in front]) @ normals.T
    return float(np.abs(1 - 1 / np.where(applies, reach, np.inf).min(axis=1)).max())


def verify_front(
    context: ProblemContext, options: ProblemOptions, answer: Answer
) -> Iterator[Finding]:
    antenna = Antenna(context, options)
    if "directivity" in options.objectives and not antenna.reaches_direction():
        yield check_no_field(answer)
        return
    first = formulate_front(context, options).problem
    if answer.status == "infeasible":
        yield _check_no_front(context, first)
        return
    for number, point in enumerate(answer.front, start=1):
        context.monitor.check()
        yield from _check_point(antenna, first, point, f"front point {number}")
    unproved = sum(point.proof is None for point in answer.front)
    if unproved or not answer.front:
        yield Finding(
            "the bounds of the front",
            "unchecked",
            f"No multipliers are stored for {unproved} of its {len(answer.front)} points. Older "
            "versions of FunBo stored none. For a large front, all of them are stored only at "
            "high accuracy.",
            concerns_proof=True,
        )
    if unproved < len(answer.front) and all(p.proof.bound > 0 for p in answer.front if p.proof):
        yield _check_gap(answer, complete=not unproved)


def _check_point(
    antenna: Antenna, first: Problem, point: FrontPoint, name: str
) -> Iterator[Finding]:
    """Check one point of a front.

    A point without a proof is held to the constraints of the ``first`` point's problem.
    """
    context, problem, current = antenna.context, first, point.current
    if (proof := point.proof) is not None:
        yield check_line(antenna, proof, f"the bound of {name}")
        if not _is_meaningful(proof):
            return
        problem = _problem_of(antenna, proof)
    yield check_constraints(
        problem, normalize_current(problem, current), None, f"the current of {name}"
    )
    fresh = antenna_metrics(context, current, antenna.rows)
    yield check_figures(context, current, point.metrics, fresh, subject=f"the figures of {name}")


def check_line(antenna: Antenna, proof: FrontProof, subject: str) -> Finding:
    """Whether the multipliers prove the lowest weighted sum of Q and δ that ``proof`` states."""
    if not _is_meaningful(proof):
        reason = "Its weights or its bound are out of range."
        return Finding(subject, "fails", reason, concerns_proof=True)
    problem = _problem_of(antenna, proof)
    return check_bound(problem, proof.multipliers, -1 / proof.bound, lowest_sum, subject)


def lowest_sum(optimum: float) -> float | None:
    """Convert the optimum of a ``weighted_problem`` to the lowest weighted sum of Q and δ."""
    return -1 / optimum if optimum else None


def _problem_of(antenna: Antenna, proof: FrontProof) -> Problem:
    weights = proof.q_weight, proof.dissipation_weight
    return weighted_problem(antenna, weights, proof.least_directivity, proof.most_dissipation)


def _is_meaningful(proof: FrontProof) -> bool:
    weights = [proof.q_weight, proof.dissipation_weight]
    numbers = [*weights, proof.bound, proof.least_directivity or 0, proof.most_dissipation or 0]
    return all(0 <= number < np.inf for number in numbers) and proof.bound > 0 and any(weights)


def _check_gap(answer: Answer, complete: bool) -> Finding:
    samples = [
        Sample(p, p.proof.least_directivity if p.proof else p.metrics.get("directivity"))
        for p in answer.front
    ]
    gap, stated = front_gap(samples, samples), stated_gap(answer)
    reason = f"The result claims {stated:.1e}, but the stored bounds prove only {gap:.1e}."
    finding = grade_error("the gap", gap - stated, 0.0, reason)
    # An unproved point may have relied on a neighbour that was dominated, and so not stored.
    excused = finding.outcome == "fails" and not complete
    return replace(finding, outcome="unchecked") if excused else finding


def _check_no_front(context: ProblemContext, first: Problem) -> Finding:
    """Check an answer which states that no current meets the constraints.

    This answer stores no multipliers, so they are found again and then verified.
    """
    solution = solve_once(context, first, LOSSLESS)
    if solution.status != "infeasible":
        reason = "A current was found that meets the constraints."
        return Finding(INFEASIBILITY, "fails", reason, concerns_proof=True)
    return check_infeasible(first, name_multipliers(first, solution.multipliers))
