"""How strongly two fed antennas couple."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from funbo_engine.errors import InputError
from funbo_engine.notes import caution
from funbo_engine.problems.answer import Answer, Detail, FeedNetwork, LabelledCurrent
from funbo_engine.problems.common_options import LEAST_RETURN_LOSS, ProblemOptions
from funbo_engine.problems.fields import (
    NO_PHASOR,
    Field,
    Output,
    as_array,
    number_outputs,
    stack_rows,
)
from funbo_engine.problems.kind import Kind
from funbo_engine.problems.metric_names import Metric
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.ports import REFERENCE_IMPEDANCE
from funbo_engine.problems.simulate.driven import solve_current
from funbo_engine.storage import CURRENT, Many, Matrices, Real


@dataclass(frozen=True, kw_only=True)
class CouplingOptions(ProblemOptions):
    reference_impedance: Annotated[complex, REFERENCE_IMPEDANCE]
    return_loss: Annotated[float, LEAST_RETURN_LOSS]


@dataclass(frozen=True, eq=False)
class CouplingDetail(Detail):
    port_admittance: np.ndarray
    port_currents: tuple[np.ndarray, ...]
    correlation: float

    FIELDS = (
        Field("port_admittance", "The admittance matrix of the two ports.", Matrices(2)),
        Field(
            "port_currents",
            "The current with 1 V at each port, and the other one shorted.",
            Many(CURRENT, 2),
            (
                as_array("port_current", "P × 2 × N", lambda found: stack_rows(found, NO_PHASOR)),
                Output("rows", "port", lambda own: [{"number": n + 1} for n in range(len(own))]),
            ),
        ),
        Field(
            "correlation",
            "The envelope correlation of the two patterns.",
            Real(),
            number_outputs("correlation"),
        ),
    )

    def feed_network(self):
        return FeedNetwork(self.port_admittance)

    def currents(self):
        return [
            LabelledCurrent(f"port_{number}", f"Port {number} driven", current, {})
            for number, current in enumerate(self.port_currents, start=1)
        ]

    def convert_currents(self, convert):
        return replace(self, port_currents=tuple(convert(np.array(self.port_currents).T).T))

    def leading_values(self, answer, options):
        return {"coupling": answer.metrics["coupling"]}


def _solve(context, options):
    if len(context.feeds) != 2:
        raise InputError("The coupling needs two feeds.")
    voltages = context.operators.discretization.feed_voltages(context.feeds)
    currents = solve_current(context, voltages.T)
    admittance, one = voltages @ currents, np.eye(2)
    normalized = options.reference_impedance.real * admittance
    coupling = abs(np.linalg.solve(one + normalized, one - normalized)[1, 0]) ** 2
    powers = currents.conj().T @ (context.radiation @ currents)
    correlation = float(abs(powers[0, 1]) ** 2 / (powers[0, 0] * powers[1, 1]).real)
    strong = caution("strong-coupling", "More than a tenth of the power reaches the other port.")
    return Answer(
        status="simulated",
        metrics={"coupling": coupling} | antenna_metrics(context, currents[:, 0], None),
        current=currents[:, 0],
        warnings=(strong,) * bool(coupling > 0.1),
        detail=CouplingDetail(admittance, tuple(currents.T), correlation),
    )


KINDS = (
    Kind(
        "coupling",
        "Coupling: how well two ports are isolated",
        "The power that passes from one feed to the other.",
        r"|S_{21}|^2",
        CouplingOptions,
        _solve,
        detail_type=CouplingDetail,
        metrics={"coupling": Metric("Coupled power", "|S₂₁|²")},
        takes_feeds=True,
        needs_feeds=True,
        needs_control=False,
    ),
)
