"""The engine's errors in the words of the wizard's fields, each with the page where it is fixed."""

import re
from typing import NamedTuple

from funbo_engine import FunBoError, Study
from funbo_engine.errors import Code, Diagnosis, Remedy
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.excitation.plane_wave import PlaneWave
from funbo_engine.options import KeyedError
from funbo_engine.study.io.study_keys import PLANE_WAVE_OPTIONS
from funbo_gui.remedies.offers import offers
from funbo_gui.wizard.edits import (
    designed_solids,
    lossless_regions,
    sync_plane_wave,
    with_copper,
    with_solids_as_drawn,
)
from funbo_gui.wizard.labels import listed, region_name
from funbo_gui.wizard.operators_page import SUPPLIED_OPTIONS
from funbo_gui.wizard.page_layout import FREQUENCY, GEOMETRY, page_of


class Fault(NamedTuple):
    text: str
    page: str | None = None
    """The page of a ``Place``, or None if it is not known."""
    remedy: tuple[str, Study] | None = None
    """A button's text, and the study that it leads to."""


# Some messages give their advice in the terms of a study file. These are the same for the screen,
# by the error's code and, where that matters, by its key.
_ON_SCREEN: dict[tuple[str, str | None], str] = {
    (Code.WRONG_COUNT, "operators.files"): (
        "there are {count} files. Add the files that hold your matrices, 100 at most."
    ),
    (Code.NEEDS_FREQUENCY, None): "is missing. Type a frequency, or an electrical size ka.",
    (Code.NEEDS_DIRECTION, "problem.direction"): "is needed for this objective. Choose one.",
    (Code.NEEDS_DIRECTION, None): "needs a direction. Choose one under Direction.",
    (Code.NEEDS_POLARIZATION, None): "F needs a polarization. Choose one under Polarization.",
    (Code.NEEDS_DIRECTIVITY_OBJECTIVE, None): (
        "has no effect. Clear it, or tick Directivity under Trade off."
    ),
    (Code.NEEDS_LOSS, "operators"): (
        "there is no loss matrix, and without loss this problem has no bound. Load Rmat, or load "
        "Lmat with a surface impedance."
    ),
    (Code.NEEDS_EXCITATION, None): "this problem needs an excitation. Load a vector V.",
    (Code.NEEDS_FEED, None): (
        "is missing, and this problem builds its antenna around one. Press Add feed."
    ),
    (Code.NEEDS_MESH, "operators"): (
        "loaded matrices have no mesh for this problem to cut. Compute the model here."
    ),
    (Code.ARRAY_NOT_FOUND, None): (
        "there is no {role} among {arrays}. Load it or {other}, or choose it under Which array is "
        "which."
    ),
    (Code.ARRAY_AMBIGUOUS, None): (
        "{arrays} could each be {role}. Choose one under Which array is which."
    ),
    (Code.FEED_WITHOUT_LENGTH, None): (
        "From and To are the same point. Put them at the two ends of the feed."
    ),
    (Code.FEED_OFF_EDGES, None): (
        "this feed lies on no mesh edges. Put From and To on mesh nodes, along a line of edges "
        "across the metal. A feed in the middle of a rectangle needs an even number of mesh cells."
    ),
    (Code.REGIONS_MOVE_TOGETHER, None): (
        "All the regions are placed against each other, so they would all move together and "
        "nothing would change. Vary a size, or let them move apart."
    ),
    (Code.FEED_OFF_NODES, None): (
        "this feed ends in the middle of a mesh edge. Put From and To on mesh nodes."
    ),
}


def fault_of(error: FunBoError, study: Study, structure: Structure | None) -> Fault:
    if (fault := _of_a_designed_solid(error, study)) is not None:
        return fault
    if structure is not None and error.code == Code.NEEDS_LOSS:
        return _lossless(study, structure)
    table, name = [*re.findall(r"[a-z_]+", error.key), "", ""][:2]
    page, reason = _page(error, study, table, name), _reason(error)
    remedy = _remedy(error.diagnosis, study, structure)
    if sync_plane_wave(study, PlaneWave()) != study:
        if Remedy.ADD_PLANE_WAVE in error.remedies:
            return Fault("Nothing drives a current.", "operators", remedy)
        if Remedy.REMOVE_PLANE_WAVE in error.remedies:
            return Fault("This problem cannot use a plane wave.", "operators", remedy)
    if error.code == Code.FEED_OFF_EDGES and structure and structure.automatic:
        reason = (
            "this feed does not cross the metal. Put From and To on it, at the ends of the gap."
        )
    # Only the message of a keyed error is written to follow the name of its field.
    if isinstance(error, KeyedError) and (label := _label(error.key, study, table, name)):
        return Fault(f"{label}: {reason}", page, remedy)
    return Fault(_as_sentence(reason), page, remedy)


