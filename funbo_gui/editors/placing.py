"""Putting one region against or over another, and keeping the two together through a resize."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals, round_point
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import GridOptions
from funbo_engine.geometry.structure import Structure
from funbo_engine.study.preview.first_mesh import region_box

SIDES = {
    "Against the +x edge of": (0, 1),
    "Against the −x edge of": (0, -1),
    "Against the +y edge of": (1, 1),
    "Against the −y edge of": (1, -1),
    "Above": (2, 1),
    "Below": (2, -1),
}
"""The sides of a region, each with its axis and its direction along that axis."""
_ROUNDING = 1e-9


def place_beside(
    region: Region, other: Region, axis: int, way: int, automatic: bool = False
) -> Region:
    """Centre a region on another, touching it along x or y, or clear of it along z.

    An ``automatic`` mesh reaches the true outline of a curved shape, and another one may not.
    """
    own, host = (_box(r) if _is_grid(r) else region_box(r, automatic) for r in (region, other))
    shift = host.mean(axis=0) - own.mean(axis=0)
    clearance = float(f"{np.linalg.norm(host[1] - host[0]) / 10:.1g}") if axis == 2 else 0.0
    shift[axis] = host[int(way > 0), axis] - own[int(way < 0), axis] + way * clearance
    return _moved(region, shift)


def resize_grid(region: Region, size: Sequence[float], others: Sequence[Region]) -> Region:
    """Resize a grid. If it lies against another region, only its opposite side moves."""
    shift = np.zeros(3)
    if _is_grid(region):
        boxes = [_box(other) for other in others if _is_grid(other)]
        for axis in (0, 1):
            ways = {_abutting(_box(region), box, axis) for box in boxes}
            shift[axis] = sum(ways) * (size[axis] - _grid(region).size[axis]) / 2
    region = replace(region, options=region.options.with_values({"size": size}))
    return _moved(region, shift) if shift.any() else region


def contacts(structure: Structure) -> str:
    """Which regions are joined, since a narrow gap cannot be seen and changes a bound greatly."""
    mesh, present = structure.mesh, np.unique(structure.region_index)
    if len(present) < 2:
        return ""
    owners = np.zeros((len(mesh.edges), present[-1] + 1), bool)
    owners[mesh.triangle_edges, structure.region_index[:, None]] = True
    seams = owners[owners.sum(axis=1) > 1]
    pairs = np.argwhere(np.triu(seams.T @ seams, 1)) + 1
    if not len(pairs):
        return "The regions are not joined: no current crosses between them."
    apart = ", ".join(map(str, present[~seams.any(axis=0)[present]] + 1))
    joined = ", ".join(f"{first} and {second}" for first, second in pairs)
    return f"Regions {joined} are joined." + (
        apart and f" These regions are not joined to any other: {apart}."
    )


def _is_grid(region: Region) -> bool:
    return isinstance(region.options, GridOptions) and not any(region.rotation)


def _grid(region: Region) -> GridOptions:
    assert isinstance(region.options, GridOptions)
    return region.options


def _box(region: Region) -> Reals:
    """The lowest and the highest corner of a grid."""
    return np.asarray(region.center + np.outer((-0.5, 0.5), (*_grid(region).size, 0.0)))


def _abutting(own: Reals, other: Reals, axis: int) -> int:
    """1 if ``own`` starts where the other ends along the axis, -1 for the reverse, else 0."""
    slack = _ROUNDING * np.ptp(own, axis=0).max()
    shared = np.minimum(own[1], other[1]) - np.maximum(own[0], other[0])
    if abs(shared[[axis, 2]]).max() > slack or shared[1 - axis] <= slack:
        return 0
    return 1 if own[1, axis] > other[1, axis] else -1


def _moved(region: Region, shift: Reals) -> Region:
    return replace(region, center=round_point(region.center + shift))
