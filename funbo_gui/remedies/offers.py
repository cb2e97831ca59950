"""What the window offers for each remedy code: a changed study, or the place to change it."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from funbo_engine import InputError, Study
from funbo_engine.arrays import Vector
from funbo_engine.errors import Code, Diagnosis, Remedy
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.environment import GroundPlane
from funbo_engine.operators.excitation.plane_wave import PlaneWave, unit
from funbo_engine.problems.common_options import DIRECTION
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.model import Frequency, Question, discretize
from funbo_engine.study.postprocess.number_text import vector_name
from funbo_engine.study.preview.first_mesh import ground_under, refinement_cost
from funbo_engine.units import format_quantity
from funbo_gui.tasks.busy_wait import run_and_wait
from funbo_gui.tolerance import USE_AUTOMATIC_MESH, percent, with_automatic_mesh
from funbo_gui.wizard.edits import (
    central_feed,
    designed_solids,
    is_consistent,
    scale_frequency,
    with_copper,
    with_solids_as_drawn,
)
from funbo_gui.wizard.page_layout import FREQUENCY, GEOMETRY, Place, page_of

_LEAST_KA_TRIED, _MOST_KA_TRIED = 0.01, 1.0
_SHIFT = 1.001
_FEWEST_UNKNOWNS, _MOST_UNKNOWNS_OFFERED = 200, 40_000


class Offer(NamedTuple):
    """A button. It has a ``study`` to go on with, or else a ``place`` where the user decides."""

    text: str
    study: Study | None = None
    place: Place | None = None


@dataclass(frozen=True)
class _Case:
    diagnosis: Diagnosis
    study: Study
    structure: Structure | None

    @property
    def options(self) -> dict[str, Any]:
        return self.study.problem.options.by_name()

    @property
    def entry(self) -> int | None:
        """The position of the null or the feed that is at fault, if a single one is."""
        number = re.search(r"\[(\d+)\]", self.diagnosis.key)
        return int(number[1]) - 1 if number else None

    def asking(self, text: str, **values: Any) -> list[Offer]:
        """An offer to set these options, if the problem can have them so."""
        kind, before = self.study.problem.declaration, self.study.problem.options
        if not values.keys() <= self.options.keys():
            return []
        options = before.with_values(values)
        if options == before or not is_consistent(kind, options):
            return []
        return [Offer(text, replace(self.study, problem=Question(kind.name, options)))]

    def showing(self, text: str, name: str) -> list[Offer]:
        """An offer to go to this option, if the problem has it."""
        place = Place(page_of(self.study.problem.declaration, name), name)
        return [Offer(text, place=place)] if name in self.options else []


def offers(diagnosis: Diagnosis, study: Study, structure: Structure | None) -> list[Offer]:
    """The offers, in the order of the remedies.

    ``structure`` is the study's mesh, if it has one.
    """
    case = _Case(diagnosis, study, structure)
    # A project from a later version may hold a remedy that this one does not know.
    known = (OFFERS[remedy] for remedy in diagnosis.remedies if remedy in OFFERS)
    found = [offer for make in (*known, _by_code) for offer in make(case)]
    return list({offer.text: offer for offer in found}.values())


def more_unknowns(study: Study, structure: Structure) -> list[Offer]:
    """The offer for a limit that has not converged because the next mesh would be too large."""
    allowed = refinement_cost(study, structure).most_unknowns
    raised = replace(study, max_unknowns=min(2 * allowed, _MOST_UNKNOWNS_OFFERED))
    if refinement_cost(raised, structure).most_unknowns <= allowed:  # The memory is the limit.
        return []
    return [Offer(f"Allow up to {raised.max_unknowns:,} unknowns", raised)]


def _by_code(case: _Case) -> list[Offer]:
    """The offers for causes that have no remedy code, or that need one more offer."""
    code, study = case.diagnosis.code, case.study
    if code == Code.ENERGY_NOT_DEFINITE:
        solids = _change_roles(case) if designed_solids(study) else []
        return [*solids, Offer("Ask for efficiency or gain instead…", place=Place("goal"))]
    if code == Code.UNBOUNDED:
        return case.showing("Change the first constraint…", "constraints")
    if code == Code.REGIONS_MOVE_TOGETHER and study.vary is not None:
        apart = replace(study, vary=replace(study.vary, keep_together=False))
        return [Offer("Let the regions move apart", apart)]
    return []


def _add_loss(case: _Case) -> list[Offer]:
    if case.structure is None:
        return [Offer("Load a loss matrix…", place=Place("operators"))]
    study = with_copper(case.study, case.structure)
    if study == case.study:  # Then only fixed metal can be without loss.
        regions = (
            r if r.is_solid or r.lossy or r.surface_impedance else replace(r, material="copper")
            for r in study.regions
        )
        study = replace(study, regions=tuple(regions))
    if study == case.study:
        return [Offer("Choose a material with more loss…", place=GEOMETRY)]
    return [Offer("Use copper", study)]


def _add_feed(case: _Case) -> list[Offer]:
    if feeds := central_feed(case.structure, ()):
        return [
            Offer("Add a feed in the middle", replace(case.study, feeds=feeds, plane_wave=None))
        ]
    return [Offer("Place a feed…", place=GEOMETRY)]


def _move_feed(case: _Case) -> Iterator[Offer]:
    feeds, index = list(case.study.feeds), case.entry
    if index is not None and index < len(feeds):
        faulty = feeds.pop(index)
        for middle in central_feed(case.structure, feeds):
            feeds.insert(index, replace(faulty, start=middle.start, end=middle.end))
            yield Offer("Move the feed to the middle", replace(case.study, feeds=tuple(feeds)))
    yield Offer("Move the feed…", place=Place("operators"))


def _add_plane_wave(case: _Case) -> list[Offer]:
    if case.study.operators is not None:
        return [Offer("Load an excitation vector…", place=Place("operators"))]
    wave = _coupling_wave(PlaneWave(), case.structure)
    return [Offer("Add a plane wave", replace(case.study, plane_wave=wave))]


def _turn_plane_wave(case: _Case) -> Iterator[Offer]:
    wave = _coupling_wave(case.study.plane_wave or PlaneWave(), case.structure)
    if wave != case.study.plane_wave:
        travel, field = vector_name(wave.travel), vector_name(wave.polarization)
        text = f"Send the wave along {travel}, polarized {field}"
        yield Offer(text, replace(case.study, plane_wave=wave))
    yield Offer("Turn the wave…", place=Place("operators"))


def _coupling_wave(wave: PlaneWave, structure: Structure | None) -> PlaneWave:
    """A wave that meets the structure's broad side, with its field along the longest extent."""
    if structure is None:
        return wave
    extents = np.ptp(structure.mesh.nodes, axis=0)
    longest, _, thinnest = np.argsort(-extents, kind="stable")
    x, y, z = (complex(part) for part in _axis(longest))
    return replace(wave, travel=_axis(thinnest, -1.0), polarization=(x, y, z))


