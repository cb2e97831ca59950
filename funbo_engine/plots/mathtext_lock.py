"""Matplotlib has one parser of formulas for all threads, and two of them at once corrupt it."""

from functools import cache, wraps
from threading import RLock
from typing import Any

from matplotlib.mathtext import MathTextParser

_PARSING = RLock()


@cache
def lock_mathtext() -> None:
    """From now on, threads take turns at the parser. The numbers of a log axis use it too."""
    parse = MathTextParser.parse

    @wraps(parse)
    def parse_in_turn(*arguments: Any, **options: Any) -> Any:
        with _PARSING:
            return parse(*arguments, **options)

    MathTextParser.parse = parse_in_turn  # type: ignore[method-assign]
