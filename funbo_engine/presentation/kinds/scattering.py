"""The bounds on absorption, scattering and extinction in words."""

from funbo_engine.presentation.content import KeyNumber, NextStep
from funbo_engine.presentation.next_steps import COMPARE_A_DESIGN, VERIFY
from funbo_engine.presentation.presenter import Presenter, loss_shares
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.metrics import POWERS
from funbo_engine.study.postprocess.metric_values import limit_estimates
from funbo_engine.study.postprocess.number_text import number, scope
from funbo_engine.study.result import Point

_VERBS = {"absorption": "absorb", "scattering": "scatter", "extinction": "take from the wave"}
_CLAIMS = {
    "absorption": "Absorbs {}",
    "scattering": "Scatters {}",
    "extinction": "Takes {} from the wave",
}


class ScatteringPresenter(Presenter):
    @property
    def _process(self) -> str:
        return next(name for name, power in POWERS.items() if power == self.quantity.metric)

    @property
    def _side(self) -> str:
        return "least" if self.quantity.lowest else "most"

    def question(self, where: str) -> str:
        return (
            f"What is the {self._side} power that any passive design in this region can "
            f"{_VERBS[self._process]}{where}?"
        )

    def conditions(self) -> list[str]:
        return [*super().conditions(), f"conservation of {self.options.conserve.replace('-', ' ')}"]

    def headline(self, point: Point) -> str:
        power = self.limit_text(point, self.quantity.metric)
        return _CLAIMS[self._process].format(f"at {self._side} {power}")

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        limits = limit_estimates(self.result, point)
        keys = (f"{self._process}_{name}" for name in ("cross_section", "normalized"))
        return [
            KeyNumber(METRICS[key].label, f"at {self._side} {self.limit_text(point, key)}")
            for key in keys
            if key in limits
        ]

    def next_steps(self, point: Point) -> list[NextStep]:
        return [COMPARE_A_DESIGN, VERIFY]

    def explanation(self, point: Point) -> list[str]:
        limits, process = limit_estimates(self.result, point), self._process
        if (area := limits.get(f"{process}_cross_section")) is None:
            return loss_shares(point)
        share = limits.get(f"{process}_normalized")
        shadow = "" if share is None else f", {number(share, 3)} × the shadow area"
        return [
            f"The {process} cross-section{scope(point)} is at {self._side} "
            f"{self.units.area.text(area.value, area.error)}{shadow}.",
            *loss_shares(point),
        ]
