"""Eliminating the first unknowns of a large symmetric matrix A, which may be complex.

Those unknowns are called u, and the others c. A is given in strips, so it is never stored whole.
"""

import cmath
import threading
from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

import numpy as np

from funbo_engine.arrays import Array, Indices
from funbo_engine.blas import divide_right, subtract_product, subtract_square
from funbo_engine.linalg import LU, multiply, on_real_parts
from funbo_engine.monitor import Monitor

Strips = Callable[[int, int], Array]
"""A function of a start and a stop that returns A[start:stop, start:] as a new array in C order."""

_WIDTH, _NARROW = 384, 24
_MOST_GROWTH = 1e4
"""Rounding errors grow by about this factor at most. Beyond it, a safer method is used."""


class Elimination(Protocol):
    @property
    def nbytes(self) -> int: ...

    def solve(self, vectors: Array) -> Array:
        """A_uu⁻¹ ``vectors``."""

    def coupling(self, monitor: Monitor) -> Array:
        """T = −A_uu⁻¹A_uc, so that x_u = T x_c makes the rows u of Ax vanish."""

    def complement(self) -> Array:
        """Schur's complement A_cc + A_cu T."""


def schur_complement(size: int, count: int, strips: Strips, monitor: Monitor) -> Elimination:
    """Eliminate the first ``count`` unknowns. Raise ``LinAlgError`` if A_uu is singular."""
    try:
        return SymmetricElimination(size, count, strips, monitor)
    except np.linalg.LinAlgError:
        pass  # Leaving this block frees the part that was factored.
    return PivotedElimination(size, count, strips)


def strip_edges(start: int, stop: int) -> list[tuple[int, int]]:
    """The start and the stop of each strip between two rows."""
    return list(pairwise([*range(start, stop, _WIDTH), stop]))


class SymmetricElimination:
    """A_uu = LLᵀ, with half the work and half the memory of an LU factorization.

    No rows are exchanged. That is stable if A or its real part is definite. In an impedance matrix,
    a pivot is small only if some part of the structure resonates almost without damping. Such a
    pivot raises ``numpy.linalg.LinAlgError``.
    """

    def __init__(self, size: int, count: int, strips: Strips, monitor: Monitor) -> None:
        self._size, self._count = size, count
        self._panels: list[tuple[int, Array]] = []
        """The columns of L from each start on, with the rows c below them."""
        self._rest: list[tuple[int, Array]] = []
        """The strips of the complement."""
        self._coupling: Array | None = None
        self._complement: Array | None = None
        self._lock, grown = threading.Lock(), np.zeros(count)
        for start, stop in strip_edges(0, count) + strip_edges(count, size):
            share = start / size
            monitor.report(share**2 * (3 - 2 * share), "Solving for the fixed parts")
            panel = strips(start, stop).T
            diagonal = np.abs(panel.diagonal())
            for first, earlier in self._panels:
                _update(panel, earlier[start - first :])
            if start >= count:
                _mirror(panel[: stop - start])
                self._rest.append((start - count, panel.T))
                continue
            _factor(panel)
            self._panels.append((start, panel))
            parts = panel.T[:, : count - start].view(float)
            grown[start:] += np.einsum("ij,ij->j", parts, parts).reshape(count - start, -1).sum(1)
            if not (grown[start:stop] <= _MOST_GROWTH * diagonal).all():
                raise np.linalg.LinAlgError("a pivot is too small")

    @property
    def nbytes(self) -> int:
        held = [
            *(panel for _, panel in self._panels + self._rest),
            self._coupling,
            self._complement,
        ]
        return sum(array.nbytes for array in held if array is not None)

    def solve(self, vectors: Array) -> Array:
        if not np.iscomplexobj(self._panels[0][1]):
            return on_real_parts(self._solve, vectors)
        return self._solve(vectors.reshape(len(vectors), -1)).reshape(vectors.shape)

    def coupling(self, monitor: Monitor) -> Array:
        with self._lock:
            if self._coupling is None:
                coupling = np.empty(
                    (self._count, self._size - self._count), self._panels[0][1].dtype
                )
                for start, panel in self._panels:
                    np.negative(
                        panel[self._count - start :].T, out=coupling[start:][: panel.shape[1]]
                    )
                self._backward(coupling.T, monitor)
                self._coupling = coupling
                self.forget_coupling()
        return self._coupling

    def forget_coupling(self) -> None:
        """Free the rows c of L. After this, the coupling is available only if it was
        made before.
        """
        for number, (start, panel) in enumerate(self._panels):
            self._panels[number] = start, np.array(panel[: self._count - start], order="F")

    def complement(self) -> Array:
        with self._lock:
            if self._complement is None:
                size = self._size - self._count
                self._complement = np.empty((size, size), self._panels[0][1].dtype)
                while self._rest:
                    start, strip = self._rest.pop()
                    rows = slice(start, start + len(strip))
                    self._complement[rows, start:], self._complement[start:, rows] = strip, strip.T
        return self._complement

    def complement_strips(self) -> list[tuple[int, Array]]:
        """Return the complement as strips with their starts, which takes half the memory."""
        return self._rest

    def _solve(self, columns: Array) -> Array:
        result = np.array(columns, self._panels[0][1].dtype, order="C")
        rows, first = result.T, result.any(axis=1).argmax()
        for start, panel in self._panels:
            if (stop := start + (width := panel.shape[1])) > first:
                divide_right(rows[:, start:stop], panel[:width], transpose=True)
                below = panel[width : self._count - start]
                subtract_product(rows[:, stop:], rows[:, start:stop], below, transpose=True)
        self._backward(rows, Monitor())
        return result

    def _backward(self, rows: Array, monitor: Monitor) -> None:
        """Multiply ``rows`` by L⁻¹ from the right."""
        for start, panel in reversed(self._panels):
            monitor.report((1 - start / self._count) ** 2, "Solving for the fixed parts")
            stop = start + (width := panel.shape[1])
            below = panel[width : self._count - start]
            subtract_product(rows[:, start:stop], rows[:, stop:], below)
            divide_right(rows[:, start:stop], panel[:width])


