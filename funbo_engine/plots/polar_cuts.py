"""The far field in the three planes of the axes. Every label stands outside the circles."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from funbo_engine.arrays import Reals
from funbo_engine.operators.excitation.plane_wave import spherical_frame
from funbo_engine.operators.fields.pattern import directions_at
from funbo_engine.plots.colours import GROUND, SERIES
from funbo_engine.plots.lettering import lettering_of
from funbo_engine.plots.patterns import pattern_scale
from funbo_engine.plots.style import add_legend, is_wide, legend
from funbo_engine.plots.view import View

_TURN = np.linspace(0, 2 * np.pi, 361)
_CURVES = {"Total": "-", "θ polarization": "--", "φ polarization": ":"}
_RING_STEPS = (1, 2, 5, 10, 20, 30, 40, 60)
_LEAST_RADIUS = 3.4


class _Plane(NamedTuple):
    title: str
    theta: Reals
    phi: Reals
    directions: tuple[str, str, str, str]
    """The names of the directions at 0°, 90°, 180° and 270°."""

    @property
    def is_upright(self) -> bool:
        return len(self.phi) == 1


_PLANES = (
    _Plane("xz plane (φ = 0°)", _TURN, np.zeros(1), ("+z", "+x", "−z", "−x")),
    _Plane("yz plane (φ = 90°)", _TURN, np.array([np.pi / 2]), ("+z", "+y", "−z", "−y")),
    _Plane("xy plane (θ = 90°)", np.array([np.pi / 2]), _TURN, ("+x", "+y", "−x", "−y")),
)


def draw_cuts(figure: Figure, view: View) -> None:
    scale, size = pattern_scale(view), lettering_of(figure).size
    curves = [scale.levels(_intensities(view, plane)) for plane in _PLANES]
    width, height = np.array(figure.bbox.size) * 72 / figure.dpi / size
    # Estimates, in multiples of the font size, of the radius that the labels leave in each grid.
    radii = {
        (rows, columns): min((width - 5) / columns - 5.5, (height - 2) / rows - 5) / 2
        for rows, columns in ((1, 3), (2, 2), (3, 1))
    }
    compact = (1, 3) if is_wide(figure) else (2, 2)
    rows, columns = compact if radii[compact] > _LEAST_RADIUS else max(radii, key=radii.__getitem__)
    radius = radii[rows, columns]
    rounding = 5 if scale.span >= 15 else 1
    top = rounding * math.ceil(np.max(curves) / rounding)
    bottom, most_rings = top - scale.span, np.clip(radius / 1.25, 1, 4)
    step = next((s for s in _RING_STEPS if scale.span / s <= most_rings), scale.span)
    rings = np.arange(top, bottom + 1e-9, -step)
    for number, (plane, levels) in enumerate(zip(_PLANES, curves, strict=True)):
        axes: Any = figure.add_subplot(rows, columns, number + 1, projection="polar")
        if plane.is_upright:
            axes.set(theta_offset=np.pi / 2, theta_direction=-1)
        if plane.is_upright and view.result.study.ground is not None:
            axes.fill_between(_TURN[90:271], bottom, top, color=GROUND, alpha=0.4, lw=0)
        for level, colour, style in zip(levels, SERIES, _CURVES.values(), strict=False):
            axes.plot(_TURN, np.maximum(level, bottom), style, color=colour)
        axes.set_rgrids(rings[::-1], [])
        axes.set_rlim(bottom, top)
        _label_angles(axes, plane, 30 if radius > 4.5 else 45 if radius > 2.6 else 90, size)
        axes.set_title(plane.title, y=1, pad=2.1 * size)
        if number % columns == 0:
            _add_level_scale(axes, rings, bottom, scale.name, size)
    entries = list(zip(axes.lines, _CURVES, strict=True))
    if rows != columns:
        legend(axes, entries, outside=True)
    else:
        spare = figure.add_subplot(rows, columns, 4, navigate=False)
        spare.set_axis_off()
        add_legend(spare, entries, lettering_of(figure), loc="center", frameon=False)


def _intensities(view: View, plane: _Plane) -> Reals:
    """The total intensity and its θ and φ parts, as an array of shape (3, angles)."""
    theta, phi = plane.theta, plane.phi
    frames = spherical_frame(directions_at(theta[:, None], phi).reshape(-1, 3))
    # On the z axis θ and φ have no direction of their own, and take the cut's.
    if plane.is_upright:
        frames[:, 0] = directions_at(theta + np.pi / 2, phi)
        frames[:, 1] = directions_at(np.array([np.pi / 2]), phi + np.pi / 2)
    parts = np.abs(frames @ view.pattern.field(theta, phi).reshape(-1, 3, 1))[..., 0].T ** 2
    total = view.pattern.intensity(theta, phi).ravel()
    return np.vstack([total, total * parts / np.maximum(parts.sum(axis=0), 1e-300)])


def _label_angles(axes: Any, plane: _Plane, step: int, size: float) -> None:
    """Label the angles.

    θ runs to 180° on both sides of the z axis. It is negative in the opposite half plane.
    """
    angles = range(0, 360, step)
    axes.set_thetagrids(angles, [])
    axes.tick_params(labelbottom=False, labelleft=False)
    for angle in angles:
        on_paper = math.radians(90 - angle if plane.is_upright else angle)
        outward = np.round([math.cos(on_paper), math.sin(on_paper)], 9)
        x, y = np.sign(outward).astype(int)
        words = f"−{360 - angle}°" if plane.is_upright and angle > 180 else f"{angle}°"
        if angle % 90 == 0:
            words += ("\n" if x else " ") + plane.directions[angle // 90]
        # A label beside the circle is centred on its line, which keeps it from its neighbours.
        is_beside = abs(outward[1]) < 0.6
        axes.annotate(
            words,
            (1 + outward) / 2,
            (0.55 if is_beside and y else 0.3) * size * outward,
            xycoords="axes fraction",
            textcoords="offset points",
            ha=("right", "center", "left")[x + 1],
            va="center" if is_beside else ("top", "center", "bottom")[y + 1],
            annotation_clip=False,
        )


def _add_level_scale(axes: Any, rings: Reals, bottom: float, name: str, size: float) -> None:
    """A ruler beside the circle, with a tick at the height of each ring's top and bottom."""
    ruler, heights = axes.inset_axes((0, 0, 1e-6, 1)), rings - bottom
    ruler.set(ylim=(-heights[0], heights[0]), ylabel=name, xticks=[], navigate=False)
    ruler.yaxis.set_major_locator(ticker.FixedLocator(np.union1d(heights, -heights).tolist()))
    ruler.yaxis.set_major_formatter(lambda height, _: f"{bottom + abs(height):g}".replace("-", "−"))
    ruler.spines[["top", "right", "bottom"]].set_visible(False)
    ruler.spines["left"].set_position(("outward", 3.4 * size))
    ruler.patch.set_visible(False)