def mesh_fault(message: str, remedies: tuple[str, ...], study: Study) -> Fault:
    remedy = _remedy(Diagnosis(Code.INVALID_INPUT, message, remedies), study, None)
    return Fault(f"The regions cannot be meshed. {message}", GEOMETRY.page, remedy)


def vary_fault(error: FunBoError, study: Study) -> Fault:
    return Fault(_as_sentence(_reason(error)), "vary", _remedy(error.diagnosis, study, None))


def _remedy(
    diagnosis: Diagnosis, study: Study, structure: Structure | None
) -> tuple[str, Study] | None:
    """The first offer that changes the study. The others only lead to where the fault is."""
    found = offers(diagnosis, study, structure)
    return next(((offer.text, offer.study) for offer in found if offer.study is not None), None)


def _as_sentence(reason: str) -> str:
    """Capitalize a message, unless it starts with the name of an operator or a file."""
    return re.sub(r"^[a-z]+(?=,? [a-z“])", lambda word: word[0].capitalize(), reason)


def _page(error: FunBoError, study: Study, table: str, name: str) -> str | None:
    if table == "problem":
        return page_of(study.problem.declaration, name)
    if table in ("vary", FREQUENCY.page):
        return table
    if table in ("operators", "plane_wave", "feed"):
        return "operators"
    if Remedy.CHANGE_ROLES in error.remedies:
        return "affine"
    return GEOMETRY.page if table in ("region", "ground_plane") else None


def _reason(error: FunBoError) -> str:
    text = _ON_SCREEN.get((error.code, error.key)) or _ON_SCREEN.get((error.code, None))
    if text is None:
        return error.reason if isinstance(error, KeyedError) else str(error)
    text = text.format_map(error.details)
    return f"{error.details['name']} {text}" if "name" in error.details else text


def _label(key: str, study: Study, table: str, name: str) -> str:
    declared = {
        "problem": study.problem.declaration.options,
        "operators": SUPPLIED_OPTIONS,
        "plane_wave": PLANE_WAVE_OPTIONS,
    }
    label = next((o.label for o in declared.get(table, ()) if o.name == name), "")
    if table == "plane_wave":
        label = f"Plane wave {label.lower()}".strip()
    elif table in ("feed", "frequency"):
        label = table.capitalize()
    if label and (number := re.search(r"\[(\d+)\]", key)):
        label = f"{label.removesuffix('s')} {number[1]}"
    return label


def _of_a_designed_solid(error: FunBoError, study: Study) -> Fault | None:
    """The fault for a question that cannot be asked of a controllable dielectric."""
    for index in designed_solids(study):
        name, is_own = f"“{region_name(study, index)}”", error.key == f"region[{index + 1}]"
        if error.code == Code.ENERGY_NOT_DEFINITE:
            reason = (
                "is a controllable dielectric. Its stored energy is not well defined, so there is "
                "no Q. Make it uncontrollable, or ask for gain, loss or scattering."
            )
        elif not is_own or Remedy.CHANGE_ROLES not in error.remedies:
            continue
        elif error.code == Code.NEEDS_LOSS:
            reason = (
                "is a controllable dielectric without loss, so this problem has no bound. Give it "
                "a loss tangent in the Geometry step, or make it uncontrollable."
            )
        else:
            reason = _reason(error)
        remedy = "Make it uncontrollable", with_solids_as_drawn(study)
        return Fault(f"{name} {reason}", "affine", remedy)
    return None


def _lossless(study: Study, structure: Structure) -> Fault:
    regions = lossless_regions(study, structure)
    names = listed([f"“{region_name(study, index)}”" for index in regions])
    what = "is a perfect conductor" if len(regions) == 1 else "are perfect conductors"
    if any(study.regions[index].surface_impedance for index in regions):
        what = "cannot absorb"
    return Fault(
        f"{names} {what}, and without loss this problem has no bound. Use copper, or choose "
        "a material in the Geometry step.",
        GEOMETRY.page,
        ("Use copper", with_copper(study, structure)),
    )
