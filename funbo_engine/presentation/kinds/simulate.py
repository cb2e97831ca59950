"""A simulated design in words: its match, its band, or the power that it takes from a wave."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from funbo_engine.notes import Note, caution
from funbo_engine.presentation.content import KeyNumber, NextStep
from funbo_engine.presentation.feeds import (
    band_sentences,
    feed_sentences,
    impedance_text,
    matched_band_text,
    reflection_text,
)
from funbo_engine.presentation.kinds.antenna import against_chu
from funbo_engine.presentation.next_steps import FIND_THE_LIMIT, VERIFY
from funbo_engine.presentation.presenter import Presenter, loss_shares
from funbo_engine.problems.bandwidth import LOWEST_MEANINGFUL_Q, centre_matched_band, reflection
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.metrics import without_rounding
from funbo_engine.study.model import Frequency, Span
from funbo_engine.study.postprocess.matching import MatchedBand, Response, ports_of, response_of
from funbo_engine.study.postprocess.metric_values import metric_estimate
from funbo_engine.study.postprocess.number_text import (
    ON_THIS_MESH,
    band_text,
    estimate_text,
    number,
    scope,
    sentence_case,
    span_text,
)
from funbo_engine.study.result import Point

_NEARLY_LOSSLESS = 0.95
_BANDWIDTH_RULE_ERROR = 0.005
"""Q predicts a design's bandwidth no better than this, so a smaller mesh error is not shown."""
_SWEEP_REACH, _SWEEP_POINTS = 0.15, 11
_UNCERTAIN_MATCH = caution(
    "uncertain-match",
    "Within the error, the match may be otherwise. More frequencies, or a smaller tolerance, may "
    "settle it.",
)
_BAND_CUT_OFF = caution(
    "band-cut-off", "The band reaches the end of the sweep, so it may be wider."
)


class DesignPresenter(Presenter):
    """What a simulated design and a found shape share."""

    def estimate(self, point: Point, key: str) -> Estimate | None:
        return metric_estimate(self.result, point, key)

    def uses_return_loss(self, point: Point) -> bool:
        return "resistance" in point.metrics

    def explanation(self, point: Point) -> list[str]:
        sentences, q = self.match_sentences(point), self.estimate(point, "q")
        if "resistance" in point.metrics and q is not None and q.value >= LOWEST_MEANINGFUL_Q:
            sentences += self._bandwidth_sentences(point, q)
        return sentences + loss_shares(point)

    def match_sentences(self, point: Point) -> list[str]:
        return feed_sentences(self.result, point) + band_sentences(
            self.result, point, self.return_loss
        )

    def _bandwidth_sentences(self, point: Point, q: Estimate) -> list[str]:
        level, where = self.return_loss, ON_THIS_MESH if point.detail.shape else scope(point)
        sentences = [_of_matched_design(point, q, level, where)]
        if (efficiency := self.estimate(point, "efficiency")) is not None:
            sentences += _of_lossy_bandwidth(q.value, efficiency.value, level)
        if (ports := ports_of(self.study, point)) is not None:
            is_single = len(ports.references) == 1
            own = f"its {impedance_text(ports.impedances[0])}" if is_single else "its feeds"
            sentences.append(
                f"That estimate from Q assumes a lossless network that matches {own} to the source."
            )
        return sentences + against_chu(self.study, point, q, where)


