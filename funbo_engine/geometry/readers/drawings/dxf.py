"""DXF drawings. An outline inside another is a hole in it. Layers are groups."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import shapely
from ezdxf.entities import factory
from ezdxf.lldxf.extendedtags import ExtendedTags
from ezdxf.lldxf.types import DXFTag
from ezdxf.math import Matrix44, Vec3

from funbo_engine.arrays import Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.meshers import planar
from funbo_engine.geometry.readers.base import (
    FEED_BRIDGE,
    FEED_GAP,
    MAX_SHAPES,
    Outline,
    Request,
    count_lines,
)
from funbo_engine.geometry.readers.drawings.bridges import add_feed_bridges
from funbo_engine.geometry.readers.drawings.dxf_entities import Figure, is_readable
from funbo_engine.geometry.readers.drawings.dxf_file import Drawing, Record
from funbo_engine.geometry.readers.drawings.linework import enclosed_area
from funbo_engine.monitor import check_cancelled

_NOTES = {"TEXT", "MTEXT", "DIMENSION", "LEADER", "MULTILEADER", "POINT", "ATTDEF", "VIEWPORT"}
_DEEPEST = 200
_CRACK = 1e-6
"""A gap below this fraction of the size of the filled shapes is a rounding error."""


@dataclass
class _Layer:
    lines: list[Reals] = field(default_factory=list)
    """What the layer adds to the outlines of the whole drawing."""
    own_lines: list[Reals] = field(default_factory=list)
    """The layer's outlines when it is read alone. They differ only within a clipped block."""
    fills: list[Any] = field(default_factory=list)


@dataclass
class _Sheet:
    layers: dict[str, _Layer] = field(default_factory=lambda: defaultdict(_Layer))
    gaps: list[Any] = field(default_factory=list)
    bridges: list[Reals] = field(default_factory=list)

    @property
    def lines(self) -> list[Reals]:
        return [line for layer in self.layers.values() for line in layer.lines]


def read(request: Request) -> Outline:
    drawing, sheet = Drawing(request.data()), _Sheet()
    plotter = _Plotter(drawing, request.omitted)
    plotter.count(drawing.model_space, "0", ())
    plotter.draw(drawing.model_space, "0", None, sheet)
    layers = sheet.layers
    inside, doubts = enclosed_area(sheet.lines)
    fills = [fill for layer in layers.values() for fill in layer.fills]
    metal = _without_cracks(planar.union_of([inside, *fills]), fills)
    if metal.area and np.ptp(plotter.heights) > 1e-4 * math.dist(
        metal.bounds[:2], metal.bounds[2:]
    ):
        raise InputError(
            "the drawing is not flat in x and y. Flatten it, or export it as STEP or STL."
        )
    groups = dict.fromkeys(sorted(layers), metal)
    for name, layer in layers.items() if len(layers) > 1 else ():
        area = planar.union_of([enclosed_area(layer.own_lines)[0], *layer.fills])
        groups[name] = _without_cracks(area, layer.fills)
    doubts.update(plotter.notes)
    warnings = count_lines(*doubts.items())
    if len(outlined := [name for name in groups if layers[name].own_lines]) > 1:
        warnings += (
            f"Layers {', '.join(outlined)} are read as one drawing, in which an outline inside "
            "another is a hole. Omit any layer that is not metal, such as a board outline.",
        )
    groups |= dict.fromkeys(plotter.omitted, shapely.Polygon())
    outline = Outline(metal, groups, drawing.metres_per_unit, warnings, tuple(sheet.gaps))
    return add_feed_bridges(outline, sheet.bridges)


