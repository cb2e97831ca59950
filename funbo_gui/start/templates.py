"""Studies that are made from a few dimensions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from funbo_engine import InputError, Study, study_from_dict
from funbo_engine.geometry.materials import DIELECTRICS
from funbo_engine.options import Choice, Length, Number, Option, Values, exactly, starting_values
from funbo_engine.units import FREQUENCY_UNITS

UNIT = "mm"
_TOLERANCE, _ROUNDING = 0.01, 1e-9
_NO_SUBSTRATE = "none"
_Table = dict[str, Any]


@dataclass(frozen=True)
class Template:
    key: str
    name: str
    sentence: str
    options: tuple[Option, ...]
    geometry: Callable[[Values], _Table]
    """The study's regions and ground plane, from values whose lengths are in metres."""

    def starting_values(self) -> dict[str, Any]:
        return starting_values(self.options)

    def study(self, values: Values) -> Study:
        """Make a study of the lowest Q.

        Dimensions that do not fit together raise ``InputError``.
        """
        question = {"frequency": {"hz": values["hz"]}, "problem": {"kind": "min-q"}}
        table = {"title": self.name, "tolerance": _TOLERANCE, **question, **self.geometry(values)}
        return replace(study_from_dict(table), unit=UNIT)


def _lengths(name: str, label: str, words: str, *millimetres: float) -> Option:
    metres, length = tuple(value / 1000 for value in millimetres), Length(positive=True)
    kind, value = (
        (length, metres[0]) if len(metres) == 1 else (exactly(len(metres), length), metres)
    )
    return Option(name, kind, label, words, value, required=True, suggested=value)


def _choice(name: str, label: str, words: str, labels: dict[str, str], first: str) -> Option:
    return Option(name, Choice(labels), label, words, required=True, suggested=first)


def _substrate(words: str, first: str) -> Option:
    labels = {name: f"{d.title} (εr {d.permittivity:g})" for name, d in DIELECTRICS.items()}
    return _choice("substrate", "Substrate", words, {_NO_SUBSTRATE: "None (air)"} | labels, first)


def _frequency(hz: float) -> Option:
    kind, words = (
        Number(positive=True, units=FREQUENCY_UNITS),
        ("The frequency with its unit, such as 868 MHz or 2.44 GHz."),
    )
    return Option("hz", kind, "Frequency", words, required=True, suggested=hz)


def _region(name: str, size: Any, center: Any, material: str, fixed: bool) -> _Table:
    return {
        "name": name,
        "shape": "box" if len(size) == 3 else "rectangle",
        "size": [round(side, 15) for side in size],
        "center": [round(place, 15) for place in center],
        "material": material,
        "role": "uncontrollable" if fixed else "controllable",
    }


def _antenna_area(size: Any, center: Any) -> _Table:
    return _region("Antenna area", size, center, "copper", fixed=False)


def _fixed_metal(name: str, size: Any, center: Any = (0, 0, 0)) -> _Table:
    return _region(name, size, center, "copper", fixed=True)


def _slab(material: str, size: Any, thickness: float, top: float) -> list[_Table]:
    if material == _NO_SUBSTRATE:
        return []
    center = (0, 0, top - thickness / 2)
    return [_region("Substrate", (*size, thickness), center, material, fixed=True)]


def _check_within(inner: Any, outer: Any, what: str, host: str) -> None:
    for part, whole, adjective in zip(inner, outer, ("longer", "wider"), strict=True):
        if part > whole * (1 + _ROUNDING):
            raise InputError(
                f"The {what} is {adjective} than the {host}: {1000 * part:g} mm against "
                f"{1000 * whole:g} mm. Make it smaller, or enlarge the {host}."
            )


def _board(values: Values) -> _Table:
    board, area = values["board"], values["area"]
    _check_within(area, board, "antenna area", "board")
    (length, width), (area_length, area_width), place = board, area, values["place"]
    after = (length - area_length) / 2 if place == "side" else 0.0
    before, behind = length - area_length - after, width - area_width
    x = (before - after) / 2
    # The ground is made of rectangles that only touch, so each can be resized by itself later.
    pieces = [((before, width), ((before - length) / 2, 0, 0))]
    pieces += [((after, width), ((length - after) / 2, 0, 0))]
    if place == "end":
        y = 0.0
        pieces += [
            ((area_length, behind / 2), (x, side * (width + area_width) / 4, 0)) for side in (-1, 1)
        ]
    else:
        y = behind / 2
        pieces += [((area_length, behind), (x, -area_width / 2, 0))]
    pieces = [(size, center) for size, center in pieces if min(size) > _ROUNDING * length]
    ground = [
        _fixed_metal(f"Ground, part {number}" if len(pieces) > 1 else "Ground", *piece)
        for number, piece in enumerate(pieces, start=1)
    ]
    substrate = _slab(values["substrate"], board, values["thickness"], top=0.0)
    return {"region": [_antenna_area(area, (x, y, 0)), *ground, *substrate]}


