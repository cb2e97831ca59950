"""Tables of declared options, parsed into dictionaries or into typed fields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, Generic, Self, TypeVar, cast, get_type_hints

from funbo_engine.errors import Code, InputError
from funbo_engine.options.declaration import (
    Context,
    KeyedError,
    Option,
    Values,
    ValueType,
    at_key,
    quote_input,
    suggestion,
)


def table_keys(raw: Any) -> dict[str, Any]:
    """A raw table with its keys in lower case."""
    if not isinstance(raw, Mapping):
        raise InputError(
            f"{quote_input(raw)} is not a table. Write key = value lines under a heading."
        )
    table: dict[str, Any] = {}
    for key, value in raw.items():
        name = str(key).strip().lower()
        if name in table:
            raise KeyedError(name, "this key is given twice. Remove one of them.")
        table[name] = value
    return table


@dataclass(frozen=True)
class Table(ValueType):
    """A table of declared options. Parsing fills in defaults and refuses unknown keys."""

    options: tuple[Option, ...]

    def parse(self, raw: Any, context: Context) -> dict[str, Any]:
        table = table_keys(raw)
        names = [option.name for option in self.options]
        for key in table:
            if key not in names:
                raise KeyedError(
                    key, f"this is not a key here. {suggestion(key, names)}", code=Code.UNKNOWN_KEY
                )
        values = {}
        for option in self.options:
            with at_key(option.name):
                if table.get(option.name) is not None:
                    values[option.name] = option.type.parse(table[option.name], context)
                elif option.required:
                    raise InputError(
                        f"this key is missing. Add it. {option.help}", code=Code.MISSING_KEY
                    )
                else:
                    values[option.name] = option.default
        return values

    def dump(self, value: Values, context: Context) -> dict[str, Any]:
        return {
            option.name: option.type.dump(value[option.name], context)
            for option in self.options
            if value.get(option.name) not in (None, option.default)
        }


def starting_values(options: Iterable[Option]) -> dict[str, Any]:
    """Values that are ready to run: defaults, and suggestions for what is required."""
    return {o.name: o.suggested if o.required else o.default for o in options}


@dataclass(frozen=True)
class Options:
    """The parsed values of a table, as typed fields.

    A subclass is a frozen dataclass. Each of its fields is annotated with the ``Option`` of the
    same name, as in ``radius: Annotated[float, RADIUS]``.
    """

    @classmethod
    def declared(cls) -> tuple[Option, ...]:
        """The options in the order of the fields, which is their order in files and forms."""
        return _declared_options(cast(Any, cls))

    @classmethod
    def starting(cls) -> Self:
        """Values that are ready to run: defaults, and suggestions for what is required."""
        return cls(**starting_values(cls.declared()))

    def by_name(self) -> dict[str, Any]:
        return {option.name: getattr(self, option.name) for option in self.declared()}

    def with_values(self, values: Values) -> Self:
        """A copy with some values replaced, where their names are only known at run time."""
        return replace(self, **values)


@cache
def _declared_options(options_type: Any) -> tuple[Option, ...]:
    hints, options = get_type_hints(options_type, include_extras=True), []
    for name in (each.name for each in fields(options_type)):
        option = getattr(hints[name], "__metadata__", (None,))[-1]
        if not isinstance(option, Option) or option.name != name:
            raise TypeError(f"{options_type.__name__}.{name} needs an Option named {name!r}.")
        options.append(option)
    return tuple(options)


OptionsT = TypeVar("OptionsT", bound=Options)


@dataclass(frozen=True)
class TypedTable(ValueType, Generic[OptionsT]):
    """A table that parses into an ``Options`` class."""

    options_type: type[OptionsT]

    @property
    def options(self) -> tuple[Option, ...]:
        return self.options_type.declared()

    def parse(self, raw: Any, context: Context) -> OptionsT:
        return self.options_type(**Table(self.options).parse(raw, context))

    def dump(self, value: OptionsT, context: Context) -> dict[str, Any]:
        return Table(self.options).dump(value.by_name(), context)
