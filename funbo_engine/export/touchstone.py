"""The S parameters of a fed design as a Touchstone file."""

import unicodedata
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.errors import InputError
from funbo_engine.export.formats import suffix_among
from funbo_engine.files import atomic_write
from funbo_engine.problems.ports import USUAL_REFERENCE
from funbo_engine.study.postprocess.assumptions import assumptions
from funbo_engine.study.postprocess.matching import Response, response_of
from funbo_engine.study.postprocess.metric_values import incompleteness
from funbo_engine.study.result import Point, Result
from funbo_engine.version import __version__

_STEPS_PER_SAMPLE = 25
"""The interpolated steps per computed frequency of a found shape.

The computed ones alone are too few for a program that joins them by straight lines.
"""
_SIGNS = {
    "εr": "epsilon_r",
    "Ω": "ohm",
    "µ": "u",
    "×": "x",
    "−": "-",
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
}


def touchstone_suffix(result: Result) -> str:
    return f".s{len(result.study.feeds)}p"


def write_touchstone(result: Result, point: Point, path: Path) -> None:
    """Write the whole sweep of a simulation, or the response of the shape found at ``point``."""
    from skrf import Frequency, Network

    if (response := response_of(result.study, result.points, point)) is None:
        raise InputError(
            f"{path}: this run has no S parameters. Simulate a design with a feed, or find a shape."
        )
    suffix_among(path, (touchstone_suffix(result),), "this antenna's S matrix")
    # The format has no complex reference.
    references = np.where(response.references.imag, USUAL_REFERENCE, response.references)
    notes = list(_notes(result, point, response))
    response = response.against(references)
    hz, matrices = response.hz, np.array([sample.s for sample in response.samples])
    if point.detail.shape is not None and response.is_swept:
        hz, matrices = _interpolated(response)
    network = Network(
        frequency=Frequency.from_f(hz, unit="Hz"), s=matrices, z0=np.tile(references, (len(hz), 1))
    )
    # Version 1 is read everywhere, but has one reference for all ports.
    version = "2.0" if np.ptp(references.real) else "1.0"
    text = network.write_touchstone(
        path.name, return_string=True, skrf_comment=False, form="ri", version=version
    )
    comments = "".join(f"! {_in_ascii(' '.join(note.split()))}\n" for note in notes)
    with atomic_write(path) as scratch:
        scratch.write_text(f"{comments}{text}", encoding="ascii", errors="backslashreplace")


def _in_ascii(text: str) -> str:
    """Spell out Greek letters and common signs, because the format allows only ASCII."""

    def spelled(letter: str) -> str:
        name = unicodedata.name(letter, "")
        return name.split()[-1].lower() if name.startswith("GREEK") else letter

    for sign, words in _SIGNS.items():
        text = text.replace(sign, words)
    return "".join(map(spelled, text))


def _interpolated(response: Response) -> tuple[Reals, Complexes]:
    count, ports = len(response.hz), len(response.references)
    places = np.arange(_STEPS_PER_SAMPLE * (count - 1) + 1) / _STEPS_PER_SAMPLE
    hz = np.interp(places, np.arange(count), response.hz)
    entries = [response.curve(*entry).at(hz) for entry in product(range(ports), range(ports))]
    return hz, np.transpose(entries).reshape(-1, ports, ports)


def _notes(result: Result, point: Point, response: Response) -> Iterator[str]:
    yield f"Simulated by FunBo {__version__}. The ports are the feeds, in their order."
    if result.study.title:
        yield f"Title: {result.study.title}"
    yield assumptions(result.study).replace("Ω", "ohm")
    if point.detail.shape is not None:
        yield f"The finished metal of the shape that was found at {point.hz:.9g} Hz."
        if response.is_swept:
            yield f"One line in {_STEPS_PER_SAMPLE} is computed, and the others are interpolated."
    elif note := incompleteness(result):
        yield note
    if error := max(sample.reflection_error for sample in response.samples):
        yield (
            "The values are estimated for the true shape. The error of |S11| is at most about "
            f"{error:.2g}."
        )
    else:
        yield ("These values hold on one mesh, and include the error of that mesh.")
    if response.references.imag.any():
        yield ("The format has no complex reference impedance, so 50 ohms is used instead.")
