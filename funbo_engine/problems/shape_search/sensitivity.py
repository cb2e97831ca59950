"""Topology sensitivity: what removing or restoring each basis function would do, exactly.

With A the functions kept, R those removed and Y = Z_AA⁻¹, the symmetric tableau T has the blocks
T_AA = −Y, T_AR = Y Z_AR and T_RR = Z_RR − Z_RA Y Z_AR. Flipping function n is one pivot on T, a
rank-one update. It moves the current along dₙ, the kept rows of column n with −1 at n if n is
removed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Array, Complexes, Mask, Reals
from funbo_engine.linalg import multiply
from funbo_engine.operators.jit import kernel
from funbo_engine.qcqp.elimination import by_pivots

_FLIPS_BETWEEN_REFRESHES = 1000
_DRIFT = 1e-6


class Powers(NamedTuple):
    """Quadratic forms of the current. Each is a number for one design, or an array for several."""

    supplied: Any
    """The form IᴴZI."""
    stored: Any
    """The form IᴴωWI."""
    lost: Any
    """The form IᴴRρI."""
    beamed: Any
    """The form 8π IᴴUI."""


class Circuit(NamedTuple):
    """The whole region, driven by its feeds. A matrix that is None counts as zero."""

    impedance: Complexes
    voltage: Reals
    stored: Any
    loss: Any
    directive_rows: Array

    def current(self, kept: Mask) -> Complexes:
        current = np.zeros(len(kept), complex)
        current[kept] = np.linalg.solve(self.impedance[np.ix_(kept, kept)], self.voltage[kept])
        return current

    def powers(self, current: Complexes) -> Powers:
        stored, lost = (
            0.0 if matrix is None else np.vdot(current, multiply(matrix, current)).real
            for matrix in (self.stored, self.loss)
        )
        beamed = np.linalg.norm(self.directive_rows @ current) ** 2
        return Powers(np.vdot(current, self.voltage), stored, lost, beamed)


class Tableau:
    """One design, with all the designs that differ from it by one function."""

    def __init__(self, circuit: Circuit, kept: Mask) -> None:
        self.circuit, self.kept = circuit, kept.copy()
        self._forms = [m for m in (circuit.stored, circuit.loss) if m is not None]
        self._refresh()

    def _refresh(self) -> None:
        """Invert the matrix again, which removes the rounding errors of the updates."""
        circuit, kept, removed = self.circuit, self.kept, ~self.kept
        coupling = circuit.impedance[np.ix_(kept, removed)]
        inverse = np.linalg.inv(circuit.impedance[np.ix_(kept, kept)])
        response = inverse @ coupling
        table = circuit.impedance.copy()
        table[np.ix_(kept, kept)] = -(inverse + inverse.T) / 2
        table[np.ix_(kept, removed)] = response
        table[np.ix_(removed, kept)] = response.T
        table[np.ix_(removed, removed)] -= coupling.T @ response
        self._planes = np.stack([table.real, table.imag])
        self._pivots = table.diagonal().copy()
        directions = table
        directions[removed] = 0
        directions[removed, removed] = -1
        # The current on a kept function, and the voltage across a removed one.
        self._drive = -circuit.voltage @ directions
        current = self.current
        self._fields = circuit.directive_rows @ directions
        self._squares = np.empty((len(self._forms), len(kept)))
        self._crosses = np.empty(self._squares.shape, complex)
        self._values = np.empty(len(self._forms))
        for index, form in enumerate(self._forms):
            mapped = multiply(form, directions)
            self._squares[index] = np.vecdot(directions.T, mapped.T).real
            self._crosses[index] = current.conj() @ mapped
            self._values[index] = np.vdot(current, multiply(form, current)).real
        self._flips = 0

    @property
    def current(self) -> Complexes:
        return self._drive * self.kept

    def neighbours(self) -> Powers:
        """The powers after flipping each function by itself."""
        circuit, current, steps = self.circuit, self.current, self._drive / self._pivots
        forms = iter(
            self._values[:, None]
            - 2 * (steps * self._crosses).real
            + (steps.real**2 + steps.imag**2) * self._squares
        )
        stored, lost = (0.0 if m is None else next(forms) for m in (circuit.stored, circuit.loss))
        beamed = 0.0
        if len(self._fields):
            fields = (circuit.directive_rows @ current)[:, None] - steps * self._fields
            beamed = (fields.real**2 + fields.imag**2).sum(axis=0)
        return Powers(
            (circuit.voltage @ current + steps * self._drive).conj(), stored, lost, beamed
        )

    def flip(self, n: int) -> None:
        """Remove function n if it is kept, and otherwise restore it."""
        direction = (self._planes[0, n] + 1j * self._planes[1, n]) * self.kept
        if not self.kept[n]:
            direction[n] = -1
        mapped = np.empty_like(self._crosses)
        for index, form in enumerate(self._forms):
            mapped[index] = multiply(form, direction)
        # Errors in the pivot's own forms would spread to all the others, so these are made anew.
        squares = (mapped @ direction.conj()).real
        drifted = (abs(squares - self._squares[:, n]) > _DRIFT * abs(squares)).any()
        self._squares[:, n], self._crosses[:, n] = squares, mapped @ self.current.conj()
        _pivot(
            *(n, self.kept, self._planes, self._pivots, self._drive, self._fields),
            *(mapped, self._squares, self._crosses, self._values),
        )
        self._flips += 1
        if drifted or self._flips == _FLIPS_BETWEEN_REFRESHES:
            self._refresh()


@kernel
def _pivot(
    n: int,
    kept: Mask,
    planes: Reals,
    pivots: Complexes,
    drive: Complexes,
    fields: Complexes,
    mapped: Complexes,
    squares: Reals,
    crosses: Complexes,
    values: Reals,
) -> None:
    """Every dⱼ becomes dⱼ − cⱼdₙ. For each form M, given Mdₙ, follow dⱼᴴMdⱼ, IᴴMdⱼ and IᴴMI."""
    size, forms = len(kept), len(mapped)
    scale = (-1.0 if kept[n] else 1.0) / pivots[n]
    column, shares = np.empty(size, np.complex128), np.empty((2, size))
    for j in range(size):
        column[j] = complex(planes[0, n, j], planes[1, n, j])
        share = column[j] / pivots[n]
        shares[0, j], shares[1, j] = share.real, share.imag
    overlaps = np.zeros((forms, 2, size))
    for i in range(size):
        if kept[i]:
            for f in range(forms):
                weight = mapped[f, i].conjugate()
                _add(overlaps[f, 0], overlaps[f, 1], weight, planes[0, i], planes[1, i])
        _add(planes[0, i], planes[1, i], -column[i], shares[0], shares[1])

    step = drive[n] / pivots[n]
    for f in range(forms):
        square, cross = squares[f, n], crosses[f, n]
        values[f] += abs(step) ** 2 * square - 2 * (step * cross).real
        cross -= step.conjugate() * square
        for j in range(size):
            share = complex(shares[0, j], shares[1, j])
            overlap = complex(overlaps[f, 0, j], overlaps[f, 1, j])
            if not kept[j]:
                overlap -= mapped[f, j].conjugate()
            squares[f, j] += (share.conjugate() * (share * square - 2 * overlap)).real
            crosses[f, j] -= share * cross + step.conjugate() * overlap
        squares[f, n], crosses[f, n] = abs(scale) ** 2 * square, scale * cross
    for row in range(len(fields)):
        field = fields[row, n]
        for j in range(size):
            fields[row, j] -= complex(shares[0, j], shares[1, j]) * field
        fields[row, n] = scale * field
    own_drive, own_pivot = scale * drive[n], -1 / pivots[n]
    for j in range(size):
        drive[j] -= step * column[j]
        entry = own_pivot if j == n else scale * column[j]
        planes[0, n, j] = planes[0, j, n] = entry.real
        planes[1, n, j] = planes[1, j, n] = entry.imag
        pivots[j] = complex(planes[0, j, j], planes[1, j, j])
    drive[n], kept[n] = own_drive, not kept[n]


@kernel
def _add(real: Reals, imag: Reals, weight: complex, by_real: Reals, by_imag: Reals) -> None:
    """Add with separate real and imaginary parts, which vectorize better than complex numbers."""
    for j in range(len(real)):
        a, b = by_real[j], by_imag[j]
        real[j] += weight.real * a - weight.imag * b
        imag[j] += weight.real * b + weight.imag * a


def eliminate_solids(
    circuit: Circuit, count: int
) -> tuple[Circuit, Callable[[Complexes], Complexes]]:
    """The circuit of the first ``count`` unknowns, and a function that restores the others."""
    size = len(circuit.voltage)
    if count == size:
        return circuit, lambda current: current
    step = by_pivots(circuit.impedance[count:], np.arange(count, size), np.zeros(size - count))

    def reduced(form: Any) -> Any:
        return None if form is None else step.reduced(form)

    impedance = step.columns(circuit.impedance[:count])
    return Circuit(
        np.asarray((impedance + impedance.T) / 2, complex),
        circuit.voltage[:count],
        reduced(circuit.stored),
        reduced(circuit.loss),
        step.columns(circuit.directive_rows),
    ), step.direction
