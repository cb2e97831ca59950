"""The lowest Q of the currents that lose no more than is allowed, and the curve of that Q.

Each solved problem proves a line in the plane of Q and δ that no current crosses. A few such lines
enclose the whole trade-off.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.problems.antenna.ratio import Antenna
from funbo_engine.problems.antenna.weighted_sums import (
    FrontProof,
    check_line,
    proved_line,
    weighted_problem,
)
from funbo_engine.problems.metrics import antenna_metrics, radiating_one_watt
from funbo_engine.problems.solving import LOSSLESS, indefinite_energy, translate_solver_errors
from funbo_engine.problems.verification.proofs import name_multipliers
from funbo_engine.qcqp import Problem, Solution
from funbo_engine.qcqp.flow_chart import Session

_VISIBLE = 0.015
"""The curve is refined until its relative error in Q or in efficiency is below this."""
_MOST_INNER_LINES = 5
_STEEP = 100.0
"""Where δ has no lowest value, the curve ends at the point where δ weighs this much more than Q."""
_NO_DIGITS = 0.999


@dataclass(frozen=True, eq=False)
class Optimum:
    problem: Problem
    solution: Solution
    proof: FrontProof
    current: Complexes
    metrics: dict[str, float]

    @property
    def costs(self) -> tuple[float, float]:
        return self.metrics.get("q", math.inf), self.metrics["dissipation"]


def least_q(proofs: Sequence[FrontProof], dissipation: float) -> float:
    """The proved lower limit on Q for currents with at most this δ.

    It is infinite if none exists.
    """
    least = 0.0
    for (of_q, of_loss), bound in map(proved_line, proofs):
        if (rest := bound - of_loss * dissipation) > 0:
            least = max(least, rest / of_q if of_q else math.inf)
    return float(least)


class LossTradeOff:
    def __init__(self, antenna: Antenna) -> None:
        self._antenna, self._context = antenna, antenna.context
        self._session = Session(self._context.seeds, self._context.is_known_positive_definite)
        self._found: list[Optimum] = []
        self._floors: list[FrontProof] = []
        """With perfect metal, the proof of the lowest loss, if it is verified and decides the
        verdict.
        """
        self.lowest_q = self._solved(1.0, 0.0)
        self._context.seeds = self._session.start_after(self.lowest_q.solution)

    @cached_property
    def _has_perfect_metal(self) -> bool:
        """Whether some metal is lossless. Rounding errors may then produce a false lowest loss."""
        operators = self._context.operators
        return operators.loss is None or not operators.loss.diagonal()[operators.controllable].all()

    @cached_property
    def _lowest_loss(self) -> Optimum | None:
        """The optimum with the lowest loss, or None if some currents lose nothing."""
        with suppress(NoAnswerError):
            lowest = self._solved(0.0, 1.0)
            return self._found.pop() if self._has_perfect_metal else lowest
        return None

    def beyond(self, most_loss: float) -> Optimum | None:
        """The lowest loss, if it proves that every current has a δ above ``most_loss``."""
        if (lowest := self._lowest_loss) is None or lowest.proof.bound <= most_loss:
            return None
        if self._has_perfect_metal:
            if check_line(self._antenna, lowest.proof, "the lowest loss").outcome != "holds":
                return None
            self._floors.append(lowest.proof)
        return lowest

    def within(self, most_loss: float) -> Optimum:
        """The lowest Q with δ ≤ ``most_loss``."""
        best = self._solved(1.0, 0.0, most_loss)
        if self._has_perfect_metal and check_line(self._antenna, best.proof, "").outcome == "fails":
            raise NoAnswerError(
                "With lossless metal, that efficiency needs currents that almost cancel, and "
                "rounding errors then spoil the proof. Give the metal a material such as copper, "
                "or ask for a lower efficiency.",
                code=Code.NOT_PROVED,
                remedies=(Remedy.ADD_LOSS, Remedy.RELAX_CONSTRAINTS),
            )
        return best

    def proofs(self) -> tuple[FrontProof, ...]:
        """Enough proofs to draw the curve. With any number of them, the curve is a valid limit."""
        q, loss = self.lowest_q.costs
        # A line that rounding spoils is left out, which only makes the ceiling looser.
        with suppress(NoAnswerError):
            if loss > _VISIBLE and (self._has_perfect_metal or self._lowest_loss is None):
                self._solved(1.0, _STEEP * q / loss)
            for _ in range(_MOST_INNER_LINES):
                if (slope := self._least_known_slope()) is None:
                    break
                self._solved(1.0, slope)
        return (*(optimum.proof for optimum in self._found), *self._floors)

    def _least_known_slope(self) -> float | None:
        """The slope of the chord between two currents that lies farthest from the proved lines."""
        proofs, doubts = [optimum.proof for optimum in self._found], []
        for (q, loss), (next_q, next_loss) in pairwise(sorted(o.costs for o in self._found)):
            if (1 + loss) / (1 + next_loss) > 1 + _VISIBLE and q < next_q < math.inf:
                shares = np.linspace(0.1, 0.9, 5)
                doubt = max(
                    (q + s * (next_q - q)) / least_q(proofs, loss + s * (next_loss - loss))
                    for s in shares
                )
                doubts.append((doubt - 1, (next_q - q) / (loss - next_loss)))
        doubt, slope = max(doubts, default=(0.0, 0.0))
        return slope if doubt > _VISIBLE else None

    def _solved(self, of_q: float, of_loss: float, most_loss: float | None = None) -> Optimum:
        context = self._context
        problem = weighted_problem(self._antenna, (of_q, of_loss), None, most_loss)
        # Only a session's first problem is checked to be definite, and the loss alone may not be.
        session = self._session if of_q else Session(None, context.is_known_positive_definite)
        with translate_solver_errors(indefinite_energy(context) if of_q else LOSSLESS):
            solution = session.solve(problem, context.monitor)
        bound, gap = solution.bound, solution.gap or 0.0
        if solution.x is not None and bound is not None and bound < 0 and gap < _NO_DIGITS:
            current = radiating_one_watt(context, solution.x)
            if metrics := antenna_metrics(context, current):
                proof = FrontProof(
                    bound=-1 / bound,
                    q_weight=float(of_q),
                    dissipation_weight=float(of_loss),
                    most_dissipation=most_loss,
                    multipliers=name_multipliers(problem, solution.multipliers),
                )
                self._found.append(Optimum(problem, solution, proof, current, metrics))
                return self._found[-1]
        raise NoAnswerError(
            "FunBo found neither a radiating current with that efficiency nor a proof that none "
            "exists. Ask for a lower efficiency, or enlarge the antenna area (the controllable "
            "region).",
            code=Code.NO_RADIATION,
            remedies=(Remedy.RELAX_CONSTRAINTS, Remedy.ENLARGE_REGION),
        )
