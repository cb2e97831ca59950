"""A choice in the wizard with all that must follow from it, as one new study."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from funbo_engine import InputError, Study
from funbo_engine.arrays import Mask, Reals
from funbo_engine.geometry.mesh.point_location import locate
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.operators.excitation.feed_drawing import feed_across
from funbo_engine.operators.excitation.plane_wave import PlaneWave
from funbo_engine.options import starting_values
from funbo_engine.problems.bands import Bands, band_around
from funbo_engine.problems.common_options import DIRECTION, ProblemOptions
from funbo_engine.problems.kind import Kind
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.model import Frequency, Question, Span, discretize
from funbo_engine.study.preview.first_mesh import hand_set_structure
from funbo_gui.tasks.busy_wait import run_and_wait


def with_kind(study: Study, kind: Kind[Any], structure: Structure | None) -> Study:
    """Change the kind of problem. The user's settings are kept where the new kind has them too."""
    before, values = study.problem.declaration.options, starting_values(kind.options)
    types, untouched = {o.name: o.type for o in before}, starting_values(before)
    chosen = study.problem.options.by_name()
    for option in kind.options:
        value = chosen.get(option.name)
        if types.get(option.name) == option.type and value != untouched[option.name]:
            values[option.name] = value
        elif isinstance(option.type, Bands) and (frequencies := _hertz(study, structure)):
            values[option.name] = (band_around(frequencies),)
    asked = replace(study, problem=Question(kind.name, _aimed(kind, kind.options_type(**values))))
    if study.feeds or not kind.needs_feeds or structure is None:
        return asked
    with suppress(InputError):  # The document then says why there is no mesh.
        if structure.automatic is not None and not meshes_automatically(asked):
            structure = run_and_wait(lambda: hand_set_structure(asked))
        asked = replace(asked, feeds=_board_feed(asked, structure) or central_feed(structure, ()))
    return asked


def _board_feed(study: Study, structure: Structure) -> tuple[Feed, ...]:
    """Where the antenna area of a board meets its ground, since a feed line can end only there.

    It lies near the feed of the drawn antenna, if that is known, and else near the area's middle.
    """
    mesh = structure.mesh
    board = next((region for region in study.regions if region.shape == "board"), None)
    if board is None or structure.automatic is not None:
        return ()
    is_area = structure.controllable & (np.abs(mesh.normals @ board.turn[:, 2]) > 0.5)

    def border(triangles: Mask, others: Mask) -> Reals:
        edges = np.intersect1d(mesh.triangle_edges[triangles], mesh.triangle_edges[others])
        return np.asarray(mesh.nodes[mesh.edges[edges[mesh.edge_unknowns[edges] == 1]]])

    # Where the ground lies on another layer, a wall stands between the two borders.
    borders = border(structure.controllable, ~structure.controllable), border(is_area, ~is_area)
    if not all(map(len, borders)):
        return ()
    drawn = [board.turn[:, :2] @ file.feed + board.center for file in study.designs if file.feed]
    place = drawn[0] if drawn else mesh.centroids[is_area].mean(axis=0)
    for ends in borders:
        start, end = ends[np.linalg.norm(ends.mean(axis=1) - place, axis=1).argmin()]
        place = (start + end) / 2
    return (Feed(tuple(start.tolist()), tuple(end.tolist())),)


def _hertz(study: Study, structure: Structure | None) -> list[float]:
    """The study's frequencies, or none if they are given as ka and its size is not known."""
    if structure is None and study.frequency.quantity == "ka":
        return []
    radius = 1.0 if structure is None else discretize(study, structure).radius
    return [hz for hz, _ in study.frequency.points(radius)]


def scale_frequency(frequency: Frequency, factor: float) -> Frequency:
    def times(value: float) -> float:
        return float(f"{factor * value:.15g}")

    values = frequency.values
    if isinstance(values, Span):
        return replace(
            frequency, values=Span(times(values.start), times(values.stop), values.count)
        )
    return replace(frequency, values=tuple(map(times, values)))


