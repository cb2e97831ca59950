"""Values as the text of a field, and back to what a study file would hold."""

import re
import tomllib
from typing import Any

import tomli_w

from funbo_engine.errors import InputError
from funbo_engine.options import (
    Choice,
    Context,
    Direction,
    FilePath,
    Length,
    ListOf,
    Named,
    Number,
    Polarization,
    Table,
    Text,
    ValueType,
)
from funbo_engine.problems.bands import Bands, OneBand
from funbo_engine.study.io.sweep_values import Sweep
from funbo_engine.study.model import Span
from funbo_engine.units import FREQUENCY_UNITS, LENGTH_UNITS, format_quantity
from funbo_gui.forms.bare_frequency import assumed_unit, shared_unit, with_unit

_SPAN = re.compile(
    r"([^;]+?)(?:\s+to\s+|(?<!e)\s*[-–]\s*)([^;]+?)(?:\s+in\s+(\d+)(?:\s*points)?)?",
    re.IGNORECASE,
)
_SPAN_POINTS = "11"


def is_structured(kind: ValueType) -> bool:
    """Whether a type is a table or a list of tables, which are typed as TOML."""
    return isinstance(kind.item if isinstance(kind, ListOf) else kind, Named | Table)


def hint(kind: ValueType) -> str:
    if isinstance(kind, Sweep):
        return "Separate values by semicolons, or sweep: 0.1 to 0.5 in 9 points."
    if isinstance(kind, Direction | Polarization):
        other_ways = ", or theta, phi, rhcp or lhcp"
        if isinstance(kind, Direction):
            other_ways = ", or θ from +z and φ from +x in degrees: 45°, 30°"
        return f"Type x, y, z{other_ways}."
    if is_structured(kind):
        return "Type it as in a study file."
    return "Separate entries by semicolons." if isinstance(kind, ListOf) else ""


def to_text(kind: ValueType, value: Any, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if is_structured(kind):
        return _inline(kind.dump(value, Context()))
    if isinstance(kind, Sweep):
        if isinstance(value, Span):
            start, stop = (to_text(kind.number, end, unit) for end in (value.start, value.stop))
            return f"{start} to {stop} in {value.count} points"
        return "; ".join(to_text(kind.number, item, unit) for item in value)
    if isinstance(kind, OneBand):
        return str(value.text)
    if isinstance(kind, Bands):
        return "; ".join(band.text for band in value)
    if isinstance(kind, ListOf):
        return "; ".join(to_text(kind.item, entry, unit) for entry in value)
    if isinstance(kind, Direction | Polarization):
        return ", ".join(_number(part) for part in value)
    if isinstance(kind, Length):
        return f"{value / LENGTH_UNITS[unit]:.10g} {unit}"
    if isinstance(kind, Number) and kind.units == FREQUENCY_UNITS:
        return format_quantity(value, "Hz", 10) if 1 <= value < 1e15 else f"{value:.10g} Hz"
    return str(value) if isinstance(kind, FilePath) else _number(value)


def from_text(kind: ValueType, text: str) -> Any:
    """The raw value for ``kind.parse``; None for an empty field."""
    text = text.strip()
    if isinstance(kind, Text | Choice):
        return text
    if not text:
        return None
    if is_structured(kind):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML ({error}). Check the brackets.") from None
    if isinstance(kind, Sweep):
        return _sweep(text, kind.number.units == FREQUENCY_UNITS)
    if isinstance(kind, OneBand) and not text[0].isalpha() and _SPAN.fullmatch(text):
        return _completed(text, is_frequency=True)
    if isinstance(kind, Number) and kind.units == FREQUENCY_UNITS:
        return with_unit([text], assumed_unit([text]))[0]
    if isinstance(kind, ListOf):
        return [from_text(kind.item, entry) for entry in text.split(";") if entry.strip()]
    if isinstance(kind, Direction | Polarization) and not text.isalpha():
        return re.split(r"\s*,\s*|\s+", text.strip("[]() "))
    return text


def sweep_entries(text: str) -> list[str]:
    """The two ends of a typed range, or the values of a typed list."""
    if span := _SPAN.fullmatch(text):
        return [span[1], span[2]]
    return [entry.strip() for entry in text.split(";") if entry.strip()]


def _completed(text: str, is_frequency: bool) -> list[str]:
    """Give the entries a shared unit. In "700 to 960 MHz", both numbers are in MHz."""
    entries = sweep_entries(text)
    return with_unit(entries, (is_frequency and assumed_unit(entries)) or shared_unit(entries))


def _sweep(text: str, is_frequency: bool) -> Any:
    entries = _completed(text, is_frequency)
    if span := _SPAN.fullmatch(text):
        return {"start": entries[0], "stop": entries[1], "count": span[3] or _SPAN_POINTS}
    return entries[0] if len(entries) == 1 else entries


def _number(value: complex) -> str:
    return f"{value if value.imag else value.real:.10g}"


def _inline(raw: Any) -> str:
    if isinstance(raw, dict):
        pairs = (f"{tomli_w.dumps({key: 0})[:-2]}{_inline(item)}" for key, item in raw.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(raw, list):
        return f"[{', '.join(map(_inline, raw))}]"
    return tomli_w.dumps({"v": raw}).removeprefix("v = ").strip()
