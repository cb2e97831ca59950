"""The types of value that an option can have, each with its checks."""

import cmath
import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from funbo_engine.errors import Code, InputError
from funbo_engine.options.angles import direction_at, read_angles
from funbo_engine.options.declaration import (
    Context,
    Values,
    ValueType,
    at_key,
    quote_input,
    suggestion,
)
from funbo_engine.units import LENGTH_UNITS, parse_quantity, unit_name

_OHMS = re.compile(r"(Ω|ohms?)( ?/ ?(sq|square|□))?$", re.IGNORECASE)


def _bounded(number: Any) -> float:
    """Convert a number to a float. An integer that is too large becomes infinity."""
    return float(number) if abs(number) < 1e300 else math.inf


def _is_list(raw: Any) -> bool:
    return isinstance(raw, list | tuple) or (isinstance(raw, np.ndarray) and raw.ndim > 0)


@dataclass(frozen=True)
class Flag(ValueType):
    def parse(self, raw: Any, context: Context) -> bool:
        if isinstance(raw, str) and raw.strip().lower() in ("true", "false"):
            return raw.strip().lower() == "true"
        if not isinstance(raw, bool | np.bool_):
            raise InputError(f"{quote_input(raw)} is neither true nor false. Write true or false.")
        return bool(raw)


@dataclass(frozen=True)
class Text(ValueType):
    def parse(self, raw: Any, context: Context) -> str:
        if not isinstance(raw, str):
            raise InputError(f"{quote_input(raw)} is not text. Put it in quotes.")
        return raw


@dataclass(frozen=True)
class Choice(ValueType):
    labels: Mapping[str, str]
    """The words that a study may use, each with its name in the window."""

    def parse(self, raw: Any, context: Context) -> str:
        word = Text().parse(raw, context).strip()
        if word in self.labels:
            return word
        for known in self.labels:
            if known.lower() == word.lower():
                return known
        raise InputError(
            f"{quote_input(word)} is not known. {suggestion(word.lower(), self.labels)}"
        )


@dataclass(frozen=True)
class LengthUnit(ValueType):
    def parse(self, raw: Any, context: Context) -> str:
        return unit_name(Text().parse(raw, context), LENGTH_UNITS)


@dataclass(frozen=True)
class Number(ValueType):
    """A finite real number, or text that carries one of ``units``."""

    positive: bool = False
    minimum: float = -math.inf
    maximum: float = math.inf
    units: Mapping[str, float] = field(default_factory=dict)

    def scale(self, context: Context) -> float:
        """The SI value of a 1 that is written without a unit."""
        return 1.0

    def parse(self, raw: Any, context: Context) -> float:
        if isinstance(raw, str):
            value = parse_quantity(raw, self.units, self.scale(context))
        elif isinstance(raw, numbers.Real) and not isinstance(raw, bool):
            value = _bounded(raw) * self.scale(context)
        else:
            raise InputError(f"{quote_input(raw)} is not a number. Write one, such as 2.5.")
        if not math.isfinite(value):
            raise InputError(f"{quote_input(raw)} is not finite. Give an ordinary number.")
        if self.positive and value <= 0:
            raise InputError(f"{quote_input(raw)} is not positive. Give a number above zero.")
        if value < self.minimum:
            lowest = self.minimum / self.scale(context)
            raise InputError(f"{quote_input(raw)} is too small. Give at least {lowest:g}.")
        if value > self.maximum:
            highest = self.maximum / self.scale(context)
            raise InputError(f"{quote_input(raw)} is too large. Give at most {highest:g}.")
        return value


@dataclass(frozen=True)
class Length(Number):
    """A length. It is in metres in the engine, and in the study's unit in the file."""

    minimum: float = -1e9
    maximum: float = 1e9
    units: Mapping[str, float] = field(default_factory=lambda: LENGTH_UNITS)

    def scale(self, context: Context) -> float:
        return context.metres_per_unit

    def dump(self, value: float, context: Context) -> float:
        # Write 30, not 30.000000000000004, wherever that reads back as the same length.
        exact = value / context.metres_per_unit
        short = float(f"{exact:.15g}")
        return short if short * context.metres_per_unit == value else exact


@dataclass(frozen=True)
class Count(ValueType):
    minimum: int = 1
    maximum: int = 1_000_000

    def parse(self, raw: Any, context: Context) -> int:
        value = Number(minimum=self.minimum, maximum=self.maximum).parse(raw, context)
        if not value.is_integer():
            raise InputError(f"{quote_input(raw)} is not a whole number. Round it.")
        return int(value)


@dataclass(frozen=True)
class Complex(ValueType):
    """A number, or text such as "0.5+0.5j"."""

    def parse(self, raw: Any, context: Context) -> complex:
        value = complex(math.nan)
        if isinstance(raw, str):
            text = "".join(raw.lower().replace("−", "-").replace("i", "j").split())
            try:
                value = complex(text)
            except ValueError:
                if "j" not in text:
                    value = complex(Number().parse(raw, context))
        elif isinstance(raw, numbers.Complex) and not isinstance(raw, bool):
            value = complex(_bounded(raw.real), _bounded(raw.imag))
        if not cmath.isfinite(value):
            raise InputError(
                f'{quote_input(raw)} is not a number. Write it like 0.5 or "0.5+0.5j".'
            )
        return value

    def dump(self, value: complex, context: Context) -> float | str:
        return value.real if value.imag == 0 else str(value).strip("()")


