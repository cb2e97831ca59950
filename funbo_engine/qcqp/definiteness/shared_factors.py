"""Proving many matrices H − BᴴB positive definite with a few factorizations.

If H = Σ cⱼPⱼ with every cⱼ ≥ 0 and every Pⱼ positive definite, then H⁻¹ ⪯ Pⱼ⁻¹/cⱼ. For any Y, with
the residual R = Bᴴ − HY,

    B H⁻¹ Bᴴ = BY + YᴴBᴴ − YᴴHY + RᴴH⁻¹R ⪯ BY + YᴴBᴴ − YᴴHY + RᴴPⱼ⁻¹R / cⱼ.

That small matrix needs only the factor of Pⱼ, and if it lies below I then H − BᴴB ≻ 0. Y is the
best within the basis. What the basis misses shows in R, so the proof holds for the whole space.
"""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.linalg import Cholesky, blas_threads_for, multiply
from funbo_engine.qcqp.definiteness.schur_complement import NEARLY_NULL, split
from funbo_engine.qcqp.hermitian import Hermitian, Term, combination, factor, sparse_inverse, terms
from funbo_engine.qcqp.solvers.subspace import Subspace
from funbo_engine.qcqp.tolerances import SAME_MATRIX

_FACTORS_KEPT = 3
_REACHES = np.geomspace(1 / 128, 8, 21)
"""The distances of a new corner beyond a matrix, as multiples of its distance from the cone."""
_AMPLE = 0.1
"""Beyond this distance, a corner covers more matrices but is a poorer preconditioner."""
_CANDIDATES = 8
_CAUTION = 1.5
"""A safety factor, because the basis only estimates where the definite matrices end."""


@dataclass(eq=False)
class _Corner:
    """A matrix P = LLᴴ that is proved positive definite."""

    matrix: Hermitian
    factor: Cholesky
    whitened: dict[Term, Array] = field(default_factory=dict)
    """L⁻¹ times the term's product with the basis, or for a Gram term times its rows."""
    small_inverse: Array = field(default_factory=lambda: np.zeros((0, 0)))
    """The inverse of P within the basis."""


@dataclass(frozen=True, eq=False)
class Shortfall:
    """Why a proof failed: L⁻¹R in the directions that mattered, for the corner's L."""

    matrix: Hermitian
    corner: Hermitian
    residuals: Array

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.residuals)) ** 2


