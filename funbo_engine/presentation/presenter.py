"""The words for a single bound. The presenter of each kind of problem extends this class."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

from funbo_engine.notes import HAND_SET_MESH, Note, as_note, caution
from funbo_engine.presentation.content import KeyNumber, NextStep, Section
from funbo_engine.presentation.next_steps import VERIFY
from funbo_engine.problems.answer import Quantity
from funbo_engine.problems.antenna.weighted_sums import FrontProof
from funbo_engine.problems.limit import Shortfall
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.metrics import without_rounding
from funbo_engine.study.postprocess.display_units import Units, units_of
from funbo_engine.study.postprocess.metric_values import (
    limit_estimates,
    quantity_of,
    return_loss_of,
)
from funbo_engine.study.postprocess.number_text import (
    ON_THIS_MESH,
    estimate_text,
    frequency_text,
    shown,
    span_text,
    vector_name,
)
from funbo_engine.study.result import Point, Result

UNANSWERED = {
    "infeasible": "No current on this mesh can do this",
    "no-bound": "Q sets no limit",
    "failed": "No answer",
}
"""The statuses that come with no number, in words."""
_LOSSY_PARTS = ("metal", "dielectric")
_MAY_BE_BEATEN = caution(
    HAND_SET_MESH, "A real design may beat this bound, because its mesh is set by hand."
)


class Presenter:
    """Puts the points of one run into words.

    Unless a method says otherwise, it gets only points that have an answer.
    """

    names_the_frequency: ClassVar[bool] = False
    """Whether the headline says at which frequency it holds."""
    nature: ClassVar[str] = "This is a limit, and not a design. A real design may stay far from it."
    """What sort of statement an answer is, unless its explanation says so."""

    def __init__(
        self, result: Result, return_loss: float | None = None, units: Units | None = None
    ) -> None:
        self.result, self.study = result, result.study
        self.options: Any = result.study.problem.options
        self.return_loss = return_loss or return_loss_of(result.study)
        self.units = units or units_of(result)

    # The question.

    def question(self, where: str) -> str:
        """The question as one sentence. ``where`` gives its frequencies, after a space."""
        side = "lowest" if self.quantity.lowest else "highest"
        return f"What is the {side} {self._quantity_name} that this region allows{where}?"

    def conditions(self) -> list[str]:
        """What the question asks for, as phrases that can follow "assumes"."""
        options, wave, words = self.options, self.study.plane_wave, []
        if options.self_resonant is not None:
            words.append("self-resonance" if options.self_resonant else "a lossless tuning element")
        if options.direction is not None:
            least = options.directivity
            beam = f"a directivity of {least:g} or more toward" if least else "the direction"
            words.append(f"{beam} {vector_name(options.direction)}")
        if options.polarization is not None:
            words.append(f"polarization {vector_name(options.polarization)}")
        if wave is not None:
            words.append(
                f"a wave of {wave.amplitude:g} V/m along {vector_name(wave.travel)} that is "
                f"polarized {vector_name(wave.polarization)}"
            )
        if len(nulls := options.nulls) == 1:
            words.append(f"a null toward {vector_name(nulls[0])}")
        return words + [f"{len(nulls)} nulls"] * (len(nulls) > 1)

    def premises(self, point: Point) -> list[str]:
        """What the headline and the key numbers assume besides, as further such phrases."""
        return []

    def model(self) -> list[str]:
        """Paragraphs on the model behind the answer, for the details."""
        return []

    # The opening of the summary.

    def headline(self, point: Point) -> str:
        """The answer in the user's words, without the mesh that it holds on."""
        key, side = self.quantity.metric, "least" if self.quantity.lowest else "most"
        return f"The {self._quantity_name} is at {side} {self.limit_text(point, key)}"

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        return []

    def warnings(self, point: Point) -> list[Note]:
        """The warnings that follow from the answer, besides those that the point holds."""
        structure = self.result.structure
        is_hand_set = structure is not None and structure.automatic is None
        is_open = is_hand_set and point.limit is None and point.status in ("optimal", "bound-only")
        is_said = any(as_note(text).code == HAND_SET_MESH for text in point.warnings)
        return [_MAY_BE_BEATEN] if is_open and not is_said else []

    def next_steps(self, point: Point) -> list[NextStep]:
        return [VERIFY]

    # A run with several frequencies.

    def leading_point(self) -> Point:
        """The point that the headline is about. Without any answer, it is the first point."""
        return (self.ranked_points or self.result.points)[0]

    def sweep_headline(self) -> str:
        """The answer for all the frequencies together. At least one of them has an answer."""
        return f"{self.headline(self.leading_point())} {self.where_answered('any of ')}"

    def sweep_numbers(self) -> list[KeyNumber]:
        if len(points := self.ranked_points) < 2:
            return self.key_numbers(points[0])
        ends = ("Best", points[0]), ("Worst", points[-1])
        return [KeyNumber(f"{end}, at {self.place(p)}", self.line(p)[0]) for end, p in ends]

    def sweep_explanation(self) -> list[str]:
        """Sentences for the details that are about all the frequencies."""
        return []

    # The details.

    def line(self, point: Point) -> list[str]:
        """The answer in symbols, for a row of a table. The first part can stand alone."""
        key, side = self.quantity.metric, "≥" if self.quantity.lowest else "≤"
        return [f"{METRICS[key].symbol} {side} {self.limit_text(point, key)}"]

    def explanation(self, point: Point) -> list[str]:
        """What the answer means. With a tolerance, its figures follow from the limit."""
        return loss_shares(point)

    def proved_claim(self, point: Point) -> str:
        """What is proved on the finest mesh, as the subject of a sentence."""
        assert point.bound is not None
        key, side = self.quantity.metric, "≥" if self.quantity.lowest else "≤"
        return f"{METRICS[key].symbol} {side} {shown(key, point.bound, units=self.units)}"

    def proved_and_estimated(self, point: Point, mesh: str, source: str) -> tuple[str, str]:
        """For a point with a limit, a sentence on what is certain and one on what is estimated."""
        if point.bound is None:
            return (
                f"The currents, and the figures that have no error estimate, belong to {mesh}.",
                f"The figures that have an error (±) are estimated for the true shape {source}.",
            )
        return (
            f"{self.proved_claim(point)} is proved on {mesh}.",
            f"The limit of the region itself and its error are not proved, but estimated {source}.",
        )

    def tables(self, point: Point, choice: int) -> list[Section]:
        """The tables of a point, where ``choice`` counts its labelled currents."""
        estimates = {} if point.limit is None else point.limit.estimates
        limits = [
            (point.detail.tracked_label(key), estimate_text(key, estimate, self.units))
            for key, estimate in estimates.items()
        ]
        currents = point.labelled_currents
        metrics = without_rounding(currents[choice].metrics if currents else {})
        figures = [(METRICS[k].label, shown(k, v, units=self.units)) for k, v in metrics.items()]
        modes = [
            (f"Mode {place}", f"λ = {mode.eigenvalue:.5g}" + _share_of(mode.weight))
            for place, mode in enumerate(point.modes, start=1)
        ]
        return [
            Section("Estimated for the true shape", rows=limits if len(limits) > 1 else ()),
            Section(self.figures_title(point, choice), rows=figures),
            Section("Characteristic modes", rows=modes),
        ]

    def figures_title(self, point: Point, choice: int) -> str:
        mesh = "this" if point.limit is None else "the finest"
        return f"Figures of the current on {mesh} mesh, not further bounds"

    def proved_lines(self, point: Point) -> list[tuple[str, FrontProof]]:
        """The proofs beside the point's own, by name. Any point may be given."""
        return []

    def is_firm(self, point: Point) -> bool:
        """Whether the model behind the limit holds. Any point may be given."""
        return True

    def uses_return_loss(self, point: Point) -> bool:
        """Whether another return loss would change the words."""
        return False

    # For the use of all presenters.

    @property
    def quantity(self) -> Quantity:
        quantity = quantity_of(self.study)
        assert quantity is not None, "a kind without a single bound needs a presenter of its own"
        return quantity

    @property
    def _quantity_name(self) -> str:
        """The name of the bounded metric, as it stands inside a sentence."""
        label = METRICS[self.quantity.metric].label
        return label[0].lower() + label[1:]

    def has_answer(self, point: Point) -> bool:
        return point.status not in UNANSWERED

    def merit(self, point: Point) -> float:
        """A number by which the points of a sweep are ranked, with the highest first."""
        if (quantity := quantity_of(self.study)) is None:
            return 0.0
        value = limit_estimates(self.result, point)[quantity.metric].value
        return -value if quantity.lowest else value

    @cached_property
    def ranked_points(self) -> list[Point]:
        return sorted(filter(self.has_answer, self.result.points), key=self.merit, reverse=True)

    def limit_text(self, point: Point, key: str) -> str:
        estimate = limit_estimates(self.result, point)[key]
        return shown(key, estimate.value, estimate.error, self.units)

    def place(self, point: Point) -> str:
        return frequency_text(point, with_ka=point.hz is None, units=self.units)

    def where_answered(self, which: str = "") -> str:
        """Such as "at 11 frequencies from 250 to 350 MHz". Nothing is known between them."""
        if len(points := self.ranked_points) == 1:
            return f"at {self.place(points[0])}"
        return f"at {which}{len(points)} frequencies from {span_text(points, self.units)}"

    def qualify(self, words: str, points: Sequence[Point]) -> str:
        """Add on which mesh the words hold, or that they rest on an estimate that is not final."""
        limits = [point.limit for point in points if point.limit is not None]
        if not limits:
            return words + ON_THIS_MESH
        if not (rough := [limit for limit in limits if not limit.converged]):
            return words
        is_unfinished = all(limit.shortfall == Shortfall.UNFINISHED for limit in rough)
        return f"{words} (not converged{' yet' * is_unfinished})"

    def answer_line(self, point: Point, is_brief: bool = False) -> str:
        """Any point in one line, such as "Q ≥ 36.02 ± 0.08, (ka)³Q = 4.503 ± 0.011"."""
        if not self.has_answer(point):
            return UNANSWERED[point.status]
        return self.qualify(", ".join(self.line(point)[: 1 if is_brief else None]), [point])


def _share_of(weight: complex | None) -> str:
    return "" if weight is None else f", {abs(weight) ** 2:.1%} of the radiation"


def loss_shares(point: Point) -> list[str]:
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
