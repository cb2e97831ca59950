"""A board's outline and cut-outs from the lines along which it is cut, in millimetres."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.errors import Code, InputError
from funbo_engine.geometry.boards.board import Point
from funbo_engine.geometry.boards.curves import fill_contour
from funbo_engine.geometry.meshers import planar
from funbo_engine.monitor import check_cancelled

_ROUNDING_GAP = 0.05
"""Loose ends that are nearer to each other than this are joined."""
_WIDEST_GAP = 0.2
"""Gaps up to this width are closed, with a note, if the outline would be open otherwise."""
_DECIMALS = 6
_COPPER_MARGIN = 0.5
"""How far copper must reach into a closed line to show that the line is not a cut-out."""


def board_outline(
    lines: Sequence[Reals],
    copper: Sequence[Any],
    describe: Callable[[Point], str],
    only_cuts: bool = True,
) -> tuple[Any, list[str]]:
    """The area of the board, and notes about the lines that were left out.

    The ``copper`` of the layers tells the board from a frame or a legend on the same layer.
    ``describe`` words a position as the user's program shows it. Without ``only_cuts`` the layer
    may hold other drawings too, so a closed line around copper is not taken for a cut-out.
    """
    joined = _joined(lines)
    regions, loose = _closed_regions(joined)

    def copper_in(area: Any) -> float:
        check_cancelled()
        return float(shapely.area(shapely.intersection(copper, area)).sum())

    def is_open(regions: list[Any]) -> bool:
        """Whether the loose lines go around more of the board than the closed ones do."""
        if not regions or not len(loose):
            return not regions
        closed = shapely.union_all(regions)
        outside = shapely.multilinestrings(loose).convex_hull - closed
        return outside.area > closed.area and copper_in(outside) >= copper_in(closed)

    notes = []
    if is_open(regions):
        if is_open(regions := _regions_of_thick_lines(joined)):
            raise _open_outline(loose, describe)
        notes.append(f"The outline has gaps of less than {_WIDEST_GAP:g} mm, which were closed.")
        loose = loose[:0]
    kept = _without_frames(regions, copper_in, len(copper))
    regions, drawings = kept, len(regions) - len(kept)
    area = regions[0]
    for region in regions[1:]:
        check_cancelled()
        if (area & region).area < 0.01 * region.area:
            area |= region
        elif region.area > 0.999 * regions[0].area:
            continue  # The outline is drawn twice.
        elif not only_cuts and copper_in(region.buffer(-_COPPER_MARGIN)) > 0.02 * region.area:
            drawings += 1
        else:
            area -= region
    pieces = list(shapely.get_parts(planar.polygons(area)))
    if len(pieces) > 1 and (with_copper := [piece for piece in pieces if copper_in(piece) > 0]):
        drawings += len(pieces) - len(with_copper)
        pieces = with_copper
    if not pieces:
        raise _open_outline(loose, describe)
    if len(loose):
        notes.append(
            "Some lines of the outline layer enclose nothing, and were left out. If they belong to "
            f"a cut-out, close it. One of them ends at {describe(_nearest_ends(loose)[0])}."
        )
    if drawings:
        notes.append(
            "Closed lines of the outline layer that were left out because they seem to be a "
            f"frame, a keep-out or a legend: {drawings}. Check the outline."
        )
    if len(pieces) > 1:
        notes.append(f"The outline has {len(pieces)} separate pieces, and all of them were read.")
    return (pieces[0] if len(pieces) == 1 else shapely.multipolygons(pieces)), notes


def _without_frames(
    regions: list[Any], copper_in: Callable[[Any], float], layers: int
) -> list[Any]:
    """Remove frames. If two nested lines surround most of the copper, only one is the outline."""
    while len(regions) > 1 and (most := 0.8 * copper_in(outer := regions[0])):
        large = (region for region in regions[1:] if region.area * layers > most)
        inner = next((r for r in large if outer.contains(r) and copper_in(r) > most), None)
        if inner is None:
            break
        if inner.area > 0.8 * outer.area:  # It marks how near to the edge the copper may come.
            regions = [region for region in regions if region is not inner]
        else:
            regions = [r for r in regions if r.area <= inner.area and r.intersects(inner)]
    return regions


def _joined(lines: Sequence[Reals]) -> Any:
    """The lines joined end to end, with no stretch twice and with small gaps bridged."""
    pairs = np.round(np.vstack([np.hstack([line[:-1], line[1:]]) for line in lines]), _DECIMALS)
    segments = pairs[(pairs[:, :2] != pairs[:, 2:]).any(axis=1)].reshape(-1, 2, 2)
    if not len(segments):
        return np.empty(0, object)
    once = np.unique(
        shapely.get_coordinates(shapely.normalize(shapely.linestrings(segments))).reshape(-1, 4),
        axis=0,
    ).reshape(-1, 2, 2)
    ends = _loose_ends(once.reshape(-1, 2))
    points = shapely.points(ends)
    one, other = shapely.STRtree(points).query_nearest(
        points, _ROUNDING_GAP, exclusive=True, all_matches=False
    )
    bridges = ends[np.unique(np.sort(np.column_stack([one, other]), axis=1), axis=0)]
    pieces = shapely.linestrings(np.vstack([once, bridges]))
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces)))


def _loose_ends(ends: Reals) -> Reals:
    points, counts = np.unique(ends, axis=0, return_counts=True)
    return np.asarray(points[counts == 1])


def _closed_regions(lines: Any) -> tuple[list[Any], Any]:
    """The inside of each closed line, the largest first, and the lines that enclose nothing."""
    closed = shapely.is_closed(lines)
    regions = [fill_contour(shapely.get_coordinates(line)) for line in lines[closed]]
    loose = lines[~closed]
    if len(loose):
        # Lines that overlap, overshoot or branch enclose an area only once they are cut apart.
        edges = shapely.get_parts(shapely.union_all(loose, grid_size=10.0**-_DECIMALS))
        cells, *rest = shapely.polygonize_full(edges)
        loose = shapely.get_parts(shapely.line_merge(shapely.get_parts(rest)))
        loose = loose[shapely.length(loose) > _ROUNDING_GAP]
        rims = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(cells)))
        if len(rims):
            groups = planar.clusters(shapely.boundary(rims), 10.0**-_DECIMALS)
            regions += [shapely.union_all(rims[group]) for group in planar.members(groups)]
    regions = [region for region in regions if region.area > _ROUNDING_GAP**2]
    return sorted(regions, key=lambda region: -region.area), loose


def _regions_of_thick_lines(lines: Any) -> list[Any]:
    """What the lines enclose when they are drawn with a wide pen, the largest first."""
    half = _WIDEST_GAP / 2
    drawn = shapely.get_parts(shapely.union_all(shapely.buffer(lines, half, join_style="mitre")))
    rims = shapely.get_exterior_ring(drawn[shapely.get_num_interior_rings(drawn) > 0])
    # Shrinking by more than the pen's half width takes off the lines that stick out.
    shrunk = shapely.buffer(shapely.polygons(rims), -1.5 * half, join_style="mitre")
    regions = shapely.buffer(shrunk, half / 2, join_style="mitre") if len(rims) else []
    return sorted((region for region in regions if region.area), key=lambda region: -region.area)


def _nearest_ends(loose: Any) -> tuple[Point, Point]:
    """An end of the longest line, and the loose end that is nearest to it."""
    longest_first = loose[np.argsort(-shapely.length(loose))]
    ends = np.vstack([shapely.get_coordinates(line)[[0, -1]] for line in longest_first])
    nearest = 1 + np.argmin(np.linalg.norm(ends[1:] - ends[0], axis=1))
    return (ends[0, 0], ends[0, 1]), (ends[nearest, 0], ends[nearest, 1])


def _open_outline(loose: Any, describe: Callable[[Point], str]) -> InputError:
    where = "its lines enclose no area"
    if len(loose):
        one, other = _nearest_ends(loose)
        where = f"it has a gap between {describe(one)} and {describe(other)}"
    return InputError(
        f"the board's outline is not closed: {where}. Close the outline and save the board again.",
        code=Code.OPEN_OUTLINE,
    )
