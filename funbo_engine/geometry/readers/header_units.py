"""The unit that a file's header names, for the formats whose readers convert their lengths."""

import re
from pathlib import Path

from funbo_engine.errors import InputError
from funbo_engine.geometry.readers.base import Request
from funbo_engine.units import LENGTH_UNITS

_INCH = LENGTH_UNITS["in"]
_SVG_UNITS = {"mm": 1e-3, "cm": 1e-2, "q": 2.5e-4, "in": _INCH, "pt": _INCH / 72, "pc": _INCH / 6}
_STEP_UNITS = {"INCH": _INCH, "FOOT": 12 * _INCH, "MIL": _INCH / 1000, "METRE": 1.0}
_STEP_UNITS |= {"CENTIMETRE": 1e-2, "MILLIMETRE": 1e-3, "MICROMETRE": 1e-6, "NANOMETRE": 1e-9}
_IGES_UNITS = {1: _INCH, 2: 1e-3, 4: 12 * _INCH, 6: 1.0, 8: _INCH / 1000, 9: 1e-6, 10: 1e-2}
_IGES_UNIT_FIELD = 13


def header_unit(path: Path) -> float | None:
    """The header's unit in metres, or None for a format whose reader does not convert lengths."""
    find = _FINDERS.get(path.suffix.lower())
    if find is None:
        return None
    units = find(Request(path).text())
    if len(units) != 1 or None in units:
        raise InputError(
            "the file's header does not name exactly one known unit, so its unit cannot be "
            "overridden. Export the file again with the right unit."
        )
    return units.pop()


def _of_svg(text: str) -> set[float | None]:
    root = re.search(r"<(?:\w+:)?svg\b[^>]*", re.sub(r"(?s)<!--.*?-->", "", text))
    size = r"""(?i)(?<![\w:-])(?:width|height)\s*[=:]\s*["']?\s*[\d.e+-]+\s*([a-z]+)"""
    names = {name.lower() for name in re.findall(size, root[0] if root else "")}
    return {_SVG_UNITS[name] for name in names & _SVG_UNITS.keys()}


def _of_step(text: str) -> set[float | None]:
    """Find the length units that a STEP file assigns, but not those that only define
    another unit.
    """
    text = re.sub(r"\s", "", text.upper())
    assigned = ",".join(re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)", text)).split(",")
    units: set[float | None] = set()
    for number, entity in re.findall(r"(#\d+)=(\([^;]*)", text):
        if "LENGTH_UNIT()" in entity and number in assigned:
            named = re.search(r"BASED_UNIT\('(\w+)'|SI_UNIT\([.$](\w*)\.?,\.(METRE)", entity)
            units.add(_STEP_UNITS.get("".join(named.groups("")) if named else ""))
    return units


def _of_iges(text: str) -> set[float | None]:
    rest = "".join(line[:72] for line in text.split("\n") if line[72:73] == "G")
    separator = rest[2] if rest.startswith("1H") else ","
    for _ in range(_IGES_UNIT_FIELD):
        # A text starts with its length, as in 4HPART, and may hold the separator.
        length = re.match(r"\s*(\d{1,9})H", rest)
        rest = rest[length.end() + int(length[1]) if length else 0 :].partition(separator)[2]
    flag = rest.partition(separator)[0].strip() or "1"
    return {_IGES_UNITS.get(int(flag)) if flag.isdecimal() else None}


_FINDERS = {".svg": _of_svg, ".step": _of_step, ".stp": _of_step}
_FINDERS |= {".iges": _of_iges, ".igs": _of_iges}
