"""Making the model that is computed from a board and the user's choices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from funbo_engine.geometry.board_model import drawn_antenna, layer_choice, notes
from funbo_engine.geometry.board_model.candidates import (
    Candidate,
    all_copper,
    antenna_candidates,
    is_clear,
)
from funbo_engine.geometry.board_model.choices import BoardChoices, Corners
from funbo_engine.geometry.board_model.layout import (
    Layout,
    laid_out,
    rectangle_or_polygon,
    resize_area,
    usual_detail,
)
from funbo_engine.geometry.board_model.model import BoardModel, BoardSummary, Sheet, Wall
from funbo_engine.geometry.board_model.plane_shapes import (
    SNAP_TOLERANCE,
    common,
    offset_shape,
    pieces,
    shared_border,
    union_of,
    without_narrow_gaps,
    without_narrow_parts,
    without_slivers,
)
from funbo_engine.geometry.boards.board import Board
from funbo_engine.geometry.materials import DIELECTRICS
from funbo_engine.options import KeyedError

_SLIVER = 2e-5
_RIM_OF_THE_GROUND = 2e-4
"""How far the ground may reach into a candidate, whose outline is straightened."""


@dataclass(frozen=True, eq=False)
class Survey:
    """A board, and what is found on it whatever the user chooses."""

    board: Board
    copper: Any
    candidates: tuple[Candidate, ...]

    @classmethod
    def of(cls, board: Board) -> "Survey":
        copper = all_copper(board)
        return cls(board, copper, antenna_candidates(board, copper))

    def antenna_in(self, area: Any) -> Any:
        """All of any drawn antenna that an area holds or cuts through, seen from above."""
        clear = [each.area for each in self.candidates if is_clear(each.area, self.copper)]
        inner = [pieces(offset_shape(shape, -_RIM_OF_THE_GROUND) & self.copper) for shape in clear]
        met = union_of([part for parts in inner for part in parts if (part & area).area])
        return common(
            common(offset_shape(met, 1.5 * _RIM_OF_THE_GROUND), self.copper), union_of(clear)
        )


def board_model(survey: Survey, choices: BoardChoices) -> BoardModel:
    board, chosen = survey.board, _chosen_area(survey, choices.area)
    piece = max(pieces(board.outline), key=lambda part: (part & chosen).area)
    detail, copper, wanted = choices.detail or usual_detail(piece), survey.copper, chosen
    if detail > (most := piece.area**0.5 / 4):
        raise KeyedError(
            "detail", f"this value is too large for this board. Give at most {notes.mm(most)}."
        )
    old_antenna = survey.antenna_in(chosen)
    copper = copper - offset_shape(old_antenna, _SLIVER)
    rest = without_narrow_parts(old_antenna - chosen, _SLIVER)
    if rest.area and choices.antenna == "drawn":
        around = [each.area for each in survey.candidates if (each.area & rest).area]
        chosen = wanted = union_of([chosen, *around])
    if choices.area_size is not None:
        wanted = resize_area(common(chosen, piece), choices.area_size, piece, detail / 2)
        copper = union_of([copper, chosen])
    layout = laid_out(piece, copper, wanted, detail)
    drawn_in = common(chosen, piece)
    layers = layer_choice.antenna_layers(board, old_antenna, choices.layers)
    under = layer_choice.layer_under(
        board, drawn_in, layers, choices.ground_under, isinstance(choices.area, int)
    )
    thickness = choices.substrate_thickness or board.substrate_height
    heights = {
        layer.name: round(layer.height * thickness / board.substrate_height, 12)
        for layer in board.layers
    }
    planes = layer_choice.plane_layers(board, layout.ground)
    main = under or layer_choice.nearest_layer(board, planes, layers)
    ground = _ground_sheets(layout, heights, planes, main, under, choices.ground == "slab")
    levels = [sheet.height for sheet in ground] or [heights[main]]
    if choices.antenna == "drawn":
        antenna = _drawn_sheets(board, layout, heights, layers, under)
        walls = [
            *drawn_antenna.via_walls(board, layout.area, [*antenna, *ground]),
            *drawn_antenna.joint_walls(layout, antenna, levels),
        ]
    else:
        antenna = [Sheet(name, heights[name], layout.area, True) for name in layers]
        walls = list(_area_walls(layout, antenna, levels, under is not None))
    fence = [Wall(layout.ground.boundary, min(levels), max(levels), False)] * (len(ground) > 1)
    permittivity, loss_tangent = _substrate(board, choices, layers, under)
    described = notes.Simplification(
        board,
        choices,
        [each.area for each in survey.candidates],
        common(survey.copper, piece),
        layout,
        common(wanted, piece),
        rest,
        detail,
        planes,
        under,
        ground,
        antenna,
        walls,
    )
    outline, *cut_outs = map(_corners, shapely.get_rings(layout.outline))
    return BoardModel(
        summary=BoardSummary(
            outline=outline,
            cut_outs=tuple(cut_outs),
            thickness=round(thickness, 12),
            permittivity=permittivity,
            loss_tangent=loss_tangent,
            simplification=described.phrase(),
            notes=(*described.sentences(thickness, permittivity, loss_tangent), *board.notes),
        ),
        outline=layout.outline,
        area=layout.area,
        ground=union_of([sheet.shape for sheet in ground]),
        layers=layers,
        ground_under=under,
        detail=detail,
        sheets=(*ground, *antenna),
        walls=(*walls, *fence),
        warnings=tuple(described.warnings()),
    )


def _corners(ring: Any) -> Corners:
    return tuple((x, y) for x, y in shapely.get_coordinates(ring)[:-1].tolist())


def _chosen_area(survey: Survey, area: int | Corners) -> Any:
    outline, count = survey.board.outline, len(survey.candidates)
    left, bottom, right, top = (f"{1e3 * side:.5g}" for side in outline.bounds)
    extent = f"The board reaches from x = {left} to {right} mm, and from y = {bottom} to {top} mm."
    if not isinstance(area, int):
        if not ((shape := rectangle_or_polygon(area)) & outline).area:
            raise KeyedError("area", f"this area lies outside the board. {extent}")
        return shape
    if not count:
        raise KeyedError(
            "area",
            "the board has no keep-out and no region without ground. Give the antenna area as a "
            f"rectangle or a polygon. {extent}",
        )
    if area > count:
        raise KeyedError(
            "area", f"there is no candidate {area}. Give a number up to {count}, or corners."
        )
    return survey.candidates[area - 1].area


def _ground_sheets(
    layout: Layout,
    heights: Mapping[str, float],
    planes: Sequence[str],
    main: str,
    under: str | None,
    is_slab: bool,
) -> list[Sheet]:
    shape = layout.ground
    if under is not None:
        if is_slab:
            raise KeyedError(
                "ground",
                f"two sheets need an antenna area that is clear on all layers, and {under} stays "
                'under this one. Choose one sheet, or set ground_under to "none".',
            )
        shape = without_slivers(without_narrow_gaps(shape | layout.area, 2 * SNAP_TOLERANCE))
    names = dict.fromkeys((planes[0], planes[-1])) if is_slab else (main,)
    return [Sheet(name, heights[name], shape, False) for name in names if shape.area]


def _area_walls(
    layout: Layout, sheets: Sequence[Sheet], levels: Sequence[float], has_ground_under: bool
) -> Iterator[Wall]:
    """Controllable walls, whose currents stand for those in any vias that an antenna may have.

    They close the space between the antenna's layers, and lead from there to the ground.
    """
    low, high = min(sheet.height for sheet in sheets), max(sheet.height for sheet in sheets)
    rim = layout.area.boundary
    if low < high:
        yield Wall(rim, low, high, True)
    border = rim if has_ground_under else shared_border(layout.area, layout.ground)
    if max(levels) < low and not border.is_empty:
        yield Wall(border, max(levels), low, True)
    if min(levels) > high and not border.is_empty:
        yield Wall(border, high, min(levels), True)


def _drawn_sheets(
    board: Board,
    layout: Layout,
    heights: Mapping[str, float],
    layers: Sequence[str],
    under: str | None,
) -> list[Sheet]:
    """Make the sheets of the drawn antenna, without any copper beyond a plane under the area."""
    if under is not None:
        side = np.sign(heights[layers[0]] - heights[under])
        heights = {name: z for name, z in heights.items() if side * (z - heights[under]) > 0}
    if not (sheets := drawn_antenna.drawn_sheets(board, layout, heights)):
        raise KeyedError(
            "antenna",
            "no copper is drawn in the antenna area. Choose the area that holds the antenna, or "
            "ask for the limit of the whole area.",
        )
    return sheets


def _mean_permittivity(board: Board, layers: Sequence[str], under: str | None) -> complex:
    """The mean permittivity of all layers, for a field along the board.

    Over a plane, the field is vertical, and crosses only the layers between it and the antenna.
    """
    low, high = 0.0, board.substrate_height
    if under is not None:
        low, *_, high = sorted(board.layer(name).height for name in (*layers, under))
    used = [layer for layer in board.dielectrics if low < (layer.bottom + layer.top) / 2 < high]
    values = np.array([layer.permittivity * complex(1, layer.loss_tangent) for layer in used])
    weights = [layer.top - layer.bottom for layer in used]
    if under is None:
        return complex(np.average(values, weights=weights))
    return 1 / complex(np.average(1 / values, weights=weights))


def _substrate(
    board: Board, choices: BoardChoices, layers: Sequence[str], under: str | None
) -> tuple[float, float]:
    mean = _mean_permittivity(board, layers, under)
    permittivity, loss_tangent = round(mean.real, 9), round(mean.imag / mean.real, 9)
    if choices.substrate is not None:
        named = DIELECTRICS[choices.substrate]
        permittivity, loss_tangent = named.permittivity, named.loss_tangent
    if choices.substrate_loss_tangent is not None:
        loss_tangent = choices.substrate_loss_tangent
    return choices.substrate_permittivity or permittivity, loss_tangent
