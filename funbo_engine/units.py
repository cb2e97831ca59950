"""Reading and showing quantities with units. Everything inside the engine is SI."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from funbo_engine.errors import InputError

LENGTH_UNITS = {
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "um": 1e-6,
    "nm": 1e-9,
    "in": 0.0254,
    "mil": 2.54e-5,
    "ft": 0.3048,
}
FREQUENCY_UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}

_SPELLINGS = {"µm": "um", "μm": "um", "inch": "in", "inches": "in", '"': "in", "mils": "mil"}
_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(\D*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FINEST_SHOWN = 1e-6
_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnµm", "", *"kMGT"], strict=True))


def unit_name(text: str, units: Mapping[str, float]) -> str:
    """The key of ``units`` that ``text`` spells, in any letter case."""
    spelt = unicodedata.normalize("NFKC", text).strip().lower()
    spelt = _SPELLINGS.get(spelt, spelt)
    for name in units:
        if name.lower() == spelt:
            return name
    fix = f"Use one of {', '.join(units)}." if units else "Give a plain number."
    raise InputError(f"{text.strip()!r} is not a unit here. {fix}")


def parse_quantity(text: str, units: Mapping[str, float], default_scale: float = 1.0) -> float:
    """Convert text such as "2.45 GHz" or "1,5 mm" to SI. A bare number gets ``default_scale``."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        example = f"2.5 {next(iter(units))}" if units else "2.5"
        raise InputError(f"{text!r} is not a number. Write it like {example}.")
    number, unit = match.groups()
    if _THOUSANDS.fullmatch(number):
        raise InputError(
            f"{text!r} can be read in two ways. "
            f"Write {number.replace(',', '')} or {number.replace(',', '.')}."
        )
    scale = units[unit_name(unit, units)] if unit else default_scale
    return float(number.replace(",", ".")) * scale


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """An SI value with a prefix, such as "426.8 MHz"."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not math.isfinite(rounded):
        return f"{rounded:g} {unit}"
    scale, prefix = prefix_for(rounded)
    return f"{rounded / scale:.{digits}g} {prefix}{unit}"


def prefix_for(value: float) -> tuple[float, str]:
    """The power of 1000 in which to show a value that is not zero, and its SI prefix."""
    exponent = min(max(3 * math.floor(math.log10(abs(value)) / 3), -15), 12)
    return 10.0**exponent, _PREFIXES[exponent]


class Unit(NamedTuple):
    """One unit in which several values are shown, so that they can be compared at a glance."""

    size: float
    """The size of the unit in SI units."""
    name: str

    def text(self, value: float, error: float = 0.0, digits: int = 4) -> str:
        """Format an SI value with its error, or without one to the given number of ``digits``."""
        value, error = value / self.size, error / self.size
        if error:
            return f"{format_estimate(value, error)} {self.name}".strip()
        rounded = float(f"{value:.{digits}g}")
        # Whole numbers are easier to read without an exponent.
        shown = f"{rounded:.{max(digits, 9) if abs(rounded) < 1e9 else digits}g}"
        return f"{shown} {self.name}".strip()


def prefixed_unit(value: float, unit: str) -> Unit:
    """The SI ``unit`` with the prefix that suits a value."""
    rounded = float(f"{value:.4g}")
    scale, prefix = prefix_for(rounded if rounded and math.isfinite(rounded) else 1.0)
    return Unit(scale, prefix + unit)


def format_estimate(value: float, error: float, unit: str = "") -> str:
    """A value with only the digits that its error supports, such as "36.02 ± 0.08".

    The error is rounded up, and also covers the rounding of the value. A ``unit`` gets a prefix.
    """
    size = max(abs(value), error)
    if unit:
        scale, prefix = prefix_for(size or 1.0)
        return f"{format_estimate(value / scale, error / scale)} {prefix}{unit}"
    if not 0 < error < math.inf:
        return f"{value:.4g}"
    if not 1e-4 <= size < 1e7:
        exponent = math.floor(math.log10(size))
        scaled = format_estimate(value / 10.0**exponent, error / 10.0**exponent)
        return f"({scaled})e{exponent:+03}"
    error = max(error, _FINEST_SHOWN * size)
    # An error that begins with 1 or 2 gets two digits, since one would overstate it by much.
    place = math.floor(math.log10(error / 3) + 1e-9)
    step, decimals = 10.0**place, max(-place, 0)
    rounded = round(value / step) * step
    covering = math.ceil((error + abs(rounded - value)) / step - 1e-6) * step
    return f"{rounded:.{decimals}f} ± {covering:.{decimals}f}"
