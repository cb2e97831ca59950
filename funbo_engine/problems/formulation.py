"""The QCQP that a kind hands to the solver, with what is needed to explain it."""

from dataclasses import dataclass

from funbo_engine.qcqp import Problem
from funbo_engine.qcqp.flow_chart import plan

BARRIER = "log-det barrier"


@dataclass(frozen=True, eq=False)
class Formulation:
    problem: Problem
    explanation: str
    """How the optimum becomes the answer, in a sentence."""
    maximizes: bool = True
    """Whether the user asked for a maximum. The objective is then negated, as it is minimized."""
    local_power: bool = False
    """Whether power is also conserved on every basis function. That needs a solver of its own."""

    def route(self) -> tuple[str, ...]:
        return (BARRIER,) if self.local_power else plan(self.problem)
