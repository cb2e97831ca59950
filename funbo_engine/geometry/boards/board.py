"""A circuit board as its file describes it.

Lengths are in metres, and shapes are shapely geometry seen from above, with x to the right and y
up. The layers on the underside are seen through the board, so nothing is mirrored.

x and y are those of the board's Gerber files. KiCad's y points down, so a point (X, Y) in KiCad
is x = X − X₀ and y = Y₀ − Y here. (X₀, Y₀) is the drill and place origin if the board is set to be
plotted from it, and (0, 0) otherwise. A KiCad board and its own Gerbers therefore coincide.

z is 0 at the bottom copper and rises towards the top copper. Layers are listed from the top down.
"""

from dataclasses import dataclass
from typing import Any, Literal

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class CopperLayer:
    name: str
    """KiCad's standard name, whatever the format: F.Cu, In1.Cu, In2.Cu, ... and B.Cu."""
    height: float
    """The z of the layer as a sheet: the substrate's face, or the middle of an inner layer."""
    thickness: float
    copper: Any
    """A valid MultiPolygon within the outline, which may be empty. Plated holes are not cut out."""
    label: str = ""
    """The name that the designer gave to the layer, or the name of its Gerber file."""


@dataclass(frozen=True)
class DielectricLayer:
    """One core, prepreg or sublayer. Together they fill the board from z = 0 to its top face."""

    name: str
    bottom: float
    top: float
    """The layer reaches to the middle of any inner copper beside it."""
    thickness: float
    """The thickness as the file states it, which is without that copper."""
    permittivity: float
    loss_tangent: float
    assumed: bool = False
    """Whether the file lacks the permittivity or the loss tangent, so that it is assumed."""


@dataclass(frozen=True)
class Via:
    """A via or the plated hole of a pad."""

    position: Point
    drill: float
    """The hole's diameter, or the width of a slot."""
    layers: tuple[str, ...]
    """Every copper layer that the hole passes, from the top down."""
    net: str = ""
    slot: tuple[Point, Point] | None = None
    """The centres of the two round ends of a slot, whose middle is ``position``."""


@dataclass(frozen=True, eq=False)
class KeepOut:
    name: str
    """The name in the file. It may be empty, and need not be unique."""
    area: Any
    """The area as it is drawn, so it may reach beyond the outline."""
    layers: tuple[str, ...]
    forbids: frozenset[str]
    """What the keep-out forbids, among "copperpour", "tracks", "vias", "pads" and "footprints"."""
    footprint: str = ""
    """The reference of the footprint that it belongs to, if any."""


@dataclass(frozen=True, eq=False)
class Pad:
    number: str
    position: Point
    shape: Any
    layers: tuple[str, ...]
    net: str = ""


@dataclass(frozen=True, eq=False)
class Footprint:
    """A component. Gerber files give only the reference and the pads, and only with attributes."""

    reference: str
    position: Point
    pads: tuple[Pad, ...]
    copper: Any
    """Its pads and the copper that is drawn in it, on all layers together."""
    layer: str = "F.Cu"
    """The side on which it is placed."""
    value: str = ""
    library_name: str = ""
    """The name in KiCad's library, such as "RF_Antenna:Texas_SWRA117D_2.4GHz_Left"."""


@dataclass(frozen=True, eq=False)
class Board:
    format: Literal["kicad", "gerber"]
    outline: Any
    """A Polygon whose holes are the cut-outs, or a MultiPolygon if there are several pieces."""
    thickness: float
    """The finished thickness that the file states, which may include copper and solder mask."""
    layers: tuple[CopperLayer, ...]
    dielectrics: tuple[DielectricLayer, ...]
    vias: tuple[Via, ...] = ()
    unplated_holes: tuple[Any, ...] = ()
    """Polygons that are cut out of the copper, but not out of ``outline``."""
    keep_outs: tuple[KeepOut, ...] = ()
    footprints: tuple[Footprint, ...] = ()
    notes: tuple[str, ...] = ()
    """Sentences for the user about what was assumed or left out."""
    kicad_origin: Point = (0.0, 0.0)
    """(X₀, Y₀): where x = y = 0 lies in KiCad's coordinates, in metres."""

    @property
    def size(self) -> Point:
        left, bottom, right, top = self.outline.bounds
        return right - left, top - bottom

    @property
    def area(self) -> float:
        """The area of the outline without its cut-outs. Drilled holes are not subtracted."""
        return float(self.outline.area)

    @property
    def substrate_height(self) -> float:
        """The z of the substrate's top face."""
        return self.dielectrics[0].top

    @property
    def layer_names(self) -> tuple[str, ...]:
        return tuple(layer.name for layer in self.layers)

    def layer(self, name: str) -> CopperLayer:
        return self.layers[self.layer_names.index(name)]


def copper_names(count: int) -> tuple[str, ...]:
    """The standard names of this many copper layers, from the top down."""
    inner = (f"In{number}.Cu" for number in range(1, count - 1))
    return ("F.Cu", *inner, "B.Cu")[:count]
