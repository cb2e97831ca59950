"""Choosing the next mesh: the steps that remove the most error for each unknown that they add."""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Array, Indices, Mask, Reals
from funbo_engine.geometry.automatic.base_mesh import BaseMesh
from funbo_engine.geometry.automatic.layers import (
    RATIO,
    Depths,
    LayeredMesh,
    add_boundary_layers,
    find_bands,
)
from funbo_engine.geometry.automatic.refining import (
    bisecting_edges,
    corners,
    flip_edges,
    split_edges,
    without_flat_rims,
)
from funbo_engine.study.drivers.adaptive.indicator import Indicator

_MOST_STEPS = 3
"""The most steps that one part of the mesh may take in one refinement."""
_THINNEST = 2e-4
"""The thinnest layer, as a share of its band's width. Rounding would spoil thinner ones."""
_SHORTEST = 3e-5
"""The shortest edge that may be divided, as a share of the shape's size."""

_CORNER_SHARE = 0.8
_CORNER_WEIGHT = 1.5


class _Parts(NamedTuple):
    """Parts of one sort, each of which can be refined by itself."""

    errors: Reals
    costs: Array
    """The unknowns that the first step adds."""
    left: float
    """The share of its error that a step leaves."""
    growth: float
    """The factor by which the cost grows with each further step."""
    steps: int | Indices = _MOST_STEPS


def uniformly_finer(mesh: LayeredMesh, wanted: Indicator | None) -> Indicator:
    """An indicator for when no current guides the mesh. It adds all parts alike to ``wanted``."""
    base = mesh.base
    areas = base.mesh.areas**2 * np.where(base.shape.patch_controllable[base.patch], 1.0, 0.1)
    layers = np.zeros((len(mesh.bands.band), max(map(len, mesh.depths.values()), default=0) + 1))
    last = [len(mesh.depths[key]) - 1 for key in mesh.bands.band.tolist()]
    layers[np.arange(len(last)), last] = 0.3 / max(len(last), 1)
    shares = areas / areas.sum()
    even = Indicator(shares, shares, np.zeros(len(base.segments)), layers, 0 * base.divisions[1])
    return even if wanted is None else even.at_least(wanted.scaled(1 / wanted.total))


def next_mesh(
    mesh: LayeredMesh, indicator: Indicator, left: float, most_added: float
) -> LayeredMesh:
    """A mesh that leaves the share ``left`` of the error, or adds ``most_added`` unknowns."""
    keys, band = np.unique(mesh.bands.band, return_inverse=True)
    depths = [mesh.depths[key] for key in keys.tolist()]
    counts = np.array([len(own) for own in depths], np.int64)
    parts = [*_base_parts(mesh, indicator, counts[band]), *_layer_parts(indicator, band, depths)]
    halved, quartered, shortened, graded, added, split = _steps(
        parts, (1 - left) * indicator.total, most_added
    )
    split = split.reshape(len(keys), indicator.layers.shape[1])
    deeper = dict(zip(keys.tolist(), map(_depths, depths, added, split), strict=True))
    finer = _divided(mesh.base, halved, quartered > 0, shortened, graded)
    return add_boundary_layers(finer, find_bands(finer), deeper)


def _base_parts(layered: LayeredMesh, indicator: Indicator, layer_counts: Indices) -> list[_Parts]:
    """Triangles to halve and to quarter, segments to shorten, and corners to grade toward."""
    base, mesh = layered.base, layered.base.mesh
    sides, side_edges = mesh.triangle_edges, mesh.triangle_edges.ravel()[layered.bands.slots]
    edge_costs = 3.0 + np.bincount(side_edges, 3.0 * layer_counts, len(mesh.edges))
    costs = (edge_costs / mesh.edge_valence)[sides]
    divisible = mesh.edge_lengths > _SHORTEST * base.shape.size
    triangles = indicator.triangles * divisible[sides].all(axis=1)
    segments = indicator.segments * divisible[base.segment_edges]
    # The current is singular at a corner, so most of the error around it lies very close to it.
    at_corner, corner_errors = corners(base), np.zeros(len(mesh.nodes))
    for nodes, errors in ((mesh.triangles, triangles), (base.segments, segments)):
        shares = _CORNER_SHARE * at_corner[nodes] / np.maximum(at_corner[nodes].sum(1), 1)[:, None]
        np.add.at(corner_errors, nodes, shares * errors[:, None])
        errors *= 1 - shares.sum(axis=1)
    facets = np.where(base.edge_segment >= 0, 0.0, indicator.facets / 2)[sides].sum(axis=1)
    in_four = (facets > 0) | (indicator.across > indicator.triangles / 2)
    longest = mesh.edge_lengths[sides].argmax(axis=1)
    segments += indicator.facets[base.segment_edges]
    corner_costs = np.bincount(mesh.edges.ravel(), edge_costs.repeat(2), len(mesh.nodes))
    return [
        _Parts(triangles * ~in_four, costs[np.arange(len(costs)), longest], 0.45, 2.0),
        _Parts((triangles + facets) * in_four, costs.sum(axis=1), 0.25, 4.0, 1),
        _Parts(segments, edge_costs[base.segment_edges] + 3, 0.3, 2.0, 2),
        _Parts(_CORNER_WEIGHT * corner_errors, corner_costs, 0.45, 1.0),
    ]


