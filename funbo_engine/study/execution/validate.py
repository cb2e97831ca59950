"""What makes a study unanswerable at every frequency, and what to warn of at one."""

import math

import numpy as np

from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.geometry.structure import Structure
from funbo_engine.notes import HAND_SET_MESH, Note, caution, serious
from funbo_engine.operators.assembly.clearance import clearance
from funbo_engine.operators.excitation.plane_wave import HORIZON, unit
from funbo_engine.operators.model import Operators
from funbo_engine.options import KeyedError
from funbo_engine.study.execution.solids import check_solids, surface_wave_index
from funbo_engine.study.model import Study, discretize

LOWEST_KA = 1e-4
HIGHEST_KA = 60.0
_COARSE_EDGE = 1 / 6
_LONGEST_EDGE = 1.0
_COARSE_SHARE = 0.3
"""A mesh is coarse if an edge is longer than this share of the region's size."""
_LEAST_CLEARANCE = 5e-4
_GOOD_CONDUCTOR = 100.0
"""The σ/ωε₀ at which the skin-effect formula is off by half a percent."""


def check_study(study: Study, structure: Structure) -> None:
    """Raise an ``InputError`` if the problem cannot be asked of this structure."""
    kind = study.problem.declaration
    if not structure.unknowns:
        raise KeyedError(
            "region",
            "no two triangles share an edge, so no current can flow. Refine the mesh.",
            code=Code.MESH_TOO_COARSE,
            remedies=(Remedy.REFINE_MESH,),
        )
    if kind.needs_plane_wave and study.plane_wave is None:
        raise KeyedError(
            "plane_wave",
            f"is missing, and {kind.name} needs one. Add a [plane_wave] with travel and "
            "polarization.",
            code=Code.NEEDS_EXCITATION,
            remedies=(Remedy.ADD_PLANE_WAVE,),
        )
    if kind.needs_feeds and not study.feeds:
        raise KeyedError(
            "feed",
            f"is missing, and {kind.name} builds its antenna around one. Add a [[feed]] with from "
            "and to" + ("." if study.plane_wave is None else ", and remove the plane wave."),
            code=Code.NEEDS_FEED,
            remedies=(Remedy.ADD_FEED, *([Remedy.REMOVE_PLANE_WAVE] if study.plane_wave else [])),
        )
    if kind.needs_feeds and study.plane_wave is not None:
        raise KeyedError(
            "plane_wave",
            f"cannot drive {kind.name}, which uses feeds. Remove it.",
            code=Code.UNUSABLE_PLANE_WAVE,
            remedies=(Remedy.REMOVE_PLANE_WAVE,),
        )
    if study.ground_plane is not None:
        _check_upper_half_space(study)
    if kind.takes_feeds:
        _check_excitation(study, structure)
    check_solids(study, structure)
    if kind.needs_control and not (structure.controllable.any() or structure.controllable_solids):
        raise KeyedError(
            "region",
            "nothing is controllable, so there is nothing to optimize. Make the part where the "
            "design may go controllable.",
            code=Code.NOTHING_CONTROLLABLE,
            remedies=(Remedy.CHANGE_ROLES,),
        )
    if kind.needs_loss(study.problem.options):
        for index in np.unique(structure.region_index[structure.controllable]):
            if not study.regions[index].lossy:
                raise KeyedError(
                    f"region[{index + 1}]",
                    "is a perfect conductor, and without loss this problem has no bound. Give it "
                    "a material such as copper, a conductivity or a surface_impedance.",
                    code=Code.NEEDS_LOSS,
                    remedies=(Remedy.ADD_LOSS,),
                )


def _check_upper_half_space(study: Study) -> None:
    options, wave = study.problem.options, study.plane_wave
    if options.direction is not None and unit(options.direction)[2] < -HORIZON:
        raise KeyedError(
            "problem.direction",
            "points below the ground plane, where there is no field. Give a direction whose z is "
            "zero or positive.",
            code=Code.BELOW_GROUND,
            remedies=(Remedy.CHOOSE_DIRECTION,),
        )
    for number, null in enumerate(options.nulls, start=1):
        if unit(null)[2] < -HORIZON:
            raise KeyedError(
                f"problem.nulls[{number}]",
                "points below the ground plane, where there is no field anyway. Remove this null.",
                code=Code.BELOW_GROUND,
                remedies=(Remedy.REMOVE_NULLS,),
            )
    if wave is not None and unit(wave.travel)[2] > HORIZON:
        raise KeyedError(
            "plane_wave.travel",
            "points upward, so the wave would come from below the ground plane. Give a direction "
            "whose z is zero or negative. FunBo adds the reflected wave by itself.",
            code=Code.BELOW_GROUND,
            remedies=(Remedy.TURN_PLANE_WAVE,),
        )


def _check_excitation(study: Study, structure: Structure) -> None:
    if not study.feeds and study.plane_wave is None:
        raise KeyedError(
            "feed",
            "is missing, so nothing drives a current. Add a [[feed]] with from and to, or a "
            "[plane_wave].",
            code=Code.NEEDS_EXCITATION,
            remedies=(Remedy.ADD_FEED, Remedy.ADD_PLANE_WAVE),
        )
    if study.feeds and study.plane_wave is not None:
        raise KeyedError(
            "feed",
            "cannot be simulated together with a plane wave. Remove either the feeds or the wave.",
            code=Code.UNUSABLE_PLANE_WAVE,
            remedies=(Remedy.REMOVE_PLANE_WAVE,),
        )
    if study.feeds and not structure.mesh.unknowns:
        raise KeyedError(
            "feed",
            "needs metal to drive. Add a metal region, or use a plane wave.",
            code=Code.NEEDS_MESH,
        )
    if study.feeds:
        discretize(study, structure).feed_voltages(study.feeds)


