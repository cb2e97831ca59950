"""The dual of a bilinear QCQP in about ten steps, where the relaxed optimum has a low rank.

Only a few eigenvalues of H vanish at the dual optimum, and they are what slows a barrier down.
Adding YYᴴ, with a few columns in Y, lifts them. H is definite if H + YYᴴ and a small Schur
complement T both are. Each step treats T by a small semidefinite program, and H + YYᴴ by Newton's
method on a log-det barrier, whose weight can fall quickly because no eigenvalue there is near zero.

The steps may leave the domain, so their values are only estimates. The bound comes from a Cholesky
factor of H itself, at the end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Array, Complexes, Reals
from funbo_engine.linalg import Cholesky
from funbo_engine.monitor import Monitor
from funbo_engine.qcqp.reduced.quadratic_sdp import (
    hermitian_to_vector,
    minimize,
    vector_to_hermitian,
)
from funbo_engine.qcqp.solution import SolverError
from funbo_engine.qcqp.solvers.bilinear import (
    Bilinear,
    DualPoint,
    DualResult,
    NewtonSystem,
    allowed_gap,
    as_multipliers,
)
from funbo_engine.qcqp.solvers.logdet_barrier import follow_central_path

_LIFTED = 8
"""The number of columns of Y. If more eigenvalues vanish, the barrier handles the others."""
_LEAST_SIZE = 4 * _LIFTED
_MOST_STEPS = 40
_MOST_HALVINGS = 8
_FIRST_GAP = 1e-2
"""The barrier's first weight, times the size of H, over the size of the objective."""
_TO_BOUNDARY = 0.7
_NEARLY_DONE = 300
"""Below this decrement, as a multiple of the allowed gap, one more step may be enough."""
_KRYLOV_BLOCKS, _KRYLOV_WIDTH = 4, 3
_PROOF_MARGINS = (0.0, 0.01, 0.1, 0.5)
"""The shares of the allowed gap that are given up, in turn, to get inside the domain."""


def maximize_dual(
    problem: Bilinear, start: complex | None, scale: float, ceiling: float, monitor: Monitor
) -> DualResult:
    """Go to the dual optimum, or until the value passes ``ceiling``.

    ``start`` is the optimal multiplier for the sum of all the constraints, and ``scale`` is the
    size that the objective is expected to have. Where the quick method does not converge, as on an
    infeasible problem, the plain barrier method is used.
    """
    if start and scale > 0 and problem.size >= _LEAST_SIZE:
        try:
            if (found := _Search(problem, start, scale, monitor).run(ceiling)) is not None:
                return found
        except (np.linalg.LinAlgError, SolverError):
            pass
    return follow_central_path(problem, scale, ceiling, monitor)


@dataclass(frozen=True, eq=False)
class _Iterate:
    multipliers: Complexes
    matrix: Complexes
    """The matrix of the Lagrangian, as a form in x."""
    lowest: Complexes
    """Estimates of the lowest eigenvectors of H, twice as many as are lifted."""
    lift: Complexes
    """The columns Y that lift the lowest eigenvalues."""
    factor: Cholesky
    """The Cholesky factor of H + YYᴴ."""


class _Step(NamedTuple):
    multipliers: Complexes
    """The change of the multipliers."""
    vectors: Complexes
    """V, so that VVᴴ is the part of low rank in the relaxed optimum."""
    estimate: float
    """The Lagrangian at that optimum."""
    decrement: float
    """The squared Newton decrement. It is about twice the rise that the step predicts."""


class _Model(NamedTuple):
    """What the barrier on H + YYᴴ, and the curvature of T, add to the small program."""

    system: NewtonSystem
    inward: Reals
    """The gradient of the barrier."""
    weight: float

    def step(self, problem: Bilinear, basis: Complexes, complement: Complexes) -> _Step:
        """The step from a point where T is ``complement``, on the vectors in ``basis``."""
        gradients = np.column_stack(
            [hermitian_to_vector(problem.slopes(basis)), self.weight * self.inward]
        )
        whitened = self.system.forward(gradients)
        slopes, pull = whitened[:, :-1], whitened[:, -1]
        linear = complement + vector_to_hermitian(slopes.T @ pull)
        relaxed = minimize(linear, slopes.T @ slopes, self.weight)
        gradient = slopes @ hermitian_to_vector(relaxed) + pull
        shares, axes = np.linalg.eigh(relaxed)
        return _Step(
            as_multipliers(self.system.backward(gradient)),
            basis @ (axes * np.sqrt(np.abs(shares))),
            float(np.vdot(relaxed, complement).real),
            float(gradient @ gradient),
        )


