"""The ``[vary]`` table of a study file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from funbo_engine.errors import Code, InputError
from funbo_engine.geometry.region import Region
from funbo_engine.options import (
    Choice,
    Context,
    Count,
    Flag,
    KeyedError,
    Option,
    Table,
    ValueType,
    suggestion,
    table_keys,
)
from funbo_engine.study.io.sweep_values import Sweep
from funbo_engine.study.model import Vary
from funbo_engine.study.variation.parameters import EDGE, PARAMETERS

MOST_VALUES = 500

PARAMETER = Option(
    "parameter",
    Choice({name: parameter.label.capitalize() for name, parameter in PARAMETERS.items()}),
    "Parameter",
    'The quantity to vary, such as "size.x".',
    required=True,
)
PLACES = Option(
    "places",
    Count(2, MOST_VALUES),
    "Places",
    "The approximate number of places to try. Both ends of each straight edge are always among "
    "them.",
    Vary.places,
)
KEEP_TOGETHER = Option(
    "keep_together",
    Flag(),
    "Keep touching regions together",
    "Regions that were placed against this one follow it, and a substrate stays under its metal.",
    True,
)
_FIND = Option(
    "find",
    Choice({"smallest": "The smallest"}),
    "Find",
    "Search for the smallest value that the specification does not rule out, instead of only "
    "sweeping.",
)


def values_option(parameter: str) -> Option:
    return Option(
        "values",
        Sweep(PARAMETERS[parameter].number, MOST_VALUES),
        "Values",
        "The values to try, as a list or as { start, stop, count }.",
        default=(),
        required=parameter != EDGE,
    )


class _RegionName(ValueType):
    """A region's name or its number counted from 1. It is parsed into the region's index."""

    def __init__(self, regions: Sequence[Region]) -> None:
        self._names = [region.name for region in regions]

    def parse(self, raw: Any, context: Context) -> int:
        if isinstance(raw, str):
            exact = [n for n, name in enumerate(self._names) if name and name == raw]
            wanted = raw.strip().casefold()
            found = exact or [
                n
                for n, name in enumerate(self._names)
                if name and name.strip().casefold() == wanted
            ]
            if len(found) > 1:
                raise InputError(
                    f"{len(found)} regions are called {raw!r}. Give the number of the one that "
                    "you mean."
                )
            if found:
                return found[0]
            if not wanted.isdecimal():
                named = [name for name in self._names if name]
                advice = suggestion(raw, named) if named else "Give its number, counted from 1."
                raise InputError(f"no region is called {raw[:60]!r}. {advice}")
        return Count(1, len(self._names)).parse(raw, context) - 1

    def dump(self, value: int, context: Context) -> str | int:
        name = self._names[value] if value < len(self._names) else ""
        return name if name and self._names.count(name) == 1 else value + 1


def _table(parameter: str, regions: Sequence[Region]) -> Table:
    name, options = _RegionName(regions), [PARAMETER]
    if PARAMETERS[parameter].of_region:
        help = "The name or the number of the region that changes."
        options.append(Option("region", name, "Region", help, required=len(regions) > 1))
    if PARAMETERS[parameter].effect == "feed":
        options.append(Option("feed", Count(), "Feed", "The number of the feed that changes.", 1))
    if parameter == EDGE:
        help = "The name or the number of the region along whose edge the other region moves."
        options += [Option("board", name, "Board", help, required=True), PLACES]
    return Table((*options, values_option(parameter), _FIND, KEEP_TOGETHER))


VARY_OPTIONS = tuple(
    {
        option.name: replace(option, required=option is PARAMETER)
        for parameter in (EDGE, *PARAMETERS)
        for option in _table(parameter, ()).options
    }.values()
)
"""The keys of all parameters together. Which others are required depends on the parameter."""


def vary_from_table(raw: Any, regions: Sequence[Region], context: Context) -> Vary:
    """Parse ``[vary]``. Whether the study has such a value to vary is checked when it is run."""
    if isinstance(raw, list):
        raise InputError(
            "only one quantity can be varied at a time. Write [vary], with single brackets."
        )
    if not regions:
        raise InputError(
            "needs regions, and supplied operators have none. Remove it.", code=Code.NEEDS_MESH
        )
    head = Table((PARAMETER,)).parse({"parameter": table_keys(raw).get("parameter")}, context)
    values = _table(head["parameter"], regions).parse(raw, context)
    if values["values"] and values.get("places", PLACES.default) != PLACES.default:
        raise KeyedError("places", "is given together with values. Keep only one of them.")
    vary = Vary(**values | {"region": values.get("region") or 0})
    return replace(vary, feed=values.get("feed", 1) - 1)


def vary_to_table(vary: Vary, regions: Sequence[Region], context: Context) -> dict[str, Any]:
    return _table(vary.parameter, regions).dump(vars(vary) | {"feed": vary.feed + 1}, context)
