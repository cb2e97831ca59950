"""The antenna that is drawn on a study's board, as a design of its own."""

from dataclasses import replace

import numpy as np

from funbo_engine.arrays import round_point
from funbo_engine.geometry.board_model.loading import model_of
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import BoardOptions
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.options import KeyedError, at_key
from funbo_engine.problems import KINDS
from funbo_engine.study.model import DesignFile, Question, Study

DRAWN_ANTENNA = "The antenna as drawn"
SIMULATION_TOLERANCE = 0.05
"""The tolerance for simulating a drawn antenna.

Narrow tracks on a substrate take many unknowns, and the board's model is no better than this.
"""


def drawn_study(study: Study, file: DesignFile) -> Study:
    """The study's own regions, with the copper that is drawn on the board that ``file`` names."""
    regions = list(study.regions)
    paths = [r.options.path if isinstance(r.options, BoardOptions) else None for r in regions]
    if file.path not in paths:
        raise KeyedError(
            "path",
            "is not the board of any region, and a feed belongs to the antenna that is drawn "
            "there. Give the same path as the board region, or remove the feed.",
        )
    if file.feed is None:
        raise KeyedError(
            "feed", "is missing. Give the [x, y] of a place on the antenna's feed track."
        )
    index = paths.index(file.path)
    regions[index] = with_drawn_antenna(regions[index])
    with at_key("feed"):
        feed = feed_on_board(regions[index], file.feed)
    return replace(
        study,
        regions=tuple(regions),
        problem=Question("simulate", KINDS["simulate"].options_type.starting()),
        feeds=(feed,),
        plane_wave=None,
        designs=(),
        tolerance=max(study.tolerance or 0.0, SIMULATION_TOLERANCE),
    )


def with_drawn_antenna(region: Region) -> Region:
    options = region.options.with_values({"antenna": "drawn", "area_size": None})
    return replace(region, options=options, marks=None, board=None)


def feed_on_board(region: Region, place: tuple[float, float]) -> Feed:
    """The gap across the drawn track at a place, which is in the board's own x and y."""
    from funbo_engine.geometry.board_model.feed_gap import gap_across

    options = with_drawn_antenna(region).options
    assert isinstance(options, BoardOptions)
    ends = gap_across(model_of(options), place)
    start, end = np.round(ends, 9) @ region.turn.T + region.center
    return Feed(round_point(start), round_point(end))