class _Search:
    def __init__(self, problem: Bilinear, start: complex, scale: float, monitor: Monitor) -> None:
        self._problem, self._start, self._scale, self._monitor = problem, start, scale, monitor
        self._metric = problem.weighted(np.ones(problem.count, complex))[:-1, :-1]

    def run(self, ceiling: float) -> DualResult | None:
        """Run the search. Return None unless a proved value comes close to the
        estimated optimum.
        """
        problem, size = self._problem, self._problem.size
        point, earlier, done = self._first(), None, 0.0
        weight = _FIRST_GAP * self._scale / size
        history: list[tuple[float, float | None]] = []
        while point is not None and len(history) < _MOST_STEPS:
            self._monitor.report(done, "Conserving power locally")
            inverse = point.factor.inverse()
            basis, complement = self._complement(point)
            relaxed = _carried(earlier, basis, point.lift)
            model = self._model(inverse, relaxed, weight)
            step = model.step(problem, basis, complement)
            if not step.estimate < ceiling:
                return None
            history.append((step.estimate, None))
            allowed = allowed_gap(step.estimate, self._scale)
            point, earlier, shrink = self._advance(point, inverse, step)
            if point and weight * size < 1.01 * allowed and step.decrement < _NEARLY_DONE * allowed:
                # So near the optimum, the last Hessian serves for the final step too.
                final = model.step(problem, *self._complement(point))
                if (best := self._proved(point, final, allowed)) is not None:
                    return DualResult(best, (*history, (final.estimate, best.proved)), True)
            del model, inverse  # Their memory is needed for the next ones.
            weight = max(shrink * weight, allowed / size)
            done = _share_done(done, step.decrement / allowed)
        return None

    def _first(self) -> _Iterate | None:
        problem = self._problem
        multipliers = np.full(problem.count, self._start, complex)
        matrix = problem.objective + problem.weighted(multipliers)
        shifted = Cholesky.attempt(matrix[:-1, :-1] + 0.01 * abs(self._start) * self._metric)
        if shifted is None:
            return None
        blocks = [np.random.default_rng(0).standard_normal((problem.size, 2 * _LIFTED)) + 0j]
        for _ in range(_KRYLOV_BLOCKS):
            blocks.append(np.linalg.qr(shifted.solve(self._metric @ blocks[-1]))[0])
        basis = np.linalg.qr(np.hstack(blocks[1:]))[0]
        small = (_projected(m, basis) for m in (matrix[:-1, :-1], self._metric))
        return self._lifted(multipliers, matrix, basis @ _eigh(*small)[1][:, : 2 * _LIFTED])

    def _lifted(
        self, multipliers: Complexes, matrix: Complexes, lowest: Complexes
    ) -> _Iterate | None:
        self._monitor.check()
        lift = np.sqrt(np.abs(multipliers).mean()) * (self._metric @ lowest[:, :_LIFTED])
        lifted = lift @ lift.conj().T
        lifted += matrix[:-1, :-1]
        factor = Cholesky.attempt(lifted)
        return None if factor is None else _Iterate(multipliers, matrix, lowest, lift, factor)

    def _model(self, inverse: Complexes, relaxed: Complexes, weight: float) -> _Model:
        hessian, inward = self._problem.curvature(inverse, relaxed, weight, self._monitor)
        return _Model(NewtonSystem(hessian), inward, weight)

    def _complement(self, point: _Iterate) -> tuple[Array, Array]:
        """The vectors x on which the Schur complement T acts, and T. Only the last ends in 1."""
        border = np.column_stack([point.lift, point.matrix[:-1, -1]])
        responses = point.factor.solve(border)
        complement = np.diag(np.append(np.ones(_LIFTED), point.matrix[-1, -1]))
        complement -= border.conj().T @ responses
        # Each vector gets the length at which it changes the objective by its usual size.
        lengths = np.sqrt(_projected(self._metric, responses[:, :-1]).diagonal().real)
        usual = np.sqrt(self._scale / np.abs(point.multipliers).mean())
        scales = np.append(usual / lengths, 1.0)
        basis = np.vstack([-responses, np.eye(_LIFTED + 1)[-1]]) * scales
        return basis, (complement + complement.conj().T) / 2 * np.outer(scales, scales)

    def _advance(
        self, point: _Iterate, inverse: Complexes, step: _Step
    ) -> tuple[_Iterate | None, Complexes, float]:
        """The next point, the relaxed optimum there, and the factor for the barrier's weight."""
        change = self._problem.weighted(step.multipliers)
        turn = inverse @ (change[:-1] @ step.vectors)
        # One basis serves to find the boundary, and the lowest eigenvectors after the step.
        spare = inverse @ (self._metric @ point.lowest[:, _LIFTED:])
        blocks = [point.lowest, spare, turn]
        for _ in range(_KRYLOV_BLOCKS):
            # The last columns are those that have most weight in the relaxed optimum.
            leading = np.linalg.qr(blocks[-1][:, -_KRYLOV_WIDTH:])[0]
            blocks.append(inverse @ (change[:-1, :-1] @ leading))
        basis = np.linalg.qr(np.hstack(blocks))[0]
        now, by, metric = (
            _projected(m, basis) for m in (point.matrix[:-1, :-1], change[:-1, :-1], self._metric)
        )
        lift = basis.conj().T @ point.lift
        fall = max(-float(_eigh(by, now + lift @ lift.conj().T)[0][0]), 0.0)
        length, moved = _TO_BOUNDARY / max(fall, _TO_BOUNDARY), None
        for _ in range(_MOST_HALVINGS):
            lowest = basis @ _eigh(now + length * by, metric)[1][:, : 2 * _LIFTED]
            multipliers = point.multipliers + length * step.multipliers
            if (moved := self._lifted(multipliers, point.matrix + length * change, lowest)) is None:
                length /= 2
            else:
                break
        vectors = np.vstack([step.vectors[:-1] - length * turn, step.vectors[-1]])
        shrink = float(np.clip(fall**2, 1e-3, 0.1)) if length == 1 else 0.3 if length > 0.5 else 1.0
        return moved, vectors, shrink

    def _proved(self, point: _Iterate, step: _Step, allowed: float) -> DualPoint | None:
        """A bound after the step, if it is as high as the estimate promises."""
        if not step.decrement < allowed / 10:
            return None
        squared_length = float(np.trace(_projected(self._metric, step.vectors[:-1])).real)
        for margin in _PROOF_MARGINS:
            self._monitor.check()
            shift = margin * allowed / squared_length
            found = self._problem.at(point.multipliers + step.multipliers + shift)
            if found is not None and abs(step.estimate + step.decrement - found.value) < allowed:
                return found
        return None


