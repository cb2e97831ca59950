"""The area that loose lines enclose. An outline inside another is a hole in it."""

from collections import Counter
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.repair import coincident
from funbo_engine.geometry.meshers import planar
from funbo_engine.monitor import check_cancelled

_GAP = 2e-5
"""Ends that are closer than this fraction of the drawing's size are joined."""


class Linework:
    """Lines joined at their ends, and the cells into which they divide the plane."""

    def __init__(self, lines: list[Reals]) -> None:
        ends = np.array([line[[0, -1], :2] for line in lines]).reshape(-1, 2)
        self.gap = _GAP * np.ptp(np.vstack(lines), axis=0).max()
        snapped = ends[coincident(ends, self.gap)].reshape(-1, 2, 2)
        self.lines = np.array(
            [
                shapely.linestrings(np.vstack([start, line[1:-1, :2], end]))
                for line, (start, end) in zip(lines, snapped, strict=True)
            ]
        )
        noded = planar.node_lines(self.lines, planar.power_of_two_below(self.gap / 100))
        self.edges = shapely.get_parts(shapely.line_merge(noded))
        check_cancelled()
        found, *rest = shapely.polygonize_full(self.edges)
        self.cells, self.unused = shapely.get_parts(found), shapely.get_parts(rest)

    def depths(self, areas: Any) -> Indices:
        """Count the areas in which each cell lies."""
        return np.bincount(self.cells_in(areas)[1], minlength=len(self.cells))

    def cells_in(self, areas: Any) -> Any:
        """List each pair of an area and a cell that lies in it."""
        check_cancelled()
        points = shapely.STRtree(shapely.point_on_surface(self.cells))
        return points.query(np.array(areas, dtype=object), "contains")

    def area(self, chosen: Mask) -> Any:
        return planar.union_of([shapely.Polygon(), *self.cells[chosen]])


def enclosed_area(lines: list[Reals]) -> tuple[Any, Counter[str]]:
    """Return the area inside the lines, and counts of the lines that do not affect it."""
    if not lines or not np.ptp(np.vstack(lines), axis=0).any():
        return shapely.Polygon(), Counter()
    work = Linework(lines)
    outlines = np.array([inside(line) for line in work.lines])
    area = work.area(work.depths(_holes(work, outlines)) % 2 == 0)
    return area, Counter(
        {
            "Lines that enclose nothing and were skipped": _loose(work, outlines),
            "Lines within the metal that cut no hole or notch because they touch or cross other "
            "lines": (_swallowed(work, outlines, area)),
        }
    )


def inside(line: Any, even_odd: bool = False) -> Any:
    """The area inside a line. It is empty unless the line is closed by itself."""
    check_cancelled()
    if not line.is_closed or shapely.get_num_coordinates(line) < 4:
        return shapely.Polygon()
    points = shapely.get_coordinates(line)
    return shapely.polygons(points) if line.is_simple else planar.fill_paths([points], even_odd)


def _holes(work: Linework, outlines: Any) -> list[Any]:
    """Find the areas that each switch the cells inside them between metal and empty.

    An outline inside a cell is such an area. So is a cell that is surrounded by touching closed
    outlines but lies in none of them. A hole that a cut line joins to its rim is of both kinds, and
    must count only once.
    """
    if not len(work.cells):
        return []
    rings, cell = shapely.get_rings(work.cells, return_index=True)
    is_rim = np.diff(cell, prepend=-1) > 0
    of_line = planar.clusters(work.lines, work.gap / 50)
    corners = shapely.get_point(rings, 0)
    of_ring = of_line[_lines_at(work, corners)]
    of_cell = of_ring[is_rim]
    all_closed = ~np.isin(of_cell, of_line[shapely.is_empty(outlines)])
    void = all_closed.copy()
    outline, covered = work.cells_in(outlines)
    void[covered[of_cell[covered] == of_line[outline]]] = False
    parts, whole = shapely.get_parts(outlines, return_index=True)
    with_cuts = of_line[whole[shapely.get_num_interior_rings(parts) > 0]]
    by_cut = (all_closed & np.isin(of_cell, with_cuts))[cell] & (of_ring == of_cell[cell])
    return list(shapely.polygons(rings[np.where(is_rim | by_cut, void[cell], True)]))


def _lines_at(work: Linework, points: Any) -> Indices:
    """For each point on the edges, a line that it came from."""
    found = np.zeros(len(points), np.int64)
    line, point = shapely.STRtree(points).query(work.lines, "dwithin", work.gap / 100)
    found[point] = line
    return found


def _middles(edges: Any) -> Any:
    return shapely.line_interpolate_point(edges, 0.5, normalized=True)


def _loose(work: Linework, outlines: Any) -> int:
    """How many edges border no cell, except the cut lines that join a hole to its rim."""
    middles = _middles(work.unused[shapely.length(work.unused) > work.gap])
    own = outlines[_lines_at(work, middles)]
    shapely.prepare(own)
    return int((~shapely.contains(own, middles)).sum())


def _swallowed(work: Linework, outlines: Any, area: Any) -> int:
    """How many lines run through the area, except closed outlines that add to it."""
    middles, rim = _middles(work.edges), planar.polygons(area).boundary
    shapely.prepare([area, rim])
    deep = shapely.contains(area, middles) & ~shapely.dwithin(rim, middles, work.gap)
    shapely.destroy_prepared(area)
    # An edge may be made of several lines, so each of its segments is traced to its own.
    points, edge = shapely.get_coordinates(work.edges[deep], return_index=True)
    marks = shapely.points((points[1:] + points[:-1])[edge[1:] == edge[:-1]] / 2)
    through = np.unique(shapely.STRtree(marks).query(work.lines, "dwithin", work.gap / 100)[0])
    shrunk = shapely.buffer(outlines[through], -work.gap, join_style="mitre")
    outer, inner = shapely.STRtree(shrunk).query(outlines, "contains")
    # The same outline drawn twice is not inside itself.
    sizes = shapely.area(outlines)
    nested = inner[sizes[through][inner] < 0.999 * sizes[outer]]
    return len(np.unique(nested)) + int(shapely.is_empty(outlines[through]).sum())
