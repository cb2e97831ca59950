"""The one place that decides the status of a bound from the evidence."""

from collections.abc import Iterable
from typing import Literal

from funbo_engine.qcqp.tolerances import TOLERANCE

BoundStatus = Literal["optimal", "bound-only", "infeasible"]


def meets(residuals: Iterable[float]) -> bool:
    """Whether a point with these relative violations counts as feasible. NaN never does."""
    return all(residual < TOLERANCE for residual in residuals)


def status_of(
    gap: float | None = None, residuals: Iterable[float] = (), *, infeasible: bool = False
) -> BoundStatus:
    """The status that the evidence supports.

    ``gap`` is the relative distance from the proved bound to the best point, or None without such
    a point. ``residuals`` are that point's relative violations. ``infeasible`` says that there is
    a proof that no point meets the constraints.
    """
    if infeasible:
        return "infeasible"
    return "optimal" if gap is not None and gap < TOLERANCE and meets(residuals) else "bound-only"
