"""The lowest Q and loss of an antenna, and its highest gain and gain over Q, in words."""

import math
from typing import ClassVar

from funbo_engine.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from funbo_engine.presentation.content import KeyNumber, NextStep
from funbo_engine.presentation.next_steps import (
    CHECK_A_SPECIFICATION,
    COMPARE_A_DESIGN,
    SEARCH_FOR_A_SHAPE,
)
from funbo_engine.presentation.presenter import Presenter, loss_shares
from funbo_engine.problems.bandwidth import LOWEST_MEANINGFUL_Q, model_holds, widest_band
from funbo_engine.problems.limit import Estimate
from funbo_engine.study.model import Study
from funbo_engine.study.postprocess.metric_values import limit_estimates, needed_band
from funbo_engine.study.postprocess.number_text import (
    band_text,
    efficiency_text,
    hertz_text,
    number,
    percent,
    scope,
    sentence_case,
)
from funbo_engine.study.result import Point


class AntennaPresenter(Presenter):
    goal: ClassVar[str]

    def question(self, where: str) -> str:
        return f"What is {self.goal} that any antenna in this region can have{where}?"

    def next_steps(self, point: Point) -> list[NextStep]:
        return [CHECK_A_SPECIFICATION, SEARCH_FOR_A_SHAPE, COMPARE_A_DESIGN]

    @property
    def band_premises(self) -> list[str]:
        """What the step from Q to a bandwidth assumes."""
        level = f"{self.return_loss:g} dB return loss"
        return [level, "one resonator", "no loss that widens the band"]

    def estimate(self, point: Point) -> Estimate:
        return limit_estimates(self.result, point)[self.quantity.metric]


class LowestQPresenter(AntennaPresenter):
    goal = "the lowest Q, and so the widest bandwidth,"

    def uses_return_loss(self, point: Point) -> bool:
        return self._band(point) is not None

    def _band(self, point: Point) -> Estimate | None:
        """The widest fractional band, unless Q is too low to say anything about it."""
        if (q := self.estimate(point)).value < LOWEST_MEANINGFUL_Q:
            return None
        return q.mapped(lambda value: widest_band(value, self.return_loss))

    def _is_firm(self, point: Point) -> bool:
        band = self._band(point)
        return band is not None and model_holds(self.estimate(point).value, band.value)

    def _band_text(self, point: Point) -> str:
        band = self._band(point)
        assert band is not None
        return (
            f"at most {percent(band)}"
            if self._is_firm(point)
            else f"roughly {100 * band.value:.0f} %"
        )

    def premises(self, point: Point) -> list[str]:
        if not self.uses_return_loss(point):
            return []
        return self.band_premises

    def headline(self, point: Point) -> str:
        q = f"Q ≥ {self.limit_text(point, 'q')}"
        if self._band(point) is None:
            return f"Q sets no limit on the bandwidth ({q})"
        return f"{sentence_case(self._band_text(point))} bandwidth ({q})"

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        found, band = [], self._band(point)
        if band is not None and self._is_firm(point) and point.hz is not None:
            found.append(KeyNumber("Widest band", hertz_text(band, point.hz)))
        if (needed := needed_band(self.study)) is not None:
            found.append(KeyNumber("Bandwidth needed", percent(Estimate(needed, 0.0))))
        if point.ka is not None:
            normalized = limit_estimates(self.result, point)["q_normalized"]
            found.append(KeyNumber("Lowest (ka)³Q", number(normalized, 3)))
        return found

    def sweep_numbers(self) -> list[KeyNumber]:
        found = super().sweep_numbers()
        if len(self.ranked_points) > 1 and self._band(worst := self.ranked_points[-1]) is not None:
            found.append(KeyNumber("Bandwidth there", self._band_text(worst)))
        return found

    def line(self, point: Point) -> list[str]:
        normalized = limit_estimates(self.result, point).get("q_normalized")
        return super().line(point) + ([f"(ka)³Q = {number(normalized, 3)}"] if normalized else [])

    def explanation(self, point: Point) -> list[str]:
        if (share := self._band(point)) is None:
            return loss_shares(point)
        band = f"{band_text(share, point.hz)}{scope(point)} at {self.return_loss:g} dB return loss"
        sentences = [
            f"The region allows at most {band}, for a lossless antenna with one resonator. Loss or "
            "more resonators give more."
            if self._is_firm(point)
            else f"The region allows roughly {band}. Q is too low here for that to be a firm limit."
        ]
        if (needed := needed_band(self.study)) is not None:
            most = widest_band(1.0, self.return_loss) / needed
            sentences.append(
                f"A band of {percent(Estimate(needed, 0.0))} requires Q ≤ {most:.4g}, without loss "
                "and with one resonator."
            )
        chu = against_chu(self.study, point, self.estimate(point), scope(point))
        return sentences + chu + loss_shares(point)


