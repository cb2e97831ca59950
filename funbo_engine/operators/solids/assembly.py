"""The vacuum operators of metal together with solid dielectrics.

The reactance is written in Coulomb's gauge, X₀ = Z₀(kA − D/k − V/k). V is the static energy of the
charges, which is singular at the metal's edges and is integrated on the shared triangles. The rest
acts only on the transverse current and is smooth, so a body enters it with its polynomials. A has
the kernel cos kR / 4πR on currents, and D has (cos kR − 1) / 4πR on their divergence.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Indices, Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.linalg import multiply
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.assembly.vacuum import Assembler, Vacuum, assemble_vacuum
from funbo_engine.operators.quadrature import THREE, Rule, rule_for
from funbo_engine.operators.solids import kernels
from funbo_engine.operators.solids.basis import MIRROR, BodyBasis, SolidBasis
from funbo_engine.operators.solids.interior import Interior
from funbo_engine.operators.solids.potentials import uniform_potential
from funbo_engine.operators.solids.single_layer import SingleLayer, by_rows
from funbo_engine.schur import strip_edges

_BALL = 0.62
"""The radius of a ball with the volume of a unit cube."""


class _MetalAssembler(Assembler):
    """An assembler of the metal that takes its near pairs from all the triangles.

    Free and bound charge nearly cancel, so both must be integrated in exactly the same way.
    """

    def __init__(self, mesh: Mesh, accuracy: str, layer: SingleLayer) -> None:
        super().__init__(mesh, accuracy)
        self._accuracy = "high" if accuracy == "high" else "cancelling"
        self._near = layer.near_pairs_among(len(mesh.triangles), self._radius)


@dataclass(frozen=True, eq=False)
class _Source:
    """A body's polynomials as the source of a field, or their image in the ground plane."""

    body: BodyBasis
    is_image: bool
    distances: Any
    """Sparse (all triangles, the body's): the error of the three-point rule in the mean of R."""

    def seen_from(self, points: Reals) -> Reals:
        """The points at which to evaluate the body's field. For the image, they are mirrored."""
        ground = self.body.surface.ground
        return (
            points * MIRROR + (0, 0, 2 * ground) if self.is_image and ground is not None else points
        )

    @property
    def coefficients(self) -> Reals:
        coefficients = self.body.polynomials.coefficients
        return -MIRROR[:, None, None] * coefficients if self.is_image else coefficients