def _layer_parts(indicator: Indicator, band: Indices, depths: list[Depths]) -> list[_Parts]:
    """Bands that get new layers at their curve, and layers to split in two."""
    errors = np.zeros((len(depths), indicator.layers.shape[1]))
    np.add.at(errors, band, indicator.layers)
    last = np.arange(len(depths)), np.array([len(own) - 1 for own in depths], np.int64)
    at_curve, errors[last] = errors[last], 0.0
    costs = 3.0 * np.bincount(band)
    thinnest = np.array([min(own, default=1.0) for own in depths])
    room = (np.log(_THINNEST / thinnest) / np.log(RATIO)).astype(np.int64)
    return [
        _Parts(at_curve, costs, 0.33, 1.0, np.minimum(room, _MOST_STEPS)),
        _Parts(errors.ravel(), costs.repeat(errors.shape[1]), 0.25, 1.0, 1),
    ]


def _steps(parts: list[_Parts], wanted: float, most_added: float) -> list[Indices]:
    """How many steps each part takes."""
    turns = np.arange(_MOST_STEPS)
    gains = [
        p.errors[:, None] * p.left**turns * (1 - p.left) * (turns < np.reshape(p.steps, (-1, 1)))
        for p in parts
    ]
    costs = [p.costs[:, None] * p.growth**turns for p in parts]
    gain, cost = np.concatenate(gains).ravel(), np.concatenate(costs).ravel()
    order = np.argsort(-gain / cost)
    enough = (np.cumsum(gain[order]) >= wanted) | (np.cumsum(cost[order]) >= most_added)
    last = order[enough.argmax() if enough.any() else -1]
    # Parts that mirror each other differ by rounding, and are treated alike.
    least = max(gain[last] / cost[last] * (1 - 1e-3), 1e-300)
    return [(g / c >= least).sum(axis=1) for g, c in zip(gains, costs, strict=True)]


def _depths(depths: Depths, added: int, split: Indices) -> Depths:
    middles = [
        (outer**0.5 + inner**0.5) ** 2 / 4
        for outer, inner, cut in zip(depths, depths[1:], split, strict=False)
        if cut
    ]
    first = depths[-1] * RATIO if depths else 1.0
    return tuple(
        sorted([*depths, *middles, *(first * RATIO**n for n in range(added))], reverse=True)
    )


def _divided(
    base: BaseMesh, halved: Indices, quartered: Mask, shortened: Indices, graded: Indices
) -> BaseMesh:
    """The three counts tell how often each triangle, each segment and the edges at each node are
    divided."""
    stretches = base.spans
    shortest = np.ptp(stretches, axis=1) * 1.5 * 0.5**shortened
    order = np.argsort(stretches[:, 0])
    for step in range(_MOST_STEPS):
        edges = bisecting_edges(base, halved > 0)
        edges |= np.isin(base.mesh.edges, np.flatnonzero(graded > step)).any(axis=1)
        edges[base.mesh.triangle_edges[quartered]] = True
        own = order[np.searchsorted(stretches[order, 0], base.spans.mean(axis=1)) - 1]
        edges[base.segment_edges] |= np.ptp(base.spans, axis=1) > shortest[own]
        if not edges.any():
            break
        base, parents = split_edges(base, edges)
        generations = np.log2(np.bincount(parents)).round().astype(np.int64)
        halved, quartered = (halved - generations)[parents], np.zeros(len(parents), bool)
        base = flip_edges(base)
    return without_flat_rims(base)
