"""What was simplified on a board, in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from funbo_engine.geometry.board_model.choices import BoardChoices
from funbo_engine.geometry.board_model.layer_choice import count_stitching_vias, coverage
from funbo_engine.geometry.board_model.layout import Layout
from funbo_engine.geometry.board_model.model import Sheet, Wall
from funbo_engine.geometry.board_model.plane_shapes import offset_shape, pieces, shared_border
from funbo_engine.geometry.boards.board import Board
from funbo_engine.notes import serious

_NOTICEABLE = 0.01
_SPARSE_GROUND = 0.2
"""Ground that covers less than this fraction of the board outside the area gives a warning."""
_LEAST_GROUND = 0.1
"""Ground that covers less than this fraction of the whole board gives that warning too."""
_OVERHANG = 2e-3
_VISIBLE_AREA = 1e-7
_SAME_AREA = 2e-3


def mm(length: float) -> str:
    return f"{1e3 * length:.3g} mm"


def size_text(shape: Any) -> str:
    width, height = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0)
    return f"{1e3 * width:.3g} × {mm(height)}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


@dataclass(frozen=True, eq=False)
class Simplification:
    board: Board
    choices: BoardChoices
    candidates: Sequence[Any]
    """The area of each candidate."""
    copper: Any
    """The copper of all layers together, on the piece of the board that is modelled."""
    layout: Layout
    wanted: Any
    """The antenna area as it was asked for, within the board."""
    cut_off: Any
    """The copper of a drawn antenna that reaches beyond that area."""
    detail: float
    planes: Sequence[str]
    under: str | None
    ground: Sequence[Sheet]
    antenna: Sequence[Sheet]
    walls: Sequence[Wall]

    def phrase(self) -> str:
        if not self.ground:
            return "a board without ground or components"
        sheets = "one sheet" if len(self.ground) == 1 else "two sheets"
        return (
            f"a simplified board without components (its ground merged into {sheets}, and detail "
            f"below {mm(self.detail)} closed)"
        )

    def sentences(self, thickness: float, permittivity: float, loss: float) -> Iterator[str]:
        yield from self._of_the_area()
        if self.ground:
            yield from self._of_the_ground()
        source = "the mean of the file's stack-up"
        if self.under is not None:
            source = f"the mean of the file's layers between the antenna and {self.under}"
        if self.choices.substrate or self.choices.substrate_permittivity:
            source = "as you chose"
        elif self.choices.substrate_loss_tangent is not None:
            source = "with the loss tangent that you chose"
        elif any(layer.assumed for layer in self.board.dielectrics):
            source = "assumed, because the file does not give all of it"
        yield (
            f"The substrate is uniform and {mm(thickness)} thick, with εr = {permittivity:.4g} and "
            f"tan δ = {loss:.3g} ({source})."
        )
        if len(pieces(self.board.outline)) > 1:
            yield "The outline has several pieces. Only the one with the antenna area is modelled."
        yield (
            "Small round corners are made sharp, and small cut-outs are filled. Components, solder "
            "mask, cables and any housing are left out, and copper has no thickness."
        )

    def warnings(self) -> Iterator[str]:
        layout = self.layout
        yield from self._of_what_is_no_part_of_the_area()
        rest = layout.outline.area - layout.area.area
        least = max(_SPARSE_GROUND * rest, _LEAST_GROUND * layout.outline.area)
        if self.under is None and layout.ground.area < least:
            yield (
                serious(
                    "board-ground",
                    "The board has little or no ground outside the antenna area. If its zones are "
                    "not filled, fill them and save it again, since the ground matters greatly.",
                )
            )
        if self.under is not None or not self.ground:
            return
        is_proposed = isinstance(self.choices.area, int)
        if is_proposed and layout.area.distance(layout.outline.exterior) > self.detail:
            yield (
                serious(
                    "board-area",
                    "The proposed antenna area lies inside the board, where an antenna seldom is. "
                    "It may be only the clearance of a connector. Check it, or choose an area at "
                    "the board's edge, which usually allows much more.",
                )
            )
        if not any(shared_border(sheet.shape, layout.ground).length for sheet in self.antenna):
            yield (
                serious(
                    "not-joined",
                    "The drawn copper does not reach the ground. If a component joins it to its "
                    "feed line, add a small metal region in the place of that component.",
                )
                if self.choices.antenna == "drawn"
                else serious(
                    "not-joined",
                    "The antenna area does not touch the ground, so its limit does not hold for "
                    "an antenna that is fed against the ground. Extend the area up to the ground.",
                )
            )

    def _of_what_is_no_part_of_the_area(self) -> Iterator[str]:
        """Warnings about an antenna or a ground that the model may have taken wrongly."""
        area, near_board = self.layout.area, offset_shape(self.board.outline, _OVERHANG)
        if parts := {
            zone.footprint
            for zone in self.board.keep_outs
            if zone.footprint and "copperpour" in zone.forbids
            if zone.area.distance(area) < _OVERHANG and not zone.area.within(near_board)
        }:
            yield (
                serious(
                    "board-overhang",
                    f"The keep-out of {listed(sorted(parts))} reaches beyond the board's edge, "
                    "where the antenna area ends. The result does not hold for a module's antenna "
                    "that overhangs the board, unless you add the overhang as a controllable "
                    "region.",
                )
            )
        if slots := pieces(self.layout.slots.apart):
            x, y = (1e3 * value for value in slots[0].representative_point().coords[0])
            yield (
                serious(
                    "board-slot",
                    f"The ground has a long slot through all layers at ({x:z.1f}, {y:z.1f}) mm, "
                    "and the model closes it. If that slot is a part of the antenna, extend the "
                    "antenna area up to it.",
                )
            )
        grounds, areas = _copies(pieces(self.copper)), _copies(self.candidates)
        if grounds > 2 or (grounds > 1 and areas > 1):
            yield (
                serious(
                    "board-panel",
                    f"This seems to be a panel of {grounds} boards. The whole panel is computed as "
                    "one device, which has a different limit. Use the file of a single board.",
                )
            )

    def _of_the_area(self) -> Iterator[str]:
        area, layers = self.layout.area, listed([sheet.layer for sheet in self.antenna])
        size = f"{size_text(area)} ({1e6 * area.area:.4g} mm²)"
        if self.choices.antenna == "drawn":
            yield f"The antenna is the copper that is drawn on {layers}, in an area of {size}."
            yield (
                "A track that leaves the area is joined to the ground there, so the feed line and "
                "the matching network outside the area are left out."
            )
            if self.walls:
                yield "Vias in the area, and joints to a ground on another layer, are flat strips."
        else:
            yield f"Any current may flow in the antenna area of {size}, on {layers}."
            yield (
                "The limit is that of antennas in the board's copper. A chip antenna or a module "
                "stands above the board, and may do better."
            )
            if self.walls:
                yield (
                    "Controllable walls on the area's rim stand for the vias that an antenna may "
                    "have between its layers and to the ground."
                )
        if self.cut_off.area > _NOTICEABLE * area.area:
            yield "The drawn antenna reaches beyond the area that was chosen. " + (
                "It is simulated as a whole."
                if self.choices.antenna == "drawn"
                else "That part of it is left out, and is not taken for ground."
            )
        if has_slots := bool(self.layout.slots.at_area.area):
            yield (
                "A slot through all layers of the ground starts at the area. It is made a part of "
                "the area, because an antenna can use it."
            )
        if abs(change := area.area / self.wanted.area - 1) > _NOTICEABLE:
            reason = "" if has_slots else ", so that it meets the ground and the board's edge"
            yield (
                f"The area is {round(100 * abs(change))} % {'larger' if change > 0 else 'smaller'} "
                f"than the one that was chosen{reason}."
            )
        if (beyond := (area - self.board.outline).area) > _VISIBLE_AREA:
            yield (
                f"The board's outline is simplified, so {1e6 * beyond:.1f} mm² of the area lie "
                "outside the real board."
            )
        if self.under is not None:
            yield f"The ground on {self.under} stays under the antenna area, without any slots."
        elif self.choices.antenna == "area" and len(self.board.layers) > 1:
            yield "The area is taken to be clear of ground on all layers."

    def _of_the_ground(self) -> Iterator[str]:
        board, ground, names = self.board, self.layout.ground, [s.layer for s in self.ground]
        shares = coverage(board, ground)
        used = [name for name, share in shares.items() if share]
        sheets = "one sheet" if len(names) == 1 else "two sheets that are joined along their rim,"
        if used:
            yield (
                f"Outside the area, the copper of {listed(used)} is merged into {sheets} on "
                f"{listed(names)}. It is uncontrollable."
            )
        counts = count_stitching_vias(board, self.planes, names[0])
        if stitched := [f"{count} to {name}" for name, count in counts.items() if count]:
            yield f"Vias join the plane on {names[0]} to the others: {listed(stitched)}."
        if loose := [name for name, count in counts.items() if not count]:
            yield (
                f"No via joins the plane on {names[0]} to {listed(loose)}. They are merged all the "
                "same, because capacitors and their own capacitance usually join them."
            )
        yield (
            f"Gaps narrower than {mm(self.detail)} and small holes are closed, because other "
            "layers and components bridge them. The ground reaches the board's edge across such "
            "gaps."
        )
        if any(
            other.area > self.wanted.area / 4 and (other & ground).area and other & self.copper
            for other in self.candidates
            if not (other & self.wanted).area
        ):
            yield (
                "The copper in the other proposed areas, such as a second antenna, is simplified "
                "like the ground. Its own resonance is therefore not modelled."
            )


def _copies(shapes: Sequence[Any]) -> int:
    """How many of the shapes are as large as the first."""
    return sum(abs(shape.area / shapes[0].area - 1) < _SAME_AREA for shape in shapes)
