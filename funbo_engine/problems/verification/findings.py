"""The result of one check, and how a measured error becomes one."""

from dataclasses import dataclass
from typing import Literal

from funbo_engine.qcqp.tolerances import TOLERANCE

ALLOWED_ERROR = 10 * TOLERANCE
"""The relative error that a check allows.

An answer is itself only within ``TOLERANCE``, and a sweep may have interpolated the operators that
are now assembled. This value covers both, and is a hundred times below an error of 0.1 %.
"""
MOST_ROUNDING = 4e-4
"""With more rounding than this in both the answer and the check, an error of 0.1 % could pass."""


@dataclass(frozen=True)
class Finding:
    subject: str
    """What was checked, such as "the bound" or "the current of front point 3"."""
    outcome: Literal["holds", "fails", "unchecked"]
    reason: str = ""
    """Why it fails or could not be checked, in whole sentences."""
    error: float | None = None
    """The relative error that was measured. A bound that is on the safe side has a negative one."""
    rounding: float = 0.0
    """The relative error that rounding can explain."""
    concerns_proof: bool = False
    """True for a bound or a proof of infeasibility, and false for a current and its figures."""


def grade_error(
    subject: str, error: float, rounding: float, reason: str, concerns_proof: bool = False
) -> Finding:
    """The finding for a relative ``error``, with the ``reason`` to give if that is too large."""
    error, rounding = float(error), float(rounding)
    if not error <= ALLOWED_ERROR + rounding:
        return Finding(subject, "fails", reason, error, rounding, concerns_proof)
    if rounding > MOST_ROUNDING:
        reason = (
            f"Large terms almost cancel here, so rounding could hide an error of {rounding:.0e}."
        )
        return Finding(subject, "unchecked", reason, error, rounding, concerns_proof)
    return Finding(subject, "holds", "", error, rounding, concerns_proof)


def relative(difference: float, *sizes: float) -> float:
    """Divide ``difference`` by the largest of ``sizes``, unless they are all zero."""
    return difference / (max(map(abs, sizes)) or 1.0)
