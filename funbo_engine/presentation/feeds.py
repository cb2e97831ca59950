"""What the feeds of a design show, in words: impedances, reflections and matched bands."""

import math

import numpy as np

from funbo_engine.problems.limit import Estimate
from funbo_engine.problems.ports import decibels
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.matching import (
    MatchedBand,
    Ports,
    Response,
    ports_of,
    response_of,
)
from funbo_engine.study.postprocess.number_text import ON_THIS_MESH, number
from funbo_engine.study.result import Point, Result
from funbo_engine.units import Unit

_MOST_FEEDS_IN_WORDS = 8
_NEGLIGIBLE_ERROR = 0.005
"""An error below this share of a band's width is not shown."""


def impedance_text(impedance: complex) -> str:
    if not impedance.imag:
        return f"{impedance.real:.4g} Ω"
    return f"{impedance.real:.4g} {'-' if impedance.imag < 0 else '+'} j{abs(impedance.imag):.4g} Ω"


def parameter_name(row: int, column: int) -> str:
    """The name of an S parameter, such as S11, for feeds counted from 0."""
    return f"S{row + 1}{',' * (max(row, column) > 8)}{column + 1}"


def reflection_text(ports: Ports, feed: int = 0) -> str:
    """A feed's reflection as text, such as "S11 = -14.3 dB"."""
    size, error = abs(ports.s[feed, feed]), ports.reflection_error
    name = parameter_name(feed, feed)
    if error and (error > size / 3 or size + error > 1):  # In decibels it is far from symmetric.
        highest = math.ceil(decibels(min(size + error, 1.0)))
        if error < size:
            return f"{name} is between {math.floor(decibels(size - error))} and {highest} dB"
        return (
            f"{name} is below {highest} dB"
            if highest
            else (f"{name} is unknown because of its large error")
        )
    level = Estimate(float(decibels(size)), float(decibels(size) - decibels(size - error)))
    return f"{name} = {number(level, 3)} dB"


def feed_sentences(result: Result, point: Point) -> list[str]:
    """What each feed shows at the point's own frequency."""
    if (ports := ports_of(result.study, point)) is None:
        return []
    where, count = mesh_of_ports(point, ports), len(ports.references)
    if count == 1:
        against = f"{reflection_text(ports)} against {impedance_text(ports.references[0])}{where}."
        if point.detail.shape is None:
            return [against]
        return [f"The finished metal has Z = {impedance_text(ports.impedances[0])}, so {against}"]
    sentences = [
        f"Feed {feed + 1} has Z = {impedance_text(ports.impedances[feed])} and "
        f"{reflection_text(ports, feed)} against {impedance_text(ports.references[feed])}."
        for feed in range(min(count, _MOST_FEEDS_IN_WORDS))
    ]
    if count > _MOST_FEEDS_IN_WORDS:
        sentences.append(f"The exported data lists all {count} feeds.")
    return [
        *sentences,
        f"These values hold{where}. Z is computed with every feed driven. S is computed with the "
        "other feeds terminated in their reference impedances.",
    ]


def band_sentences(result: Result, point: Point, return_loss: float) -> list[str]:
    """Where the antenna is matched as it is, without a matching network."""
    if (response := response_of(result.study, result.points, point)) is None:
        return []
    if not response.is_swept:
        return [] if point.detail.shape else ["Sweep the frequency to see its matched band."]
    count, where = len(response.references), mesh_of_ports(point, response.samples[0])
    return [
        sentence
        for feed in range(min(count, _MOST_FEEDS_IN_WORDS))
        for sentence in _of_feed(response, feed, return_loss, where, units_of(result).frequency)
    ]


def mesh_of_ports(point: Point, ports: Ports) -> str:
    if ports.error:
        return ""
    return " on the finest mesh" if point.limit and not point.detail.shape else ON_THIS_MESH


def _of_feed(
    response: Response, feed: int, return_loss: float, where: str, unit: Unit
) -> list[str]:
    subject = "It" if len(response.references) == 1 else f"Feed {feed + 1}"
    aim = f"to {impedance_text(response.references[feed])} at {return_loss:g} dB return loss"
    if bands := response.bands(feed, return_loss):
        spans = ", and ".join(matched_band_text(band, unit) for band in bands)
        sentences = [f"{subject} is matched {aim} {spans}{where}."]
        if any(band.is_cut_off for band in bands):
            sentences.append("The band reaches the end of the sweep, so it may be wider.")
        is_certain = all(band.is_certain for band in bands)
    else:
        curve = response.curve(feed, feed)
        start, stop = (unit.text(hz) for hz in response.hz[[0, -1]])
        best = curve.lowest()
        level = decibels(curve.at(np.array([best]))[0])
        sentences = [
            f"{subject} is not matched {aim} anywhere from {start} to {stop}{where}. Its best "
            f"{parameter_name(feed, feed)} is about {level:.2g} dB, "
            f"at {unit.text(best)}."
        ]
        is_certain = not response.may_hide_a_band(feed, return_loss)
    if not is_certain:
        sentences.append(
            "That is within the error, so it is not certain. More frequencies, or a smaller "
            "tolerance, may settle it."
        )
    return sentences


def matched_band_text(band: MatchedBand, unit: Unit) -> str:
    def noticeable(estimate: Estimate) -> Estimate:
        is_small = estimate.error < _NEGLIGIBLE_ERROR * band.width.value
        return Estimate(estimate.value, 0.0) if is_small else estimate

    share = noticeable(band.width).mapped(lambda width: 100 * width / band.centre)
    digits = max(4, 2 + math.ceil(-math.log10(band.width.value / band.centre)))
    low, high = (
        unit.text(end.value, end.error, digits) for end in map(noticeable, (band.low, band.high))
    )
    return f"from {low} to {high} ({'at least ' * band.is_cut_off}{number(share, 3)} %)"
