"""The triangle mesh: an immutable value whose connectivity is derived on demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from funbo_engine.arrays import Array, Indices, Mask, Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.enclosing_sphere import Sphere, enclosing_sphere
from funbo_engine.storage import Maybe, Numbers, Real, Record

MAX_TRIANGLES = 200_000


def check_triangle_count(count: float) -> None:
    """Refuse a mesh beyond the limit, before it is built."""
    if count > MAX_TRIANGLES:
        raise InputError(
            f"the mesh would have {count:,.0f} triangles and the limit is {MAX_TRIANGLES:,}. Make "
            "the mesh coarser."
        )


@dataclass(frozen=True, eq=False)
class Mesh:
    """A triangle mesh, with ``nodes`` (n, 3) in metres and ``triangles`` (t, 3) of node indices."""

    nodes: Reals
    triangles: Indices
    ground: float | None = None
    """The z of an infinite ground plane under the mesh. Current flows into it through the edges
    that lie on it."""

    def __post_init__(self) -> None:
        nodes = np.array(self.nodes, dtype=np.float64, order="C").reshape(-1, 3)
        triangles = np.array(self.triangles, dtype=np.int64, order="C").reshape(-1, 3)
        if not np.isfinite(nodes).all():
            raise InputError("a node has a coordinate that is not a number. Export the mesh again.")
        if triangles.size and not 0 <= triangles.min() <= triangles.max() < len(nodes):
            raise InputError("a triangle uses a node that does not exist. Export the mesh again.")
        for name, array in (("nodes", nodes), ("triangles", triangles)):
            array.setflags(write=False)
            object.__setattr__(self, name, array)

    @cached_property
    def corners(self) -> Reals:
        """(t, 3, 3): the coordinates of each triangle's three nodes."""
        return self.nodes[self.triangles]

    @cached_property
    def centroids(self) -> Reals:
        return np.asarray(self.corners.mean(axis=1))

    @cached_property
    def area_vectors(self) -> Reals:
        """(t, 3): each triangle's normal times its area."""
        first, second, third = self.corners.transpose(1, 0, 2)
        return np.asarray(np.cross(second - first, third - first) / 2, dtype=np.float64)

    @cached_property
    def areas(self) -> Reals:
        return np.asarray(np.linalg.norm(self.area_vectors, axis=1))

    @cached_property
    def normals(self) -> Reals:
        return np.asarray(self.area_vectors / np.maximum(self.areas, 1e-300)[:, None])

    @cached_property
    def triangle_radii(self) -> Reals:
        """The distance from each triangle's centroid to its farthest corner."""
        spokes = self.corners - self.centroids[:, None]
        return np.asarray(np.linalg.norm(spokes, axis=2).max(axis=1))

    @cached_property
    def _edge_table(self) -> tuple[Indices, Indices]:
        ends = np.sort(self.triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
        keys = ends[:, 0] * len(self.nodes) + ends[:, 1]
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        return ends[first], inverse.reshape(-1, 3)

    @property
    def edges(self) -> Indices:
        """(e, 2): the two nodes of each edge, the lower index first."""
        return self._edge_table[0]

    @property
    def triangle_edges(self) -> Indices:
        """(t, 3): the edge that lies opposite each corner."""
        return self._edge_table[1]

    @cached_property
    def edge_valence(self) -> Indices:
        """How many triangles share each edge: 1 on an open edge, 3 or more at a junction."""
        return np.bincount(self.triangle_edges.ravel(), minlength=len(self.edges))

    @cached_property
    def edge_slots(self) -> Indices:
        """(e, 2): the first and the last triangle at each edge, as 3 · triangle + the corner
        opposite the edge. On an open edge the two are the same."""
        order, last = (
            np.argsort(self.triangle_edges.ravel(), kind="stable"),
            np.cumsum(self.edge_valence),
        )
        return np.column_stack([order[last - self.edge_valence], order[last - 1]])

    def edge_numbers(self, pairs: Indices) -> Indices:
        """The edge between each of the ``pairs`` (p, 2) of nodes, or −1 where there is none."""
        keys, wanted = (ends @ [len(self.nodes), 1] for ends in (self.edges, np.sort(pairs)))
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, found, -1)

    @cached_property
    def edge_lengths(self) -> Reals:
        start, end = self.nodes[self.edges.T]
        return np.asarray(np.linalg.norm(end - start, axis=1))

    @cached_property
    def grounded_nodes(self) -> Mask:
        """For each node, whether it lies on the ground plane."""
        if self.ground is None:
            return np.zeros(len(self.nodes), bool)
        rounding = 1e-10 * np.ptp(self.nodes, axis=0).max() + 1e-15 * abs(self.ground)
        return np.asarray(np.abs(self.nodes[:, 2] - self.ground) <= rounding)

    @cached_property
    def grounded_edges(self) -> Mask:
        return np.asarray(self.grounded_nodes[self.edges].all(axis=1))

    @cached_property
    def edge_unknowns(self) -> Indices:
        """The number of RWG functions on each edge.

        An edge of m triangles has m − 1, or m if it lies on the ground plane. An edge with none is
        part of an open rim, and no current crosses it.
        """
        return np.asarray(self.edge_valence - 1 + self.grounded_edges)

    @property
    def unknowns(self) -> int:
        return int(self.edge_unknowns.sum())

    @property
    def with_image(self) -> "Mesh":
        """The triangles and then their mirror images in the ground plane, if there is one."""
        return self if self.ground is None else self._mirrored

    @cached_property
    def _mirrored(self) -> "Mesh":
        assert self.ground is not None
        images = np.arange(len(self.nodes)) + len(self.nodes) * ~self.grounded_nodes
        nodes = np.vstack([self.nodes, self.nodes * (1, 1, -1) + (0, 0, 2 * self.ground)])
        return Mesh(nodes, np.vstack([self.triangles, images[self.triangles]]))

    @cached_property
    def sphere(self) -> Sphere:
        """The smallest sphere around the triangles, or around the nodes if there are none."""
        used = np.unique(self.triangles)
        return enclosing_sphere(self.nodes[used] if len(used) else self.nodes)

    def transformed(self, matrix: Array, shift: Array | Sequence[float] = (0, 0, 0)) -> "Mesh":
        """The mesh with every node r moved to ``matrix`` r + ``shift``."""
        return Mesh(self.nodes @ np.asarray(matrix).T + np.asarray(shift), self.triangles)

    def selected(self, triangles: Array) -> "Mesh":
        """The mesh of some triangles (a mask or indices), without the nodes left unused."""
        used, renumbered = np.unique(self.triangles[triangles], return_inverse=True)
        return Mesh(self.nodes[used], renumbered.reshape(-1, 3), self.ground)


def concatenate_meshes(meshes: Sequence[Mesh]) -> Mesh:
    """All the meshes as one, with no nodes merged."""
    offsets = np.cumsum([0, *(len(mesh.nodes) for mesh in meshes)])
    return Mesh(
        np.vstack([mesh.nodes for mesh in meshes]),
        np.vstack([m.triangles + offset for m, offset in zip(meshes, offsets[:-1], strict=True)]),
    )


STORED_MESH = Record(
    Mesh, nodes=Numbers("<f8", (3,)), triangles=Numbers("<i8", (3,)), ground=Maybe(Real())
)
