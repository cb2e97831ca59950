"""What an answer means for the engineer: bandwidth, efficiency, aperture."""

import math

from funbo_engine.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from funbo_engine.problems.bandwidth import (
    LOWEST_MEANINGFUL_Q,
    centre_matched_band,
    model_holds,
    widest_band,
)
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.metrics import POWERS
from funbo_engine.study.postprocess.display_units import area_unit
from funbo_engine.study.postprocess.front_text import front_sentences
from funbo_engine.study.postprocess.matching_text import (
    band_sentences,
    etching_sentences,
    feed_sentences,
    network_caveat,
)
from funbo_engine.study.postprocess.metric_values import (
    limit_estimates,
    metric_estimate,
    needed_band,
    quantity_of,
    return_loss_of,
)
from funbo_engine.study.postprocess.number_text import (
    ON_THIS_MESH,
    band_text,
    efficiency_text,
    number,
    percent,
    scope,
)
from funbo_engine.study.postprocess.verdict_text import explanation
from funbo_engine.study.result import Point, Result

_NEARLY_LOSSLESS = 0.95
_LOSSY_PARTS = ("metal", "dielectric")
_BANDWIDTH_RULE_ERROR = 0.005
"""Q predicts a design's bandwidth no better than this, so a smaller mesh error is not shown."""


def chu_q(ka: float) -> float:
    """The least Q of one dipole mode outside a sphere, in McLean's form."""
    return ka**-3 + 1 / ka


def has_bandwidth(result: Result, point: Point) -> bool:
    return _q_for_bandwidth(result, point) is not None


def _q_for_bandwidth(result: Result, point: Point) -> Estimate | None:
    fed = point.status == "simulated" and "resistance" in point.metrics
    q = metric_estimate(result, point, "q") if fed else limit_estimates(result, point).get("q")
    return q if q is not None and q.value >= LOWEST_MEANINGFUL_Q else None


def interpretation(
    result: Result, point: Point, return_loss: float | None = None, with_theory: bool = True
) -> list[str]:
    """Sentences on the point's answer. With a tolerance, their figures follow from the limit.

    By default, ``return_loss`` is that of the study. Without ``with_theory``, the sentences that
    only a specialist can use are left out, such as the comparison with Chu's limit.
    """
    return_loss = return_loss or return_loss_of(result.study)
    if point.band is not None:
        return explanation(result, point)
    if point.front:
        return front_sentences(result, point)
    limits = {} if point.status == "simulated" else limit_estimates(result, point)
    sentences, where = _of_layout(result, point), scope(point)
    sentences += feed_sentences(result, point) + band_sentences(result, point, return_loss)
    in_free_space = result.study.ground is None
    if (q := _q_for_bandwidth(result, point)) is not None:
        sentences += _of_q(result, point, q, return_loss)
        sentences += _against_chu(result, point, q) * with_theory
    if "dissipation" in limits:
        sentences.append(_of_efficiency(point, limits["dissipation"]))
        sentences += _of_normalized_loss(result, point, limits["dissipation"]) * with_theory
    if "gain" in limits and point.hz is not None:
        per_gain = (SPEED_OF_LIGHT / point.hz) ** 2 / (4 * math.pi)
        aperture = _area(result, limits["gain"].mapped(lambda gain: gain * per_gain))
        sentences.append(f"The effective aperture is at most {aperture}{where}.")
    if "gain" in limits and point.ka is not None and with_theory:
        normal, formula = point.ka**2 + 2 * point.ka, "(ka)² + 2ka"
        if not in_free_space:
            normal, formula = 2 * normal, "2(ka)² + 4ka of a half space"
        times = number(limits["gain"].mapped(lambda gain: gain / normal), 3)
        sentences.append(f"The gain{where} is {times} × the normal gain, {formula}.")
    if (ratio := limits.get("gain_over_q")) is not None:
        antenna, usual = ("dipole", 1.5) if in_free_space else ("monopole", 3.0)
        product = ratio.mapped(lambda value: 100 * value * widest_band(1.0, return_loss))
        sentences.append(
            f"Directivity × bandwidth{where} is at most {number(product, 3)} % at {return_loss:g} "
            f"dB return loss, for a lossless antenna with one resonator. A {antenna}'s "
            f"directivity of {usual:g} requires Q ≥ "
            f"{number(ratio.mapped(lambda value: usual / value))}{where}."
        )
    quantity = quantity_of(result.study)
    for process in POWERS:
        if (area := limits.get(f"{process}_cross_section")) is not None:
            side = "least" if quantity is not None and quantity.lowest else "most"
            share = limits.get(f"{process}_normalized")
            shadow = "" if share is None else f", {number(share, 3)} × the shadow area"
            sentences.append(
                f"The {process} cross-section{where} is at {side} {_area(result, area)}{shadow}."
            )
    return sentences + _of_the_losses(point) * with_theory


