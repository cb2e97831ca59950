"""A job as it travels to another computer, and the computing of one of its points there."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from funbo_engine.arrays import Array, Vector
from funbo_engine.errors import InputError
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.external.array_files import read_arrays
from funbo_engine.operators.model import Operators
from funbo_engine.problems.answer import unanswered
from funbo_engine.problems.context import ProblemContext
from funbo_engine.study.execution.cost import check_fits
from funbo_engine.study.execution.job import Job
from funbo_engine.study.parallel.cluster import funbo_version, share_here
from funbo_engine.study.result import Point

# Thread limits and the default operator cache belong to the whole process, and so does its memory.
_ONE_POINT_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class _PortableJob(Job):
    arrays: Mapping[str, Array] = field(default_factory=dict)
    """What the problem's own files hold."""

    def context(self, operators: Operators, monitor: Monitor = SILENT) -> ProblemContext:
        others = {**operators.others, **self.arrays}
        return super().context(replace(operators, others=others), monitor)


def portable(job: Job) -> Job:
    """The job with the content of its files in place of their paths."""
    study, structure, supplied = _without_paths(job.study), job.structure, job.supplied
    options = job.study.problem.options
    if options.files:
        problem = replace(study.problem, options=study.problem.options.with_values({"files": ()}))
        study = replace(study, problem=problem)
    if structure is not None:  # What a mesh has derived is several times its own size.
        solids = structure.solids and replace(structure.solids, surface=replace(structure.surface))
        structure = replace(structure, mesh=replace(structure.mesh), solids=solids)
    if supplied is not None:
        operators, notes = supplied
        if operators.far_field is not None:
            rows = operators.far_field((0.0, 0.0, 1.0))
            operators = replace(operators, far_field=partial(_in_any_direction, rows))
        # Only a problem that takes arrays of the user's can name the others.
        if not study.problem.declaration.takes_own_arrays:
            operators = replace(operators, others={})
        supplied = operators, notes
    kept = {each.name: getattr(job, each.name) for each in fields(Job)}
    changed = {"study": study, "structure": structure, "supplied": supplied, "cache": None}
    return _PortableJob(**kept | changed | {"refinable": None}, arrays=read_arrays(options.files))


def _without_paths(value: Any) -> Any:
    """Replace each path by its file's name, since a Windows path cannot be unpickled on Linux."""
    if isinstance(value, Path):
        return value.name
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **_without_paths(vars(value)))
    if isinstance(value, Mapping):
        return {key: _without_paths(item) for key, item in value.items()}
    return tuple(map(_without_paths, value)) if type(value) is tuple else value


def _in_any_direction(rows: Array, direction: Vector) -> Array:
    return rows


def point_on_worker(job: Job, index: int, version: str) -> Point:
    """Compute one point on a worker.

    ``version`` is that of the sender. It is checked here, since a worker may have joined later.
    """
    with _ONE_POINT_AT_A_TIME:
        share = share_here()
        try:
            if (here := funbo_version()) != version:
                raise InputError(f"it runs FunBo {here}. Install FunBo {version} there.")
            check_fits(job.study, job.unknowns, share.bytes, structure=job.structure)
        except InputError as error:
            message = f"A worker refused this point: {error}"
            return job.at(index, unanswered("failed", replace(error.diagnosis, message=message)))
        monitor = Monitor(cancel=share.abandoned)
        monitor.check()
        with _threads(share.threads):
            return job.point(index, monitor)[0]


@contextmanager
def _threads(count: int) -> Iterator[None]:
    """Limit BLAS and the assembly to ``count`` threads. More threads than idle cores are slow."""
    import scipy.linalg  # noqa: F401 - only a BLAS that is loaded can be limited
    from threadpoolctl import threadpool_limits

    before = os.environ.get("OMP_NUM_THREADS")
    os.environ["OMP_NUM_THREADS"] = str(count)
    try:
        with threadpool_limits(count, "blas"):
            yield
    finally:
        if before is None:
            del os.environ["OMP_NUM_THREADS"]
        else:
            os.environ["OMP_NUM_THREADS"] = before
