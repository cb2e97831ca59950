"""Characteristic modes in words."""

from funbo_engine.presentation.content import KeyNumber, NextStep
from funbo_engine.presentation.next_steps import FIND_THE_LIMIT
from funbo_engine.presentation.presenter import Presenter
from funbo_engine.problems.limit import Estimate
from funbo_engine.study.postprocess.number_text import number, span_text
from funbo_engine.study.result import Point

_NEAR_RESONANCE = 1.0
"""Up to this |λ|, a mode radiates at least half of what it would at resonance."""


class ModesPresenter(Presenter):
    nature = "The modes belong to this one structure. They are not a limit."

    def question(self, where: str) -> str:
        return f"Which natural currents (characteristic modes) does this structure have{where}?"

    def _eigenvalues(self, point: Point) -> list[Estimate]:
        """The eigenvalues, for the true shape as far as they were estimated for it."""
        known = [] if point.limit is None else list(point.limit.estimates.values())
        return known + [Estimate(mode.eigenvalue, 0.0) for mode in point.modes[len(known) :]]

    def headline(self, point: Point) -> str:
        values = self._eigenvalues(point)
        count = sum(abs(each.value) <= _NEAR_RESONANCE for each in values)
        if not count:
            return "No characteristic mode is near resonance"
        least = "At least " * (count == len(values))
        modes = "modes are" if count > 1 else "mode is"
        return f"{least}{count} characteristic {modes} near resonance"

    def premises(self, point: Point) -> list[str]:
        return [f"|λ| ≤ {_NEAR_RESONANCE:g} for a mode near resonance"]

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        values = enumerate(self._eigenvalues(point)[:3], start=1)
        return [KeyNumber(f"Eigenvalue λ of mode {n}", number(value)) for n, value in values]

    def next_steps(self, point: Point) -> list[NextStep]:
        return [FIND_THE_LIMIT]

    def merit(self, point: Point) -> float:
        return -abs(self._eigenvalues(point)[0].value)

    def sweep_headline(self) -> str:
        return (
            f"From {span_text(self.ranked_points, self.units)}, a mode comes nearest to resonance "
            f"at about {self.place(self.leading_point())}"
        )

    def sweep_numbers(self) -> list[KeyNumber]:
        return self.key_numbers(self.leading_point())

    def line(self, point: Point) -> list[str]:
        return [
            f"{len(point.modes)} characteristic modes",
            f"λ₁ = {number(self._eigenvalues(point)[0])}",
        ]
