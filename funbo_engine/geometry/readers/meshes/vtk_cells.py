"""VTK's types of cell, which its legacy and XML files share."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from funbo_engine.geometry.readers.meshes.collector import FaceCollector
from funbo_engine.geometry.readers.meshes.volumes import (
    HEXAHEDRON,
    PRISM,
    PYRAMID,
    TETRAHEDRON,
    around_the_base,
)

VERTICES, POLYLINE, STRIP, POLYGON = 2, 4, 6, 7
_PIXEL, _VOXEL, _QUADRATIC_POLYGON = 8, 11, 36
_POINTS = {0, 1, VERTICES}
_LINES = {3, 21, 35, 60, 68, 75}
_CORNERS = dict.fromkeys((5, 22, 34, 61, 69, 76), 3) | dict.fromkeys((9, 23, 28, 30, 62, 70, 77), 4)
_VOLUMES = {*range(10, 17), *range(24, 28), 29, 31, 32, 33, 37, 41, 42}
_VOLUMES |= {*range(64, 68), *range(71, 75), *range(78, 82)}
_VOLUME_CORNERS = dict.fromkeys((10, 24, 71), TETRAHEDRON) | dict.fromkeys((14, 27), PYRAMID)
_VOLUME_CORNERS |= dict.fromkeys((13, 26, 32, 73), PRISM) | dict.fromkeys(
    (12, 25, 29, 72), HEXAHEDRON
)


def cells_between(offsets: Sequence[int], nodes: list[int]) -> list[list[int]]:
    if any(not 0 <= start <= end <= len(nodes) for start, end in pairwise(offsets)):
        raise ValueError("offsets that do not fit the connectivity")
    return [nodes[start:end] for start, end in pairwise(offsets)]


def add_cells(collector: FaceCollector, cells: list[list[int]], types: Iterable[int]) -> None:
    for cell, kind in zip(cells, types, strict=True):
        if kind in _CORNERS or kind == POLYGON:
            collector.add(cell, corners=_CORNERS.get(kind, 0))
        elif kind == _QUADRATIC_POLYGON:
            collector.add(cell, corners=len(cell) // 2)
        elif kind == STRIP:
            collector.add_strip(cell)
        elif kind == _PIXEL:
            a, b, c, d = cell[:4]
            collector.add([a, b, d, c])
        elif kind in _LINES or kind == POLYLINE:
            collector.add_line(cell if kind == POLYLINE else cell[:2])
        elif kind == _VOXEL:
            collector.add_volume(around_the_base(cell, HEXAHEDRON), HEXAHEDRON)
        elif kind in _VOLUMES:
            collector.add_volume(cell, _VOLUME_CORNERS.get(kind))
        elif kind not in _POINTS:
            collector.left_out[
                f"Cells of VTK's type {kind} that were skipped because FunBo cannot read them"
            ] += 1


def ghost_warnings(data: bytes) -> tuple[str, ...]:
    if b"vtkGhostType" not in data:
        return ()
    return (
        "The file marks cells as ghosts or as hidden (vtkGhostType), and they were read as "
        "metal. If they are not metal, remove them before exporting.",
    )
