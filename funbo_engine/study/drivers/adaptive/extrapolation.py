"""The limit of a series of answers, and its error.

Once a mesh resolves the current, the answer's error is a steady multiple of the indicator: the
*slope*, which is usually near 1 or −1. Two meshes give the slope and so the limit. The error comes
from how much the slope still changes. The factors were chosen on random studies, and
docs/validation.md tells how well they hold on others.
"""

from collections.abc import Sequence
from typing import NamedTuple

_CLEARLY_COARSER = 1.8
"""The least ratio of the indicators of two meshes that give a slope."""
_WITHOUT_A_SLOPE, _WITH_ONE_SLOPE = 3.0, 1.5
"""The error as a multiple of the indicator, while there is no slope or only one."""
_WITH_TWO_SLOPES, _WITH_THREE_SLOPES = 0.6, 0.25
"""The least error, as a share of the step from the last answer to the limit. Two slopes may agree
by chance, since the first refinements mostly add layers and later ones divide triangles."""
_HIDDEN = 0.5
"""Errors of opposite signs can cancel, and so make an answer look settled.

Where the slope is below 1, this share of what it lacks counts as uncertain too.
"""
_STEEPENING = 1.3
"""A slope that grows by this factor shows an error that falls more slowly than the indicator."""


class Sample(NamedTuple):
    value: float
    indicator: float
    """The mesh's error as the indicator sees it, in the value's units."""
    is_from_facets: bool = False
    """Whether nearly all of that is the distance of flat facets from a curved surface."""


class Extrapolation(NamedTuple):
    value: float
    error: float


def extrapolate_limit(samples: Sequence[Sample]) -> Extrapolation:
    """Estimate the limit from ``samples``, which run from the coarsest mesh to the finest."""
    value, indicator, _ = samples[-1]
    if (latest := _slope(samples)) is None:
        moved = max(abs(sample.value - value) for sample in samples[-3:])
        return Extrapolation(value, max(_WITHOUT_A_SLOPE * indicator, 2 * moved))
    first, slope = latest
    limit = value - slope * indicator
    scatter = max(abs(s.value - limit - slope * s.indicator) for s in samples[first:])
    if (earlier := _slope(samples[: first + 1]) or _slope(samples[:-1])) is None:
        return Extrapolation(limit, _WITH_ONE_SLOPE * max(abs(slope), 1.0) * indicator + scatter)
    change = abs(slope - earlier[1])
    if abs(slope) > _STEEPENING * max(abs(earlier[1]), 1.0):
        change *= 2
    # Facets shrink alike on every mesh, so their slopes do not agree by chance.
    is_steady = all(sample.is_from_facets for sample in samples[earlier[0] :])
    share = _WITH_THREE_SLOPES if is_steady else _WITH_TWO_SLOPES
    if (earliest := _slope(samples[: earlier[0] + 1])) is not None:
        share = min(share, _WITH_THREE_SLOPES + abs(earliest[1] - earlier[1]) / max(abs(slope), 1))
    doubt = share * max(abs(slope), 1.0) + _HIDDEN * max(1 - abs(slope), 0.0) + change
    return Extrapolation(limit, doubt * indicator + scatter / 2)


def _slope(samples: Sequence[Sample]) -> tuple[int, float] | None:
    """The last sample that is clearly coarser than the final one, and the slope between them."""
    value, indicator, _ = samples[-1]
    for number in reversed(range(len(samples) - 1)):
        if (coarser := samples[number]).indicator > _CLEARLY_COARSER * indicator:
            return number, (coarser.value - value) / (coarser.indicator - indicator)
    return None
