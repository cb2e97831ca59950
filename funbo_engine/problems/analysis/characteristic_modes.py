"""Characteristic modes, X I = λ R₀ I, of the whole structure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.linalg import lu_solve, multiply
from funbo_engine.options import Count
from funbo_engine.problems.common_options import MODES, ProblemOptions
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Answer, Kind, Mode, one_factorization_cost
from funbo_engine.problems.verification.findings import Finding

# Beyond this ratio of eigenvalues, rounding leaves fewer than four digits.
_RESOLVED = 1e-12


@dataclass(frozen=True, kw_only=True)
class ModesOptions(ProblemOptions):
    modes: Annotated[
        int, replace(MODES, type=Count(1, 200), help="The number of modes to find.", default=10)
    ]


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


def _solve(context: ProblemContext, options: ModesOptions) -> Answer:
    context.monitor.report(0.0, "Finding the characteristic modes")
    modes = characteristic_modes(context, options.modes)
    if not modes:
        raise NoAnswerError(
            "Nothing here radiates, so there are no modes. Check the radiation matrix R0.",
            code=Code.NO_RADIATION,
        )
    warnings = []
    if len(modes) < options.modes:
        warnings.append(
            f"Only {len(modes)} modes radiate enough to be resolved at this electrical size."
        )
    return Answer(
        status="simulated", modes=modes, current=modes[0].current, warnings=tuple(warnings)
    )


def _verify(context: ProblemContext, options: ModesOptions, answer: Answer) -> Iterator[Finding]:
    """Check the answer's current. The modes are checked by the code that checks every answer."""
    if answer.current is not None and answer.modes:
        if np.array_equal(answer.current, answer.modes[0].current):
            yield Finding("the current", "holds")
        else:
            yield Finding(
                "the current", "fails", "The stored current is not the current of the first mode."
            )


KINDS = (
    Kind(
        "characteristic-modes",
        "Characteristic modes: the shape's natural currents",
        "The currents that radiate independently of each other, nearest to resonance first.",
        r"\mathbf{X}\,\mathbf{I}_n = \lambda_n\,\mathbf{R}_0\,\mathbf{I}_n",
        ModesOptions,
        _solve,
        needs_control=False,
        verify=_verify,
        cost=one_factorization_cost,
    ),
)
