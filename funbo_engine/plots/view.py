"""What is being looked at: one current of one run, and what it is compared with."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from funbo_engine.arrays import Vector
from funbo_engine.operators.fields.pattern import Pattern
from funbo_engine.plots.colour_scale import ColourScale
from funbo_engine.plots.zoom import Limits
from funbo_engine.presentation.content import Summary
from funbo_engine.presentation.summary import summarize, verdicts
from funbo_engine.problems.answer import LabelledCurrent
from funbo_engine.study.design.loading import design_from_result
from funbo_engine.study.result import Design, Point, Result
from funbo_engine.study.variation.case_values import case_name, cases_of
from funbo_engine.study.variation.parameters import subject


class Cut(NamedTuple):
    """The plane on which one coordinate has a value."""

    axis: int
    place: float
    """The value of that coordinate, in metres."""


@dataclass(frozen=True, eq=False)
class View:
    result: Result
    index: int = 0
    """The index of the frequency."""
    choice: int = 0
    """The index of the current among the point's labelled currents."""
    name: str = ""
    """The name of the run, which is used when other runs are shown with it."""
    others: Mapping[str, Result] = field(default_factory=dict)
    designs: tuple[Design, ...] = ()
    """Further designs to show, in addition to the result's own."""
    shapes: Mapping[str, Result] = field(default_factory=dict)
    """For each design that a search found, its run, which also holds the other candidates."""
    metric: str | None = None
    """The metric that a sweep shows. With None, it shows the one that the study asks for."""
    part: str = "magnitude"
    flow: str = "streamlines"
    """How the direction of a current is shown: one of ``FLOWS``."""
    scale: ColourScale = field(default_factory=ColourScale)
    """The colour scale of a current, a charge or a field."""
    viewpoint: Vector | None = None
    """For a 3D figure, the direction to the viewer; None lets the figure choose."""
    zoom: Mapping[int, Limits] = field(default_factory=dict)
    """For a flat figure, the visible part of each panel that is zoomed."""
    return_loss: float | None = None
    """The return loss in dB that counts as matched. With None, the study's own is used."""
    db_range: float | None = None
    """How many decibels a scale in dB covers; None lets each figure choose."""
    marked: bool = False
    """Whether to draw a ring around the shown point. That helps on a screen, but not in a paper."""
    whole: Result | None = None
    """The variation that ``result`` is one case of."""
    case: int = 0
    cut: Cut | None = None
    """Where the field in the solids is shown; None for the middle of the largest one."""

    @property
    def run(self) -> Result:
        """The run as ``run`` returned it, with all its cases if it has any."""
        return self.whole or self.result

    @property
    def case_title(self) -> str:
        """The value of the variation that is shown, as text. It is empty for any other run."""
        if (vary := self.run.study.vary) is None:
            return ""
        study = self.run.study
        return f"With {subject(study, vary)} at {case_name(study, cases_of(self.run)[self.case])}"

    @property
    def point(self) -> Point:
        return self.result.points[self.index]

    @property
    def all_designs(self) -> tuple[Design, ...]:
        return self.result.designs + self.designs

    @cached_property
    def labelled_current(self) -> LabelledCurrent | None:
        found = self.point.labelled_currents
        return found[self.choice] if found else None

    @property
    def on_mesh(self) -> bool:
        return self.labelled_current is not None and self.result.structure is not None

    @property
    def pattern(self) -> Pattern:
        return _pattern(self.result, self.index, self.choice)

    @property
    def scatters(self) -> bool:
        """Whether the current shown is driven by the plane wave."""
        return (
            self.labelled_current is not None
            and "scattering_cross_section" in self.labelled_current.metrics
        )

    def summary(self, is_of_one_point: bool = True) -> Summary:
        """The run in words, with the details of the point that is shown or else of all points."""
        return summarize(
            self.run,
            case=None if self.whole is None else self.case,
            index=self.index if is_of_one_point else None,
            choice=self.choice,
            return_loss=self.return_loss,
            designs=self.designs,
            comparisons=self._against_other_runs(),
        )

    def _against_other_runs(self) -> list[str]:
        """If this run is a design, how it compares with each bound that is laid over it."""
        found = []
        for name, bound in self.others.items() if _is_design(self.result) else ():
            if not _is_design(bound) and (point := self.counterpart(bound)) is not None:
                found += verdicts(bound, point, [_design(self.result, bound, f"Against {name}")])
        return found

    def counterpart(self, run: Result) -> Point | None:
        """Another run's point at this frequency."""
        hz = self.point.hz or 0.0
        return next((p for p in run.points if math.isclose(p.hz or 0.0, hz, rel_tol=1e-6)), None)


def first_view(run: Result, case: int | None = None) -> View:
    """The first view of a run.

    A variation shows one ``case``, by default that of its conclusion.
    """
    if run.variation is None:
        return View(run)
    case = run.variation.conclusion.case if case is None else case
    return View(run.variation.cases[case].result, whole=run, case=case)


def _is_design(result: Result) -> bool:
    return result.structure is not None and any(
        point.status == "simulated" and point.metrics for point in result.points
    )


_design = lru_cache(maxsize=16)(design_from_result)


def overlay_runs(view: View, name: str, runs: Mapping[str, Result]) -> View:
    """The view with other runs laid over it. Beside a bound, a simulated run becomes a design."""
    runs = {key: run for key, run in runs.items() if run.variation is None}
    designs = {} if _is_design(view.result) else {n: r for n, r in runs.items() if _is_design(r)}
    return replace(
        view,
        name=name,
        others={key: run for key, run in runs.items() if key not in designs},
        designs=tuple(_design(run, view.result, key) for key, run in designs.items()),
        shapes={key: run for key, run in designs.items() if run.points[0].detail.shape},
    )


@lru_cache(maxsize=4)
def _pattern(result: Result, index: int, choice: int) -> Pattern:
    point = result.points[index]
    assert result.discretization is not None and point.hz is not None
    return result.discretization.pattern(point.hz, point.labelled_currents[choice].current)
