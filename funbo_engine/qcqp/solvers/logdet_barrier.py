"""The dual of a bilinear QCQP, by Newton's method on a log-det barrier.

Every step raises the barrier function and stays inside the domain, so this converges from any
start. It takes several times as many steps as ``low_rank_newton``.
"""

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.monitor import Monitor
from funbo_engine.qcqp.solution import SolverError
from funbo_engine.qcqp.solvers.bilinear import (
    Bilinear,
    DualPoint,
    DualResult,
    NewtonSystem,
    allowed_gap,
    as_multipliers,
)

_SHRINK = 0.2
_CENTRED = 1.0
"""The barrier's weight shrinks when the squared Newton decrement is below this multiple of it."""
_MOST_STEPS = 400
_MOST_HALVINGS = 30


def follow_central_path(
    problem: Bilinear, scale: float, ceiling: float, monitor: Monitor
) -> DualResult:
    """Go to the dual optimum, or until the value passes ``ceiling``.

    ``scale`` is the size that the objective is expected to have.
    """
    size = max(problem.size, 1)
    point = best = _start(problem)
    first = weight = max(abs(point.value), scale) / size
    history: list[tuple[None, float]] = []
    for _ in range(_MOST_STEPS):
        last = allowed_gap(best.proved, scale) / size
        done = np.log(first / weight) / np.log(first / last) if first > last else 1.0
        monitor.report(float(np.clip(done, 0, 1)), "Conserving power locally")
        # The curvature keeps the weight for which this point is central, so that the first step
        # after shrinking follows the path's tangent and does not overshoot the domain.
        x = point.x[:, None]
        hessian, inward = problem.curvature(point.factor.inverse(), x, weight, monitor)
        system, upward = NewtonSystem(hessian), problem.slopes(x).real.ravel()
        while True:
            gradient = upward + weight * inward
            step = system.solve(gradient)
            rise = float(gradient @ step)
            if not rise <= _CENTRED * weight:
                break
            if weight <= last:
                return DualResult(best, tuple(history), True)
            weight *= _SHRINK
        moved = _advance(problem, point, as_multipliers(step), rise, weight, monitor)
        if moved is None:
            break
        point = moved
        best = max(best, point, key=lambda candidate: candidate.proved)
        history.append((None, best.proved))
        if best.proved > ceiling:
            break
    # Rounding may end the search when it is as good as finished.
    return DualResult(best, tuple(history), weight <= 1e3 * last)


def _start(problem: Bilinear) -> DualPoint:
    for power in range(_MOST_HALVINGS):
        if (point := problem.at(np.full(problem.count, 4.0**power, complex))) is not None:
            return point
    raise SolverError("no multipliers were found that make the Lagrangian positive definite.")


def _merit(point: DualPoint, weight: float) -> float:
    return point.value + weight * point.factor.log_determinant


def _advance(
    problem: Bilinear,
    point: DualPoint,
    step: Complexes,
    rise: float,
    weight: float,
    monitor: Monitor,
) -> DualPoint | None:
    merit = _merit(point, weight)
    for length in 0.5 ** np.arange(_MOST_HALVINGS):
        monitor.check()
        trial = problem.at(point.multipliers + length * step)
        if trial is not None and _merit(trial, weight) > merit + 0.2 * length * rise:
            return trial
    return None
