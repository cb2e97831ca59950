"""What a reader has found, in millimetres, and the ``Board`` that is made of it."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import shapely

from funbo_engine.errors import Code, InputError
from funbo_engine.geometry.boards.board import Board, CopperLayer, Footprint, KeepOut, Point, Via
from funbo_engine.geometry.boards.curves import valid
from funbo_engine.geometry.boards.stack_up import MILLIMETRE, StackUp
from funbo_engine.geometry.meshers import planar
from funbo_engine.monitor import check_cancelled


@dataclass
class Draft:
    format: Literal["kicad", "gerber"]
    labels: dict[str, str]
    """The label of each copper layer, under its standard name and from the top down."""
    vias: list[Via] = field(default_factory=list)
    unplated_holes: list[Any] = field(default_factory=list)
    keep_outs: list[KeepOut] = field(default_factory=list)
    footprints: list[Footprint] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    kicad_origin: Point = (0.0, 0.0)

    def finished(self, outline: Any, copper: list[Any], stack: StackUp) -> Board:
        """The board in metres, without the copper and the holes that lie outside its outline."""
        shapely.prepare(outline)
        drilled = shapely.union_all(self.unplated_holes) if self.unplated_holes else None
        substrate = outline if drilled is None else outline - drilled
        layers, on_board = [], 0.0
        for (name, label), area, height, thickness in zip(
            self.labels.items(), copper, stack.copper_heights, stack.copper_thicknesses, strict=True
        ):
            check_cancelled()
            kept = area & substrate
            on_board += kept.area
            layers.append(CopperLayer(name, height, thickness, _area(kept), label))
        drawn, notes = shapely.area(copper).sum(), [*stack.notes, *self.notes]
        if drawn and not on_board:
            raise InputError(
                "none of the copper lies inside the board's outline. Check that the outline goes "
                "around the board, and that all layers have the same origin.",
                code=Code.OPEN_OUTLINE,
            )
        if not drawn:
            notes.append("The board has no copper.")
        elif on_board < 0.98 * drawn:
            notes.append(
                f"{1 - on_board / drawn:.0%} of the copper lies outside the outline or in holes, "
                "and was left out."
            )
        rim = _area(outline)
        return Board(
            self.format,
            rim.geoms[0] if len(rim.geoms) == 1 else rim,
            stack.thickness,
            tuple(layers),
            tuple(stack.dielectrics),
            # A castellated hole has its centre on the edge.
            tuple(
                _via(via)
                for via in self.vias
                if shapely.dwithin(outline, shapely.points(via.position), via.drill / 2)
            ),
            tuple(_shape(hole) for hole in self.unplated_holes if outline.intersects(hole)),
            tuple(replace(keep_out, area=_shape(keep_out.area)) for keep_out in self.keep_outs),
            tuple(map(_footprint, self.footprints)),
            tuple(notes),
            _point(self.kicad_origin),
        )


def _point(point: Point) -> Point:
    return float(point[0]) * MILLIMETRE, float(point[1]) * MILLIMETRE


def _shape(shape: Any) -> Any:
    return valid(shapely.transform(shape, lambda points: points * MILLIMETRE))


def _area(area: Any) -> Any:
    return planar.polygons(_shape(planar.polygons(area)))


def _via(via: Via) -> Via:
    slot = via.slot and (_point(via.slot[0]), _point(via.slot[1]))
    return replace(via, position=_point(via.position), drill=via.drill * MILLIMETRE, slot=slot)


def _footprint(footprint: Footprint) -> Footprint:
    pads = (
        replace(pad, position=_point(pad.position), shape=_shape(pad.shape))
        for pad in footprint.pads
    )
    position, copper = _point(footprint.position), _area(footprint.copper)
    return replace(footprint, position=position, pads=tuple(pads), copper=copper)