def central_feed(structure: Structure | None, feeds: Sequence[Feed]) -> tuple[Feed, ...]:
    """A feed on the inner edge nearest the middle of the controllable metal, clear of ``feeds``.

    On an automatic mesh, whose edges mean nothing, it runs across the metal there if it can.
    """
    if structure is None or not structure.mesh.unknowns:
        return ()
    mesh = structure.mesh
    wanted = structure.controllable | ~structure.controllable.any()
    edges = np.unique(mesh.triangle_edges[wanted])
    ends = mesh.nodes[mesh.edges[edges[mesh.edge_unknowns[edges] == 1]]]
    for feed in feeds:
        middle = np.add(feed.start, feed.end) / 2
        reach = np.linalg.norm(middle - feed.start)
        ends = ends[np.linalg.norm(ends.mean(axis=1) - middle, axis=1) > reach]
    distances = np.linalg.norm(ends.mean(axis=1) - mesh.centroids[wanted].mean(axis=0), axis=1)
    if structure.automatic is not None and (across := _feed_across_middle(structure, feeds)):
        return (across,)
    # Rounding would otherwise show as 1e-16 mm where there should be 0.
    ends[np.abs(ends) < 1e-12 * mesh.sphere.radius] = 0.0
    return tuple(Feed(tuple(a), tuple(b)) for a, b in ends[np.argsort(distances)[:1]].tolist())


def _feed_across_middle(structure: Structure, feeds: Sequence[Feed]) -> Feed | None:
    mesh = structure.mesh
    wanted = np.flatnonzero(structure.controllable | ~structure.controllable.any())
    middle = np.average(mesh.centroids[wanted], axis=0, weights=mesh.areas[wanted])
    for feed in feeds:
        clear = np.linalg.norm(mesh.centroids[wanted] - np.add(feed.start, feed.end) / 2, axis=1)
        wanted = wanted[clear > math.dist(feed.start, feed.end) / 2]
    if not len(wanted):
        return None
    if not feeds and (under := locate(mesh, middle[None])[0]) in wanted:
        return feed_across(mesh, under, middle)
    nearest = wanted[np.linalg.norm(mesh.centroids[wanted] - middle, axis=1).argmin()]
    return feed_across(mesh, nearest, mesh.centroids[nearest])


def with_option(study: Study, name: str, value: Any) -> Study:
    kind, options = study.problem.declaration, study.problem.options.with_values({name: value})
    if name != DIRECTION.name:
        options = _aimed(kind, options)
    return replace(study, problem=Question(kind.name, options))


def _aimed(kind: Kind[Any], options: ProblemOptions) -> ProblemOptions:
    """The options with a direction, if that is all that they lack."""
    if options.direction is None and DIRECTION.name in options.by_name():
        aimed = options.with_values({DIRECTION.name: DIRECTION.suggested})
        if not is_consistent(kind, options) and is_consistent(kind, aimed):
            return aimed
    return options


def is_consistent(kind: Kind[Any], options: ProblemOptions) -> bool:
    try:
        kind.check(options)
    except InputError:
        return False
    return True


def sync_plane_wave(study: Study, wave: PlaneWave) -> Study:
    """Give the study a plane wave only if its problem uses one. ``wave`` is used if it has none."""
    kind = study.problem.declaration
    wanted = kind.needs_plane_wave or kind.uses_excitation(study.problem.options)
    unfed = kind.takes_feeds and not study.feeds and not kind.needs_feeds
    wanted = (wanted or unfed) and study.operators is None
    return replace(study, plane_wave=(study.plane_wave or wave) if wanted else None)


def lossless_regions(study: Study, structure: Structure) -> list[int]:
    """The positions of the lossless regions that have a controllable part."""
    free = np.unique(structure.region_index[structure.controllable]).tolist()
    return [index for index in free if not study.regions[index].lossy]


def designed_solids(study: Study) -> list[int]:
    """The positions of the controllable dielectrics."""
    return [n for n, r in enumerate(study.regions) if r.is_solid and r.role == "controllable"]


def with_solids_as_drawn(study: Study) -> Study:
    regions = (replace(r, role="uncontrollable") if r.is_solid else r for r in study.regions)
    return replace(study, regions=tuple(regions))


def with_copper(study: Study, structure: Structure) -> Study:
    regions = list(study.regions)
    for index in lossless_regions(study, structure):
        regions[index] = replace(regions[index], material="copper", surface_impedance=0j)
    return replace(study, regions=tuple(regions))
