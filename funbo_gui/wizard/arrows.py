"""A problem's directions, polarizations, nulls and feeds as arrows on the geometry."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from funbo_engine import InputError, Study
from funbo_engine.arrays import Reals, Vector
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.excitation.plane_wave import polarization_vector, spherical_frame, unit
from funbo_engine.plots.scene import Pointer, Scene, geometry_scene
from funbo_engine.study.postprocess.number_text import vector_name

_BEAM, _FIELD, _WAVE, _NULL = "#009e73", "#e07b00", "#8f7fd1", "#d1495b"
_MOST_NULLS = 24
_AXES_REACH, _LENGTH, _CLEARANCE = 1.3, 0.9, 0.06
"""The reach of the axes, and the length and clearance of an arrow, in radii of the structure."""


def problem_scene(study: Study, structure: Structure) -> Scene:
    scene = geometry_scene(structure, np.arange(len(structure.controllable)), study.unit)
    center, radius = structure.surface.sphere
    axes = [center + _AXES_REACH * radius * np.array([-axis, axis]) for axis in np.eye(3)]
    pointers = tuple(_pointers(study, structure.surface))
    return replace(scene, lines=axes, labels=(), pointers=pointers)


def _outward(mesh: Mesh, direction: Vector, colour: str, name: str) -> Pointer:
    """An outward arrow.

    It starts beyond every node, so it lies outside any closed or bent shape.
    """
    (center, radius), way = mesh.sphere, unit(direction)
    start = center + way * (((mesh.nodes - center) @ way).max() + _CLEARANCE * radius)
    end = start + _LENGTH * radius * way
    return Pointer(start, end, colour, f"{name} {vector_name(direction)}")


def _pointers(study: Study, mesh: Mesh) -> Iterator[Pointer]:
    options, (center, radius) = study.problem.options, mesh.sphere
    if (direction := options.direction) is not None:
        yield (beam := _outward(mesh, direction, _BEAM, "beam"))
        if options.polarization is not None:
            yield from _field((beam.start + beam.end) / 2, radius, direction, options.polarization)
    for null in options.nulls[:_MOST_NULLS]:
        yield _outward(mesh, null, _NULL, "null")
    if (wave := study.plane_wave) is not None:
        # Off to one side, clear of a null in the direction that it comes from.
        travel = unit(wave.travel)
        start = center + radius * (spherical_frame(travel)[0] - 1.3 * travel)
        end = start + 0.7 * radius * travel
        yield Pointer(start, end, _WAVE, f"wave {vector_name(wave.travel)}")
        yield from _field(start, radius, wave.travel, wave.polarization)
    for number, feed in enumerate(study.feeds if study.problem.declaration.takes_feeds else (), 1):
        if feed.start != feed.end:
            yield Pointer(np.array(feed.start), np.array(feed.end), _NULL, f"feed {number}", False)


def _field(start: Reals, radius: float, travel: Any, polarization: Any) -> Iterator[Pointer]:
    """The axes of the polarization's ellipse. An impossible polarization has none."""
    try:
        field = polarization_vector(travel, polarization)
    except InputError:
        return
    field = 0.55 * radius * field * np.exp(-0.5j * np.angle(field @ field))
    yield Pointer(start, start + field.real, _FIELD, f"E {vector_name(polarization)}")
    if np.linalg.norm(field.imag) > 0.01 * radius:
        # Where the field points a quarter of a period later.
        yield Pointer(start, start - field.imag, _FIELD)
