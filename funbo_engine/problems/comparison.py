"""How a design is measured against a single bound. A kind with another answer extends this."""

from collections.abc import Mapping
from typing import Any

from funbo_engine.problems.answer import Answer, Quantity

ROUNDING = 1e-5
_SUBJECTS = {
    "q": "This design's Q is",
    "dissipation": "This design's δ is",
    "gain": "This design's gain is",
    "gain_over_q": "This design's D/Q is",
    "absorbed_power": "This design absorbs",
    "scattered_power": "This design scatters",
    "extinct_power": "This design's extinction is",
}
Metrics = Mapping[str, float]


class Comparison:
    """Each method's ``metrics`` are those of the design, and its ``answer`` is the bound."""

    def __init__(self, options: Any, quantity: Quantity | None) -> None:
        self.options, self.quantity = options, quantity

    @property
    def keys(self) -> tuple[str, ...]:
        """The metrics that are bounded, if any."""
        return () if self.quantity is None else (self.quantity.metric,)

    @property
    def source_keys(self) -> tuple[str, ...]:
        """The metrics that a design needs, from which the bounded ones follow."""
        return self.keys

    @property
    def error_keys(self) -> tuple[str, ...]:
        """The metrics of a design whose errors count."""
        return self.keys

    def add_figures(self, metrics: Metrics, hz: float) -> Metrics:
        """Add the bounded metrics that a design does not have by itself."""
        return metrics

    def is_disqualified(self, metrics: Metrics) -> bool:
        """Whether the design misses a requirement, so that only the ``introduction`` is said."""
        return False

    def ratio(self, metrics: Metrics, answer: Answer) -> float | None:
        limit = answer.bound if answer.limit is None else answer.limit.value
        return metrics[self.keys[0]] / limit if limit else None

    def limit_error(self, answer: Answer) -> float:
        """The relative error of the limit."""
        limit = answer.limit
        return limit.error / abs(limit.value) if limit is not None and limit.value else 0.0

    def beats(self, metrics: Metrics, answer: Answer, ratio: float, error: float) -> bool:
        """Whether a design that lies outside the relative ``error`` is on the forbidden side."""
        assert self.quantity is not None
        return ratio < 1 - ROUNDING if self.quantity.lowest else ratio > 1 + ROUNDING

    def introduction(self, metrics: Metrics, hz: float) -> str:
        return ""

    def subject(self, metrics: Metrics) -> str:
        if self.keys == ("q",) and "efficiency" not in metrics:
            return "This design's Q, losses included, is"
        return _SUBJECTS.get(self.keys[0], "This design's value is")

    def sentence(self, metrics: Metrics, answer: Answer, ratio: float, is_resolved: bool) -> str:
        """The ratio in words. It ``is_resolved`` if it beats the limit or lies within its error."""
        where = " on this mesh" if answer.limit is None else ""
        if self.quantity is not None and not self.quantity.lowest and ratio < 2:
            return f"{self.subject(metrics)} {ratio_text(100 * ratio, 100)} % of the limit{where}."
        return f"{self.subject(metrics)} {ratio_text(ratio, 1)} × the limit{where}."

    def why_no_ratio(self, answer: Answer) -> str:
        if answer.status == "infeasible":
            return "No current on this mesh meets the bound's constraints, so there is no limit."
        if answer.bound is None:
            return "There is no bound here to compare the design with."
        return "The limit is zero here, so the design has no ratio to it."


def ratio_text(value: float, limit: float) -> str:
    """Format a value with two digits, or with more if it would look equal to ``limit``."""
    digits = next((n for n in range(2, 6) if float(f"{value:.{n}g}") != limit), 2)
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.0f}" if 1e3 <= rounded < 1e9 else f"{rounded:g}"
