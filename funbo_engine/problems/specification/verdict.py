"""Deciding the verdict from a margin and its error. In any doubt, nothing is ruled out."""

from enum import Enum
from typing import Literal

from funbo_engine.problems.answer import Answer
from funbo_engine.problems.bandwidth import model_holds
from funbo_engine.problems.limit import Estimate

Verdict = Literal["impossible", "not-ruled-out"]

UNCONVERGED_ERRORS = 3.0
"""The error of a limit that has not converged is itself uncertain, and counts this many times."""


class Reason(Enum):
    """Why the verdict is what it is. The values appear in JSON, so they never change."""

    BAND_TOO_WIDE = "band-too-wide"
    EFFICIENCY_TOO_HIGH = "efficiency-too-high"
    WITHIN_LIMITS = "within-limits"
    TOO_CLOSE = "too-close-to-call"
    OUTSIDE_MODEL = "outside-model"

    @property
    def verdict(self) -> Verdict:
        is_ruled_out = self in (Reason.BAND_TOO_WIDE, Reason.EFFICIENCY_TOO_HIGH)
        return "impossible" if is_ruled_out else "not-ruled-out"


def estimate_of(answer: Answer, key: str) -> Estimate:
    """A metric's estimate for the region if the study has a tolerance, or else its mesh value."""
    followed = {} if answer.limit is None else answer.limit.estimates
    return followed.get(key, Estimate(answer.metrics[key], 0.0))


def reason_for(answer: Answer) -> Reason | None:
    """The reason for the verdict, or None if ``answer`` does not belong to a specification."""
    metrics = answer.metrics
    if answer.detail.judged_band is None:
        return None
    if {"least_dissipation", "allowed_dissipation"} <= metrics.keys():
        least = _span(answer, "least_dissipation")[0]
        is_clear = least > metrics["allowed_dissipation"]
        return Reason.EFFICIENCY_TOO_HIGH if is_clear else Reason.TOO_CLOSE
    if not {"margin", "loaded_q", "widest_band"} <= metrics.keys():
        return Reason.OUTSIDE_MODEL
    if not model_holds(metrics["loaded_q"], metrics["widest_band"]):
        return Reason.OUTSIDE_MODEL
    lowest, highest = _span(answer, "margin")
    if highest < 1:
        return Reason.BAND_TOO_WIDE
    return Reason.WITHIN_LIMITS if lowest >= 1 else Reason.TOO_CLOSE


def _span(answer: Answer, key: str) -> tuple[float, float]:
    """The lowest and the highest value that the true one may have."""
    estimate, limit = estimate_of(answer, key), answer.limit
    reach = estimate.error * (1.0 if limit is None or limit.converged else UNCONVERGED_ERRORS)
    return estimate.value - reach, estimate.value + reach


def verdict_of(answer: Answer) -> Verdict | None:
    return None if (reason := reason_for(answer)) is None else reason.verdict
