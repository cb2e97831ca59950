"""A specification and its verdict in words."""

from decimal import ROUND_DOWN, Context

from funbo_engine.problems.bandwidth import LOWEST_LOADED_Q, WIDEST_MODELLED_BAND, widest_band
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.specification.options import SpecificationOptions
from funbo_engine.problems.specification.verdict import Reason, estimate_of, reason_for
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.assumptions import board_caveat
from funbo_engine.study.postprocess.number_text import (
    band_text,
    efficiency_text,
    number,
    percent,
    scope,
)
from funbo_engine.study.result import Point, Result

RESONATOR_COUNTS = {"1": "one resonator", "2": "two resonators", "any": "any number of resonators"}
_NOTICEABLE_LOSS = 1.05
_NARROW_MISS = 0.8
_MODEL = (
    "A verdict on the band assumes a passive antenna with one feed, a fixed tuning and one "
    "dominant radiating resonance. Its Q and efficiency are taken at the centre of the band. Loss "
    "in the tuning element counts toward the efficiency, and the rest of the matching network is "
    "lossless. Switched tuning, several radiating modes (such as two polarizations), an attenuator "
    "or an isolator, and currents on parts that are not modelled (such as a cable) can do better. "
    f"The model fails where the loaded Q is below {LOWEST_LOADED_Q:g} or the widest band is above "
    f"{100 * WIDEST_MODELLED_BAND:g} %, and no band is called impossible there."
)


def _options(study: Study) -> SpecificationOptions | None:
    options = study.problem.options
    return options if isinstance(options, SpecificationOptions) else None


def _asked_efficiency(options: SpecificationOptions) -> str:
    return f"{100 * options.efficiency:.10g} %"


def requirements(study: Study) -> list[str]:
    """What a specification asks of each band, as phrases. Other problems have none."""
    if (options := _options(study)) is None:
        return []
    return [
        f"{options.return_loss:g} dB return loss and {_asked_efficiency(options)} efficiency, "
        f"with {RESONATOR_COUNTS[options.resonators]}"
    ]


def model_assumptions(study: Study) -> str:
    """The assumptions behind a verdict on a band, and behind the model of a board."""
    verdict = "" if _options(study) is None else _MODEL
    return " ".join(filter(None, (board_caveat(study), verdict)))


def verdict_headline(point: Point) -> str:
    reason, where = reason_for(point), scope(point)
    if reason is Reason.OUTSIDE_MODEL:
        if (margin := point.metrics.get("margin", 0.0)) >= 1:
            return f"Not ruled out: margin roughly {float(f'{margin:.2g}'):g}"
        return "Not ruled out: Q sets no firm limit here"
    if "least_dissipation" in point.metrics:
        figure = f"efficiency ≤ {efficiency_text(estimate_of(point, 'least_dissipation'))}"
    else:
        figure = f"margin {number(estimate_of(point, 'margin'))}"
    if reason is Reason.TOO_CLOSE:
        return f"Too close to call: {figure}"
    return f"{'Impossible' if point.verdict == 'impossible' else 'Not ruled out'}{where}: {figure}"


def explanation(result: Result, point: Point) -> list[str]:
    """Why the verdict is what it is, and what would change it."""
    options, reason = _options(result.study), reason_for(point)
    if options is None or point.band is None:
        return []
    if "margin" not in point.metrics:
        return [
            "Q is not defined for this region at this frequency, so it cannot rule out any band."
        ]
    if "least_dissipation" in point.metrics:
        sentences = _of_efficiency(options, point)
    elif reason is Reason.OUTSIDE_MODEL:
        return _of_low_q(point)
    else:
        sentences = _of_band(options, point)
    if point.verdict == "impossible" and board_caveat(result.study) and _is_narrow(point):
        sentences.append(
            "The specification is missed only narrowly. The simplification of the board is not "
            "included in the error, and it may change the verdict."
        )
    if reason is Reason.TOO_CLOSE:
        sentences.append(
            "The difference is within the estimated error, so the specification is not ruled out. "
            "A smaller tolerance may decide it."
        )
    return sentences


