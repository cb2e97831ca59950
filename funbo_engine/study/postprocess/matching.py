"""What a fed design shows at its feeds: impedances, S parameters and matched bands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.problems.bandwidth import reflection
from funbo_engine.problems.fields import NO_PHASOR, Field, Output, as_array, as_json, stack_rows
from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.ports import decibels, references_of, scattering_matrix
from funbo_engine.study.model import Study
from funbo_engine.study.points import Point, strict_json
from funbo_engine.study.postprocess.reflection_curve import ReflectionCurve

_INTERPOLATION_SAFETY = 2.0
"""A safety factor on the error of interpolation.

At the end of a sweep, two choices of arc differ by only half the error of the better one.
"""


@dataclass(frozen=True, eq=False)
class Ports:
    """The feeds at one frequency."""

    hz: float
    admittance: Complexes
    references: Complexes
    error: complex = 0j
    """The errors of a single feed's resistance and reactance, if they are for the true shape.
    """

    @cached_property
    def s(self) -> Complexes:
        return scattering_matrix(self.admittance, self.references)

    @property
    def impedances(self) -> Complexes:
        """The input impedances, with every feed driven by 1 V."""
        with np.errstate(all="ignore"):
            return np.asarray(1 / self.admittance.sum(axis=1))

    @property
    def reflection_error(self) -> float:
        """The error of the magnitude of S11."""
        own = abs(self.s[0, 0])
        return float(max(abs(abs(self.shifted(*way).s[0, 0]) - own) for way in self.error_ways))

    @property
    def error_ways(self) -> list[tuple[int, int]]:
        return list(product((-1, 1), (-1, 1))) if self.error else [(0, 0)]

    def shifted(self, resistance: int, reactance: int) -> "Ports":
        """The ports with resistance and reactance moved by these multiples of their errors."""
        if not self.error or not (resistance or reactance):
            return self
        moved = self.impedances[0] + complex(
            resistance * self.error.real, reactance * self.error.imag
        )
        moved = complex(max(moved.real, 0.0), moved.imag) or complex(1e-300)
        return replace(self, admittance=np.array([[1 / moved]]))


@dataclass(frozen=True)
class MatchedBand:
    """Where a feed is matched, in hertz. The errors cover the interpolation and any tolerance."""

    low: Estimate
    high: Estimate
    width: Estimate
    is_cut_off: bool
    """Whether the band reaches an end of the sweep, so that it may be wider."""
    is_certain: bool
    """False if the band may vanish within the errors."""

    @property
    def centre(self) -> float:
        return (self.low.value + self.high.value) / 2


@dataclass(frozen=True, eq=False)
class Response:
    """The feeds of one antenna, by rising frequency."""

    samples: tuple[Ports, ...]

    @cached_property
    def hz(self) -> Reals:
        return np.array([sample.hz for sample in self.samples])

    @property
    def references(self) -> Complexes:
        return self.samples[0].references

    @property
    def is_swept(self) -> bool:
        return len(self.samples) > 1

    def values(self, row: int, column: int) -> Complexes:
        return np.array([sample.s[row, column] for sample in self.samples])

    def curve(self, row: int, column: int, other: bool = False) -> ReflectionCurve:
        return ReflectionCurve.through(self.hz, self.values(row, column), other)

    def against(self, references: Complexes) -> "Response":
        return Response(tuple(replace(sample, references=references) for sample in self.samples))

    def bands(self, feed: int, return_loss: float) -> list[MatchedBand]:
        """The matched bands of a feed, with the other feeds terminated in their reference
        impedances.
        """
        if not self.is_swept:
            return []
        level, found = reflection(return_loss), []
        interpolated, *shifted = (curve.below(level) for curve in self._alternatives(feed))
        bands = self.curve(feed, feed).below(level)
        is_certain = all(len(own) >= len(bands) for own in (interpolated, *shifted))
        for band in bands:
            errors = _INTERPOLATION_SAFETY * _distances(band, interpolated)
            errors += np.max([np.zeros(3), *(_distances(band, own) for own in shifted)], axis=0)
            low, high, width = map(Estimate, (*band, band[1] - band[0]), errors.tolist())
            is_cut_off = bool(band[0] == self.hz[0] or band[1] == self.hz[-1])
            found.append(MatchedBand(low, high, width, is_cut_off, is_certain))
        return found

    def may_hide_a_band(self, feed: int, return_loss: float) -> bool:
        """Whether the errors leave room for a band, where none is found."""
        return any(curve.below(reflection(return_loss)) for curve in self._alternatives(feed))

    def _alternatives(self, feed: int) -> list[ReflectionCurve]:
        """The other interpolation, and then the curves at the ends of the impedance's errors."""
        ways = max((sample.error_ways for sample in self.samples), key=len)
        moved = (Response(tuple(s.shifted(*way) for s in self.samples)) for way in ways if any(way))
        return [self.curve(feed, feed, other=True), *(each.curve(feed, feed) for each in moved)]


