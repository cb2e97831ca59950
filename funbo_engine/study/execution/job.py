"""Computing the points of a checked study, one per frequency."""

import logging
import math
import time
import traceback
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from funbo_engine.errors import Cancelled, Code, Diagnosis, InputError, NoAnswerError, Remedy
from funbo_engine.geometry.automatic.layers import LayeredMesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.linalg import blas_threads_for
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.notes import Note
from funbo_engine.operators.build import add_materials, drop_undefined_stored_energy
from funbo_engine.operators.cache import OperatorCache, default_cache
from funbo_engine.operators.discretization import Discretization, wavenumber
from funbo_engine.operators.model import Operators
from funbo_engine.problems.answer import Answer, unanswered
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.error_weights import driven_weights
from funbo_engine.problems.kind import usual_cost
from funbo_engine.problems.volume_error import volume_errors
from funbo_engine.qcqp.warm_start import Start
from funbo_engine.study.execution.bound_charge import condenses, with_bound_charge
from funbo_engine.study.execution.cost import Estimate, estimate, shared_work
from funbo_engine.study.execution.hopeless import hopeless_warnings
from funbo_engine.study.execution.solids import designed_solids
from funbo_engine.study.execution.validate import frequency_warnings
from funbo_engine.study.model import Question, Study, discretize
from funbo_engine.study.result import Point

if TYPE_CHECKING:
    from funbo_engine.operators.sweep import Sweep

_logger = logging.getLogger(__name__)
_ASSEMBLY_SHARE = 0.4
"""The share of a usual bound's time that the assembly takes."""


@dataclass(frozen=True, eq=False)
class Job:
    """A checked study with its mesh: what a worker needs to compute any of its points."""

    study: Study
    structure: Structure | None
    unknowns: int
    frequencies: list[tuple[float | None, float | None]]
    """The pair (hz, ka) of each point."""
    supplied: tuple[Operators, tuple[Note, ...]] | None = None
    cache: OperatorCache | None = None
    """The cache to use. None stands for the default cache of the process that computes the job."""
    refinable: LayeredMesh | None = None
    """With a tolerance, the structure's mesh in the form from which finer ones are made."""
    room: float = math.inf
    """The bytes that a point may take where it is computed."""

    @cached_property
    def discretization(self) -> Discretization:
        assert self.structure is not None, "supplied operators have no discretization"
        return discretize(self.study, self.structure)

    @cached_property
    def _working_discretization(self) -> Discretization:
        """The discretization on which the points are solved."""
        whole = self.discretization
        return whole.without_charges() if condenses(self.study) and whole.solids else whole

    def operators(
        self, index: int, monitor: Monitor = SILENT
    ) -> tuple[Operators, tuple[Note, ...]]:
        """The operators on all the unknowns at one point, and the warnings that go with them."""
        return self.supplied or self._operators(self.discretization, index, monitor, None)

    def _operators(
        self, discretization: Discretization, index: int, monitor: Monitor, sweep: "Sweep | None"
    ) -> tuple[Operators, tuple[Note, ...]]:
        study, (hz, ka) = self.study, self.frequencies[index]
        assert self.structure is not None and hz is not None and ka is not None
        warnings = (*self.structure.warnings, *frequency_warnings(study, self.structure, ka))
        cache = self.cache or default_cache
        if sweep is None:
            vacuum = cache.vacuum(discretization, study.accuracy, wavenumber(hz), monitor)
        else:
            vacuum = sweep.vacuum(index, monitor)
        wave, accuracy = study.plane_wave, study.accuracy
        operators = add_materials(
            discretization, vacuum, self.structure, study.regions, hz, wave, cache, accuracy
        )
        return drop_undefined_stored_energy(
            operators, designed_solids(study, self.structure)
        ), warnings

    def operators_on(
        self, index: int, structure: Structure, monitor: Monitor, ratio: float = 1.0
    ) -> Operators:
        """The operators of another mesh, at ``ratio`` times the frequency of one point."""
        hz, ka = self.frequencies[index]
        assert hz is not None and ka is not None
        other = replace(self, structure=structure, frequencies=[(ratio * hz, ratio * ka)])
        return other.operators(0, monitor)[0]

    def estimate(self, unknowns: int | None = None) -> Estimate:
        """The cost of all its points, on its own mesh or on a finer one with that many
        ``unknowns``.
        """
        return estimate(self.study, unknowns or self.unknowns, structure=self.structure)

    def sweep(self) -> "Sweep | None":
        """The object through which points that are computed in turn share their assemblies."""
        if self.structure is None or len(self.frequencies) < 2:
            return None
        from funbo_engine.operators.sweep import Sweep

        wavenumbers = [wavenumber(hz) for hz, _ in self.frequencies if hz is not None]
        reserve = self.estimate().bytes
        cache = self.cache or default_cache
        return Sweep(self._working_discretization, self.study.accuracy, wavenumbers, cache, reserve)

    def context(self, operators: Operators, monitor: Monitor = SILENT) -> ProblemContext:
        study = self.study
        thorough = study.accuracy == "high"
        return ProblemContext(operators, study.plane_wave, monitor, thorough, feeds=study.feeds)

    def point(
        self,
        index: int,
        monitor: Monitor = SILENT,
        seeds: Start | None = None,
        sweep: "Sweep | None" = None,
    ) -> tuple[Point, Start | None]:
        """One point, which is ``failed`` if it has no answer, and the seeds for the next."""
        started, question = time.perf_counter(), self.study.problem
        if (on_draft := monitor.on_draft) is not None:
            monitor = replace(
                monitor,
                on_draft=lambda draft: on_draft(
                    (index, self.at(index, draft, time.perf_counter() - started))
                ),
            )
        once = 0.0 if sweep is not None and index else shared_work(self.study, self.structure)
        share = (once + _assembly_share(question)) / (once + 1)
        try:
            with blas_threads_for(self.unknowns):
                operators, warnings = self.supplied or self._operators(
                    self._working_discretization, index, monitor.part(0, share), sweep
                )
                context = self.context(operators, monitor.part(share, 1.0))
                context.seeds, context.structure = seeds, self.structure
                context.operators_on = partial(self.operators_on, index)
                if sweep is not None and (hz := self.frequencies[index][0]) is not None:
                    resistances = [region.impedance_at(hz).real for region in self.study.parts]
                    context.lossy_everywhere = min(resistances) > 0
                    context.stored_is_definite = partial(sweep.stored_is_definite, monitor)
                answer = question.declaration.solve(context, question.options)
                is_automatic = self.structure is not None and self.structure.automatic is not None
                if is_automatic and answer.current is not None and answer.error_weights is None:
                    answer = replace(answer, error_weights=driven_weights(context, answer.current))
                if is_automatic:
                    answer = replace(answer, volume_errors=volume_errors(context, answer))
                answer = with_bound_charge(operators, answer)
            answer, seeds = replace(answer, warnings=warnings + answer.warnings), context.seeds
        except (Cancelled, InputError):
            raise
        except Exception as error:  # noqa: BLE001 - the answer keeps the traceback
            answer = failure(error)
        return self.at(index, answer, time.perf_counter() - started), seeds

    def at(self, index: int, answer: Answer, seconds: float = 0.0) -> Point:
        hz, ka = self.frequencies[index]
        if answer.status == "failed" and not answer.warnings:
            # They often name the cause, such as a wrong unit.
            answer = replace(answer, warnings=self._import_warnings())
        if self.structure is not None and hz is not None:
            advice = hopeless_warnings(self.study, self.structure, hz, answer)
            answer = replace(answer, warnings=answer.warnings + advice)
        return Point(**vars(answer), hz=hz, ka=ka, seconds=seconds)

    def _import_warnings(self) -> tuple[Note, ...]:
        if self.supplied is not None:
            return self.supplied[1]
        return () if self.structure is None else self.structure.warnings


