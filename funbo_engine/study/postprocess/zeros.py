"""Values that are physically zero, and of which only rounding is left."""

from collections.abc import Mapping

from funbo_engine.problems.metrics import POWERS

_OF_THE_STORED_POWER = 1e-6
"""A reactive power below this share of the stored power is zero within the solver's tolerance."""
_NULL = 1e-12
"""A lower directivity counts as zero. Its field is a millionth, which is the solver's tolerance."""
_OF_THE_LARGEST_POWER = 1e-12
_OF_THE_RESISTANCE = 1e-9


def without_rounding(metrics: Mapping[str, float]) -> dict[str, float]:
    """Set to zero the metrics that are only rounding, for display.

    Data files keep the raw values.
    """
    zeros: list[str] = []
    stored = metrics.get("radiated_power", 0.0) * metrics.get("q", 1.0)
    if abs(metrics.get("reactive_power", 0.0)) < _OF_THE_STORED_POWER * stored:
        zeros.append("reactive_power")
    if abs(metrics.get("reactance", 0.0)) < _OF_THE_RESISTANCE * metrics.get("resistance", 0.0):
        zeros.append("reactance")
    if metrics.get("directivity", 1.0) < _NULL:
        zeros += ["directivity", "gain", "gain_over_q"]
    largest = max(abs(metrics.get(power, 0.0)) for power in POWERS.values())
    for process, power in POWERS.items():
        if abs(metrics.get(power, 0.0)) < _OF_THE_LARGEST_POWER * largest:
            zeros += [power, f"{process}_cross_section", f"{process}_normalized"]
    # Adding zero turns −0 into 0.
    return {key: 0.0 if key in zeros else value + 0.0 for key, value in metrics.items()}
