"""A design beside a specification: the margin that its own Q and efficiency allow."""

from collections.abc import Mapping

from funbo_engine.problems.bandwidth import model_holds, widest_band
from funbo_engine.problems.comparison import Comparison, Metrics
from funbo_engine.problems.specification.options import SpecificationOptions

_ROUNDING = 1e-9


class MarginComparison(Comparison):
    source_keys = ("q",)
    error_keys = ("q", "efficiency")

    def add_figures(self, metrics: Metrics, hz: float) -> Metrics:
        margin = design_margin(self.options, hz, metrics)
        return metrics if margin is None else {**metrics, "margin": margin}

    def is_disqualified(self, metrics: Metrics) -> bool:
        return metrics["margin"] == 0

    def introduction(self, metrics: Metrics, hz: float) -> str:
        return _margin_text(self.options, hz, metrics)

    def subject(self, metrics: Metrics) -> str:
        return "Its margin is"


def _loaded_q(metrics: Mapping[str, float]) -> float:
    """The loaded Q.

    A Q without an efficiency comes from an impedance, and already includes loss.
    """
    return metrics["q"] * metrics.get("efficiency", 1.0)


def design_margin(
    options: SpecificationOptions, hz: float, metrics: Mapping[str, float]
) -> float | None:
    """The margin of the design without added loss. It is zero if its efficiency is too low."""
    if metrics.get("efficiency", 1.0) < options.efficiency * (1 - _ROUNDING):
        return 0.0
    if not metrics.get("q"):
        return None
    widest = widest_band(_loaded_q(metrics), options.return_loss, options.resonators)
    return widest / options.band_at(hz).fraction


def _margin_text(options: SpecificationOptions, hz: float, metrics: Mapping[str, float]) -> str:
    """The design's margin in words. The ``metrics`` must contain that margin."""
    margin, asked = metrics["margin"], f"the {100 * options.efficiency:.10g} % that is asked for"
    if not margin:
        own = f"{100 * metrics['efficiency']:.4g} %"
        return f"This design's efficiency of {own} is below {asked}."
    text = (
        f"From its loaded Q of {_loaded_q(metrics):.3g}, this design's margin is about "
        f"{margin:.3g}, with the best lossless network that the specification allows."
    )
    if not model_holds(_loaded_q(metrics), margin * options.band_at(hz).fraction):
        text += " At so low a Q, that is only a rough guide."
    if "efficiency" not in metrics:
        text += f" Its efficiency is not known, and may be below {asked}."
    return text
