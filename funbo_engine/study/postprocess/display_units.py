"""The units in which a run is shown. Each quantity has one, in every sentence, table and plot."""

from collections.abc import Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.model import Study
from funbo_engine.study.points import frequency_unit
from funbo_engine.study.postprocess.metric_values import quantity_of
from funbo_engine.study.result import Point, Result
from funbo_engine.units import LENGTH_UNITS, Unit, prefixed_unit

_PER_CENT = ("efficiency", "widest_band")
_NEGLIGIBLE = 1e-4
"""A bound below this share of the largest power does not choose the unit.

Its unit would make all the other powers hard to read.
"""


class Units(NamedTuple):
    frequency: Unit = Unit(1.0, "Hz")
    power: Unit = Unit(1.0, "W")
    area: Unit = Unit(1.0, "m²")

    def of(self, key: str) -> Unit:
        """The unit of a metric, or of any other value that is followed from mesh to mesh."""
        if key in _PER_CENT:
            return Unit(0.01, "%")
        reactive = Unit(self.power.size, self.power.name.replace("W", "var"))
        own = METRICS[key].unit if key in METRICS else ""
        return {"W": self.power, "var": reactive, "m²": self.area}.get(own, Unit(1.0, own))

    def label(self, key: str, name: str = "") -> str:
        """The label of an axis, such as "Absorbed power (µW)"."""
        unit = self.of(key).name
        return (name or METRICS[key].label) + (unit and f" ({unit})")


_KNOWN: "WeakKeyDictionary[Result, Units]" = WeakKeyDictionary()


def units_of(run: Result) -> Units:
    """The units of a run. The cases of a variation share those of the whole run."""
    if (units := _KNOWN.get(run)) is None:
        units = Units(frequency_unit(run.all_points), _power_unit(run), area_unit(run.study))
        _KNOWN[run] = units
    return units


def area_unit(study: Study) -> Unit:
    return Unit(LENGTH_UNITS[study.unit] ** 2, f"{study.unit}²")


def _power_unit(run: Result) -> Unit:
    """The unit that suits the bound if that is a power, and otherwise the largest power."""
    points, quantity = run.all_points, quantity_of(run.study)
    powers = [key for key, metric in METRICS.items() if metric.unit == "W"]
    tables = [point.metrics or _first_figures(point) for point in points]
    largest = max((abs(table.get(key, 0.0)) for table in tables for key in powers), default=0.0)
    if quantity is not None and quantity.metric in powers:
        bound = max((abs(point.bound or 0.0) for point in points), default=0.0)
        largest = bound if bound > _NEGLIGIBLE * largest else largest
    return prefixed_unit(largest, "W")


def _first_figures(point: Point) -> Mapping[str, float]:
    return next((current.metrics for current in point.detail.currents()), {})
