"""The values of a sweep, as a study file writes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from funbo_engine.options import Context, Count, ListOf, Number, Option, Table, ValueType
from funbo_engine.study.model import Span


@dataclass(frozen=True)
class Sweep(ValueType):
    """A number, a list of numbers, or ``{ start, stop, count }``."""

    number: Number
    most: int = 10_000

    @property
    def _span(self) -> Table:
        return Table(
            (
                Option(
                    "start", self.number, "From", "The first value of the sweep.", required=True
                ),
                Option("stop", self.number, "To", "The last value of the sweep.", required=True),
                Option(
                    "count",
                    Count(1, self.most),
                    "Points",
                    "The number of values in the sweep.",
                    required=True,
                ),
            )
        )

    def parse(self, raw: Any, context: Context) -> tuple[float, ...] | Span:
        if isinstance(raw, Mapping):
            return Span(**self._span.parse(raw, context))
        values = raw if hasattr(raw, "__len__") and not isinstance(raw, str) else None
        if values is None:
            return (self.number.parse(raw, context),)
        return ListOf(self.number, 1, self.most).parse(values, context)

    def dump(self, value: tuple[float, ...] | Span, context: Context) -> Any:
        if isinstance(value, Span):
            return self._span.dump(vars(value), context)
        values = [self.number.dump(item, context) for item in value]
        return values[0] if len(values) == 1 else values
