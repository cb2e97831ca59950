"""How close a design is to a bound, as a number and in words."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import Any, Protocol

from funbo_engine.problems.comparison import Comparison
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.model import Study
from funbo_engine.study.points import Design, DesignPoint, Point, frequency_unit
from funbo_engine.units import Unit

# Admits a frequency that was written with seven digits.
_SAME_FREQUENCY = 1e-6
# Interpolation goes unmentioned over a step this short, in which the value changes this little.
_SHORT_STEP, _SMALL_CHANGE = 0.01, 0.05


class BoundResult(Protocol):
    """The part of a result that a design is compared with."""

    @property
    def study(self) -> Study: ...

    @property
    def points(self) -> tuple[Point, ...]: ...


def compared_metrics(bound: BoundResult) -> tuple[str, ...]:
    """The keys of the metrics that the result bounds, if any."""
    return _comparison(bound).keys


def comparable(design: Design, bound: BoundResult) -> bool:
    """Whether the design has, at some frequency, the metrics that the result bounds."""
    keys = set(compared_metrics(bound))
    if not keys or any(point.hz is None for point in bound.points):
        return False
    add_figures = _comparison(bound).add_figures
    return any(keys <= add_figures(p.metrics, p.hz).keys() for p in design.points)


def _comparison(bound: BoundResult) -> Comparison:
    question = bound.study.problem
    return question.declaration.comparison(question.options, question.declaration.quantity)


def figures_beside(design: Design, bound: BoundResult, point: Point) -> Mapping[str, float]:
    """The design's metrics at one of the result's points, with the bounded ones added."""
    metrics = metrics_at(design, point.hz)
    return metrics if point.hz is None else _comparison(bound).add_figures(metrics, point.hz)


def _around(design: Design, hz: float | None) -> tuple[DesignPoint, ...]:
    """The point at ``hz``, or the two beside it with the nearer first, or none."""
    if hz is None:
        return ()
    above = bisect_left(design.points, hz, key=lambda point: point.hz)
    near = sorted(design.points[max(above - 1, 0) : above + 1], key=lambda p: abs(p.hz - hz))
    if near and abs(near[0].hz - hz) <= _SAME_FREQUENCY * hz:
        return (near[0],)
    return tuple(near) if len(near) == 2 else ()


def metrics_at(design: Design, hz: float | None) -> dict[str, float]:
    """The design's metrics, interpolated between its frequencies, and empty beyond them."""
    points = _around(design, hz)
    if hz is None or len(points) < 2:
        return dict(points[0].metrics) if points else {}
    first, second = points
    share = math.log(hz / first.hz) / math.log(second.hz / first.hz)

    def between(key: str) -> float:
        a, b = first.metrics[key], second.metrics[key]
        # Most metrics of a small design follow a power of the frequency.
        if a > 0 and b > 0 and key not in ("reactance", "reactive_power"):
            return float(a * (b / a) ** share)
        return a + share * (b - a)

    return {key: between(key) for key in first.metrics if key in second.metrics}


def ratio(design: Design, bound: BoundResult, point: Point) -> float | None:
    """The design's value over the limit at one of the result's points, where both exist."""
    keys, metrics = compared_metrics(bound), figures_beside(design, bound, point)
    if not keys or not set(keys) <= metrics.keys():
        return None
    return _comparison(bound).ratio(metrics, point)


def _relative_error(design: Design, bound: BoundResult, point: Point) -> float:
    """The relative error of the ratio, from the estimated errors of the limit and the design."""
    method = _comparison(bound)
    own = (
        near.error_of(key) / abs(near.metrics[key])
        for near in _around(design, point.hz)
        for key in method.error_keys
        if near.metrics.get(key)
    )
    return method.limit_error(point) + max(own, default=0.0)


def within_error(design: Design, bound: BoundResult, point: Point) -> bool:
    """Whether the design is so near the limit that the estimated errors cannot tell them apart."""
    if (factor := ratio(design, bound, point)) is None:
        return False
    return abs(factor - 1) < abs(factor) * _relative_error(design, bound, point)


