"""A QCQP with very many bilinear constraints, its dual function, and the derivatives of that.

With x = [y, 1], minimize xᴴAx subject to Σ conj(Px)ᵢ (Qx)ᵢ = 0 over each group of rows i.
For one complex multiplier a group, spread over the diagonal of D, the Lagrangian is
xᴴ(A + herm(PᴴDQ))x. Where its block H in y has a Cholesky factor, its least value is a bound.

The real variables are the real and the imaginary part of each multiplier in turn.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Array, Complexes, Indices, Reals
from funbo_engine.linalg import Cholesky
from funbo_engine.monitor import Monitor
from funbo_engine.qcqp.solution import SolverError
from funbo_engine.qcqp.tolerances import BARRIER_GAP, NEGLIGIBLE_SHARE, ROUNDING

_ROWS_BETWEEN_CHECKS, _ROWS_IN_CACHE = 600, 96


class DualPoint(NamedTuple):
    multipliers: Complexes
    value: float
    rounding: float
    x: Complexes
    factor: Cholesky

    @property
    def proved(self) -> float:
        return self.value - self.rounding


class DualResult(NamedTuple):
    best: DualPoint
    history: tuple[tuple[float | None, float | None], ...]
    """For each step, the estimate of the optimum, if there is one, and the best proved value."""
    converged: bool


def allowed_gap(value: float, scale: float) -> float:
    """How far from the dual optimum a search may end. ``scale`` is the objective's usual size."""
    return BARRIER_GAP * max(abs(value), NEGLIGIBLE_SHARE * scale)


def as_multipliers(variables: Reals) -> Complexes:
    return np.ascontiguousarray(variables).view(complex)


def _blocks(count: int, most: int) -> list[slice]:
    return [slice(first, first + most) for first in range(0, count, most)]


@dataclass(frozen=True, eq=False)
class Bilinear:
    objective: Complexes
    """The objective's matrix A."""
    left: Any
    """The sparse matrix P."""
    right: Complexes
    """The matrix Q. The sum of all the constraints must have a definite real part."""
    groups: Indices
    """For each row, the number of its group, from 0."""

    @property
    def size(self) -> int:
        """The number of unknowns in y."""
        return len(self.objective) - 1

    @cached_property
    def count(self) -> int:
        """The number of groups."""
        return int(self.groups.max()) + 1

    @cached_property
    def _members(self) -> Any:
        from scipy.sparse import csr_array

        rows = len(self.groups)
        return csr_array((np.ones(rows), (self.groups, np.arange(rows))))

    @cached_property
    def _is_ungrouped(self) -> bool:
        return np.array_equal(self.groups, np.arange(len(self.groups)))

    def weighted(self, multipliers: Complexes) -> Complexes:
        """herm(PᴴDQ)."""
        half = self.left.conj().T @ (multipliers[self.groups, None] / 2 * self.right)
        return np.asarray(half + half.conj().T)

    def at(self, multipliers: Complexes) -> DualPoint | None:
        """The dual function, or None outside its domain."""
        matrix = self.objective + self.weighted(multipliers)
        factor = Cholesky.attempt(np.array(matrix[:-1, :-1], order="C"))
        if factor is None:
            return None
        x = np.append(-factor.solve(matrix[:-1, -1]), 1.0)
        cancelling = np.abs(x) @ np.abs(matrix) @ np.abs(x)
        value = float((matrix[-1] @ x).real)
        return DualPoint(multipliers, value, ROUNDING * float(cancelling), x, factor)

    def slopes(self, vectors: Complexes) -> Complexes:
        """(variables, k, k): the derivatives of Vᴴ herm(PᴴDQ) V, for the k columns of V."""
        width = vectors.shape[1]
        outer = (self.left @ vectors).conj()[:, :, None] * (self.right @ vectors)[:, None, :]
        summed = (self._members @ outer.reshape(len(outer), -1)).reshape(-1, width, width)
        halves = np.stack([summed, 1j * summed], axis=1).reshape(-1, width, width) / 2
        return np.asarray(halves + halves.conj().swapaxes(1, 2))

    def curvature(
        self, inverse: Complexes, vectors: Complexes, weight: float, monitor: Monitor
    ) -> tuple[Reals, Reals]:
        """A barrier function's negated Hessian, and the gradient of log det H.

        ``inverse`` is H⁻¹. The function is ``weight`` times log det H, plus the Lagrangian at each
        column of ``vectors``, where y follows the multipliers so that it stays a minimum.
        Only the upper triangle of the Hessian is meaningful.
        """
        left, right = self.left[:, :-1], self.right[:, :-1]
        u, v = self.left @ vectors, self.right @ vectors
        by_left = np.ascontiguousarray((left @ inverse).conj().T)
        by_right = np.empty_like(by_left)
        for rows in _blocks(len(u), _ROWS_BETWEEN_CHECKS):
            monitor.check()
            by_right[:, rows] = inverse @ right[rows].conj().T
        mixed = left @ by_right
        hessian = np.zeros((2 * self.count, 2 * self.count))
        for rows in _blocks(len(u), _ROWS_IN_CACHE):
            monitor.check()
            later = slice(rows.start, None)
            qp, pq = mixed[later, rows].T, mixed[rows, later]
            qq, pp = right[rows] @ by_right[:, later], (left[rows] @ by_left)[:, later].conj()
            ur, vr, ul, vl = u[rows], v[rows], u[later].T, v[later].T
            plain = qp * (ur @ vl.conj() + weight * pq) + pq * (vr.conj() @ ul)
            crossed = qq * (ur.conj() @ ul + weight * pp) + pp * (vr @ vl.conj())
            for part, block in enumerate((0.5 * (crossed + plain), 0.5j * (crossed - plain))):
                self._add_by_group(hessian.view(complex)[part::2], block, rows, later)
        gradient = (self._members @ mixed.diagonal()).view(float)
        return hessian if self._is_ungrouped else hessian + hessian.T, gradient

    def _add_by_group(
        self, total: Complexes, block: Complexes, rows: slice, columns: slice
    ) -> None:
        """Add a strip of the upper triangle. With groups, the transpose is still to be added."""
        if self._is_ungrouped:
            total[rows, columns] = block
        else:
            block[:, : len(block)] /= 2
            total += self._members[:, rows] @ (block @ self._members[:, columns].T)


class NewtonSystem:
    """A Hessian factored as LLᵀ. It is scaled and shifted, as constraints may be redundant or
    empty.
    """

    def __init__(self, hessian: Reals) -> None:
        diagonal = hessian.diagonal()
        self._scales = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        for shift in 10.0 ** np.arange(-14, 1, 2):
            scaled = hessian * self._scales
            scaled *= self._scales[:, None]
            np.fill_diagonal(scaled, 1 + shift)
            if (factor := Cholesky.attempt(np.ascontiguousarray(scaled))) is not None:
                self._factor = factor
                return
        raise SolverError("the barrier's Hessian is not positive definite.")

    def forward(self, columns: Reals) -> Array:
        """L⁻¹ ``columns``."""
        return self._factor.forward([self._scales[:, None] * columns])[0]

    def backward(self, vector: Reals) -> Array:
        """L⁻ᵀ ``vector``."""
        return np.asarray(self._scales * self._factor.backward(vector))

    def solve(self, vector: Reals) -> Array:
        return np.asarray(self._scales * self._factor.solve(self._scales * vector))
