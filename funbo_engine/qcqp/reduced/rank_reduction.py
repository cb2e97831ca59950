"""From the semidefinite relaxation back to a single vector z, with X = z zᴴ."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.qcqp.reduced.sdp import Sdp
from funbo_engine.qcqp.tolerances import FEASIBLE, PROOF_MARGIN, ROUNDING

_LOCAL_STARTS = 8
_LOCAL_DIRECTIONS = 10


def reduce_rank(sdp: Sdp, root: Array) -> Array:
    """A root with at most √m columns that meets the same constraints at no higher cost.

    With r² > m, some Hermitian r × r change is invisible to all m constraints. Following it to the
    edge of the semidefinite cone removes one column, however degenerate the optimum is.
    Real forms do better: with m ≤ 5 two real columns are left, which make one complex vector.
    """
    width = int(np.sqrt(len(sdp.targets))) + 1
    columns = root[:, np.argsort(np.linalg.norm(root, axis=0))].astype(complex)
    forms = np.concatenate([sdp.matrices, sdp.cost[None]])
    real = len(sdp.targets) in (4, 5) and not np.iscomplexobj(forms) and not np.iscomplexobj(root)
    # Antisymmetric changes are ruled out as if constraints saw them.
    units = np.eye(width)
    barred = [np.outer(a, b) - np.outer(b, a) for a, b in combinations(units, 2) if real]
    products = forms @ columns
    for first in range(columns.shape[1] - width + 1):
        window = slice(first, first + width)
        small = columns[:, window].conj().T @ products[:, :, window]
        # Re + Im maps Hermitian matrices onto real ones and keeps inner products.
        flat = (small.real + small.imag).reshape(len(forms), -1)
        norms = np.maximum(np.linalg.norm(flat[:-1], axis=1, keepdims=True), 1e-150)
        hidden = np.linalg.svd(np.vstack([flat[:-1] / norms, *map(np.ravel, barred)]))[2][-1]
        square = (hidden if flat[-1] @ hidden >= 0 else -hidden).reshape(width, width)
        change = square + square.T if real else square + square.T + 1j * (square - square.T)
        values, vectors = np.linalg.eigh(change)
        if values[-1] < -1e-6 * values[0]:
            values, vectors = -values[::-1], vectors[:, ::-1]
        mix = (vectors * np.sqrt(np.maximum(1 - values / values[-1], 0.0)))[:, ::-1]
        columns[:, window] = columns[:, window] @ mix
        products[:, :, window] = products[:, :, window] @ mix
    left = columns[:, 1 - width :]
    return left @ np.array([[1], [1j]]) if real and left.shape[1] == 2 else left


def _violations(sdp: Sdp, z: Array, pulls: Array) -> tuple[Reals, float]:
    """Return how far each constraint is from its target, and the largest relative violation."""
    missing = sdp.targets - (pulls @ z.conj()).real
    scale = np.abs(pulls) @ np.abs(z) + np.abs(sdp.targets)
    return missing, float((np.abs(missing) / np.maximum(scale, 1e-150)).max())


def newton(sdp: Sdp, z: Array, y: Reals) -> tuple[Array, Reals] | None:
    """Solve S z = 0 and the constraints from a nearby start; None unless that is the optimum."""
    identity = np.eye(len(z))
    for _ in range(12):
        slack, pulls = sdp.slack(y), sdp.matrices @ z
        magnitude = sdp.magnitude(y)
        missing, violation = _violations(sdp, z, pulls)
        stationarity = slack @ z
        # The damping leaves alone what no equation fixes, such as the phases within a mix.
        damped = slack + 1e-10 * magnitude * identity
        try:
            if violation < 1e-12 and np.linalg.norm(stationarity) < 1e-10 * magnitude:
                np.linalg.cholesky(damped)
                return z, y
            solved = np.linalg.solve(damped, np.column_stack([pulls.T, stationarity]))
            coupling = 2 * (pulls.conj() @ solved).real
            dy = np.linalg.solve(coupling[:, :-1], missing + coupling[:, -1])
        except np.linalg.LinAlgError:
            return None
        z, y = z + solved[:, :-1] @ dy - solved[:, -1], y + dy
        if not np.linalg.norm(z) < 1e6:
            return None
    return None


def make_feasible(sdp: Sdp, z: Array, steps: int = 3) -> tuple[Array, float]:
    """Move z onto the constraints by Gauss–Newton. Return the best point and its violation."""
    best = z, np.inf
    for _ in range(steps + 1):
        pulls = np.ascontiguousarray(sdp.matrices @ z, dtype=complex)
        missing, violation = _violations(sdp, z, pulls)
        best = min(best, (z, violation), key=lambda pair: pair[1])
        if not ROUNDING < violation < np.inf:
            break
        norms = np.maximum(np.linalg.norm(pulls, axis=1), 1e-150)
        rows = 2 * pulls.view(float) / norms[:, None]
        z = z + np.linalg.lstsq(rows, missing / norms, rcond=1e-10)[0].view(complex)
    return best


def best_phase(cost: Array, matrices: Array, z: Array) -> Array | None:
    """Choose the relative phase of the two components of z that gives the least cost.

    The components lie along the axes of the constraint whose two eigenvalues differ most, so that
    constraint keeps its value. Return None if no constraint tells two directions apart.
    """
    values, axes = np.linalg.eigh(matrices)
    spreads = (values[:, 1] - values[:, 0]) / np.maximum(np.abs(values).max(axis=1), 1e-300)
    if spreads.max() < 1e-3:
        return None
    axes = axes[spreads.argmax()]
    phases = [1.0, -np.exp(-1j * np.angle(np.vdot(axes[:, 0], cost @ axes[:, 1])))]
    return np.asarray(axes @ (np.abs(axes.conj().T @ z) * phases))


def best_vector(sdp: Sdp, root: Array, y: Reals) -> Array:
    """The optimum if there is no duality gap, else the best feasible point that a search finds."""
    root = reduce_rank(sdp, root)
    left, singular, _ = np.linalg.svd(root, full_matrices=False)
    leading = left[:, 0] * singular[0]
    if root.shape[1] == 1:
        return make_feasible(sdp, leading)[0]
    # The search needs only the relaxed optimum and the directions that cost least beside it.
    cheapest = np.linalg.eigh(sdp.slack(y))[1][:, :_LOCAL_DIRECTIONS]
    span = np.linalg.qr(np.column_stack([root, cheapest]))[0]
    back = span.conj().T
    small = replace(sdp, cost=back @ sdp.cost @ span, matrices=back @ sdp.matrices @ span)
    return np.asarray(span @ _local_search(small, back @ root, back @ leading, y))


def _local_search(sdp: Sdp, root: Array, leading: Array, y: Reals) -> Array:
    def excess(candidate: tuple[Array, float]) -> tuple[float, float]:
        z, violation = candidate
        return max(violation, FEASIBLE), np.vdot(z, sdp.cost @ z).real - sdp.targets @ y

    random = np.random.default_rng(0)
    phases = np.exp(2j * np.pi * random.random((_LOCAL_STARTS - 1, root.shape[1])))
    best: tuple[Array, float] = leading, np.inf
    for start in (leading, *(phases @ root.T)):
        for descend in (False, True):
            z = _descend(sdp, start) if descend else start
            best = min(best, make_feasible(sdp, z, 30), key=excess)
            if excess(best) <= (FEASIBLE, PROOF_MARGIN * sdp.magnitude(y)):
                return best[0]
    return best[0]


def _descend(sdp: Sdp, z: Array) -> Array:
    from scipy.optimize import minimize

    def values(matrices: Array, parts: Reals) -> Reals:
        z = parts.view(complex)
        return np.asarray(((matrices @ z) @ z.conj()).real)

    def slopes(matrices: Array, parts: Reals) -> Reals:
        return np.asarray(2 * (matrices @ parts.view(complex)).view(float))

    found = minimize(
        lambda parts: values(sdp.cost, parts),
        np.ascontiguousarray(z).view(float),
        jac=lambda parts: slopes(sdp.cost, parts),
        constraints={
            "type": "eq",
            "fun": lambda parts: values(sdp.matrices, parts) - sdp.targets,
            "jac": lambda parts: slopes(sdp.matrices, parts),
        },
        method="SLSQP",
        options={"maxiter": 150, "ftol": 1e-13},
    ).x
    return np.ascontiguousarray(found).view(complex) if np.isfinite(found).all() else z
