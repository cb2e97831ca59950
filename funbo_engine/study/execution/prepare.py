"""Checking a study and meshing it, before anything large is allocated."""

from concurrent.futures import Executor
from dataclasses import replace

from funbo_engine.errors import Code, Remedy
from funbo_engine.geometry.board_model.regions import attach_board_summaries
from funbo_engine.geometry.size_estimate import fewest_unknowns
from funbo_engine.geometry.structure import build_structure
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.notes import caution
from funbo_engine.operators.external.headers import stated_unknowns
from funbo_engine.operators.external.load import Supplied, load_operators
from funbo_engine.options import KeyedError, at_key
from funbo_engine.study.execution.automatic import feed_lines, first_structure, meshes_automatically
from funbo_engine.study.execution.cost import check_fits, check_loads, check_may_fit
from funbo_engine.study.execution.job import Job
from funbo_engine.study.execution.solids import choose_polynomial_degrees
from funbo_engine.study.execution.validate import HIGHEST_KA, check_study, check_supplied
from funbo_engine.study.io.toml import revalidate_study
from funbo_engine.study.model import Study, discretize
from funbo_engine.study.parallel.executors import room_on

_MOST_UNKNOWNS_SHOWN = 100_000
"""Up to this size a mesh is quick to make and to draw, and a cluster may have the memory for it."""


def check_worth_showing(study: Study) -> None:
    """Refuse to mesh a study for display if it is far too large."""
    if (unknowns := fewest_unknowns(study.regions)) > _MOST_UNKNOWNS_SHOWN:
        check_may_fit(study, unknowns)


def check_size(study: Study, room: float | None = None) -> None:
    """Refuse a study that cannot fit, without meshing it or loading its operators.

    ``room`` is the free memory in bytes where it would run, by default on this computer.
    """
    if meshes_automatically(study):
        return  # The regions' own meshes are never made.
    if study.operators is None:
        check_may_fit(study, fewest_unknowns(study.regions), room)
    else:
        unknowns = stated_unknowns(study.operators)
        check_fits(study, unknowns, room)
        check_loads(study, unknowns)


def prepare(study: Study, executor: Executor | None = None, monitor: Monitor = SILENT) -> Job:
    """Check a study and mesh it. Its memory is that of the ``executor``'s workers, if given."""
    if study.vary is not None:
        raise KeyedError(
            "vary",
            "gives the study many geometries, and this operation needs a single one. Remove it "
            "first.",
        )
    study, room = revalidate_study(study), room_on(executor)
    study = replace(study, regions=attach_board_summaries(study.regions))
    check_size(study, room)
    if study.operators is not None:
        return _supplied_job(study, study.operators, room)
    if meshes_automatically(study):
        structure, refinable = first_structure(study, room, monitor)
    else:
        structure, refinable = build_structure(study.regions, study.ground, feed_lines(study)), None
    check_study(study, structure)
    frequencies = study.frequency.points(discretize(study, structure).radius)
    usable = (hz for hz, ka in frequencies if ka <= HIGHEST_KA)
    structure = choose_polynomial_degrees(study, structure, max(usable, default=0.0))
    check_fits(study, unknowns := structure.unknowns, room, structure=structure)
    return Job(study, structure, unknowns, list(frequencies), refinable=refinable, room=room)


def _supplied_job(study: Study, supplied: Supplied, room: float) -> Job:
    points = study.frequency.points(supplied.radius or 1.0)
    if len(points) > 1:
        raise KeyedError(
            "frequency", "supplied operators hold at one frequency. Give at most one frequency."
        )
    if study.plane_wave is not None:
        raise KeyedError(
            "plane_wave",
            "needs a mesh. Remove it, and supply the vector V.",
            code=Code.NEEDS_MESH,
            remedies=(Remedy.REMOVE_PLANE_WAVE,),
        )
    if study.feeds:
        raise KeyedError(
            "feed", "needs a mesh. Remove it, and supply the vector V.", code=Code.NEEDS_MESH
        )
    hz, ka = points[0] if points else (None, None)
    if supplied.radius is None:
        hz, ka = (hz, None) if study.frequency.quantity == "hz" else (None, ka)
    with at_key("operators"):
        operators, notes = load_operators(supplied)
    check_supplied(study, operators)
    check_fits(study, operators.size, room)
    warnings = tuple(caution("supplied-operators", text) for text in notes)
    return Job(study, None, operators.size, [(hz, ka)], (replace(operators, ka=ka), warnings))
