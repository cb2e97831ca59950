"""Finding the connected bodies, given the regions on both sides of each triangle."""

from collections.abc import Mapping

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.geometry.mesh.proximity import dot
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.degrees import degrees_for
from funbo_engine.geometry.solids.model import NOTHING, Body, Solids
from funbo_engine.geometry.solids.sides import Filling, is_inside
from funbo_engine.options import KeyedError


def solids_of(
    surface: Mesh, region_index: Indices, sides: Indices, fillings: Mapping[int, Filling]
) -> Solids:
    """Find the bodies, given the regions on both ``sides`` (t, 2) of each triangle.

    Each body starts with the polynomials for a static field.
    """
    numbers, bodies = np.full(sides.shape, NOTHING), list[Body]()
    for region in np.unique(sides[sides != NOTHING]).tolist():
        own = np.flatnonzero((sides == region).any(axis=1))
        mesh, signs = Mesh(surface.nodes, surface.triangles[own]), (sides[own] == region) @ [1, -1]
        _check_closed(mesh, signs, region)
        filling, piece = fillings[region], _pieces(mesh, signs)
        numbers[own] = np.where(sides[own] == region, len(bodies) + piece[:, None], numbers[own])
        for number in range(piece.max() + 1):
            axes = _thinnest_last(mesh.corners[piece == number], filling.axes)
            bodies.append(Body(region, filling.controllable, axes, 0.0, degrees_for(axes[0], 0.0)))
    return Solids(surface, region_index, numbers, tuple(bodies))


def _check_closed(mesh: Mesh, signs: Indices, region: int) -> None:
    """Refuse a surface that is not closed.

    On a closed surface, the outward triangles run along each edge equally often in both directions.
    """
    forward = np.sign(mesh.triangles[:, [2, 0, 1]] - mesh.triangles[:, [1, 2, 0]])
    if np.bincount(mesh.triangle_edges.ravel(), (forward * signs[:, None]).ravel()).any():
        raise KeyedError(
            f"region[{region + 1}]",
            "the surface of this solid could not be closed where it meets other regions or "
            "itself. Move surfaces that nearly coincide exactly onto each other, or clearly "
            "apart.",
        )


def _pieces(mesh: Mesh, signs: Indices) -> Indices:
    """Find the piece of each triangle. A cavity or loose metal belongs to the piece around it."""
    count = len(signs)
    links = np.column_stack([np.arange(count).repeat(3), count + mesh.triangle_edges.ravel()])
    part = components(count + len(mesh.edges), links)[:count]
    spokes = mesh.centroids - mesh.centroids.mean(axis=0)
    volumes = np.bincount(part, signs * dot(spokes, mesh.area_vectors) / 3)
    outer = np.flatnonzero(volumes > 0)
    piece = np.zeros(len(volumes), np.int64)
    if len(outer) > 1:
        samples = mesh.centroids[np.unique(part, return_index=True)[1]]
        for number in np.argsort(-volumes[outer]):
            piece[is_inside(mesh.selected((part == outer[number]) & (signs != 0)), samples)] = (
                number
            )
        piece[outer] = np.arange(len(outer))
    return np.asarray(piece[part])


def _thinnest_last(corners: Reals, axes: Reals) -> Reals:
    """Cycle the axes so that the body is thinnest along the last one.

    The z axis is preferred, so that the facets of a ball do not decide the order.
    """
    extents = np.ptp(corners @ axes, axis=(0, 1)) * (1.0, 1.0, 0.9)
    return np.roll(axes, 2 - int(extents.argmin()), axis=1)
