"""What the solvers return."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.errors import FunBoError

TOLERANCE = 1e-6
"""A solution is optimal when its relative gap and residuals are below this."""


ROUNDING = 1e-14
"""A dual value gives up this share of the terms that cancel in it, to err on the safe side."""


class SolverError(FunBoError):
    """Rounding errors left no bound that can be proved."""


class Iteration(NamedTuple):
    estimate: float | None
    """The dual optimum within the current basis: not yet a bound."""
    proved: float | None
    """The best bound so far that a factorization has proved for the whole space."""
    basis_size: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    status: Literal["optimal", "bound-only", "infeasible"]
    route: tuple[str, ...]
    """The boxes of the flow chart that the problem passed through."""
    bound: float | None = None
    """The dual value: no feasible x has a lower objective."""
    achieved: float | None = None
    """The objective at ``x``, evaluated afresh on the problem as it was stated."""
    gap: float | None = None
    x: Complexes | None = None
    residuals: tuple[float, ...] = ()
    """The relative violation of each constraint by ``x``, then of each block of affine rows."""
    multipliers: Reals | None = None
    """The μ of the Lagrangian f₀ − Σ μᵢ fᵢ. If infeasible, −Σ μᵢ fᵢ(x) > 0 for every x."""
    history: tuple[Iteration, ...] = ()
    warnings: tuple[str, ...] = ()
    basis: Complexes | None = None
    """A few directions that mattered, from which a related problem can start."""