class SharedFactors:
    """A few factored definite matrices, which prove many others definite.

    Their sums with weights of zero or more form a convex cone, of which they are the corners.
    """

    def __init__(self, space: Subspace) -> None:
        self._space = space
        self.definite: list[Hermitian] = [space.metric]
        """Further matrices that are proved positive definite, whose factors are not kept."""
        self._corners: list[_Corner] = []
        self._retired: deque[Hermitian] = deque(maxlen=2)

    def make_room(self) -> None:
        """Drop the oldest corner if there is no room to factor another."""
        if len(self._corners) >= _FACTORS_KEPT:
            self._retired.append(self._corners.pop(0).matrix)

    def add(self, matrix: Hermitian, proof: Cholesky) -> None:
        self._corners.append(_Corner(matrix, proof))

    def holds(self, matrix: Hermitian) -> bool:
        return _shares(split(matrix)[0], self._known)[1] < SAME_MATRIX

    def widen(self, matrices: Sequence[Hermitian]) -> bool:
        """Try to add a corner beyond the matrix that lies farthest outside the cone."""
        self.make_room()
        inners, known = [split(m)[0] for m in matrices], self._known
        inner, best, enough = _outermost(inners, known), None, False
        base = self.definite if self.holds(inner) else known
        outward = inner - combination(inner.size, zip(_shares(inner, base)[0], base, strict=True))
        for reach in _REACHES:
            if Cholesky.attempt(self._space.project(inner + _CAUTION * reach * outward)) is None:
                break
            best = inner + reach * outward
            # One step past the first that holds them all leaves room for the estimates to move.
            if enough:
                break
            enough = reach >= _AMPLE and all(
                _shares(other, [*known, best])[1] < SAME_MATRIX for other in inners
            )
        if best is None or (proof := factor(best)) is None:
            return False
        self.add(best, proof)
        self._space.preconditioner, self._space.factor = best, proof
        return True

    def examine(self, matrix: Hermitian) -> Shortfall | bool:
        """Try to prove that ``matrix`` is definite.

        Return True if that is proved, False if the corners cannot tell, and a ``Shortfall`` if the
        basis is not good enough.
        """
        inner, blocks = split(matrix)
        if blocks and (solve := sparse_inverse(inner)) is not None:
            border = np.hstack(blocks)
            return bool(np.linalg.eigvalsh(border.conj().T @ solve(border))[-1] < 1 - SAME_MATRIX)
        small = self._space.project(inner)
        with blas_threads_for(len(small)):
            nearest = self._nearest(inner, small)
        if nearest is None or not blocks:
            return False
        self._whiten(nearest[0], [term for _, term in terms(matrix)])
        with blas_threads_for(len(small)):
            return self._bounded(matrix, small, *nearest)

    def _nearest(self, inner: Hermitian, small: Array) -> tuple[_Corner, float] | None:
        """The corner Pⱼ, with its share cⱼ, that bounds H⁻¹ most tightly within the basis."""
        choices = []
        for number, corner in enumerate(self._corners):
            shares, miss = _shares(inner, self._known, number)
            if miss < SAME_MATRIX and shares[number] > 0:
                if corner.small_inverse.shape != small.shape:
                    corner.small_inverse = np.linalg.inv(self._space.project(corner.matrix))
                slack = np.vdot(corner.small_inverse, small).real
                choices.append((slack / shares[number], corner, shares[number]))
        return min(choices, key=lambda choice: choice[0])[1:] if choices else None

    def _bounded(
        self, matrix: Hermitian, small: Array, corner: _Corner, share: float
    ) -> Shortfall | bool:
        space, inner = self._space, split(matrix)[0]
        grams = [(np.sqrt(-w), term) for w, term in terms(matrix) if w < 0 and term.is_gram]
        sources = np.hstack([root * space.rows(term).conj().T for root, term in grams])
        y = np.linalg.solve(small, sources)
        residuals = np.hstack([root * corner.whitened[term] for root, term in grams])
        products = [
            w * (multiply(corner.whitened[t], space.rows(t)) if t.is_gram else corner.whitened[t])
            for w, t in terms(inner)
        ]
        residuals = residuals - multiply(sum(products[1:], products[0]), y)
        reached, missed = sources.conj().T @ y, residuals.conj().T @ residuals / share
        above = reached + reached.conj().T - y.conj().T @ small @ y + missed
        if Cholesky.attempt((1 - SAME_MATRIX) * np.eye(len(above)) - above) is not None:
            return True
        values, mix = np.linalg.eigh(above)
        directions = mix[:, values > NEARLY_NULL] / np.sqrt(share)
        return Shortfall(matrix, corner.matrix, multiply(residuals, directions))

    def mend(self, shortfalls: Sequence[Shortfall], allowed: float) -> bool:
        """Enlarge the basis, so that the residuals fall toward a squared length of ``allowed``."""
        corrections = []
        for corner in self._corners:
            blocks = [s.residuals for s in shortfalls if s.corner is corner.matrix]
            if blocks:
                block = np.hstack(blocks)
                if self._space.real and np.iscomplexobj(block):
                    block = np.hstack([block.real, block.imag])
                # Neighbours need much the same corrections, so few directions serve them all.
                squares, mix = np.linalg.eigh(block.conj().T @ block)
                wanted = squares > min(max(allowed, 1e-6 * squares[-1]), squares[-1] / 2)
                corrections.append(corner.factor.backward(block @ mix[:, wanted]))
        return bool(corrections) and self._space.extend(np.hstack(corrections)) > 0

    def _whiten(self, corner: _Corner, needed: Sequence[Term]) -> None:
        missing = {}
        for term in needed:
            full = term.adjoint if term.is_gram else self._space.product(term)
            known = corner.whitened.setdefault(term, full[:, :0].copy())
            if known.shape[1] < full.shape[1]:
                missing[term] = full[:, known.shape[1] :]
        for term, fresh in zip(missing, corner.factor.forward([*missing.values()]), strict=True):
            corner.whitened[term] = np.hstack([corner.whitened[term], fresh])

    @property
    def _known(self) -> list[Hermitian]:
        return [*(corner.matrix for corner in self._corners), *self._retired, *self.definite]


def _outermost(inners: Sequence[Hermitian], known: Sequence[Hermitian]) -> Hermitian:
    """The matrix that, as a corner, would leave the others least far outside the cone."""
    places = {round(place) for place in np.linspace(0, len(inners) - 1, _CANDIDATES)}
    some: list[Hermitian] = [inners[place] for place in sorted(places)]
    return min(some, key=lambda one: sum(_shares(other, [*known, one])[1] for other in some))


def _shares(
    inner: Hermitian, corners: Sequence[Hermitian], favoured: int | None = None
) -> tuple[Reals, float]:
    """The cⱼ ≥ 0 that come nearest to ``inner``, and the worst relative miss of a weight.

    Where there is a choice, the ``favoured`` corner gets as much as it can.
    """
    from scipy.optimize import nnls

    weights = [{term: w for w, term in terms(matrix)} for matrix in (inner, *corners)]
    every = list({term: 0 for known in weights for term in known})
    table = np.array([[known.get(term, 0.0) for known in weights] for term in every])
    sizes = np.abs(table[:, 0])
    # A term that ``inner`` lacks must not come in at all.
    usable = ~table[sizes == 0, 1:].any(axis=0)
    scaled = table[sizes > 0] / sizes[sizes > 0, None]
    # A Gram term is semidefinite, so any surplus of it is welcome.
    surplus = np.eye(len(scaled))[:, [term.is_gram for term in every if term in weights[0]]]
    columns = np.hstack([scaled[:, 1:] * usable, surplus])
    if favoured is not None:
        # A faint pull picks the corners to use. Without it they then fit exactly.
        pull = 1e-4 * np.eye(columns.shape[1])[favoured]
        with suppress(RuntimeError):  # Older versions of SciPy may fail to converge.
            columns = columns * (nnls(np.vstack([columns, pull]), [*scaled[:, 0], 1e-2])[0] > 0)
    try:
        found = nnls(columns, scaled[:, 0])[0]
    except RuntimeError:  # The matrix then gets a factor of its own.
        found = np.zeros(columns.shape[1])
    return found[: len(corners)] * usable, float(np.abs(columns @ found - scaled[:, 0]).max())
