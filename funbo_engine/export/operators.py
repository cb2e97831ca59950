"""The operators at one frequency, under the names that a study's ``[operators]`` table reads."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from funbo_engine.errors import InputError, NoAnswerError, error_in_file
from funbo_engine.export.archives import SUFFIXES, first_index, mesh_arrays, write_archive
from funbo_engine.export.formats import suffix_among
from funbo_engine.files import MEGABYTE
from funbo_engine.geometry.structure import Structure
from funbo_engine.linalg import blas_threads_for
from funbo_engine.matfile import MAX_ARRAY_FILE_BYTES
from funbo_engine.monitor import SILENT, Monitor, cancellable_meshing
from funbo_engine.operators.model import Operators
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.model import Study
from funbo_engine.version import __version__

_ASSEMBLY_SHARE = 0.8
_BYTES_BESIDE_MATRICES = 16 * MEGABYTE
_WORKING_MATRICES = 2  # The vacuum's own ωW, and the copy that a writer makes.


def write_operators(
    study: Study,
    index: int,
    path: Path,
    monitor: Monitor = SILENT,
    structure: Structure | None = None,
) -> None:
    """Assemble and write the operators at the study's frequency ``index``, counted from 0.

    With a tolerance, pass the ``structure`` of the run, whose currents belong to that mesh.
    """
    suffix_among(path, SUFFIXES, "operators")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder does not exist. Create it, or choose another.")
    with cancellable_meshing(monitor.cancel):
        job = prepare(study)
    if structure is not None:
        job = replace(job, structure=structure, unknowns=structure.unknowns)
    if not 0 <= index < len(job.frequencies):
        raise InputError(
            f"{path}: the study has no frequency number {index + 1}. "
            f"Choose one from 1 to {len(job.frequencies)}."
        )
    _check_size(job, path)
    with blas_threads_for(job.unknowns):
        try:
            operators, warnings = job.operators(index, monitor.part(0.0, _ASSEMBLY_SHARE))
        except NoAnswerError as error:
            raise error_in_file(path, error) from None
        monitor.report(_ASSEMBLY_SHARE, "Writing the matrices")
        arrays = matrices_of(operators) | {"Lmat": _gram(operators)} | _vectors(job, operators)
    hz, ka = job.frequencies[index]
    arrays |= {"hz": hz, "ka": ka, "basis_controllable": operators.controllable}
    arrays |= {"warnings": " ".join(warnings), "funbo_version": __version__}
    if job.structure is not None:
        arrays |= mesh_arrays(job.study, job.structure, first_index(path))
        arrays["radius"] = job.discretization.radius
    monitor.check()
    write_archive({name: value for name, value in arrays.items() if value is not None}, path)


def _check_size(job: Job, path: Path) -> None:
    """Refuse, before the assembly, a file that could not be made or not be read again."""
    lossy = any(region.lossy for region in job.study.parts)
    lossy |= job.supplied is not None and job.supplied[0].loss is not None
    count = 4 + lossy  # R0, X0, omW, and Xmat or Lmat.
    try:
        room = MAX_ARRAY_FILE_BYTES - _BYTES_BESIDE_MATRICES
        _check_within(job.unknowns, count, room, "an operator file holds")
        check_memory(job.unknowns, count)
    except InputError as error:
        raise error_in_file(path, error) from None


def check_memory(unknowns: int, matrices: int) -> None:
    """Refuse to assemble so many full matrices where the memory would run out."""
    free = psutil.virtual_memory().available
    _check_within(unknowns, matrices + _WORKING_MATRICES, free, "the free memory is")


def _check_within(unknowns: int, matrices: int, room: float, limit: str) -> None:
    if (needed := 8 * matrices * unknowns**2) > room:
        raise InputError(
            f"the operators of {unknowns:,} unknowns need {needed / 1e9:,.1f} GB "
            f"and {limit} {room / 1e9:.1f} GB. Coarsen the mesh to at most "
            f"{int((room / (8 * matrices)) ** 0.5):,} unknowns."
        )


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def matrices_of(operators: Operators) -> dict[str, Any]:
    """The matrices by name. Each is dense, or None if it is zero or unknown."""
    factor, stored = operators.radiation_factor, operators.stored
    if stored is not None and operators.surface_stored is not None:
        stored = np.asarray(stored + operators.surface_stored)
    return {
        "R0": factor.conj().T @ factor,
        "X0": operators.reactance,
        "omW": stored,
        "Rmat": _dense(operators.loss),
        "Xmat": _dense(operators.surface_reactance),
    }


def _gram(operators: Operators) -> Any:
    """The Gram matrix, or None if a ``surface_impedance`` with it would count an energy twice."""
    has_surface_energy = operators.stored is not None and operators.surface_stored is not None
    if has_surface_energy or operators.basis is None or operators.metal_loss is not None:
        return None
    return _dense(operators.basis.gram(np.ones(len(operators.basis.mesh.triangles))))


def excitation_of(job: Job, operators: Operators) -> Any:
    """The vector V of the plane wave, or else of all the feeds. It is None if there is neither."""
    if operators.excitation is None and job.study.feeds and operators.basis is not None:
        return job.discretization.feed_voltages(job.study.feeds).sum(axis=0)
    return operators.excitation


def _vectors(job: Job, operators: Operators) -> dict[str, Any]:
    options, vectors = job.study.problem.options, {"V": excitation_of(job, operators)}
    if options.direction is not None and operators.far_field is not None:
        vectors["F"] = operators.far_field(options.direction)
    if options.nulls:
        vectors["null_rows"] = job.context(operators).null_rows(options.nulls)
    return vectors