def _update(panel: Array, columns: Array) -> None:
    """Subtract from ``panel`` what earlier ``columns`` of L add to it."""
    width = panel.shape[1]
    subtract_square(panel[:width], columns[:width])
    subtract_product(panel[width:], columns[width:], columns[:width], transpose=True)


def _factor(panel: Array) -> None:
    """Turn a panel into its columns of L, with zeros above the diagonal."""
    width = panel.shape[1]
    if width > _NARROW:
        half = width // 2
        _factor(panel[:, :half])
        _update(panel[half:, half:], panel[half:, :half])
        _factor(panel[half:, half:])
        panel[:half, half:] = 0.0
        return
    square, is_complex = np.tril(panel[:width]), np.iscomplexobj(panel)
    for n in range(width):
        column = square[n:, n] - square[n:, :n] @ square[n, :n]
        if not (abs(column[0]) if is_complex else column[0]) > 0:
            raise np.linalg.LinAlgError("a pivot is too small")
        root = cmath.sqrt(column[0])
        square[n:, n] = column / (root if is_complex else root.real)
    panel[:width] = square
    divide_right(panel[width:], panel[:width], transpose=True)


def _mirror(square: Array) -> None:
    square[:] = np.tril(square) + np.tril(square, -1).T


class PivotedElimination:
    """The elimination by an LU factorization that exchanges rows."""

    def __init__(self, size: int, count: int, strips: Strips) -> None:
        matrix = np.empty((size, size), complex)
        for start, stop in strip_edges(0, size):
            matrix[start:stop, start:] = strip = strips(start, stop)
            matrix[start:, start:stop] = strip.T
        self._lu = LU(matrix[:count, :count])
        beside = matrix[:count, count:]
        self._coupling = np.ascontiguousarray(-self._lu.solve(beside) if beside.size else beside)
        complement = matrix[count:, count:] + beside.T @ self._coupling
        self._complement = (complement + complement.T) / 2

    @property
    def nbytes(self) -> int:
        return int(16 * self._lu.size**2 + self._coupling.nbytes + self._complement.nbytes)

    def solve(self, vectors: Array) -> Array:
        return self._lu.solve(vectors)

    def coupling(self, monitor: Monitor) -> Array:
        return self._coupling

    def complement(self) -> Array:
        return np.asarray(self._complement)


