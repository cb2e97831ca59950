"""Many similar problems without linear terms, each solved from a neighbour in one shared basis.

Estimating, improving the basis and proving are separate steps, so that a caller pays only for
those it needs. Whatever is out of the ordinary goes to the general search.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, Reals
from funbo_engine.linalg import blas_threads_for, multiply
from funbo_engine.monitor import Monitor
from funbo_engine.qcqp.definiteness.schur_complement import Bordered
from funbo_engine.qcqp.definiteness.shared_factors import SharedFactors, Shortfall
from funbo_engine.qcqp.elimination import affine_residual
from funbo_engine.qcqp.flow_chart import Session
from funbo_engine.qcqp.hermitian import Hermitian, sparse_inverse
from funbo_engine.qcqp.problem import Problem, Program
from funbo_engine.qcqp.reduced.newton_continuation import Pencil, lifting_direction
from funbo_engine.qcqp.solvers.subspace import Subspace
from funbo_engine.qcqp.tolerances import FEASIBLE, NEW_DIRECTION, PROOF_MARGIN, SAFETY
from funbo_engine.qcqp.warm_start import Start

_PROOF_ATTEMPTS = 5
_ROUNDS = 24
_SCOUTS = 7
_MOST_CORNERS = 3
_LONG_BASIS = 50
_DENSE_VECTORS = 6
_SPARSE_ROUNDS = 2
_WORTHWHILE = 10
"""A round of corrections must lower the error by this factor."""
_NEARLY_DONE, _FAR_FROM_DONE = 1e-5, 1.0
"""Below the first error a new corner is never worth its cost. Above the second it always is."""


class InfeasibleError(Exception):
    """One of the similar problems has been proved infeasible."""


@dataclass(frozen=True, eq=False)
class Member:
    """One problem's optimum within the basis that existed when it was found."""

    problem: Problem
    program: Program
    coordinates: Array
    multipliers: Reals
    violation: float
    """The largest relative violation of a constraint."""
    bound: float | None = None
    """The bound that these multipliers prove for the whole space, once there is one."""


def _lowest(matrix: Hermitian, metric: Hermitian) -> Array:
    """Find the lowest few eigenvectors of a small matrix by a dense method.

    This is for a matrix that has negative eigenvalues even without its low-rank negative part.
    """
    import scipy.linalg

    wanted = 0, min(matrix.size, _DENSE_VECTORS) - 1
    try:
        return np.asarray(
            scipy.linalg.eigh(matrix.toarray(), metric.toarray(), subset_by_index=wanted)[1]
        )
    except np.linalg.LinAlgError:
        return np.zeros((matrix.size, 0))


