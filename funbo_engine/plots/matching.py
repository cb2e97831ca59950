"""S11 against frequency, and on a Smith chart."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from funbo_engine.arrays import Array, Reals
from funbo_engine.plots.colours import SERIES, series_colour
from funbo_engine.plots.lettering import lettering_of
from funbo_engine.plots.style import Targets, is_wide, legend, plain_numbers, ring
from funbo_engine.plots.view import View
from funbo_engine.presentation.feeds import impedance_text, matched_band_text, parameter_name
from funbo_engine.problems.bandwidth import reflection
from funbo_engine.problems.ports import decibels, reflection_coefficient
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.matching import Response, ports_of, response_of
from funbo_engine.units import Unit

_MOST_FEEDS, _MOST_MARKERS, _MOST_BANDS_NAMED = 4, 60, 2
_MOST_RANGE_DB = 50.0
_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)
_MATCHED = SERIES[2]


def shown_response(view: View) -> Response | None:
    return response_of(view.result.study, view.result.points, view.point)


def _smooth(response: Response, row: int, column: int) -> tuple[Reals, Array]:
    """The frequencies and the values of a curve that is interpolated between the computed ones."""
    if not response.is_swept:
        return response.hz, response.values(row, column)
    curve = response.curve(row, column)
    return (hz := curve.smooth_frequencies()), curve.at(hz)


class _Panels:
    def __init__(self, figure: Figure, unit: Unit) -> None:
        if is_wide(figure):
            self.levels, self.smith = figure.subplots(1, 2, width_ratios=(3, 2))
        else:
            self.levels, self.smith = figure.subplots(2, 1, height_ratios=(2, 3))
        self._unit, self.hertz = unit, unit.size
        self.levels.set(xlabel=f"Frequency ({unit.name})", ylabel="Magnitude (dB)")
        self.entries: list[tuple[Any, str]] = []
        self._series = 0

    def add(self, response: Response, row: int, column: int, name: str) -> None:
        """Draw one S parameter.

        The markers are computed, and the line between them is interpolated.
        """
        colour, values = series_colour(self._series), response.values(row, column)
        self._series += 1
        style = "-" if row == column else "--"
        marker = "o" if len(values) <= _MOST_MARKERS else ""
        hz, smooth = _smooth(response, row, column)
        (line,) = self.levels.plot(hz / self.hertz, decibels(smooth), style, color=colour)
        places = response.hz / self.hertz
        (dots,) = self.levels.plot(places, decibels(values), ls="", marker=marker, ms=4, c=colour)
        self.entries.append(((line, dots), name))
        if row == column:
            self.smith.plot(smooth.real, smooth.imag, color=colour)
            self.smith.plot(values.real, values.imag, ls="", marker=marker, ms=4, color=colour)
            self.smith.plot(values.real[0], values.imag[0], "s", ms=7, color=colour, mfc="none")
        if (errors := np.array([sample.reflection_error for sample in response.samples])).any():
            ends = (decibels(np.clip(np.abs(values) + way * errors, 0, 1)) for way in (-1, 1))
            self.levels.vlines(places, *ends, colour, lw=1)

    def mark_match(self, response: Response, return_loss: float) -> None:
        line = self.levels.axhline(-return_loss, color=_MATCHED, ls=":")
        self.entries.append((line, f"{return_loss:g} dB return loss"))
        circle = reflection(return_loss) * np.exp(1j * np.linspace(0, 2 * np.pi, 97))
        self.smith.plot(circle.real, circle.imag, ":", color=_MATCHED)
        subject = "Matched" if len(response.references) == 1 else "Feed 1 is matched"
        for number, band in enumerate(response.bands(0, return_loss)):
            ends = band.low.value / self.hertz, band.high.value / self.hertz
            span = self.levels.axvspan(*ends, color=_MATCHED, alpha=0.15, lw=0)
            if number < _MOST_BANDS_NAMED:
                self.entries.append((span, f"{subject} {matched_band_text(band, self._unit)}"))


def _draw_smith_grid(axes: Any) -> None:
    """Circles of constant resistance and reactance, as multiples of the reference's resistance."""
    along = np.tan(np.linspace(-1, 1, 241) * (np.pi / 2 - 1e-4))
    outward = along[120:]

    def draw(impedances: Array, alpha: float = 0.35) -> None:
        points = reflection_coefficient(impedances, 1 + 0j)
        axes.plot(points.real, points.imag, color="gray", lw=0.7, alpha=alpha, zorder=0)

    draw(1j * along, 1.0)
    draw(outward + 0j)
    for value in _GRID:
        draw(value + 1j * (1 + value) * along)
        for sign, name in ((1, "+j"), (-1, "−j")):
            draw((1 + value) * outward + 1j * sign * value)
            place = reflection_coefficient(1j * sign * value, 1 + 0j)
            x, y = np.sign(np.round([place.real, place.imag], 9)).astype(int)
            axes.annotate(
                f"{name}{value:g}",
                (place.real, place.imag),
                (3 * place.real, 3 * place.imag),
                textcoords="offset points",
                ha=("right", "center", "left")[x + 1],
                va="bottom" if y > 0 else "top",
            )
    # On the real axis the resistances would lie under the curves, so they have a scale below.
    resistances = np.array([0, *_GRID])
    places = [*reflection_coefficient(resistances, 1 + 0j).real, 1]
    axes.set_xticks(places, [*(f"{value:g}" for value in resistances), "∞"])
    axes.set(aspect="equal", xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), yticks=[])
    axes.set_xlabel("Normalized resistance")
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.spines["bottom"].set_position(("outward", 1.6 * lettering_of(axes.figure).size))