def _axis(index: int, sign: float = 1.0) -> Vector:
    x, y, z = (sign if other == index else 0.0 for other in range(3))
    return x, y, z


def _choose_direction(case: _Case) -> Iterator[Offer]:
    direction = case.study.problem.options.direction
    if direction is None and case.diagnosis.code == Code.NEEDS_DIRECTION:
        suggested = DIRECTION.suggested
        yield from case.asking(f"Use the direction {vector_name(suggested)}", direction=suggested)
    elif direction is not None and case.study.ground is not None and unit(direction)[2] < 0:
        mirrored = (*direction[:2], -direction[2])
        yield from case.asking(f"Use the direction {vector_name(mirrored)}", direction=mirrored)
    yield from case.showing("Choose a direction…", "direction")


def _choose_polarization(case: _Case) -> Iterator[Offer]:
    if not case.study.problem.declaration.takes_own_arrays:  # Its vector F needs a polarization.
        yield from case.asking("Count both polarizations", polarization=None)
    yield from case.showing("Choose a polarization…", "polarization")


def _remove_nulls(case: _Case) -> list[Offer]:
    nulls, index = case.study.problem.options.nulls, case.entry
    if index is not None and len(nulls) > 1:
        return case.asking(f"Remove null {index + 1}", nulls=nulls[:index] + nulls[index + 1 :])
    return case.asking("Remove the null" if len(nulls) == 1 else "Remove the nulls", nulls=())


def _lower_directivity(case: _Case) -> list[Offer]:
    for name in ("directivity", "max_directivity"):
        if (asked := case.options.get(name)) is not None:
            half = float(f"{asked / 2:.2g}")
            return case.asking(f"Ask for a directivity of {half:g}", **{name: half})
    return case.showing("Lower the directivity…", "max_directivity")


def _allow_tuning(case: _Case) -> list[Offer]:
    return case.asking("Allow a tuning element", self_resonant=False)


def _relax_constraints(case: _Case) -> list[Offer]:
    changes = (*_allow_tuning(case), *_remove_nulls(case), *_lower_directivity(case))
    found = [offer for offer in changes if offer.study is not None]
    found += case.showing("Ask for a lower efficiency…", "efficiency")
    return found or [Offer("Change the requirements…", place=Place("constraints"))]


def _retuned(verb: str, target: Callable[[float], float]) -> Callable[[_Case], Iterator[Offer]]:
    """Offer another frequency.

    ``target`` gives the ka to try. A sweep or band is left to the user.
    """

    def make(case: _Case) -> Iterator[Offer]:
        study, structure = case.study, case.structure
        if study.problem.options.frequencies:
            yield from case.showing("Change the band…", "band")
            return
        if structure is not None:
            (hz, ka), *others = study.frequency.points(discretize(study, structure).radius)
            if not others:
                tried = float(f"{hz * target(ka) / ka:.3g}")
                text = f"Try {format_quantity(tried, 'Hz')}"
                yield Offer(text, replace(study, frequency=Frequency("hz", (tried,))))
        yield Offer(f"{verb} the frequency…", place=FREQUENCY)

    return make


