"""A found shape as the copper, pads and vias of a circuit board, in millimetres.

The coordinates are those of the board (geometry/boards/board.py). A flat shape that was found
without a board is put on the top layer, and keeps its x and y.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from funbo_engine.arrays import Mask, Reals
from funbo_engine.errors import InputError
from funbo_engine.export.board_site import SNAP_TOLERANCE, Site
from funbo_engine.export.board_vias import VIA_DRILL, vias_for_walls
from funbo_engine.geometry.board_model.loading import model_of, survey_of
from funbo_engine.geometry.boards.board import Point as Position
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.meshers import planar
from funbo_engine.geometry.shapes import BoardOptions
from funbo_engine.study.io.file_digests import check_repeatable
from funbo_engine.study.postprocess.built_metal import built_metal
from funbo_engine.study.result import Point, Result

_PER_METRE = 1e3
_CLEARANCE = 0.25
_GRID = 1e-5
_PAD_DEPTH = 0.5
"""How far a pad reaches into the copper from a feed's gap, or into the ground from the antenna."""


class Terminal(NamedTuple):
    number: int
    layer: str
    shape: Any


@dataclass(frozen=True, eq=False)
class Artwork:
    site: Site
    copper: dict[str, Any]
    """The copper on each of the antenna's layers, with the pads that join it to the ground."""
    keep_outs: dict[str, Any]
    """What must be clear of other copper on each layer. It is empty without a board."""
    terminals: list[Terminal]
    vias: list[Position]
    notes: list[str]
    ground_number: int = 0
    """The number that the pads which join the ground have."""


def fits_a_board(result: Result, point: Point) -> bool:
    """Whether the point has a found shape that is on a board, or lies level in one plane."""
    if (metal := point.found_metal) is None:
        return False
    boards = [r for r in result.study.regions if isinstance(r.options, BoardOptions)]
    if boards:
        return len(boards) == 1
    return bool(np.ptp(metal.corners[..., 2]) * _PER_METRE < SNAP_TOLERANCE)


def artwork_of(result: Result, point: Point) -> Artwork:
    if not fits_a_board(result, point) or (metal := built_metal(result, point)) is None:
        raise InputError(
            "only a shape on one circuit board, or a flat shape at one height, can be written as "
            "the copper of a board. Export this one as a mesh, such as STL."
        )
    site, centre, turn = _site(result, metal.mesh)

    def on_board(points: Any) -> Reals:
        return np.asarray((points - centre) @ turn * _PER_METRE)

    mesh, built = Mesh(on_board(metal.mesh.nodes), metal.mesh.triangles), ~metal.in_gap
    sheets = {name: _sheet(mesh, built, height) for name, height in site.heights.items()}
    gaps = {name: _sheet(mesh, metal.in_gap, height) for name, height in site.heights.items()}
    feeds = [on_board(np.array([feed.start, feed.end])) for feed in result.study.feeds]
    terminals, notes = _feed_terminals(site, feeds, sheets, gaps)
    if site.area is None:
        return Artwork(site, sheets, {}, terminals, [], notes)
    # The model's outline is simplified, and may reach past the true one.
    if (lost := sum((sheet & site.area - site.outline).area for sheet in sheets.values())) > 0.05:
        notes.append(f"{lost:.2g} mm² of the shape lies beyond the true outline, and is cut off.")
    sheets = {name: _tidy(sheet & site.outline) for name, sheet in sheets.items()}
    copper = {name: _tidy(sheet & site.area) for name, sheet in sheets.items()}
    if any(own.dwithin(site.outline.boundary, _CLEARANCE / 2) for own in copper.values()):
        notes.append("The copper reaches the board's edge. Check what your factory allows there.")
    ground = _tidy(site.ground - shapely.union_all([site.area, *gaps.values()]))
    vias, unbuilt = vias_for_walls(site, mesh.selected(built), copper, ground)
    # A pad on the ground's side of a feed would short the line that the board brings to the feed.
    terminals = [pad for pad in terminals if _is_in(site.area, pad.shape)]
    number = max((pad.number for pad in terminals), default=1) + 1
    for name, sheet in sheets.items():
        # The sheet goes on into the ground only on a layer that the ground shares with it.
        joints = _tidy(sheet & _beyond(copper[name], site.area))
        terminals += [Terminal(number, name, joint) for joint in shapely.get_parts(joints)]
        added = [pad.shape for pad in terminals if pad.layer == name]
        added += [via.tracks[name] for via in vias if name in via.tracks]
        copper[name] = _tidy(shapely.union_all([copper[name], *added]))
    if any(pad.number == number for pad in terminals):
        notes.append(
            f"The shape joins the ground with pads that reach {_PAD_DEPTH:g} mm beyond the area. "
            "Check that no track runs under them."
        )
    if vias or unbuilt:
        notes.append(
            f"The shape has upright metal, which is built as vias of {VIA_DRILL:g} mm ({len(vias)} "
            f"placed{f', and {unbuilt} left out for lack of room' if unbuilt else ''}). They only "
            "approximate it, so simulate the finished board before you order it."
        )
    if _has_other_metal(result):
        notes.append("Only the metal in the board's antenna area is written.")
    keep_outs = dict.fromkeys(site.cleared_layers, site.area)
    for name in sheets:
        # A layer on which the model has no ground may have some on the board, right at the border.
        margin = gaps[name] if site.has_ground_on(name) else copper[name].buffer(_CLEARANCE, 2)
        keep_outs[name] = _tidy(site.area | (margin & site.outline))
    return Artwork(site, copper, keep_outs, terminals, [v.position for v in vias], notes, number)


