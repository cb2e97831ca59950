"""What a user chooses for the picture of a current, a charge or a field."""

import math
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.units import prefix_for

FLOWS = {"streamlines": "Streamlines", "arrows": "Arrows", "none": "Colours only"}
"""The ways to show where a current flows."""
_SMALLEST = 1e-300


class ColourScale(NamedTuple):
    """The scale that a user asks for.

    Its values are amplitudes in SI units, also on a scale in decibels.
    """

    decibels: bool = False
    range_db: float = 40.0
    """How far below its top a scale in decibels ends."""
    top: float | None = None
    """The top of the scale. With None, it is chosen from the values."""
    bottom: float = 0.0
    """The bottom of a linear scale. For a signed quantity, the bottom is minus the top."""
    unit: str = "A/m"
    """The unit of ``top`` and ``bottom``. They do not apply to a quantity in another unit."""

    def for_unit(self, unit: str) -> "ColourScale":
        return self if unit == self.unit else ColourScale(self.decibels, self.range_db, unit=unit)


class Levels(NamedTuple):
    """The numbers on one colour bar."""

    bottom: float
    top: float
    unit: str
    """The unit, such as "mA/m", or "dB A/m" for 20 log₁₀ of the value over 1 A/m."""
    step: float | None
    """The SI value of one unit, or None for decibels."""

    def of(self, values: Reals) -> Reals:
        """Convert SI values to numbers within this range."""
        if self.step is None:
            levels = 20 * np.log10(np.maximum(np.abs(values), _SMALLEST))
        else:
            levels = values / self.step
        return np.asarray(np.clip(levels, self.bottom, self.top))

    def value_at(self, level: float) -> float:
        """The SI value that a number on the bar stands for."""
        return float(10 ** (level / 20)) if self.step is None else level * self.step


def levels_for(scale: ColourScale, usual_top: float, unit: str, is_signed: bool = False) -> Levels:
    """The levels of the colour bar. ``usual_top`` is used unless the scale has its own top."""
    top = scale.top or usual_top
    if scale.decibels:
        level = 20 * math.log10(top)
        # Whole decibels are easier to read, and stay the same for similar currents.
        level = level if scale.top else float(math.ceil(level))
        return Levels(level - scale.range_db, level, f"dB {unit}", None)
    # The prefix follows the values, so that it does not change while a range is typed.
    step, prefix = prefix_for(usual_top)
    bottom = -top if is_signed else scale.bottom if scale.bottom < top else 0.0
    return Levels(bottom / step, top / step, prefix + unit, step)
