"""The search for multipliers: solve in a small basis, improve the basis, prove by Cholesky.

A value found within a basis is only an estimate. It becomes a bound when the Lagrangian's full
matrix at those multipliers has a Cholesky factor.
"""

from dataclasses import dataclass, field

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.linalg import Inverse, blas_threads_for, multiply
from funbo_engine.monitor import Monitor
from funbo_engine.qcqp.definiteness.schur_complement import Bordered, has_thin_border
from funbo_engine.qcqp.hermitian import factor
from funbo_engine.qcqp.problem import Program
from funbo_engine.qcqp.reduced.newton_continuation import Pencil
from funbo_engine.qcqp.reduced.relaxation import DenseOptimum, DenseProgram
from funbo_engine.qcqp.solution import Iteration, SolverError
from funbo_engine.qcqp.solvers.subspace import Subspace
from funbo_engine.qcqp.tolerances import ACCEPTED_GAP, PROOF_MARGIN, ROUNDING, SAFETY

_INFEASIBILITY_MARGIN = 0.3
"""Any positive dual value proves infeasibility, so that proof can have a wide margin."""
_RITZ_VECTORS = 8
_FOLLOWED_SIZE = 24
"""In a smaller basis the interior-point method is cheap enough."""
_MAX_ITERATIONS = 80
_LARGEST_BASIS = 400
_MOST_SURPRISES = 5
"""How often the proof may fail where the basis seemed complete."""


@dataclass(eq=False)
class Outcome:
    """What a solver found. ``bound`` is None until something is proved."""

    infeasible: bool = False
    bound: float | None = None
    multipliers: Reals | None = None
    x: Array | None = None
    scales: Reals | None = None
    floor: float = 0.0
    basis: Array | None = None
    history: list[Iteration] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Stage:
    """The optimum within the current basis."""

    program: Program
    dense: DenseProgram
    frame: Array
    optimum: DenseOptimum

    @property
    def objective_weight(self) -> float:
        return float(self.optimum.feasible)

    @property
    def magnitude(self) -> float:
        return max(abs(self.optimum.value), self.dense.floor * self.objective_weight)

    @property
    def allowed(self) -> float:
        """How far below the estimate the proof is tried."""
        return self.magnitude * (PROOF_MARGIN if self.optimum.feasible else _INFEASIBILITY_MARGIN)


