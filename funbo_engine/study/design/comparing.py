"""How close a design is to a bound, as a number and in words."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from funbo_engine.problems import KINDS
from funbo_engine.problems.bounds.specification import SpecificationOptions
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.design.margin import design_margin, margin_text
from funbo_engine.study.model import Study
from funbo_engine.study.points import Design, DesignPoint, Point, frequency_unit
from funbo_engine.units import Unit

# Admits a frequency that was written with seven digits.
_SAME_FREQUENCY = 1e-6
_ROUNDING = 1e-5
# Interpolation goes unmentioned over a step this short, in which the value changes this little.
_SHORT_STEP, _SMALL_CHANGE = 0.01, 0.05

_SUBJECTS = {
    "q": "This design's Q is",
    "dissipation": "This design's δ is",
    "gain": "This design's gain is",
    "gain_over_q": "This design's D/Q is",
    "absorbed_power": "This design absorbs",
    "scattered_power": "This design scatters",
    "extinct_power": "This design's extinction is",
    "margin": "Its margin is",
}


class BoundResult(Protocol):
    """The part of a result that a design is compared with."""

    @property
    def study(self) -> Study: ...

    @property
    def points(self) -> tuple[Point, ...]: ...


def compared_metrics(bound: BoundResult) -> tuple[str, ...]:
    """The keys of the metrics that the result bounds, if any."""
    question = bound.study.problem
    if question.options.objectives:
        return question.options.objectives
    quantity = KINDS[question.kind].quantity
    return () if quantity is None else (quantity.metric,)


def comparable(design: Design, bound: BoundResult) -> bool:
    """Whether the design has, at some frequency, the metrics that the result bounds."""
    keys = set(compared_metrics(bound))
    if not keys or any(point.hz is None for point in bound.points):
        return False
    return any(keys <= _with_margin(p.metrics, bound, p.hz).keys() for p in design.points)


def _specification(bound: BoundResult) -> SpecificationOptions | None:
    options = bound.study.problem.options
    return options if isinstance(options, SpecificationOptions) else None


def _with_margin(
    metrics: Mapping[str, float], bound: BoundResult, hz: float | None
) -> Mapping[str, float]:
    """Add the margin to a design's metrics, if the bound is that of a specification."""
    options = _specification(bound)
    margin = None if options is None or hz is None else design_margin(options, hz, metrics)
    return metrics if margin is None else {**metrics, "margin": margin}


def figures_beside(design: Design, bound: BoundResult, point: Point) -> Mapping[str, float]:
    """The design's metrics at one of the result's points, with its margin for a specification."""
    return _with_margin(metrics_at(design, point.hz), bound, point.hz)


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
    """The design's value over the limit at one of the result's points, where both exist.

    For a front: the factor by which Q and δ could both fall, with no less directivity.
    """
    keys, metrics = compared_metrics(bound), figures_beside(design, bound, point)
    if not keys or not set(keys) <= metrics.keys():
        return None
    if point.front:
        return _front_ratio(metrics, keys, point)
    limit = point.bound if point.limit is None else point.limit.value
    return metrics[keys[0]] / limit if limit else None


def _relative_error(design: Design, bound: BoundResult, point: Point) -> float:
    """The relative error of the ratio, from the estimated errors of the limit and the design."""
    keys, error = compared_metrics(bound), 0.0
    if point.limit is not None and point.front:
        # The front is that of the finest mesh, so its distance from its limits is an error too.
        for key in _costs(keys):
            end, lowest = point.limit.estimates[key], min(p.metrics[key] for p in point.front)
            error = max(error, (abs(end.value - lowest) + end.error) / lowest)
    elif point.limit is not None and point.limit.value:
        error = point.limit.error / abs(point.limit.value)
    keys = keys if _specification(bound) is None else ("q", "efficiency")
    own = (
        near.error_of(key) / abs(near.metrics[key])
        for near in _around(design, point.hz)
        for key in keys
        if near.metrics.get(key)
    )
    return error + max(own, default=0.0)


def within_error(design: Design, bound: BoundResult, point: Point) -> bool:
    """Whether the design is so near the limit that the estimated errors cannot tell them apart."""
    if (factor := ratio(design, bound, point)) is None:
        return False
    return abs(factor - 1) < abs(factor) * _relative_error(design, bound, point)


def _costs(keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if key != "directivity"]


