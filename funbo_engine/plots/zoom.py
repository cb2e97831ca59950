"""Looking at a part of a flat plot. The arithmetic is in the axes' own scales, linear or log."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Mask, Reals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSEST = 1e4


class Limits(NamedTuple):
    quantities: tuple[str, str]
    """The labels of the axes. The limits apply only while these labels stay the same."""
    corners: Reals
    """The lower left and the upper right corner, in the data's units."""


@dataclass(frozen=True, eq=False)
class Panel:
    """One pair of axes as it was drawn. Pixels count from the figure's lower left corner."""

    whole: Limits
    logarithmic: Mask
    box: Reals
    """Its corners in pixels."""

    def contains(self, pixels: Reals) -> Mask:
        return np.asarray(((self.box[0] <= pixels) & (pixels <= self.box[1])).all(axis=-1))

    def zoomed(self, limits: Limits | None, pixel: Reals, factor: float) -> Limits | None:
        """The limits after zooming about a pixel.

        Here and below, None stands for the whole plot.
        """
        low, high = self._shares(limits)
        anchor = (pixel - self.box[0]) / (self.box[1] - self.box[0])
        size = np.clip((high - low) / factor, 1 / _CLOSEST, 1)
        return self._limits(low + anchor * (high - low - size), size)

    def panned(self, limits: Limits | None, pixels: Reals) -> Limits | None:
        low, high = self._shares(limits)
        return self._limits(low - pixels / (self.box[1] - self.box[0]) * (high - low), high - low)

    def _scaled(self, corners: Reals) -> Reals:
        return np.log10(corners, out=corners.copy(), where=self.logarithmic)

    def _shares(self, limits: Limits | None) -> Reals:
        """The corners, from 0 to 1 across the whole plot."""
        if limits is None or not _suits(limits, self.whole, self.logarithmic):
            limits = self.whole
        low, high = self._scaled(self.whole.corners)
        return np.asarray((self._scaled(limits.corners) - low) / (high - low))

    def _limits(self, start: Reals, size: Reals) -> Limits | None:
        """The limits, kept within the whole plot, since the shading of the feasible side ends
        there.
        """
        if (size > 1 - 1e-9).all():
            return None
        size = np.minimum(size, 1)
        start, (low, high) = np.clip(start, 0, 1 - size), self._scaled(self.whole.corners)
        corners = low + np.array([start, start + size]) * (high - low)
        np.power(10.0, corners, out=corners, where=self.logarithmic)
        return Limits(self.whole.quantities, corners)


def flat_axes(figure: "Figure") -> list[Any]:
    """The axes that are neither polar nor 3D, and are not a colour bar."""
    return [axes for axes in figure.axes if axes.name == "rectilinear" and axes.get_navigate()]


def limits_of(axes: Any) -> Limits:
    corners = np.column_stack([axes.get_xlim(), axes.get_ylim()])
    return Limits((axes.get_xlabel(), axes.get_ylabel()), corners)


def panel_of(axes: Any, whole: Limits) -> Panel:
    return Panel(whole, _logarithmic(axes), axes.bbox.get_points().copy())


def apply_zoom(figure: "Figure", zoom: Mapping[int, Limits]) -> None:
    """Apply the limits in ``zoom``, whose keys are positions among the flat axes."""
    from funbo_engine.plots.style import close_up_numbers

    for number, axes in enumerate(flat_axes(figure)):
        limits = zoom.get(number)
        if limits is not None and _suits(limits, limits_of(axes), _logarithmic(axes)):
            axes.set(xlim=limits.corners[:, 0], ylim=limits.corners[:, 1])
            close_up_numbers(axes.xaxis)
            close_up_numbers(axes.yaxis)


def _logarithmic(axes: Any) -> Mask:
    return np.array([axes.get_xscale() == "log", axes.get_yscale() == "log"])


def _suits(limits: Limits, whole: Limits, logarithmic: Mask) -> bool:
    """Whether saved limits still fit the axes.

    Points that arrive, or a run laid over, can change an axis's unit or its scale.
    """
    positive = (limits.corners[:, logarithmic] > 0).all()
    return limits.quantities == whole.quantities and bool(positive)
