"""The options of the search for a shape."""

from dataclasses import dataclass
from typing import Annotated, Literal

from funbo_engine.arrays import ComplexVector, Vector
from funbo_engine.options import Choice, Count, Flag, Length, Number, Option
from funbo_engine.problems.common_options import (
    LEAST_RETURN_LOSS,
    POLARIZATION,
    SELF_RESONANT,
    ProblemOptions,
    optional_direction,
)
from funbo_engine.problems.ports import REFERENCE_IMPEDANCE


def _weight(metric: str, label: str, default: float) -> Option:
    return Option(
        f"{metric}_weight",
        Number(minimum=0, maximum=1e6),
        f"Weight of {label} in a mix",
        f"The weight of {label} in a mixed objective. Each metric is measured against its own "
        "bound.",
        default=default,
        matters=lambda values: values["objective"] == "mix",
    )


_OBJECTIVE = Option(
    "objective",
    Choice(
        {
            "q": "Lowest Q",
            "dissipation": "Lowest loss",
            "gain": "Highest gain",
            "mix": "A weighted mix",
        }
    ),
    "Objective",
    "The metric that the search optimizes.",
    default="q",
)
_DIRECTION = optional_direction(
    "If it is not given, the direction of the design's strongest radiation is used."
)
_SLOT_WIDTH = Option(
    "slot_width",
    Length(positive=True),
    "Slot width",
    "The width of the slots in the finished metal. It is also the gap width of a feed that has no "
    "width of its own. By default it is a fifth of a typical triangle's height.",
)
_MATCH = Option(
    "match",
    Flag(),
    "Match to the reference impedance",
    "The shape itself should match the cable or the chip, with no matching network.",
    default=False,
)
_MIN_TRACK = Option(
    "min_track_width",
    Length(positive=True),
    "Minimum track width",
    "The narrowest strip of metal that you can make.",
)
_MIN_GAP = Option(
    "min_gap_width",
    Length(positive=True),
    "Minimum clearance",
    "The narrowest space between two pieces of metal that you can make.",
)
_POPULATION = Option(
    "population",
    Count(1, 1000),
    "Population",
    "The number of shapes that the genetic search combines with each other. Each starts from its "
    "own random cuts.",
    default=8,
)
_GENERATIONS = Option(
    "generations",
    Count(0, 100_000),
    "Generations",
    "The number of generations of the genetic search. With 0, each starting shape is optimized by "
    "itself, and none are combined.",
    default=100,
)
_SEED = Option(
    "seed",
    Count(0, 2**32 - 1),
    "Seed",
    "The seed of the random numbers. The same seed gives the same shape, unless the search is "
    "stopped early. Another seed may give another shape.",
    default=0,
)
_SECONDS = Option(
    "seconds",
    Number(positive=True, maximum=1e7),
    "Time limit in seconds",
    "The search at each frequency ends after this time, and returns the best shape that it has "
    "found.",
    default=300.0,
)


@dataclass(frozen=True, kw_only=True)
class ShapeSearchOptions(ProblemOptions):
    objective: Annotated[Literal["q", "dissipation", "gain", "mix"], _OBJECTIVE]
    q_weight: Annotated[float, _weight("q", "Q", 1.0)]
    dissipation_weight: Annotated[float, _weight("dissipation", "loss", 1.0)]
    gain_weight: Annotated[float, _weight("gain", "gain", 0.0)]
    self_resonant: Annotated[bool, SELF_RESONANT]
    match: Annotated[bool, _MATCH]
    reference_impedance: Annotated[complex, REFERENCE_IMPEDANCE]
    return_loss: Annotated[float, LEAST_RETURN_LOSS]
    direction: Annotated[Vector | None, _DIRECTION]
    polarization: Annotated[ComplexVector | str | None, POLARIZATION]
    slot_width: Annotated[float | None, _SLOT_WIDTH]
    min_track_width: Annotated[float | None, _MIN_TRACK]
    min_gap_width: Annotated[float | None, _MIN_GAP]
    population: Annotated[int, _POPULATION]
    generations: Annotated[int, _GENERATIONS]
    seed: Annotated[int, _SEED]
    seconds: Annotated[float, _SECONDS]
