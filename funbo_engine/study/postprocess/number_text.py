"""Numbers, frequencies and vectors in words, with their units and their errors."""

import math
from collections.abc import Sequence

from funbo_engine.options.angles import typed_angles
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.points import frequency_unit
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
    return f"{percent(share)} bandwidth ({hertz_text(share, hz)})"


def hertz_text(share: Estimate, hz: float) -> str:
    """A fractional bandwidth around this frequency, in hertz."""
    width, error = share.value * hz, share.error * hz
    return format_estimate(width, error, "Hz") if error else format_quantity(width, "Hz", 3)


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


def frequency_text(point: Point, with_ka: bool = True, units: Units | None = None) -> str:
    unit = frequency_unit([point]) if units is None else units.frequency
    parts = [] if point.hz is None else [unit.text(point.hz, digits=6)]
    parts = parts if (band := point.detail.judged_band) is None else [band.text_in(unit)]
    return ", ".join(parts + ([] if point.ka is None or not with_ka else [f"ka = {point.ka:.4g}"]))


def vector_name(parts: Sequence[complex] | str) -> str:
    """A direction or a polarization in short, such as +z, [1, 1, 0] or RHCP."""
    if isinstance(parts, str):
        return {"theta": "along θ", "phi": "along φ"}.get(parts, parts.upper())
    if not any(isinstance(part, complex) for part in parts) and (
        angles := typed_angles([part.real for part in parts])
    ):
        return f"({angles})"
    given = [(axis, part) for axis, part in zip("xyz", parts, strict=True) if part]
    if len(given) == 1 and not given[0][1].imag:
        return f"{'+' if given[0][1].real > 0 else '−'}{given[0][0]}"
    return f"[{', '.join(f'{part if part.imag else part.real:.4g}' for part in parts)}]"


def sentence_case(words: str) -> str:
    return words[:1].upper() + words[1:]


def join_words(words: Sequence[str]) -> str:
    """A list in words, such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def span_text(points: Sequence[Point], units: Units) -> str:
    """From the lowest frequency of the points to the highest, such as "250 to 350 MHz"."""
    hertz, unit = [point.hz or 0.0 for point in points], units.frequency
    return f"{min(hertz) / unit.size:.6g} to {unit.text(max(hertz), digits=6)}"
