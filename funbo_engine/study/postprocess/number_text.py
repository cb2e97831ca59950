"""Single numbers in words, with their units, their errors and the mesh that they hold on."""

import math

from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.postprocess.display_units import Units
from funbo_engine.study.result import Point
from funbo_engine.units import format_estimate, format_quantity, prefixed_unit

ON_THIS_MESH = " on this mesh"


def scope(point: Point) -> str:
    """The words " on this mesh" for a point that has no estimate for the true shape."""
    return ON_THIS_MESH if point.limit is None else ""


def number(estimate: Estimate, digits: int = 4) -> str:
    """Format a number with its error, or with ``digits`` digits if it has no error."""
    if estimate.error:
        return format_estimate(estimate.value, estimate.error)
    return f"{estimate.value:.{digits}g}"


def percent(share: Estimate) -> str:
    return f"{number(Estimate(100 * share.value, 100 * share.error), 3)} %"


def band_text(share: Estimate, hz: float | None) -> str:
    """A fractional bandwidth, and that bandwidth in hertz if the frequency is known."""
    if hz is None:
        return f"{percent(share)} bandwidth"
    width, error = share.value * hz, share.error * hz
    hertz = format_estimate(width, error, "Hz") if error else format_quantity(width, "Hz", 3)
    return f"{percent(share)} bandwidth ({hertz})"


def shown(key: str, value: float, error: float = 0.0, units: Units | None = None) -> str:
    """A metric's value with its unit, which is that of the run if its ``units`` are given."""
    unit = (units or Units(power=prefixed_unit(max(abs(value), error), "W"))).of(key)
    estimate = Estimate(value, error)
    if key == "widest_band":
        return percent(estimate)
    if key in ("gain", "directivity") and abs(value) < error:
        return "0, within the error"
    if key in ("gain", "directivity") and value > 0:
        level = estimate.mapped(lambda linear: 10 * math.log10(linear))
        return f"{number(estimate)} ({number(level) if error else f'{level.value:.2f}'} dBi)"
    if key in ("radar_cross_section", "bistatic_cross_section") and value > 0:
        level = estimate.mapped(lambda area: 10 * math.log10(area))
        decibels = number(level) if error else f"{level.value:.2f}"
        return f"{unit.text(value, error)} ({decibels} dBsm)"
    if abs(value) >= 1e6 * unit.size and not error:  # Nobody can count so many digits at a glance.
        return f"{value / unit.size:.4g} {unit.name}".strip()
    if value >= 1e4 and not unit.name and not error:
        return f"{value:.0f}"
    return unit.text(value, error)


def efficiency_text(dissipation: Estimate) -> str:
    """Format an efficiency with enough digits to show how far it is below 1."""
    if dissipation.error:
        return f"{number(dissipation.mapped(lambda value: 100 / (1 + value)))} %"
    lost = 100 * dissipation.value / (1 + dissipation.value)
    digits = min(max(1 - math.floor(math.log10(min(lost, 100 - lost) or 1.0)), 1), 12)
    return f"{100 - lost:.{digits}f} %"


def estimate_text(key: str, estimate: Estimate, units: Units | None = None) -> str:
    """One of the values in ``point.limit.estimates``, with its unit if it has one."""
    return shown(key, estimate.value, estimate.error, units) if key in METRICS else number(estimate)