class SolidAssembler:
    """Assembles the vacuum operators of one mesh with solids. Lengths are in metres."""

    def __init__(self, basis: SolidBasis, accuracy: str, layered: bool) -> None:
        self.basis, self._accuracy, self._layered = basis, accuracy, layered
        self._grams: list[Reals] | None = None

    @property
    def nbytes(self) -> int:
        held = [] if self._grams is None else [*self._grams, self._means]
        return sum(matrix.nbytes for matrix in held)

    def vacuum(self, k: float, monitor: Monitor = SILENT) -> Vacuum:
        return assemble_vacuum(self, k, monitor)

    def rule(self, k: float) -> Rule:
        longest = self.basis.mesh.edge_lengths.max(initial=0.0)
        return rule_for(k * longest, "high" if self._accuracy == "high" else "cancelling")

    def grams(self, monitor: Monitor = SILENT) -> list[Reals]:
        """For each body, G with ∫ |J|² dV = IᴴGI for its own unknowns."""
        if self._grams is None:
            self._grams = self._prepare(monitor)
        return self._grams

    def fill(self, k: float, reactance: Reals, stored: Reals, monitor: Monitor) -> None:
        """Write X₀ and ωW into two arrays of zeros."""
        self.grams(monitor.part(0.0, 0.6))
        basis, metal = self.basis, len(self.basis.slots)
        blocks = np.zeros((2, *[len(basis.radiating)] * 2))
        self.fill_radiating(k, blocks[0], blocks[1], monitor.part(0.6, 1.0))
        for start, stop in strip_edges(metal, basis.size):
            energy = self.static_energy(np.arange(start, stop), np.arange(stop))
            energy[:, start:] = (energy[:, start:] + energy[:, start:].T) / 2
            stored[start:stop, :stop] = VACUUM_IMPEDANCE / k * energy
            stored[:start, start:stop] = stored[start:stop, :start].T
        for body in basis.bodies:
            for place in range(body.trapped.start, body.trapped.stop):
                stored[place, place] = VACUUM_IMPEDANCE / (k * body.polynomials.length)
        np.negative(stored, out=reactance)
        smooth = basis.radiating[metal:]
        for matrix, block in zip((reactance, stored), blocks, strict=True):
            matrix[:metal, :metal] = block[:metal, :metal]
            matrix[np.ix_(basis.radiating, smooth)] = block[:, metal:]
            matrix[smooth, :metal] = block[metal:, :metal]

    def fill_radiating(self, k: float, reactance: Reals, stored: Reals, monitor: Monitor) -> None:
        """Like ``fill``, for only the metal and the polynomials. Call ``grams`` first."""
        metal = len(self.basis.slots)
        if self._metal is not None:
            self._metal.fill(k, reactance, stored, monitor.part(0.0, 0.6))
        monitor.report(0.55, "Assembling the dielectrics")
        for source, static in zip(self._sources, self._static, strict=True):
            currents, sines = self._retarded_currents(source, k, monitor)
            charges, charge_sines = self._retarded_charges(source, k, monitor)
            currents, smooth = k * (currents + static), source.body.smooth
            columns = slice(*np.searchsorted(self.basis.radiating, [smooth.start, smooth.stop]))
            reactance[:, columns] += VACUUM_IMPEDANCE * (currents - charges / k)
            stored[:, columns] += VACUUM_IMPEDANCE * (
                currents - k**2 * sines + charges / k + charge_sines
            )
        for matrix in (reactance, stored):
            matrix[metal:, :metal] = matrix[:metal, metal:].T
            matrix[metal:, metal:] = (matrix[metal:, metal:] + matrix[metal:, metal:].T) / 2

    def static_energy(self, rows: Indices, columns: Indices) -> Reals:
        """A block of V, after a call of ``grams``."""
        divergence = self.basis.divergence
        return np.asarray((divergence[:, rows].T @ self._means) @ divergence[:, columns])

    def potentials(self, currents: Array) -> Array:
        """V times ``currents``, after a call of ``grams``."""
        divergence = self.basis.divergence
        return np.asarray(divergence.T @ multiply(self._means, divergence @ currents))

    def _prepare(self, monitor: Monitor) -> list[Reals]:
        """Integrate all that does not depend on the frequency."""
        basis, mesh = self.basis, self.basis.mesh
        monitor.report(0.0, "Integrating close triangles")
        layer = SingleLayer(
            basis.surface, len(mesh.triangles), self._accuracy, self._layered, monitor
        )
        self._metal = _MetalAssembler(mesh, self._accuracy, layer) if len(basis.slots) else None
        monitor.report(0.5, "Finding the field inside the dielectrics")
        means = layer.means(monitor)
        grams, self._fluxes = [], {}
        for body in basis.bodies:
            interior = Interior(body, means, body.triangles, monitor)
            grams.append(interior.gram())
            self._fluxes[body] = interior.fluxes
        if basis.surface.ground is not None:
            means -= layer.means(monitor, of_image=True)
            in_plane = basis.surface.grounded_nodes[basis.surface.triangles].all(axis=1)
            means[in_plane], means[:, in_plane] = 0.0, 0.0
        self._means = means
        self._sources = [
            _Source(body, is_image, layer.missed_distances(is_image)[:, body.triangles])
            for body in basis.bodies
            for is_image in (False, True)[: 1 + (basis.surface.ground is not None)]
        ]
        on_metal = (THREE.points @ mesh.corners).reshape(-1, 3)
        self._points = np.vstack([on_metal, *(body.polynomials.points for body in basis.bodies)])
        self._samples = list(_samples(basis))
        self._static = [self._static_currents(source, monitor) for source in self._sources]
        return grams

    def _tested(self, source: _Source, potentials: Reals) -> Reals:
        """Test a source's (points, scalars) potentials, giving (radiating unknowns, fields)."""
        first, coefficients = 3 * len(self.basis.mesh.triangles), source.coefficients
        pairs = zip(self._samples, coefficients, strict=True)
        blocks = [sum((sample @ potentials[:first]) @ part for sample, part in pairs)]
        for body in self.basis.bodies:
            own = body.polynomials
            moments = own.weights.T @ potentials[first : first + len(own.points)]
            blocks.append(np.tensordot(own.coefficients, moments @ coefficients, ([0, 1], [0, 1])))
            first += len(own.points)
        return np.vstack(blocks) / (4 * np.pi)

    def _static_currents(self, source: _Source, monitor: Monitor) -> Reals:
        """Integrate the kernel 1/R on the currents, treating each cell as a ball.

        The error of that is known in closed form for a uniform body, and it comes from nearby
        cells. So it is corrected in proportion to the polynomial's value there.
        """
        from scipy.spatial import KDTree

        own, points = source.body.polynomials, source.seen_from(self._points)
        cells, hull, radii = (
            kernels.as_sources(own.points[:, None]),
            own.hull,
            _BALL * own.cell_sizes,
        )
        distances, nearest = KDTree(own.points).query(points)
        # Polynomials grow quickly outside the body, so they are not followed far from a cell.
        shares = np.minimum(1.5 * radii[nearest] / np.maximum(distances, 1e-300), 1.0)[:, None]
        anchors = shares * points + (1 - shares) * own.points[nearest]
        shape = hull.corners, hull.normals, hull.areas, hull.triangle_radii

        def potentials(rows: slice) -> Reals:
            sums = kernels.static_means(points[rows, None], cells, np.ones(1), radii) @ own.weights
            missed = uniform_potential(points[rows], *shape) - sums[:, 0]
            return np.asarray(sums + missed[:, None] * own.scalars_at(anchors[rows]))

        return self._tested(source, by_rows(potentials, len(points), monitor))

    def _retarded_currents(self, source: _Source, k: float, monitor: Monitor) -> list[Reals]:
        """Integrate the kernels (cos kR − 1)/R and sin kR on the currents."""
        own, points = source.body.polynomials, source.seen_from(self._points)
        cells = kernels.as_sources(own.points[:, None])

        def potentials(rows: slice) -> Reals:
            return np.hstack(
                list(kernels.retarded_means(points[rows, None], cells, k) @ own.weights)
            )

        both = by_rows(potentials, len(points), monitor)
        return [self._tested(source, part) for part in np.hsplit(both, 2)]

    def _retarded_charges(self, source: _Source, k: float, monitor: Monitor) -> list[Reals]:
        """Integrate the same kernels on the divergences, which for a polynomial lie on
        the faces.
        """
        basis, body = self.basis, source.body
        points = source.seen_from(THREE.points @ basis.surface.corners)
        faces = kernels.as_sources(THREE.points @ basis.surface.corners[body.triangles])
        charges = (1 if source.is_image else -1) * self._fluxes[body] / (4 * np.pi)

        def potentials(rows: slice) -> Reals:
            return np.hstack(list(kernels.retarded_means(points[rows], faces, k) @ charges))

        missed = source.distances @ charges
        both = by_rows(potentials, len(points), monitor) + np.hstack(
            [-(k**2) / 2 * missed, k * missed]
        )
        blocks = [basis.divergence[:, : len(basis.slots)].T @ both]
        blocks += [-fluxes.T @ both[other.triangles] for other, fluxes in self._fluxes.items()]
        return np.hsplit(np.vstack(blocks), 2)


def _samples(basis: SolidBasis) -> Iterator[Any]:
    """For x, y and z, sparse (RWG functions, points): ∫ ψ g dS from g at three points each."""
    from scipy.sparse import csr_array

    corners = basis.mesh.corners
    values = ((THREE.points @ corners)[:, None] - corners[:, :, None]) / 6
    slots = np.arange(3 * len(corners)).repeat(3)
    places = slots, slots - slots % 3 + np.tile(np.arange(3), 3 * len(corners))
    for axis in range(3):
        local = csr_array((values[..., axis].ravel(), places), shape=(3 * len(corners),) * 2)
        yield basis.incidence[:, : len(basis.slots)].T @ local


def interior_of(body: BodyBasis, layered: bool) -> Interior:
    """Build the ``Interior`` of one body without assembling any operators."""
    own = replace(body.surface, triangles=body.surface.triangles[body.triangles], ground=None)
    means = SingleLayer(own, 0, "normal", layered, SILENT).means(SILENT)
    return Interior(body, means, np.arange(len(means)), SILENT)
