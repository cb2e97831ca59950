"""What a simulation adds to its answer, and the figures that it follows from mesh to mesh."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.problems.answer import (
    Answer,
    Detail,
    FeedNetwork,
    Guide,
    Quantity,
    TrackedValue,
    select_metrics,
)
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.fields import Field
from funbo_engine.problems.limit import ErrorWeights
from funbo_engine.storage import Matrices, Maybe

_FAINT_DIRECTIVITY = 1e-3
"""In a null the directivity tends to zero, so its error counts against this value."""


@dataclass(frozen=True, eq=False)
class SimulationDetail(Detail):
    admittance: Complexes | None = None
    """With several feeds, the admittance matrix in siemens."""

    FIELDS = (
        Field(
            "admittance",
            "For a simulation with several feeds, the admittance matrix (feeds × feeds).",
            Maybe(Matrices(2)),
        ),
    )

    def feed_network(self) -> FeedNetwork:
        return FeedNetwork(self.admittance)

    def asked_figures(
        self, answer: Answer, options: ProblemOptions, quantity: Quantity | None
    ) -> Mapping[str, float]:
        return fed_figures(answer)

    def tracked_values(
        self, answer: Answer, options: ProblemOptions, quantity: Quantity | None
    ) -> dict[str, TrackedValue]:
        if (guide := answer.guide) is None:
            return {}
        metrics = answer.metrics
        if "resistance" not in metrics:
            keys = ("extinct_power", "absorbed_power", "scattered_power")
            found = {
                key: TrackedValue(metrics[key], metrics["extinct_power"], guide) for key in keys
            }
            # Near a null, the error of an echo counts against the mean over all directions.
            return found | {
                key: TrackedValue(
                    metrics[key], max(metrics[key], metrics["extinction_cross_section"]), guide
                )
                for key in ("radar_cross_section", "bistatic_cross_section")
                if key in metrics
            }
        # Against this size, the tolerance places a resonance to about half of it in frequency.
        loaded_q = metrics.get("q", 1.0) * metrics.get("efficiency", 1.0)
        size = abs(complex(metrics["resistance"], metrics["reactance"]))
        scales = dict.fromkeys(
            ("resistance", "reactance"), max(size, loaded_q * metrics["resistance"])
        )
        scales["directivity"] = max(metrics.get("directivity", 0.0), _FAINT_DIRECTIVITY)
        return {
            key: TrackedValue(metrics[key], scales.get(key, metrics[key]), guide)
            for key in ("q", "resistance", "reactance", "efficiency", "directivity")
            if key in metrics
        }

    def solid_guides(self, answer: Answer, context: ProblemContext) -> list[Guide]:
        if (guide := answer.guide) is None or not guide.is_illuminated:
            return super().solid_guides(answer, context)
        # Near a resonance, a power follows the reactance far more closely than the energy does.
        weight = 2 / float(abs(np.vdot(guide.current, context.excitation)))
        return [guide._replace(weights=ErrorWeights(weight, weight, guide.weights.loss))]

    def check_stored(self, options: ProblemOptions, unknowns: int, feeds: int) -> None:
        if self.admittance is not None and self.admittance.shape != (feeds, feeds):
            raise ValueError("an admittance that does not fit the feeds")


def fed_figures(answer: Answer) -> dict[str, float]:
    """The figures by which an antenna with a feed is judged. A scatterer has none."""
    return (
        select_metrics(answer, "q", "efficiency", "gain") if "resistance" in answer.metrics else {}
    )


def admittance_of(answer: Answer) -> Complexes | None:
    return answer.detail.admittance if isinstance(answer.detail, SimulationDetail) else None
