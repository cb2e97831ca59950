"""A design beside a Pareto front."""

import numpy as np

from funbo_engine.problems.answer import Answer
from funbo_engine.problems.comparison import ROUNDING, Comparison, Metrics, ratio_text
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.pareto.detail import front_of


class FrontComparison(Comparison):
    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.options.objectives)

    @property
    def _costs(self) -> list[str]:
        return [key for key in self.keys if key != "directivity"]

    def ratio(self, metrics: Metrics, answer: Answer) -> float | None:
        """The factor by which Q and δ could both fall, with no less directivity.

        The front is convex, so mixtures of its points fill the gaps.
        """
        from scipy.optimize import linprog

        if not (front := front_of(answer)):
            return None
        if min(metrics[key] for key in self._costs) <= 0:
            return 0.0
        # The unknowns are each point's share in the mixture, then the inverse of the ratio.
        rows = [[*(p.metrics[key] / metrics[key] for p in front), -1.0] for key in self._costs]
        limits = [0.0] * len(rows)
        if "directivity" in self.keys:
            rows.append([*(-p.metrics["directivity"] for p in front), 0.0])
            limits.append(-metrics["directivity"] * (1 - ROUNDING))
        last = np.eye(1, len(front) + 1, len(front))
        found = linprog(last[0], rows, limits, 1 - last, [1.0])
        return 1 / float(found.fun) if found.success else None

    def limit_error(self, answer: Answer) -> float:
        """The front is that of the finest mesh, so its distance from its limits is an error too."""
        if answer.limit is None:
            return 0.0
        ends, lowest = answer.limit.estimates, answer.detail.leading_values(answer, self.options)
        return max((abs(ends[k].value - v) + ends[k].error) / v for k, v in lowest.items())

    def beats(self, metrics: Metrics, answer: Answer, ratio: float, error: float) -> bool:
        """The true front sags below the mixtures of its points, so only the points count."""
        front, margin = front_of(answer), 1 - ROUNDING - (answer.gap or 0.0) - error
        lower = np.array([[metrics[k] < margin * p.metrics[k] for k in self._costs] for p in front])
        matched = np.ones(len(lower), bool)
        if "directivity" in self.keys:
            matched = np.array([p.metrics["directivity"] for p in front]) <= metrics["directivity"]
        return bool(lower.all(axis=0).any() or (lower.all(axis=1) & matched).any())

    def sentence(self, metrics: Metrics, answer: Answer, ratio: float, is_resolved: bool) -> str:
        if ratio < 1 - ROUNDING and not is_resolved:
            return (
                "This design is too close to the front for its points to resolve the distance. "
                "Trace more points."
            )
        mesh = "this mesh" if answer.limit is None else "the finest mesh"
        symbols = [METRICS[key].symbol for key in self._costs]
        text = f"This design is {ratio_text(ratio, 1)} × the front of {mesh} in "
        text += " and ".join(symbols) + (" together" if len(symbols) > 1 else "")
        return text + (", at its directivity." if "directivity" in self.keys else ".")

    def why_no_ratio(self, answer: Answer) -> str:
        if not front_of(answer):
            return super().why_no_ratio(answer)
        return "This design's directivity is higher than any on the front. Raise max_directivity."
