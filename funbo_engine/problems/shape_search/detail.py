"""The shape that a search found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from funbo_engine.arrays import Complexes, Mask
from funbo_engine.geometry.mesh.surface import STORED_MESH
from funbo_engine.geometry.structure import Structure
from funbo_engine.problems.answer import Answer, AnswerT, Detail, FeedNetwork, FoundShape, Quantity
from funbo_engine.problems.fields import Field, Output, arrays_by_key, as_array, as_json
from funbo_engine.problems.shape_search.etching_rules import slot_width
from funbo_engine.problems.shape_search.objective import quantity_of
from funbo_engine.problems.shape_search.options import ShapeSearchOptions
from funbo_engine.problems.simulate.detail import fed_figures
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.storage import INDICES, NAMED_REALS, Many, Matrices, Maybe, Real, Record


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout(FoundShape):
    """A shape that topology optimization found."""

    metal_metrics: Mapping[str, float] = field(default_factory=dict)
    """The metrics of ``metal``, from a new simulation."""
    frequency_ratios: tuple[float, ...] = ()
    """The frequencies at which ``metal`` was simulated, as multiples of the answer's own."""
    admittances: Complexes | None = None
    """The admittance matrices of ``metal`` in siemens, of shape (frequencies, feeds, feeds)."""
    narrowest_track: float | None = None
    narrowest_gap: float | None = None
    """The narrowest track and gap in metres, with the feeds' gaps open.

    None means there is none.
    """
    history: tuple[tuple[float, float], ...] = ()
    """For each improvement, the seconds spent and the best objective at that time."""
    candidates: tuple[Mapping[str, float], ...] = ()
    """The metrics of the other local optima that were met."""

    def gap_width(self, structure: Structure, options: ShapeSearchOptions) -> float:
        return slot_width(structure, options)


def _layout_json(layout: Layout) -> dict[str, Any]:
    return {
        "removed_count": len(layout.removed),
        "removed": layout.removed.tolist(),
        "metal_metrics": dict(layout.metal_metrics),
        "candidates": [dict(metrics) for metrics in layout.candidates],
        "narrowest_track": layout.narrowest_track,
        "narrowest_gap": layout.narrowest_gap,
    }


def _layout_rows(layout: Layout) -> list[dict[str, Any]]:
    simulated = {"status": "simulated", "gap": None, **layout.metal_metrics}
    return [simulated] if layout.metal_metrics else []


def _removed_mask(answers: Sequence[Answer | None]) -> Mask:
    size = max(len(a.current) for a in answers if a is not None and a.current is not None)
    removed = np.zeros((len(answers), size), bool)
    for row, answer in zip(removed, answers, strict=True):
        if answer is not None and answer.detail.shape is not None:
            row[answer.detail.shape.removed] = True
    return removed


_FIELDS = (
    Field(
        "layout",
        "[The shape that a search found](../how-to/shapes.md#the-result).",
        Record(
            Layout,
            removed=INDICES,
            metal=Maybe(STORED_MESH),
            metal_metrics=NAMED_REALS,
            frequency_ratios=Many(Real()),
            admittances=Maybe(Matrices(3)),
            narrowest_track=Maybe(Real()),
            narrowest_gap=Maybe(Real()),
            history=Many(Many(Real(), 2)),
            candidates=Many(NAMED_REALS),
        ),
        (
            as_json("layout", _layout_json),
            Output("rows", "layout", _layout_rows, "A found shape, simulated with its slots cut."),
            Output(
                "arrays",
                "layout_KEY",
                lambda found: arrays_by_key("layout_", [s and s.metal_metrics for s in found]),
                "The metrics of the found shape, simulated with its slots cut.",
            ),
        ),
    ),
    Field(
        "layout_removed",
        "True for each basis function that the shape search removed.",
        outputs=(as_array("layout_removed", "P × N", _removed_mask),),
        derive=lambda answer: answer,
    ),
)


@dataclass(frozen=True, eq=False)
class ShapeDetail(Detail):
    layout: Layout

    FIELDS = _FIELDS

    @property
    def shape(self) -> Layout:
        return self.layout

    def feed_network(self) -> FeedNetwork | None:
        """The feeds of the finished metal. A draft has none."""
        if not (layout := self.layout).metal_metrics:
            return None
        if layout.admittances is None:
            return FeedNetwork(None, (), "layout")
        sweep = tuple(zip(layout.frequency_ratios, layout.admittances, strict=True))
        return FeedNetwork(min(sweep, key=lambda pair: abs(pair[0] - 1))[1], sweep, "layout")

    def quoted_metrics(self, answer: Answer) -> Mapping[str, float]:
        """The metrics of the finished metal, once there is some."""
        return self.layout.metal_metrics or answer.metrics

    def asked_figures(
        self, answer: Answer, options: ShapeSearchOptions, quantity: Quantity | None
    ) -> Mapping[str, float]:
        return fed_figures(answer)

    def measured_against(
        self, answer: AnswerT, options: ShapeSearchOptions, old: float, new: float
    ) -> AnswerT:
        factor = (old / new) ** (1 if quantity_of(options).lowest else -1)

        def rescale(metrics: Mapping[str, float]) -> dict[str, float]:
            return {key: v * factor if key == "over_bound" else v for key, v in metrics.items()}

        layout = replace(
            self.layout,
            metal_metrics=rescale(self.layout.metal_metrics),
            candidates=tuple(map(rescale, self.layout.candidates)),
        )
        return replace(answer, metrics=rescale(answer.metrics), detail=ShapeDetail(layout))

    def unchecked_findings(self) -> list[Finding]:
        reason = "Their currents are not stored."
        finding = Finding("the figures of the other shapes", "unchecked", reason)
        return [finding] if self.layout.candidates else []

    def check_stored(self, options: ShapeSearchOptions, unknowns: int, feeds: int) -> None:
        layout, ratios = self.layout, self.layout.frequency_ratios
        if ((layout.removed < 0) | (layout.removed >= unknowns)).any():
            raise ValueError("a shape that does not fit the mesh")
        if layout.admittances is not None:
            is_sweep = 1.0 in ratios and all(0 < ratio < 2 for ratio in ratios)
            if not is_sweep or layout.admittances.shape != (len(ratios), feeds, feeds):
                raise ValueError("admittances that do not fit the feeds or the frequencies")


def layout_of(answer: Answer) -> Layout | None:
    return answer.detail.layout if isinstance(answer.detail, ShapeDetail) else None
