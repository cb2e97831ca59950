"""The matrices and the far fields of a study, for a script's own computations."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from funbo_engine.arrays import Complexes
from funbo_engine.errors import Code, InputError, NoAnswerError
from funbo_engine.linalg import blas_threads_for
from funbo_engine.operators.cache import OperatorCache
from funbo_engine.operators.excitation.plane_wave import spherical_frame
from funbo_engine.scripting.arguments import position
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.io.file_digests import check_repeatable
from funbo_engine.study.model import Study
from funbo_engine.study.result import Result

_DIRECTIONS_AT_ONCE = 256


def build_operators(source: Study | Result, index: int | None = None) -> dict[str, Any]:
    """Assemble the full matrices of a study at one frequency, as NumPy arrays.

    The impedance matrix is Z = R0 + Rmat + j(X0 + Xmat). A current I of shape (N,), in amperes,
    radiates ½ Iᴴ R0 I and loses ½ Iᴴ Rmat I, in watts. The arrays belong to the caller, and no
    cache keeps them. Each matrix takes 8 N² bytes.

    Args:
        source: A result, whose currents then fit these matrices, or a study without a tolerance.
        index: Which of the result's points or of the study's frequencies, counted from 0. It may be
            left out if there is only one.

    Returns:
        A dictionary with the names of an operator file (docs/reference/exported-files.md). ``R0``,
        ``X0``, ``Rmat``, ``Xmat`` and ``omW`` have the shape (N, N) and are in ohms. ``omW`` is
        missing if the stored energy has no meaning. ``V`` has the shape (N,) and is in volts. It is
        that of the plane wave or else of all feeds, and is missing if the study has neither.
        ``basis_controllable`` holds N booleans. ``hz`` and ``ka`` are those of the point, and
        ``warnings`` is a tuple of sentences.

    Raises:
        InputError: The study has no single mesh, a file of supplied operators has changed since
            the run, or the matrices would not fit in memory.
    """
    from funbo_engine.export.operators import check_memory, excitation_of, matrices_of

    job, index = _job_at(source, index)
    check_memory(job.unknowns, matrices=5)
    with OperatorCache() as cache, blas_threads_for(job.unknowns):
        try:
            operators, warnings = replace(job, cache=cache).operators(index)
        except NoAnswerError as error:
            raise InputError.of(error.diagnosis) from None
        arrays = matrices_of(operators) | {"V": excitation_of(job, operators)}
    for name in ("Rmat", "Xmat"):
        if arrays[name] is None:
            arrays[name] = np.zeros((operators.size, operators.size))
    hz, ka = job.frequencies[index]
    arrays = {name: array for name, array in arrays.items() if array is not None}
    return arrays | {
        "basis_controllable": operators.controllable,
        "hz": hz,
        "ka": ka,
        "warnings": warnings,
    }


def far_field(
    source: Study | Result,
    theta: ArrayLike,
    phi: ArrayLike,
    index: int | None = None,
    *,
    current: ArrayLike | None = None,
) -> Complexes:
    """The far field F of a current, in any directions.

    At a large distance r from the origin, the electric field is F exp(−jkr) / r, as a peak phasor.
    The radiation intensity is (|Fθ|² + |Fφ|²) / 2Z₀, in watts per steradian. Over a ground plane, F
    includes the current's image and is zero below the horizon. It never includes an incident wave.

    Args:
        source: A result, or a study without a tolerance.
        theta: The angle from the +z axis, in degrees. It may be a number or an array.
        phi: The angle from +x toward +y, in degrees. It is broadcast with ``theta``.
        index: Which of the result's points or of the study's frequencies, counted from 0. It may be
            left out if there is only one.
        current: The current in amperes, of shape (N,), or (N, k) for k currents. By default, it is
            that point's ``current``. The identity matrix gives the operator that turns a current
            into F.

    Returns:
        A complex array in volts. It has the shape of the angles, and then an axis of length 2 for
        Fθ and Fφ. For k currents, a last axis of length k follows.

    Raises:
        InputError: The study has no single mesh, an angle is not finite, or there is no current
            of the right shape.
    """
    job, index = _job_at(source, index)
    if job.structure is None or (hz := job.frequencies[index][0]) is None:
        raise InputError(
            "source: a far field needs a mesh, and supplied operators have none.",
            code=Code.NEEDS_MESH,
        )
    if current is None and isinstance(source, Result):
        current = source.points[index].current
    if current is None:
        raise InputError(
            "current: there is no single current here. Pass one, such as that of a point on a "
            "front or of a mode."
        )
    try:
        currents = np.asarray(current, complex)
    except (TypeError, ValueError):
        raise InputError("current: pass an array of numbers, such as a point's current.") from None
    if currents.ndim not in (1, 2) or len(currents) != job.unknowns:
        raise InputError(
            f"current: its shape is {currents.shape}, and this mesh has {job.unknowns} unknowns. "
            "Pass a current that was computed on the same mesh."
        )
    shape, frames = _frames(theta, phi)
    fields = np.empty((len(frames), 2, *currents.shape[1:]), complex)
    for start in range(0, len(frames), _DIRECTIONS_AT_ONCE):
        part = slice(start, start + _DIRECTIONS_AT_ONCE)
        directions, asked = np.ascontiguousarray(frames[part, 0]), frames[part, 1:]
        # At a pole, and for θ outside 0 to 180°, a direction alone does not tell the unit vectors.
        turns = asked @ spherical_frame(directions).transpose(0, 2, 1)
        fields[part] = turns @ job.discretization.far_field_rows(hz, directions) @ currents
    return fields.reshape(*shape, *fields.shape[1:])


def _frames(theta: ArrayLike, phi: ArrayLike) -> tuple[tuple[int, ...], Any]:
    """The shape of the angles, and the unit vectors r, θ and φ of each pair, as (d, 3, 3)."""
    try:
        angles = np.radians(np.broadcast_arrays(np.asarray(theta, float), np.asarray(phi, float)))
    except (TypeError, ValueError):
        raise InputError("theta and phi must be numbers, or arrays of matching shapes.") from None
    if not np.isfinite(angles).all():
        raise InputError("theta and phi must be finite. Remove each NaN and infinity.")
    (sin_t, sin_p), (cos_t, cos_p) = (f(angles.reshape(2, -1)) for f in (np.sin, np.cos))
    vectors = [
        [sin_t * cos_p, sin_t * sin_p, cos_t],
        [cos_t * cos_p, cos_t * sin_p, -sin_t],
        [-sin_p, cos_p, 0 * cos_p],
    ]
    return angles.shape[1:], np.array(vectors).transpose(2, 0, 1)


def _job_at(source: Study | Result, index: int | None) -> tuple[Job, int]:
    if not isinstance(source, Study | Result):
        raise InputError(f"source: this is a {type(source).__name__}. Pass a study or a result.")
    if isinstance(source, Study):
        if source.vary is None and meshes_automatically(source):
            raise InputError(
                "source: a study with a tolerance has no mesh until it is run. Pass its result, "
                "or remove the tolerance."
            )
        job = prepare(source)
    elif source.variation is not None:
        raise InputError(
            "source: each case of a variation has a mesh of its own. Pass one of them, such as "
            "result.variation.cases[0].result."
        )
    elif source.structure is None:
        check_repeatable(source)
        job = prepare(source.study)
    else:
        frequencies = [(point.hz, point.ka) for point in source.points]
        job = Job(source.study, source.structure, source.unknowns, frequencies)
    if index is None and (count := len(job.frequencies)) > 1:
        raise InputError(
            f"index: there are {count} frequencies. Choose one, from 0 to {count - 1}."
        )
    return job, position(index or 0, len(job.frequencies), "index", "frequencies")
