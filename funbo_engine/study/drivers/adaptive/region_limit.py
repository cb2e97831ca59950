"""What a tolerance gives to a study that must stay on its own mesh.

A shape search gets the limit of its region from automatic meshes. Any other such study gets a
warning that the tolerance does not apply.
"""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from funbo_engine.errors import InputError
from funbo_engine.monitor import Monitor
from funbo_engine.problems import KINDS
from funbo_engine.problems.bounds.custom import Constraint, WeightedSum
from funbo_engine.problems.limit import Estimate, Limit
from funbo_engine.problems.topology.objective import quantity_of, weights_of
from funbo_engine.problems.topology.options import ShapeSearchOptions
from funbo_engine.study.drivers.adaptive.driver import Compute, snapshots
from funbo_engine.study.drivers.adaptive.shortfalls import shortfall_warning
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.model import Frequency, Question, Study
from funbo_engine.study.result import Point

_BOUNDS = {"q": "min-q", "dissipation": "min-dissipation", "gain": "max-gain"}
_SAME_BOUND = 1e-4
_NOT_APPLIED = "The tolerance does not apply, because {}. The answer holds on this mesh only."
_NO_LIMIT = "The limit of the region is not known, so the shape is measured against {}."
_OWN_BOUND = "the bound on its own mesh"


class _NoLimitError(Exception):
    """The region has no limit. The message says why."""


@dataclass(frozen=True)
class RegionLimits:
    """What is added to each point of a job that has a tolerance and keeps its own mesh."""

    study: Study
    candidates: Mapping[int, list[tuple[float, Limit]]] = field(default_factory=dict)
    """By frequency: for each bound that a shape may be measured against, its value on the study's
    mesh and its limit."""
    excuses: Mapping[int, str] = field(default_factory=dict)
    """By frequency, the warning of a point that gets no limit."""

    def added_to(self, index: int, point: Point) -> Point:
        if point.status == "failed":
            return point
        for bound, limit in self.candidates.get(index, ()):
            if point.bound is not None and math.isclose(bound, point.bound, rel_tol=_SAME_BOUND):
                doubts = () if limit.converged else (shortfall_warning(self.study, limit, None),)
                point = _rescaled(self.study, point, bound=point.bound, reference=limit.value)
                return replace(point, limit=limit, warnings=(*doubts, *point.warnings))
        if index not in self.excuses:
            return point
        return replace(point, warnings=(self.excuses[index], *point.warnings))


def region_limits(job: Job, monitor: Monitor, compute: Compute) -> RegionLimits:
    """Compute the region's limits before the search, so that a stopped search has its limit too."""
    study, count = job.study, len(job.frequencies)
    if study.tolerance is None or job.refinable is not None:
        return RegionLimits(study)
    if job.structure is None or not isinstance(study.problem.options, ShapeSearchOptions):
        cause = "your own arrays belong to the mesh that the regions give"
        cause = cause if study.operators is None else "supplied operators cannot be refined"
        return RegionLimits(study, excuses=dict.fromkeys(range(count), _NOT_APPLIED.format(cause)))
    candidates: dict[int, list[tuple[float, Limit]]] = {index: [] for index in range(count)}
    cause = f"{_OWN_BOUND}. The region's limit does not cover a feed on uncontrollable metal"
    excuses = dict.fromkeys(range(count), _NO_LIMIT.format(cause))
    # A shape that misses its resonance is measured against the bound for tuned antennas.
    tunings = (False, True) if study.problem.options.self_resonant else (False,)
    for index in range(count):
        region = _Region(job, index, monitor, compute)
        for self_resonant in tunings:
            try:
                candidates[index].append(region.goal(self_resonant))
            except (_NoLimitError, InputError) as error:
                excuses[index] = f"{_NO_LIMIT.format(_OWN_BOUND)} {error}"
    return RegionLimits(study, candidates, excuses)


def against_its_own_mesh(study: Study, point: Point) -> Point:
    """A point of a shape search with its distances as they were before it got a limit."""
    if point.layout is None or point.limit is None or point.bound is None:
        return point
    return _rescaled(study, point, bound=point.limit.value, reference=point.bound)


def _rescaled(study: Study, point: Point, bound: float, reference: float) -> Point:
    """Turn each distance from ``bound`` into the distance from ``reference``."""
    options, layout = study.problem.options, point.layout
    assert isinstance(options, ShapeSearchOptions) and layout is not None
    factor = (bound / reference) ** (1 if quantity_of(options).lowest else -1)

    def scaled(metrics: Mapping[str, float]) -> dict[str, float]:
        return {key: v * factor if key == "over_bound" else v for key, v in metrics.items()}

    others = tuple(map(scaled, layout.candidates))
    layout = replace(layout, metal_metrics=scaled(layout.metal_metrics), candidates=others)
    return replace(point, metrics=scaled(point.metrics), layout=layout)


