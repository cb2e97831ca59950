"""Pareto fronts of Q, dissipation and directivity.

A point minimizes a weighted sum of Q and δ at a required minimum directivity. All points share one
reduced basis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from funbo_engine.arrays import ComplexVector, Reals, Vector
from funbo_engine.errors import Code, NoAnswerError
from funbo_engine.monitor import SILENT
from funbo_engine.options import Choice, Count, KeyedError, ListOf, Number, Option
from funbo_engine.problems.bounds.antenna import (
    LOW_Q,
    LOWEST_MEANINGFUL_Q,
    Antenna,
    formulate_front,
)
from funbo_engine.problems.bounds.front_proofs import Sample, front_gap, verify_front
from funbo_engine.problems.bounds.front_sampling import FrontSampler
from funbo_engine.problems.common_options import (
    DIRECTION,
    NULLS,
    POLARIZATION,
    SELF_RESONANT,
    ProblemOptions,
    check_direction,
    missing_direction,
)
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Answer, Cost, Kind, Proof
from funbo_engine.problems.solving import ruled_out
from funbo_engine.qcqp.solvers.parametric import InfeasibleError
from funbo_engine.qcqp.status import status_of
from funbo_engine.qcqp.tolerances import TOLERANCE

_PROOF_BUDGET = 1e11
"""While points × N³ is below this, each point that needs its own factorization gets one."""

_OBJECTIVES = Option(
    "objectives",
    ListOf(Choice({"q": "Q", "dissipation": "Loss", "directivity": "Directivity"}), 2, 3),
    "Trade off",
    "The metrics to trade off. Choose two or three of q, dissipation and directivity.",
    default=("q", "dissipation"),
    form_help=(
        "Tick two for a curve, or three for a surface. Loss is δ, the power lost for each watt "
        "radiated. It is not a material's tan δ."
    ),
)
_MAX_DIRECTIVITY = Option(
    "max_directivity",
    Number(positive=True, maximum=1e6),
    "Highest directivity",
    "The directivity at which the front ends. By default it is 1.5 times the highest directivity "
    "that the front has when none is required, and at least 3.",
    suggested=3.0,
    matters=lambda values: "directivity" in values["objectives"],
    purpose="constraint",
)
_POINTS = Option(
    "points",
    Count(2, 500),
    "Points on a curve",
    "The number of points on each curve. By default it is 40 for a single curve, and 20 for each "
    "curve of a surface.",
    suggested=40,
    purpose="fine-tuning",
)
_LEVELS = Option(
    "levels",
    Count(2, 100),
    "Directivity levels",
    "The number of curves in a surface.",
    default=20,
    matters=lambda values: len(values["objectives"]) == 3,
    purpose="fine-tuning",
)


@dataclass(frozen=True, kw_only=True)
class ParetoOptions(ProblemOptions):
    objectives: Annotated[tuple[str, ...], _OBJECTIVES]
    self_resonant: Annotated[bool, SELF_RESONANT]
    direction: Annotated[Vector | None, DIRECTION]
    polarization: Annotated[ComplexVector | str | None, POLARIZATION]
    max_directivity: Annotated[float | None, _MAX_DIRECTIVITY]
    points: Annotated[int | None, _POINTS]
    levels: Annotated[int, _LEVELS]
    nulls: Annotated[tuple[Vector, ...], NULLS]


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
                f"The front stops below directivity {level:.4g}, because no current with that "
                "directivity was found."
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
            "Every point is reached by its current. The exact front is proved to lie within a "
            f"relative distance of {gap:.1e} of these points.{fix}"
        )
    return Answer(
        status=status,
        gap=gap,
        warnings=tuple(warnings),
        front=tuple(sample.point for sample in front),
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
    ),
)
