"""The optimum of a small program without linear terms, found from that of a similar one.

Newton's method on the optimality conditions takes a few steps. Where it fails, because another
eigenvalue has come down to zero, a semidefinite program among the lowest few restarts it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from funbo_engine.arrays import Array, Mask, Reals
from funbo_engine.linalg import Cholesky, multiply
from funbo_engine.qcqp.problem import Form
from funbo_engine.qcqp.reduced.rank_reduction import best_phase
from funbo_engine.qcqp.reduced.relaxation import DenseProgram
from funbo_engine.qcqp.tolerances import BELOW_ZERO, FEASIBLE, IDLE

_STEPS = 12
_DAMPING = 1e-4
"""The damping holds the relative phases of mixed modes while everything else converges."""
_LEAST_DAMPING = 1e-10
_HELD_STEPS = 4
_STATIONARY = 1e-14
_CROSSING = 1e-2
_RESTARTS = 3
_LOWEST = 5
_FOLLOWED = 2


def lifting_direction(multipliers: Reals, constants: Reals, definite: Reals) -> Reals:
    """The direction in which the multipliers make the Lagrangian more definite.

    Subtracting ε times this from the multipliers costs the fraction ε of the dual value.
    """
    return np.asarray(definite * abs(multipliers @ constants / (definite @ constants)))


@dataclass(frozen=True, eq=False)
class Pencil:
    """Minimize zᴴA z with each zᴴBᵢz + ``constants``ᵢ = 0, or ≤ 0 where ``inequality``."""

    matrices: Array
    """(1 + m, n, n): A, then the Bᵢ."""
    constants: Reals
    inequality: Mask
    definite: Reals

    @np.errstate(all="ignore")
    def follow(self, z: Array, multipliers: Reals) -> tuple[Array, Reals] | None:
        """The global optimum and its multipliers, or None if they were not found from here."""
        try:
            z, multipliers = self._rescaled(z, multipliers)
            found, span = self._newton(z, multipliers), self.matrices[0, :, :0]
            for _ in range(_RESTARTS):
                if found is not None:
                    break
                span = np.column_stack([span, self._directions(z, multipliers)])
                if (better := self._within(span)) is None:
                    break
                z, multipliers = better
                if self.violation(z) < FEASIBLE and self._is_optimal(z, multipliers):
                    return better
                found = self._newton(z, multipliers)
        except np.linalg.LinAlgError:
            return None
        return found

    def lowest(self, multipliers: Reals) -> Array:
        """The Lagrangian's lowest few eigenvectors."""
        return self._eigenpairs(multipliers)[1][:, :_LOWEST]

    def violation(self, z: Array) -> float:
        """The largest violation of a constraint, relative to the terms that cancel in it."""
        return float(self._violations(*self._values(z, self._pulls(z))).max())

    @cached_property
    def _metric(self) -> Array:
        return self._sum(0.0, self.definite)

    def _sum(self, objective_weight: float, weights: Reals) -> Array:
        flat = self.matrices.reshape(len(self.matrices), -1).view(float)
        total = np.concatenate([[objective_weight], weights]) @ flat
        return np.asarray(total.view(self.matrices.dtype).reshape(self.matrices.shape[1:]))

    def _eigenpairs(self, multipliers: Reals) -> tuple[Reals, Array]:
        import scipy.linalg

        values, vectors = scipy.linalg.eigh(self._sum(1.0, -multipliers), self._metric)
        return values, vectors

    def _pulls(self, z: Array) -> Array:
        return multiply(self.matrices.reshape(-1, len(z)), z).reshape(-1, len(z))

    def _values(self, z: Array, pulls: Array) -> tuple[Reals, Reals]:
        """Each constraint at z, and the size of the terms that cancel in it."""
        values = (pulls[1:] @ z.conj()).real + self.constants
        return values, np.abs(pulls[1:]) @ np.abs(z) + np.abs(self.constants) + 1e-300

    def _violations(self, values: Reals, sizes: Reals) -> Reals:
        return np.asarray(np.where(self.inequality, values, np.abs(values)) / sizes)

    def _rescaled(self, z: Array, multipliers: Reals) -> tuple[Array, Reals]:
        """Scale z onto the ellipsoid, and its multipliers so that the Lagrangian is zero at z."""
        values, own = (self._pulls(z) @ z.conj()).real, self.definite > 0
        sizing = np.where(own, multipliers if multipliers[own].any() else -self.definite, 0.0)
        others = np.where(own, 0.0, multipliers)
        scale = (values[0] - others @ values[1:]) / (sizing @ values[1:])
        length = np.sqrt(-(sizing @ self.constants) / (sizing @ values[1:]))
        return (length * z).astype(complex), others + scale * sizing

    def _newton(self, z: Array, multipliers: Reals) -> tuple[Array, Reals] | None:
        """Run Newton's method. Return None unless it reaches a z that is shown to be optimal."""
        value = abs(multipliers @ self.constants)
        lift = lifting_direction(multipliers, self.constants, self.definite)
        pulls = self._pulls(z)
        values, sizes = self._values(z, pulls)
        active = ~self.inequality | (multipliers * sizes < -IDLE * value) | (values > -IDLE * sizes)
        damping, least, turned = _DAMPING, _DAMPING / 30, False
        for number in range(_STEPS):
            multipliers = multipliers * active
            damped = self._sum(1.0, damping * lift - multipliers)
            rows = pulls[1:][active]
            sides = np.vstack([rows, pulls[0] - multipliers @ pulls[1:]]).T.copy()
            solved = np.linalg.solve(damped, sides.view(damped.dtype)).copy().view(complex)
            coupling = 2 * (rows.conj() @ solved).real
            change = np.linalg.solve(coupling[:, :-1], coupling[:, -1] - values[active])
            step = solved[:, :-1] @ change - solved[:, -1]
            z, multipliers[active] = z + step, multipliers[active] + change
            pulls = self._pulls(z)
            values, sizes = self._values(z, pulls)
            gain = abs(np.vdot(step, sides[:, :-1] @ change - sides[:, -1])) / value
            violation = self._violations(values, sizes)
            wrong = self.inequality & (multipliers * sizes > BELOW_ZERO * value)
            multipliers = np.where(self.inequality, np.minimum(multipliers, 0.0), multipliers)
            active = (active | (violation > FEASIBLE)) & ~wrong
            if not gain < 1e3:
                break
            if violation.max() < FEASIBLE and not wrong.any():
                if self._is_optimal(z, multipliers):
                    return z, multipliers
                if gain < _STATIONARY:
                    if turned or (other := self._turned(z, multipliers, lift)) is None:
                        return None
                    z, turned, pulls = other, True, self._pulls(other)
                    values, sizes = self._values(z, pulls)
            if violation.max() < FEASIBLE or number + 1 >= _HELD_STEPS:
                least = _LEAST_DAMPING
            damping = min(max(gain, least), _DAMPING)
        return None

    def _turned(self, z: Array, multipliers: Reals, lift: Reals) -> Array | None:
        """Leave a saddle where two eigenvalues nearly cross, by mixing them in the other phase."""
        values, pair = self._eigenpairs(multipliers)
        if np.sum(np.abs(values) < _CROSSING * lift.sum() / self.definite.sum()) != 2:
            return None
        pair = pair[:, :2]
        small = pair.conj().T @ self.matrices[1:] @ pair
        found = best_phase(np.diag(values[:2]), small, pair.conj().T @ self._metric @ z)
        return None if found is None else (pair @ found).astype(complex)

    def _is_optimal(self, z: Array, multipliers: Reals) -> bool:
        """Whether a feasible z reaches the dual value, and that value is a valid bound."""
        dual = -multipliers @ self.constants
        if not abs(np.vdot(z, multiply(self.matrices[0], z)).real / dual - 1) < BELOW_ZERO:
            return False
        lift = lifting_direction(multipliers, self.constants, self.definite)
        return Cholesky.attempt(self._sum(1.0, BELOW_ZERO * lift - multipliers)) is not None

    def _directions(self, z: Array, multipliers: Reals) -> Array:
        """z, the Lagrangian's lowest eigenvectors, and their slopes along each multiplier."""
        values, vectors = self._eigenpairs(multipliers)
        low, rest = vectors[:, :_LOWEST], vectors[:, _LOWEST:]
        pulls = np.hstack(list(self.matrices[1:] @ low[:, :_FOLLOWED]))
        slopes = rest @ (rest.conj().T @ pulls / (values[_LOWEST:, None] - values[0] + 1e-300))
        own = [z] if np.iscomplexobj(low) else [z.real, z.imag]
        return np.column_stack([*own, low, slopes])

    def _within(self, span: Array) -> tuple[Array, Reals] | None:
        """The optimum among these directions, by the interior-point method."""
        lengths = np.sqrt(np.sum(span.conj() * (self._metric @ span), axis=0).real)
        span = span[:, lengths > 0] / lengths[lengths > 0]
        values, mix = np.linalg.eigh(span.conj().T @ self._metric @ span)
        frame = span @ (mix[:, values > 1e-7] / np.sqrt(values[values > 1e-7]))
        objective, *constraints = frame.conj().T @ self.matrices @ frame
        forms = [Form(m, None, c) for m, c in zip(constraints, self.constants, strict=True)]
        dense = DenseProgram(Form(objective), forms, self.inequality, self.definite, 0.0)
        optimum = dense.solve()
        if not optimum.feasible:
            return None
        return (frame @ dense.minimizer(optimum)).astype(complex), optimum.multipliers
