"""A found shape in words: how near it comes to the limit, and what its finished metal shows."""

from funbo_engine.notes import Note, caution
from funbo_engine.presentation.content import Action, KeyNumber, NextStep
from funbo_engine.presentation.feeds import impedance_text, reflection_text
from funbo_engine.presentation.kinds.simulate import DesignPresenter
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.shape_search.detail import layout_of
from funbo_engine.study.postprocess.matching import ports_of
from funbo_engine.study.postprocess.metric_values import limit_estimates
from funbo_engine.study.postprocess.number_text import number, scope, shown
from funbo_engine.study.result import Point
from funbo_engine.units import format_quantity

_OWN_MESH_ERROR = (
    "The mesh of the finished metal can misplace a resonance by several per cent, which may be "
    "more than its bandwidth. Simulate the exported shape with a tolerance before you build it."
)
_EXPORT = NextStep(
    "Export the shape",
    "Simulate the exported shape with a tolerance before you build it.",
    "--out FOLDER",
    action=Action.EXPORT_THE_SHAPE,
)
_NAMES = {"q": "Q", "dissipation": "loss", "gain": "gain", "objective": "objective"}


class ShapePresenter(DesignPresenter):
    nature = ""

    def question(self, where: str) -> str:
        return f"How close can a real shape come to the limit of this region{where}?"

    def conditions(self) -> list[str]:
        words = super().conditions()
        if self.options.match:  # The first phrase is about the tuning.
            words[0] = "a match as the aim and the limit for tuned antennas"
        return words

    def _value_and_limit(self, point: Point) -> tuple[float, Estimate]:
        key = self.quantity.metric
        return point.quoted_metrics.get(key, point.metrics[key]), limit_estimates(
            self.result, point
        )[key]

    def _distance(self, point: Point) -> str:
        value, limit = self._value_and_limit(point)
        close = " (within the error)" if abs(value - limit.value) < limit.error else ""
        return f"{value / limit.value:.3g} × the limit{close}"

    def headline(self, point: Point) -> str:
        return (
            f"The {_NAMES[self.quantity.metric]} of the best shape found is {self._distance(point)}"
        )

    def key_numbers(self, point: Point) -> list[KeyNumber]:
        key = self.quantity.metric
        own = shown(key, self._value_and_limit(point)[0], units=self.units)
        found = [
            KeyNumber(f"{METRICS[key].label} of the shape", own),
            KeyNumber("Limit of the region", self.limit_text(point, key)),
        ]
        if (ports := ports_of(self.study, point)) is not None:
            source = impedance_text(ports.references[0])
            found.append(KeyNumber(f"Reflection against {source}", reflection_text(ports)))
        return found

    def warnings(self, point: Point) -> list[Note]:
        is_matched = self.options.match and point.found_metal is not None
        return [caution("own-mesh", _OWN_MESH_ERROR)] if is_matched else []

    def next_steps(self, point: Point) -> list[NextStep]:
        return [] if point.found_metal is None else [_EXPORT]

    def merit(self, point: Point) -> float:
        value, limit = self._value_and_limit(point)
        return value / limit.value * (-1 if self.quantity.lowest else 1)

    def sweep_headline(self) -> str:
        best = self.leading_point()
        return f"Of the shapes {self.where_answered()}, the best is {self._distance(best)}"

    def line(self, point: Point) -> list[str]:
        key = self.quantity.metric
        own = shown(key, self._value_and_limit(point)[0], units=self.units)
        return [f"{METRICS[key].symbol} = {own}", self._distance(point)]

    def explanation(self, point: Point) -> list[str]:
        layout, key = layout_of(point), self.quantity.metric
        assert layout is not None
        symbol, side = METRICS[key].symbol, "≥" if self.quantity.lowest else "≤"
        sentences = [
            "This is the best shape that the search found. A better one may exist.",
            f"The region's limit{scope(point)} is {symbol} {side} "
            f"{number(self._value_and_limit(point)[1])}.",
        ]
        if (slotted := layout.metal_metrics.get(key)) is not None:
            sentences.append(
                f"Simulated again with real slots, the shape has {symbol} = {slotted:.4g}."
            )
        narrowest = [
            f"narrowest {name} is {format_quantity(width, 'm', 3)}"
            for name, width in (("track", layout.narrowest_track), ("gap", layout.narrowest_gap))
            if width is not None
        ]
        sentences += [f"Its {', and its '.join(narrowest)}."] if narrowest else []
        return sentences + super().explanation(point)

    def match_sentences(self, point: Point) -> list[str]:
        is_due = point.found_metal is not None and not self.options.match
        return super().match_sentences(point) + [_OWN_MESH_ERROR] * is_due

    def proved_and_estimated(self, point: Point, mesh: str, source: str) -> tuple[str, str]:
        return super().proved_and_estimated(
            point,
            f"the mesh of {self.result.unknowns:,} unknowns that the shape is cut from",
            "on other, finer meshes. The figures of the shape have a mesh error of their own",
        )

    def figures_title(self, point: Point, choice: int) -> str:
        if point.quoted_metrics is point.metrics:
            return "Figures of the shape on this mesh"
        return "The finished metal, on its own mesh"