def _assembly_share(question: Question) -> float:
    """The assembly's share of a point's time, which keeps progress even if solving is slow."""
    own, usual = question.declaration.cost(question.options), usual_cost(question.options)
    return _ASSEMBLY_SHARE * usual.factorizations / max(own.factorizations, usual.factorizations)


def failure(error: BaseException) -> Answer:
    if isinstance(error, NoAnswerError):
        return unanswered("failed", error.diagnosis)
    if isinstance(error, MemoryError):
        message = "The memory ran out. Coarsen the mesh."
        return unanswered("failed", Diagnosis(Code.OUT_OF_MEMORY, message, (Remedy.COARSEN_MESH,)))
    cause = f"{type(error).__name__}: {error}"
    message = f"The computation failed ({cause}). Please report it, with its traceback."
    answer = unanswered("failed", Diagnosis(Code.INTERNAL_ERROR, message))
    return replace(answer, traceback="".join(traceback.format_exception(error)))


def log_traceback(answer: Answer) -> None:
    """Log an internal error. Unless logging is set up, Python prints it on standard error."""
    if answer.traceback:
        _logger.error("An internal error. Please quote this in a bug report:\n%s", answer.traceback)


def compute_serially(job: Job, monitor: Monitor) -> Generator[tuple[int, Point], None, None]:
    seeds, sweep, count = None, job.sweep(), len(job.frequencies)
    once = shared_work(job.study, job.structure)
    ends = [0.0, *((once + done) / (once + count) for done in range(1, count + 1))]
    for index in range(count):
        monitor.check()
        share = monitor.part(ends[index], ends[index + 1])
        point, seeds = job.point(index, share, seeds, sweep)
        yield index, point
