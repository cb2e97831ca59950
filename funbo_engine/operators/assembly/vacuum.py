"""Assembly of the vacuum operators R₀, X₀ and ωW."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from funbo_engine.arrays import Indices, Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.assembly import regular, singular
from funbo_engine.operators.assembly.clearance import PARALLEL, clearance, widths
from funbo_engine.operators.fields.far_field import radiation_factor
from funbo_engine.operators.jit import in_parallel
from funbo_engine.operators.quadrature import SEVEN, Rule, rule_for
from funbo_engine.operators.spaces.rwg import Basis

# Odd numbers, so that no pair of a regular grid sits on the threshold.
_NEAR_REACH = {"normal": 2.0731, "high": 3.1413}
_SLIVER = 8.0
"""Above this ratio of a triangle's length to its width, the simplest rules err by over 1e-4."""
_UNEVEN = 3.0
"""Above this ratio of the widths of a near pair, the mesh counts as uneven."""
_DWARFED_APART, _DWARFED_JOINED = 5.0, 12.0
"""The limits on the ratio of a near pair's radii, on separate parts and on the same part.

A mesh that is graded toward a rim stays below the second.
"""
_CLOSE, _VERY_CLOSE = 0.5, 0.01
"""The clearances, in triangle widths, below which near pairs are integrated more finely."""
_CHUNK = 64


@dataclass(frozen=True, eq=False)
class Vacuum:
    radiation_factor: Reals
    """The factor S of the radiation matrix, with R₀ = SᵀS."""
    reactance: Reals
    stored: Reals


class Assembling(Protocol):
    """An assembler of one mesh's vacuum operators at any wavenumber, with or without solids."""

    @property
    def basis(self) -> Basis: ...

    def vacuum(self, k: float, monitor: Monitor = ...) -> Vacuum: ...

    def rule(self, k: float) -> Rule: ...

    def fill(self, k: float, reactance: Reals, stored: Reals, monitor: Monitor) -> None: ...


def assemble_vacuum(assembler: Assembling, k: float, monitor: Monitor) -> Vacuum:
    size = assembler.basis.size
    reactance, stored = np.zeros((size, size)), np.zeros((size, size))
    assembler.fill(k, reactance, stored, monitor)
    monitor.report(0.9, "Integrating the far field")
    return Vacuum(radiation_factor(assembler.basis, k, monitor), reactance, stored)


