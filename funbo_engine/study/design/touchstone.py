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

MAX_TOUCHSTONE_BYTES = 32 * MEGABYTE
MOST_PORTS = 256
_FEWEST_FREQUENCIES = 3
_SUFFIX = re.compile(r"\.(?:ts|[sghyz](\d+)p)", re.IGNORECASE)
_TYPED = str.maketrans("\xa0−–;", " -- ")
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_NUMBERS = re.compile(rf"(?:(?:{_NUMBER}|-inf)(?:\s+|$))+")
_PORT_IMPEDANCE = re.compile(r"! port impedance\s*[-+.\d]", re.IGNORECASE)
_OPTION_WORDS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))


@dataclass(frozen=True, eq=False)
class Reflection:
    """One port, with every other ended in its reference impedance."""

    hz: Reals
    """Rising, and above zero."""
    values: Complexes
    reference: float
    """In Ω."""
    notes: tuple[str, ...] = ()


def read_touchstone(path: Path, port: int = 1) -> Reflection:
    if (suffix := _SUFFIX.fullmatch(path.suffix)) is None:
        raise InputError(
            f"{path}: this is neither a study (.toml) nor a Touchstone file (.s1p, .sNp or .ts). "
            "Choose one, or correct the extension."
        )
    text = read_text(path, MAX_TOUCHSTONE_BYTES)
    try:
        _check_ports(int(suffix[1] or 1))
        return _reflection(*_parsed(text, path.suffix), port)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_ports(count: int) -> None:
    if not 1 <= count <= MOST_PORTS:
        raise InputError(f"it has {count} ports, and 1 to {MOST_PORTS} are read. Export fewer.")


def _plain_numbers(line: str, number: int) -> str:
    """A line of data with decimal points, and spaces between its numbers."""
    plain = line.replace("d", "e")
    if "," in plain:
        # Between digits, and with spaces to part the numbers, a comma is a decimal one.
        words = plain.split()
        decimal = "." not in plain and len(words) > 1 and not any(w.endswith(",") for w in words)
        plain = plain.replace(",", "." if decimal else " ").strip()
    if not _NUMBERS.fullmatch(plain):
        raise InputError(
            f"line {number}, {line[:40]!r}, is not a row of numbers. "
            "Correct it, or start it with ! if it is a comment."
        )
    return plain


def _options(line: str, number: int) -> tuple[str, str]:
    """The option line in the one order that the parser reads, and the kind of parameter.

    The line always says S: the parser would scale version 1's admittances the wrong way.
    """
    words, chosen = re.sub(r"\br(?=\d)", "r ", line[1:]).replace(",", ".").split(), []
    for choices in _OPTION_WORDS:
        chosen.append(next((word for word in words if word in choices), choices[0]))
    rest = [word for word in words if word not in (*chosen, "r", "ohm", "ohms")]
    if not all(re.fullmatch(_NUMBER, word) for word in rest):
        raise InputError(
            f"line {number}, {line[:40]!r}, is no option line. Write it like # GHz S MA R 50."
        )
    return f"# {chosen[0]} s {chosen[2]} r {' '.join(rest) or 50}", chosen[1]


def _tidied(text: str) -> tuple[list[str], str]:
    """The lines as the parser needs them, and the kind of parameter."""
    lines, parameter, skipping = [], "", False
    # Only a solver's port impedances, which it writes as comments, matter among those.
    keep_comments = _PORT_IMPEDANCE.search(text) is not None
    for number, raw in enumerate(text.translate(_TYPED).split("\n"), start=1):
        line = raw.partition("!")[0].strip().lower()
        if line == "[end]":
            break
        if skipping or line == "[begin information]":
            skipping = line != "[end information]"
        elif not line:
            lines += [raw] if keep_comments else []
        elif line.startswith("#"):
            if not parameter:
                line, parameter = _options(line, number)
                lines.append(line)
        elif line.startswith("["):
            if ports := re.fullmatch(r"\[number of ports\]\s*(\d{1,9})", line):
                _check_ports(int(ports[1]))
            lines.append(line.replace("]", "] "))
        else:
            lines.append(_plain_numbers(line, number))
    if not parameter:
        raise InputError(
            "the option line is missing, so the unit and the format are unknown. "
            "Add one before the data, such as # GHz S MA R 50."
        )
    if any(line.split()[-1] in ("lower", "upper") for line in lines if line.startswith("[matrix")):
        # In the other order the parser mirrors the half that it has not filled.
        lines.append("[two-port data order] 12_21")
    return lines, parameter


def _parsed(text: str, suffix: str) -> tuple[Reals, Complexes, Complexes, bool]:
    """The frequencies, S, the references, and whether S is of power waves."""
    # Never skrf.Network(file): it first tries to unpickle the file.
    from skrf import network
    from skrf.io.touchstone import Touchstone

    lines, parameter = _tidied(text)
    stream = io.StringIO("\n".join(lines))
    stream.name = f"design{suffix}"
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            file = Touchstone(stream)
            _check_complete(file, lines)
            matrices, references = file.s, np.asarray(file.z0, complex)
            if parameter != "s" and len(matrices):
                normalized = file.version.startswith("1")
                matrices = getattr(network, f"{parameter}2s")(
                    matrices, 1 if normalized else references
                )
    except (ValueError, TypeError, IndexError, KeyError, AttributeError):
        raise InputError(
            "the numbers do not make whole records for the number of ports. Check that the "
            "extension (.s1p, .s2p, …) or [Number of Ports] is right and that no line is cut "
            "short, or export the file again."
        ) from None
    return file.f, matrices, references, file.s_def == "power"


def _check_complete(file: Any, lines: list[str]) -> None:
    """The parser lets records run across lines, and so reads a wrong port count without a word."""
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
        raise InputError(f"there is no port {port}, as it has {ports}. Choose a lower port.")
    # Segmented sweeps repeat a frequency, and solvers add one at zero.
    hz, rows = np.unique(hz, return_index=True)
    hz, rows = hz[hz > 0], rows[hz > 0]
    if len(hz) < _FEWEST_FREQUENCIES:
        raise InputError(
            f"it has {len(hz)} frequencies, and a slope needs at least {_FEWEST_FREQUENCIES}. "
            "Export a sweep."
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
    notes = [] if ports == 1 else [f"This is port {port} of {ports}, with the others matched."]
    return Reflection(hz, (voltage - current) / (voltage + current), reference, tuple(notes))
