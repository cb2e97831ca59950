"""What a tolerance gives to a study that must stay on its own mesh.

A shape search gets the limit of its region from automatic meshes. Any other such study gets a
warning that the tolerance does not apply.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from funbo_engine.errors import InputError
from funbo_engine.monitor import Monitor
from funbo_engine.notes import caution
from funbo_engine.problems import KINDS
from funbo_engine.problems.limit import Limit
from funbo_engine.study.drivers.adaptive.driver import Compute, snapshots
from funbo_engine.study.drivers.adaptive.shortfalls import shortfall_warning
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.model import Frequency, Question, Study
from funbo_engine.study.result import Point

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
                options = self.study.problem.options
                point = point.detail.measured_against(point, options, point.bound, limit.value)
                return replace(point, limit=limit, warnings=(*doubts, *point.warnings))
        if index not in self.excuses:
            return point
        return replace(point, warnings=(caution("no-limit", self.excuses[index]), *point.warnings))


def region_limits(job: Job, monitor: Monitor, compute: Compute) -> RegionLimits:
    """Compute the region's limits before the search, so that a stopped search has its limit too."""
    study, count = job.study, len(job.frequencies)
    if study.tolerance is None or job.refinable is not None:
        return RegionLimits(study)
    if job.structure is None or (goals := study.problem.declaration.region_goals) is None:
        cause = "your own arrays belong to the mesh that the regions give"
        cause = cause if study.operators is None else "supplied operators cannot be refined"
        return RegionLimits(study, excuses=dict.fromkeys(range(count), _NOT_APPLIED.format(cause)))
    candidates: dict[int, list[tuple[float, Limit]]] = {index: [] for index in range(count)}
    cause = f"{_OWN_BOUND}. The region's limit does not cover a feed on uncontrollable metal"
    excuses = dict.fromkeys(range(count), _NO_LIMIT.format(cause))
    for index in range(count):
        region = _Region(job, index, monitor, compute)
        for goal in goals(study.problem.options):
            try:
                candidates[index].append(goal(region))
            except (_NoLimitError, InputError) as error:
                excuses[index] = f"{_NO_LIMIT.format(_OWN_BOUND)} {error}"
    return RegionLimits(study, candidates, excuses)


def against_its_own_mesh(study: Study, point: Point) -> Point:
    """A point with the distances of its design as they were before it got a limit."""
    if point.limit is None or point.bound is None:
        return point
    options = study.problem.options
    return point.detail.measured_against(point, options, point.limit.value, point.bound)


class _Region:
    """The bounds of a shape search's region at one frequency."""

    def __init__(self, job: Job, index: int, monitor: Monitor, compute: Compute) -> None:
        hz, self._compute = job.frequencies[index][0], compute
        assert hz is not None
        self._study = replace(job.study, frequency=Frequency("hz", (hz,)), feeds=(), designs=())
        self._job = replace(job, frequencies=[job.frequencies[index]])
        self._monitor = Monitor(
            lambda _, words: monitor.report(0.0, f"The limit of the region. {words}"),
            monitor.cancel,
        )

    def bound(self, kind: str, options: Mapping[str, Any]) -> float:
        question = _question(kind, options)
        point = self._last(replace(self._job, study=replace(self._study, problem=question)))
        if point.bound is None:
            raise _NoLimitError(point.message)
        return point.bound

    def limit(self, kind: str, options: Mapping[str, Any]) -> Limit:
        question = _question(kind, options)
        job = prepare(replace(self._study, problem=question), monitor=self._monitor)
        point = self._last(replace(job, room=self._job.room))
        if point.limit is None:
            raise _NoLimitError(point.message)
        return point.limit

    def _last(self, job: Job) -> Point:
        return deque(snapshots(job, self._monitor, self._compute), maxlen=1)[0].points[0]


def _question(name: str, values: Mapping[str, Any]) -> Question:
    """A problem with its default options, except for ``values``."""
    defaults = {option.name: option.default for option in KINDS[name].options}
    return Question(name, KINDS[name].options_type(**defaults | dict(values)))
