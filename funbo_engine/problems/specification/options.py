"""What a specification asks for."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

from funbo_engine.errors import InputError
from funbo_engine.options import Choice, Context, Count, Number, Option
from funbo_engine.problems.bands import PRESETS, Band, Bands
from funbo_engine.problems.bandwidth import widest_band
from funbo_engine.problems.common_options import LEAST_RETURN_LOSS, ProblemOptions


@dataclass(frozen=True)
class Efficiency(Number):
    """An efficiency, written as a fraction of at most 1 or as text in percent."""

    def parse(self, raw: Any, context: Context) -> float:
        value = super().parse(raw, context)
        if value > 1:
            raise InputError(f'{raw} is more than 100 %. Write an efficiency like 0.7 or "70 %".')
        return float(f"{value:.15g}") if isinstance(raw, str) else value


@dataclass(frozen=True)
class Resonators(Choice):
    """The number of resonators, which is 1, 2 or "any".

    A larger number is treated as "any", whose limit holds for it too.
    """

    def parse(self, raw: Any, context: Context) -> str:
        if isinstance(raw, float) and raw == math.inf:
            return "any"
        if isinstance(raw, str) and not raw.strip().isdecimal():
            return super().parse(raw, context)
        count = Count().parse(raw, context)
        return str(count) if count <= 2 else "any"

    def dump(self, value: str, context: Context) -> int | str:
        return int(value) if value.isdecimal() else value


BAND = Option(
    "band",
    Bands(),
    "Band",
    'The band to cover, such as [2.4e9, 2.4835e9] or "ism-2400", or a list of bands.',
    required=True,
    suggested=(PRESETS["ism-2400"].band,),
    form_help="Choose a standard band, or type its two edges.",
)
EFFICIENCY = Option(
    "efficiency",
    Efficiency(minimum=1e-9, units={"%": 0.01}),
    "Efficiency",
    "The minimum radiation efficiency, not counting mismatch. A lower efficiency allows a wider "
    "band.",
    required=True,
    suggested=0.7,
)
RESONATORS = Option(
    "resonators",
    Resonators({"1": "One: a tuned antenna", "2": "Two: double-tuned", "any": "Any number"}),
    "Resonators",
    "The number of resonances in the antenna and its matching network together.",
    default="1",
)


@dataclass(frozen=True, kw_only=True)
class SpecificationOptions(ProblemOptions):
    band: Annotated[tuple[Band, ...], BAND]
    return_loss: Annotated[float, replace(LEAST_RETURN_LOSS, default=None, required=True)]
    efficiency: Annotated[float, EFFICIENCY]
    resonators: Annotated[str, RESONATORS]

    @property
    def frequencies(self) -> tuple[float, ...]:
        return tuple(band.centre for band in self.band)

    @property
    def allowed_dissipation(self) -> float:
        return 1 / self.efficiency - 1

    def required_q(self, band: Band) -> float:
        """The highest radiation Q that covers ``band``, at exactly the least efficiency."""
        return widest_band(self.efficiency, self.return_loss, self.resonators) / band.fraction

    def band_at(self, hz: float) -> Band:
        return min(self.band, key=lambda band: abs(band.centre - hz))

    def at_frequency(self, hz: float) -> "SpecificationOptions":
        return replace(self, band=(self.band_at(hz),))
