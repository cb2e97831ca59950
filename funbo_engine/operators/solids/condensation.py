"""Eliminating the bound charge of fixed dielectrics, once for all frequencies.

Bound charge does not radiate, and it acts only through the static matrix A = V + G/χ: its part of Z
is −jZ₀A/k. If the permittivity is constant, so is A. The charge then follows from the other
unknowns in the same way at every frequency, and Schur's complement S of A takes its place exactly:

    X gains −Z₀ Re S / k,    ωW gains Z₀ Re S / k,    and the loss gains Z₀ Im S / k.
"""

from collections.abc import Mapping

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.linalg import multiply
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.assembly.vacuum import Vacuum, assemble_vacuum
from funbo_engine.operators.quadrature import Rule
from funbo_engine.operators.solids.assembly import SolidAssembler
from funbo_engine.schur import SymmetricElimination


class CondensedAssembler:
    """Gives the operators on the metal and the polynomials, with the dielectrics as surroundings.

    Every permittivity must have a real part above 1, so that the real part of A is definite.
    """

    def __init__(self, full: SolidAssembler, permittivities: Mapping[int, complex]) -> None:
        self._full, self.basis = full, full.basis.without_charges
        bodies = full.basis.bodies
        weights = np.array([1 / (permittivities[body.body.region] - 1) for body in bodies], complex)
        self.is_lossy = bool(weights.imag.any())
        self._weights = weights if self.is_lossy else weights.real
        self._radiating = full.basis.radiating
        self._charges: Indices = np.setdiff1d(np.arange(full.basis.size), self._radiating)
        self._factor: SymmetricElimination | None = None

    @property
    def nbytes(self) -> int:
        return self._full.nbytes + (0 if self._factor is None else self._factor.nbytes)

    def vacuum(self, k: float, monitor: Monitor = SILENT) -> Vacuum:
        return assemble_vacuum(self, k, monitor)

    def rule(self, k: float) -> Rule:
        return self._full.rule(k)

    def fill(self, k: float, reactance: Reals, stored: Reals, monitor: Monitor) -> None:
        """Write X and ωW into two arrays of zeros."""
        if self._factor is None:
            self._ready(monitor.part(0.0, 0.9))
            monitor = monitor.part(0.9, 1.0)
        self._full.fill_radiating(k, reactance, stored, monitor)
        for start, strip in self._ready().complement_strips():
            energy = VACUUM_IMPEDANCE / k * strip.real
            _add_strip(stored, start, energy)
            _add_strip(reactance, start, -energy)

    def loss(self, k: float) -> Reals:
        """The dielectrics' part of Rρ."""
        loss = np.zeros((self.basis.size,) * 2)
        for start, strip in self._ready().complement_strips():
            _add_strip(loss, start, VACUUM_IMPEDANCE / k * strip.imag)
        return loss

    def static_reactance(self, k: float, rows: slice, current: Complexes) -> Complexes:
        """Some rows of what the dielectrics add to X, times a current."""
        total = np.zeros(len(current), complex)
        for start, strip in self._ready().complement_strips():
            stop = start + len(strip)
            if start < rows.stop:
                if stop > rows.start:
                    total[start:stop] += multiply(strip.real.copy(), current[start:])
                first = max(stop, rows.start)
                beside = strip[:, first - start : rows.stop - start].real.T.copy()
                total[first : rows.stop] += multiply(beside, current[start:stop])
        return np.asarray(-VACUUM_IMPEDANCE / k * total[rows], complex)

    def with_charges(self, currents: Array) -> Complexes:
        """Add the bound charge to (n,) or (n, k) currents, which gives all their unknowns."""
        return self._solved(currents, 0.0)

    def adjoint_with_charges(
        self, adjoint: Complexes, current: Complexes, of_energy: float, of_loss: float
    ) -> Complexes:
        """The multipliers of all the equations, from those without the bound charge.

        The Lagrangian at ``current`` has the weights ``of_energy`` on ωW − X, and ``of_loss``.
        """
        lost: Array | float = 0.0
        if self.is_lossy:
            lost = self._in_bodies(self.with_charges(current), self._weights.imag).conj()
        return self._solved(adjoint.conj(), (1j * of_loss - of_energy) * lost).conj()

    def _solved(self, currents: Array, loads: Array | complex) -> Complexes:
        """Add the charges for which A times all the unknowns equals ``loads`` in the
        charges' rows.
        """
        factor = self._ready()
        whole = np.zeros((self._full.basis.size, *currents.shape[1:]), complex)
        whole[self._radiating] = currents
        left = loads - self._in_bodies(whole, self._weights) - self._full.potentials(whole)
        whole[self._charges] = factor.solve(left[self._charges])
        return whole

    def _ready(self, monitor: Monitor = SILENT) -> SymmetricElimination:
        if self._factor is None:
            self._full.grams(monitor.part(0.0, 0.4))
            self._factor = self._factored(monitor.part(0.4, 1.0))
        return self._factor

    def _in_bodies(self, currents: Complexes, weights: Array) -> Complexes:
        """Each body's G times its weight, applied to ``currents``."""
        result, bodies = np.zeros_like(currents), self._full.basis.bodies
        for body, gram, weight in zip(bodies, self._full.grams(), weights, strict=True):
            result[body.places] = weight * multiply(gram, currents[body.places])
        return result

    def _factored(self, monitor: Monitor) -> SymmetricElimination:
        full, count = self._full, len(self._charges)
        order = np.concatenate([self._charges, self._radiating])

        def strips(start: int, stop: int) -> Array:
            rows, columns = order[start:stop], order[start:]
            strip = np.zeros((len(rows), len(columns)), self._weights.dtype)
            if start < count:  # The metal's own energy is assembled with its other terms.
                strip.real = full.static_energy(rows, columns)
            for body, gram, weight in zip(
                full.basis.bodies, full.grams(), self._weights, strict=True
            ):
                first, last = body.places.start, body.places.stop
                down, across = (np.flatnonzero((first <= n) & (n < last)) for n in (rows, columns))
                block = gram[rows[down] - first].take(columns[across] - first, axis=1)
                strip[np.ix_(down, across)] += weight * block
            return strip

        try:
            factor = SymmetricElimination(len(order), count, strips, monitor)
        except np.linalg.LinAlgError:
            raise NoAnswerError(
                "A dielectric is so thin compared with its mesh cells that rounding errors spoil "
                "the charge on its faces. Refine its mesh, or make it thicker.",
                code=Code.MESH_TOO_COARSE,
                remedies=(Remedy.REFINE_MESH,),
            ) from None
        factor.forget_coupling()
        return factor


def _add_strip(matrix: Reals, start: int, strip: Reals) -> None:
    stop = start + len(strip)
    matrix[start:stop, start:] += strip
    matrix[stop:, start:stop] += strip[:, len(strip) :].T
