"""What the points of a Pareto front prove, and the check of a whole front.

A proved point gives a line in the plane of Q and δ that no current crosses. Those lines limit how
far the computed front can be from the exact one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.antenna.ratio import (
    Antenna,
    check_no_field,
    normalize_current,
    radiating_antenna,
)
from funbo_engine.problems.antenna.weighted_sums import (
    check_line,
    is_meaningful,
    proved_line,
    proved_problem,
)
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.formulation import Formulation
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.pareto.detail import FrontPoint, front_of
from funbo_engine.problems.solving import LOSSLESS, solve_once
from funbo_engine.problems.verification.currents import check_constraints, check_figures
from funbo_engine.problems.verification.findings import Finding, grade_error
from funbo_engine.problems.verification.proofs import (
    INFEASIBILITY,
    check_infeasible,
    name_multipliers,
    stated_gap,
)
from funbo_engine.qcqp import Problem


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
    antenna, front = Antenna(context, options), front_of(answer)
    if "directivity" in options.objectives and not antenna.reaches_direction():
        yield check_no_field(answer)
        return
    first = formulate_front(context, options).problem
    if answer.status == "infeasible":
        yield _check_no_front(context, first)
        return
    for number, point in enumerate(front, start=1):
        context.monitor.check()
        yield from _check_point(antenna, first, point, f"front point {number}")
    unproved = sum(point.proof is None for point in front)
    if unproved or not front:
        yield Finding(
            "the bounds of the front",
            "unchecked",
            f"No multipliers are stored for {unproved} of its {len(front)} points. Older "
            "versions of FunBo stored none. For a large front, all of them are stored only at "
            "high accuracy.",
            concerns_proof=True,
        )
    if unproved < len(front) and all(p.proof.bound > 0 for p in front if p.proof):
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
        if not is_meaningful(proof):
            return
        problem = proved_problem(antenna, proof)
    yield check_constraints(
        problem, normalize_current(problem, current), None, f"the current of {name}"
    )
    fresh = antenna_metrics(context, current, antenna.rows)
    yield check_figures(context, current, point.metrics, fresh, subject=f"the figures of {name}")


def _check_gap(answer: Answer, complete: bool) -> Finding:
    samples = [
        Sample(p, p.proof.least_directivity if p.proof else p.metrics.get("directivity"))
        for p in front_of(answer)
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


def formulate_front(context: ProblemContext, options: ProblemOptions) -> Formulation:
    """Formulate the problem of the first point of a Pareto front."""
    objectives = options.objectives
    antenna, on_q = (
        radiating_antenna(context, options, "directivity" in objectives),
        "q" in objectives,
    )
    steps = (
        ["give more and more weight to the loss"] if on_q and "dissipation" in objectives else []
    )
    steps += ["require a minimum directivity"] if "directivity" in objectives else []
    return Formulation(
        antenna.ratio(context.radiation, float(on_q), None if on_q else context.loss),
        f"This is the front's first point: the lowest {'Q' if on_q else 'δ'} is 1 over this "
        f"maximum. The other points {' and '.join(steps)}.",
    )
