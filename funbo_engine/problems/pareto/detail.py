"""The points of a Pareto front."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.problems.answer import (
    Answer,
    Detail,
    Guide,
    LabelledCurrent,
    Quantity,
    TrackedValue,
)
from funbo_engine.problems.antenna.weighted_sums import STORED_PROOF, FrontProof
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.error_weights import driven_weights
from funbo_engine.problems.fields import (
    NO_PHASOR,
    Field,
    Output,
    as_array,
    as_count,
    keys_in,
    stack_entries,
    stack_rows,
)
from funbo_engine.problems.limit import ErrorWeights
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.pareto.options import ParetoOptions
from funbo_engine.storage import CURRENT, NAMED_REALS, Many, Maybe, Record

AT_MAX_DIRECTIVITY = "_at_max_directivity"


@dataclass(frozen=True, eq=False)
class FrontPoint:
    metrics: Mapping[str, float]
    current: Complexes
    proof: FrontProof | None = None
    """The proof of this point, or None if it has no proof of its own."""


def _proof_arrays(fronts: Sequence[Sequence[FrontPoint] | None]) -> dict[str, Any]:
    proofs = [[member.proof for member in front or ()] for front in fronts]
    if not (names := keys_in(proof.multipliers for own in proofs for proof in own if proof)):
        return {}
    arrays = {
        f"front_proof_{key}": stack_rows([p and getattr(p, key) for p in own] for own in proofs)
        for key in (field.name for field in fields(FrontProof) if field.name != "multipliers")
    }
    multipliers = stack_entries(proofs, lambda p: [p and p.multipliers.get(n) for n in names])
    return arrays | {"front_multiplier": multipliers, "front_multiplier_name": names}


def _metric_arrays(fronts: Sequence[Sequence[FrontPoint] | None]) -> dict[str, Any]:
    return {
        f"front_{key}": stack_rows([p.metrics.get(key) for p in front or ()] for front in fronts)
        for key in keys_in(p.metrics for front in fronts for p in front or ())
    }


_PROOF = "[the proof](../how-to/verification.md#the-proof-of-a-point-on-a-front)"
_FRONT = Field(
    "front",
    "The points of a Pareto front.",
    Many(Record(FrontPoint, metrics=NAMED_REALS, current=CURRENT, proof=Maybe(STORED_PROOF))),
    (
        Output(
            "json",
            "front",
            lambda front: {"front": [dict(member.metrics) for member in front]},
            "The metrics of each point of a Pareto front.",
        ),
        Output(
            "json",
            "front_proofs",
            lambda front: {"front_proofs": [p.proof and asdict(p.proof) for p in front]},
            f"For each point of `front`, {_PROOF} or `null`.",
        ),
        Output(
            "rows",
            "front",
            lambda front: [{"number": n, **p.metrics} for n, p in enumerate(front, start=1)],
            "A point of a Pareto front, with its `number` and its metrics.",
        ),
        as_count("front_count", "The number of points of the Pareto front."),
        as_array(
            "front_current",
            "P × points × N",
            lambda fronts: stack_entries(fronts, lambda member: member.current, NO_PHASOR),
            "The current of each point of the front.",
        ),
        Output("arrays", "front_KEY", _metric_arrays, "Their metrics.", "P × points"),
        Output(
            "arrays",
            "front_proof_KEY front_multiplier front_multiplier_name",
            _proof_arrays,
            f"Each number in {_PROOF} of a point, such as `bound`. The multipliers have one more "
            "axis, which `front_multiplier_name` names.",
            "P × points",
        ),
    ),
)


@dataclass(frozen=True, eq=False)
class ParetoDetail(Detail):
    front: tuple[FrontPoint, ...]

    FIELDS = (_FRONT,)
    leads_with_floors = True

    def currents(self) -> list[LabelledCurrent]:
        return [
            LabelledCurrent(f"front_{n}", f"Point {n} of the front", member.current, member.metrics)
            for n, member in enumerate(self.front, start=1)
        ]

    def convert_currents(self, convert: Callable[[Complexes], Complexes]) -> Self:
        currents = convert(np.column_stack([member.current for member in self.front]))
        pairs = zip(self.front, np.ascontiguousarray(currents.T), strict=True)
        return replace(self, front=tuple(replace(p, current=current) for p, current in pairs))

    def leading_values(self, answer: Answer, options: ParetoOptions) -> dict[str, float]:
        """The lowest Q and the lowest δ on the front, as far as they are traded."""
        costs = (key for key in ("q", "dissipation") if key in options.objectives)
        return {key: min(member.metrics[key] for member in self.front) for key in costs}

    def asked_figures(
        self, answer: Answer, options: ParetoOptions, quantity: Quantity | None
    ) -> Mapping[str, float]:
        best = self.leading_values(answer, options)
        return {"q": best.get("q", 0.0), "efficiency": 1 / (1 + best.get("dissipation", 0.0))}

    def tracked_values(
        self, answer: Answer, options: ParetoOptions, quantity: Quantity | None
    ) -> dict[str, TrackedValue]:
        """The ends: the lowest value of each cost, and those at the highest directivity."""
        found, ends = {}, {"": self.front}
        if options.max_directivity is not None:
            top = max(member.metrics["directivity"] for member in self.front) * (1 - 1e-4)
            ends[AT_MAX_DIRECTIVITY] = tuple(
                member for member in self.front if member.metrics["directivity"] >= top
            )
        for suffix, members in ends.items():
            for key in (key for key in options.objectives if key != "directivity"):
                best = min(members, key=lambda member: member.metrics[key])
                guide = Guide(best.current, _weights_at_an_end(best, key))
                found[key + suffix] = TrackedValue(best.metrics[key], best.metrics[key], guide)
        return found

    def tracked_label(self, key: str) -> str:
        where = " at the highest D" if key.endswith(AT_MAX_DIRECTIVITY) else ""
        return f"Lowest {METRICS[key.removesuffix(AT_MAX_DIRECTIVITY)].symbol}{where}"

    def solid_guides(self, answer: Answer, context: ProblemContext) -> list[Guide]:
        return [Guide(p.current, driven_weights(context, p.current)) for p in self.front]


def front_of(answer: Answer) -> tuple[FrontPoint, ...]:
    """The points of the answer's front. Any other answer has none."""
    return answer.detail.front if isinstance(answer.detail, ParetoDetail) else ()


def _weights_at_an_end(member: FrontPoint, key: str) -> ErrorWeights:
    """The error weights for the point of a front that is lowest in ``key``."""
    metrics, named = member.metrics, {} if member.proof is None else member.proof.multipliers
    per_energy = 1 / (2 * metrics["radiated_power"] * metrics.get("q", 1.0))
    if key == "dissipation":
        weight = per_energy if "resonance" in named else 0.0
        return ErrorWeights(weight, weight, 1 / (2 * metrics["lost_power"]))
    both, difference = named.get("stored energy", 0.0) / 2, named.get("resonance", 0.0)
    electric = abs(named.get("electric energy", both - difference))
    magnetic = abs(named.get("magnetic energy", both + difference))
    share = electric / (electric + magnetic) if electric + magnetic else 0.5
    return ErrorWeights(share * per_energy, (1 - share) * per_energy, 0.0)
