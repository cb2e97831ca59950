"""Which solid lies on each side of a triangle."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.geometry.mesh.proximity import least_of_each
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.model import NOTHING

_RAYS = np.array([[0.5381, 0.3172, 0.7809], [-0.7247, 0.6113, 0.3181], [0.2719, -0.8537, -0.4441]])
"""Three directions that no face is likely to contain. If one hits an edge, the other two decide."""
_POINTS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Filling:
    """A solid region before it is joined to the others."""

    surface: Mesh
    """The closed surface of the solid. Its triangles may have any orientation."""
    controllable: bool
    axes: Reals
    is_air: bool
    """Whether it has the permittivity of free space, and so only makes a hollow in
    earlier solids.
    """


def is_inside(surface: Mesh, points: Reals) -> Mask:
    """Whether each point lies inside a closed surface, by counting how often rays cross it."""
    origins, sides = surface.corners[:, 0], surface.corners[:, 1:] - surface.corners[:, :1]
    votes = np.zeros(len(points), np.int64)
    for ray in _RAYS:
        frames = np.concatenate([sides, np.broadcast_to(-ray, (len(sides), 1, 3))], axis=1)
        crossed = np.abs(surface.normals @ ray) > 1e-12
        inverses = np.linalg.inv(frames[crossed])
        starts = origins[crossed]
        across = inverses[:, :, 0]
        shifts = np.einsum("ti,ti->t", starts, across)
        for first in range(0, len(points), _POINTS_AT_ONCE):
            some = points[first : first + _POINTS_AT_ONCE]
            # One coordinate rules out most triangles, and costs a single product for all.
            near, hit = np.nonzero(np.abs(some @ across.T - (shifts + 0.5)) < 0.6)
            u, v, ahead = np.einsum("ti,tij->jt", some[near] - starts[hit], inverses[hit])
            near = near[(u > 0) & (v > 0) & (u + v < 1) & (ahead > 0)]
            votes[first : first + len(some)] += np.bincount(near, minlength=len(some)) % 2
    return votes > 1


def sides_of_patches(
    mesh: Mesh, patch: Indices, fillings: Mapping[int, Filling], precision: float
) -> tuple[Indices, list[tuple[int, int]]]:
    """Find the regions behind and in front of each patch, and the pairs of solids that overlap.

    Where solids overlap, the later one in the study fills the volume that they share.
    """
    largest = least_of_each(patch, -mesh.areas)
    steps = 2 * precision * mesh.normals[largest, None] * [[-1], [1]]
    points = (mesh.centroids[largest, None] + steps).reshape(-1, 3)
    owners, overlaps = np.full(len(points), NOTHING), []
    for region, filling in sorted(fillings.items()):
        inside = is_inside(filling.surface, points)
        overlaps += [(other, region) for other in set(owners[inside].tolist()) - {NOTHING}]
        owners[inside] = region
    owners[np.isin(owners, [n for n, filling in fillings.items() if filling.is_air])] = NOTHING
    return owners.reshape(-1, 2), sorted(overlaps)


def idle_faces(
    mesh: Mesh, region: Indices, fillings: Mapping[int, Filling], precision: float
) -> tuple[Mask, list[tuple[int, int]]]:
    """Find the bare faces with the same solid on both sides, and the solids that overlap."""
    pairs = (mesh.edge_slots // 3)[mesh.edge_valence == 2]
    patch = components(len(region), pairs[region[pairs[:, 0]] == region[pairs[:, 1]]])
    sides, overlaps = sides_of_patches(mesh, patch, fillings, precision)
    return np.isin(region, list(fillings)) & (sides[:, 0] == sides[:, 1])[patch], overlaps
