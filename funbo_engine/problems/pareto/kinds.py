"""Pareto fronts of Q, dissipation and directivity.

A point minimizes a weighted sum of Q and δ at a required minimum directivity. All points share one
reduced basis.
"""

from collections.abc import Sequence

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import Code, NoAnswerError
from funbo_engine.monitor import SILENT
from funbo_engine.notes import caution
from funbo_engine.options import KeyedError
from funbo_engine.problems.answer import Answer, Proof
from funbo_engine.problems.antenna.ratio import Antenna
from funbo_engine.problems.bandwidth import LOW_Q, LOWEST_MEANINGFUL_Q
from funbo_engine.problems.common_options import check_direction, missing_direction
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Cost, Kind
from funbo_engine.problems.pareto.comparison import FrontComparison
from funbo_engine.problems.pareto.detail import ParetoDetail
from funbo_engine.problems.pareto.options import ParetoOptions
from funbo_engine.problems.pareto.proofs import Sample, formulate_front, front_gap, verify_front
from funbo_engine.problems.pareto.sampling import FrontSampler
from funbo_engine.problems.solving import ruled_out
from funbo_engine.qcqp.solvers.parametric import InfeasibleError
from funbo_engine.qcqp.status import status_of
from funbo_engine.qcqp.tolerances import TOLERANCE

_PROOF_BUDGET = 1e11
"""While points × N³ is below this, each point that needs its own factorization gets one."""


def _levels(options: ParetoOptions, natural: Sequence[Sample], count: int) -> Reals:
    """The directivities to require, starting above the lowest one of the unconstrained front."""
    found = [sample.point.metrics["directivity"] for sample in natural]
    highest = options.max_directivity or 1.5 * max(*found, 2.0)
    return np.linspace(min(found), highest, count)[1:] if highest > min(found) else np.empty(0)


def _undominated(samples: Sequence[Sample], objectives: Sequence[str]) -> list[Sample]:
    signs = np.array([-1 if key == "directivity" else 1 for key in objectives])
    costs = signs * np.array([[s.point.metrics[key] for key in objectives] for s in samples])
    slack = 1e-7 * np.abs(costs)
    no_worse = (costs[:, None] <= costs + slack).all(axis=2)
    # Of points that are equal within rounding, the first stays.
    beats = no_worse & (~no_worse.T | np.triu(no_worse, 1))
    return [sample for sample, lost in zip(samples, beats.any(axis=0), strict=True) if not lost]


def _solve(context: ProblemContext, options: ParetoOptions) -> Answer:
    objectives, antenna = options.objectives, Antenna(context, options)
    directive = "directivity" in objectives
    if directive and not antenna.reaches_direction():
        return ruled_out(antenna.why_no_field())
    both = "q" in objectives and "dissipation" in objectives
    along = (options.points or (20 if directive else 40)) if both else 1
    across = 1 if not directive else options.levels if both else options.points or 40
    work = along * across * (4 if directive else 1) * context.operators.size**3
    context.monitor.report(0.0, "Tracing the front")
    sampler = FrontSampler(antenna, context.thorough or work <= _PROOF_BUDGET)

    def sample_at(level: float | None) -> list[Sample]:
        if both:
            return sampler.curve(level, along, SILENT if directive else context.monitor)
        return sampler.lowest(int("q" not in objectives), level)

    try:
        samples = sample_at(None)
    except InfeasibleError:
        return ruled_out(antenna.why_infeasible(None))
    warnings, front = [], list(samples)
    for number, level in enumerate(_levels(options, samples, across) if directive else (), 1):
        context.monitor.report(number / across, f"Tracing the front at directivity {level:.3g}")
        try:
            curve = sample_at(float(level))
        except (InfeasibleError, NoAnswerError):
            warnings.append(
                caution(
                    "front-incomplete",
                    f"The front stops below directivity {level:.4g}, because no current with that "
                    "directivity was found.",
                )
            )
            break
        samples += curve
        # A point that exceeds its level lies on the first curve already.
        front += [
            s for s in curve if s.point.metrics["directivity"] <= level * (1 + 10 * TOLERANCE)
        ]
    front = _undominated(front, objectives)
    if "q" in objectives and min(s.point.metrics["q"] for s in front) < LOWEST_MEANINGFUL_Q:
        warnings.append(LOW_Q)
    gap = front_gap(front, samples)
    if (status := status_of(gap)) != "optimal":
        fix = (
            ""
            if all(s.point.proof for s in samples)
            else " Set the accuracy to high to prove every point."
        )
        warnings.append(
            caution(
                "not-reached",
                "Every point is reached by its current. The exact front is proved to lie within a "
                f"relative distance of {gap:.1e} of these points.{fix}",
            )
        )
    return Answer(
        status=status,
        gap=gap,
        warnings=tuple(warnings),
        detail=ParetoDetail(tuple(sample.point for sample in front)),
        proof=Proof(sampler.route, {}, ()),
    )


def _check(options: ParetoOptions) -> None:
    objectives = options.objectives
    if len(set(objectives)) < len(objectives):
        raise KeyedError(
            "objectives", "names one metric twice. Give two or three different metrics."
        )
    if "directivity" in objectives and options.direction is None:
        raise missing_direction("directivity")
    if "directivity" not in objectives and options.max_directivity is not None:
        raise KeyedError(
            "max_directivity",
            'has no effect. Add "directivity" to the objectives.',
            code=Code.NEEDS_DIRECTIVITY_OBJECTIVE,
        )
    check_direction(options)


def _cost(options: ParetoOptions) -> Cost:
    if len(options.objectives) == 3:
        points = (options.points or 20) * options.levels
    else:
        points = options.points or 40
    matrices, seconds = (5.6, 0.003) if options.direction is None else (7.4, 0.008)
    return Cost(matrices, 0.1 * points, 0.04 * points, seconds * points)


KINDS = (
    Kind(
        "pareto",
        "Trade-off between Q, loss and directivity",
        "The Pareto front, on which no antenna in the region can improve one metric without "
        "worsening another.",
        r"\min\ (1 - c)\,Q + c\,\delta \quad \mathrm{with}\ D \geq D_c",
        ParetoOptions,
        _solve,
        needs_loss=lambda options: "dissipation" in options.objectives,
        check=_check,
        formulate=formulate_front,
        verify=verify_front,
        cost=_cost,
        category="trade-off",
        detail_type=ParetoDetail,
        comparison=FrontComparison,
    ),
)
