"""The model of a board region. Reading and simplifying take seconds, so the last few are kept."""

from dataclasses import fields, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from funbo_engine.errors import InputError
from funbo_engine.geometry.board_model.choices import BoardChoices
from funbo_engine.geometry.board_model.model import BoardModel
from funbo_engine.geometry.boards.board import Board

if TYPE_CHECKING:
    from funbo_engine.geometry.board_model.simplifying import Survey


def survey_of(path: Path) -> "Survey":
    from funbo_engine.geometry.boards.reading import read_board

    return _survey(read_board(path))


def model_of(choices: BoardChoices) -> BoardModel:
    if choices.path is None:
        raise InputError("no board is chosen. Give the path of a KiCad board or of Gerber files.")
    own = BoardChoices(**{f.name: getattr(choices, f.name) for f in fields(BoardChoices)})
    return _model(survey_of(choices.path), replace(own, path=None, edge_length=None))


@lru_cache(maxsize=4)
def _survey(board: Board) -> "Survey":
    from funbo_engine.geometry.board_model.simplifying import Survey

    return Survey.of(board)


@lru_cache(maxsize=64)
def _model(survey: "Survey", choices: BoardChoices) -> BoardModel:
    from funbo_engine.geometry.board_model.simplifying import board_model

    return board_model(survey, choices)
