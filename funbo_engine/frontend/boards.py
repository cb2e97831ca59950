"""Circuit boards: what is on one, and the model that the user's choices make of it.

It takes a while to import, so the window does that only once a board is opened.
"""

from funbo_engine.geometry.board_model.choices import NO_LAYER, Corners
from funbo_engine.geometry.board_model.loading import model_of, survey_of
from funbo_engine.geometry.board_model.model import BoardModel
from funbo_engine.geometry.board_model.notes import size_text
from funbo_engine.geometry.board_model.plane_shapes import rings_of
from funbo_engine.geometry.board_model.simplifying import Survey
from funbo_engine.geometry.boards.board import Board
from funbo_engine.study.design.drawn_board import (
    DRAWN_ANTENNA,
    SIMULATION_TOLERANCE,
    feed_on_board,
)

__all__ = [
    "DRAWN_ANTENNA",
    "NO_LAYER",
    "SIMULATION_TOLERANCE",
    "Board",
    "BoardModel",
    "Corners",
    "Survey",
    "feed_on_board",
    "model_of",
    "rings_of",
    "size_text",
    "survey_of",
]