class _Region:
    """The bounds of a shape search's region at one frequency."""

    def __init__(self, job: Job, index: int, monitor: Monitor, compute: Compute) -> None:
        hz, options = job.frequencies[index][0], job.study.problem.options
        assert hz is not None and isinstance(options, ShapeSearchOptions)
        self._options, self._compute = options, compute
        self._study = replace(job.study, frequency=Frequency("hz", (hz,)), feeds=(), designs=())
        self._job = replace(job, frequencies=[job.frequencies[index]])
        self._monitor = Monitor(
            lambda _, words: monitor.report(0.0, f"The limit of the region. {words}"),
            monitor.cancel,
        )

    def goal(self, self_resonant: bool) -> tuple[float, Limit]:
        """The bound on the search's objective on the study's mesh, and its limit."""
        options, weights = self._options, weights_of(self._options)
        questions = {
            metric: _question(_BOUNDS[metric], options, self_resonant=self_resonant)
            for metric in weights
        }
        bounds = {metric: self._bound(question) for metric, question in questions.items()}
        if options.objective != "mix":
            return bounds[options.objective], self._limit(questions[options.objective])
        # A mix divides each metric by its bound on the study's mesh. Its floor is a sum of terms.
        terms: list[tuple[Question, float, Callable[[float], float]]] = []
        if "q" in weights and "dissipation" in weights:
            q, loss = (weights.pop(key) / bounds[key] for key in ("q", "dissipation"))
            joint = _lowest_sum(q, loss, self_resonant)
            terms.append((joint, self._bound(joint), lambda most: 1 / most))
        for metric, weight in weights.items():
            power = -1 if metric == "gain" else 1
            terms.append((questions[metric], bounds[metric], _share(weight, bounds[metric], power)))
        limits = [self._limit(question) for question, _, _ in terms]
        parts = [
            Estimate(limit.value, limit.error).mapped(term)
            for limit, (_, _, term) in zip(limits, terms, strict=True)
        ]
        return sum(term(bound) for _, bound, term in terms), Limit(
            metric="objective",
            value=sum(part.value for part in parts),
            error=sum(part.error for part in parts),
            converged=all(limit.converged for limit in limits),
            shortfall=max(limit.shortfall for limit in limits),
        )

    def _bound(self, question: Question) -> float:
        point = self._last(replace(self._job, study=replace(self._study, problem=question)))
        if point.bound is None:
            raise _NoLimitError(point.message)
        return point.bound

    def _limit(self, question: Question) -> Limit:
        job = prepare(replace(self._study, problem=question), monitor=self._monitor)
        point = self._last(replace(job, room=self._job.room))
        if point.limit is None:
            raise _NoLimitError(point.message)
        return point.limit

    def _last(self, job: Job) -> Point:
        return deque(snapshots(job, self._monitor, self._compute), maxlen=1)[0].points[0]


def _share(weight: float, bound: float, power: int) -> Callable[[float], float]:
    return lambda value: weight * (value / bound) ** power


def _question(name: str, like: ShapeSearchOptions | None = None, **values: Any) -> Question:
    """A problem with its default options, except for ``values`` and the beam of the search."""
    kind = KINDS[name]
    if like is not None and name == _BOUNDS["gain"]:
        values |= {"direction": like.direction, "polarization": like.polarization}
    defaults = {option.name: option.default for option in kind.options}
    return Question(name, kind.options_type(**defaults | values))


def _lowest_sum(q: float, loss: float, self_resonant: bool) -> Question:
    """The problem whose bound is 1 over the lowest value of ``q`` · Q + ``loss`` · δ."""

    def sized(energy: dict[str, float]) -> Constraint:
        quadratic = energy | {"Rmat": loss}
        return Constraint(quadratic=quadratic, linear={}, constant=-1.0, relation="<=")

    constraints = (sized({"Xe": q}), sized({"Xm": q}))
    if self_resonant:
        resonance = Constraint(quadratic={"X": 1.0}, linear={}, constant=0.0, relation="=")
        constraints = (sized({"omW": q / 2}), resonance)
    radiated = WeightedSum(quadratic={"R0": 1.0}, linear={}, constant=0.0)
    return _question("custom", goal="maximize", objective=radiated, constraints=constraints)
