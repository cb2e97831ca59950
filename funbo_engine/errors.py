"""The errors that FunBo raises on purpose. Each message names the cause and the fix."""

from typing import Any


class FunBoError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(FunBoError, ValueError):
    """A study, file or argument that cannot be used as it is."""


class NoAnswerError(FunBoError):
    """The question has no answer at one frequency; the rest of a sweep goes on."""


class Cancelled(FunBoError):
    """The caller stopped a run. ``result`` holds the points that had finished, if any."""

    def __init__(self, result: Any = None) -> None:
        super().__init__("Cancelled.")
        self.result = result