def _of_low_q(point: Point) -> list[str]:
    assert point.band is not None
    widest, loaded_q = (point.metrics.get(key, 0.0) for key in ("widest_band", "loaded_q"))
    return [
        f"The region allows roughly {100 * widest:.0f} % bandwidth, and the band needs "
        f"{100 * point.band.fraction:.3g} %. The margin is the ratio of the two.",
        f"The figure is rough because the loaded Q can be as low as {loaded_q:.2g}, and so low a Q "
        "sets no firm limit on the bandwidth. Only a simulation or a measurement shows what a "
        "real design reaches.",
    ]


def _is_narrow(point: Point) -> bool:
    metrics = point.metrics
    if "least_dissipation" in metrics:
        return metrics["allowed_dissipation"] > _NARROW_MISS * metrics["least_dissipation"]
    return metrics["margin"] > _NARROW_MISS


def _of_efficiency(options: SpecificationOptions, point: Point) -> list[str]:
    best = efficiency_text(estimate_of(point, "least_dissipation"))
    return [
        f"The highest efficiency{scope(point)} is {best} at the centre of the band, and "
        f"{_asked_efficiency(options)} is asked for. No matching network raises the efficiency. "
        "Ask for a lower one, enlarge the antenna area, or use materials with less loss."
    ]


def _of_band(options: SpecificationOptions, point: Point) -> list[str]:
    assert point.band is not None
    margin, band, reason = estimate_of(point, "margin"), point.band, reason_for(point)
    widest = Estimate(margin.value * band.fraction, margin.error * band.fraction)
    sentences = [
        f"The region allows at most {band_text(widest, band.centre)}{scope(point)}, and the band "
        f"needs {percent(Estimate(band.fraction, 0.0))}. The margin is the ratio of the two."
    ]
    if reason is Reason.BAND_TOO_WIDE:
        sentences.append(_remedies(options, margin.value))
    if reason is Reason.WITHIN_LIMITS:
        sentences.append(
            "This does not promise that a design exists, since real antennas stay below the limit."
        )
        own = point.metrics.get("efficiency", 0.0)
        if own > _NOTICEABLE_LOSS * options.efficiency:
            sentences.append(
                "The limit assumes that loss is added until the efficiency falls to "
                f"{_asked_efficiency(options)}. Without that loss, the margin is about "
                f"{margin.value * options.efficiency / own:.3g}."
            )
    return sentences


def _remedies(options: SpecificationOptions, margin: float) -> str:
    """The sentence on how to reach a margin of 1.

    A lower efficiency allows every current that a higher one does, so the figure is safe.
    """
    ways, own = [], widest_band(1.0, options.return_loss, options.resonators)
    for count, words in RESONATOR_COUNTS.items():
        if (better := margin * widest_band(1.0, options.return_loss, count) / own) >= 1:
            ways.append(f"allow {words} (margin about {better:.3g})")
            break
    # Rounding up would fall short, and might name the efficiency that was asked for.
    enough = Context(prec=2, rounding=ROUND_DOWN).create_decimal(100 * options.efficiency * margin)
    ways.append(f"accept about {float(enough):g} % efficiency")
    return f"To reach a margin of 1, {', '.join(ways)}, or enlarge the antenna area."


def all_bands(result: Result) -> str:
    """What the verdicts on several bands mean together. It is empty for a single band."""
    options = _options(result.study)
    if options is None or len(options.band) < 2:
        return ""
    ruled_out = [p for p in result.points if p.band and p.verdict == "impossible"]
    caution = (
        "Each band is judged by itself. Meeting each band alone does not prove that one antenna "
        "meets them all."
    )
    if not ruled_out:
        return caution
    names = ", ".join(point.band.text for point in ruled_out if point.band)
    return (
        f"The whole specification is impossible{scope(ruled_out[0])}, because of {names}. {caution}"
    )
