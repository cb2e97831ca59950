"""Rows of vias that stand for the upright metal of a found shape, in millimetres."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely

from funbo_engine.arrays import Reals
from funbo_engine.export.board_site import SNAP_TOLERANCE, Site
from funbo_engine.geometry.boards.board import Point as Position
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh

VIA_DRILL, VIA_PAD = 0.3, 0.6
_VIA_PITCH = 1.0


class Via(NamedTuple):
    position: Position
    tracks: dict[str, Any]
    """For each layer, the copper that leads to the via, if the via lies beside the antenna."""


def vias_for_walls(
    site: Site, mesh: Mesh, copper: Mapping[str, Any], ground: Any
) -> tuple[list[Via], int]:
    """The vias, and the number that found no room. ``ground`` is the copper beside the area."""
    # The pad of a via passes all the antenna's layers, and must not bridge a slot on any of them.
    in_area = shapely.intersection_all(list(copper.values())).buffer(-VIA_PAD / 2)
    in_ground = ground.buffer(-VIA_PAD / 2)
    vias: list[Via] = []
    unbuilt = 0
    for feet in _walls(site, mesh):
        low, high = feet[..., 2].min(), feet[..., 2].max()
        reaches_ground = any(
            low - SNAP_TOLERANCE < z < high + SNAP_TOLERANCE for z in site.ground_heights
        )
        for wanted in _places(feet, (low, high)):
            is_beside = (
                reaches_ground
                and not site.ground_under
                and ground.dwithin(wanted, 10 * SNAP_TOLERANCE)
            )
            room = in_ground if is_beside else in_area
            would_short = site.ground_under and not reaches_ground
            if would_short or not room.dwithin(wanted, _VIA_PITCH):
                unbuilt += 1
                continue
            x, y = shapely.shortest_line(room, wanted).coords[0]
            if any(math.dist((x, y), via.position) < VIA_PAD for via in vias):
                continue
            ends = [
                n
                for n, z in site.heights.items()
                if min(abs(z - low), abs(z - high)) < SNAP_TOLERANCE
            ]
            apart = [name for name in ends if is_beside and not site.has_ground_on(name)]
            vias.append(Via((x, y), {name: _track((x, y), copper[name]) for name in apart}))
    return vias, unbuilt


def _walls(site: Site, mesh: Mesh) -> Iterator[Reals]:
    """For each piece of upright metal that joins two sheets, the edges (e, 2, 3) where it does."""
    is_upright = np.ptp(mesh.corners[..., 2], axis=1) > SNAP_TOLERANCE
    on_a_sheet = np.isin(mesh.triangle_edges, mesh.triangle_edges[~is_upright])
    is_upright &= shapely.dwithin(site.area, shapely.points(mesh.centroids[:, :2]), SNAP_TOLERANCE)
    upright, count = np.flatnonzero(is_upright), len(is_upright)
    links = np.column_stack([upright.repeat(3), count + mesh.triangle_edges[upright].ravel()])
    wall = components(count + len(mesh.edges), links)[:count]
    for number in np.unique(wall[upright]):
        own = is_upright & (wall == number)
        feet = mesh.nodes[mesh.edges[mesh.triangle_edges[own][on_a_sheet[own]]]]
        if len(feet) and np.ptp(feet[..., 2]) > SNAP_TOLERANCE:
            yield feet


def _track(via: Position, copper: Any) -> Any:
    line = shapely.shortest_line(shapely.Point(via), copper.buffer(-VIA_PAD / 4) or copper)
    return line.buffer(VIA_PAD / 4) if line else shapely.Polygon()


def _places(feet: Reals, levels: tuple[float, float]) -> Iterator[Any]:
    """Places for vias, evenly spaced where a wall meets both its sheets, or else where they are
    near.
    """
    low, high = (
        shapely.multilinestrings(feet[np.abs(feet[:, 0, 2] - z) < SNAP_TOLERANCE, :, :2])
        for z in levels
    )
    both = shapely.get_parts(
        shapely.line_merge(shapely.union_all(high & low.buffer(SNAP_TOLERANCE)))
    )
    if not len(lines := both[shapely.length(both) > 10 * SNAP_TOLERANCE]):
        yield shapely.shortest_line(low, high).centroid
    for line in lines:
        count = max(round(line.length / _VIA_PITCH), 1)
        yield from shapely.line_interpolate_point(
            line, (np.arange(count) + 0.5) / count, normalized=True
        )
