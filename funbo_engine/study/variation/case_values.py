"""What one case of a variation gives, as a single number that can stand beside the others."""

import math
from dataclasses import replace

from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.specification.verdict import Reason, estimate_of, reason_for
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.postprocess.metric_values import (
    main_metric,
    metric_estimate,
    quantity_of,
    side_of,
)
from funbo_engine.study.result import Case, Point, Result
from funbo_engine.study.variation.parameters import PARAMETERS, region_name, value_text
from funbo_engine.units import LENGTH_UNITS

MARGIN, LEAST_LOSS = "margin", "least_dissipation"


def has_margin(study: Study) -> bool:
    """Whether the study's bound is the margin of a specification."""
    quantity = quantity_of(study)
    return quantity is not None and quantity.metric == MARGIN


def cases_of(result: Result) -> tuple[Case, ...]:
    return () if result.variation is None else result.variation.cases


def _first_answered(cases: tuple[Case, ...]) -> tuple[Result, Point]:
    pairs = [(case.result, point) for case in cases for point in case.result.points]
    return next(((r, p) for r, p in pairs if p.metrics or p.labelled_currents), pairs[0])


def _leading_values(result: Result, point: Point) -> dict[str, float]:
    return point.detail.leading_values(point, result.study.problem.options)


def main_key(cases: tuple[Case, ...]) -> str:
    """What the study is about."""
    result, point = _first_answered(cases)
    return next(iter(_leading_values(result, point)), None) or main_metric(result)


def key_label(cases: tuple[Case, ...], key: str) -> str:
    return _first_answered(cases)[1].detail.tracked_label(key)


def is_floor(cases: tuple[Case, ...], key: str) -> bool | None:
    """True if the values of ``key`` are lower bounds, false if upper bounds, and otherwise None."""
    result, point = _first_answered(cases)
    return True if point.detail.leads_with_floors else side_of(result, key)


def point_value(result: Result, point: Point, key: str) -> Estimate | None:
    if (value := _leading_values(result, point).get(key)) is None:
        return metric_estimate(result, point, key)
    return ({} if point.limit is None else point.limit.estimates).get(key, Estimate(value, 0.0))


def margin_of(case: Case) -> Estimate | None:
    """The margin of the band that is hardest to cover, or None if it is not known.

    One band that is ruled out settles the matter, even if another has no answer.
    """
    limited = (point for point in case.result.points if point.status != "no-bound")
    found = [point_value(case.result, point, MARGIN) for point in limited]
    if not (known := [margin for margin in found if margin is not None]):
        return None
    low = min(margin.value - margin.error for margin in known)
    high = min(margin.value + margin.error for margin in known)
    if len(known) < len(found) and high >= 1:
        return None
    return known[0] if len(known) == 1 else Estimate((low + high) / 2, (high - low) / 2)


def loss_of(case: Case) -> Estimate | None:
    """The least δ in the worst of the bands whose efficiency is out of reach, if there is one."""
    found = (estimate_of(p, LEAST_LOSS) for p in case.result.points if LEAST_LOSS in p.metrics)
    return max(found, key=lambda loss: loss.value, default=None)


def is_outside_the_model(case: Case) -> bool:
    """Whether Q sets no firm limit on the band that is hardest to cover."""
    hardest = min(case.result.points, key=lambda point: point.metrics.get(MARGIN, math.inf))
    return reason_for(hardest) is Reason.OUTSIDE_MODEL


def score(case: Case, key: str, index: int = 0) -> Estimate | None:
    """A case's value at the frequency ``index``. A margin is always that of the hardest band."""
    if key == MARGIN:
        return margin_of(case)
    if key == LEAST_LOSS:
        return loss_of(case)
    points = case.result.points
    return point_value(case.result, points[index], key) if index < len(points) else None


def case_name(study: Study, case: Case) -> str:
    """The value of a case as text. For a place on the edge, it also gives the coordinates."""
    assert study.vary is not None
    text = value_text(study, study.vary, case.value)
    if PARAMETERS[study.vary.parameter].effect != "edge":
        return text
    center = case.result.study.regions[study.vary.region].center
    x, y = (round(part / LENGTH_UNITS[study.unit], 9) + 0.0 for part in center[:2])
    return f"{text} (x = {x:.4g}, y = {y:.4g})"


def gap_changes(cases: tuple[Case, ...]) -> bool:
    """Whether the feeds' gaps are wider at some values than at others."""
    widths = (case.result.feed_widths for case in cases)
    return len({tuple(f"{width:.6g}" for width in own) for own in widths if own}) > 1


def shared_assumptions(study: Study) -> str:
    """What all the cases assume, in words that do not present a varied value as a fixed one."""
    text = assumptions(replace(study, vary=None))
    if study.vary is None:
        return text
    parameter = PARAMETERS[study.vary.parameter]
    if parameter.effect not in ("material", "ground"):
        return text
    owner = region_name(study, study.vary.region) if parameter.of_region else "the ground plane"
    return f"{text.removesuffix('.')}, except that the {parameter.label} of {owner} is varied."
