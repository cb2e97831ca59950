"""The study that the choices in the board dialog make."""

from dataclasses import replace

import numpy as np

from funbo_engine import Study
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import BoardOptions
from funbo_engine.options import Values
from funbo_engine.problems import KINDS
from funbo_engine.problems.bands import PRESETS
from funbo_engine.study.design.drawn_board import DRAWN_ANTENNA, SIMULATION_TOLERANCE, feed_on_board
from funbo_engine.study.model import DesignFile, Frequency, Question, Span
from funbo_engine.study.variation.parameters import with_regions

_VERDICT_TOLERANCE = 0.02
"""A smaller tolerance is of no use, as simplifying a board moves its limit by a few per cent."""
_SWEEP_REACH, _SWEEP_POINTS = 0.1, 7

Place = tuple[float, float]


def specification_of(study: Study) -> Values:
    """The study's own specification, or else the default one with any known band that it sweeps."""
    if study.problem.kind == "specification":
        return study.problem.options.by_name()
    usual: Values = KINDS["specification"].options_type.starting().by_name()
    if study.frequency.quantity != "hz" or not (swept := study.frequency.points(1.0)):
        return usual
    low, high = min(swept)[0], max(swept)[0]
    bands = [p.band for p in PRESETS.values() if low <= p.band.low and p.band.high <= high]
    nearest = sorted(bands, key=lambda band: abs(band.centre**2 - low * high))
    return {**usual, "band": tuple(nearest[:1]) or usual["band"]}


def feed_place(study: Study, region: Region) -> Place | None:
    """Where the study feeds the antenna that is drawn on a board, in the board's own x and y."""
    options = region.options
    assert isinstance(options, BoardOptions)
    if options.antenna == "drawn" and len(study.feeds) == 1:
        middle = np.mean([study.feeds[0].start, study.feeds[0].end], axis=0)
        x, y, _ = ((middle - region.center) @ region.turn).tolist()
        return x, y
    return next((file.feed for file in study.designs if file.path == options.path), None)


def with_board(study: Study, region: Region, index: int | None, adds: bool) -> Study:
    """Put a board into the study. Unless it ``adds``, a new board replaces the old geometry."""
    if index is None and not adds:
        study = replace(study, feeds=(), designs=(), vary=None, ground_plane=None, unit="mm")
        return replace(study, regions=(region,), operators=None, tolerance=None, max_unknowns=None)
    regions = list(study.regions)
    regions[slice(len(regions), None) if index is None else slice(index, index + 1)] = [region]
    study = replace(with_regions(study, tuple(regions)), operators=None)
    return study if study.frequency.values else replace(study, frequency=Frequency("ka", (0.5,)))


def with_question(study: Study, board: BoardOptions, asked: Values) -> Study:
    """The verdict on the antenna area, or a sweep of the drawn antenna around the band."""
    study = replace(study, plane_wave=None)
    if board.antenna == "area":
        problem = Question("specification", KINDS["specification"].options_type(**asked))
        is_own = study.problem.kind == problem.kind and study.tolerance is not None
        tolerance = study.tolerance if is_own else _VERDICT_TOLERANCE
        return replace(study, problem=problem, feeds=(), tolerance=tolerance)
    options, band = KINDS["simulate"].options_type.starting(), asked["band"][0]
    ends = (
        float(f"{hz:.3g}") for hz in (band.low / (1 + _SWEEP_REACH), band.high * (1 + _SWEEP_REACH))
    )
    return replace(
        study,
        problem=Question("simulate", options.with_values({"return_loss": asked["return_loss"]})),
        frequency=Frequency("hz", Span(next(ends), next(ends), _SWEEP_POINTS)),
        designs=(),
        vary=None,
        tolerance=SIMULATION_TOLERANCE,
    )


def with_antenna(
    study: Study, region: Region, place: Place | None, measurement: DesignFile | None
) -> Study:
    """Give the drawn antenna the study's feed, or else compare it with the limit as a design."""
    options = region.options
    assert isinstance(options, BoardOptions) and options.path is not None
    designs = [file for file in study.designs if file.path != options.path]
    if options.antenna == "drawn":
        study = replace(study, designs=tuple(designs))
        if place is None:
            return study
        feed = feed_on_board(region, place)
        if len(study.feeds) == 1:  # It keeps its width and its reference impedance.
            feed = replace(study.feeds[0], start=feed.start, end=feed.end)
        return replace(study, feeds=(feed,))
    if measurement is not None and measurement not in designs:
        designs.append(measurement)
    if place is not None:
        designs.append(DesignFile(options.path, DRAWN_ANTENNA, feed=place))
    return replace(study, designs=tuple(designs))
