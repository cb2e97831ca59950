"""Frequency bands: the usual ones by name, and how a study writes one or several."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from funbo_engine.errors import InputError
from funbo_engine.options import Context, ListOf, Number, ValueType, at_key, exactly, suggestion
from funbo_engine.units import FREQUENCY_UNITS, Unit, prefixed_unit

MOST_BANDS = 50
_SAME_CENTRE = 1e-7
_NARROWEST = 1e-9
_EDGE = Number(positive=True, maximum=1e18, units=FREQUENCY_UNITS)
_RANGE = re.compile(r"([\d.,].*?)(?:\s+to\s+|(?<!e)\s*[-–−]\s*)([\d.,].*)", re.IGNORECASE)
_SHORT_NUMBER = re.compile(r"\d{1,5}(?:[.,]\d*)?|[.,]\d+")
_UNIT = re.compile(r"[kmgt]?hz$", re.IGNORECASE)


@dataclass(frozen=True)
class Band:
    """A frequency band from ``low`` to ``high``, in hertz."""

    low: float
    high: float

    @property
    def centre(self) -> float:
        """The geometric mean of the two edges, about which a resonance is symmetric."""
        return math.sqrt(self.low * self.high)

    @property
    def fraction(self) -> float:
        return (self.high - self.low) / self.centre

    @property
    def unit(self) -> Unit:
        """The unit in which the band is shown.

        Radio bands below 10 GHz are usually given in MHz.
        """
        return prefixed_unit(1e6 if 1e9 <= self.high < 1e10 else self.high, "Hz")

    @property
    def text(self) -> str:
        """The band as text, such as "2400 to 2483.5 MHz"."""
        return self.text_in(self.unit)

    def text_in(self, unit: Unit) -> str:
        return f"{self.low / unit.size:.10g} to {self.high / unit.size:.10g} {unit.name}"


class Preset(NamedTuple):
    title: str
    band: Band


_NB_IOT = (3, 5, 8, 12, 13, 20, 28)
_LTE = {
    1: (1920, 2170),
    2: (1850, 1990),
    3: (1710, 1880),
    5: (824, 894),
    7: (2500, 2690),
    8: (880, 960),
    12: (699, 746),
    13: (746, 787),
    20: (791, 862),
    28: (703, 803),
    71: (617, 698),
}
"""The LTE bands in MHz. Each spans the uplink, the downlink and the gap between them."""
PRESETS = {
    name: Preset(title, Band(float(round(1e6 * low)), float(round(1e6 * high))))
    for name, title, low, high in (
        ("ism-433", "ISM 433", 433.05, 434.79),
        ("ism-868", "ISM 868", 863, 870),
        ("ism-915", "ISM 915", 902, 928),
        ("ism-2400", "ISM 2400, Bluetooth", 2400, 2483.5),
        ("wifi-2400", "Wi-Fi 2.4 GHz", 2401, 2483),
        ("wifi-5", "Wi-Fi 5 GHz", 5150, 5850),
        ("wifi-6e", "Wi-Fi 6 GHz", 5925, 7125),
        ("gnss-l1", "GNSS L1, all systems", 1559, 1610),
        ("gps-l1", "GPS L1 C/A", 1574.397, 1576.443),
        ("gps-l2", "GPS L2", 1217.37, 1237.83),
        ("gps-l5", "GPS L5", 1166.22, 1186.68),
        *(
            (f"lte-{number}", f"LTE{' and NB-IoT' * (number in _NB_IOT)} band {number}", *edges)
            for number, edges in _LTE.items()
        ),
    )
}


@dataclass(frozen=True)
class OneBand(ValueType):
    """One band, written as ``[low, high]``, as "2400 to 2483.5 MHz", or as the name of a preset."""

    def parse(self, raw: Any, context: Context) -> Band:
        if isinstance(raw, str):
            if (edges := _RANGE.fullmatch(raw.strip()[:100])) is None:
                return _preset(raw)
            raw = _sharing_unit(edges[1].strip(), edges[2])
        low, high = exactly(2, _EDGE).parse(raw, context)
        if high <= low * (1 + _NARROWEST):
            raise InputError("the band has no width. Give its lower edge, and then a higher one.")
        return Band(low, high)

    def dump(self, value: Band, context: Context) -> list[float]:
        return [value.low, value.high]


@dataclass(frozen=True)
class Bands(ValueType):
    """One band, or a list of bands."""

    def parse(self, raw: Any, context: Context) -> tuple[Band, ...]:
        if not isinstance(raw, str) and not hasattr(raw, "__len__"):
            raise InputError('needs two edges. Write [2.4e9, 2.4835e9] or "2400 to 2483.5 MHz".')
        if isinstance(raw, str) or all(map(_is_edge, raw)):
            return (OneBand().parse(raw, context),)
        bands = ListOf(OneBand(), 1, MOST_BANDS).parse(raw, context)
        check_distinct(bands)
        return bands

    def dump(self, value: Sequence[Band], context: Context) -> list[Any]:
        pairs = [OneBand().dump(band, context) for band in value]
        return pairs[0] if len(pairs) == 1 else pairs


def check_distinct(bands: Sequence[Band]) -> None:
    """Refuse two bands with the same centre, because points are identified by that frequency."""
    for (first, one), (second, other) in combinations(enumerate(bands, start=1), 2):
        if math.isclose(one.centre, other.centre, rel_tol=_SAME_CENTRE):
            with at_key(f"[{second}]"):
                raise InputError(
                    f"has the same centre as band {first}. Keep only the wider of the two."
                )


def band_around(frequencies: Sequence[float]) -> Band:
    """A band to start from: the span of a sweep, or a band at a single frequency."""
    low, high = min(frequencies), max(frequencies)
    if high < 1.002 * low:
        usual = (p.band for p in PRESETS.values() if p.band.low <= low <= p.band.high)
        if (band := next(usual, None)) is not None:
            return band
        low, high = 0.99 * low, 1.01 * high
    return Band(float(f"{low:.5g}"), float(f"{high:.5g}"))


def _is_edge(raw: Any) -> bool:
    if isinstance(raw, str):
        text = raw.strip()[:100]
        return not text[:1].isalpha() and _RANGE.fullmatch(text) is None
    return not hasattr(raw, "__len__")


def _preset(text: str) -> Band:
    words = re.findall(r"[a-z]+|\d\w*", text[:100].lower().replace("wi-fi", "wifi"))
    name = "-".join(words).replace("nb-iot", "lte").replace("-l-", "-l")
    if name not in PRESETS:
        raise InputError(
            f'{text[:60]!r} is not a band. Write both edges, as in "2400 to 2483.5 MHz", or the '
            f"name of a standard band. {suggestion(name, PRESETS)}"
        )
    return PRESETS[name].band


def _sharing_unit(low: str, high: str) -> list[str]:
    """Let both edges share one unit. In "2400 to 2483.5 MHz", both numbers are in MHz."""
    unit = _UNIT.search(high)
    if unit is None and _SHORT_NUMBER.fullmatch(high):
        raise InputError(f"the band has no unit. Add one, as in {low} to {high} MHz.")
    return [f"{low} {unit[0]}" if unit and _SHORT_NUMBER.fullmatch(low) else low, high]
