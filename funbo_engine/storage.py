"""How each kind of value is stored in a project: as strict JSON, with arrays set aside."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.notes import Note, Rank, as_note
from funbo_engine.parsing import expect

ArrayStore = Callable[[Array], str]
"""Sets an array aside and returns its name, by which ``ArrayLoader`` brings it back."""
ArrayLoader = Callable[[str], Array]


class Stored:
    """How one type of value is stored.

    ``read`` raises ``ValueError`` for what ``write`` cannot have given.
    """

    def write(self, value: Any, store: ArrayStore) -> Any:
        return value

    def read(self, raw: Any, fetch: ArrayLoader) -> Any:
        raise NotImplementedError

    def write_key(self, key: str, value: Any, store: ArrayStore) -> dict[str, Any]:
        """The entries of a record that hold the value under this key."""
        return {key: self.write(value, store)}

    def read_key(self, key: str, record: dict[str, Any], fetch: ArrayLoader) -> Any:
        return self.read(record[key], fetch)


@dataclass(frozen=True)
class Str(Stored):
    allowed: tuple[str, ...] = ()

    def read(self, raw: Any, fetch: ArrayLoader) -> str:
        if self.allowed and raw not in self.allowed:
            raise ValueError("an unknown word")
        return str(expect(raw, str))


class Int(Stored):
    def write(self, value: int, store: ArrayStore) -> int:
        return int(value)

    def read(self, raw: Any, fetch: ArrayLoader) -> int:
        return int(expect(raw, int))


class Bool(Stored):
    def write(self, value: bool, store: ArrayStore) -> bool:
        return bool(value)

    def read(self, raw: Any, fetch: ArrayLoader) -> bool:
        return bool(expect(raw, bool))


class Real(Stored):
    """A real number. JSON has no "inf", "-inf" or "nan", so those are stored as text."""

    def write(self, value: float, store: ArrayStore) -> float | str:
        return float(value) if math.isfinite(value) else str(float(value))

    def read(self, raw: Any, fetch: ArrayLoader) -> float:
        return float(raw if raw in ("inf", "-inf", "nan") else expect(raw, float, int))


class Phasor(Stored):
    def write(self, value: complex, store: ArrayStore) -> list[float | str]:
        return [Real().write(part, store) for part in (value.real, value.imag)]

    def read(self, raw: Any, fetch: ArrayLoader) -> complex:
        real, imaginary = (Real().read(part, fetch) for part in expect(raw, list))
        return complex(real, imaginary)


@dataclass(frozen=True)
class Numbers(Stored):
    """An array with one entry per row, or with ``columns`` entries."""

    dtype: str
    columns: tuple[int, ...] = ()

    def write(self, value: Array, store: ArrayStore) -> str:
        return store(np.ascontiguousarray(value, self.dtype))

    def read(self, raw: Any, fetch: ArrayLoader) -> Array:
        array = fetch(expect(raw, str))
        if array.dtype != self.dtype or not array.ndim or array.shape[1:] != self.columns:
            raise ValueError("an array of the wrong type or shape")
        return array


@dataclass(frozen=True)
class Matrices(Stored):
    """A complex array with this number of ``axes``. Its sizes are checked with the whole run."""

    axes: int

    def write(self, value: Array, store: ArrayStore) -> str:
        return store(np.ascontiguousarray(value, "<c16"))

    def read(self, raw: Any, fetch: ArrayLoader) -> Array:
        array = fetch(expect(raw, str))
        if array.dtype != "<c16" or array.ndim != self.axes or not np.isfinite(array).all():
            raise ValueError("an array of the wrong type or shape")
        return array


@dataclass(frozen=True)
class Maybe(Stored):
    item: Stored

    def write(self, value: Any, store: ArrayStore) -> Any:
        return None if value is None else self.item.write(value, store)

    def read(self, raw: Any, fetch: ArrayLoader) -> Any:
        return None if raw is None else self.item.read(raw, fetch)


@dataclass(frozen=True)
class Many(Stored):
    item: Stored
    length: int | None = None

    def write(self, value: tuple[Any, ...], store: ArrayStore) -> list[Any]:
        return [self.item.write(item, store) for item in value]

    def read(self, raw: Any, fetch: ArrayLoader) -> tuple[Any, ...]:
        if self.length not in (None, len(expect(raw, list))):
            raise ValueError("a list of the wrong length")
        return tuple(self.item.read(item, fetch) for item in raw)


@dataclass(frozen=True)
class ByName(Stored):
    item: Stored

    def write(self, value: Mapping[str, Any], store: ArrayStore) -> dict[str, Any]:
        return {name: self.item.write(item, store) for name, item in value.items()}

    def read(self, raw: Any, fetch: ArrayLoader) -> dict[str, Any]:
        return {name: self.item.read(item, fetch) for name, item in expect(raw, dict).items()}


@dataclass(frozen=True)
class Sparse(Stored):
    """A value that is usually empty, and is then left out of its record."""

    item: Stored

    def write_key(self, key: str, value: Any, store: ArrayStore) -> dict[str, Any]:
        return self.item.write_key(key, value, store) if value else {}

    def read(self, raw: Any, fetch: ArrayLoader) -> Any:
        return self.item.read(raw, fetch)


class Notes(Stored):
    """Warnings as texts. Their codes and ranks stand under a key of their own, if there are any."""

    def write_key(self, key: str, value: Any, store: ArrayStore) -> dict[str, Any]:
        codes = [[note.code, int(note.rank)] for note in map(as_note, value)]
        return {key: list(map(str, value))} | ({f"{key}_codes": codes} if codes else {})

    def read_key(self, key: str, record: dict[str, Any], fetch: ArrayLoader) -> tuple[Note, ...]:
        texts = TEXTS.read(record[key], fetch)
        codes = expect(record.get(f"{key}_codes", []), list)
        if len(codes) != len(texts):
            return tuple(map(Note, texts))
        pairs = (expect(pair, list) for pair in codes)
        return tuple(
            Note(text, expect(code, str), Rank(expect(rank, int)))
            for text, (code, rank) in zip(texts, pairs, strict=True)
        )


class Record(Stored):
    """A dataclass. Unknown keys are ignored, and a missing one takes the field's default.

    Each key is the name of a field. A released key never changes, so its field keeps its name.
    """

    def __init__(self, kind: type, /, **keys: Stored) -> None:
        self.kind, self.keys = kind, keys

    @property
    def required_keys(self) -> set[str]:
        plain = (f for f in fields(self.kind) if f.default is f.default_factory is MISSING)
        return self.keys.keys() & {field.name for field in plain}

    def write(self, value: Any, store: ArrayStore) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, stored in self.keys.items():
            entries |= stored.write_key(key, getattr(value, key), store)
        return entries

    def read(self, raw: Any, fetch: ArrayLoader, **others: Any) -> Any:
        expect(raw, dict)
        values = {
            key: stored.read_key(key, raw, fetch) for key, stored in self.keys.items() if key in raw
        }
        if missing := self.required_keys - values.keys():
            raise ValueError(f"no {min(missing)}")
        return self.kind(**values, **others)


NAMED_REALS, TEXTS = ByName(Real()), Many(Str())
CURRENT, INDICES = Numbers("<c16"), Numbers("<i8")
