"""The geometry that automatic meshes approach: smooth patches, and the curves between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.proximity import (
    box_pairs,
    distance_to_segments,
    dot,
    least_of_each,
    nearest_in_triangles,
    norm,
    unit_vectors,
)
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.sides import Filling


class CurveKind(IntEnum):
    """Why mesh edges must follow a curve. If several reasons apply, the highest value counts."""

    BORDER = 1
    """The border between two regions that have the same role."""
    FEED = 2
    SHADOW = 3
    """The line under the edge of a close sheet, where the induced current changes quickly."""
    CREASE = 4
    """A sharp bend, or a junction of three or more sheets."""
    ROLE_BORDER = 5
    RIM = 6


@dataclass(frozen=True, eq=False)
class Round:
    """A sphere about ``center``, or with an ``axis`` a cylinder or the rim of a disc."""

    center: Reals
    radius: float
    axis: Reals | None = None

    def spokes(self, points: Reals) -> Reals:
        spokes = points - self.center
        return spokes if self.axis is None else spokes - (spokes @ self.axis)[..., None] * self.axis

    def projected(self, points: Reals) -> Reals:
        spokes = self.spokes(points)
        return np.asarray(points + self.radius * unit_vectors(spokes) - spokes)


@dataclass(frozen=True, eq=False, kw_only=True)
class TrueShape:
    mesh: Mesh
    """Flat parts are exact, and curved ones are as fine as known. Triangles may be badly shaped."""
    patch: Indices
    """The patch of each triangle. The triangles of one patch have the same orientation."""
    patch_region: Indices
    patch_controllable: Mask
    patch_is_flat: Mask
    patch_round: Indices
    """The key in ``rounds`` of the surface that the patch lies on, or −1."""
    curve_nodes: Indices
    """The nodes of all curves, one curve after the other."""
    curve_starts: Indices
    """The index in ``curve_nodes`` at which each curve begins, followed by that array's length."""
    curve_kind: Indices
    curve_feed: Indices
    """The feed along each curve, counted from 1, or 0 for none. It is negative if reversed."""
    curve_round: Indices
    rounds: Mapping[int, Round]
    precision: float
    """Points that are closer together than this distance, in metres, count as one point."""
    fillings: Mapping[int, Filling] = field(default_factory=dict)
    """The solid regions, by their positions in the study."""
    patch_sides: Indices | None = None
    """(patches, 2): if there are solids, the region behind each patch and the one in front."""

    @cached_property
    def patch_is_metal(self) -> Mask:
        return ~np.isin(self.patch_region, list(self.fillings))

    @cached_property
    def size(self) -> float:
        """The diameter of the enclosing sphere."""
        return 2 * self.mesh.sphere.radius

    @cached_property
    def curve_points(self) -> Reals:
        return np.asarray(self.mesh.nodes[self.curve_nodes])

    @cached_property
    def arc(self) -> Reals:
        """A running length along all of ``curve_nodes``. One value identifies a point
        on a curve.
        """
        steps = norm(np.diff(self.curve_points, axis=0, prepend=0.0))
        steps[self.curve_starts[:-1]] = self.size / 1000
        return np.cumsum(steps)

    def curve_at(self, arc: Reals) -> Indices:
        return np.asarray(np.searchsorted(self.arc[self.curve_starts[:-1]], arc, "right") - 1)

    def on_curves(self, arc: Reals) -> Reals:
        if not len(arc):
            return np.empty((0, 3))
        points = np.column_stack([np.interp(arc, self.arc, x) for x in self.curve_points.T])
        return self._rounded(points, self.curve_round[self.curve_at(arc)])

    def dividing(self, spans: Reals, chords: Reals) -> tuple[Reals, Reals]:
        """Find where to divide each piece of a curve, and how far the piece is from its chord.

        A piece is divided at its middle, unless it contains a corner.
        """
        middles = spans.mean(axis=1)
        strays = distance_to_segments(self.on_curves(middles), chords)
        first = np.searchsorted(self.arc, spans[:, 0], "right")
        counts = np.maximum(np.searchsorted(self.arc, spans[:, 1], "left") - first, 0)
        stretch = np.repeat(np.arange(len(spans)), counts)
        vertex = np.arange(len(stretch)) + (first - np.cumsum(counts) + counts)[stretch]
        distances = distance_to_segments(self.curve_points[vertex], chords[stretch])
        off_centre = np.abs(self.arc[vertex] - middles[stretch]) / np.ptp(spans, axis=1)[stretch]
        best = least_of_each(stretch, -distances * (0.55 - off_centre))
        best = best[distances[best] > np.maximum(self.precision, 0.9 * strays[stretch[best]])]
        middles[stretch[best]] = self.arc[vertex[best]]
        np.maximum.at(strays, stretch, distances)
        return middles, np.where(strays > self.precision, strays, 0.0)

    def on_patches(self, points: Reals, patches: Indices, reach: Reals) -> Reals:
        """Project each point onto its patch, if the patch is within ``reach`` of it."""
        points, rounds = points.copy(), self.patch_round[patches]
        asked = np.flatnonzero(~self.patch_is_flat[patches] & (rounds < 0))
        hosts = np.flatnonzero(~self.patch_is_flat[self.patch])
        point, host = box_pairs(points[asked, None], self.mesh.corners[hosts], reach[asked])
        point, host = asked[point], hosts[host]
        own = self.patch[host] == patches[point]
        point, host = point[own], host[own]
        nearest = nearest_in_triangles(points[point], self.mesh.corners[host])
        best = least_of_each(point, dot(nearest - points[point], nearest - points[point]))
        points[point[best]] = nearest[best]
        return self._rounded(points, rounds)

    def _rounded(self, points: Reals, rounds: Indices) -> Reals:
        for key in np.unique(rounds[rounds >= 0]).tolist():
            points[rounds == key] = self.rounds[key].projected(points[rounds == key])
        return points
