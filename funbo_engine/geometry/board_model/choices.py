"""The keys of a board region."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from funbo_engine.errors import InputError
from funbo_engine.geometry.materials import DIELECTRICS, MaterialName
from funbo_engine.options import (
    Choice,
    Context,
    Count,
    FilePath,
    Length,
    ListOf,
    Number,
    Option,
    Options,
    Text,
    ValueType,
    exactly,
)
from funbo_engine.options.declaration import quote_input

Corners = tuple[tuple[float, float], ...]
NO_LAYER = "none"
_CORNERS = ListOf(exactly(2, Length()), 2, 1000)


@dataclass(frozen=True)
class AntennaArea(ValueType):
    """A candidate's number, two opposite corners of a rectangle, or the corners of a polygon."""

    def parse(self, raw: Any, context: Context) -> int | Corners:
        if isinstance(raw, int | float) or (isinstance(raw, str) and raw.strip().isdecimal()):
            return Count().parse(raw, context)
        if isinstance(raw, str):
            raise InputError(
                f"{quote_input(raw)} is not an antenna area. Give the number of a candidate, or "
                "corners such as [[0, 0], [20, 8]]."
            )
        return _CORNERS.parse(raw, context)

    def dump(self, value: int | Corners, context: Context) -> Any:
        return value if isinstance(value, int) else _CORNERS.dump(value, context)


@dataclass(frozen=True)
class _LayerNames(ListOf):
    """A list of names, or a single name."""

    def parse(self, raw: Any, context: Context) -> tuple[Any, ...]:
        return super().parse([raw] if isinstance(raw, str) else raw, context)


_PATH = Option(
    "path",
    FilePath(),
    "Board",
    "The board is a KiCad file, or Gerber files in a zip or a folder.",
    required=True,
)
_AREA = Option(
    "area",
    AntennaArea(),
    "Antenna area",
    "The part of the board that the antenna may use. Give the number of a candidate, two "
    "opposite corners of a rectangle, or the corners of a polygon.",
    default=1,
)
_AREA_SIZE = Option(
    "area_size",
    exactly(2, Length(positive=True)),
    "Resize the area to",
    "The antenna area is stretched to this size along x and y. A side at the board's edge stays "
    "there, and ground fills any space that the area leaves.",
)
_LAYERS = Option(
    "layers",
    _LayerNames(Text(), 1, 64),
    "Antenna layers",
    "The copper layers that the antenna may use, such as F.Cu.",
)
_GROUND_UNDER = Option(
    "ground_under",
    Text(),
    "Ground under the area",
    'The layer whose copper stays under the antenna area, as under a patch, or "none".',
)
_GROUND = Option(
    "ground",
    Choice({"sheet": "One sheet", "slab": "Two sheets, joined at the rim"}),
    "Ground model",
    "The ground is modelled as one sheet or as two. Two sheets keep the thickness of a ground on "
    "several layers, but take longer to compute.",
    default="sheet",
)
_DETAIL = Option(
    "detail",
    Length(positive=True, minimum=5e-5),
    "Detail to close",
    "Gaps in the ground that are narrower than this are closed.",
    suggested=0.002,
)
_ANTENNA = Option(
    "antenna",
    Choice({"area": "The whole area, for its limit", "drawn": "The copper as it is drawn"}),
    "Antenna",
    "The antenna is either any current in the whole antenna area, which gives the limit, or the "
    "copper that is drawn there.",
    default="area",
)
_SUBSTRATE = Option(
    "substrate",
    MaterialName.among(DIELECTRICS),
    "Substrate",
    "A dielectric from the library. It replaces the one that the board's file gives.",
)
_PERMITTIVITY = Option(
    "substrate_permittivity",
    Number(minimum=1.0, maximum=1000.0),
    "Substrate permittivity",
    "The relative permittivity of the substrate. It replaces the value from the file or the "
    "library.",
    suggested=4.4,
)
_LOSS_TANGENT = Option(
    "substrate_loss_tangent",
    Number(minimum=0.0, maximum=1.0),
    "Substrate loss tangent",
    "The loss tangent of the substrate. It replaces the value from the file or the library.",
    suggested=0.02,
)
_THICKNESS = Option(
    "substrate_thickness",
    Length(positive=True, minimum=1e-5, maximum=0.1),
    "Substrate thickness",
    "The thickness of the substrate. It replaces the value from the file, and the heights of the "
    "inner layers are scaled to match.",
    suggested=0.0016,
)
_EDGE = Option(
    "edge_length",
    Length(positive=True),
    "Edge length",
    "The size of a triangle in the antenna area. The ground gets larger ones.",
    suggested=0.002,
    purpose="mesh",
)


@dataclass(frozen=True, kw_only=True)
class BoardChoices(Options):
    path: Annotated[Path | None, _PATH]
    """The path is None only in the window, before a file has been chosen."""
    area: Annotated[int | Corners, _AREA]
    area_size: Annotated[tuple[float, float] | None, _AREA_SIZE]
    layers: Annotated[tuple[str, ...] | None, _LAYERS]
    ground_under: Annotated[str | None, _GROUND_UNDER]
    antenna: Annotated[str, _ANTENNA]
    ground: Annotated[str, _GROUND]
    detail: Annotated[float | None, _DETAIL]
    substrate: Annotated[str | None, _SUBSTRATE]
    substrate_permittivity: Annotated[float | None, _PERMITTIVITY]
    substrate_loss_tangent: Annotated[float | None, _LOSS_TANGENT]
    substrate_thickness: Annotated[float | None, _THICKNESS]
    edge_length: Annotated[float | None, _EDGE]