def _carried(earlier: Complexes | None, basis: Complexes, lift: Complexes) -> Complexes:
    """The ``earlier`` relaxed optimum in the new ``basis``, or a guess before the first step."""
    if earlier is None:
        return np.asarray(basis * np.append(np.full(_LIFTED, 0.3), 1.0))
    rest = earlier[:-1] - np.outer(basis[:-1, -1], earlier[-1])
    mix = np.linalg.solve(lift.conj().T @ basis[:-1, :-1], lift.conj().T @ rest)
    return np.asarray(basis @ np.vstack([mix, earlier[-1]]))


def _share_done(before: float, excess: float) -> float:
    """Estimate the progress from the factor by which the decrement is still too large."""
    steps_left = 1 + np.log10(max(excess, 1.0)) ** 2 / 4
    return float(before + (1 - before) / (1 + steps_left))


def _projected(matrix: Array, basis: Array) -> Array:
    return np.asarray(basis.conj().T @ (matrix @ basis))


def _eigh(matrix: Array, metric: Array) -> tuple[Reals, Complexes]:
    """The ascending eigenvalues of a small pencil, and eigenvectors of unit length in
    the metric.
    """
    frame = np.linalg.inv(np.linalg.cholesky(metric)).conj().T
    values, vectors = np.linalg.eigh(_projected(matrix, frame))
    return values, frame @ vectors
