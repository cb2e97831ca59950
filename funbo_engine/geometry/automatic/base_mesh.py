"""A mesh of a true shape, before thin layers are added along its edges."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.automatic.true_shape import TrueShape
from funbo_engine.geometry.mesh.proximity import norm
from funbo_engine.geometry.mesh.surface import Mesh

_FARTHEST_STRAY = 0.3
"""The search distance from an edge's middle to the true surface, over the edge's length."""


@dataclass(frozen=True, eq=False)
class BaseMesh:
    shape: TrueShape
    mesh: Mesh
    patch: Indices
    """The number of the patch that each triangle lies on."""
    segments: Indices
    """(s, 2): the mesh edges that follow the shape's curves, each in its curve's direction."""
    spans: Reals
    """(s, 2): the shape's ``arc`` at the two ends of each segment."""

    @classmethod
    def of(cls, shape: TrueShape) -> "BaseMesh":
        """Make the base mesh that has the shape's own triangles."""
        starts = np.setdiff1d(np.arange(len(shape.curve_nodes)), shape.curve_starts[1:] - 1)
        steps = np.column_stack([starts, starts + 1])
        return cls(shape, shape.mesh, shape.patch, shape.curve_nodes[steps], shape.arc[steps])

    @cached_property
    def segment_edges(self) -> Indices:
        return self.mesh.edge_numbers(self.segments)

    @cached_property
    def segment_curves(self) -> Indices:
        return self.shape.curve_at(self.spans.mean(axis=1))

    @cached_property
    def edge_segment(self) -> Indices:
        """The segment of each edge, or −1 for an edge inside a patch."""
        numbers = np.full(len(self.mesh.edges), -1)
        numbers[self.segment_edges] = np.arange(len(self.segments))
        return numbers

    @cached_property
    def on_curve(self) -> Mask:
        """Whether each node lies on a curve."""
        return np.bincount(self.segments.ravel(), minlength=len(self.mesh.nodes)) > 0

    @cached_property
    def divisions(self) -> tuple[Reals, Reals, Reals]:
        """Three arrays that say where the edges would be divided.

        The first holds the point of the true shape that would divide each edge. The second holds
        the distance of the shape from each edge. The third holds the ``arc`` of that point for each
        segment.
        """
        mesh, shape = self.mesh, self.shape
        middles = mesh.nodes[mesh.edges].mean(axis=1)
        patches = self.patch[mesh.edge_slots[:, 0] // 3]
        points = shape.on_patches(middles, patches, _FARTHEST_STRAY * mesh.edge_lengths)
        strays = norm(points - middles)
        arcs, strays[self.segment_edges] = shape.dividing(self.spans, mesh.nodes[self.segments])
        points[self.segment_edges] = shape.on_curves(arcs)
        return points, np.where(strays > shape.precision, strays, 0.0), arcs

    def cuts_across_a_seam(self, pairs: Indices, patches: Indices) -> Mask:
        """Whether new edges between these nodes would join a seam to itself on a curved patch.

        Another patch at that seam may have the same edge, and the two would then touch.
        """
        seam = np.full(len(self.mesh.nodes), -1)
        is_shared = self.mesh.edge_valence[self.segment_edges] > 1
        seam[self.segments[is_shared]] = self.segment_curves[is_shared, None]
        first, second = seam[pairs].T
        is_new = self.mesh.edge_numbers(pairs) < 0
        return np.asarray(
            (first == second) & (first >= 0) & is_new & ~self.shape.patch_is_flat[patches]
        )

    def with_triangles(self, triangles: Indices) -> "BaseMesh":
        return replace(self, mesh=Mesh(self.mesh.nodes, triangles))

    def without_unused_nodes(self) -> "BaseMesh":
        used = np.unique(self.mesh.triangles)
        mesh = self.mesh.selected(np.arange(len(self.patch)))
        return replace(self, mesh=mesh, segments=np.searchsorted(used, self.segments))
