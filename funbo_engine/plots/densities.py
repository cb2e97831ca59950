"""The colours and the arrows of a density or a field, which may be infinite at sharp edges."""

import math
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Array, Indices, Reals
from funbo_engine.geometry.mesh.proximity import least_of_each, norm
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.plots.colour_scale import levels_for
from funbo_engine.plots.scene import Scene, Shading
from funbo_engine.plots.view import View

_SPACED_ARROWS, _POINTS_AN_ARROW = 110, 100
_SHORTEST_ARROW, _FAINT = 0.5, 0.02
"""The shortest arrow as a share of the longest, and the share of the colour range below which
arrows shrink to nothing.
"""
_SHARE_IN_RANGE, _WORTH_SATURATING = 0.75, 1.5


class Density(NamedTuple):
    name: str
    unit: str
    values: Reals
    """One value per triangle, in that SI unit."""
    top: float
    peak: float
    """The usual top and the highest value, both from ``colour_range``."""
    is_signed: bool = False


def density_scene(
    mesh: Mesh, density: Density, view: View, smooth: tuple[Mesh, Reals] | None = None
) -> Scene:
    """Draw a density in the view's colour scale.

    ``smooth`` has the same density at a mesh's nodes.
    """
    scale = view.scale.for_unit(density.unit)._replace(
        range_db=view.db_range or view.scale.range_db
    )
    is_signed = density.is_signed and not scale.decibels
    levels = levels_for(scale, density.top, density.unit, is_signed)
    saturated = density.peak > levels.value_at(levels.top) * (1 + 1e-9)
    return Scene(
        mesh,
        levels.of(density.values),
        levels.top,
        "RdBu_r" if is_signed else "viridis",
        f"{density.name} ({levels.unit})",
        bottom=levels.bottom,
        saturated=saturated,
        floored=saturated if is_signed else scale.decibels or levels.bottom > 0,
        # A range that the user has set gets even colours, so that two pictures can be compared.
        stretched=saturated and not (is_signed or scale.decibels or scale.top),
        shading=None if smooth is None else Shading(smooth[0], levels.of(smooth[1])),
        levels=levels,
    )


def colour_range(mesh: Mesh, magnitudes: Reals, is_singular: bool) -> tuple[float, float]:
    """The usual top of the colour range, and the highest value.

    The highest value of a singular density tells only how close to an edge the mesh comes. Its
    range ends where most of its integral is covered.
    """
    highest = float(magnitudes.max())
    if not is_singular or not highest:
        return highest or 1.0, highest
    order = np.argsort(magnitudes)
    integral = np.cumsum((mesh.areas * magnitudes)[order])
    top = float(magnitudes[order[np.searchsorted(integral, _SHARE_IN_RANGE * integral[-1])]])
    return top if highest > _WORTH_SATURATING * top else highest, highest


def strongest_phase(mesh: Mesh, phasors: Array) -> float:
    return float(-np.angle(mesh.areas @ (phasors**2).reshape(len(phasors), -1).sum(axis=1)) / 2)


def spaced_arrows(mesh: Mesh, region_index: Indices, flow: Reals) -> tuple[Reals, Reals]:
    """Place one arrow in each cell of a grid. One per triangle would crowd at the edges."""
    middles, vectors = [], []
    for region in np.unique(region_index):
        own = np.flatnonzero(region_index == region)
        # A small region gets closer arrows than the large ground beside it.
        area = math.sqrt(mesh.areas[own].sum() * mesh.areas.sum())
        spacing = math.sqrt(area / _SPACED_ARROWS)
        # These points cover the region evenly, whatever the sizes of its triangles.
        random = np.random.default_rng(0)
        count = math.ceil(_POINTS_AN_ARROW * mesh.areas[own].sum() / spacing**2)
        hosts = random.choice(own, count, p=mesh.areas[own] / mesh.areas[own].sum())
        points = np.einsum("pc,pcx->px", random.dirichlet(np.ones(3), count), mesh.corners[hosts])
        low, extent = points.min(axis=0), np.maximum(np.ptp(points, axis=0), spacing / 2) * 1.001
        cells = np.floor((points - low) / extent * np.maximum(np.round(extent / spacing), 1))
        _, cell, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        cell = cell.ravel()
        means = np.column_stack([np.bincount(cell, axis) / counts for axis in points.T])
        chosen = least_of_each(cell, norm(points - means[cell]))
        chosen = chosen[counts >= min(_POINTS_AN_ARROW / 10, counts.max())]
        strength = np.maximum(norm(flow[hosts[chosen]]), 1e-300)
        lengths = 0.9 * spacing * np.interp(strength, (0, _FAINT, 1), (0, _SHORTEST_ARROW, 1))
        middles.append(points[chosen])
        vectors.append(flow[hosts[chosen]] * (lengths / strength)[:, None])
    return np.vstack(middles), np.vstack(vectors)