def _shift_frequency(case: _Case) -> list[Offer]:
    if case.structure is None or case.study.problem.options.frequencies:
        return [Offer("Change the frequency…", place=FREQUENCY)]
    shifted = replace(case.study, frequency=scale_frequency(case.study.frequency, _SHIFT))
    return [Offer(f"Shift the frequency by {percent(_SHIFT - 1)}", shifted)]


def _remeshed(case: _Case, finer: bool) -> list[Offer]:
    study, structure = case.study, case.structure
    if (automatic := with_automatic_mesh(study)) is not None:
        return [Offer(USE_AUTOMATIC_MESH, automatic)]
    if study.operators is not None:
        return [Offer("Load other matrices…", place=Place("operators"))]
    # An automatic mesh fails for its size, which its limit on the unknowns sets.
    if meshes_automatically(study) and finer and study.max_unknowns is not None:
        return [Offer("Remove your limit on the unknowns", replace(study, max_unknowns=None))]
    if meshes_automatically(study) and not finer and structure is not None:
        half = int(float(f"{refinement_cost(study, structure).most_unknowns / 2:.2g}"))
        if half >= _FEWEST_UNKNOWNS:
            return [Offer(f"Use at most {half:,} unknowns", replace(study, max_unknowns=half))]
    return [Offer("Change the mesh or the shape…", place=GEOMETRY)]


def _change_roles(case: _Case) -> list[Offer]:
    study, code = case.study, case.diagnosis.code
    if study.operators is not None:
        return [Offer("Change the fixed unknowns…", place=Place("operators"))]
    metal = [index for index, region in enumerate(study.regions) if not region.is_solid]
    if code == Code.NOTHING_CONTROLLABLE and len(metal) == 1:
        regions = list(study.regions)
        regions[metal[0]] = replace(regions[metal[0]], role="controllable", marks=None)
        if (freed := replace(study, regions=tuple(regions))) != study:
            return [Offer("Make the metal controllable", freed)]
    elif designed_solids(study) and code != Code.NOTHING_TO_HIDE:
        return [Offer("Make the dielectric uncontrollable", with_solids_as_drawn(study))]
    return [Offer("Choose which parts are fixed…", place=Place("affine"))]


def _move_ground(case: _Case) -> list[Offer]:
    with suppress(InputError):  # The regions have a fault of their own.
        plane = GroundPlane(run_and_wait(lambda: ground_under(case.study)))
        return [Offer("Put the ground under the metal", replace(case.study, ground_plane=plane))]
    return [Offer("Move the ground plane…", place=GEOMETRY)]


def _enlarge_region(case: _Case) -> list[Offer]:
    if case.study.operators is not None:
        return [Offer("Load other matrices…", place=Place("operators"))]
    return [Offer("Enlarge the region…", place=GEOMETRY)]


OFFERS: Mapping[str, Callable[[_Case], Iterator[Offer] | list[Offer]]] = {
    Remedy.ADD_LOSS: _add_loss,
    Remedy.ADD_FEED: _add_feed,
    Remedy.MOVE_FEED: _move_feed,
    Remedy.ADD_PLANE_WAVE: _add_plane_wave,
    Remedy.TURN_PLANE_WAVE: _turn_plane_wave,
    Remedy.REMOVE_PLANE_WAVE: lambda case: [
        Offer("Remove the plane wave", replace(case.study, plane_wave=None))
    ],
    Remedy.CHOOSE_DIRECTION: _choose_direction,
    Remedy.CHOOSE_POLARIZATION: _choose_polarization,
    Remedy.REMOVE_NULLS: _remove_nulls,
    Remedy.LOWER_DIRECTIVITY: _lower_directivity,
    Remedy.ALLOW_TUNING: _allow_tuning,
    Remedy.RELAX_CONSTRAINTS: _relax_constraints,
    Remedy.RAISE_FREQUENCY: _retuned("Raise", lambda ka: max(2 * ka, _LEAST_KA_TRIED)),
    Remedy.LOWER_FREQUENCY: _retuned("Lower", lambda ka: min(ka / 2, _MOST_KA_TRIED)),
    Remedy.SHIFT_FREQUENCY: _shift_frequency,
    Remedy.REFINE_MESH: partial(_remeshed, finer=True),
    Remedy.COARSEN_MESH: partial(_remeshed, finer=False),
    Remedy.ENLARGE_REGION: _enlarge_region,
    Remedy.CHANGE_ROLES: _change_roles,
    Remedy.MOVE_GROUND: _move_ground,
    Remedy.NAME_ARRAYS: lambda case: [Offer("Say which array is which…", place=Place("operators"))],
    Remedy.RUN_AGAIN: lambda case: [Offer("Compute again", case.study)],
}
