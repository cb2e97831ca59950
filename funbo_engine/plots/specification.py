"""The best efficiency against the bandwidth, with the specification as a point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from funbo_engine.arrays import Reals
from funbo_engine.plots.colours import series_colour
from funbo_engine.plots.style import legend
from funbo_engine.plots.view import View
from funbo_engine.presentation.kinds.specification import RESONATOR_COUNTS
from funbo_engine.problems.antenna.weighted_sums import FrontProof
from funbo_engine.problems.bandwidth import model_holds, widest_band
from funbo_engine.problems.specification.detail import trade_off_of
from funbo_engine.problems.specification.loss_trade_off import least_q
from funbo_engine.problems.specification.options import SpecificationOptions

_SAMPLES = 400


def efficiency_curve(proofs: Sequence[FrontProof], lowest: float) -> tuple[Reals, Reals]:
    """Efficiencies from the highest down to ``lowest``, and the least loaded Q at each."""
    floor = max((p.bound / p.dissipation_weight for p in proofs if not p.q_weight), default=0.0)
    highest = 1 / (1 + floor * (1 + 1e-9))
    # The curve turns sharply just below the highest efficiency.
    shares = np.linspace(0, 1, _SAMPLES) ** 2
    efficiencies = highest * (min(lowest, highest / 10) / highest) ** shares
    return efficiencies, efficiencies * [least_q(proofs, 1 / eta - 1) for eta in efficiencies]


def draw_efficiency(figure: Figure, view: View) -> None:
    point, options = view.point, view.result.study.problem.options
    band = point.detail.judged_band
    assert isinstance(options, SpecificationOptions) and band is not None
    asked, own = band.fraction, widest_band(1.0, options.return_loss, options.resonators)
    q = trade_off_of(point)[0].bound  # The lowest Q at any loss.
    # Far enough down for the curve to pass the band that is asked for.
    lowest = min(options.efficiency, widest_band(q, options.return_loss) / asked) / 10
    efficiencies, loaded = efficiency_curve(trade_off_of(point), lowest)
    reference = own / np.interp(-options.efficiency, -efficiencies, loaded)
    left = min(asked, reference, widest_band(loaded[0], options.return_loss)) / 3
    right, left = 6 * max(asked, reference), max(left, min(asked, reference) / 30)
    axes: Any = figure.add_subplot(xscale="log")
    entries = []
    for number, (count, words) in enumerate(RESONATOR_COUNTS.items()):
        bands = widest_band(1.0, options.return_loss, count) / loaded
        x, y = (
            100 * np.append(min(left, bands[0]), bands),
            100 * efficiencies[[0, *range(_SAMPLES)]],
        )
        holds = np.array([model_holds(*pair) for pair in zip(loaded, bands, strict=True)])
        holds, is_asked = np.append(holds[0], holds), count == options.resonators
        style = {"color": series_colour(number), "lw": 2.4 if is_asked else 1.0}
        (line,) = axes.plot(x, np.where(holds, y, np.nan), **style)
        axes.plot(x, np.where(holds & np.append(holds[1:], True), np.nan, y), ":", **style)
        entries.append((line, words.capitalize()))
        if is_asked:
            area = axes.fill_between(x, y, 0, color=style["color"], alpha=0.12, lw=0)
    entries.append((area, "Not ruled out"))
    entries.append((axes.plot([], [], ":", color="gray")[0], "Q sets no firm limit"))
    if point.limit is not None and point.limit.value > 0:
        value, error = 100 * asked * point.limit.value, 100 * asked * point.limit.error
        bar = axes.errorbar(value, 100 * options.efficiency, xerr=error, color="gray", capsize=4)
        entries.append((bar, "Estimated limit"))
    (star,) = axes.plot(100 * asked, 100 * options.efficiency, "*", ms=14, color=series_colour(3))
    entries.insert(0, (star, "The specification"))
    mesh = "this" if point.limit is None else "the finest"
    axes.set(
        xlabel=f"Bandwidth at {options.return_loss:g} dB return loss (%), on {mesh} mesh",
        ylabel="Best efficiency (%)",
        xlim=(100 * left, 100 * right),
        ylim=(0, 105 * max(efficiencies[0], options.efficiency)),
    )
    steps = (1, 2, 5) if right < 1000 * left else (1,)
    axes.xaxis.set(major_locator=ticker.LogLocator(subs=steps), major_formatter="{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.grid()
    legend(axes, entries, outside=True)
