"""A small semidefinite program with a quadratic objective, by a primal-dual method.

Minimize tr(TC) + ½ cᵀKc − w log det C over Hermitian C ≻ 0 whose last diagonal entry is 1. The
vector c holds the entries of C as real numbers.

The steps have the direction of Helmberg, Rendl, Vanderbei and Wolkowicz (1996), with the roles of C
and its slack exchanged, and the predictor and corrector of Mehrotra (1992).
docs/theory/bibliography.md has the full references.
"""

import math

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.linalg import LU

_MOST_STEPS = 40
_TO_BOUNDARY = 0.95
_CENTRED = 0.01


def hermitian_to_vector(matrices: Complexes) -> Reals:
    """(..., k, k) Hermitian matrices as (..., k²) real vectors with the same inner products."""
    return np.asarray((matrices.real + matrices.imag).reshape(*matrices.shape[:-2], -1))


def vector_to_hermitian(vector: Reals) -> Complexes:
    square = vector.reshape(math.isqrt(len(vector)), -1)
    return np.asarray((square + square.T) / 2 + 0.5j * (square - square.T))


def minimize(linear: Complexes, quadratic: Reals, weight: float) -> Complexes:
    """Find C for the given T, K and w. Raise ``LinAlgError`` if rounding prevents that."""
    size = len(linear)
    primal = np.eye(size, dtype=complex)
    slack = primal * max(
        np.abs(linear + vector_to_hermitian(quadratic @ hermitian_to_vector(primal))).max(), weight
    )
    for _ in range(_MOST_STEPS):
        step = _Step(linear, quadratic, primal, slack)
        gap = np.vdot(primal, slack).real / size
        # Mehrotra's predictor and corrector.
        length, by_primal, by_slack = step.toward(0 * primal, 1.0)
        reached = np.vdot(primal + length * by_primal, slack + length * by_slack).real / size
        target = max(weight, reached**2 / gap)
        wanted = target * step.inverse
        if target > weight:
            wanted -= _hermitian(step.inverse @ by_primal @ by_slack)
        length, by_primal, by_slack = step.toward(wanted, _TO_BOUNDARY)
        primal, slack = primal + length * by_primal, slack + length * by_slack
        if length == 1 and abs(np.vdot(primal, slack).real / size / weight - 1) < _CENTRED:
            return primal
    raise np.linalg.LinAlgError("the small program did not converge")


class _Step:
    """Newton's equations at one point."""

    def __init__(
        self, linear: Complexes, quadratic: Reals, primal: Complexes, slack: Complexes
    ) -> None:
        size, self._slack = len(primal), slack
        self._whitening = np.linalg.inv(np.linalg.cholesky(np.stack([primal, slack])))
        self.inverse = self._whitening[0].conj().T @ self._whitening[0]
        self._gradient = hermitian_to_vector(linear) + quadratic @ hermitian_to_vector(primal)
        # The map from dC to herm(C⁻¹ dC Z), on flattened matrices.
        half = self.inverse[:, None, :, None] * slack.T[None, :, None, :]
        whole = (half + half.conj().transpose(1, 0, 3, 2)) / 2
        barrier = (whole.real + whole.imag.swapaxes(2, 3)).reshape(size**2, -1)
        self._system = LU((quadratic + barrier)[:-1, :-1])

    def toward(self, wanted: Complexes, share: float) -> tuple[float, Complexes, Complexes]:
        """Return a step length, at most ``share`` of the way to the boundary, and both steps."""
        free = self._system.solve((hermitian_to_vector(wanted) - self._gradient)[:-1])
        by_primal = vector_to_hermitian(np.append(free, 0.0))
        by_slack = wanted - self._slack - _hermitian(self.inverse @ by_primal @ self._slack)
        left = self._whitening
        whitened = left @ np.stack([by_primal, by_slack]) @ left.conj().swapaxes(1, 2)
        return share / max(-float(np.linalg.eigvalsh(whitened).min()), share), by_primal, by_slack


def _hermitian(matrix: Complexes) -> Complexes:
    return np.asarray((matrix + matrix.conj().T) / 2)