def without_holes(area: Any) -> Iterator[Reals]:
    """The corners of polygons that make up an area, as neither format has holes in a polygon."""
    waiting = list(shapely.get_parts(planar.polygons(area)))
    while waiting:
        if not (part := waiting.pop()).interiors:
            yield shapely.get_coordinates(part)[:-1]
            continue
        left, bottom, right, top = part.bounds
        hole = part.interiors[len(part.interiors) // 2].bounds
        cut = (hole[0] + hole[2]) / 2
        halves = shapely.box([left - 1, cut], bottom - 1, [cut, right + 1], top + 1)
        waiting.extend(shapely.get_parts(planar.polygons(shapely.intersection(part, halves))))


def _has_other_metal(result: Result) -> bool:
    return sum(not region.is_solid for region in result.study.regions) > 1


def _site(result: Result, metal: Mesh) -> tuple[Site, Reals, Reals]:
    """The site of the shape, and the centre and the axes of the board in the study."""
    for region in result.study.regions:
        if isinstance(options := region.options, BoardOptions) and options.path is not None:
            check_repeatable(result)
            board, model = survey_of(options.path).board, model_of(options)
            x, y = board.kicad_origin
            site = Site(
                board.layer_names,
                {s.layer: s.height * _PER_METRE for s in model.sheets if s.controllable},
                _in_millimetres(model.area),
                _in_millimetres(board.outline),
                _in_millimetres(model.ground),
                tuple(s.height * _PER_METRE for s in model.sheets if not s.controllable),
                model.ground_under,
                (x * _PER_METRE, y * _PER_METRE),
            )
            return site, np.array(region.center), region.turn
    height = metal.corners[0, 0, 2] * _PER_METRE
    return Site(("F.Cu", "B.Cu"), {"F.Cu": height}), np.zeros(3), np.eye(3)


def _in_millimetres(shape: Any) -> Any:
    return shapely.transform(shape, lambda points: points * _PER_METRE)


def _tidy(area: Any) -> Any:
    """Remove the cracks, the slivers and the needless corners that rounding leaves."""
    area = planar.polygons(area)
    for distance in (SNAP_TOLERANCE, -2 * SNAP_TOLERANCE, SNAP_TOLERANCE):
        area = area.buffer(distance, join_style="mitre", mitre_limit=50)
    return planar.polygons(shapely.set_precision(area.simplify(10 * _GRID), _GRID))


def _is_in(area: Any, shape: Any) -> bool:
    return bool(area.contains(shape.point_on_surface()))


def _sheet(mesh: Mesh, chosen: Mask, height: float) -> Any:
    is_level = np.abs(mesh.corners[..., 2] - height).max(axis=1) < SNAP_TOLERANCE
    triangles = shapely.polygons(mesh.corners[chosen & is_level, :, :2])
    return _tidy(shapely.union_all(triangles, grid_size=_GRID))


def _beyond(copper: Any, area: Any) -> Any:
    """Strips outside the area, along the places where the copper reaches its border."""
    reached = shapely.line_merge(area.boundary & copper.buffer(SNAP_TOLERANCE, join_style="mitre"))
    lines = shapely.get_parts(reached)
    lines = lines[shapely.length(lines) > 10 * SNAP_TOLERANCE]
    strips = shapely.buffer(lines, _PAD_DEPTH, cap_style="flat", join_style="mitre")
    return shapely.union_all([shapely.Polygon(), *strips]) - area


def _feed_terminals(
    site: Site, feeds: list[Reals], sheets: Mapping[str, Any], gaps: Mapping[str, Any]
) -> tuple[list[Terminal], list[str]]:
    """A pad on each side of each gap. The odd number is on the side away from the ground."""
    terminals, notes = [], []
    for place, ends in enumerate(feeds):
        distances = {name: abs(height - ends[:, 2].mean()) for name, height in site.heights.items()}
        layer, *others = sorted(distances, key=distances.__getitem__)
        line = shapely.LineString(ends[:, :2])
        gap = [
            part for part in shapely.get_parts(gaps[layer]) if part.dwithin(line, SNAP_TOLERANCE)
        ]
        if not gap and others and distances[layer] < SNAP_TOLERANCE:
            layer = others[0]  # The feed drives upright metal, which leads to that layer.
        reach = _PAD_DEPTH + (shapely.union_all(gap).area / line.length / 2 if gap else 0.0)
        sides = [line.buffer(side * reach, single_sided=True) & sheets[layer] for side in (1, -1)]
        pads = [
            max(parts, key=lambda part: part.area)
            for side in sides
            if len(parts := shapely.get_parts(_tidy(side)))
        ]
        if site.ground_under is None and not site.ground.is_empty:
            pads.sort(key=lambda pad: -site.ground.distance(pad.point_on_surface()))
        if not gap or len(pads) < 2:
            pads = pads[:1]
            notes.append(
                f"Feed {place + 1} does not lie across the copper of one layer, so it has "
                f"{'only one pad' if pads else 'no pad'}. Connect it yourself."
            )
        terminals += [Terminal(2 * place + n, layer, pad) for n, pad in enumerate(pads, 1)]
    return terminals, notes
