"""DXF polylines of both kinds, and the tracks that those with a width make."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf.entities.lwpolyline import LWPolyline
from ezdxf.math import Vec3
from ezdxf.render.trace import LinearTrace, TraceBuilder

from funbo_engine.arrays import Reals
from funbo_engine.geometry.readers.drawings.dxf_file import Record
from funbo_engine.geometry.readers.drawings.dxf_splines import Spline

_IN_SPACE, _FRAME_VERTEX, _QUADRATIC = 8, 16, 5
_STEPS_IN_A_CIRCLE = 128
_GENTLE_TURN, _SHARP_TURN = np.radians([40, 150])


def polyline(record: Record, notes: Counter[str]) -> Any:
    """A lightweight polyline with the widths on its vertices, or a path if it lies in space."""
    entity = record.entity()
    if record.kind == "LWPOLYLINE":
        rows = np.array(entity.get_points("xyseb"), dtype=float).reshape(-1, 5)
        if width := entity.dxf.const_width:
            differ = bool(rows[:, 2:4].any()) and not np.allclose(rows[:-1, 2:4], width)
            notes[
                "Polylines with both a constant width and vertex widths, for which the constant "
                "width was used"
            ] += differ
            rows[:, 2:4] = width
        return _lightweight(rows, entity.closed, entity.dxf.elevation, entity.dxf.extrusion)
    vertices = [vertex.entity().dxf for vertex in record.vertices]
    if any(vertex.location is None for vertex in vertices):
        raise ValueError("a vertex without a location")
    # A spline-fit polyline lists its control points too, which are not on the curve.
    shown = [vertex for vertex in vertices if not vertex.flags & _FRAME_VERTEX]
    points, closed = [vertex.location for vertex in shown], entity.is_closed
    widths = entity.dxf.default_start_width, entity.dxf.default_end_width
    rest = [
        (v.get("start_width", widths[0]), v.get("end_width", widths[1]), v.bulge) for v in shown
    ]
    if len(vertices) > 1 and not shown:
        degree = min(2 if entity.dxf.smooth_type == _QUADRATIC else 3, len(vertices) - 1)
        curve = Spline(degree, closed, [vertex.location for vertex in vertices]).path()
        points = Vec3.list(flatten_path(curve)[0])
        rest = [(*widths, 0)] * len(points)
    if entity.dxf.flags & _IN_SPACE:
        return paths.from_vertices(points, closed)
    height = entity.dxf.get("elevation", points[0] if points else Vec3()).z
    rows = np.array([(p.x, p.y, *others) for p, others in zip(points, rest, strict=True)])
    return _lightweight(rows.reshape(-1, 5), closed, height, entity.dxf.extrusion)


def _lightweight(rows: Reals, closed: bool, elevation: float, extrusion: Any) -> Any:
    entity = LWPolyline.new(dxfattribs={"elevation": elevation, "extrusion": extrusion})
    entity.lwpoints.extend(rows)  # All at once, as the library copies its list for each point.
    entity.closed = closed
    return entity


def flatten_path(whole: Any) -> list[Reals]:
    """The points along each part of a path."""
    lines = []
    for path in whole.sub_paths():
        controls = np.array([point.xyz for point in path.control_vertices()])
        if len(path) and (extent := np.ptp(controls, axis=0).max()) > 0:
            error = max(extent * 1e-5, np.abs(controls).max() * 1e-13)
            lines.append(np.array([point.xyz for point in path.flattening(error)]))
    return lines


def track_pieces(entity: Any, notes: Counter[str]) -> Reals:
    """(n, 4, 3): the corners of the convex pieces of a polyline that has a width."""
    faces: list[Any] = []
    for stretch in _stretches(entity, notes):
        for trace in TraceBuilder.from_polyline(stretch, segments=_STEPS_IN_A_CIRCLE):
            found = list(trace.faces())
            faces += found
            if isinstance(trace, LinearTrace):
                faces += _wedges(found + found[:1] * stretch.closed)
    ocs, height = entity.ocs(), entity.dxf.elevation
    corners = [ocs.to_wcs(Vec3(v.x, v.y, height)).xyz for face in faces for v in face]
    return np.array(corners).reshape(-1, 4, 3)


def _wedges(faces: list[Any]) -> Iterator[Any]:
    """Yield wedges for the slits that the library leaves outside turns of less than two degrees."""
    for (_, _, right, left), (next_left, next_right, _, _) in pairwise(faces):
        if 1e-7 * left.distance(right) < left.distance(next_left) < left.distance(right) / 50:
            yield left, right, next_left, next_right


def _stretches(entity: Any, notes: Counter[str]) -> Iterator[Any]:
    """Split a polyline where it has no width, and where its width steps without a real corner.

    The sides of such a step meet far away, so a mitre there would change the whole segment.
    """
    rows = np.array(entity.lwpoints.values)
    rows = np.vstack([rows, rows[:1]]) if entity.closed else rows
    moves = np.diff(rows[:, :2], axis=0).any(axis=1)
    rows = rows[np.r_[moves, True]]
    heading = np.diff(rows[:, :2], axis=0) @ np.array([1, 1j])
    start, end, bulge = rows[:-1, 2:].T
    wide = (start != 0) | (end != 0)
    notes["Segments of no width that were skipped in polylines that have a width"] += int(
        (~wide).sum()
    )
    turn = np.abs(np.angle(heading / np.roll(heading, 1)))
    joined = wide & np.roll(wide, 1)
    joined &= np.isclose(start, np.roll(end, 1), atol=0) | (turn > _GENTLE_TURN)
    joined[:1] &= entity.closed
    sharp = joined & (turn > _SHARP_TURN) & (bulge == 0) & (np.roll(bulge, 1) == 0)
    notes["Sharp corners of wide polylines that were extended to a full mitre"] += int(sharp.sum())
    if wide.all() and joined[0 if entity.closed else 1 :].all():
        yield _lightweight(rows, entity.closed, 0, (0, 0, 1))
        return
    order = np.roll(np.arange(len(wide)), -int(np.argmin(joined)))
    for run in np.split(order, np.flatnonzero(~joined[order])[1:]):
        if wide[run[0]]:
            yield _lightweight(rows[np.r_[run, run[-1] + 1]], False, 0, (0, 0, 1))


def track(pieces: Reals, extent: float) -> list[Any]:
    hulls = shapely.convex_hull(shapely.multipoints(pieces[:, :, :2]))
    seam = 2e-7 * extent  # Closes cracks between the pieces.
    return list(shapely.buffer(hulls, seam, join_style="mitre"))
