"""How a field of an answer is written to JSON, CSV, arrays and projects, and what it means.

The writers and the reference pages all read these declarations.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.storage import Stored

Format = Literal["json", "columns", "own columns", "rows", "arrays"]
NO_PHASOR = complex(np.nan, np.nan)
"""Both parts are NaN, so that no part of a missing number reads as zero."""


class Output(NamedTuple):
    """One way in which a field appears in a file.

    ``write`` returns values by their keys. It takes the field's value at one point, except that:

    - for ``arrays`` it takes the values at all points, with None where a point has none;
    - for ``rows`` it returns a sequence of rows, each with values by their columns.

    ``columns`` stand on every CSV row of a point, and ``own columns`` only on its first row.
    """

    format: Format
    keys: str
    """The keys that it may write, with spaces between them. KEY stands for that of a metric."""
    write: Callable[[Any], Any]
    meaning: str = ""
    """The words for the reference, in Markdown, if those of the field do not fit."""
    shape: str = "P"
    """The shape of an array, where P is the number of points."""
    unit: str = ""
    """The unit in the header of a column. A metric's column gets its own unit without this."""
    in_variations: bool = True
    """Whether an array of the shape P is also written for each value of a variation."""


class Field(NamedTuple):
    name: str
    """The name of the attribute, which is also its key in a project. That key never changes."""
    meaning: str
    stored: Stored | None = None
    """How a project stores it. It is None for a field that follows from the others."""
    outputs: Sequence[Output] = ()
    derive: Callable[[Any], Any] | None = None
    """Gives the value from the whole answer, in place of the attribute."""
    is_always_written: bool = False
    """Whether it is written even if it is None or empty."""
    has_array_always: bool = False
    """Whether its array is written even if no point has a value."""
    leads: bool = False
    """Whether a field of a detail stands before the bound, and not after the metrics."""

    def write(self, format: Format, value: Any) -> dict[str, Any]:
        """The keys and values of one point in the JSON, or in the columns of the CSV."""
        if is_empty(value) and not self.is_always_written:
            return {}
        return {k: v for output in self.of(format) for k, v in output.write(value).items()}

    def of(self, format: Format) -> list[Output]:
        return [output for output in self.outputs if output.format == format]


def is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str | tuple | Mapping) and not value)


def stored_keys(fields: Iterable[Field]) -> dict[str, Stored]:
    return {field.name: field.stored for field in fields if field.stored is not None}


def as_json(key: str, convert: Callable[[Any], Any] = lambda value: value) -> Output:
    return Output("json", key, lambda value: {key: convert(value)})


def number_outputs(key: str, columns: Format = "own columns") -> tuple[Output, ...]:
    """The outputs of a number that has the same key in every file."""
    return (
        as_json(key),
        Output(columns, key, lambda value: {key: value}),
        Output("arrays", key, lambda values: {key: np.array(values, dtype=float)}),
    )


def text_outputs(key: str) -> tuple[Output, ...]:
    """The outputs of a text that has the same key in every file."""
    return (
        as_json(key),
        Output("columns", key, lambda text: {key: text}),
        Output("arrays", key, lambda texts: {key: [text or "" for text in texts]}),
    )


def as_array(key: str, shape: str, convert: Callable[[Any], Any], meaning: str = "") -> Output:
    """One array, from the values at all points."""
    return Output("arrays", key, lambda values: {key: convert(values)}, meaning, shape)


def as_count(key: str, meaning: str) -> Output:
    """The array of the number of entries that each point has."""
    count = as_array(key, "P", lambda lists: [len(own or ()) for own in lists], meaning)
    return count._replace(in_variations=False)


def stack_rows(rows: Iterable[Any], fill: complex = np.nan) -> Array:
    """Rows of different lengths as one array. A row may be None, and its entries may be arrays."""
    known = [np.array(() if row is None else row, dtype=type(fill)) for row in rows]
    array = np.full((len(known), *max(known, key=len).shape), fill)
    for target, row in zip(array, known, strict=True):
        if len(row):
            target[: len(row)] = row
    return array


def stack_entries(
    lists: Iterable[Sequence[Any] | None], value_of: Callable[[Any], Any], fill: complex = np.nan
) -> Array:
    """One value of each entry of each point's list, as an array."""
    return stack_rows(([value_of(entry) for entry in own or ()] for own in lists), fill)


def keys_in(tables: Iterable[Mapping[str, Any] | None]) -> list[str]:
    return list(dict.fromkeys(key for table in tables for key in table or ()))


def arrays_by_key(prefix: str, tables: Sequence[Mapping[str, float] | None]) -> dict[str, Array]:
    """One array for each key of the tables."""
    return {
        prefix + key: np.array([(table or {}).get(key) for table in tables], dtype=float)
        for key in keys_in(tables)
    }
