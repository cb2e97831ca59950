"""NASTRAN bulk data. Property numbers are groups."""

import re
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.geometry.readers.meshes.collector import WIRES, FaceCollector
from funbo_engine.geometry.readers.meshes.nastran_cards import Card, cards, real
from funbo_engine.geometry.readers.meshes.volumes import HEXAHEDRON, PRISM, PYRAMID, TETRAHEDRON
from funbo_engine.parsing import require

# Corners and nodes.
_SHELLS = (
    dict.fromkeys(("CTRIA1", "CTRIA2", "CTRIA3", "CTRIAR", "CTRMEM", "CPLSTN3", "CPLSTS3"), (3, 3))
    | dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6"), (3, 6))
    | dict.fromkeys(("CQUAD1", "CQUAD2", "CQUAD4", "CQUADR", "CQDMEM", "CSHEAR"), (4, 4))
    | dict.fromkeys(("CPLSTN4", "CPLSTS4"), (4, 4))
    | dict.fromkeys(("CQUAD8", "CPLSTN8", "CPLSTS8"), (4, 8))
    | {"CQUAD": (4, 9)}
)
_VOLUMES = {
    "CTETRA": TETRAHEDRON,
    "CPENTA": PRISM,
    "CWEDGE": PRISM,
    "CPYRAM": PYRAMID,
    "CPYRA": PYRAMID,
}
_VOLUMES |= dict.fromkeys(("CHEXA", "CHEXA1", "CHEXA2"), HEXAHEDRON)
_WIRES = {"CBAR", "CBEAM", "CBEAM3", "CBEND", "CONROD", "CROD", "CTUBE"}
_SYSTEMS = {f"CORD{form}{kind}" for form in "12" for kind in "RCS"}
_WANTED = {"GRID", *_SHELLS, *_VOLUMES, *_WIRES, *_SYSTEMS}
_OTHER_SURFACE = re.compile(r"C(TR|QUAD|QD|GEN|AERO|CONE)\w*")
_BEGIN_BULK = re.compile(r"(?m)^[ \t]*BEGIN[ \t]+BULK[ \t]*(\$.*)?$")
_BEGIN_PART = re.compile(r"(?m)^[ \t]*BEGIN[ \t]+(BULK[ \t]+)?(SUPER|AUXMODEL|MODULE)")
_END = re.compile(r"(?m)^[ \t]*ENDDATA")
_MESH_CARD = re.compile(rf"(?m)^(?:GRID|{'|'.join(_SHELLS)})\b")


def read(request: Request) -> Faces:
    bulk, warnings = _bulk_data(request.text().upper())
    collector, grids = FaceCollector(request.as_solid), _Grids()
    for card in cards(bulk, _WANTED):
        name, card = card[0], card + [""] * (13 - len(card))
        if name == "GRID":
            grids.add(card)
        elif name == "GRDSET":
            grids.usual_system = card[2]
        elif name in _SHELLS:
            corners, count = _SHELLS[name]
            nodes = [int(field) for field in card[3 : 3 + count] if field and int(field)]
            collector.add(nodes, [card[2] or card[1]], corners)
        elif name in _SYSTEMS:
            grids.add_system(card)
        elif name.startswith("INCLUDE"):
            raise InputError("this file includes another file. Export the mesh as one file.")
        elif name in _WIRES:
            collector.left_out[WIRES] += 1
        elif _OTHER_SURFACE.fullmatch(name):
            collector.left_out[
                f"{name} elements that were skipped because FunBo cannot read them"
            ] += 1
        elif name in _VOLUMES:
            fields = card[3 : 3 + _VOLUMES[name]] if request.as_solid else []
            collector.add_volume([int(field) for field in fields], _VOLUMES[name])
    faces = collector.faces([grids.position(number) for number in grids.given], grids.given)
    return replace(faces, warnings=faces.warnings + warnings)


def _bulk_data(text: str) -> tuple[str, tuple[str, ...]]:
    """What lies between BEGIN BULK and ENDDATA, and the warnings about the rest."""
    end = _END.search(text)
    deck = text[: end.start()] if end else text
    if part := _BEGIN_PART.search(deck):
        raise InputError(
            f"the file has parts with their own numbering (BEGIN {part[2]}), which FunBo cannot "
            "read. Export the mesh as one part."
        )
    begin = _BEGIN_BULK.search(deck)
    bulk = deck[begin.end() :] if begin else deck
    if end is not None:
        late = len(_MESH_CARD.findall(text, end.end()))
        return bulk, (f"Cards after ENDDATA that were skipped, as in NASTRAN: {late:,}.",) * bool(
            late
        )
    # pyNastran leaves ENDDATA out of a model that it has built itself.
    if (begin or "FEKO" in text) and "$PYNASTRAN" not in text:
        raise InputError(
            "the file has no ENDDATA, so it seems to be cut short. Export it again or, if it is "
            "complete, add ENDDATA as its last line."
        )
    return bulk, ("The file has no ENDDATA and may be cut short. Check that it is complete.",)


class _Grids:
    """Grid points and coordinate systems, each of which may be defined through the others."""

    def __init__(self) -> None:
        self.given: dict[int, tuple[str, list[float]]] = {}
        self.usual_system = ""
        self._systems: dict[int, Card] = {}
        self._frames: dict[int, tuple[Reals, Reals] | None] = {}

    def add(self, card: Card) -> None:
        grid = card[2], [real(field) for field in card[3:6]]
        if self.given.setdefault(int(card[1]), grid) != grid:
            raise InputError(f"grid point {card[1]} is defined twice. Renumber the mesh.")

    def add_system(self, card: Card) -> None:
        self._systems[int(card[1])] = card
        if card[0].startswith("CORD1") and card[5]:  # One card may define two systems.
            self._systems[int(card[5])] = [card[0], *card[5:9]]

    def position(self, number: int) -> Reals:
        system, point = require(self.given.get(number), "grid point")
        return self._placed(int(system or self.usual_system or 0), point)

    def _placed(self, system: int, point: list[float]) -> Reals:
        """Convert a point from a coordinate system to the basic one."""
        if system == 0:
            return np.array(point)
        origin, axes = self._frame(system)
        kind, radius, (first, second) = self._systems[system][0][5], point[0], np.radians(point[1:])
        if kind == "C":
            point = [radius * np.cos(first), radius * np.sin(first), point[2]]
        elif kind == "S":
            across = radius * np.sin(first)
            point = [across * np.cos(second), across * np.sin(second), radius * np.cos(first)]
        return np.asarray(origin + np.array(point) @ axes)

    def _frame(self, system: int) -> tuple[Reals, Reals]:
        """The origin and the three axes."""
        if system not in self._frames and system in self._systems:
            self._frames[system] = None  # So that a system which refers to itself ends here.
            self._frames[system] = self._new_frame(self._systems[system])
        if (frame := self._frames.get(system)) is None:
            raise InputError(
                f"coordinate system {system} is not fully defined by a CORD1 or CORD2 card. "
                "Export in global coordinates."
            )
        return frame

    def _new_frame(self, card: Card) -> tuple[Reals, Reals] | None:
        if card[0].startswith("CORD1"):
            origin, on_z, in_xz = (self.position(int(field)) for field in card[2:5])
        elif any(card[9:12]):
            origin, on_z, in_xz = (
                self._placed(int(card[2] or 0), [real(field) for field in card[at : at + 3]])
                for at in (3, 6, 9)
            )
        else:
            return None
        y = np.cross(on_z - origin, in_xz - origin)
        axes = np.array([np.cross(y, on_z - origin), y, on_z - origin])
        return (origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)) if y.any() else None
