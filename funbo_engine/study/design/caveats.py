"""The reasons why a design may beat a bound. Code reads their kinds, and never their sentences."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from funbo_engine.study.points import DesignPoint


class CaveatKind(StrEnum):
    """The kinds of caveat.

    They are stored in projects and printed as JSON, so they never change.
    """

    NULL = "null"
    CONSTRAINT = "constraint"
    EXCITATION = "excitation"
    GEOMETRY = "geometry"
    MATERIAL = "material"
    SURROUNDINGS = "surroundings"
    UNCHECKED = "unchecked"
    UNCERTAIN = "uncertain"
    FAILED = "failed"


class Caveat(NamedTuple):
    kind: CaveatKind
    text: str
    """The caveat in words. It is empty if there is nothing to say."""


def design_point(hz: float, metrics: dict[str, float], caveats: Iterable[Caveat]) -> DesignPoint:
    found = [caveat for caveat in caveats if caveat.text]
    return DesignPoint(
        hz=hz,
        metrics=metrics,
        caveat=" ".join(caveat.text for caveat in found),
        caveat_kinds=tuple(dict.fromkeys(caveat.kind.value for caveat in found)),
    )


def caveats_in_short(points: Iterable[DesignPoint]) -> str:
    """What a legend says of the design at these points. Empty if none of them has a caveat."""
    doubtful = [point for point in points if point.caveat and point.metrics]
    kinds = {kind for point in doubtful for kind in point.caveat_kinds}
    if not doubtful:
        return ""
    if kinds == {CaveatKind.NULL}:
        return "does not meet the bound's null"
    if kinds == {CaveatKind.UNCERTAIN}:
        return "has an uncertain Q"
    # A project of the first release has only the sentences.
    if kinds <= {CaveatKind.UNCHECKED, CaveatKind.UNCERTAIN}:
        return "may not meet the bound's conditions"
    return "does not meet the bound's conditions"
