"""Declared options as a table of keys, values, defaults and meanings."""

import json
import math
from collections.abc import Iterable, Iterator

from funbo_engine.documentation.markup import alternatives, sentence, table
from funbo_engine.geometry.board_model.choices import AntennaArea
from funbo_engine.geometry.materials import MaterialName
from funbo_engine.geometry.shapes import PixelRows
from funbo_engine.options import (
    NAMED_POLARIZATIONS,
    Choice,
    Complex,
    Context,
    Count,
    Direction,
    FilePath,
    Flag,
    Impedance,
    Length,
    LengthUnit,
    ListOf,
    Named,
    Number,
    Option,
    Polarization,
    Text,
    ValueType,
)
from funbo_engine.problems.bands import MOST_BANDS, Bands
from funbo_engine.problems.common_options import ReturnLoss
from funbo_engine.study.io.sweep_values import Sweep
from funbo_engine.units import LENGTH_UNITS

_PRACTICALLY_UNLIMITED = 1e6
"""Limits beyond this size only guard against overflow, and would distract a reader."""


def inner_options(value_type: ValueType) -> tuple[Option, ...]:
    """The keys of a table, or of each table in a list. Other types have none."""
    if isinstance(value_type, ListOf):
        return inner_options(value_type.item)
    return tuple(getattr(value_type, "options", ()))


def option_table(options: Iterable[Option]) -> str:
    """The keys of an inner table follow that table's own row, as ``table.key``."""
    return table(("Key", "Value", "Default", "Meaning"), _rows(options, ""))


def _rows(options: Iterable[Option], prefix: str) -> Iterator[tuple[str, ...]]:
    for option in options:
        name, value = prefix + option.name, _accepted(option.type)
        yield f"`{name}`", value[:1].upper() + value[1:], _default(option), sentence(option.help)
        yield from _rows(inner_options(option.type), f"{name}.")


def _default(option: Option) -> str:
    if option.required:
        return "Required"
    if option.default is None or option.default in ("", (), {}):
        return ""
    written = _as_toml(option.type.dump(option.default, Context()))
    in_metres = isinstance(option.type, Length) and option.default
    return f'`"{written} m"`' if in_metres else f"`{written}`"


def _as_toml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _choices(words: Iterable[str]) -> str:
    return alternatives(f"`{word}`" for word in words)


def _accepted(value_type: ValueType) -> str:
    """What a study may write. It is empty for a type that only its option's help describes."""
    match value_type:
        case Flag():
            return "`true` or `false`"
        case Text():
            return "text"
        case MaterialName():
            return "a name from [the library](materials.md)"
        case Choice():
            return _choices(value_type.labels)
        case LengthUnit():
            return _choices(LENGTH_UNITS)
        case Length():
            return "a positive length" if value_type.positive else "a length"
        case ReturnLoss():
            return "a number in dB"
        case Number():
            units = f", or text in {alternatives(value_type.units)}" if value_type.units else ""
            noun = "a positive number" if value_type.positive else "a number"
            return noun + _range(value_type.minimum, value_type.maximum) + units
        case Count():
            return "a whole number" + _range(value_type.minimum, value_type.maximum)
        case Impedance():
            return "a real or complex number in Ω"
        case Complex():
            return "a real or complex number"
        case Direction():
            return 'three numbers, or angles in degrees as `"theta = 45, phi = 30"`'
        case Polarization():
            return f"three real or complex numbers, {_choices(NAMED_POLARIZATIONS)}"
        case FilePath():
            return "a path, relative to the study"
        case AntennaArea():
            return "a whole number, or a list of `[x, y]` corners"
        case PixelRows():
            return "a list of strings"
        case Bands():
            return f"a band, or a list of up to {MOST_BANDS} bands"
        case Sweep():
            return f"one value, a list, or `{{ start, stop, count }}`; {value_type.most:,} at most"
        case Named():
            return "a table of names" + _each(value_type.item)
        case ListOf():
            return f"a list{_length(value_type)}{_each(value_type.item)}"
    return "a table" if inner_options(value_type) else ""


def _each(item: ValueType) -> str:
    return f", each {words}" if (words := _accepted(item)) else ""


def _length(list_type: ListOf) -> str:
    shortest, longest = list_type.shortest, list_type.longest
    if shortest == longest:
        return f" of {longest}"
    if longest >= _PRACTICALLY_UNLIMITED:
        return ""
    return f" of {shortest} to {longest:,}" if shortest > 1 else f" of up to {longest:,}"


def _range(low: float, high: float) -> str:
    if 0 < low < 1 / _PRACTICALLY_UNLIMITED:
        return " above 0" + _range(-math.inf, high)
    has_low, has_high = (abs(limit) < _PRACTICALLY_UNLIMITED for limit in (low, high))
    if has_high:
        return f" from {low:,g} to {high:,g}" if has_low else f" up to {high:,g}"
    return f" of at least {low:,g}" if has_low else ""
