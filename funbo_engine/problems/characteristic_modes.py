"""Characteristic modes, X I = λ R₀ I, which most kinds of problem can add to their answer."""

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.linalg import lu_solve, multiply
from funbo_engine.problems.answer import Mode
from funbo_engine.problems.context import ProblemContext

# Beyond this ratio of eigenvalues, rounding leaves fewer than four digits.
_RESOLVED = 1e-12


def characteristic_modes(
    context: ProblemContext, count: int, current: Complexes | None = None
) -> tuple[Mode, ...]:
    """Up to ``count`` modes, nearest to resonance first, with the weights of ``current``.

    R₀ = SᴴS has low rank, so the modes come from the small matrix S X⁻¹ Sᴴ, whose eigenvalues
    are 1/λ.
    """
    if not count:
        return ()
    context.monitor.check()
    operators = context.operators
    factor, reactance = operators.radiation_factor, operators.reactance
    if operators.surface_reactance is not None:
        reactance = np.asarray(reactance + operators.surface_reactance)
    try:
        responses = lu_solve(reactance, factor.conj().T)
    except np.linalg.LinAlgError:
        raise NoAnswerError(
            "A mode is exactly at resonance. Shift the frequency a little.",
            code=Code.SINGULAR,
            key="frequency",
            remedies=(Remedy.SHIFT_FREQUENCY,),
        ) from None
    small = factor @ responses
    inverses, patterns = np.linalg.eigh((small + small.conj().T) / 2)
    order = np.argsort(-np.abs(inverses))[:count]
    order = order[np.abs(inverses[order]) > _RESOLVED * np.abs(inverses).max()]
    radiated = None if current is None else multiply(factor, current)
    modes = []
    for inverse, pattern in zip(inverses[order], patterns.T[order], strict=True):
        shape = np.sqrt(2) * responses @ pattern / inverse
        sign = np.sign(shape[np.abs(shape).argmax()].real) or 1.0
        weight = None
        if radiated is not None and radiated.any():
            weight = complex(sign * np.vdot(pattern, radiated) / np.linalg.norm(radiated))
        modes.append(Mode(float(1 / inverse), (sign * shape).astype(complex), weight))
    return tuple(modes)