def _distances(band: tuple[float, float], others: Sequence[tuple[float, float]]) -> Reals:
    """How far the nearest of ``others`` differs in its two ends and its width."""
    if not others:
        return np.full(3, band[1] - band[0]) / 2
    low, high = min((np.subtract(other, band) for other in others), key=lambda d: abs(d).sum())
    return np.abs([low, high, high - low])


def ports_of(study: Study, point: Point) -> Ports | None:
    """The ports of a design that the study's feeds drive, and otherwise None."""
    if not study.feeds or (network := point.detail.feed_network()) is None or point.hz is None:
        return None
    references, metrics = _references(study), point.quoted_metrics
    if len(study.feeds) > 1:
        admittance = network.admittance
        return None if admittance is None else Ports(point.hz, admittance, references)
    if "resistance" not in metrics:
        return None
    impedance, error = complex(metrics["resistance"], metrics["reactance"]), 0j
    if point.limit is not None and "resistance" in (estimates := point.limit.estimates):
        real, imaginary = estimates["resistance"], estimates["reactance"]
        impedance = complex(real.value if real.value > 0 else impedance.real, imaginary.value)
        error = complex(real.error, imaginary.error)
    if not impedance or not math.isfinite(abs(impedance) + abs(error)):
        return None
    return Ports(point.hz, np.array([[1 / impedance]]), references, error)


def response_of(study: Study, points: Sequence[Point], point: Point) -> Response | None:
    """The response of the antenna at ``point``. Each found shape has a sweep of its own."""
    network = point.detail.feed_network()
    if not study.problem.declaration.cuts_metal:
        known = [ports_of(study, each) for each in points]
    elif network is None or not network.sweep or point.hz is None:
        known = [ports_of(study, point)]
    else:
        known = [Ports(point.hz * ratio, own, _references(study)) for ratio, own in network.sweep]
    by_frequency = {ports.hz: ports for ports in known if ports is not None}
    return (
        Response(tuple(by_frequency[hz] for hz in sorted(by_frequency))) if by_frequency else None
    )


def _references(study: Study) -> Complexes:
    return references_of(study.feeds, study.problem.options.reference_impedance)


def feed_numbers(ports: Ports | None) -> list[dict[str, float]]:
    """The ``feeds`` of a point's JSON."""
    if ports is None:
        return []
    return [
        {
            "resistance": float(impedance.real),
            "reactance": float(impedance.imag),
            "reference_resistance": float(reference.real),
            "reference_reactance": float(reference.imag),
            "reflection_real": float(own.real),
            "reflection_imag": float(own.imag),
            "reflection_db": float(decibels(own)),
        }
        | ({"reflection_error": ports.reflection_error} if ports.error else {})
        for impedance, reference, own in zip(
            ports.impedances, ports.references, ports.s.diagonal(), strict=True
        )
    ]


def band_numbers(response: Response, return_loss: float) -> list[dict[str, Any]]:
    """The ``matched_bands`` of the JSON."""
    return [
        {"feed": feed + 1, "return_loss": return_loss}
        | {key: getattr(band, key).value for key in ("low", "high", "width")}
        | {f"{key}_error": getattr(band, key).error for key in ("low", "high", "width")}
        | {"cut_off": band.is_cut_off, "certain": band.is_certain}
        for feed in range(len(response.references))
        for band in response.bands(feed, return_loss)
    ]


def _feed_columns(ports: Ports) -> dict[str, float]:
    feeds = enumerate(feed_numbers(ports), start=1)
    return {f"feed_{number}_{key}": value for number, own in feeds for key, value in own.items()}


FEEDS = Field(
    "feeds",
    "[The impedance and the reflection](../how-to/matching.md#in-the-data) of each feed.",
    outputs=(
        as_json("feeds", lambda ports: strict_json(feed_numbers(ports))),
        Output("own columns", "feed_N_KEY", _feed_columns),
        as_array(
            "feed_reference",
            "feeds",
            lambda found: next(filter(None, found)).references,
            "The complex [reference impedance](../how-to/matching.md) of each feed.",
        ),
        as_array(
            "feed_impedance",
            "P × feeds",
            lambda found: stack_rows((ports and ports.impedances for ports in found), NO_PHASOR),
            "The complex input impedance of each feed.",
        ),
        as_array(
            "feed_s",
            "P × feeds × feeds",
            lambda found: stack_rows((ports and ports.s for ports in found), NO_PHASOR),
            "The complex S matrix.",
        ),
    ),
)
"""The field whose value is ``ports_of``. It needs the study, and so is not among a point's own."""


def add_matching(data: dict[str, Any], study: Study, points: Sequence[Point]) -> None:
    """Put the feeds and the matched bands into the JSON ``data`` of a run."""

    def bands(point: Point) -> dict[str, Any]:
        if (found := response_of(study, points, point)) is None or not found.is_swept:
            return {}
        return {"matched_bands": band_numbers(found, study.problem.options.return_loss)}

    for own, point in zip(data["points"], points, strict=True):
        own |= FEEDS.write("json", ports_of(study, point))
        if (network := point.detail.feed_network()) is not None and network.owner:
            own[network.owner] |= bands(point)
    if points and not study.problem.declaration.cuts_metal:
        data |= bands(points[0])