def _front_ratio(metrics: Mapping[str, float], keys: tuple[str, ...], point: Point) -> float | None:
    """The ratio to a front. The front is convex, so mixtures of its points fill the gaps."""
    from scipy.optimize import linprog

    if min(metrics[key] for key in _costs(keys)) <= 0:
        return 0.0
    # The unknowns are each point's share in the mixture, then the inverse of the ratio.
    rows = [[*(p.metrics[key] / metrics[key] for p in point.front), -1.0] for key in _costs(keys)]
    limits = [0.0] * len(rows)
    if "directivity" in keys:
        rows.append([*(-p.metrics["directivity"] for p in point.front), 0.0])
        limits.append(-metrics["directivity"] * (1 - _ROUNDING))
    last = np.eye(1, len(point.front) + 1, len(point.front))
    found = linprog(last[0], rows, limits, 1 - last, [1.0])
    return 1 / float(found.fun) if found.success else None


def beats(design: Design, bound: BoundResult, point: Point) -> bool:
    """Whether the design is better than the bound allows, beyond rounding and estimated errors."""
    if (factor := ratio(design, bound, point)) is None or within_error(design, bound, point):
        return False
    if (quantity := KINDS[bound.study.problem.kind].quantity) is not None:
        return factor < 1 - _ROUNDING if quantity.lowest else factor > 1 + _ROUNDING
    # The true front sags below the mixtures of its points, so only the points themselves count.
    keys, metrics = compared_metrics(bound), metrics_at(design, point.hz)
    margin = 1 - _ROUNDING - (point.gap or 0.0) - _relative_error(design, bound, point)
    lower = np.array(
        [[metrics[key] < margin * p.metrics[key] for key in _costs(keys)] for p in point.front]
    )
    matched = np.ones(len(lower), bool)
    if "directivity" in keys:
        matched = (
            np.array([p.metrics["directivity"] for p in point.front]) <= metrics["directivity"]
        )
    return bool(lower.all(axis=0).any() or (lower.all(axis=1) & matched).any())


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
    options = _specification(bound)
    margin = "" if options is None else margin_text(options, point.hz, metrics)
    if metrics.get("margin") == 0:
        return f"{margin} {caveat}".strip()
    if (factor := ratio(design, bound, point)) is None:
        return f"{margin} {_why_no_ratio(point)} {caveat}".strip()
    # A Q without an efficiency comes from an impedance, which cannot tell loss from radiation.
    with_losses = ("q" in keys or options is not None) and "efficiency" not in metrics
    beaten = beats(design, bound, point)
    close = within_error(design, bound, point)
    if point.front:
        mesh = "this mesh" if point.limit is None else "the finest mesh"
        sentences = [_front_sentence(factor, keys, beaten or close, mesh)]
    else:
        is_loaded_q = with_losses and options is None
        subject = "This design's Q, losses included, is" if is_loaded_q else _SUBJECTS[keys[0]]
        where = " on this mesh" if point.limit is None else ""
        sentences = [margin, f"{subject} {_of_the_limit(factor, bound)}{where}."]
    if close:
        sentences.append("That is within the error, so it may be at the limit.")
    if point.limit is not None and not point.limit.converged:
        sentences.append("The limit has not converged.")
    stored = keys if options is None else ("q",)  # A margin follows from the design's Q.
    sentences.append(_interpolation(points, stored, frequency_unit(bound.points)))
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


def _why_no_ratio(point: Point) -> str:
    if point.front:
        return "This design's directivity is higher than any on the front. Raise max_directivity."
    if point.status == "infeasible":
        return "No current on this mesh meets the bound's constraints, so there is no limit."
    if point.bound is None:
        return "There is no bound here to compare the design with."
    return "The limit is zero here, so the design has no ratio to it."


def _figure(value: float, limit: float) -> str:
    """Format a value with two digits, or with more if it would look equal to ``limit``."""
    digits = next((n for n in range(2, 6) if float(f"{value:.{n}g}") != limit), 2)
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.0f}" if 1e3 <= rounded < 1e9 else f"{rounded:g}"


def _of_the_limit(factor: float, bound: BoundResult) -> str:
    quantity = KINDS[bound.study.problem.kind].quantity
    if quantity is not None and not quantity.lowest and factor < 2:
        return f"{_figure(100 * factor, 100)} % of the limit"
    return f"{_figure(factor, 1)} × the limit"


def _front_sentence(factor: float, keys: tuple[str, ...], is_resolved: bool, mesh: str) -> str:
    if factor < 1 - _ROUNDING and not is_resolved:
        return (
            "This design is too close to the front for its points to resolve the distance. Trace "
            "more points."
        )
    symbols = [METRICS[key].symbol for key in _costs(keys)]
    text = f"This design is {_figure(factor, 1)} × the front of {mesh} in {' and '.join(symbols)}"
    text += " together" if len(symbols) > 1 else ""
    return text + (", at its directivity." if "directivity" in keys else ".")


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
