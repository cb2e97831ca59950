"""A primal-dual interior-point method for small semidefinite programs with few constraints.

    minimize ⟨C, X⟩ with ⟨Bᵢ, X⟩ = bᵢ, X ⪰ 0;    maximize bᵀy with S = C − Σ yᵢBᵢ ⪰ 0.

Crossing eigenvalues and the hard case are ordinary points of this problem, which is why it is used
in place of Newton's method on the dual function.

The steps have the Nesterov-Todd direction in the form of Todd, Toh and Tütüncü (1998), with the
predictor and corrector of Mehrotra (1992). docs/theory/bibliography.md has the full references.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.qcqp.tolerances import FEASIBLE, SDP_GAP

_MAX_STEPS = 120
_TRIAL_LENGTHS = np.geomspace(1e-6, 1, 60)


@dataclass(frozen=True, eq=False)
class Sdp:
    cost: Array
    matrices: Array
    """(m, n, n): the constraint matrices Bᵢ."""
    targets: Reals
    offset: float
    """A constant that is added to the objective. The precision is relative to the sum."""
    floor: float
    """Objective values below this count as zero."""

    def slack(self, y: Reals) -> Array:
        return np.asarray(self.cost - np.tensordot(y, self.matrices, 1))

    def magnitude(self, y: Reals) -> float:
        return max(abs(float(self.targets @ y) + self.offset), self.floor)


@dataclass(frozen=True, eq=False)
class SdpPoint:
    outcome: Literal["solved", "unbounded", "stalled"]
    y: Reals
    root: Array
    """X = root rootᴴ."""


def solve_sdp(sdp: Sdp, y: Reals, ceiling: float) -> SdpPoint:
    """Follow the central path from ``y``, where S ≻ 0, with Nesterov-Todd scaling.

    A dual value above ``ceiling``, which no feasible X exceeds, ends the search as unbounded.
    """
    size = len(sdp.cost)
    # Throughout, frameᴴ S frame = frame⁻¹ X frame⁻ᴴ = diag(level).
    y, frame = _centred(sdp, y, ceiling)
    level = np.ones(size)
    outcome: Literal["solved", "unbounded", "stalled"] = "stalled"
    for _ in range(_MAX_STEPS):
        scaled = frame.conj().T @ sdp.matrices @ frame
        residual = sdp.targets - np.einsum("ijj,j->i", scaled, level).real
        allowed = SDP_GAP * sdp.magnitude(y)
        if sdp.targets @ y > ceiling:
            outcome = "unbounded"
            break
        if level @ level <= allowed:
            outcome = "solved" if np.abs(residual).max() <= FEASIBLE else "stalled"
            if np.abs(residual) @ np.abs(y) <= allowed or level @ level <= 1e-3 * allowed:
                break
        try:
            dy, primal = _mehrotra_step(scaled, level, residual)
            # S is formed afresh: updating it would keep the rounding of its early, large values.
            dual = frame.conj().T @ sdp.slack(y + dy) @ frame
            lower_x, lower_s = np.linalg.cholesky(primal), np.linalg.cholesky(dual)
            _, level, right = np.linalg.svd(lower_s.conj().T @ lower_x)
        except np.linalg.LinAlgError:
            # Rounding may end the path when it is as good as finished.
            if level @ level <= 1e3 * allowed and np.abs(residual).max() <= FEASIBLE:
                outcome = "solved"
            break
        y = y + dy
        frame = frame @ lower_x @ right.conj().T / np.sqrt(level)
    return SdpPoint(outcome, y, frame * np.sqrt(level))


def _centred(sdp: Sdp, y: Reals, ceiling: float) -> tuple[Reals, Array]:
    """Maximize bᵀy + log det S, so that X = S⁻¹ nearly meets the constraints.

    The multipliers may have to grow by many orders of magnitude. A search along each Newton
    direction does that in a few steps, where the primal-dual steps would stall.
    """
    frame = np.linalg.inv(np.linalg.cholesky(sdp.slack(y))).conj().T
    for _ in range(_MAX_STEPS // 2):
        scaled = frame.conj().T @ sdp.matrices @ frame
        back = _orthonormal(scaled)[1]
        dy = back @ ((sdp.targets - np.einsum("ijj->i", scaled).real) @ back)
        rates, axes = np.linalg.eigh(np.tensordot(dy, scaled, 1))
        if np.linalg.norm(rates) < 0.5 or sdp.targets @ y > ceiling:
            break
        lengths = _TRIAL_LENGTHS * 0.95 / max(rates[-1], 1e-4 * -rates[0])
        gains = lengths * (sdp.targets @ dy) + np.log1p(-np.outer(lengths, rates)).sum(axis=1)
        length = lengths[gains.argmax()]
        y, frame = y + length * dy, frame @ axes / np.sqrt(1 - length * rates)
    return y, frame


def _orthonormal(scaled: Array) -> tuple[Reals, Reals]:
    """An orthonormal basis of the flattened matrices, and the weights of them that give it.

    An SVD, unlike their Gram matrix, keeps the last digits and allows dependent constraints.
    """
    flat = scaled.reshape(len(scaled), -1).view(float)
    norms = np.maximum(np.linalg.norm(flat, axis=1), 1e-150)
    span, singular, mix = np.linalg.svd((flat / norms[:, None]).T, full_matrices=False)
    kept = singular > 1e-13 * singular[0]
    return span[:, kept], mix[kept].T / singular[kept] / norms[:, None]


def _mehrotra_step(scaled: Array, level: Reals, residual: Reals) -> tuple[Reals, Array]:
    """The change of y, and the next X in the scaled frame."""
    size = len(level)
    span, back = _orthonormal(scaled)
    centre = np.diag(level).astype(scaled.dtype)
    relative = 1 / np.sqrt(np.outer(level, level))

    def direction(total: Array) -> tuple[Reals, Array, Array]:
        """Solve for the step with dX + dS = total in which dX removes the primal residual."""
        weights = residual @ back - total.ravel().view(float) @ span
        dual = -(span @ weights).view(scaled.dtype).reshape(size, size)
        return back @ weights, total - dual, dual

    def reach(*changes: Array) -> Reals:
        lowest = np.linalg.eigvalsh(np.stack(changes) * relative)[:, 0]
        return np.asarray(1 / np.maximum(-lowest, 1e-9))

    _, d_primal, d_dual = direction(-centre)
    lengths = np.minimum(reach(d_primal, d_dual), 1.0)
    gap = level @ level
    predicted = np.vdot(centre + lengths[0] * d_primal, centre + lengths[1] * d_dual).real
    target = np.clip((predicted / gap) ** 2, 1e-4, 1.0) * gap / size
    cross = lengths.min() * d_primal @ d_dual
    total = np.diag(target / level - level) - (cross + cross.conj().T) / np.add.outer(level, level)
    dy, d_primal, d_dual = direction(total)
    lengths = np.minimum((0.9 + 0.09 * lengths.min()) * reach(d_primal, d_dual), 1.0)
    return lengths[1] * dy, centre + lengths[0] * d_primal
