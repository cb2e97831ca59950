"""The true shape of each region in as few triangles as possible, whatever its mesh options."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.automatic.true_shape import Round
from funbo_engine.geometry.mesh.enclosing_sphere import enclosing_sphere
from funbo_engine.geometry.mesh.proximity import norm, unit_vectors
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.meshers import basic_shapes, grids
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import (
    BoardOptions,
    BoxOptions,
    CylinderOptions,
    DiscOptions,
    FileOptions,
    PolygonOptions,
    RectangleOptions,
    RoundOptions,
    SphereOptions,
    Surface,
)

_FEW_SIDES, _MANY_SIDES = 16, 512
"""The sides of a circle that meets nothing, and of one whose facets decide where it
meets others.
"""
_FEW_SUBDIVISIONS, _MANY_SUBDIVISIONS = 1, 4
"""The subdivisions of a sphere, in the same two cases."""


def true_surface(region: Region, finely: bool) -> Surface:
    """Triangulate a region's shape about its own origin.

    A round shape gets many facets with ``finely``, which is needed if something may meet it. Marks
    belong to the triangles of the region's own mesh, so a region with marks keeps that mesh.

    Marks belong to the triangles of the region's own mesh, so a region with marks keeps that.
    """
    options, sides = region.options, _MANY_SIDES if finely else _FEW_SIDES
    if region.marks is not None:
        return options.build()
    match options:
        case RectangleOptions():
            return Surface(grids.rectangle(options.size, (1, 1)))
        case BoxOptions():
            return replace(options, edge_length=max(options.size)).build()
        case PolygonOptions():
            return Surface(basic_shapes.bare_polygon(options.points, options.holes))
        case SphereOptions():
            subdivisions = _MANY_SUBDIVISIONS if finely else _FEW_SUBDIVISIONS
            return Surface(grids.sphere(options.radius, subdivisions))
        case DiscOptions():
            return Surface(_prism(options.radius, sides, [0.0], caps=True))
        case CylinderOptions():
            heights = [-options.height / 2, options.height / 2]
            return Surface(_prism(options.radius, sides, heights, options.caps))
        case BoardOptions():
            return options.true_surface()
        case FileOptions():
            file = options.imported(exactly=True, as_solid=region.is_solid)
            return Surface(file.mesh, file.controllable, file.warnings)
    return options.build()


def round_of(region: Region) -> Round | None:
    if not isinstance(region.options, RoundOptions):
        return None
    axis = None if isinstance(region.options, SphereOptions) else region.turn[:, 2]
    return Round(np.array(region.center), region.options.radius, axis)


def true_radius(regions: Sequence[Region], mesh: Mesh) -> float:
    """The radius of the smallest sphere around the true shapes and their image.

    ``mesh`` may be any mesh of the regions.
    """
    nodes = mesh.with_image.nodes[np.unique(mesh.with_image.triangles)]
    sphere = enclosing_sphere(nodes)
    for _ in range(40):
        points = np.vstack([nodes[:0], *(_farthest(r, sphere.center) for r in regions)])
        if not (norm(points - sphere.center) > sphere.radius * (1 + 1e-9)).any():
            break
        if mesh.ground is not None:
            points = np.vstack([points, points * (1, 1, -1) + (0, 0, 2 * mesh.ground)])
        sphere = enclosing_sphere(nodes := np.vstack([nodes, points]))
    return sphere.radius


def _farthest(region: Region, center: Reals) -> Reals:
    """The points of a round region that may be farthest from ``center``."""
    if (shape := round_of(region)) is None:
        return np.empty((0, 3))
    point = shape.center - shape.radius * unit_vectors(shape.spokes(center))
    return np.asarray(point + np.outer([-0.5, 0.5], region.height * region.turn[:, 2]))


def _prism(radius: float, sides: int, heights: Sequence[float], caps: bool) -> Mesh:
    """Mesh a prism from a ring of nodes at each height. With ``caps``, a fan closes each ring."""
    angles, here = 2 * math.pi * np.arange(sides) / sides, np.arange(sides)
    ring, ahead = radius * np.column_stack([np.cos(angles), np.sin(angles)]), (here + 1) % sides
    nodes = [np.column_stack([ring, np.full(sides, z)]) for z in heights]
    triangles = []
    if len(heights) == 2:
        triangles += [(here, ahead, ahead + sides), (here, ahead + sides, here + sides)]
    for level, z in enumerate(heights if caps else ()):
        centre = np.full(sides, len(heights) * sides + level)
        triangles.append((here + level * sides, ahead + level * sides, centre))
        nodes.append(np.array([[0.0, 0.0, z]]))
    return Mesh(np.vstack(nodes), np.vstack([np.column_stack(corners) for corners in triangles]))
