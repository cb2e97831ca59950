"""The bounds of the region that a found shape is measured against, as limits."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from funbo_engine.problems.custom.options import Constraint, WeightedSum
from funbo_engine.problems.kind import RegionBounds, RegionGoal
from funbo_engine.problems.limit import Estimate, Limit
from funbo_engine.problems.shape_search.objective import weights_of
from funbo_engine.problems.shape_search.options import ShapeSearchOptions

_BOUNDS = {"q": "min-q", "dissipation": "min-dissipation", "gain": "max-gain"}
_Question = tuple[str, Mapping[str, Any]]


def region_goals(options: ShapeSearchOptions) -> list[RegionGoal]:
    # A shape that misses its resonance is measured against the bound for tuned antennas.
    tunings = (False, True) if options.self_resonant else (False,)
    return [partial(_goal, options, self_resonant) for self_resonant in tunings]


def _goal(
    options: ShapeSearchOptions, self_resonant: bool, region: RegionBounds
) -> tuple[float, Limit]:
    weights, tuning = weights_of(options), {"self_resonant": self_resonant}
    beam = {"direction": options.direction, "polarization": options.polarization}
    questions: dict[str, _Question] = {
        metric: (_BOUNDS[metric], tuning | beam if metric == "gain" else tuning)
        for metric in weights
    }
    bounds = {metric: region.bound(*question) for metric, question in questions.items()}
    if options.objective != "mix":
        return bounds[options.objective], region.limit(*questions[options.objective])
    # A mix divides each metric by its bound on the study's mesh. Its floor is a sum of terms.
    terms: list[tuple[_Question, float, Callable[[float], float]]] = []
    if "q" in weights and "dissipation" in weights:
        q, loss = (weights.pop(key) / bounds[key] for key in ("q", "dissipation"))
        joint = _lowest_sum(q, loss, self_resonant)
        terms.append((joint, region.bound(*joint), lambda most: 1 / most))
    for metric, weight in weights.items():
        power = -1 if metric == "gain" else 1
        terms.append((questions[metric], bounds[metric], _share(weight, bounds[metric], power)))
    limits = [region.limit(*question) for question, _, _ in terms]
    parts = [
        Estimate(limit.value, limit.error).mapped(term)
        for limit, (_, _, term) in zip(limits, terms, strict=True)
    ]
    return sum(term(bound) for _, bound, term in terms), Limit(
        metric="objective",
        value=sum(part.value for part in parts),
        error=sum(part.error for part in parts),
        converged=all(limit.converged for limit in limits),
        shortfall=max(limit.shortfall for limit in limits),
    )


def _share(weight: float, bound: float, power: int) -> Callable[[float], float]:
    return lambda value: weight * (value / bound) ** power


def _lowest_sum(q: float, loss: float, self_resonant: bool) -> _Question:
    """The problem whose bound is 1 over the lowest value of ``q`` · Q + ``loss`` · δ."""

    def sized(energy: dict[str, float]) -> Constraint:
        quadratic = energy | {"Rmat": loss}
        return Constraint(quadratic=quadratic, linear={}, constant=-1.0, relation="<=")

    constraints = (sized({"Xe": q}), sized({"Xm": q}))
    if self_resonant:
        resonance = Constraint(quadratic={"X": 1.0}, linear={}, constant=0.0, relation="=")
        constraints = (sized({"omW": q / 2}), resonance)
    radiated = WeightedSum(quadratic={"R0": 1.0}, linear={}, constant=0.0)
    return "custom", {"goal": "maximize", "objective": radiated, "constraints": constraints}
