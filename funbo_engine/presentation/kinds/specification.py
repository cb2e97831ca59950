"""A specification and its verdict in words."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import ROUND_DOWN, Context

from funbo_engine.notes import Note, caution, serious
from funbo_engine.options import Number
from funbo_engine.presentation.content import KeyNumber, NextStep
from funbo_engine.presentation.next_steps import (
    COMPARE_A_DESIGN,
    FIND_THE_SMALLEST,
    SEARCH_FOR_A_SHAPE,
    change_options,
)
from funbo_engine.presentation.presenter import Presenter
from funbo_engine.problems.antenna.weighted_sums import FrontProof
from funbo_engine.problems.bands import Band
from funbo_engine.problems.bandwidth import LOWEST_LOADED_Q, WIDEST_MODELLED_BAND, widest_band
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.specification.detail import trade_off_of
from funbo_engine.problems.specification.options import SpecificationOptions
from funbo_engine.problems.specification.verdict import Reason, estimate_of, reason_for, verdict_of
from funbo_engine.study.io.study_keys import TOLERANCE
from funbo_engine.study.postprocess.assumptions import board_notes
from funbo_engine.study.postprocess.number_text import (
    band_text,
    efficiency_text,
    join_words,
    number,
    percent,
    scope,
    shown,
)
from funbo_engine.study.result import Point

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
_EACH_BAND_ALONE = (
    "Each band is judged by itself. Meeting each band alone does not prove that one antenna "
    "meets them all."
)
_NARROWLY_MISSED = serious(
    "narrow-miss",
    "The specification is missed only narrowly. The simplification of the board is not included "
    "in the error, and it may change the verdict.",
)
_TOO_CLOSE = (
    "The difference is within the estimated error, so the specification is not ruled out. A "
    "smaller tolerance may decide it."
)
_ROUGHLY_TOO_WIDE = caution(
    "roughly-too-wide",
    "A rough estimate from Q gives less bandwidth than the band needs. Expect a difficult design.",
)


class SpecificationPresenter(Presenter):
    names_the_frequency = True
    nature = ""
    options: SpecificationOptions

    def has_answer(self, point: Point) -> bool:
        return reason_for(point) is not None

    def question(self, where: str) -> str:
        names = [band.text_in(self.units.frequency) for band in self.options.band]
        return f"Can any antenna in this region cover {join_words(names)}?"

    def conditions(self) -> list[str]:
        options = self.options
        return [
            f"{options.return_loss:g} dB return loss",
            f"{_asked_efficiency(options)} efficiency",
            RESONATOR_COUNTS[options.resonators],
        ]

    def premises(self, point: Point) -> list[str]:
        printed = ["a printed antenna"] if board_notes(self.study) else []
        return [*printed, *["one radiating mode"] * ("least_dissipation" not in point.metrics)]

    def model(self) -> list[str]:
        return [_MODEL]

    def is_firm(self, point: Point) -> bool:
        return reason_for(point) is not Reason.OUTSIDE_MODEL

    def _verdict(self, point: Point) -> str:
        if (reason := reason_for(point)) is Reason.TOO_CLOSE:
            return "Too close to call"
        if reason is Reason.OUTSIDE_MODEL:  # That holds on any mesh.
            return "Not ruled out"
        return ("Impossible" if verdict_of(point) == "impossible" else "Not ruled out") + scope(
            point
        )

    def headline(self, point: Point) -> str:
        band, efficiency = self.place(point), f"{_asked_efficiency(self.options)} efficiency"
        asked = f"{efficiency} in {band}" if "least_dissipation" in point.metrics else band
        words = {
            Reason.OUTSIDE_MODEL: f"Q sets no firm limit on {band}",
            Reason.WITHIN_LIMITS: f"this space may cover {band}",
            Reason.TOO_CLOSE: f"{asked} lies at the limit",
            Reason.BAND_TOO_WIDE: f"this space cannot cover {band}",
            Reason.EFFICIENCY_TOO_HIGH: f"this space cannot reach {asked}",
        }
        return f"{self._verdict(point)}: {words[reason_for(point) or Reason.OUTSIDE_MODEL]}"

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        if "least_dissipation" in point.metrics:
            best = efficiency_text(estimate_of(point, "least_dissipation"))
            return [
                KeyNumber("Efficiency needed", _asked_efficiency(self.options)),
                KeyNumber("Highest possible", best),
            ]
        needed = KeyNumber("Bandwidth needed", percent(Estimate(_band_of(point).fraction, 0.0)))
        if "margin" not in point.metrics:
            return [needed]
        # A margin is not quoted where its model fails.
        if reason_for(point) is Reason.OUTSIDE_MODEL:
            return [needed, KeyNumber("Lowest loaded Q", f"{point.metrics['loaded_q']:.2g}")]
        widest = KeyNumber("Widest possible", percent(_widest(point)))
        return [needed, widest, KeyNumber("Margin", number(estimate_of(point, "margin")))]

    def warnings(self, point: Point) -> list[Note]:
        reason, is_impossible = reason_for(point), verdict_of(point) == "impossible"
        found = super().warnings(point) if is_impossible else []
        if is_impossible and board_notes(self.study) and _is_narrow(point):
            found.append(_NARROWLY_MISSED)
        if reason is Reason.OUTSIDE_MODEL and point.metrics.get("margin", 1.0) < 1:
            found.append(_ROUGHLY_TOO_WIDE)
        if reason is Reason.WITHIN_LIMITS and _margin_without_loss(self.options, point) < 1:
            found.append(
                caution(
                    "needs-added-loss",
                    "The band may fit only if loss is added, which lowers the efficiency toward "
                    f"{_asked_efficiency(self.options)}.",
                )
            )
        if len(self.options.band) > 1 and verdict_of(self.leading_point()) != "impossible":
            found.append(caution("each-band-alone", _EACH_BAND_ALONE))
        return found

    def next_steps(self, point: Point) -> list[NextStep]:
        reason, tolerance = reason_for(point), self.study.tolerance
        if reason is Reason.OUTSIDE_MODEL:
            return [SEARCH_FOR_A_SHAPE, COMPARE_A_DESIGN]
        if reason is Reason.WITHIN_LIMITS:
            return [SEARCH_FOR_A_SHAPE, FIND_THE_SMALLEST, COMPARE_A_DESIGN]
        if reason is Reason.TOO_CLOSE:
            return [*([] if tolerance is None else _finer(tolerance)), FIND_THE_SMALLEST]
        if reason is Reason.EFFICIENCY_TOO_HIGH:
            loss = estimate_of(point, "least_dissipation")
            return [*_accepting(1 / (1 + loss.value + loss.error)), FIND_THE_SMALLEST]
        steps, margin = [], estimate_of(point, "margin")
        if (enough := _enough_resonators(self.options, margin.value)) is not None:
            count, better = enough
            reason_text = f"The margin then rises to about {better:.3g}."
            steps.append(
                change_options(f"Allow {RESONATOR_COUNTS[count]}", reason_text, resonators=count)
            )
        least = self.options.efficiency * (margin.value - margin.error)
        return [*steps, *_accepting(least), FIND_THE_SMALLEST]

    def leading_point(self) -> Point:
        """The band that decides: one that is ruled out, has no verdict, or has the least margin."""
        return min(self.result.points, key=_hardness)

    def merit(self, point: Point) -> float:
        return point.metrics.get("margin", math.inf)

    def sweep_headline(self) -> str:
        if not self.has_answer(hardest := self.leading_point()):
            return f"No verdict: the band around {self.place(hardest)} has no answer"
        if reason_for(hardest) not in (Reason.WITHIN_LIMITS, Reason.OUTSIDE_MODEL):
            return self.headline(hardest)
        if len(points := self.result.points) < len(self.options.band):
            return "No band is ruled out so far"
        bands = "either band" if len(points) == 2 else f"any of the {len(points)} bands"
        return f"{self._verdict(hardest)} in {bands}"

    def sweep_numbers(self) -> list[KeyNumber]:
        hardest = sorted(self.ranked_points, key=_hardness)[:3]
        return [KeyNumber(self.place(point), self.line(point)[0]) for point in hardest]

    def sweep_explanation(self) -> list[str]:
        if not (ruled_out := [p for p in self.result.points if verdict_of(p) == "impossible"]):
            return []
        names = ", ".join(map(self.place, ruled_out))
        whole = f"The whole specification is impossible{scope(ruled_out[0])}, because of {names}."
        return [whole, _EACH_BAND_ALONE]

    def qualify(self, words: str, points: Sequence[Point]) -> str:
        """A verdict names its mesh itself, and a low Q needs no final estimate."""
        firm = [p for p in points if p.limit and reason_for(p) is not Reason.OUTSIDE_MODEL]
        return super().qualify(words, firm) if firm else words

    def line(self, point: Point) -> list[str]:
        if reason_for(point) is Reason.OUTSIDE_MODEL:
            figure = "Q sets no firm limit"
        elif "least_dissipation" in point.metrics:
            figure = f"efficiency ≤ {efficiency_text(estimate_of(point, 'least_dissipation'))}"
        else:
            figure = f"margin {number(estimate_of(point, 'margin'))}"
        return [f"{self._verdict(point)}: {figure}"]

    def explanation(self, point: Point) -> list[str]:
        """Why the verdict is what it is, and what would change it."""
        if "margin" not in point.metrics:
            return [
                "Q is not defined for this region at this frequency, so it cannot rule out any "
                "band."
            ]
        if (reason := reason_for(point)) is Reason.OUTSIDE_MODEL:
            return _of_low_q(point)
        explain = _of_efficiency if "least_dissipation" in point.metrics else _of_band
        return explain(self.options, point) + [_TOO_CLOSE] * (reason is Reason.TOO_CLOSE)

    def proved_claim(self, point: Point) -> str:
        if (least := point.metrics.get("least_dissipation")) is not None:
            return f"η ≤ {efficiency_text(Estimate(least, 0.0))}"
        return f"The Q behind a margin of {shown('margin', point.metrics['margin'])}"

    def proved_lines(self, point: Point) -> list[tuple[str, FrontProof]]:
        return [(f"Line {n}", proof) for n, proof in enumerate(trade_off_of(point), start=1)]


def _hardness(point: Point) -> tuple[bool, bool, bool, float]:
    verdict, is_close = verdict_of(point), reason_for(point) is Reason.TOO_CLOSE
    margin = point.metrics.get("margin", math.inf)
    return verdict != "impossible", verdict is not None, not is_close, margin


def _band_of(point: Point) -> Band:
    band = point.detail.judged_band
    assert band is not None
    return band


def _widest(point: Point) -> Estimate:
    margin, share = estimate_of(point, "margin"), _band_of(point).fraction
    return Estimate(margin.value * share, margin.error * share)


def _margin_without_loss(options: SpecificationOptions, point: Point) -> float:
    """The margin of the best current at its own efficiency."""
    own = max(point.metrics.get("efficiency", 0.0), options.efficiency)
    return estimate_of(point, "margin").value * options.efficiency / own


def _rounded_down(efficiency: float) -> float:
    """An efficiency in per cent. Rounding up would fall short, or name the one that was asked."""
    return float(Context(prec=2, rounding=ROUND_DOWN).create_decimal(100 * efficiency))


def _accepting(efficiency: float) -> list[NextStep]:
    """The step to a lower efficiency, unless that would be useless."""
    if (enough := _rounded_down(efficiency)) < 1:
        return []
    reason = "This shows whether the band is possible at that efficiency."
    return [
        change_options(f"Try {enough:g} % efficiency", reason, efficiency=round(enough / 100, 6))
    ]


def _finer(tolerance: float) -> list[NextStep]:
    assert isinstance(TOLERANCE.type, Number)
    if (finer := tolerance / 2) < TOLERANCE.type.minimum:
        return []
    return [
        NextStep(
            f"Compute to {100 * finer:.3g} %",
            "A smaller tolerance may decide the verdict.",
            f"tolerance = {finer:g}",
            lambda study: replace(study, tolerance=finer),
        )
    ]


def _enough_resonators(options: SpecificationOptions, margin: float) -> tuple[str, float] | None:
    """The fewest resonators that give a margin of 1, and the margin that they give."""
    own = widest_band(1.0, options.return_loss, options.resonators)
    margins = (
        (n, margin * widest_band(1.0, options.return_loss, n) / own) for n in RESONATOR_COUNTS
    )
    return next((pair for pair in margins if pair[1] >= 1), None)


def _asked_efficiency(options: SpecificationOptions) -> str:
    return f"{100 * options.efficiency:.10g} %"


def _of_low_q(point: Point) -> list[str]:
    widest, loaded_q = (point.metrics.get(key, 0.0) for key in ("widest_band", "loaded_q"))
    return [
        f"The region allows roughly {100 * widest:.0f} % bandwidth, and the band needs "
        f"{100 * _band_of(point).fraction:.3g} %. The margin is the ratio of the two.",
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
    margin, band, reason = estimate_of(point, "margin"), _band_of(point), reason_for(point)
    sentences = [
        f"The region allows at most {band_text(_widest(point), band.centre)}{scope(point)}, and "
        f"the band needs {percent(Estimate(band.fraction, 0.0))}. The margin is the ratio of the "
        "two."
    ]
    if reason is Reason.BAND_TOO_WIDE:
        ways = []
        if (enough := _enough_resonators(options, margin.value)) is not None:
            ways.append(f"allow {RESONATOR_COUNTS[enough[0]]} (margin about {enough[1]:.3g})")
        # A lower efficiency allows every current that a higher one does, so the figure is safe.
        ways.append(
            f"accept about {_rounded_down(options.efficiency * margin.value):g} % efficiency"
        )
        sentences.append(f"To reach a margin of 1, {', '.join(ways)}, or enlarge the antenna area.")
    if reason is Reason.WITHIN_LIMITS:
        sentences.append(
            "This does not promise that a design exists, since real antennas stay below the limit."
        )
        if point.metrics.get("efficiency", 0.0) > _NOTICEABLE_LOSS * options.efficiency:
            sentences.append(
                "The limit assumes that loss is added until the efficiency falls to "
                f"{_asked_efficiency(options)}. Without that loss, the margin is about "
                f"{_margin_without_loss(options, point):.3g}."
            )
    return sentences