class Search:
    """Solves programs that share their matrices, keeping the basis and the last optimum."""

    def __init__(self, space: Subspace) -> None:
        self.space = space
        self.last: tuple[Array, Reals] | None = None
        """Coordinates and multipliers from which Newton's method starts."""
        self._lost = 0
        """How often Newton's method has failed to follow the optimum in this solve."""

    def solve(self, program: Program, monitor: Monitor, prove: bool = True) -> Outcome:
        outcome, space = Outcome(), self.space
        previous, slow, surprises, self._lost = np.inf, 0, 0, 0
        for iteration in range(_MAX_ITERATIONS):
            monitor.report(1 - 0.75**iteration, "Searching for the bound")
            stage = self._stage(program)
            corrections, excess, deficit, ritz = self._corrections(stage)
            last = iteration == _MAX_ITERATIONS - 1 or space.dimension > _LARGEST_BASIS
            last = last or surprises == _MOST_SURPRISES
            slow = slow + 1 if excess > previous / 10 else 0
            previous = excess
            settled = last or not corrections.size
            if not settled and slow < 2:
                settled = not space.extend(corrections)
            done = settled and not prove and stage.optimum.feasible
            if not done and (settled or slow >= 2):
                done = self._certify(stage, 0.0 if settled else deficit, last, outcome, monitor)
                previous, slow = np.inf, 0
                if not done and not last:
                    surprises += settled
                    if space.dimension == stage.dense.size:
                        self._explore(stage, thoroughly=settled)
            estimate = stage.optimum.value if stage.optimum.feasible else None
            outcome.history.append(Iteration(estimate, outcome.bound, stage.dense.size))
            if done or last:
                break
        if not outcome.infeasible:
            self._finish(stage, ritz, outcome)
        return outcome

    def _stage(self, program: Program) -> _Stage:
        try:
            dense, frame = self.space.restrict(program)
            near = None
            if self.last is not None and len(self.last[1]) == len(program.constraints):
                coordinates = np.pad(self.last[0], (0, dense.size - len(self.last[0])))
                near = np.linalg.solve(frame, coordinates), self.last[1]
            with blas_threads_for(dense.size):
                optimum = self._followed(dense, near) or dense.solve(near)
        except np.linalg.LinAlgError:
            raise SolverError("the matrices are too ill-conditioned to solve the dual.") from None
        if optimum.feasible:
            self.last = frame @ dense.guess(optimum), optimum.multipliers
        return _Stage(program, dense, frame, optimum)

    def _followed(
        self, dense: DenseProgram, near: tuple[Array, Reals] | None
    ) -> DenseOptimum | None:
        plain = dense.homogeneous and not dense.objective.constant and len(dense.constraints) > 1
        if near is None or not plain or dense.size <= _FOLLOWED_SIZE or self._lost > 1:
            return None
        forms = [dense.objective, *dense.constraints]
        constants = np.array([form.constant for form in dense.constraints])
        pencil = Pencil(
            np.array([form.matrix for form in forms]), constants, dense.inequality, dense.definite
        )
        found = pencil.follow(*near)
        self._lost += found is None
        return None if found is None else dense.at(*found)

    def _corrections(self, stage: _Stage) -> tuple[Array, float, float, Array]:
        """Davidson's corrections to whatever may still lower the dual value.

        Also returns the worst error over what is allowed, an estimate of how far the Lagrangian's
        lowest eigenvalue lies below zero, and the coordinates of the vectors that were examined.
        """
        space, dense, optimum = self.space, stage.dense, stage.optimum
        lagrangian = stage.program.lagrangian(optimum.multipliers, stage.objective_weight)
        values, vectors = np.linalg.eigh(
            dense.lagrangian_matrix(optimum.multipliers, stage.objective_weight)
        )
        count = min(_RITZ_VECTORS + int(np.sqrt(len(optimum.multipliers))), dense.size)
        values, ritz = np.maximum(values[:count], 0.0), stage.frame @ vectors[:, :count]
        residuals = space.apply(lagrangian.matrix, ritz)
        residuals = residuals - space.apply(stage.program.ellipsoid.matrix, ritz) * values
        room = values + stage.allowed / dense.radius**2 / SAFETY
        if lagrangian.vector is not None:
            centre = stage.frame @ optimum.centre[:, None]
            pull = space.apply(lagrangian.matrix, centre) + lagrangian.vector[:, None] / 2
            residuals, ritz = np.column_stack([residuals, pull]), np.column_stack([ritz, centre])
            room = np.append(room, stage.allowed / SAFETY)
        if space.dimension == stage.program.size:
            return residuals[:, :0], 0.0, 0.0, ritz
        corrections = space.factor.solve(residuals)
        errors = np.abs(np.sum(residuals.conj() * corrections, axis=0))
        errors = errors / space.stiffness(lagrangian.matrix)
        wanted = 2 * errors > room
        deficit = float(np.max(errors[:count] - values))
        return corrections[:, wanted], float(np.max(errors / room)), deficit, ritz

    def _certify(
        self, stage: _Stage, deficit: float, last: bool, outcome: Outcome, monitor: Monitor
    ) -> bool:
        """Step from the estimate's multipliers into the definite region until a factor exists."""
        program, optimum = stage.program, stage.optimum
        shift = max(stage.allowed / stage.dense.radius**2, deficit)
        self.space.release_factor()
        for attempt in range(40):
            monitor.check()
            multipliers = optimum.multipliers - shift * program.definite
            lagrangian = program.lagrangian(multipliers, stage.objective_weight)
            matrix = lagrangian.matrix
            proof: Inverse | None = (Bordered.attempt if has_thin_border(matrix) else factor)(
                matrix
            )
            if isinstance(proof, Bordered) and not proof.is_definite():
                # It shows what the basis lacks, which is worth more than a loose bound.
                if not last and self.space.extend(proof.lowest()):
                    self.space.preconditioner, self.space.factor = proof.inner, proof.factor
                    return False
                proof = None
            if proof is not None:
                break
            shift *= 10 if attempt < 2 else 100
        else:
            raise SolverError(
                "no multipliers were found that make the Lagrangian positive definite."
            )
        self.space.preconditioner, self.space.factor = lagrangian.matrix, proof
        # Constraints that leave no interior drive their multipliers up until these terms cancel.
        constants = np.array([form.constant for form in program.constraints])
        value = lagrangian.constant - ROUNDING * np.abs(multipliers * constants).sum()
        if lagrangian.vector is not None:
            drop = np.vdot(lagrangian.vector, proof.solve(lagrangian.vector)).real / 4
            value -= drop * (1 + ROUNDING)
        if not optimum.feasible:
            if value > 0.05 * optimum.value:
                outcome.infeasible, outcome.multipliers = True, multipliers
                return True
        else:
            if outcome.bound is None or value > outcome.bound:
                outcome.bound, outcome.multipliers = float(value), multipliers
            # An estimate well below a proved bound has stalled, and says nothing of the optimum.
            if abs(optimum.value - outcome.bound) <= ACCEPTED_GAP * stage.magnitude:
                return True
        return False

    def _explore(self, stage: _Stage, thoroughly: bool) -> None:
        """Extend the basis with a new factor.

        With ``thoroughly``, inverse iteration from random vectors finds what the basis missed
        entirely.
        """
        space = self.space
        found = [self._corrections(stage)[0]]
        if thoroughly:
            vectors = space.random(3)
            for step in range(6):
                pulled = space.factor.solve(stage.program.ellipsoid.matrix @ vectors)
                vectors = np.linalg.qr(pulled)[0]
                found += [vectors] * (step >= 4)
        space.extend(np.column_stack(found))

    def _finish(self, stage: _Stage, ritz: Array, outcome: Outcome) -> None:
        if not stage.optimum.feasible:
            raise SolverError(
                "the constraints are so close to infeasible that the solver cannot decide "
                "whether they can be met."
            )
        space, frame = self.space, stage.frame
        preferences = [frame.conj().T @ space.project(m) @ frame for m in stage.program.preferences]
        with blas_threads_for(stage.dense.size):
            x = stage.dense.minimizer(stage.optimum, preferences)
        self.last = frame @ x, stage.optimum.multipliers
        outcome.x = multiply(space.basis, frame @ x)
        outcome.scales, outcome.floor = stage.dense.scales(x), stage.dense.floor
        outcome.basis = multiply(space.basis, ritz)
        if outcome.multipliers is None:
            outcome.multipliers = stage.optimum.multipliers
