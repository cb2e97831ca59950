"""A point's value of any metric, and whether that value is a limit.

With a tolerance, each value is the estimate for the true shape. Without one it is that of the
study's mesh, and its error counts as zero because nothing is known of it.
"""

from funbo_engine.problems.answer import Quantity
from funbo_engine.problems.bandwidth import widest_band
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.metrics import POWERS
from funbo_engine.study.model import Study
from funbo_engine.study.result import Point, Result

_PROCESSES = {power: process for process, power in POWERS.items()}


def quantity_of(study: Study) -> Quantity | None:
    """The metric that ``bound`` limits in this study's points."""
    return study.problem.declaration.quantity_of(study.problem.options)


def return_loss_of(study: Study) -> float:
    return study.problem.options.return_loss


def needed_band(study: Study) -> float | None:
    """The fractional bandwidth that a study of the lowest Q asks about, if any."""
    return study.problem.options.bandwidth


def limit_estimates(result: Result, point: Point) -> dict[str, Estimate]:
    """The limit of a single bound, and each metric that follows from it alone."""
    quantity, limit = quantity_of(result.study), point.limit
    if quantity is None or point.bound is None:
        return {}
    main = Estimate(point.bound, 0.0) if limit is None else Estimate(limit.value, limit.error)
    found = _with_consequences(result, point, {quantity.metric: main})
    if (band := point.detail.judged_band) is not None:
        found["widest_band"] = _times(main, band.fraction)
    elif "q" in found and point.status != "simulated" and main.value > 0:
        product = widest_band(1.0, return_loss_of(result.study))
        found["widest_band"] = main.mapped(lambda q: product / q)
    return found


def design_estimates(result: Result, point: Point) -> dict[str, Estimate]:
    """What a simulation with a tolerance tends to, and each metric that follows from that."""
    if point.limit is None or point.bound is not None or not point.metrics:
        return {}
    followed = point.limit.estimates
    # A lossless design is exactly that on every mesh.
    if point.metrics.get("absorbed_power") == 0 and "absorbed_power" in followed:
        followed["absorbed_power"] = Estimate(0.0, 0.0)
    found = _with_consequences(result, point, followed)
    if (efficiency := found.get("efficiency")) is not None:
        error = efficiency.error if point.metrics["dissipation"] else 0.0
        found["efficiency"] = Estimate(min(efficiency.value, 1.0), error)
        found["dissipation"] = found["efficiency"].mapped(lambda value: 1 / value - 1)
    if (directivity := found.get("directivity")) is not None:
        found |= directive_estimates(directivity, found)
    return found


def directive_estimates(directivity: Estimate, known: dict[str, Estimate]) -> dict[str, Estimate]:
    """The directivity, and the gain and D/Q as far as the ``known`` metrics give them."""
    found = {"directivity": directivity}
    factors = {"gain": known.get("efficiency")}
    factors["gain_over_q"] = known["q"].mapped(lambda q: 1 / q) if "q" in known else None
    for key, factor in factors.items():
        if factor is not None:
            error = abs(factor.value) * directivity.error + directivity.value * factor.error
            found[key] = Estimate(directivity.value * factor.value, error)
    return found


def _with_consequences(
    result: Result, point: Point, known: dict[str, Estimate]
) -> dict[str, Estimate]:
    found, wave, ka = dict(known), result.study.plane_wave, point.ka
    if "q" in known and ka is not None:
        found["q_normalized"] = _times(known["q"], ka**3)
    if "dissipation" in known:
        found["efficiency"] = known["dissipation"].mapped(lambda value: 1 / (1 + value))
    for process, power in POWERS.items():
        if power in known and wave is not None:
            found[f"{process}_cross_section"] = area = _times(known[power], 1 / wave.flux)
            if shadow := point.metrics.get("shadow_area"):
                found[f"{process}_normalized"] = _times(area, 1 / shadow)
    return found


def _times(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(factor * estimate.value, factor * estimate.error)


def limits(result: Result, point: Point) -> dict[str, float]:
    return {key: estimate.value for key, estimate in limit_estimates(result, point).items()}


def limit_of(result: Result, point: Point, key: str) -> float | None:
    return limits(result, point).get(key)


def side_of(result: Result, key: str) -> bool | None:
    """True if the run's values of ``key`` are lower bounds, false if upper bounds, or else None."""
    quantity = quantity_of(result.study)
    if quantity is None or not any(
        p.status != "simulated" and key in limits(result, p) for p in result.points
    ):
        return None
    return quantity.lowest and key not in ("efficiency", "widest_band")


def metric_estimate(result: Result, point: Point, key: str) -> Estimate | None:
    """The limit of ``key`` where the point has one, and else the value of its current."""
    known = (design_estimates if point.status == "simulated" else limit_estimates)(result, point)
    own = point.quoted_metrics
    return known.get(key, Estimate(own[key], 0.0) if key in own else None)


def metric_value(result: Result, point: Point, key: str) -> float | None:
    estimate = metric_estimate(result, point, key)
    return None if estimate is None else estimate.value


def readable_metrics(result: Result) -> list[str]:
    found = {key for p in result.points for key in (*p.metrics, *limits(result, p))}
    return [key for key in METRICS if key in found]


def main_metric(result: Result) -> str:
    """What the study is about. Cross-sections stand in for powers, which depend on the wave."""
    quantity, readable = quantity_of(result.study), readable_metrics(result)
    key = quantity.metric if quantity else "q" if result.study.feeds else "extinct_power"
    if (section := f"{_PROCESSES.get(key)}_cross_section") in readable:
        return section
    return key if key in readable or not readable else readable[0]


def frequency_index(result: Result, point: Point) -> int:
    """The point's index among the study's frequencies. A cancelled run on a cluster skips some."""
    if result.discretization is None or (hz := point.hz) is None:
        return 0
    planned = result.study.frequency.points(result.discretization.radius)
    return min(range(len(planned)), key=lambda index: abs(planned[index][0] - hz))


def incompleteness(result: Result) -> str:
    """What a run that was stopped still lacks, as a sentence. It is empty for a whole run."""
    if result.variation is not None:
        return result.variation.conclusion.shortfall
    wanted = max(len(result.study.frequency.points(1.0)), 1)
    missing = len(result.points) < wanted
    return f"This run has {len(result.points)} of its {wanted} frequencies." if missing else ""
