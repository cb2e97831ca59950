"""The loop of automatic meshing: solve every point, estimate the errors, refine, and again."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from funbo_engine.errors import Code
from funbo_engine.geometry.automatic.layers import LayeredMesh
from funbo_engine.geometry.automatic.mesher import shape_error, structure_of
from funbo_engine.monitor import Monitor
from funbo_engine.problems.limit import Estimate, Limit, MeshStep, Shortfall
from funbo_engine.study.drivers.adaptive.extrapolation import Sample, extrapolate_limit
from funbo_engine.study.drivers.adaptive.guidance import indicator_of
from funbo_engine.study.drivers.adaptive.indicator import Cells, Indicator
from funbo_engine.study.drivers.adaptive.refinement import next_mesh, uniformly_finer
from funbo_engine.study.drivers.adaptive.shortfalls import (
    confirmation,
    diagnose_shortfall,
    shortfall_warning,
)
from funbo_engine.study.drivers.adaptive.smooth_optimum import ACROSS_TRACKS, smooth_limit
from funbo_engine.study.drivers.adaptive.solids import finer_wavenumbers, least_error
from funbo_engine.study.execution.cost import allowed_unknowns, largest_fitting
from funbo_engine.study.execution.job import Job
from funbo_engine.study.postprocess.metric_values import quantity_of
from funbo_engine.study.result import Point

Compute = Callable[[Job, Monitor], Iterator[tuple[int, Point]]]

_FEWEST_MESHES = 3
"""A limit counts as converged, or a question as infeasible, only after this many meshes."""
_MOST_MESHES = 16
_MOST_GROWTH, _LEAST_GROWTH = 2.3, 1.15
_SMALL_MESH = 250
"""This many unknowns may always be added, since they cost almost nothing."""
_LEAST_LEFT, _MOST_LEFT = 0.3, 0.5
"""The smallest and the largest share of the error that one refinement aims to leave."""
_MAY_DEPEND_ON_THE_MESH = (Code.NO_RADIATION, Code.NOT_PROVED, Code.SINGULAR, Code.NO_ANSWER)
_LARGE_ERROR, _SLOW_PACE = 0.1, 0.6
_FACET_SAFETY = 1.5
_ROUNDING_GAP = 0.02
"""A smaller gap counts as rounding, and adds to the error. A larger one belongs to the problem."""


@dataclass(frozen=True)
class Snapshot:
    """The points that are done on one mesh, by their place among the job's frequencies."""

    job: Job
    points: Mapping[int, Point]
    fraction: float
    message: str


def snapshots(job: Job, monitor: Monitor, compute: Compute) -> Iterator[Snapshot]:
    """Ever better results of a job. The last one is final.

    On a given mesh there is one for each point. With a tolerance there is then one for each finer
    mesh, once all the points are done on it.
    """
    if job.refinable is not None:
        yield from _Refinement(job, job.refinable).snapshots(monitor, compute)
        return
    points, count = {}, len(job.frequencies)
    for index, point in compute(job, monitor):
        points[index] = point
        yield Snapshot(job, dict(points), len(points) / count, f"Finished {len(points)} of {count}")


@dataclass
class _History:
    """The history of one point, over the consecutive meshes on which it had an answer."""

    samples: dict[str, list[Sample]] = field(default_factory=dict)
    unknowns: list[int] = field(default_factory=list)
    seconds: float = 0.0
    meshes: int = 0
    excess: float = math.inf
    """The largest ratio of an error to what the tolerance allows."""