class RegroupedElimination:
    """The elimination for the same matrix as ``base``, but for a different set of unknowns.

    ``places`` gives each unknown's number in the order of ``base``, and the first ``count`` are now
    eliminated. The unknowns that ``base`` did not eliminate and this does are called fixed. Those
    that are no longer eliminated are called freed. The work grows with their number. It raises
    ``numpy.linalg.LinAlgError`` if too many digits would be lost.
    """

    def __init__(self, base: Elimination, places: Indices, count: int, monitor: Monitor) -> None:
        self._base, self._old = base, base.coupling(monitor)
        old, first, rest, split = self._old, places[:count], places[count:], len(self._old)
        self._first, self._fixed = first, first[first >= split] - split
        self._freed, fixed, is_freed = rest[rest < split], self._fixed, rest < split
        # A freed row need not vanish any more, so each has a source of unknown strength.
        sources = np.zeros((split, len(self._freed)))
        sources[self._freed, np.arange(len(self._freed))] = 1.0
        responses = base.solve(sources) if sources.size else sources
        monitor.check()
        self._responses = np.hstack([old[:, fixed], responses])
        at_freed, complement = -self._responses[self._freed], base.complement()
        at_fixed = np.hstack([complement[np.ix_(fixed, fixed)], at_freed[:, : len(fixed)].T])
        self._small = LU(np.vstack([at_fixed, at_freed]))
        kept = np.zeros((old.shape[1], len(rest)), complex)
        kept[rest[~is_freed] - split, ~is_freed] = 1.0
        direct = old[:, np.where(is_freed, 0, rest - split)] * ~is_freed
        loads = np.vstack([-complement[fixed] @ kept, direct[self._freed]])
        loads[len(fixed) + np.arange(len(self._freed)), is_freed] = -1.0
        strengths = self._small.solve(loads)
        self._coupling = self._joined(direct, strengths)
        reached = np.abs(self._responses).max(axis=0) @ np.abs(strengths) / np.sqrt(len(strengths))
        if not reached.max(initial=0.0) <= _MOST_GROWTH * np.abs(self._coupling).max(initial=1.0):
            raise np.linalg.LinAlgError("the update cancels too many digits")
        kept[fixed], voltages = strengths[: len(fixed)], strengths[len(fixed) :]
        rows = np.empty((len(rest), len(rest)), complex)
        others = rest[~is_freed] - split
        rows[~is_freed] = complement[others] @ kept - old[np.ix_(self._freed, others)].T @ voltages
        rows[is_freed] = voltages
        self._complement = (rows + rows.T) / 2

    @property
    def nbytes(self) -> int:
        return int(self._responses.nbytes + self._coupling.nbytes + self._complement.nbytes)

    def solve(self, vectors: Array) -> Array:
        columns, split = vectors.reshape(len(vectors), -1), len(self._old)
        spread = np.zeros((sum(self._old.shape), columns.shape[1]), complex)
        spread[self._first] = columns
        direct = self._base.solve(spread[:split])
        pushed = multiply(self._responses[:, : len(self._fixed)].T, spread[:split])
        loads = np.vstack([spread[split + self._fixed] + pushed, direct[self._freed]])
        return self._joined(direct, self._small.solve(loads)).reshape(vectors.shape)

    def coupling(self, monitor: Monitor) -> Array:
        return self._coupling

    def complement(self) -> Array:
        return np.asarray(self._complement)

    def _joined(self, direct: Array, strengths: Array) -> Array:
        """The eliminated unknowns, from the fixed ones and the sources in ``strengths``."""
        is_old, result = (
            self._first < len(self._old),
            np.empty((len(self._first), direct.shape[1]), complex),
        )
        result[is_old] = (direct + self._responses @ strengths)[self._first[is_old]]
        result[~is_old] = strengths[: len(self._fixed)]
        return result