def _has_outline(values: Values) -> bool:
    return bool(values["ground"] == "finite" or values["substrate"] != _NO_SUBSTRATE)


def _patch(values: Values) -> _Table:
    patch, height, outline = values["patch"], values["height"], values["outline"]
    substrate = _slab(values["substrate"], outline, height, top=height)
    if _has_outline(values):
        _check_within(patch, outline, "patch area", "substrate" if substrate else "ground")
    regions = [_antenna_area(patch, (0, 0, height)), *substrate]
    if values["ground"] == "infinite":
        return {"region": regions, "ground_plane": {"z": 0.0}}
    return {"region": [*regions, _fixed_metal("Ground", outline)]}


def _enclosure(values: Values) -> _Table:
    (length, width, height), use = values["size"], values["use"]
    lid = _antenna_area((length, width), (0, 0, height / 2))
    if use == "walls":
        return {"region": [_antenna_area(values["size"], (0, 0, 0))]}
    floor = _fixed_metal(
        "Floor" if use == "metal" else "Board", (length, width), (0, 0, -height / 2)
    )
    walls = [
        _fixed_metal(f"{name} wall", size, center) | {"rotation": rotation}
        for name, size, center, rotation in (
            ("Back", (length, height), (0, width / 2, 0), [90, 0, 0]),
            ("Left", (height, width), (-length / 2, 0, 0), [0, 90, 0]),
            ("Front", (length, height), (0, -width / 2, 0), [90, 0, 0]),
            ("Right", (height, width), (length / 2, 0, 0), [0, 90, 0]),
        )
    ]
    return {"region": [lid, floor, *(walls if use == "metal" else [])]}


TEMPLATES = (
    Template(
        "board",
        "Board with an antenna area",
        "A circuit board whose ground leaves an area free for the antenna.",
        (
            _lengths("board", "Board", "Give its length and its width.", 60, 30),
            _lengths("area", "Antenna area", "Give its length and its width.", 12, 30),
            _choice(
                "place",
                "Place of the area",
                "The rest of the board is a solid copper ground.",
                {"end": "At the end", "corner": "In a corner", "side": "Midway along the side"},
                "end",
            ),
            _substrate(
                "Without a substrate the answer comes sooner, but it is less exact.", "fr-4"
            ),
            replace(
                _lengths("thickness", "Thickness", "The thickness of the substrate.", 1.6),
                matters=lambda values: values["substrate"] != _NO_SUBSTRATE,
            ),
            _frequency(868e6),
        ),
        _board,
    ),
    Template(
        "patch",
        "Patch over a ground",
        "A flat antenna area above a ground, in air or on a substrate.",
        (
            _lengths("patch", "Patch area", "Give its length and its width.", 30, 24),
            _lengths("height", "Height", "The distance from the ground to the patch.", 4),
            _choice(
                "ground",
                "Ground",
                "An infinite ground is quicker to compute.",
                {"finite": "A copper plate", "infinite": "An infinite plane"},
                "finite",
            ),
            _substrate(
                "The substrate fills the space between the patch and the ground.", _NO_SUBSTRATE
            ),
            replace(
                _lengths(
                    "outline", "Ground or substrate", "Give its length and its width.", 50, 40
                ),
                matters=_has_outline,
            ),
            _frequency(1575.42e6),
        ),
        _patch,
    ),
    Template(
        "enclosure",
        "Enclosure",
        "A case whose lid or walls may carry the antenna.",
        (
            _lengths("size", "Enclosure", "Give its length, its width and its height.", 60, 40, 15),
            _choice(
                "use",
                "The antenna may use",
                "Plastic is taken as air. A board is a solid ground on the floor of the case.",
                {
                    "plastic": "The lid of a plastic case, above a board",
                    "walls": "All the walls of a plastic case",
                    "metal": "The lid of a metal case",
                },
                "plastic",
            ),
            _frequency(868e6),
        ),
        _enclosure,
    ),
)