def beats(design: Design, bound: BoundResult, point: Point) -> bool:
    """Whether the design is better than the bound allows, beyond rounding and estimated errors."""
    if (factor := ratio(design, bound, point)) is None or within_error(design, bound, point):
        return False
    metrics, error = figures_beside(design, bound, point), _relative_error(design, bound, point)
    return _comparison(bound).beats(metrics, point, factor, error)


def verdict(design: Design, bound: BoundResult, point: Point) -> str:
    """How close the design is at one of the result's points, and any reason for doubt."""
    keys, metrics = compared_metrics(bound), figures_beside(design, bound, point)
    if not keys:
        return "This result has no bound to compare the design with."
    if point.hz is None:
        return "The bound's frequency is not stated, so no design can be compared with it."
    if not (points := _around(design, point.hz)):
        return f"This design has no figures at {frequency_unit(bound.points).text(point.hz)}."
    caveat = next((p.caveat for p in points if p.caveat), "")
    if missing := [METRICS[key].symbol for key in keys if key not in metrics]:
        where = " at this frequency" if comparable(design, bound) else ""
        return f"This design gives no {' or '.join(missing)}{where} to compare. {caveat}".strip()
    method = _comparison(bound)
    introduction = method.introduction(metrics, point.hz)
    if method.is_disqualified(metrics):
        return f"{introduction} {caveat}".strip()
    if (factor := ratio(design, bound, point)) is None:
        return f"{introduction} {method.why_no_ratio(point)} {caveat}".strip()
    # A Q without an efficiency comes from an impedance, which cannot tell loss from radiation.
    with_losses = "q" in method.source_keys and "efficiency" not in metrics
    beaten, close = beats(design, bound, point), within_error(design, bound, point)
    sentences = [introduction, method.sentence(metrics, point, factor, beaten or close)]
    if close:
        sentences.append("That is within the error, so it may be at the limit.")
    if point.limit is not None and not point.limit.converged:
        sentences.append("The limit has not converged.")
    sentences.append(_interpolation(points, method.source_keys, frequency_unit(bound.points)))
    if beaten and caveat:
        sentences.append("It beats the bound, but the bound need not hold for this design.")
    elif beaten and with_losses:
        sentences.append(
            "It beats the bound, either because loss lowers this Q or because the design extends "
            "beyond the region."
        )
    elif beaten and point.limit is not None:
        sentences.append(
            "It beats the limit by more than the estimated error, which no design should. "
            "Compute both with a smaller tolerance."
        )
    elif beaten:
        sentences.append(
            "It beats the bound. A design that is cut from the bound's mesh cannot do that at the "
            "same frequency. Give both studies a tolerance."
        )
    return " ".join(filter(None, [*sentences, caveat]))


def _interpolation(points: tuple[DesignPoint, ...], keys: tuple[str, ...], unit: Unit) -> str:
    if len(points) < 2:
        return ""
    low, high = sorted(points, key=lambda point: point.hz)
    steady = all(math.isclose(low.metrics[k], high.metrics[k], rel_tol=_SMALL_CHANGE) for k in keys)
    if steady and high.hz <= (1 + _SHORT_STEP) * low.hz:
        return ""
    ends = " and ".join(unit.text(point.hz, digits=6) for point in (low, high))
    return f"That is interpolated between {ends}."


def comparison(design: Design, bound: BoundResult) -> dict[str, Any]:
    """An entry of ``designs`` in the JSON."""
    return {
        "name": design.name,
        "warnings": list(design.warnings),
        "points": [
            {"hz": point.hz, "metrics": dict(point.metrics), "caveat": point.caveat}
            | {"caveat_kinds": list(point.caveat_kinds)}
            for point in design.points
        ],
        "comparison": [
            {
                "hz": point.hz,
                "ratio": ratio(design, bound, point),
                "beats_bound": beats(design, bound, point),
                "within_error": within_error(design, bound, point),
                "verdict": verdict(design, bound, point),
            }
            for point in bound.points
        ],
    }
