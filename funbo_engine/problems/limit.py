"""The limit of the region itself, which is estimated from ever finer meshes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from funbo_engine.arrays import Complexes


class Shortfall(StrEnum):
    """Why the tolerance was not met. The values appear in JSON and in projects."""

    UNFINISHED = "unfinished"
    EFFORT = "effort"
    MEMORY = "memory"
    ROUNDING = "rounding"
    UNSETTLED = "unsettled"


@dataclass(frozen=True, eq=False)
class ErrorWeights:
    """The relative change of an answer for each volt-ampere of error in a form of its current."""

    electric: float
    magnetic: float
    loss: float
    adjoint: Complexes | None = None
    """The adjoint current λ on fixed metal.

    An error δI there changes the answer by the share δλᴴZδI.
    """


@dataclass(frozen=True)
class Estimate:
    """An estimate for the true shape. Its absolute error is meant to cover the true value."""

    value: float
    error: float

    def mapped(self, function: Callable[[float], float]) -> "Estimate":
        """A smooth function of the value, with the error carried over to first order."""
        value, step = function(self.value), 1e-6 * max(abs(self.value), self.error)
        slope = (function(self.value + step) - value) / step if self.error else 0.0
        return Estimate(value, abs(slope) * self.error)


@dataclass(frozen=True)
class MeshStep:
    """The answer on one of the meshes that led to a limit."""

    unknowns: int
    value: float


@dataclass(frozen=True, kw_only=True)
class Limit:
    """The answer for the region itself, estimated from the answers on a series of meshes.

    Attributes:
        metric: The key in ``metrics`` of what ``value`` is. For a single bound it is the bounded
            metric. docs/concepts/meshing.md lists it for fronts, simulations and modes.
        value: The estimate, in SI units. It lies a little beyond the finest mesh's answer.
        error: Absolute. It is meant to cover the distance from ``value`` to the true value.
        converged: Whether every error that is followed meets the study's tolerance.
        shortfall: Empty if it converged, and else why not: ``"unfinished"``, ``"effort"``,
            ``"memory"``, ``"rounding"`` or ``"unsettled"``.
        others: The further metrics that were followed, each with its ``value`` and ``error``.
        steps: The ``unknowns`` of each mesh, and the ``value`` of the metric on it.
    """

    metric: str
    value: float
    error: float
    converged: bool
    shortfall: str = ""
    others: Mapping[str, Estimate] = field(default_factory=dict)
    steps: tuple[MeshStep, ...] = ()

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Every metric that was followed, by its key."""
        return {self.metric: Estimate(self.value, self.error), **self.others}

    def to_dict(self) -> dict[str, Any]:
        """The ``limit`` of a point's JSON."""
        data = {key: getattr(self, key) for key in ("metric", "value", "error", "converged")}
        if self.shortfall:
            data["shortfall"] = self.shortfall
        if self.others:
            data["others"] = {key: dict(vars(other)) for key, other in self.others.items()}
        return data | {"steps": [dict(vars(step)) for step in self.steps]}