class _Refinement:
    def __init__(self, job: Job, mesh: LayeredMesh) -> None:
        assert job.study.tolerance is not None
        self._job, self._mesh, self._tolerance = job, mesh, job.study.tolerance
        self._histories = [_History() for _ in job.frequencies]
        self._wanted: Indicator | None = None
        """For each part of the mesh, the largest refinement that any point's error asks for."""
        self._volume_errors: dict[int, float] = {}
        """For each solid region, the largest relative error that its polynomials give any point."""
        self._shape_error = shape_error(job.study.parts, mesh.base)

    def snapshots(self, monitor: Monitor, compute: Compute) -> Iterator[Snapshot]:
        count, fraction = len(self._histories), 0.0
        shown = Snapshot(self._job, {}, 0.0, "")
        for number in range(1, _MOST_MESHES + 1):
            job, cells, points = self._job, Cells(self._mesh), {}
            start, fraction = fraction, fraction + (1 - fraction) * self._share_of_the_rest()
            name = f"Mesh {number}, with {job.unknowns:,} unknowns"
            self._wanted, self._volume_errors = None, {}
            for index, point in compute(job, _named(monitor.part(start, fraction), name)):
                points[index] = self._with_limit(cells, index, point)
                if number == 1 and len(points) < count:
                    done = fraction * len(points) / count
                    shown = Snapshot(job, dict(points), done, f"{name}: {len(points)} of {count}")
                    yield _explained(shown, Shortfall.UNFINISHED)
            if (lost := _first_lost(shown.points, points)) is not None:
                is_memory = lost.code in (Code.OUT_OF_MEMORY, Code.WORKER_LOST)
                yield _explained(shown, Shortfall.MEMORY if is_memory else Shortfall.ROUNDING, lost)
                return
            shown = Snapshot(job, points, fraction, name)
            if not self._wants_more(points):
                yield replace(_explained(shown, Shortfall.UNSETTLED), fraction=1.0)
                return
            yield _explained(shown, Shortfall.UNFINISHED)
            monitor.check()
            if (shortfall := self._refine()) is not None:
                yield replace(_explained(shown, shortfall), fraction=1.0)
                return
        yield replace(_explained(shown, Shortfall.UNSETTLED), fraction=1.0)

    def _with_limit(self, cells: Cells, index: int, point: Point) -> Point:
        job, history = self._job, self._histories[index]
        history.meshes += 1
        history.seconds += point.seconds
        values = point.detail.tracked_values(
            point, job.study.problem.options, quantity_of(job.study)
        )
        for region, error in point.volume_errors.items():
            self._volume_errors[region] = max(error, self._volume_errors.get(region, 0.0))
        unresolved = self._shape_error + sum(point.volume_errors.values())
        solved, point = point, replace(point, error_weights=None, volume_errors={})
        point = replace(point, seconds=history.seconds)
        if values.keys() != history.samples.keys():
            history.samples, history.unknowns = {key: [] for key in values}, []
        if not values:
            history.excess = math.inf
            return replace(point, message=point.message + confirmation(point, history.meshes))
        assert solved.hz is not None
        history.unknowns.append(job.unknowns)
        history.excess, estimates = 0.0, {}
        indicators: dict[int, Indicator] = {}
        gap = point.gap if point.gap is not None and point.gap < _ROUNDING_GAP else 0.0
        reads_last_mesh = job.discretization.solids is not None and point.status == "simulated"
        for key, (value, scale, guide) in values.items():
            if id(guide) not in indicators:
                basis = job.discretization.basis
                indicators[id(guide)] = indicator_of(job.study, solved.hz, cells, basis, guide)
            indicator = indicators[id(guide)]
            # The indicator is a share of the limit, which a lowest value exceeds by that share.
            expected = scale * indicator.total / (1 + indicator.total)
            history.samples[key].append(Sample(value, expected, indicator.is_from_facets))
            limit, error = extrapolate_limit(history.samples[key])
            error = max(error, least_error(indicator, job.discretization.solids) * scale)
            if _has_stalled(history.samples[key]) and (smooth := smooth_limit(job, solved)):
                facets = _FACET_SAFETY * float(indicator.facets.sum()) * abs(smooth.value)
                if smooth.error + facets < error:
                    limit, error = smooth.value, smooth.error + facets
                    value, scale = limit, abs(limit)
                    point = replace(point, warnings=(*point.warnings, ACROSS_TRACKS))
            estimates[key] = Estimate(limit, error + (gap + unresolved) * scale)
            allowed = self._tolerance * max(scale - abs(limit - value), scale / 2, 1e-300)
            # Facets take volume from a solid, and its simulated figures are read on the last mesh.
            distance = abs(limit - value) if reads_last_mesh else 0.0
            excess = max(estimates[key].error, distance) / allowed
            history.excess = max(history.excess, excess)
            if indicator.total > 0:
                asked = indicator.scaled(max(min(excess, 1e6), 0.1) / indicator.total)
                self._wanted = reduce(Indicator.at_least, filter(None, (asked, self._wanted)))
        metric = next(iter(values))
        main = estimates.pop(metric)
        steps = zip(history.unknowns, history.samples[metric], strict=True)
        return replace(
            point,
            limit=Limit(
                metric=metric,
                value=main.value,
                error=main.error,
                converged=history.excess <= 1 and len(history.unknowns) >= _FEWEST_MESHES,
                others=estimates,
                steps=tuple(MeshStep(unknowns, sample.value) for unknowns, sample in steps),
            ),
        )

    def _wants_more(self, points: Mapping[int, Point]) -> bool:
        return any(
            not point.limit.converged
            if point.limit is not None
            else self._histories[index].meshes < _FEWEST_MESHES
            and (point.status == "infeasible" or point.code in _MAY_DEPEND_ON_THE_MESH)
            for index, point in points.items()
        )

    def _excess(self) -> float:
        return max((h.excess for h in self._histories if h.unknowns), default=math.inf)

    def _share_of_the_rest(self) -> float:
        """The share of the remaining work that the present mesh is expected to take."""
        job, excess = self._job, min(self._excess(), 10.0)
        more = max(math.log(max(excess, 1.0)) / -math.log(_LEAST_LEFT) - 0.7, 0.0)
        sizes = [job.unknowns * 2**n for n in range(math.ceil(more) + 1)]
        seconds = [job.estimate(size).seconds for size in sizes]
        return min(seconds[0] / sum(seconds), 0.8)

    def _refine(self) -> Shortfall | None:
        """Go on to the next mesh, or tell why there is none."""
        job, structure = self._job, self._job.structure
        assert structure is not None and structure.automatic is not None
        effort, memory = (
            allowed_unknowns(job.study),
            largest_fitting(job.study, job.room, structure),
        )
        most = min(effort, memory)
        added = min(max((_MOST_GROWTH - 1) * job.unknowns, _SMALL_MESH), most - job.unknowns)
        left = float(np.clip(0.7 / max(self._excess(), 1e-9), _LEAST_LEFT, _MOST_LEFT))
        has_no_guide = any(not h.unknowns and h.meshes < _FEWEST_MESHES for h in self._histories)
        solids, errors = structure.solids, self._volume_errors
        wavenumbers = {} if solids is None else finer_wavenumbers(solids, errors, self._tolerance)
        while added >= (_LEAST_GROWTH - 1) * job.unknowns:
            wanted = self._wanted
            if wanted is None or (has_no_guide and job.unknowns < 4 * _SMALL_MESH):
                wanted, left = uniformly_finer(self._mesh, wanted), 0.0
            mesh = next_mesh(self._mesh, wanted, left, added)
            finer = structure_of(mesh, structure.automatic.radius, structure.warnings)
            finer = finer.resolving(wavenumbers)
            if finer.unknowns == job.unknowns:
                return Shortfall.UNSETTLED
            if finer.unknowns <= most:
                self._mesh = mesh
                self._job = replace(job, structure=finer, unknowns=finer.unknowns, refinable=None)
                return None
            added *= 0.9 * (most - job.unknowns) / (finer.unknowns - job.unknowns)
        return Shortfall.EFFORT if effort <= memory else Shortfall.MEMORY


