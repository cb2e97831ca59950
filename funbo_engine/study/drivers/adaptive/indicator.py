"""Where a mesh is too coarse for a current, from the jumps of that current between cells.

RWG functions hold the charge constant on each triangle, and the current nearly so. What they miss
is about the jump to the neighbours. A missing ramp of height δ over a strip of width w and length l
stores δ²w²l / 32π of static energy, and loses δ²wl / 12 in a unit resistance. These sums, over the
energy and the loss of the whole current, tell each part's share of the error. They steer the
refinement and show how fast the error falls, but the error itself is measured from the answers.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Array, Indices, Mask, Reals
from funbo_engine.geometry.automatic.layers import LayeredMesh
from funbo_engine.geometry.automatic.refining import is_stretched
from funbo_engine.geometry.automatic.true_shape import CurveKind
from funbo_engine.geometry.mesh.proximity import dot, norm, unit_vectors

_RAMP = 0.65 / (32 * np.pi)
"""The solver makes up for about a third of a missing ramp elsewhere."""
_AT_THE_CURVE = {
    CurveKind.SHADOW: 0.06,
    CurveKind.CREASE: 0.45,
    CurveKind.ROLE_BORDER: 0.3,
    CurveKind.RIM: 0.53,
}
"""The energy missed in the layer at a curve, in units of jump²·w²·l / 2π. It is a fit to solved
cases.
"""
_ALIGNED = 0.4
"""The usual product of the errors of two currents, as a share of the most that it can be."""
_SIZE_EXPONENT = 3.0
"""A small antenna's Q goes as its size to the power −3, and most other metrics about as fast."""


class Sensitivity(NamedTuple):
    """What turns each kind of missing term into a relative error, for each triangle's patch."""

    charge: Reals
    """The weight of |∇·J|² in the static energy."""
    current: Reals
    """The weight of |J|² in the static energy."""
    loss: Reals
    """The weight of |J|² in the loss."""


@dataclass(frozen=True, eq=False)
class Indicator:
    """Estimated relative errors, grouped by the refinement that would reduce them."""

    triangles: Reals
    """The error of each base triangle."""
    across: Reals
    """The part of that error which needs a narrower triangle, not a shorter one."""
    segments: Reals
    """The error of each segment of a curve, from the layers' variation along it."""
    layers: Reals
    """The error of each layer, as (sides, most layers + 1).

    The last is for a side without layers.
    """
    facets: Reals
    """The error of each base edge, from its distance to the true shape."""

    @property
    def total(self) -> float:
        return float(
            sum(p.sum() for p in (self.triangles, self.segments, self.layers, self.facets))
        )

    @property
    def is_from_facets(self) -> bool:
        return bool(self.facets.sum() > 0.9 * self.total)

    def scaled(self, factor: float) -> "Indicator":
        return Indicator(*(factor * part for part in vars(self).values()))

    def plus_product(self, first: "Indicator", second: "Indicator") -> "Indicator":
        """Add the error that the errors of two currents cause together, part by part."""
        parts = zip(*(vars(each).values() for each in (self, first, second)), strict=True)
        added = Indicator(*(own + _ALIGNED * np.sqrt(one * other) for own, one, other in parts))
        return replace(added, facets=self.facets)

    def at_least(self, other: "Indicator") -> "Indicator":
        return Indicator(*map(np.maximum, vars(self).values(), vars(other).values()))


