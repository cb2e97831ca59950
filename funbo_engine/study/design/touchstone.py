"""Reading one port's reflection from a Touchstone file."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.errors import InputError
from funbo_engine.files import MEGABYTE, read_text
from funbo_engine.parsing import refuse_damage
from funbo_engine.study.design.touchstone_lines import BROKEN_RECORDS, check_ports, normalize_lines

MAX_TOUCHSTONE_BYTES = 32 * MEGABYTE
_FEWEST_FREQUENCIES = 3
_SUFFIX = re.compile(r"\.(?:ts|[sghyz](\d+)p)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Reflection:
    """The reflection at one port, with all other ports terminated in their reference impedances."""

    hz: Reals
    """The frequencies, which are positive and in rising order."""
    values: Complexes
    reference: float
    """The reference resistance in Ω."""
    notes: tuple[str, ...] = ()


def read_touchstone(path: Path, port: int = 1) -> Reflection:
    if (suffix := _SUFFIX.fullmatch(path.suffix)) is None:
        raise InputError(
            f"{path}: this is neither a study (.toml) nor a Touchstone file (.s1p, .sNp or .ts). "
            "Choose one, or correct the extension."
        )
    text = read_text(path, MAX_TOUCHSTONE_BYTES)
    try:
        ports = check_ports(int(suffix[1])) if suffix[1] else None
        return _reflection(*_parsed(text, path.suffix, ports), port)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parsed(text: str, suffix: str, ports: int | None) -> tuple[Reals, Complexes, Complexes, bool]:
    """The frequencies, S, the references, and whether S is of power waves."""
    # Never skrf.Network(file): it first tries to unpickle the file.
    from skrf import network
    from skrf.io.touchstone import Touchstone

    lines, parameter = normalize_lines(text, ports)
    stream = io.StringIO("\n".join(lines))
    stream.name = f"design{suffix}"
    refusal = refuse_damage(lambda: InputError(BROKEN_RECORDS), "skrf")
    with refusal, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        file = Touchstone(stream)
        _check_complete(file, lines)
        matrices, references = file.s, np.asarray(file.z0, complex)
        if parameter != "s" and len(matrices):
            normalized = file.version.startswith("1")
            matrices = getattr(network, f"{parameter}2s")(matrices, 1 if normalized else references)
    return file.f, matrices, references, file.s_def == "power"


def _check_complete(file: Any, lines: list[str]) -> None:
    """Refuse incomplete records. The parser would silently accept a wrong number of ports."""
    if file.version.startswith("1"):
        noise = np.empty((0, 5)) if file.noise is None else file.noise
        # A frequency and its pairs make an odd count; a continued line has pairs only.
        starts = sum(len(line.partition("!")[0].split()) % 2 for line in lines if line[:1] != "#")
        whole = noise.shape[1] == 5 and starts == len(file.f) + len(noise)
    else:
        whole = file.frequency_nb in (None, len(file.f))
    if not whole or file.z0.shape != file.s.shape[:2]:
        raise ValueError


def _reflection(
    hz: Reals, matrices: Complexes, references: Complexes, power_waves: bool, port: int
) -> Reflection:
    ports = matrices.shape[1]
    if port > ports:
        raise InputError(
            f"there is no port {port}, because the file has only {ports}. Choose a lower port "
            "number."
        )
    # Segmented sweeps repeat a frequency, and solvers add one at zero.
    hz, rows = np.unique(hz, return_index=True)
    hz, rows = hz[hz > 0], rows[hz > 0]
    if len(hz) < _FEWEST_FREQUENCIES:
        raise InputError(
            f"it has {len(hz)} frequencies, and estimating Q from the slope of the impedance "
            f"needs at least {_FEWEST_FREQUENCIES}. Export a sweep."
        )
    own, references = matrices[rows, port - 1, port - 1], references[rows, port - 1]
    if not all(np.isfinite(part).all() for part in (hz, own, references)):
        raise InputError("a number in it is not finite. Export the file again.")
    if references.real.min() <= 0:
        raise InputError("its reference resistance is not positive. Give one such as R 50.")
    if np.median(np.abs(own)) > 1.1:
        raise InputError(
            f"port {port} reflects more than it receives, which no antenna does. "
            "Check that the option line names the right format: MA, DB or RI."
        )
    reference = float(np.median(references.real))
    voltage = (references.conj() if power_waves else references) + references * own
    current = reference * (1 - own)
    notes = [] if ports == 1 else [f"This is port {port} of {ports}, with the other ports matched."]
    return Reflection(hz, (voltage - current) / (voltage + current), reference, tuple(notes))
