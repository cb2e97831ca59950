"""Reading and showing quantities with units. Everything inside the engine is SI."""

import math
import re
import unicodedata
from collections.abc import Mapping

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
    """The SI value of text such as "2.45 GHz" or "1,5 mm"; a bare number is scaled by default."""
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