class Assembler:
    """Assembles the vacuum operators of one mesh. Lengths are in units of its radius.

    Over a ground plane a second pass subtracts the field of the mirrored triangles from the same
    matrices. Both passes treat the same pairs as near, so their errors cancel as their fields do.
    """

    def __init__(self, mesh: Mesh, accuracy: str = "normal", layered: bool = False) -> None:
        self.basis, self._accuracy, self._layered = Basis(mesh), accuracy, layered
        self._reach = _NEAR_REACH[accuracy]
        center, self._radius = mesh.with_image.sphere
        self._corners = (mesh.with_image.corners - center) / self._radius
        """The triangles, and then their images if there are any."""
        self._spokes = self._corners - self._corners.mean(axis=1, keepdims=True)
        self._colours = _colours(self.basis)
        self._near: tuple[Indices, Indices, list[Reals]] | None = None

    def vacuum(self, k: float, monitor: Monitor = SILENT) -> Vacuum:
        return assemble_vacuum(self, k, monitor)

    def rule(self, k: float) -> Rule:
        """The rule for far pairs. The first assembly refines it where currents may cancel."""
        return rule_for(k * self.basis.mesh.edge_lengths.max(), self._accuracy)

    def fill(self, k: float, reactance: Reals, stored: Reals, monitor: Monitor) -> None:
        """Write X₀ and ωW into two arrays of zeros, or into the top left corner of larger ones."""
        basis, count = self.basis, len(self.basis.mesh.triangles)
        monitor.report(0.0, "Integrating close triangles")
        self._near = self._near or self._static_integrals(monitor)
        rule = self.rule(k)
        points = np.concatenate([rule.points @ self._corners, rule.points @ self._spokes], axis=2)
        sheets = [
            [
                regular.pack_into_blocks(fields[first : first + count])
                for fields in (points, self._spokes)
            ]
            for first in range(0, len(points), count)
        ]
        width = len(sheets[0][0]) * regular.B
        places = (basis.slots % 3 * width + basis.triangles).T
        places[1, basis.is_half] = 3 * width
        places = np.pad(places, ((0, 0), (0, len(stored) - basis.size)), constant_values=3 * width)
        incidence, (starts, partners, statics) = basis.incidence, self._near
        targets: tuple[Any, ...] = (
            *(incidence.indptr.astype(np.int64), incidence.indices.astype(np.int64)),
            *(incidence.data, np.searchsorted(basis.triangles[:, 1], np.arange(count))),
            *(np.ascontiguousarray(places), reactance, stored),
        )

        def fill_rows(chunk: Indices) -> None:
            for sign, sources, static in zip((1, -1), sheets, statics, strict=False):
                arguments: list[Any] = [k * self._radius, sign * VACUUM_IMPEDANCE / (4 * np.pi)]
                arguments += [*sheets[0], *sources, rule.weights, starts, partners, static]
                regular.fill_rows(chunk, *arguments, *targets)

        done = 0
        for colour in self._colours:
            monitor.report(0.2 + 0.7 * done / count, "Filling the matrices")
            chunks = np.array_split(colour, -(-len(colour) * len(rule.weights) // (3 * _CHUNK)))
            in_parallel(fill_rows, chunks, monitor)
            done += len(colour)
        for matrix in (reactance, stored):
            in_parallel(partial(_add_transpose, matrix), range(0, basis.size, 4 * _CHUNK), monitor)

    def _static_integrals(self, monitor: Monitor) -> tuple[Indices, Indices, list[Reals]]:
        """The near pairs, with their integrals and then those with the partners' images."""
        corners, triangles = self._corners, self.basis.mesh.with_image.triangles
        radii = np.linalg.norm(self._spokes, axis=2).max(axis=1)
        near = singular.near_pairs(corners.mean(axis=1), radii, self._reach)
        fineness, count = self._choose_rules(radii, near), len(self.basis.mesh.triangles)
        # An image is never nearer than its original, so these pairs hold all that are near.
        starts, partners = _among_first(count, *near)
        sources = [partners + first for first in range(0, len(corners), count)]
        statics = [np.empty((len(partners), 2, 10)) for _ in sources]

        def integrate(first: int) -> None:
            rows = first, min(first + _CHUNK, count), corners, triangles, radii, starts
            for others, static in zip(sources, statics, strict=True):
                singular.static_integrals(*rows, others, *SEVEN, fineness, self._layered, static)

        in_parallel(integrate, range(0, count, _CHUNK), monitor)
        return starts, partners, statics

    def _choose_rules(self, radii: Reals, near: tuple[Indices, Indices]) -> float:
        """Return how finely to cut near pairs. Where currents cancel, refine the far rule too."""
        own, mesh = self.basis.mesh, self.basis.mesh.with_image
        width, count = widths(mesh), len(own.triangles)
        # Layers change in size step by step, and their near pairs have a rule of their own.
        dwarfed = not self._layered and _has_dwarfed_triangles(
            self.basis, radii[:count], *_among_first(count, *near)
        )
        facing = clearance(own).parallel < _CLOSE or _has_facing_sheets(mesh, *near)
        uneven = (2 * mesh.areas > _SLIVER * width**2).any()
        uneven |= _contrasts(width, *near).max() > _UNEVEN
        if self._accuracy == "normal" and (dwarfed or facing):
            self._accuracy = "cancelling"
        high = self._accuracy == "high"
        least = 2.0 if high or dwarfed else 1.5 if facing or (uneven and not self._layered) else 1.0
        return max(least, _fineness(own, high))


def _among_first(count: int, starts: Indices, partners: Indices) -> tuple[Indices, Indices]:
    """The near pairs of which both are among the first ``count`` triangles."""
    kept = partners < count
    return np.append(0, np.cumsum(kept))[starts[: count + 1]], partners[kept]


def _fineness(mesh: Mesh, high: bool) -> float:
    """How finely to cut near pairs where one triangle covers another, by the gap between them."""
    gaps = clearance(mesh)
    if gaps.parallel < _VERY_CLOSE:
        return 6.0 if high else 4.0
    if gaps.any_angle < _CLOSE:
        return 3.0 if high else 2.0
    return 1.0


def _contrasts(sizes: Reals, starts: Indices, partners: Indices) -> Reals:
    """For each near pair, the larger of its ``sizes`` over the smaller."""
    ratios = np.repeat(sizes, np.diff(starts)) / sizes[partners]
    return np.asarray(np.maximum(ratios, 1 / ratios))


def _has_dwarfed_triangles(basis: Basis, radii: Reals, starts: Indices, partners: Indices) -> bool:
    """Whether any triangle lies near a much larger one, whose image nearly cancels its field."""
    part = components(len(radii), basis.triangles)
    joined = np.repeat(part, np.diff(starts)) == part[partners]
    limits = np.where(joined, _DWARFED_JOINED, _DWARFED_APART)
    return bool((_contrasts(radii, starts, partners) > limits).any())


def _has_facing_sheets(mesh: Mesh, starts: Indices, partners: Indices) -> bool:
    """Whether close parallel sheets face each other. Their currents cancel, magnifying errors."""
    own = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    normals = mesh.normals
    offsets = mesh.centroids[partners] - mesh.centroids[own]
    heights = np.einsum("pi,pi->p", normals[own], offsets)
    stacked = heights**2 > 0.3**2 * np.einsum("pi,pi->p", offsets, offsets)
    cosines = np.sum(normals[own[stacked]] * normals[partners[stacked]], axis=1)
    return bool((np.abs(cosines) > PARALLEL).any())


def _add_transpose(matrix: Reals, first: int) -> None:
    regular.add_transpose(matrix, first, min(first + 4 * _CHUNK, len(matrix)))


def _colours(basis: Basis) -> list[Indices]:
    """Groups of triangles that share no basis function, and so no row of a matrix."""
    earlier: list[list[int]] = [[] for _ in basis.mesh.triangles]
    for first, second in basis.triangles[~basis.is_half].tolist():
        earlier[second].append(first)
    colours: list[int] = []
    for neighbours in earlier:
        taken = {colours[neighbour] for neighbour in neighbours}
        colours.append(min(set(range(len(taken) + 1)) - taken))
    return [np.flatnonzero(np.equal(colours, colour)) for colour in range(max(colours) + 1)]