class ParametricSolver(Session):
    """Solves many similar problems, called members, in one shared basis.

    If ``large`` is set, factorizations are expensive, and a few are kept to serve many members.

    The objective must have no constant, and a low-rank negative part for the quick proofs to apply.
    """

    def __init__(self, start: Start | None, monitor: Monitor, large: bool) -> None:
        super().__init__(start)
        self._monitor, self._large = monitor, large
        self._shared_factors: SharedFactors | None = None
        self._shrink_at: float = _LONG_BASIS
        self.route: tuple[str, ...] = ()
        self.proofs_in_a_row = 0
        """The number of proofs that have succeeded since the basis was last too small for one."""

    @property
    def _space(self) -> Subspace:
        assert self._search is not None, "the first member is found by the general search"
        return self._search.space

    def estimate(self, problem: Problem, near: Member | None) -> Member:
        """Find the optimum within the basis.

        Each constraint starts from the multiplier of the constraint with the same name in ``near``.
        """
        self._monitor.check()
        if near is None:
            member = self._searched(problem, prove=False)
            if self._large:
                self._shared_factors = SharedFactors(self._space)
            return member
        program = self._prepare(problem, any_tie=True).reduced
        assert program is not None, "the affine rows are those of `near`"
        known = {f.name: m for f, m in zip(near.program.constraints, near.multipliers, strict=True)}
        multipliers = np.array([known.get(form.name, 0.0) for form in program.constraints])
        member = Member(problem, program, near.coordinates, multipliers, np.inf)
        shared, ellipsoid = self._shared_factors, program.ellipsoid.matrix
        if (
            shared is None
            or (solve := sparse_inverse(ellipsoid)) is None
            or shared.holds(ellipsoid)
        ):
            return self._followed(member)
        # A new, sparse ellipsoid is a known definite matrix and a preconditioner, both for nothing.
        shared.definite.append(ellipsoid)
        self._space.extend(self._space.seeds(program, solve))
        member = self._followed(member)
        for _ in range(_SPARSE_ROUNDS):
            residual = self._residual(member)
            self._space.extend(np.hstack([solve(residual), self._space.factor.solve(residual)]))
            member = self.updated(member)
        return member

    def refined(self, members: Sequence[Member]) -> list[Member]:
        """Enlarge the basis for all at once, until no estimate is expected to move.

        It stops where that is slow: the factor that a proof makes will do better.
        """
        members, space, previous = list(members), self._space, np.inf
        while True:
            self._monitor.check()
            lagrangians = [m.program.lagrangian(m.multipliers) for m in members]
            residuals = np.hstack([self._residual(member) for member in members])
            corrections = space.factor.solve(residuals)
            stiffness = np.array([space.stiffness(form.matrix) for form in lagrangians])
            room = PROOF_MARGIN / SAFETY * np.abs([form.constant for form in lagrangians])
            excess = np.abs(np.sum(residuals.conj() * corrections, axis=0)) / stiffness / room
            if not 1 < excess.max() < previous / _WORTHWHILE:
                return members
            previous = excess.max()
            scaled = corrections * (np.sqrt(excess) / np.linalg.norm(corrections, axis=0))
            space.extend(scaled, least=1e-3 * np.sqrt(previous))
            members = [self.updated(member) for member in members]

    def proved(self, member: Member) -> Member:
        """The member with its bound, from a Cholesky factor of the full Lagrangian."""
        for _ in range(_PROOF_ATTEMPTS):
            if member.bound is not None:
                return member
            self._monitor.check()
            claim, matrix = self._claim(member)
            if self._shared_factors is not None:
                self._shared_factors.make_room()
            if (proof := Bordered.attempt(matrix)) is not None:
                self._space.preconditioner, self._space.factor = proof.inner, proof.factor
                if self._shared_factors is not None:
                    self._shared_factors.add(proof.inner, proof.factor)
                if proof.is_definite():
                    self.proofs_in_a_row += 1
                    return claim
            elif self._large:
                break
            self.proofs_in_a_row = 0
            lowest = proof.lowest() if proof else _lowest(matrix, member.program.ellipsoid.matrix)
            grown = self._space.extend(lowest / np.linalg.norm(lowest, axis=0), NEW_DIRECTION)
            if not grown and len(member.coordinates) == self._space.dimension:
                break
            member = self._followed(member)
            if self._shared_factors is not None:
                (member,) = self.refined([member])
        return member if member.bound else self._searched(member.problem, prove=True, near=member)

    def proved_together(self, members: Sequence[Member], enough: float = 0.0) -> list[Member]:
        """Prove as many members as a few factors can, enlarging the basis for all at once.

        With ``enough``, proofs are not the aim. It then stops once the relative errors are below
        that, and where the factors cannot bring them there, the members are ``refined``.
        """
        members, shared = list(members), self._shared_factors
        corners = _MOST_CORNERS
        previous: dict[int, float] = {}
        if shared is None:
            return members
        scouting = True
        for _ in range(_ROUNDS):
            shortfalls, outside = {}, []
            pending = [number for number, member in enumerate(members) if member.bound is None]
            # Until the basis serves a few members spread along the list, the rest can wait.
            scouts = np.unique(np.linspace(0, len(pending) - 1, _SCOUTS).round().astype(int))
            scouting = scouting and len(pending) > _SCOUTS
            for number in [pending[place] for place in scouts] if scouting else pending:
                members[number] = self.updated(members[number])
                if members[number].bound is not None:
                    continue
                claim, matrix = self._claim(members[number])
                if isinstance(found := shared.examine(matrix), Shortfall):
                    shortfalls[number] = found
                elif found:
                    members[number] = claim
                else:
                    outside.append(matrix)
            errors = {number: shortfall.size for number, shortfall in shortfalls.items()}
            worst = max(errors, key=errors.__getitem__, default=-1)
            # A corner near a member both holds it and makes its corrections converge.
            hoped = np.clip(previous.get(worst, np.inf) / _WORTHWHILE, _NEARLY_DONE, _FAR_FROM_DONE)
            error = errors.get(worst, 0.0)
            wanted = outside or ([shortfalls[worst].matrix] if error > hoped else [])
            previous = {} if wanted else errors
            mended = shared.mend([*shortfalls.values()], PROOF_MARGIN / SAFETY)
            if not outside and error < enough:
                return [self.updated(member) for member in members]
            widened = bool(wanted and corners) and shared.widen(wanted)
            corners = corners - 1 if widened else 0 if wanted else corners
            if not (mended or widened or scouting):
                break
            scouting = scouting and (mended or widened)
        members = [self.updated(member) for member in members]
        return self.refined(members) if enough else members

    def updated(self, member: Member) -> Member:
        """Estimate the member again if it is unproved and the basis has grown since."""
        self._monitor.check()
        current = member.bound is not None or len(member.coordinates) == self._space.dimension
        return member if current else self._followed(member)

    def forget_all_but(self, members: Sequence[Member]) -> list[Member]:
        """Shrink a long basis to what these need. Every other member becomes unusable."""
        space = self._space
        if self._large or self._search is None or space.dimension < self._shrink_at:
            return list(members)
        own = np.column_stack([self._padded(member) for member in members])
        # The next directions up are those that become optimal further on.
        stride = max(len(members) // 2, 1)
        others = [self._pencil(m.program).lowest(m.multipliers) for m in members[::stride]]
        blocks = [own / np.linalg.norm(own, axis=0)]
        blocks += [1e-3 * block / np.linalg.norm(block, axis=0) for block in others]
        wanted = np.hstack(blocks)
        wanted = np.hstack([wanted.real, wanted.imag]) if space.real else wanted
        left, singular, _ = np.linalg.svd(wanted, full_matrices=False)
        space.keep(kept := left[:, singular > NEW_DIRECTION])
        self._search.last, self._shrink_at = None, max(_LONG_BASIS, 1.3 * space.dimension)
        return [
            replace(m, coordinates=z) for m, z in zip(members, own.T @ kept.conj(), strict=True)
        ]

    def preferred(self, member: Member) -> Member:
        """Among equally good points, the one that the problem prefers."""
        program = self._prepare(member.problem, any_tie=False).reduced
        assert program is not None
        with self._small_work():
            dense, frame = self._space.restrict(program)
            project = self._space.project
            preferences = [frame.conj().T @ project(m) @ frame for m in program.preferences]
            x = np.linalg.solve(frame, self._padded(member))
            x = dense.preferred(x, member.multipliers, preferences)
        return replace(member, coordinates=frame @ x)

    def value(self, member: Member, matrix: Hermitian) -> float:
        """Compute xᴴ ``matrix`` x within the basis, without forming x."""
        for substitution in self._chain or ():
            matrix = substitution.matrix(matrix)
        z = self._padded(member)
        return float(np.vdot(z, multiply(self._space.project(matrix), z)).real)

    def points(self, members: Sequence[Member]) -> tuple[Complexes, float]:
        """Each member's x as a column, and the worst relative violation of any constraint."""
        coordinates = np.column_stack([self._padded(member) for member in members])
        points = self._direction(multiply(self._space.basis, coordinates))
        violations = [member.violation for member in members]
        violations += [affine_residual(block, points) for block in members[0].problem.affine]
        return np.column_stack([self._phased(x) for x in points.T]), max(violations)

    def _residual(self, member: Member) -> Array:
        lagrangian = member.program.lagrangian(member.multipliers)
        return self._space.apply(lagrangian.matrix, self._padded(member)[:, None])

    def _claim(self, member: Member) -> tuple[Member, Hermitian]:
        """The member with a bound just short of its estimate, and the matrix that proves it."""
        program = member.program
        constants = np.array([form.constant for form in program.constraints])
        lift = lifting_direction(member.multipliers, constants, program.definite)
        multipliers = member.multipliers - PROOF_MARGIN * lift
        lagrangian = program.lagrangian(multipliers)
        claim = replace(member, multipliers=multipliers, bound=lagrangian.constant)
        return claim, lagrangian.matrix

    def _small_work(self) -> AbstractContextManager[Any]:
        """Limit BLAS threads for work in the basis. A small problem already runs on one thread."""
        return blas_threads_for(self._space.dimension) if self._large else nullcontext()

    def _padded(self, member: Member) -> Array:
        z = np.zeros(self._space.dimension, complex)
        z[: len(member.coordinates)] = member.coordinates
        return z

    def _pencil(self, program: Program) -> Pencil:
        return Pencil(
            np.array([self._space.project(form.matrix) for form in program.forms]),
            np.array([form.constant for form in program.constraints]),
            np.arange(len(program.constraints)) >= program.equalities,
            program.definite,
        )

    def _followed(self, near: Member) -> Member:
        pencil = self._pencil(near.program)
        with self._small_work():
            found = pencil.follow(self._padded(near), near.multipliers)
        if found is None:
            # A problem this hard is searched once, through to its proof.
            return self._searched(near.problem, prove=True, near=near)
        return Member(near.problem, near.program, *found, FEASIBLE)

    def _searched(self, problem: Problem, prove: bool, near: Member | None = None) -> Member:
        prepared = self._prepare(problem, any_tie=True)
        self.route = self.route or prepared.route
        if self._shared_factors is not None:
            self._shared_factors.make_room()
        if near is not None and self._search is not None:
            self._search.last = near.coordinates, near.multipliers
        outcome = self._run_solver(prepared, self._monitor, prove)
        if outcome.x is None or outcome.multipliers is None or prepared.reduced is None:
            raise InfeasibleError
        program, z = prepared.reduced, self._space.coordinates(outcome.x)
        violation = self._pencil(program).violation(z)
        if prove or self._search is None or self._search.last is None:
            return Member(problem, program, z, outcome.multipliers, violation, outcome.bound)
        # Any bound that came up on the way is a loose one, and so are its multipliers.
        return Member(problem, program, z, self._search.last[1], violation)
