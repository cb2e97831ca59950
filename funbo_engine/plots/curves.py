"""Sweeps and Pareto fronts."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from funbo_engine.problems import KINDS
from funbo_engine.problems.catalogue import METRICS
from funbo_engine.problems.kind import FrontPoint
from funbo_engine.study.result import Result

_BLUE = "#4f94d4"


def _label(key: str) -> str:
    metric = METRICS[key]
    return f"{metric.label} ({metric.unit})" if metric.unit else metric.label


def plot_sweep(axes: Axes, result: Result) -> PathCollection:
    """The bound, or a design's Q or extinction, against frequency, in ``result.points``' order."""
    by_ka = result.study.frequency.quantity == "ka"
    x = np.array([p.ka if by_ka else (p.hz or 0.0) / 1e6 for p in result.points], dtype=float)
    kind, order = KINDS[result.study.problem.kind], np.argsort(x)
    key = kind.quantity.metric if kind.quantity else "objective"
    y = np.array([point.bound for point in result.points], dtype=float)
    if kind.takes_feeds:
        key = "q" if result.study.feeds else "extinct_power"
        y = np.array([point.metrics.get(key) for point in result.points], dtype=float)
    axes.plot(x[order], y[order], color=_BLUE)
    known = y[np.isfinite(y)]
    if len(known) and known.max() > 30 * known.min() > 0:
        axes.set_yscale("log")
    axes.set_xlabel("ka" if by_ka else "Frequency (MHz)")
    axes.set_ylabel(_label(key))
    return axes.scatter(x, y, s=20, color=_BLUE, zorder=3)


def plot_front(axes: Axes, front: Sequence[FrontPoint], keys: Sequence[str]) -> PathCollection:
    """The first two objectives, with a third in colour. The markers are in ``front``'s order."""
    x, y, *third = np.array([[point.metrics[key] for point in front] for key in keys])
    axes.set_xlabel(_label(keys[0]))
    axes.set_ylabel(_label(keys[1]))
    if third:
        markers = axes.scatter(x, y, s=14, c=third[0], cmap="viridis")
        axes.figure.colorbar(markers, ax=axes, label=_label(keys[2]))
        return markers
    axes.plot(np.sort(x), y[np.argsort(x)], color=_BLUE)
    return axes.scatter(x, y, s=20, color=_BLUE, zorder=3)
