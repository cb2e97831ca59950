"""What a shape is optimized for, and the proved bound that it is measured against."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from funbo_engine.errors import NoAnswerError
from funbo_engine.problems.answer import Quantity
from funbo_engine.problems.antenna.kinds import BOUNDS
from funbo_engine.problems.antenna.ratio import Antenna
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.shape_search.options import ShapeSearchOptions
from funbo_engine.problems.solving import indefinite_energy, solve_once
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.problems.verification.proofs import check_bound, name_multipliers

if TYPE_CHECKING:
    from funbo_engine.problems.shape_search.sensitivity import Powers

RESONANT = 0.1
"""The largest |X| / R at which a design counts as self-resonant."""
_DETUNING_PENALTY = 15.0


def weights_of(options: ShapeSearchOptions) -> dict[str, float]:
    """The share with which each metric counts in the objective."""
    if options.objective != "mix":
        return {options.objective: 1.0}
    weights = {
        "q": options.q_weight,
        "dissipation": options.dissipation_weight,
        "gain": options.gain_weight,
    }
    return {metric: w / sum(weights.values()) for metric, w in weights.items() if w}


def quantity_of(options: ShapeSearchOptions) -> Quantity:
    """The metric that ``bound`` and ``achieved`` refer to."""
    metric = options.objective
    return Quantity("objective" if metric == "mix" else metric, lowest=metric != "gain")


@dataclass(frozen=True)
class Goal:
    quantity: Quantity
    weights: Mapping[str, float]
    limits: Mapping[str, float]
    """Each metric's own bound."""
    floor: float
    """No current has a lower weighted mean of the metrics over their limits."""
    self_resonant: bool
    checks: Sequence[Callable[[], Iterable[Finding]]] = ()
    """Each function checks one of the proofs behind ``limits`` and ``floor`` with the verifier."""

    @property
    def bound(self) -> float:
        return self.limits.get(self.quantity.metric, self.floor)

    def _mean(self, metrics: Mapping[str, Any]) -> Any:
        return sum(
            weight * (metrics[key] / self.limits[key]) ** (-1 if key == "gain" else 1)
            for key, weight in self.weights.items()
        )

    def judged(self, metrics: Mapping[str, float]) -> dict[str, float]:
        """Add the distance from the bound to ``metrics``, unless a weighted metric is missing."""
        if not all(metrics.get(key, 0.0) > 0 for key in self.weights):
            return dict(metrics)
        mean = self._mean(metrics)
        mixed = {"objective": mean} if self.quantity.metric == "objective" else {}
        return {**metrics, **mixed, "over_bound": mean / self.floor}

    def cost(self, powers: "Powers") -> Any:
        """The cost that the search minimizes. It is infinite where the metrics have no meaning."""
        accepted, reactive = powers.supplied.real, abs(powers.supplied.imag)
        radiated = accepted - powers.lost
        with np.errstate(all="ignore"):
            metrics = {
                "q": (powers.stored + reactive) / (2 * radiated),
                "dissipation": powers.lost / radiated,
                "gain": powers.beamed / accepted,
            }
            cost = self._mean(metrics)
            if self.self_resonant:
                # Against the stored energy, since |X| / R would favour merely lossy designs.
                detuning = reactive / np.maximum(powers.stored, reactive + accepted)
                cost = cost + _DETUNING_PENALTY * detuning * (1 + cost)
        valid = (radiated > 0) & (cost > 0) & (powers.stored > 0 if "q" in self.weights else True)
        return np.where(valid, cost, np.inf)


def proved_goal(context: ProblemContext, options: ShapeSearchOptions, self_resonant: bool) -> Goal:
    """Solve for the region's bounds. Raises ``NoAnswerError`` where there are none."""
    weights, asked = weights_of(options), replace(options, self_resonant=self_resonant)
    limits = {}
    checks: list[Callable[[], Iterable[Finding]]] = []
    for metric in weights:
        answer = BOUNDS[metric].solve(replace(context, seeds=None), asked)
        if answer.bound is None:
            raise NoAnswerError.of(answer.diagnosis)
        limits[metric] = answer.bound
        checks.append(partial(BOUNDS[metric].verify, context, asked, answer))
    floor = 1.0
    if "q" in weights and "dissipation" in weights:
        # No current reaches both limits, and with one denominator their sum has its own bound.
        problem = Antenna(context, asked).ratio(
            context.radiation,
            weights["q"] / limits["q"],
            weights["dissipation"] / limits["dissipation"] * context.loss,
        )
        solution = solve_once(context, problem, indefinite_energy(context))
        if joint := solution.bound:
            multipliers = name_multipliers(problem, solution.multipliers)
            checks.append(lambda: [check_bound(problem, multipliers, joint, lambda _: None)])
            floor = max(floor, weights.get("gain", 0.0) - 1 / joint)
    return Goal(quantity_of(options), weights, limits, floor, self_resonant, checks)