class Cells:
    """A layered mesh as cells: its base triangles, and one strip for each layer of each side."""

    def __init__(self, layered: LayeredMesh) -> None:
        self._layered, self._base, self._mesh = layered, layered.base, layered.mesh
        base, bands = self._base, layered.bands
        self.shape, self._count = base.shape, len(base.patch)
        self._host = bands.slots // 3
        self._edge = base.mesh.triangle_edges.ravel()[bands.slots]
        self._lengths = base.mesh.edge_lengths[self._edge]
        self._along = unit_vectors(
            np.diff(base.mesh.nodes[bands.sector_node[bands.sectors]], axis=1)
        )[:, 0]
        self._most = max(map(len, layered.depths.values()), default=0)
        self._strip = layered.side * self._most + layered.layer
        self._areas = self._per_strip(self._mesh.areas)
        self._widths = self._areas / self._lengths[:, None]

    @property
    def layered(self) -> LayeredMesh:
        return self._layered

    def indicator(self, outflow: Array, sensitivity: Sensitivity) -> Indicator:
        """Estimate the errors of one current.

        ``outflow`` (t, 3) is the current that leaves each triangle through each of its sides.
        """
        mesh = self._mesh
        divergence = outflow.sum(axis=1) / mesh.areas
        moments = (outflow[..., None] * (mesh.centroids[:, None] - mesh.corners)).sum(axis=1) / 2
        shares = sum(
            size / max(size.sum(), 1e-300)
            for size in (np.abs(outflow.sum(axis=1)), norm(np.abs(moments)))
        )
        facets = self._of_facets(np.asarray(shares) / 2)
        if not any(part.any() for part in sensitivity):
            nothing, segments = np.zeros(self._count), np.zeros(len(self._base.segments))
            layers = np.zeros((len(self._host), self._most + 1))
            return Indicator(nothing, nothing, segments, layers, facets)
        density = moments / mesh.areas[:, None]
        areas = np.maximum(self._areas, 1e-300)
        along = np.zeros(len(mesh.areas), complex)
        along[self._count :] = dot(moments[self._count :], self._along[self._layered.side])
        stacks = (
            np.column_stack([divergence[self._host], self._per_strip(outflow.sum(axis=1)) / areas]),
            np.column_stack(
                [dot(density[self._host], self._along), self._per_strip(along) / areas]
            ),
        )
        own = Sensitivity(*(part[self._base.patch] for part in sensitivity))
        of_sides = Sensitivity(*(part[self._host, None] for part in own))
        triangles, across = self._of_triangles(divergence, density, stacks, own)
        return Indicator(
            triangles,
            across,
            self._of_segments(stacks, of_sides),
            self._of_layers(stacks, of_sides),
            facets,
        )

    def with_known_errors(self, estimated: Indicator, errors: Reals) -> Indicator:
        """Use the known ``errors`` of all the mesh's triangles in place of those estimated from
        jumps.
        """
        segment = self._base.edge_segment[self._edge]
        segments = np.zeros(len(self._base.segments))
        np.add.at(segments, segment, self._per_strip(errors).sum(axis=1))
        own = errors[: self._count]
        return Indicator(own, 0 * own, segments, 0 * estimated.layers, estimated.facets)

    def _per_strip(self, values: Array) -> Array:
        """Sum the values of each strip's triangles, into an array of shape (sides, most layers)."""
        sums = np.zeros(len(self._host) * self._most, values.dtype)
        np.add.at(sums, self._strip, values[self._count :])
        return sums.reshape(len(self._host), self._most)

    @cached_property
    def _heights(self) -> Reals:
        """The height (t, 3) of each base triangle over each side, after it is pulled back."""
        corners = self._mesh.corners[: self._count]
        sides = norm(np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1))
        return np.asarray(2 * self._mesh.areas[: self._count, None] / sides)

    @cached_property
    def _layer_counts(self) -> Indices:
        return np.asarray((self._areas > 0).sum(axis=1))

    @cached_property
    def _is_crossed(self) -> Mask:
        """The sides that are not a rim and end on another curve.

        A current that is singular along that curve must spread out to cross them, and it does so
        along their thin layers. More layers raise the loss of that, and shorter sides lower it.
        """
        bands, degrees = self._layered.bands, np.bincount(self._base.segments.ravel())
        meets = degrees[bands.sector_node[bands.sectors]].max(axis=1, initial=0) > 2
        return np.asarray(meets & (bands.kind != CurveKind.RIM))

    def _of_triangles(
        self, divergence: Array, density: Array, stacks: tuple[Array, Array], own: Sensitivity
    ) -> tuple[Reals, Reals]:
        base, mesh, heights = self._base.mesh, self._mesh, self._heights.ravel()
        inner = np.ones(len(base.edges), bool)
        inner[self._edge] = False
        slots = base.edge_slots[inner]
        pair = slots // 3
        ends = mesh.corners[pair[:, :1], (slots[:, :1] + [1, 2]) % 3]
        offsets = ends.mean(axis=1)[:, None] - mesh.centroids[pair]
        at_edge = density[pair] + divergence[pair][..., None] * offsets / 2
        shares = (2 * heights[slots] / heights[slots].sum(axis=1, keepdims=True)) ** 2
        charge, current = np.zeros((2, len(heights)))
        charge[slots] = shares * np.abs(np.diff(divergence[pair], axis=1)) ** 2
        tangents = unit_vectors(np.diff(ends, axis=1))
        current[slots] = 2 * shares * np.abs(dot(np.diff(at_edge, axis=1), tangents)) ** 2
        if self._most:
            has_layers = self._layer_counts > 0
            beside = self._layered.bands.slots[has_layers]
            for squares, stack in zip((charge, current), stacks, strict=True):
                squares[beside] = 0.7 * np.abs(stack[:, 1] - stack[:, 0])[has_layers] ** 2
        areas, width = mesh.areas[: self._count, None], 0.7 * self._heights.min(axis=1)[:, None]
        charge, current = charge.reshape(-1, 3) * areas, current.reshape(-1, 3) * areas
        errors = _RAMP * width * (own.charge[:, None] * charge + own.current[:, None] * current)
        errors += own.loss[:, None] * current / 12
        sideways = np.isin(np.arange(len(heights)), self._layered.bands.slots).reshape(-1, 3)
        sideways &= self._heights < 2 * self._heights.min(axis=1, keepdims=True)
        return errors.sum(axis=1), (errors * sideways).sum(axis=1) * is_stretched(base)

    def _of_layers(self, stacks: tuple[Array, Array], own: Sensitivity) -> Reals:
        kind, counts = self._layered.bands.kind, self._layer_counts
        sides = np.arange(len(counts))
        own = own._replace(loss=own.loss * ~self._is_crossed[:, None])
        outer = 2 / 3 * self._heights.ravel()[self._layered.bands.slots]
        widths = np.column_stack([outer, self._widths])
        middles = np.cumsum(widths, axis=1) - widths / 2
        steps = np.maximum(middles[:, 2:] - middles[:, :-2], 1e-300)
        charge, current = (
            np.abs((s[:, 2:] - s[:, :-2]) * widths[:, 1:-1] / steps) ** 2 for s in stacks
        )
        inner = self._widths[:, :-1]
        errors = np.zeros((len(counts), self._most + 1))
        errors[:, : inner.shape[1]] = (np.arange(inner.shape[1]) < counts[:, None] - 1) * (
            _RAMP * inner**2 * (own.charge * charge + own.current * current)
            + own.loss * current * inner / 12
        )
        # Without any layer there is no jump to see, and the value itself stands for it.
        is_rim, last = kind == CurveKind.RIM, widths[sides, counts]
        before = np.where(counts > 0, 1.0, np.where(is_rim, 0.35, 0.7))
        charge, current = (
            np.abs(s[sides, counts] - before * s[sides, np.maximum(counts - 1, 0)]) ** 2
            for s in stacks
        )
        strength = np.array([_AT_THE_CURVE.get(CurveKind(max(k, 1)), 0.0) for k in range(7)])[kind]
        energy = own.charge[:, 0] * charge + own.current[:, 0] * current
        lost = strength * current
        errors[sides, counts - 1] = (
            strength / (2 * np.pi) * last * energy + own.loss[:, 0] * lost
        ) * last
        return np.asarray(errors * self._lengths[:, None])

    def _of_segments(self, stacks: tuple[Array, Array], own: Sensitivity) -> Reals:
        sectors = self._layered.bands.sectors
        pairs = np.argsort(sectors.ravel(), kind="stable").reshape(-1, 2)
        # Patches on the two sides of a feed may be oriented against each other.
        senses, pairs = np.where(pairs[:, :1] % 2 == pairs[:, 1:] % 2, -1, 1), pairs // 2
        divergence, along = (stack[:, 1:][pairs] for stack in stacks)
        shares = (2 * self._lengths[pairs] / self._lengths[pairs].sum(axis=1, keepdims=True)) ** 2
        charge, current = np.zeros((2, *self._areas.shape))
        jumps = divergence[:, 0] - divergence[:, 1], along[:, 0] - senses * along[:, 1]
        for squares, jump in zip((charge, current), jumps, strict=True):
            np.add.at(squares, pairs, shares[..., None] * np.abs(jump[:, None]) ** 2 / 2)
        reach = np.minimum(self._lengths, self._widths.sum(axis=1))[:, None]
        errors = (
            _RAMP * reach * (own.charge * charge + own.current * current) + own.loss * current / 12
        )
        # An RWG function spreads its charge by a current in both directions. In a thin strip the
        # one along the strip is useless, and loses more the longer the strip is.
        errors += own.loss * np.abs(stacks[0][:, 1:] * self._lengths[:, None]) ** 2 / 18
        detours = np.abs(stacks[1][:, 1:] - stacks[1][:, :1]) ** 2
        errors += own.loss * self._is_crossed[:, None] * detours
        segment = self._base.edge_segment[self._edge]
        sums = np.bincount(segment, (errors * self._areas).sum(axis=1), len(self._base.segments))
        return np.asarray(sums / 2, float)

    def _of_facets(self, shares: Reals) -> Reals:
        """The errors of the facets.

        ``shares`` gives each triangle's share of the current and charge.
        """
        base, mesh = self._base, self._base.mesh
        strays = base.divisions[1]
        if not strays.any():
            return strays
        own = shares[: self._count] + np.bincount(
            self._host, self._per_strip(shares).sum(axis=1), self._count
        )
        weights = np.bincount(mesh.triangle_edges.ravel(), own.repeat(3) / 3, len(strays))
        # A patch's outline acts on the whole patch, and most where its current is strongest.
        patch = base.patch[self._host]
        rims = np.bincount(patch, own[self._host], len(base.shape.patch_is_flat))
        at_rim = (
            own[self._host] * np.bincount(base.patch, own)[patch] / np.maximum(rims[patch], 1e-300)
        )
        weights[base.segment_edges] = 0.0
        weights += np.bincount(self._edge, 2 / 3 * at_rim, len(strays))
        # Detail that is small against the whole changes only the fields close to it.
        bend = np.maximum(8 * strays / mesh.edge_lengths**2, 2 / base.shape.size)
        reach = np.maximum(bend * base.shape.size / 2, 1) ** -0.5
        return np.asarray(_SIZE_EXPONENT * weights * strays * bend * reach)
