"""The lowest weighted sum of Q and δ, which proves a line that no current crosses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.problems.antenna.ratio import Antenna
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.problems.verification.proofs import check_bound
from funbo_engine.qcqp import Form, Problem
from funbo_engine.storage import NAMED_REALS, Maybe, Real, Record

_CAP = "loss"


@dataclass(frozen=True, kw_only=True)
class FrontProof:
    """No current has a ``q_weight`` · Q + ``dissipation_weight`` · δ below ``bound``.

    That holds for every current within the two limits below that meets the study's constraints.
    """

    bound: float
    q_weight: float
    dissipation_weight: float
    least_directivity: float | None = None
    most_dissipation: float | None = None
    multipliers: Mapping[str, float]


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


def check_line(antenna: Antenna, proof: FrontProof, subject: str) -> Finding:
    """Whether the multipliers prove the lowest weighted sum of Q and δ that ``proof`` states."""
    if not is_meaningful(proof):
        reason = "Its weights or its bound are out of range."
        return Finding(subject, "fails", reason, concerns_proof=True)
    problem = proved_problem(antenna, proof)
    return check_bound(problem, proof.multipliers, -1 / proof.bound, lowest_sum, subject)


def lowest_sum(optimum: float) -> float | None:
    """Convert the optimum of a ``weighted_problem`` to the lowest weighted sum of Q and δ."""
    return -1 / optimum if optimum else None


def proved_problem(antenna: Antenna, proof: FrontProof) -> Problem:
    weights = proof.q_weight, proof.dissipation_weight
    return weighted_problem(antenna, weights, proof.least_directivity, proof.most_dissipation)


def is_meaningful(proof: FrontProof) -> bool:
    weights = [proof.q_weight, proof.dissipation_weight]
    numbers = [*weights, proof.bound, proof.least_directivity or 0, proof.most_dissipation or 0]
    return all(0 <= number < np.inf for number in numbers) and proof.bound > 0 and any(weights)


STORED_PROOF = Record(
    FrontProof,
    bound=Real(),
    q_weight=Real(),
    dissipation_weight=Real(),
    least_directivity=Maybe(Real()),
    most_dissipation=Maybe(Real()),
    multipliers=NAMED_REALS,
)
