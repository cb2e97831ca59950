"""The area that loose lines enclose. An outline inside another is a hole in it."""

import math
from typing import Any

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.geometry.repair import coincident

_GAP = 2e-5
"""Ends nearer than this, relative to the drawing, are joined."""


def enclosed(lines: list[Reals]) -> tuple[Any, int]:
    """The area inside the lines, and how many of them bound nothing."""
    if not lines:
        return shapely.Polygon(), 0
    ends = np.array([line[[0, -1], :2] for line in lines]).reshape(-1, 2)
    gap = _GAP * np.ptp(np.vstack(lines), axis=0).max()
    snapped = ends[coincident(ends, gap)].reshape(-1, 2, 2)
    joined = [
        shapely.LineString(np.vstack([start, line[1:-1, :2], end]))
        for line, (start, end) in zip(lines, snapped, strict=True)
    ]
    noded = shapely.union_all(joined, grid_size=2.0 ** math.floor(math.log2(gap / 100)))
    found, *rest = shapely.polygonize_full(shapely.get_parts(shapely.line_merge(noded)))
    cells = shapely.get_parts(found)
    holes = [shapely.Polygon(ring) for cell in cells for ring in cell.interiors]
    within = shapely.STRtree(holes).query(shapely.point_on_surface(cells), "within")[0]
    depth = np.bincount(within, minlength=len(cells))
    loose = sum(int((shapely.length(shapely.get_parts(part)) > gap).sum()) for part in rest)
    return shapely.union_all([shapely.Polygon(), *cells[depth % 2 == 0]]), loose
