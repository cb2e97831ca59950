"""A QCQP within a small basis, solved globally through its semidefinite relaxation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from funbo_engine.arrays import Array, Mask, Reals
from funbo_engine.qcqp.problem import Form
from funbo_engine.qcqp.reduced.rank_reduction import best_phase, best_vector, make_feasible, newton
from funbo_engine.qcqp.reduced.sdp import Sdp, solve_sdp
from funbo_engine.qcqp.tolerances import IDLE, NEGLIGIBLE_SHARE, ROUNDING, TIE, ZERO_OBJECTIVE

_SPLIT = 30
_SECOND_PREFERENCE = 1e-4
_LOPSIDED = ROUNDING, 1e-4
"""The range of the ratio of extreme eigenvalues in which a matrix is almost semidefinite."""


@dataclass(frozen=True, eq=False)
class DenseOptimum:
    feasible: bool
    """If this is False, ``value`` is the least total violation, and the multipliers
    belong to it.
    """
    value: float
    multipliers: Reals
    centre: Array
    """A point where the Lagrangian is least."""
    root: Array
    sdp: Sdp
    y: Reals


@dataclass(frozen=True, eq=False)
class DenseProgram:
    """Forms with array matrices, in a basis where the ``definite`` sum's matrix is the identity."""

    objective: Form
    constraints: Sequence[Form]
    inequality: Mask
    definite: Reals
    negligible: float | None

    @property
    def size(self) -> int:
        return len(self.objective.matrix)

    @cached_property
    def homogeneous(self) -> bool:
        return all(form.vector is None for form in (self.objective, *self.constraints))

    @cached_property
    def _ball(self) -> tuple[float, float]:
        """The distance of the feasible ball's centre from the origin, and its radius."""
        parts = list(zip(self.definite, self.constraints, strict=True))
        vector = sum(w * form.vector for w, form in parts if form.vector is not None)
        distance = float(np.linalg.norm(vector)) / 2
        constant = sum(w * form.constant for w, form in parts)
        return distance, float(np.sqrt(max(distance**2 - constant, 1e-30 * distance**2)))

    @property
    def radius(self) -> float:
        return self._ball[1]

    @cached_property
    def _lifted(self) -> tuple[Array, Reals]:
        """Every form as a unit matrix on z = (x / reach, 1), and the factor taken out of each."""
        forms, reach = (self.objective, *self.constraints), sum(self._ball)
        arrays = [a for f in forms for a in (f.matrix, f.vector) if a is not None]
        size = self.size + (not self.homogeneous)
        lifted = np.zeros((len(forms), size, size), np.result_type(*arrays))
        for matrix, form in zip(lifted, forms, strict=True):
            matrix[: self.size, : self.size] = reach**2 * form.matrix
            if form.vector is not None:
                matrix[:-1, -1] = reach * form.vector / 2
                matrix[-1, :-1] = matrix[:-1, -1].conj()
        norms = np.linalg.norm(lifted, axis=(1, 2))
        norms[1:] = np.maximum(norms[1:], [abs(form.constant) for form in self.constraints])
        norms[norms == 0] = 1.0
        return lifted / norms[:, None, None], norms

    @property
    def floor(self) -> float:
        """Objective values below this count as zero."""
        span = float(self._lifted[1][0])
        wanted = NEGLIGIBLE_SHARE * span if self.negligible is None else self.negligible
        return max(wanted, ZERO_OBJECTIVE * span)

    def solve(self, near: tuple[Array, Reals] | None = None) -> DenseOptimum:
        """The dual optimum. ``near`` is the x and the multipliers of a similar problem."""
        sdp, norms = self._relaxation(elastic=False), self._lifted[1]
        if self.homogeneous and len(self.constraints) == 1 and not self.inequality[0]:
            values, vectors = np.linalg.eigh(sdp.cost)
            return self._optimum(sdp, values[:1] / sdp.matrices[0, 0, 0].real, vectors[:, :1])
        if near is not None and (found := newton(sdp, *self._lift(sdp, *near))):
            return self._optimum(sdp, found[1], found[0][:, None])
        point = solve_sdp(sdp, self._interior(sdp, self._head_start()), ceiling=2.5)
        if point.outcome != "solved":
            elastic = self._relaxation(elastic=True)
            least = solve_sdp(elastic, self._interior(elastic), np.inf)
            violation = float(elastic.targets @ least.y)
            if violation > (0.0 if point.outcome == "unbounded" else 1e-10):
                multipliers = least.y[: len(self.constraints)] / norms[1:]
                centre = self._mean(least.root)
                return DenseOptimum(False, violation, multipliers, centre, least.root, sdp, least.y)
        return self._optimum(sdp, point.y, point.root)

    def at(self, x: Array, multipliers: Reals) -> DenseOptimum:
        """Build the optimum from a point and multipliers that were found by another method."""
        sdp = self._relaxation(elastic=False)
        z, y = self._lift(sdp, x, multipliers)
        return self._optimum(sdp, y, make_feasible(sdp, z)[0][:, None])

    def minimizer(self, optimum: DenseOptimum, preferences: Sequence[Array] = ()) -> Array:
        """An x that meets the constraints and, unless there is a duality gap, reaches the bound."""
        z = optimum.root[:, 0]
        if optimum.root.shape[1] > 1:
            z = best_vector(optimum.sdp, optimum.root, optimum.y)
        x = self._mean(z[:, None])
        if preferences and self.homogeneous:
            return self.preferred(x, optimum.multipliers, preferences)
        return x

    def guess(self, optimum: DenseOptimum) -> Array:
        """A cheap x from which Newton's method can start on a similar problem."""
        if not self.homogeneous or optimum.root.shape[1] == 1:
            return optimum.centre
        left, singular, _ = np.linalg.svd(optimum.root[: self.size], full_matrices=False)
        return np.asarray(sum(self._ball) * left @ singular)

    def scales(self, x: Array) -> Reals:
        """For each constraint, the size of the terms that must cancel at ``x``."""
        length = np.linalg.norm(x)
        return np.array(
            [
                length * np.linalg.norm(form.matrix @ x)
                + (0.0 if form.vector is None else abs(np.vdot(x, form.vector)))
                + abs(form.constant)
                + 1e-9 * norm * (length / sum(self._ball)) ** 2
                for form, norm in zip(self.constraints, self._lifted[1][1:], strict=True)
            ]
        )

    def lagrangian_matrix(self, multipliers: Reals, objective_weight: float = 1.0) -> Array:
        matrix = objective_weight * self.objective.matrix
        for multiplier, form in zip(multipliers, self.constraints, strict=True):
            matrix = matrix - multiplier * form.matrix
        return np.asarray(matrix)

    def _relaxation(self, elastic: bool) -> Sdp:
        """Build the semidefinite relaxation, with the slack variables as extra coordinates.

        An ``elastic`` program minimizes the violations instead of the objective.
        """
        lifted, norms = self._lifted
        count, core = len(self.constraints), lifted.shape[1]
        slacks = [(i, 1.0, 0.0) for i in np.flatnonzero(self.inequality)]
        if elastic:
            for i in np.flatnonzero(self.definite == 0):
                slacks += [(i, -1.0, 1.0)] if self.inequality[i] else [(i, -1, 1), (i, 1, 1)]
        size = core + len(slacks)
        stack = np.zeros((1 + count + (not self.homogeneous), size, size), lifted.dtype)
        stack[elastic : count + 1, :core, :core] = lifted[elastic:]
        for position, (i, sign, cost) in enumerate(slacks, start=core):
            stack[0, position, position], stack[i + 1, position, position] = cost, sign
        targets = -np.array([form.constant for form in self.constraints]) / norms[1:]
        if not self.homogeneous:
            stack[-1, core - 1, core - 1] = 1.0
            targets = np.append(targets, 1.0)
        if elastic:
            return Sdp(stack[0], stack[1:], targets, 0.0, 1e-8)
        offset = self.objective.constant / norms[0]
        return Sdp(stack[0], stack[1:], targets, offset, self.floor / norms[0])

    def _interior(self, sdp: Sdp, head_start: Reals | float = 0.0) -> Reals:
        """Multipliers well inside the region where S ≻ 0."""
        count, (distance, radius) = len(self.constraints), self._ball
        y = np.zeros(len(sdp.targets))
        y[:count] = -3 * self.definite * self._lifted[1][1:] / (distance + radius) ** 2
        y[:count][self.inequality & (self.definite == 0)] = -0.5 / count
        y[:count] += head_start / count
        if not self.homogeneous:
            slack, n = sdp.slack(y), self.size
            needed = np.vdot(slack[:n, n], np.linalg.solve(slack[:n, :n], slack[:n, n])).real
            y[-1] = slack[n, n].real - needed - max(1.0, 1e-6 * needed)
        return y

    def _head_start(self) -> Reals:
        """Start the multiplier of each almost semidefinite equality in the middle of its range.

        That value lies many decades from zero. With linear terms the path to it is curved, so
        Newton's method would be very slow. A small body's reactance is such a constraint.
        """
        y = np.zeros(len(self.constraints))
        if self.homogeneous:
            return y
        for i in np.flatnonzero(~self.inequality & (self.definite == 0)):
            ends = np.linalg.eigvalsh(self._lifted[0][i + 1, : self.size, : self.size])[[0, -1]]
            small, large = sorted(ends, key=abs)
            if small * large < 0 and _LOPSIDED[0] < abs(small / large) < _LOPSIDED[1]:
                y[i] = 1 / small
        return y

    def _lift(self, sdp: Sdp, x: Array, multipliers: Reals) -> tuple[Array, Reals]:
        norms = self._lifted[1]
        values = np.array([form(x) for form in self.constraints]) / norms[1:]
        y = multipliers * norms[1:] / norms[0]
        # Of a slack and its multiplier one is zero at the optimum: take the smaller for it.
        idle = np.abs(y) < IDLE * np.abs(y).max()
        slacks = np.sqrt(np.where(idle, np.maximum(-values, 0.0), 0.0))[self.inequality]
        z = np.concatenate([x / sum(self._ball), [] if self.homogeneous else [1.0], slacks])
        if not self.homogeneous:
            y = np.append(y, 0.0)
            y[-1] = (sdp.slack(y)[self.size] @ z).real
        return z, y

    def _mean(self, root: Array) -> Array:
        if self.homogeneous:
            return np.asarray(sum(self._ball) * root[: self.size, 0])
        last = root[self.size]
        return np.asarray(sum(self._ball) * root[: self.size] @ last.conj() / np.vdot(last, last))

    def _optimum(self, sdp: Sdp, y: Reals, root: Array) -> DenseOptimum:
        norms = self._lifted[1]
        multipliers = y[: len(self.constraints)] * norms[0] / norms[1:]
        multipliers[self.inequality] = np.minimum(multipliers[self.inequality], 0.0)
        value = float(norms[0] * sdp.targets @ y + self.objective.constant)
        return DenseOptimum(True, value, multipliers, self._mean(root), root, sdp, y)

    def preferred(self, x: Array, multipliers: Reals, preferences: Sequence[Array]) -> Array:
        """Choose the preferred x in the Lagrangian's null space, where every feasible x
        is optimal.
        """
        allowed = TIE * max(abs(self.objective(x)), self.floor)
        values, vectors = np.linalg.eigh(self.lagrangian_matrix(multipliers))
        # Quadrature splits a tie by more than it costs to mix in a little of the other direction.
        counts = {int((values * self.radius**2 < reach * allowed).sum()) for reach in (1, _SPLIT)}
        for count in sorted(counts - {0, 1}, reverse=True):
            chosen = self._preferred_in(vectors[:, :count], x, multipliers, preferences, allowed)
            if chosen is not x:
                return chosen
        return x

    def _preferred_in(
        self,
        null: Array,
        x: Array,
        multipliers: Reals,
        preferences: Sequence[Array],
        allowed: float,
    ) -> Array:
        wish = np.zeros((null.shape[1],) * 2)
        for rank, matrix in enumerate(preferences):
            within = null.conj().T @ matrix @ null
            if np.linalg.norm(within) > 1e-12 * np.linalg.norm(matrix):
                wish = wish + _SECOND_PREFERENCE**rank * within / np.linalg.norm(within)
        idle = np.abs(multipliers) * self.scales(x) < allowed
        tie = DenseProgram(
            Form(-wish),
            [Form(null.conj().T @ f.matrix @ null, None, f.constant) for f in self.constraints],
            self.inequality & idle,
            self.definite,
            None,
        )
        sdp, z = tie._relaxation(elastic=False), None
        if sdp.matrices.shape == (2, 2, 2):
            # Two equalities on two unknowns leave only a phase to choose.
            z = best_phase(sdp.cost, sdp.matrices, null.conj().T @ x / self.radius)
        if z is None:
            if not (best := tie.solve()).feasible:
                return x
            z = best_vector(sdp, best.root, best.y)
        z, violation = make_feasible(sdp, z)
        chosen = null @ tie._mean(z[:, None])
        as_good = violation < 1e-10 and self.objective(chosen) <= self.objective(x) + 2 * allowed
        return chosen if as_good else x
