"""Checking what a script passes, with errors that name the argument."""

import numbers
from collections.abc import Collection

from funbo_engine.errors import InputError
from funbo_engine.export.figure_settings import DEFAULT_SETTINGS, FigureSettings
from funbo_engine.options import suggestion
from funbo_engine.study.result import Result


def position(value: object, count: int, argument: str, things: str) -> int:
    """Check an index into ``count`` things. A negative one counts from the end, as in a list."""
    if not count:
        raise InputError(f"{argument}: there are no {things} to choose from.")
    if not isinstance(value, numbers.Integral) or not -count <= int(value) < count:
        raise InputError(
            f"{argument}: {value!r} is not one of the {things}. "
            f"Give a whole number from 0 to {count - 1}."
        )
    return int(value) % count


def word_among(value: object, known: Collection[str], argument: str) -> str:
    if (word := str(value).strip().lower()) not in known:
        raise InputError(f"{argument}: {value!r} is not available. {suggestion(word, known)}")
    return word


def check_is_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"result: this is a {type(result).__name__}. Pass what run() returned.")


def checked_settings(settings: object) -> FigureSettings:
    if settings is None:
        return DEFAULT_SETTINGS
    if not isinstance(settings, FigureSettings):
        raise InputError(
            f"settings: this is a {type(settings).__name__}. Pass a FigureSettings, such as "
            "FigureSettings(dpi=600)."
        )
    return settings
