"""Declared options. A study's validation, its TOML, the forms and the help all come from these.

A value type turns what a user wrote into an immutable SI value (``parse``) and back (``dump``).
The engine reads the parsed values as the typed fields of an ``Options`` class.
"""

from funbo_engine.options.declaration import (
    Context,
    KeyedError,
    Option,
    Values,
    ValueType,
    at_key,
    suggestion,
)
from funbo_engine.options.tables import Options, Table, TypedTable, starting_values, table_keys
from funbo_engine.options.value_types import (
    NAMED_POLARIZATIONS,
    Choice,
    Complex,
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
    Polarization,
    Text,
    exactly,
)

__all__ = [
    "NAMED_POLARIZATIONS",
    "Choice",
    "Complex",
    "Context",
    "Count",
    "Direction",
    "FilePath",
    "Flag",
    "Impedance",
    "KeyedError",
    "Length",
    "LengthUnit",
    "ListOf",
    "Named",
    "Number",
    "Option",
    "Options",
    "Polarization",
    "Table",
    "Text",
    "TypedTable",
    "ValueType",
    "Values",
    "at_key",
    "exactly",
    "starting_values",
    "suggestion",
    "table_keys",
]