def _of_the_losses(point: Point) -> list[str]:
    """How the loss of the point's own current divides between metal and dielectric."""
    for power, verb in (("absorbed_power", "absorbs"), ("lost_power", "loses")):
        metal, solid = (point.metrics.get(f"{power}_{part}", 0.0) for part in _LOSSY_PARTS)
        if metal > 0 and solid > 0:
            share = 100 * solid / (metal + solid)
            return [
                f"Of the power that this current {verb}, {share:.1f} % heats the dielectric and "
                f"{100 - share:.1f} % the metal."
            ]
    return []


def _scope_of_q(point: Point) -> str:
    """The words that say on which mesh Q holds. A found shape's Q holds only on its own mesh."""
    return scope(point) if point.layout is None else ON_THIS_MESH


def _of_q(result: Result, point: Point, q: Estimate, return_loss: float) -> list[str]:
    is_design, where = point.status == "simulated", _scope_of_q(point)
    if is_design:
        sentences = [_of_matched_design(point, q, return_loss, where)]
    else:
        sentences = _of_widest_band(result, point, q, return_loss)
    if is_design and (efficiency := metric_estimate(result, point, "efficiency")) is not None:
        sentences += _of_lossy_bandwidth(q.value, efficiency.value, return_loss)
        sentences += network_caveat(result, point)
    return sentences


def _against_chu(result: Result, point: Point, q: Estimate) -> list[str]:
    if point.ka is None:
        return []
    chu, where = chu_q(point.ka), _scope_of_q(point)
    times = number(q.mapped(lambda value: value / chu), 3)
    inside = (
        "the structure"
        if result.study.ground is None
        else ("the structure and its image in the ground")
    )
    return [
        f"Q{where} is {times} × Chu's limit, which is {chu:.4g} for the sphere around {inside}."
    ]


def _of_matched_design(point: Point, q: Estimate, return_loss: float, where: str) -> str:
    share = q.mapped(lambda value: centre_matched_band(value, return_loss))
    if share.error < _BANDWIDTH_RULE_ERROR * share.value:
        share = Estimate(share.value, 0.0)
    return (
        f"The design has about {band_text(share, point.hz)}{where} at {return_loss:g} dB return "
        "loss, for one lossless resonance that is matched at its centre."
    )


def _of_widest_band(result: Result, point: Point, q: Estimate, return_loss: float) -> list[str]:
    share = q.mapped(lambda value: widest_band(value, return_loss))
    band = f"{band_text(share, point.hz)}{scope(point)} at {return_loss:g} dB return loss"
    if model_holds(q.value, share.value):
        sentences = [
            f"The region allows at most {band}, for a lossless antenna with one resonator. Loss or "
            "more resonators give more."
        ]
    else:
        sentences = [
            f"The region allows roughly {band}. Q is too low here for that to be a firm limit."
        ]
    if (needed := needed_band(result.study)) is not None:
        most = widest_band(1.0, return_loss) / needed
        sentences.append(
            f"A band of {percent(Estimate(needed, 0.0))} requires Q ≤ {most:.4g}, without loss and "
            "with one resonator."
        )
    return sentences


def _of_lossy_bandwidth(q: float, efficiency: float, return_loss: float) -> list[str]:
    """The bandwidth at the design's feed, where Q is the efficiency times the radiation Q."""
    if efficiency > _NEARLY_LOSSLESS:
        return []
    if (loaded := efficiency * q) < LOWEST_MEANINGFUL_Q:
        return ["Its losses widen the band beyond what Q can predict."]
    return [
        f"Its losses widen the band to about {100 * centre_matched_band(loaded, return_loss):.3g} "
        "%."
    ]


def _of_layout(result: Result, point: Point) -> list[str]:
    quantity = quantity_of(result.study)
    if point.layout is None or quantity is None:
        return []
    symbol, side = METRICS[quantity.metric].symbol, "≥" if quantity.lowest else "≤"
    limit = number(limit_estimates(result, point)[quantity.metric])
    sentences = [f"The region's limit{scope(point)} is {symbol} {side} {limit}."]
    if (slotted := point.layout.metal_metrics.get(quantity.metric)) is not None:
        sentences.append(
            f"Simulated again with real slots, the shape has {symbol} = {slotted:.4g}."
        )
    return sentences + etching_sentences(point)


def _area(result: Result, area: Estimate) -> str:
    return area_unit(result.study).text(area.value, area.error)


def _of_efficiency(point: Point, dissipation: Estimate) -> str:
    level = dissipation.mapped(lambda value: 10 * math.log10(1 + value))
    return (
        f"The radiation efficiency is at most {efficiency_text(dissipation)} "
        f"(−{number(level, 3)} dB){scope(point)}."
    )


def _of_normalized_loss(result: Result, point: Point, dissipation: Estimate) -> list[str]:
    resistances = {region.impedance_at(point.hz or 0.0).real for region in result.study.parts}
    # A dielectric has no surface resistance to normalize by.
    if len(resistances) != 1 or not all(resistances) or point.ka is None:
        return []
    factor = VACUUM_IMPEDANCE / resistances.pop() * point.ka**4
    normalized = number(dissipation.mapped(lambda value: factor * value), 3)
    return [f"Normalized for size and material, (Z₀/Rs)(ka)⁴δ = {normalized}{scope(point)}."]
