"""A Pareto front in words: what is traded for what, and how much of each."""

from collections.abc import Mapping, Sequence

from funbo_engine.presentation.content import KeyNumber, NextStep, Section
from funbo_engine.presentation.next_steps import COMPARE_A_DESIGN, SEARCH_FOR_A_SHAPE
from funbo_engine.presentation.presenter import Presenter
from funbo_engine.problems.antenna.weighted_sums import FrontProof
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.pareto.detail import front_of
from funbo_engine.problems.pareto.options import front_keys
from funbo_engine.study.postprocess.number_text import (
    efficiency_text,
    estimate_text,
    join_words,
    number,
)
from funbo_engine.study.result import Point

_AIMS = {"q": "bandwidth", "dissipation": "efficiency", "directivity": "directivity"}
"""What an engineer gains by improving each objective."""
_WIDE_RATIO = 2.0
_TRADED = {"q": "bandwidth (Q)", "dissipation": "loss (δ)", "directivity": "directivity (D)"}


class ParetoPresenter(Presenter):
    @property
    def _keys(self) -> list[str]:
        return front_keys(self.options.objectives)

    def question(self, where: str) -> str:
        traded = join_words([_TRADED[key] for key in self._keys])
        return f"What is the best trade-off between {traded} for an antenna in this region{where}?"

    def headline(self, point: Point) -> str:
        *given, gained = (_AIMS[key] for key in self._keys)
        if len(front_of(point)) == 1:
            return f"The front of {' and '.join((*given, gained))} is a single current"
        verb = "is" if len(given) == 1 else "are"
        return f"{' and '.join(given).capitalize()} {verb} traded for {gained}"

    def _lowest(self, point: Point) -> dict[str, Estimate]:
        known = {} if point.limit is None else point.limit.estimates
        values = point.detail.leading_values(point, self.options)
        return {key: known.get(key, Estimate(value, 0.0)) for key, value in values.items()}

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        lowest, found = self._lowest(point), []
        if "q" in lowest:
            found.append(KeyNumber("Lowest Q", number(lowest["q"])))
        if "dissipation" in lowest:
            found.append(KeyNumber("Highest efficiency", efficiency_text(lowest["dissipation"])))
        if "directivity" in self._keys:
            highest = max(member.metrics["directivity"] for member in front_of(point))
            found.append(KeyNumber("Traced up to a directivity of", f"{highest:.3g}"))
        return found

    def next_steps(self, point: Point) -> list[NextStep]:
        return [SEARCH_FOR_A_SHAPE, COMPARE_A_DESIGN]

    def merit(self, point: Point) -> float:
        return -next(iter(self._lowest(point).values())).value

    def sweep_headline(self) -> str:
        return f"{self.headline(self.leading_point())} {self.where_answered()}"

    def sweep_numbers(self) -> list[KeyNumber]:
        best = self.leading_point()
        return [
            KeyNumber(f"{n.label}, at {self.place(best)}", n.value) for n in self.key_numbers(best)
        ]

    def line(self, point: Point) -> list[str]:
        key, lowest = next(iter(self._lowest(point).items()))
        return [self.headline(point), f"with {METRICS[key].symbol} ≥ {estimate_text(key, lowest)}"]

    def explanation(self, point: Point) -> list[str]:
        front, keys = front_of(point), self._keys
        mesh = "this mesh" if point.limit is None else "the finest mesh"
        if len(front) == 1:
            sentences = [f"On {mesh} it has {front_point_text(front[0].metrics, keys)}."]
        else:
            sentences = [f"On the front of {mesh}, {_exchange(point, keys)}."]
        if point.status == "optimal":
            sentences.append(
                f"No antenna on {mesh} improves one of these without worsening another."
            )
        return sentences

    def proved_and_estimated(self, point: Point, mesh: str, source: str) -> tuple[str, str]:
        return (
            f"The front and its proofs belong to {mesh}.",
            f"The limits of its ends and their errors are estimated {source}, and are not proved.",
        )

    def tables(self, point: Point, choice: int) -> list[Section]:
        keys = self._keys
        rows = [
            (str(place), *(f"{member.metrics[key]:.5g}" for key in keys))
            for place, member in enumerate(front_of(point), start=1)
        ]
        header = ("No.", *(METRICS[key].symbol for key in keys))
        return [*super().tables(point, choice), Section("The front", rows=rows, header=header)]

    def figures_title(self, point: Point, choice: int) -> str:
        return f"Figures of point {choice + 1} of the front"

    def proved_lines(self, point: Point) -> list[tuple[str, FrontProof]]:
        return [(f"Point {n}", p.proof) for n, p in enumerate(front_of(point), start=1) if p.proof]


def front_point_text(metrics: Mapping[str, float], keys: Sequence[str]) -> str:
    """One point of a front as text, such as "Q = 37.912, δ = 0.018034"."""
    return ", ".join(f"{METRICS[key].symbol} = {metrics[key]:.5g}" for key in keys)


def _exchange(point: Point, keys: Sequence[str]) -> str:
    spans = {}
    for key in keys:
        values = [member.metrics[key] for member in front_of(point)]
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
