"""One sentence for an answer that no antenna could use: the likely cause, and what to change."""

import math

from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.geometry.structure import Structure
from funbo_engine.notes import Note, serious
from funbo_engine.problems.answer import Answer
from funbo_engine.study.model import Study
from funbo_engine.units import format_quantity

_HIGHEST_Q = 1e5
_LOWEST_SHARE = 1e-3
"""An efficiency or a gain below this is useless. It is −30 dB."""
_TINY = 0.02
"""A size in wavelengths that counts as tiny. A plate of this size has a Q of about 20,000."""
_LOW_OVER_GROUND = 0.005
_POOR_CONDUCTOR = 10.0
"""The surface resistance in ohms per square above which a metal counts as a poor conductor."""


def hopeless_warnings(
    study: Study, structure: Structure, hz: float, answer: Answer
) -> tuple[Note, ...]:
    """A warning, or none for an answer in the ordinary range."""
    question = study.problem
    figures = answer.detail.asked_figures(answer, question.options, question.declaration.quantity)
    q, efficiency = figures.get("q", 0.0), figures.get("efficiency", 1.0)
    if q > _HIGHEST_Q:
        what = f"A Q of {q:.2g} leaves no usable bandwidth"
    elif efficiency < _LOWEST_SHARE:
        what = f"An efficiency of {100 * efficiency:.2g} % means that almost nothing is radiated"
    elif (gain := figures.get("gain", 1.0)) < _LOWEST_SHARE:
        what = f"A gain of {gain:.2g} means that almost nothing is radiated in that direction"
    elif (ratio := figures.get("gain_over_q", 1.0)) < 1 / _HIGHEST_Q:
        what = f"A D/Q of {ratio:.2g} leaves no usable bandwidth in that direction"
    else:
        return ()
    is_loss = q <= _HIGHEST_Q and "gain_over_q" not in figures
    return (
        serious(
            "hopeless",
            f"{what}, most likely because {_cause(study, structure, hz, answer, is_loss)}.",
        ),
    )


def _cause(study: Study, structure: Structure, hz: float, answer: Answer, is_loss: bool) -> str:
    options, wavelength = study.problem.options, SPEED_OF_LIGHT / hz
    surface, is_design = structure.surface, answer.status == "simulated"
    has_area = not is_design and structure.controllable.any()
    area = structure.mesh.selected(structure.controllable) if has_area else surface
    size, whole = 2 * area.sphere.radius, 2 * surface.sphere.radius
    if answer.metrics.get("directivity", 1.0) < _LOWEST_SHARE:
        return (
            "that direction or polarization lies in a null. Choose another one, or turn the region"
        )
    if (options.directivity or 0.0) > 3 + (ka := math.pi * whole / wavelength) * (ka + 2):
        return "so much directivity needs currents that nearly cancel. Ask for less directivity"
    if size < _TINY * wavelength:
        lengths = [format_quantity(length, "m", 3) for length in (size, wavelength)]
        return (
            f"the antenna is only {lengths[0]} across at a wavelength of {lengths[1]}. Check the "
            "units of length and frequency, or make it larger"
        )
    height = math.inf if study.ground is None else surface.nodes[:, 2].max() - study.ground
    if height < _LOW_OVER_GROUND * wavelength:
        return (
            "the antenna's image in the ground plane cancels the radiation. Raise the antenna, or "
            "make it taller"
        )
    metals = (region for region in study.regions if not region.is_solid)
    if is_loss and any(region.impedance_at(hz).real > _POOR_CONDUCTOR for region in metals):
        return "the metal conducts poorly. Check its material, conductivity or surface impedance"
    if options.nulls:
        return "the nulls forbid the currents that radiate well. Remove a null"
    if is_design:
        return (
            "the antenna's currents nearly cancel or are absorbed. Move the feed, or separate the "
            "parts"
        )
    if options.self_resonant:
        return "self-resonance needs a loop that hardly radiates. Allow an external tuning element"
    if len(study.regions) > 1 or not structure.controllable.all():
        return (
            "the fixed parts shield or absorb the radiation. Move the antenna area away from them"
        )
    return "the region is too small or too narrow for the wavelength. Make it larger"