def check_supplied(study: Study, operators: Operators) -> None:
    kind = study.problem.declaration
    if kind.needs_feeds:
        raise KeyedError(
            "operators",
            f"have no mesh for {kind.name} to {'cut' if kind.cuts_metal else 'feed'}. Use regions "
            "and a [[feed]].",
            code=Code.NEEDS_MESH,
        )
    if kind.needs_control and not operators.controllable.any():
        raise KeyedError(
            "operators.uncontrollable",
            "leaves nothing to optimize. List fewer unknowns.",
            code=Code.NOTHING_CONTROLLABLE,
            remedies=(Remedy.CHANGE_ROLES,),
        )
    if kind.needs_loss(study.problem.options) and operators.loss is None:
        raise KeyedError(
            "operators",
            "there is no loss matrix, and without loss this problem has no bound. Supply Rmat, "
            "or Lmat with a surface_impedance.",
            code=Code.NEEDS_LOSS,
        )


def frequency_warnings(study: Study, structure: Structure, ka: float) -> tuple[Note, ...]:
    """The warnings at one frequency. Raises ``NoAnswerError`` if no number could be trusted."""
    radius = discretize(study, structure).radius
    displacement = ka / radius / VACUUM_IMPEDANCE  # ωε₀
    conductivities = (region.metal_conductivity for region in study.regions)
    poor = (
        serious(
            "poor-conductor",
            f"The conductivity of region {number} is only {conductivity / displacement:.2g} "
            "times ωε₀, too low for the skin-effect formula. Check its unit (copper has 5.8e7 "
            "S/m), or give a surface impedance.",
        )
        for number, conductivity in enumerate(conductivities, start=1)
        if conductivity is not None and conductivity < _GOOD_CONDUCTOR * displacement
    )
    return (*_mesh_warnings(study, structure, ka, radius), *_gap_warnings(structure), *poor)


def _gap_warnings(structure: Structure) -> tuple[Note, ...]:
    if not len(structure.mesh.triangles):
        return ()
    if (gap := clearance(structure.mesh).parallel) >= _LEAST_CLEARANCE:
        return ()
    sheets = "Two sheets" if structure.mesh.ground is None else "Two sheets, or one and its image,"
    return (
        caution(
            "close-sheets",
            f"{sheets} lie only {gap:.1g} of a triangle's width apart. Opposite currents on them "
            "nearly cancel, so the figures may be off by more than 0.1 %. Widen the gap, refine "
            "the mesh there, or model a thin plate as one sheet.",
        ),
    )


def _coarseness_warnings(study: Study, structure: Structure) -> tuple[Note, ...]:
    """Warn of a mesh whose answer is likely to be 10 % or more from that of the true shape."""
    mesh = structure.mesh
    part = (
        mesh.selected(structure.controllable) if structure.controllable.any() else structure.surface
    )
    if part.edge_lengths.max() > _COARSE_SHARE * 2 * part.sphere.radius:
        cause = "the region is covered by only a few triangles"
    elif structure.solids is not None and len(mesh.triangles):
        cause = (
            "it has no thin rows of triangles along the metal's edges, where the field enters a "
            "dielectric"
        )
    elif len(mesh.triangles) and clearance(mesh).parallel < 1:
        cause = "its triangles are wider than the gap between two sheets"
        cause += "" if mesh.ground is None else ", or between a sheet and its image in the ground"
    else:
        return ()
    fix = "Set a tolerance, such as 0.005, and FunBo refines the mesh by itself."
    if study.tolerance is not None:  # This problem stays on the regions' own mesh.
        fix = "Give the regions more mesh cells (pixels), or a shorter edge length."
    warning = serious(
        HAND_SET_MESH,
        f"The mesh is too coarse, because {cause}. The answer on it may be far from that of the "
        f"true shape. {fix}",
    )
    return (warning,)


def _mesh_warnings(
    study: Study, structure: Structure, ka: float, radius: float
) -> tuple[Note, ...]:
    if not LOWEST_KA <= ka <= HIGHEST_KA:
        raise NoAnswerError(
            f"ka = {ka:.3g} is outside the range {LOWEST_KA:g} to {HIGHEST_KA:g} that FunBo "
            "computes. Check the frequency and the unit of length.",
            code=Code.SIZE_OUT_OF_RANGE,
            key="frequency",
            remedies=(Remedy.RAISE_FREQUENCY if ka < LOWEST_KA else Remedy.LOWER_FREQUENCY,),
        )
    wavelength = 2 * math.pi * radius / (ka * surface_wave_index(study))
    longest = float(structure.surface.edge_lengths.max()) / wavelength
    if structure.automatic is not None:
        return ()  # It is refined until the error is known.
    if longest <= _COARSE_EDGE:
        return _coarseness_warnings(study, structure)
    advice = (
        f"The longest mesh edge is {longest:.2g} wavelengths long, so the mesh is too coarse to "
        "represent the current. Refine the mesh to a tenth of a wavelength, set a tolerance, or "
        "lower the frequency."
    )
    if longest > _LONGEST_EDGE:
        raise NoAnswerError(
            advice,
            code=Code.MESH_TOO_COARSE,
            key="region",
            remedies=(Remedy.REFINE_MESH, Remedy.LOWER_FREQUENCY),
        )
    return (serious(HAND_SET_MESH, advice),)
