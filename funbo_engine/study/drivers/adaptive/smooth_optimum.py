"""The exact error of a current that is limited by its loss alone, as for the highest tuned gain.

No stored energy restrains such a current. The best one is the wanted radiation's own field over the
surface resistance: it is smooth, and flows right up to each rim, where RWG functions allow no
current across. On a narrow track a mesh may lack that whole part, and then no jump shows it. The
field can still be recovered, because the mesh's best current is its projection.
"""

import math
from dataclasses import replace
from itertools import product
from typing import Any, cast

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.errors import NoAnswerError
from funbo_engine.notes import caution
from funbo_engine.operators.discretization import wavenumber
from funbo_engine.operators.quadrature import SEVEN
from funbo_engine.operators.smooth_currents import smooth_currents
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.problems.limit import Estimate
from funbo_engine.study.execution.job import Job
from funbo_engine.study.result import Point

_HIGHEST_DEGREE = 8
_WORST_FIT = 0.01
"""With a larger relative misfit, the field is not a polynomial of the degree that was tried."""
_SAFETY = 3.0
"""The stated error of the smooth currents, over what they are known to miss."""
ACROSS_TRACKS = caution(
    "across-tracks",
    "The best current also flows across narrow tracks, and this mesh cannot show that. So the "
    "limit was computed with currents that may jump between mesh cells, and it lies far from the "
    "bounds of the meshes. The picture and the other figures belong to the mesh. Such a current "
    "stores very much energy, so a practical antenna may stay far from this limit.",
)
_LEAST_ERROR = 0.1
"""The smallest error, as a share of the tolerance.

It stands for how closely the mesh follows a drawing.
"""


def smooth_limit(job: Job, point: Point) -> Estimate | None:
    """The bound among currents that need not be continuous, which has the same limit.

    It needs no fine mesh. None unless the loss of controllable metal alone limits the answer.
    """
    study, structure, weights, hz = job.study, job.structure, point.error_weights, point.hz
    assert structure is not None and hz is not None
    kind, options = study.problem.declaration, study.problem.options
    if weights is None or weights.electric or weights.magnetic or not kind.takes_smooth_currents:
        return None
    if structure.solids is not None or not structure.controllable.all():
        return None
    resistance = np.array([part.impedance_at(hz).real for part in study.parts])
    if (resistance := resistance[structure.region_index]).min() <= 0:
        return None
    smooth = smooth_currents(job.discretization, resistance, hz, study.plane_wave)
    if options.modes:  # These currents have no reactance, and so no modes.
        options = replace(cast(Any, options), modes=0)
    context = replace(job.context(smooth.operators), thorough=False)
    try:
        answer = kind.solve(context, options)
    except NoAnswerError:
        return None
    if answer.status != "optimal" or answer.error_weights is None:
        return None
    assert answer.bound is not None and answer.current is not None
    lost = missing_loss(smooth.basis, smooth.currents @ answer.current, resistance, wavenumber(hz))
    if lost is None:
        return None
    missing = answer.error_weights.loss * float(lost.sum())
    error = max(_SAFETY * missing, _LEAST_ERROR * (study.tolerance or 0.0))
    return Estimate(answer.bound, error * abs(answer.bound))


def missing_loss(basis: Basis, current: Complexes, resistance: Reals, k: float) -> Reals | None:
    """∫ Rs |J − J∞|² on each triangle, with J∞ the current on an infinitely fine mesh.

    ``resistance`` is Rs on each triangle. None if the field cannot be recovered.
    """
    mesh, (center, radius) = basis.mesh, basis.mesh.sphere
    if (degree := math.ceil(1.5 * k * radius) + 3) > _HIGHEST_DEGREE or resistance.min() <= 0:
        return None
    points = SEVEN.points @ mesh.corners
    powers = [p for p in product(range(degree + 1), repeat=3) if sum(p) <= degree]
    x, y, z = (
        np.polynomial.legendre.legvander(axis, degree) for axis in ((points - center) / radius).T
    )
    polynomials = np.stack([x[..., a] * y[..., b] * z[..., c] for a, b, c in powers], axis=-1)
    shapes = (points[:, None] - mesh.corners[:, :, None]) / 2  # Each slot's ψ times the area.
    moments = np.einsum("q,tsqi,qtm->tsim", SEVEN.weights, shapes, polynomials, optimize=True)
    gram = basis.gram(resistance)
    scales = gram.diagonal() ** -0.5
    tests = scales[:, None] * (basis.incidence.T @ moments.reshape(mesh.triangles.size, -1))
    forces = scales * (gram @ current)
    parts = np.linalg.lstsq(tests, np.column_stack([forces.real, forces.imag]), rcond=1e-7)[0]
    weights = parts @ [1, 1j]
    if np.linalg.norm(tests @ weights - forces) > _WORST_FIT * np.linalg.norm(forces):
        return None
    best = np.einsum("qtm,im->tqi", polynomials, weights.reshape(3, -1)) / resistance[:, None, None]
    best -= np.einsum("tqi,ti->tq", best, mesh.normals)[..., None] * mesh.normals[:, None]
    outflow = (basis.incidence @ current).reshape(-1, 3) / mesh.areas[:, None]
    squares = (np.abs(best - np.einsum("ts,tsqi->tqi", outflow, shapes)) ** 2).sum(axis=2)
    return np.asarray(resistance * mesh.areas * (squares @ SEVEN.weights))