class Impedance(Complex):
    """A complex impedance in ohms. The unit may be written after the number."""

    def parse(self, raw: Any, context: Context) -> complex:
        return super().parse(_OHMS.sub("", raw.strip()) if isinstance(raw, str) else raw, context)


@dataclass(frozen=True)
class ListOf(ValueType):
    item: ValueType
    shortest: int = 0
    longest: int = 1_000_000

    def parse(self, raw: Any, context: Context) -> tuple[Any, ...]:
        if not _is_list(raw):
            raise InputError(
                f"{quote_input(raw)} is not a list. Put the values in square brackets."
            )
        if not self.shortest <= len(raw) <= self.longest:
            wanted = f"{self.shortest} to {self.longest}"
            wanted = str(self.shortest) if self.shortest == self.longest else wanted
            raise InputError(
                f"the list has {len(raw)} entries. Give {wanted} instead.",
                code=Code.WRONG_COUNT,
                details={"count": str(len(raw))},
            )
        values = []
        for position, item in enumerate(raw, start=1):
            with at_key(f"[{position}]"):
                values.append(self.item.parse(item, context))
        return tuple(values)

    def dump(self, value: Sequence[Any], context: Context) -> list[Any]:
        return [self.item.dump(item, context) for item in value]


def exactly(count: int, item: ValueType) -> ListOf:
    """A list of fixed length, such as a point or a size."""
    return ListOf(item, count, count)


@dataclass(frozen=True)
class Direction(ValueType):
    """A direction, as three real numbers that are not all zero, or as text with θ and φ.

    The length of the vector does not matter.
    """

    def parse(self, raw: Any, context: Context) -> tuple[float, ...]:
        if isinstance(raw, str):
            if (angles := read_angles(raw)) is None or not all(map(math.isfinite, angles)):
                raise InputError(
                    f"{quote_input(raw)} is not a direction. Give three numbers such as [0, 0, 1], "
                    "or "
                    'two angles in degrees such as "theta = 45, phi = 30".'
                )
            if abs(angles[0]) > 180:
                raise InputError(
                    f"θ = {angles[0]:g}° is out of range. Give an angle from 0° (along +z) to "
                    "180° (along −z)."
                )
            return direction_at(*angles)
        value = exactly(3, Number()).parse(raw, context)
        if not any(value):
            raise InputError("[0, 0, 0] has no direction. Give a direction such as [0, 0, 1].")
        return value

    def dump(self, value: Sequence[float], context: Context) -> list[float]:
        return list(value)


@dataclass(frozen=True)
class Polarization(ValueType):
    """A polarization, as three real or complex numbers, or as a name.

    "rhcp" and "lhcp" follow the IEEE convention. They, "theta" and "phi" all refer to the direction
    in which the wave travels.
    """

    def parse(self, raw: Any, context: Context) -> tuple[complex, ...] | str:
        if isinstance(raw, str):
            return Choice(NAMED_POLARIZATIONS).parse(raw, context)
        value = exactly(3, Complex()).parse(raw, context)
        if not any(value):
            raise InputError("[0, 0, 0] is not a polarization. Give a vector such as [1, 0, 0].")
        return value

    def dump(self, value: Sequence[complex] | str, context: Context) -> Any:
        return value if isinstance(value, str) else exactly(3, Complex()).dump(value, context)


NAMED_POLARIZATIONS = {
    "theta": "Along θ",
    "phi": "Along φ",
    "rhcp": "Right-hand circular",
    "lhcp": "Left-hand circular",
}


@dataclass(frozen=True)
class FilePath(ValueType):
    """A file path. It is absolute in the engine, and relative to the study in the file."""

    def parse(self, raw: Any, context: Context) -> Path:
        if not isinstance(raw, Path):
            text = Text().parse(raw, context)
            if not text.strip() or "\0" in text:
                raise InputError("this is not a file name. Give the path of a file.")
            if not set(text).isdisjoint("\b\t\n\f\r"):  # As in "parts\top.stl".
                raise InputError(
                    f"{quote_input(text)} contains a backslash that was read as an escape "
                    "character. Write / in place of each backslash."
                )
            raw = Path(text.replace("\\", "/"))
        return Path(os.path.normpath((context.folder or Path()).absolute() / raw))

    def dump(self, value: Path, context: Context) -> str:
        if context.folder is None or value.anchor != context.folder.absolute().anchor:
            return value.as_posix()
        return Path(os.path.relpath(value, context.folder)).as_posix()


@dataclass(frozen=True)
class Named(ValueType):
    """A table whose keys the user chooses."""

    item: ValueType

    def parse(self, raw: Any, context: Context) -> dict[str, Any]:
        if not isinstance(raw, Mapping):
            raise InputError(f"{quote_input(raw)} is not a table. Write it as {{ name = value }}.")
        values = {}
        for name, item in raw.items():
            with at_key(str(name)):
                values[str(name)] = self.item.parse(item, context)
        return values

    def dump(self, value: Values, context: Context) -> dict[str, Any]:
        return {name: self.item.dump(item, context) for name, item in value.items()}