class LowestLossPresenter(AntennaPresenter):
    goal = "the lowest loss, and so the highest efficiency,"

    def headline(self, point: Point) -> str:
        return f"At most {efficiency_text(self.estimate(point))} efficiency"

    def _level(self, point: Point) -> str:
        level = self.estimate(point).mapped(lambda value: 10 * math.log10(1 + value))
        return f"−{number(level, 3)} dB"

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        return [
            KeyNumber("Highest efficiency", self._level(point)),
            KeyNumber("Lowest loss over radiation, δ", self.limit_text(point, "dissipation")),
        ]

    def line(self, point: Point) -> list[str]:
        return [f"η ≤ {efficiency_text(self.estimate(point))}", *super().line(point)]

    def explanation(self, point: Point) -> list[str]:
        loss = self.estimate(point)
        sentences = [
            f"The radiation efficiency is at most {efficiency_text(loss)} "
            f"({self._level(point)}){scope(point)}."
        ]
        resistances = {region.impedance_at(point.hz or 0.0).real for region in self.study.parts}
        # A dielectric has no surface resistance to normalize by.
        if len(resistances) == 1 and all(resistances) and point.ka is not None:
            factor = VACUUM_IMPEDANCE / resistances.pop() * point.ka**4
            normalized = number(loss.mapped(lambda value: factor * value), 3)
            sentences.append(
                f"Normalized for size and material, (Z₀/Rs)(ka)⁴δ = {normalized}{scope(point)}."
            )
        return sentences + loss_shares(point)


class GainPresenter(AntennaPresenter):
    goal = "the highest gain"

    def headline(self, point: Point) -> str:
        if (gain := self.estimate(point)).value <= gain.error:
            return super().headline(point)
        level = gain.mapped(lambda linear: 10 * math.log10(linear))
        return f"At most {number(level) if level.error else f'{level.value:.2f}'} dBi of gain"

    def _aperture(self, point: Point, hz: float) -> str:
        gain, per_gain = self.estimate(point), (SPEED_OF_LIGHT / hz) ** 2 / (4 * math.pi)
        return self.units.area.text(gain.value * per_gain, gain.error * per_gain)

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        found = [KeyNumber("Highest gain, linear", number(self.estimate(point)))]
        if point.hz is not None:
            found.append(KeyNumber("Largest effective aperture", self._aperture(point, point.hz)))
        return found

    def explanation(self, point: Point) -> list[str]:
        sentences, where = [], scope(point)
        if point.hz is not None:
            aperture = self._aperture(point, point.hz)
            sentences.append(f"The effective aperture is at most {aperture}{where}.")
        if point.ka is not None:
            normal, formula = point.ka**2 + 2 * point.ka, "(ka)² + 2ka"
            if self.study.ground is not None:
                normal, formula = 2 * normal, "2(ka)² + 4ka of a half space"
            times = number(self.estimate(point).mapped(lambda gain: gain / normal), 3)
            sentences.append(f"The gain{where} is {times} × the normal gain, {formula}.")
        return sentences + loss_shares(point)


class GainOverQPresenter(AntennaPresenter):
    goal = "the highest product of directivity and bandwidth (D/Q)"

    def uses_return_loss(self, point: Point) -> bool:
        return True

    def premises(self, point: Point) -> list[str]:
        return self.band_premises

    def _product(self, point: Point) -> str:
        return percent(
            self.estimate(point).mapped(lambda d: d * widest_band(1.0, self.return_loss))
        )

    def _usual_antenna(self, point: Point) -> tuple[str, float, str]:
        """The simplest antenna in these surroundings, its directivity and its lowest Q."""
        name, usual = ("dipole", 1.5) if self.study.ground is None else ("monopole", 3.0)
        return name, usual, number(self.estimate(point).mapped(lambda value: usual / value))

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        name, _, q = self._usual_antenna(point)
        return [
            KeyNumber("Highest directivity × bandwidth", self._product(point)),
            KeyNumber(f"Lowest Q with a {name}'s directivity", q),
        ]

    def explanation(self, point: Point) -> list[str]:
        (name, usual, q), where = self._usual_antenna(point), scope(point)
        return [
            f"Directivity × bandwidth{where} is at most {self._product(point)} at "
            f"{self.return_loss:g} dB return loss, for a lossless antenna with one resonator. A "
            f"{name}'s directivity of {usual:g} requires Q ≥ {q}{where}.",
            *loss_shares(point),
        ]


def against_chu(study: Study, point: Point, q: Estimate, where: str) -> list[str]:
    """Compare Q with that of one dipole mode outside a sphere, in McLean's form."""
    if point.ka is None:
        return []
    chu = point.ka**-3 + 1 / point.ka
    times = number(q.mapped(lambda value: value / chu), 3)
    inside = "the structure" + ("" if study.ground is None else " and its image in the ground")
    return [
        f"Q{where} is {times} × Chu's limit, which is {chu:.4g} for the sphere around {inside}."
    ]
