"""The lines along which sheets meet each other, or meet a band that is laid across them."""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.proximity import box_pairs, dot, norm, unit_vectors
from funbo_engine.geometry.mesh.surface import Mesh

_PAIRS_AT_ONCE = 200_000


class Cuts(NamedTuple):
    """Straight lines, each within one triangle, that are to become mesh edges."""

    hosts: Indices
    ends: Reals
    """(cuts, 2, 3): the two ends of each cut."""
    labels: Indices
    """A number for each cut, by which the caller recognizes its edges afterwards."""


def merge_cuts(parts: list[Cuts]) -> Cuts:
    none = Cuts(np.empty(0, np.int64), np.empty((0, 2, 3)), np.empty(0, np.int64))
    return Cuts(*map(np.concatenate, zip(none, *parts, strict=True)))


def near_triangles(mesh: Mesh, sheet: Indices, reach: float) -> tuple[Indices, Indices]:
    """Pairs of triangles that may lie within ``reach``; the first is of the earlier sheet."""
    order = np.argsort(sheet, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(sheet[order])) + 1)
    boxes = np.array([[mesh.corners[m].min((0, 1)), mesh.corners[m].max((0, 1))] for m in members])
    pairs = [np.empty((2, 0), np.int64)]
    for a, b in zip(*box_pairs(boxes, boxes, reach), strict=True):
        if a < b:
            one, other = box_pairs(mesh.corners[members[a]], mesh.corners[members[b]], reach)
            pairs.append(np.array([members[a][one], members[b][other]]))
    one, other = np.hstack(pairs)
    return one, other


def meeting_lines(mesh: Mesh, pairs: tuple[Indices, Indices], reach: float, label: int) -> Cuts:
    """Find where the two triangles of each pair cross or touch, and make a cut in both."""
    visitors, hosts = np.concatenate(pairs), np.concatenate(pairs[::-1])
    parts = []
    for first in range(0, len(hosts), _PAIRS_AT_ONCE):
        visitor, host = (items[first : first + _PAIRS_AT_ONCE] for items in (visitors, hosts))
        corners = mesh.corners[visitor]
        heights = dot(corners - mesh.corners[host, :1], mesh.normals[host, None])
        level = np.abs(heights) <= reach
        # Within one plane, only the rim of a sheet matters to the other.
        on_rim = mesh.edge_valence[mesh.triangle_edges[visitor]] == 1
        pair, side = np.nonzero(level.all(axis=1, keepdims=True) & on_rim)
        rims = np.stack([corners[pair, side - 2], corners[pair, side - 1]], axis=1)
        crossing, lines = _plane_cuts(corners, np.where(level, 0.0, heights))
        pair, lines = np.concatenate([pair, crossing]), np.concatenate([rims, lines])
        frames = mesh.corners[host[pair]]
        inward = np.cross(mesh.normals[host[pair], None], np.roll(frames, -1, axis=1) - frames)
        kept, lines = _clipped(lines, frames, unit_vectors(inward), reach)
        parts += [
            Cuts(owner[pair[kept]], lines, np.full(len(lines), label)) for owner in (host, visitor)
        ]
    return merge_cuts(parts)


def band_cuts(mesh: Mesh, lines: Reals, rise: Reals, reach: float) -> Cuts:
    """Find where the mesh meets the bands that ``lines`` (b, 2, 3) sweep through ±``rise``.

    A cut runs the same way as its line, and its label is the number of that line.
    """
    bands = np.concatenate([lines - rise[:, None], lines + rise[:, None]], axis=1)
    band, host = box_pairs(bands, mesh.corners, reach)
    along, up = unit_vectors(lines[:, 1] - lines[:, 0]), unit_vectors(rise)
    across = unit_vectors(np.cross(along, up))
    heights = dot(mesh.corners[host] - lines[band, :1], across[band, None])
    pair, found = _plane_cuts(mesh.corners[host], np.where(np.abs(heights) <= reach, 0.0, heights))
    band, host = band[pair], host[pair]
    ahead, above = np.cross(up, across), np.cross(across, along)
    inward = np.stack([ahead, -ahead, above, -above], axis=1)
    origins = np.stack([lines[:, 0], lines[:, 1], bands[:, 0], bands[:, 2]], axis=1)
    kept, found = _clipped(found, origins[band], inward[band], reach)
    backward = dot(found[:, 1] - found[:, 0], along[band[kept]]) < 0
    return Cuts(host[kept], np.where(backward[:, None, None], found[:, ::-1], found), band[kept])


def _plane_cuts(corners: Reals, heights: Reals) -> tuple[Indices, Reals]:
    """The triangles that meet a plane along a line, given their corners' heights, and the lines."""
    next_heights, next_corners = np.roll(heights, -1, axis=1), np.roll(corners, -1, axis=1)
    crosses = heights * next_heights < 0
    shares = np.where(crosses, heights, 0.0) / np.where(crosses, heights - next_heights, 1.0)
    meets = crosses | (heights == 0)
    chosen = np.flatnonzero(meets.sum(axis=1) == 2)
    points = (corners + shares[..., None] * (next_corners - corners))[chosen]
    return chosen, points[meets[chosen]].reshape(-1, 2, 3)


def _clipped(lines: Reals, origins: Reals, inward: Reals, reach: float) -> tuple[Mask, Reals]:
    """Clip each line to its half spaces. Return which lines remain, and their remaining parts."""
    start, end = (dot(lines[:, None, side] - origins, inward) for side in (0, 1))
    start, end = (np.where(np.abs(depth) <= reach, 0.0, depth) for depth in (start, end))
    shares = start / np.where(start == end, 1.0, start - end)
    first = np.where(start < 0, shares, 0.0).max(axis=1, initial=0.0)
    last = np.where(end < 0, shares, 1.0).min(axis=1, initial=1.0)
    step = lines[:, 1] - lines[:, 0]
    kept = ~((start < 0) & (end < 0)).any(axis=1) & ((last - first) * norm(step) > reach / 10)
    return kept, (lines[:, :1] + np.stack([first, last], axis=1)[..., None] * step[:, None])[kept]