def _own_places(view: View, hertz: float) -> tuple[Reals, Reals]:
    """Where the first feed is at each point of the run, in both panels."""
    found = [ports_of(view.result.study, point) for point in view.result.points]
    hz = np.array([ports.hz / hertz if ports else np.nan for ports in found])
    values = np.array([ports.s[0, 0] if ports else complex(np.nan, np.nan) for ports in found])
    return np.column_stack([hz, decibels(values)]), np.column_stack([values.real, values.imag])


def usual_range(view: View) -> float:
    """The default range in steps of 5 dB. It covers the deepest curve and the level of a match."""
    levels = [-(view.return_loss or view.result.study.problem.options.return_loss) - 2]
    others = (
        response_of(run.study, run.points, view.counterpart(run) or run.points[0])
        for run in view.others.values()
    )
    for response in filter(None, (shown_response(view), *others)):
        for feed in range(min(len(response.references), _MOST_FEEDS)):
            for column in {0, feed}:
                deepest = np.nanmin(decibels(_smooth(response, feed, column)[1]))
                levels.append(max(deepest, -_MOST_RANGE_DB))
    return 5.0 * math.ceil(-min(levels) / 5)


def draw_matching(figure: Figure, view: View) -> Targets | None:
    response = shown_response(view)
    assert response is not None
    panels, feeds = (
        _Panels(figure, units_of(view.run).frequency),
        range(min(len(response.references), _MOST_FEEDS)),
    )
    _draw_smith_grid(panels.smith)
    for feed in feeds:
        against = impedance_text(response.references[feed])
        panels.add(response, feed, feed, f"{parameter_name(feed, feed)} against {against}")
    for feed in feeds[1:]:
        panels.add(response, feed, 0, parameter_name(feed, 0))
    for name, run in view.others.items():
        point = view.counterpart(run) or run.points[0]
        if (other := response_of(run.study, run.points, point)) is not None:
            panels.add(other, 0, 0, f"{name}: S11 against {impedance_text(other.references[0])}")
    (start,) = panels.smith.plot([], [], "s", color="gray", mfc="none")
    panels.entries += [(start, "Lowest frequency")] * response.is_swept
    return_loss = view.return_loss or view.result.study.problem.options.return_loss
    panels.mark_match(response, return_loss)
    targets = list(zip((panels.levels, panels.smith), _own_places(view, panels.hertz), strict=True))
    for axes, places in targets if view.marked else ():
        ring(axes, places[view.index])
    panels.levels.set_ylim(-(view.db_range or usual_range(view)), 0.5)
    plain_numbers(panels.levels.xaxis)
    panels.levels.grid()
    legend(panels.levels, panels.entries, outside=True)
    return None if view.result.study.problem.declaration.cuts_metal else targets