def _without_cracks(area: Any, fills: list[Any]) -> Any:
    """Close the cracks that rounding leaves between filled shapes that were drawn side by side."""
    if len(fills) < 2 or not area.area:
        return area
    reach = _CRACK * np.nanmax(np.ptp(shapely.bounds(fills).reshape(-1, 2, 2), axis=1), initial=0)
    closed = planar.polygons(
        [
            lot.buffer(reach, join_style="mitre").buffer(-reach, join_style="mitre")
            for lot in planar.in_neighbourhoods(area, 2 * reach)
        ]
    )
    counts = planar.piece_and_hole_counts
    had_cracks = counts(closed) != counts(area) or closed.length < area.length - 1e4 * reach
    return closed if had_cracks and closed.area > (1 - _CRACK) * area.area else area


class _Plotter:
    """Puts entities on a sheet, and those of a block wherever it is inserted."""

    def __init__(self, drawing: Drawing, omit: frozenset[str]) -> None:
        self.notes: Counter[str] = Counter()
        self.heights: list[float] = []
        self.omitted: list[str] = []
        self._drawing, self._omit = drawing, omit
        self._hidden = drawing.frozen | drawing.off | {"defpoints"}  # The last is never plotted.
        self._figures: dict[Record, Figure] = {}
        self._counts: dict[str, int] = {}

    def _is_opened(self, insert: Record, layer: str) -> bool:
        """Whether an inserted block is drawn. It is if its layer is only off, and not if frozen."""
        shown = layer.lower() not in self._drawing.frozen and not insert.get(60)
        return insert.kind == "INSERT" and shown and insert.name in self._drawing.blocks

    def count(self, records: list[Record], inherited: str, around: tuple[str, ...]) -> int:
        """Count the entities before drawing. Refuse too many, or a block that includes itself."""
        total = len(records)
        for record in records:
            if not self._is_opened(record, layer := _layer(record, inherited)):
                continue
            name = record.name
            if name in around:
                blocks = self._drawing.blocks
                chain = [repr(blocks[one].head.get(2)) for one in around[around.index(name) :]]
                through = f", through {', '.join(chain[1:])}" if chain[1:] else ""
                raise InputError(
                    f"the block {chain[0]} includes itself{through}, so it would repeat without "
                    "end. Remove that insert from the block."
                )
            if len(around) > _DEEPEST:
                raise InputError(
                    f"the drawing's blocks are nested more than {_DEEPEST} deep. Explode them in "
                    "your CAD program."
                )
            if name not in self._counts:
                inner = self._drawing.blocks[name].records
                self._counts[name] = self.count(inner, layer, (*around, name))
            total += math.prod(_grid(record)) * (1 + self._counts[name]) - 1
        if total > MAX_SHAPES:
            raise InputError(
                f"the drawing has more than {MAX_SHAPES:,} entities. Export only the metal."
            )
        return total

    def draw(self, records: list[Record], inherited: str, matrix: Any, sheet: _Sheet) -> None:
        for record in records:
            check_cancelled()
            layer = _layer(record, inherited)
            if self._is_opened(record, layer):
                self._insert(record, layer, matrix, sheet)
            if layer in self._omit:
                self.omitted.append(layer)
            elif record.kind in _NOTES or layer.lower() in self._hidden or record.get(60):
                continue
            elif record.kind == "INSERT":
                if (block := self._drawing.blocks.get(record.name)) is None:
                    self.notes["Undefined block entities skipped"] += 1
                elif block.is_external:
                    self.notes["Externally referenced entities skipped"] += 1
            elif is_readable(record):
                self._add(record, layer, matrix, sheet)
            else:
                self.notes[f"{record.kind} entities skipped"] += 1

    def _add(self, record: Record, layer: str, matrix: Any, sheet: _Sheet) -> None:
        if record not in self._figures:
            self._figures[record] = Figure(record, self.notes)
        lines, fills = self._figures[record].placed(matrix)
        if layer.lower() == FEED_GAP:
            sheet.gaps += [shapely.LineString(line[:, :2]) for line in lines]
            return
        if layer.lower() == FEED_BRIDGE:
            sheet.bridges += lines
            return
        self.heights += [z for line in lines for z in (line[:, 2].min(), line[:, 2].max())]
        if fills is None:
            sheet.layers[layer].lines += lines
            sheet.layers[layer].own_lines += lines
        else:
            sheet.layers[layer].fills += fills

    def _insert(self, record: Record, layer: str, outer: Any, sheet: _Sheet) -> None:
        insert, block = record.entity(), self._drawing.blocks[record.name]
        for scale in ("xscale", "yscale", "zscale"):
            if insert.dxf.get(scale) == 0:
                insert.dxf.discard(scale)
        first = Matrix44.translate(*-Vec3(block.head.get(10, (0, 0)))) @ insert.matrix44()
        boundary = self._clip_boundary(record)
        for column, row in product(*map(range, _grid(record))):
            # The spacing of an array turns with its insert, but only outer blocks scale it.
            step = Vec3(column * insert.dxf.column_spacing, row * insert.dxf.row_spacing)
            step = insert.ocs().to_wcs(step.rotate_deg(insert.dxf.rotation))
            matrix = first @ Matrix44.translate(*step)
            matrix = matrix if outer is None else matrix @ outer
            self.draw(block.records, layer, matrix, part := _Sheet() if boundary else sheet)
            if boundary:
                corners = np.array(
                    [corner.xyz[:2] for corner in matrix.transform_vertices(boundary)]
                )
                self._add_clipped(part, planar.fill_paths([corners], even_odd=True), sheet)

    def _clip_boundary(self, insert: Record) -> list[Any]:
        """The clip boundary in the block's coordinates. It is empty if the whole block is shown."""
        record = self._drawing.attachment(insert, "ACAD_FILTER", "SPATIAL")
        if record is None or not record.get(71, 1):
            return []
        if self._drawing.attachment(record, "ACAD_XREC_ROUNDTRIP"):
            self.notes[
                "Blocks that were read whole because their inverted clip is not supported"
            ] += 1
            return []
        clip: Any = factory.load(ExtendedTags([DXFTag(0, record.kind), *record.tags]))
        corners = list(clip.boundary_vertices)
        if len(corners) == 2:
            (x0, y0), (x1, y1) = corners
            corners = [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
        return list(clip.inverse_insert_matrix.transform_vertices(corners))

    def _add_clipped(self, part: _Sheet, region: Any, sheet: _Sheet) -> None:
        """Add a clipped block. A clip would open its outlines, so their area is clipped instead."""

        def rims(lines: list[Reals], notes: Counter[str]) -> list[Reals]:
            if all(region.covers(shapely.linestrings(line[:, :2])) for line in lines):
                return lines
            area, doubts = enclosed_area(lines)
            notes.update(doubts)
            rings = shapely.get_rings(shapely.get_parts(planar.polygons(area & region)))
            return [np.insert(shapely.get_coordinates(r), 2, lines[0][0, 2], axis=1) for r in rings]

        shapely.prepare(region)
        for name, layer in part.layers.items():
            sheet.layers[name].own_lines += rims(layer.own_lines, Counter())
            sheet.layers[name].fills += [planar.clip_area(fill, region) for fill in layer.fills]
        if part.layers:
            sheet.layers[next(iter(part.layers))].lines += rims(part.lines, self.notes)
        cut = shapely.get_parts([gap & region for gap in part.gaps]) if part.gaps else []
        sheet.gaps += [gap for gap in cut if gap.length]
        sheet.bridges += [b for b in part.bridges if region.covers(shapely.linestrings(b[:, :2]))]


def _layer(record: Record, inherited: str) -> str:
    layer: str = record.get(8) or "0"
    return inherited if layer == "0" else layer


def _grid(insert: Record) -> tuple[int, int]:
    """The columns and rows of an array. With no spacing, they all lie in one place."""
    columns, rows = (
        max(insert.get(n, 1), 1) if insert.get(d) else 1 for n, d in ((70, 44), (71, 45))
    )
    return columns, rows
