"""Gathering a file's elements into triangles, and counting what is left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.errors import Code, InputError
from funbo_engine.geometry.mesh.surface import Mesh, check_triangle_count
from funbo_engine.geometry.readers.base import Faces, count_lines
from funbo_engine.geometry.readers.meshes.volumes import outer_faces
from funbo_engine.monitor import check_cancelled

WIRES = "Wire segments skipped (model a wire as a narrow strip)"


class FaceCollector:
    """Gathers elements as a file lists them, before or after their nodes."""

    def __init__(self, as_solid: bool = False) -> None:
        """With ``as_solid``, the outer faces of any volume elements take the place of the rest."""
        self._as_solid, self.volumes = as_solid, 0
        self._elements: list[Sequence[int]] = []
        self.left_out: Counter[str] = Counter()
        """Each entry becomes a warning with its count."""
        self._polygons: list[Sequence[int]] = []
        self._segments: set[frozenset[int]] = set()
        self._members: dict[str, list[int]] = defaultdict(list)
        self._triangles = self._curved = 0

    def add(self, nodes: Sequence[int], groups: Iterable[str] = (), corners: int = 0) -> None:
        """Add a polygon. Any nodes after the first ``corners`` are higher-order nodes."""
        if len(nodes) < corners:
            raise ValueError("an element lacks nodes")
        self._curved += 0 < corners < len(nodes)
        nodes = nodes[:corners] if corners else nodes
        if len(nodes) < 3:
            return
        self._triangles += len(nodes) - 2
        check_triangle_count(self._triangles)
        check_cancelled()
        for name in groups:
            self._members[name].append(len(self._polygons))
        self._polygons.append(nodes)

    def add_volume(self, nodes: Sequence[int], corners: int | None) -> None:
        """Add a volume element whose first ``corners`` nodes are corners. None is an
        unknown kind.
        """
        self.volumes += 1
        if not self._as_solid:
            return
        if corners is None:
            raise InputError(
                "the file has volume elements of a kind that FunBo cannot read. Export "
                "tetrahedra, pyramids, prisms or hexahedra, or the closed surface."
            )
        if len(nodes) < corners:
            raise ValueError("an element lacks nodes")
        check_cancelled()
        self._elements.append(nodes[:corners])

    def add_strip(self, nodes: Sequence[int]) -> None:
        for start in range(len(nodes) - 2):
            self.add(nodes[start : start + 3])

    def add_line(self, nodes: Sequence[int]) -> None:
        """Add a chain of segments. Those that are not a side of a polygon are reported as wires."""
        self._segments.update(frozenset(ends) for ends in pairwise(nodes) if ends[0] != ends[1])

    def faces(self, points: Any, tags: Iterable[int] | None = None) -> Faces:
        """Build the faces. Elements refer to the points by ``tags``, by default 0, 1, 2..."""
        if self._elements:
            skin = FaceCollector()
            for face in outer_faces(self._elements):
                skin.add(face)
            faces = skin.faces(points, tags)
            filled = count_lines(("Volume elements joined into one material", self.volumes))
            return replace(faces, repairs=filled + faces.repairs)
        left_out = count_lines(*(self.left_out + Counter({WIRES: self._wires()})).items())
        if not self._polygons:
            found = "only volume elements" if self.volumes else "no triangles or quadrilaterals"
            advice = "Export a mesh of the metal's surface."
            advice += " For a solid, give the region a permittivity." if self.volumes else ""
            raise InputError(
                " ".join([f"the file has {found}.", *left_out, advice]),
                code=Code.ONLY_VOLUMES if self.volumes else None,
            )
        nodes = Mesh(points, np.empty((0, 3), dtype=np.int64)).nodes
        position = {tag: i for i, tag in enumerate(range(len(nodes)) if tags is None else tags)}
        try:
            rings = [[position[tag] for tag in polygon] for polygon in self._polygons]
        except KeyError as error:
            raise InputError(
                f"an element uses node {error}, which the file does not have. Export it again."
            ) from None
        pieces = [_split(ring, nodes) for ring in rings]
        owner = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        sides = Counter(min(len(polygon), 5) for polygon in self._polygons)
        volumes = count_lines(("Volume elements skipped (only surfaces are used)", self.volumes))
        return Faces(
            Mesh(nodes, np.array([triangle for piece in pieces for triangle in piece])),
            {name: np.isin(owner, members) for name, members in self._members.items()},
            repairs=count_lines(
                ("Quadrilaterals split", sides[4]),
                ("Polygons split", sides[5]),
                ("Higher-order elements flattened", self._curved),
            ),
            warnings=volumes + left_out,
        )

    def _wires(self) -> int:
        if not self._segments:
            return 0
        sides = (frozenset(ends) for ring in self._polygons for ends in pairwise([*ring, ring[0]]))
        return len(self._segments.difference(sides))


def _split(ring: list[int], nodes: Reals) -> list[list[int]]:
    if len(ring) == 3:
        return [ring]
    check_cancelled()
    points = nodes[ring] - nodes[ring[0]]
    if len(ring) == 4:
        # The shorter diagonal, unless it runs outside a concave quadrilateral.
        sides = points[[1, 2, 3, 0]] - points
        turns = np.cross(sides[[3, 0, 1, 2]], sides)
        inside = turns[1] @ turns[3] > 0, turns[0] @ turns[2] > 0
        shorter = np.linalg.norm(points[2]) <= 1.000001 * np.linalg.norm(points[3] - points[1])
        a, b, c, d = ring if inside[0] and (shorter or not inside[1]) else ring[1:] + ring[:1]
        return [[a, b, c], [a, c, d]]
    import shapely

    flat = points @ np.linalg.svd(points, full_matrices=False)[2][:2].T
    node_at = {tuple(point): node for point, node in zip(flat.tolist(), ring, strict=True)}
    cut = shapely.constrained_delaunay_triangles(shapely.make_valid(shapely.Polygon(flat)))
    try:
        return [[node_at[point] for point in part.exterior.coords[:3]] for part in cut.geoms]
    except KeyError:
        raise InputError("a polygon crosses itself. Export the mesh as triangles.") from None