class SimulationPresenter(DesignPresenter):
    nature = "These figures belong to this one structure. They are not a limit."
    names_the_frequency = True

    def question(self, where: str) -> str:
        return f"How does this design perform{where}, as it is drawn?"

    def premises(self, point: Point) -> list[str]:
        return [f"{self.return_loss:g} dB return loss for a match"] if self._response else []

    @cached_property
    def _response(self) -> Response | None:
        return response_of(self.study, self.result.points, self.result.points[0])

    @cached_property
    def _band(self) -> MatchedBand | None:
        """The widest band in which the first feed is matched."""
        bands = [] if self._response is None else self._response.bands(0, self.return_loss)
        return max(bands, key=lambda band: band.width.value, default=None)

    def _about_the_first_feed(self, words: str) -> str:
        return f"Feed 1 is {words}" if len(self.study.feeds) > 1 else sentence_case(words)

    def _text(self, point: Point, key: str) -> str:
        estimate = self.estimate(point, key)
        assert estimate is not None
        return estimate_text(key, estimate, self.units)

    def _numbers(self, point: Point, *keys: str) -> list[KeyNumber]:
        known = (key for key in keys if key in point.metrics)
        return [KeyNumber(METRICS[key].label, self._text(point, key)) for key in known]

    def headline(self, point: Point) -> str:
        where = f" at {place}" if (place := self.place(point)) else ""
        if (ports := ports_of(self.study, point)) is None:
            if "absorbed_power" not in point.metrics:
                return ", ".join(self.line(point)) + where
            absorbed, scattered = (
                self._text(point, f"{k}_power") for k in ("absorbed", "scattered")
            )
            if not without_rounding(point.metrics)["absorbed_power"]:
                return f"Scatters {scattered}{where}"
            return f"Absorbs {absorbed} and scatters {scattered}{where}"
        excess = abs(ports.s[0, 0]) - reflection(self.return_loss)
        how = "matched" if excess <= 0 else "not matched"
        how = "possibly matched" if abs(excess) < ports.reflection_error else how
        return self._about_the_first_feed(f"{how} to {impedance_text(ports.references[0])}{where}")

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        if (ports := ports_of(self.study, point)) is None:
            keys = ("absorption_cross_section", "scattering_cross_section", "radar_cross_section")
            return self._numbers(point, *keys)
        return [
            KeyNumber("Input impedance", self._impedance(point)),
            KeyNumber("Reflection", reflection_text(ports)),
            *self._numbers(point, "efficiency"),
        ]

    def warnings(self, point: Point) -> list[Note]:
        if (response := self._response) is None or not response.is_swept:
            return []
        return self._band_warnings

    @cached_property
    def _band_warnings(self) -> list[Note]:
        assert self._response is not None
        if (band := self._band) is None:
            return [_UNCERTAIN_MATCH] * self._response.may_hide_a_band(0, self.return_loss)
        return [_UNCERTAIN_MATCH] * (not band.is_certain) + [_BAND_CUT_OFF] * band.is_cut_off

    def next_steps(self, point: Point) -> list[NextStep]:
        if self._response is None or (hz := point.hz) is None:
            return [VERIFY]
        if len(self.study.frequency.points(1.0)) > 1:
            return [FIND_THE_LIMIT]
        low, high = (float(f"{hz * (1 + side * _SWEEP_REACH):.3g}") for side in (-1, 1))
        frequency = Frequency("hz", Span(low, high, _SWEEP_POINTS))
        sweep = NextStep(
            "Sweep the frequency",
            "A sweep shows the resonance and the matched band.",
            f"hz = {{ start = {low:g}, stop = {high:g}, count = {_SWEEP_POINTS} }}",
            lambda study: replace(study, frequency=frequency),
        )
        return [sweep, FIND_THE_LIMIT]

    def merit(self, point: Point) -> float:
        if (ports := ports_of(self.study, point)) is not None:
            return -float(abs(ports.s[0, 0]))
        return point.metrics.get("extinct_power", 0.0)

    def sweep_headline(self) -> str:
        points, response, unit = self.ranked_points, self._response, self.units.frequency
        if len(points) == 1:
            return self.headline(points[0])
        span = span_text(points, self.units)
        if response is None:
            peak = self.place(points[0])
            return f"From {span}, it takes the most power from the wave at about {peak}"
        source = impedance_text(response.references[0])
        if self._band is not None:
            band = matched_band_text(self._band, unit)
            return self._about_the_first_feed(f"matched to {source} {band}")
        if (hz := _resonance(response)) is None:
            return self._about_the_first_feed(f"not matched to {source} from {span}")
        words = f"resonant near {unit.text(hz, digits=3)}, but not matched to {source}"
        return self._about_the_first_feed(words)

    def sweep_numbers(self) -> list[KeyNumber]:
        best = self.leading_point()
        return [
            KeyNumber(f"{n.label} at {self.place(best)}", n.value) for n in self.key_numbers(best)
        ]

    def sweep_explanation(self) -> list[str]:
        return band_sentences(self.result, self.leading_point(), self.return_loss)

    def match_sentences(self, point: Point) -> list[str]:
        if len(self.result.points) > 1:  # The bands belong to the whole sweep.
            return feed_sentences(self.result, point)
        return super().match_sentences(point)

    def _impedance(self, point: Point) -> str:
        resistance, reactance = (self.estimate(point, key) for key in ("resistance", "reactance"))
        assert resistance is not None and reactance is not None
        real, imaginary = (
            f"({number(part)})" if part.error else number(part)
            for part in (resistance, Estimate(abs(reactance.value), reactance.error))
        )
        return f"{real} {'-' if reactance.value < 0 else '+'} j{imaginary} Ω"

    def line(self, point: Point) -> list[str]:
        parts, keys = [], ["absorbed_power", "scattered_power", "radar_cross_section"]
        if "resistance" in point.metrics:
            parts, keys = [f"Z = {self._impedance(point)}"], ["q"]
        known = (key for key in keys if key in point.metrics)
        return parts + [f"{METRICS[key].symbol} = {self._text(point, key)}" for key in known]

    def figures_title(self, point: Point, choice: int) -> str:
        return f"Figures on {'this' if point.limit is None else 'the finest'} mesh"


def _resonance(response: Response) -> float | None:
    """The best matched of the frequencies at which the first feed has no reactance."""
    if not response.is_swept:
        return None
    # Against a real reference, the reflection is real where the reactance is zero.
    curve = response.against(response.references.real.astype(complex)).curve(0, 0)
    hz = curve.smooth_frequencies()
    values = curve.at(hz)
    crossings = np.flatnonzero(values.imag[:-1] * values.imag[1:] < 0)
    if not len(crossings):
        return None
    best = crossings[np.abs(values[crossings]).argmin()]
    before, after = values.imag[best : best + 2]
    return float(hz[best] + (hz[best + 1] - hz[best]) * before / (before - after))


def _of_matched_design(point: Point, q: Estimate, return_loss: float, where: str) -> str:
    share = q.mapped(lambda value: centre_matched_band(value, return_loss))
    if share.error < _BANDWIDTH_RULE_ERROR * share.value:
        share = Estimate(share.value, 0.0)
    return (
        f"The design has about {band_text(share, point.hz)}{where} at {return_loss:g} dB return "
        "loss, for one lossless resonance that is matched at its centre."
    )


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
