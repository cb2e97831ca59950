"""The lines and the filled areas of DXF entities, in the place to which their blocks take them."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf.entities.boundary_paths import EdgePath, SplineEdge
from ezdxf.entities.ellipse import Ellipse
from ezdxf.entities.lwpolyline import LWPolyline
from ezdxf.math import Z_AXIS, Matrix44, NonUniformScalingError

from funbo_engine.arrays import Reals
from funbo_engine.geometry.readers.drawings import dxf_polylines as polylines
from funbo_engine.geometry.readers.drawings.dxf_file import Record
from funbo_engine.geometry.readers.drawings.dxf_polylines import flatten_path
from funbo_engine.geometry.readers.drawings.dxf_splines import Spline
from funbo_engine.geometry.readers.drawings.linework import Linework, inside
from funbo_engine.parsing import require

_ROUND = {"ARC", "CIRCLE", "ELLIPSE"}
_FILLS = {"HATCH", "SOLID", "TRACE", "3DFACE"}
_KINDS = {"LINE", "SPLINE", "LWPOLYLINE", "POLYLINE", *_ROUND, *_FILLS}
_MESH_FLAGS = 80
_OUTER_STYLE, _IGNORE_STYLE = 1, 2
_EXTERNAL_LOOP, _OUTERMOST_LOOP, _DUPLICATE_LOOP = 1, 16, 256
_STYLE_OVER_FLAGS = (
    "Hatches that were filled by their island style, although the flags of their loops disagree"
)


def is_readable(record: Record) -> bool:
    is_mesh = record.kind == "POLYLINE" and record.get(70, 0) & _MESH_FLAGS
    return record.kind in _KINDS and not is_mesh


class Figure:
    """An entity, parsed once however often its block is inserted."""

    def __init__(self, record: Record, notes: Counter[str]) -> None:
        self._kind, self._notes = record.kind, notes
        self._entity: Any = None
        self._paths: list[Any] = []
        self._loop_flags: list[int] = []
        self._definition: Spline | None = None
        self._track: Reals | None = None
        notes["Entities with a thickness that were read as flat"] += bool(record.get(39))
        if self._kind.endswith("POLYLINE"):
            self._read_polyline(record)
            return
        self._entity = entity = record.entity()
        if self._kind == "SPLINE":
            tangents = entity.dxf.get("start_tangent"), entity.dxf.get("end_tangent")
            closed = bool(entity.dxf.flags & 3)
            lists = entity.control_points, entity.knots, entity.weights, entity.fit_points
            self._definition = Spline(entity.dxf.degree, closed, *lists, tangents)
            self._paths = [self._spline(self._definition)]
        elif self._kind == "HATCH":
            self._read_hatch(entity)
        elif self._kind not in _ROUND:
            if self._kind in _FILLS and not entity.dxf.hasattr("vtx3"):
                entity.dxf.vtx3 = require(entity.dxf.vtx2, "third corner")
            self._paths = [paths.make_path(entity)]

    def _read_polyline(self, record: Record) -> None:
        found = polylines.polyline(record, self._notes)
        if isinstance(found, LWPolyline):
            self._entity, found = found, paths.make_path(found)
            if self._entity.has_width and flatten_path(found):
                self._track = polylines.track_pieces(self._entity, self._notes)
        self._paths = [found]

    def _spline(self, spline: Spline) -> Any:
        try:
            return spline.path()
        except ValueError:
            self._notes[
                "Splines that were skipped because their points, knots or weights make no curve"
            ] += 1
            return paths.Path()

    def _read_hatch(self, hatch: Any) -> None:
        self._notes["Hatches with a pattern that were read as solid metal"] += (
            hatch.dxf.get("solid_fill") == 0
        )
        for loop in hatch.paths:
            if loop.path_type_flags & _DUPLICATE_LOOP:
                continue
            if isinstance(loop, EdgePath):
                loop.edges = [plain for edge in loop.edges for plain in self._plain_edges(edge)]
            else:
                loop.is_closed = True
            self._paths.append(
                paths.from_hatch_boundary_path(loop, hatch.ocs(), hatch.dxf.elevation.z)
            )
            self._loop_flags.append(loop.path_type_flags)

    def _plain_edges(self, edge: Any) -> list[Any]:
        """The edge, or straight ones in place of a spline that the library would misread."""
        if not isinstance(edge, SplineEdge):
            return [edge]
        lists = edge.control_points, edge.knot_values, edge.weights, edge.fit_points
        tangents = edge.start_tangent, edge.end_tangent
        path = self._spline(Spline(edge.degree, bool(edge.periodic), *lists, tangents))
        if path.has_curves:
            return [edge]
        lines: Any = EdgePath()
        return [lines.add_line(*ends) for ends in pairwise(path.control_vertices())]

    def placed(self, matrix: Matrix44 | None) -> tuple[list[Reals], list[Any] | None]:
        """Its lines in space, and its areas if it is a kind that is filled."""
        if self._kind in _ROUND:
            return flatten_path(paths.make_path(_round_placed(self._entity, matrix))), None
        moved = self._paths if matrix is None else self._moved_paths(matrix)
        by_path = [flatten_path(path) for path in moved]
        lines = [line for some in by_path for line in some]
        if not lines or (self._track is None and self._kind not in _FILLS):
            return lines, None
        if self._track is not None:
            pieces = self._track if matrix is None else self._moved_track(self._track, matrix)
            return lines, polylines.track(pieces, np.ptp(lines[0], axis=0).max())
        flags = [flag for flag, some in zip(self._loop_flags, by_path, strict=False) for _ in some]
        return lines, [self._filled(lines, np.array(flags, dtype=int))]

    def _moved_paths(self, matrix: Matrix44) -> list[Any]:
        spline = self._definition
        if spline and len(spline.control_points) and len(self._paths[0]) and _stretches(matrix):
            points = list(matrix.transform_vertices(spline.control_points))
            return [self._spline(replace(spline, control_points=points))]
        return [path.transform(matrix) for path in self._paths]

    def _moved_track(self, pieces: Reals, matrix: Matrix44) -> Reals:
        """Transform a track. One that is stretched unevenly gets its width before the transform."""
        if _stretches(matrix) or not self._entity.dxf.extrusion.is_parallel(Z_AXIS):
            rows = np.array(list(matrix.rows()))
            return np.asarray(pieces @ rows[:3, :3] + rows[3, :3])
        return polylines.track_pieces(self._entity.copy().transform(matrix), Counter())

    def _filled(self, lines: list[Reals], flags: Any) -> Any:
        """Fill the cells by the number of loops around each, as the hatch's island style says."""
        work = Linework(lines)
        loops = np.array([inside(line, even_odd=True) for line in work.lines])
        depth = work.depths(loops)
        chosen = odd = depth % 2 == 1
        style = self._entity.dxf.get("hatch_style") if self._kind == "HATCH" else None
        if style in (_OUTER_STYLE, _IGNORE_STYLE):
            chosen = depth == 1 if style == _OUTER_STYLE else depth > 0
            marked = _EXTERNAL_LOOP | (_OUTERMOST_LOOP if style == _OUTER_STYLE else 0)
            by_flags = work.depths(loops[flags & marked > 0]) % 2 == 1
            self._notes[_STYLE_OVER_FLAGS] += bool(((chosen != odd) & (chosen != by_flags)).any())
        return work.area(chosen) if len(work.cells) else shapely.Polygon()


def _stretches(matrix: Matrix44) -> bool:
    """Whether the matrix turns a circle in the plane into an ellipse."""
    larger, smaller = np.linalg.svd([matrix.ux.xyz, matrix.uy.xyz], compute_uv=False)
    return bool(larger - smaller > 1e-12 * larger)


def _round_placed(entity: Any, matrix: Matrix44 | None) -> Any:
    if matrix is None or (entity.dxftype() != "ELLIPSE" and entity.dxf.radius == 0):
        return entity
    try:
        return entity.copy().transform(matrix)
    except NonUniformScalingError:
        return Ellipse.from_arc(entity).transform(matrix)
