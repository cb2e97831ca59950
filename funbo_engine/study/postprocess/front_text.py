"""A Pareto front in words: what is traded for what, and how much of each."""

from collections.abc import Mapping, Sequence

from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.postprocess.number_text import efficiency_text, number
from funbo_engine.study.result import Point, Result

_AIMS = {"q": "bandwidth", "dissipation": "efficiency", "directivity": "directivity"}
"""What an engineer gains by improving each objective."""
_WIDE_RATIO = 2.0


def front_keys(objectives: Sequence[str]) -> list[str]:
    """The objectives in a fixed order, whichever order the study has."""
    return [key for key in _AIMS if key in objectives]


def front_headline(result: Result, point: Point) -> str:
    *given, gained = (_AIMS[key] for key in front_keys(result.study.problem.options.objectives))
    if len(point.front) == 1:
        return f"The front of {' and '.join((*given, gained))} is a single current"
    verb = "is" if len(given) == 1 else "are"
    return f"{' and '.join(given).capitalize()} {verb} traded for {gained}"


def front_point_text(metrics: Mapping[str, float], keys: Sequence[str]) -> str:
    """One point of a front as text, such as "Q = 37.912, δ = 0.018034"."""
    return ", ".join(f"{METRICS[key].symbol} = {metrics[key]:.5g}" for key in keys)


def front_sentences(result: Result, point: Point) -> list[str]:
    keys = front_keys(result.study.problem.options.objectives)
    mesh = "this mesh" if point.limit is None else "the finest mesh"
    if len(point.front) == 1:
        sentences = [f"On {mesh} it has {front_point_text(point.front[0].metrics, keys)}."]
    else:
        sentences = [f"On the front of {mesh}, {_exchange(point, keys)}."]
    if point.status == "optimal":
        sentences.append(f"No antenna on {mesh} improves one of these without worsening another.")
    if point.limit is not None:
        ends = (
            f"{point.detail.tracked_label(key).replace('Lowest', 'the lowest')} is "
            f"{number(estimate)}"
            for key, estimate in point.limit.estimates.items()
        )
        sentences.append(f"For the region itself, {', and '.join(ends)}.")
    return sentences


def _exchange(point: Point, keys: Sequence[str]) -> str:
    spans = {}
    for key in keys:
        values = [member.metrics[key] for member in point.front]
        spans[key] = min(values), max(values)
    if len(keys) == 3:
        q, loss, directivity = (
            f"{METRICS[key].symbol} from {low:.4g} to {high:.4g}"
            for key, (low, high) in spans.items()
        )
        return f"{q.replace(' from', ' runs from')}, {loss}, and {directivity}"
    cost, aim = keys
    return f"{_change(aim, *spans[aim], True)}, while {_change(cost, *spans[cost], False)}"


def _change(key: str, low: float, high: float, improves: bool) -> str:
    if key == "dissipation":
        ends = (high, low) if improves else (low, high)
        start, end = (efficiency_text(Estimate(value, 0.0)) for value in ends)
        verb = "rises" if improves else "falls"
        return (
            f"the efficiency {verb} from {start} to {end} (δ from {ends[0]:.4g} to {ends[1]:.4g})"
        )
    text = f"{METRICS[key].symbol} rises from {low:.4g} to {high:.4g}"
    return f"{text} (by {100 * (high / low - 1):.3g} %)" if high < _WIDE_RATIO * low else text
