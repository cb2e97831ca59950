"""What a Pareto front trades off, and how finely it is traced."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from funbo_engine.arrays import ComplexVector, Vector
from funbo_engine.options import Choice, Count, ListOf, Number, Option
from funbo_engine.problems.common_options import (
    DIRECTION,
    NULLS,
    POLARIZATION,
    SELF_RESONANT,
    ProblemOptions,
)

_OBJECTIVES = Option(
    "objectives",
    ListOf(Choice({"q": "Q", "dissipation": "Loss", "directivity": "Directivity"}), 2, 3),
    "Trade off",
    "The metrics to trade off. Choose two or three of q, dissipation and directivity.",
    default=("q", "dissipation"),
    form_help=(
        "Tick two for a curve, or three for a surface. Loss is δ, the power lost for each watt "
        "radiated. It is not a material's tan δ."
    ),
)
_MAX_DIRECTIVITY = Option(
    "max_directivity",
    Number(positive=True, maximum=1e6),
    "Highest directivity",
    "The directivity at which the front ends. By default it is 1.5 times the highest directivity "
    "that the front has when none is required, and at least 3.",
    suggested=3.0,
    matters=lambda values: "directivity" in values["objectives"],
    purpose="constraint",
)
_POINTS = Option(
    "points",
    Count(2, 500),
    "Points on a curve",
    "The number of points on each curve. By default it is 40 for a single curve, and 20 for each "
    "curve of a surface.",
    suggested=40,
    purpose="fine-tuning",
)
_LEVELS = Option(
    "levels",
    Count(2, 100),
    "Directivity levels",
    "The number of curves in a surface.",
    default=20,
    matters=lambda values: len(values["objectives"]) == 3,
    purpose="fine-tuning",
)


@dataclass(frozen=True, kw_only=True)
class ParetoOptions(ProblemOptions):
    objectives: Annotated[tuple[str, ...], _OBJECTIVES]
    self_resonant: Annotated[bool, SELF_RESONANT]
    direction: Annotated[Vector | None, DIRECTION]
    polarization: Annotated[ComplexVector | str | None, POLARIZATION]
    max_directivity: Annotated[float | None, _MAX_DIRECTIVITY]
    points: Annotated[int | None, _POINTS]
    levels: Annotated[int, _LEVELS]
    nulls: Annotated[tuple[Vector, ...], NULLS]


def front_keys(objectives: Sequence[str]) -> list[str]:
    """The objectives in a fixed order, whichever order the study has."""
    return [key for key in ("q", "dissipation", "directivity") if key in objectives]