def _has_stalled(samples: list[Sample]) -> bool:
    """Whether two refinements have left a large error, or have hardly reduced it."""
    if len(samples) < _FEWEST_MESHES:
        return False
    last = samples[-1]
    return last.indicator > min(_LARGE_ERROR * abs(last.value), _SLOW_PACE * samples[-3].indicator)


def _first_lost(before: Mapping[int, Point], after: Mapping[int, Point]) -> Point | None:
    """A point that failed on the finer mesh, although the coarser one answered it."""
    lost = (after[n] for n, point in before.items() if point.limit and after[n].status == "failed")
    return next(lost, None)


def _explained(shown: Snapshot, shortfall: Shortfall, failure: Point | None = None) -> Snapshot:
    """Add the reason to each point that has not converged."""

    def explained(point: Point) -> Point:
        if point.limit is None or point.limit.converged:
            return point
        limit = replace(point.limit, shortfall=str(diagnose_shortfall(point.limit, shortfall)))
        warning = shortfall_warning(shown.job.study, limit, failure)
        return replace(point, limit=limit, warnings=(warning, *point.warnings))

    return replace(shown, points={n: explained(point) for n, point in shown.points.items()})


def _named(monitor: Monitor, name: str) -> Monitor:
    if (report := monitor.on_progress) is None:
        return monitor
    return replace(monitor, on_progress=lambda share, words: report(share, f"{name}: {words}"))
