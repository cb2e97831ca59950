"""The circuit that a shape search works on: the metal alone, with any solids eliminated."""

from collections.abc import Callable
from typing import Any

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.problems.topology.sensitivity import Circuit
from funbo_engine.qcqp.elimination import by_pivots


def eliminate_solids(
    circuit: Circuit, count: int
) -> tuple[Circuit, Callable[[Complexes], Complexes]]:
    """The circuit of the first ``count`` unknowns, and a function that restores the others."""
    size = len(circuit.voltage)
    if count == size:
        return circuit, lambda current: current
    step = by_pivots(circuit.impedance[count:], np.arange(count, size), np.zeros(size - count))

    def reduced(form: Any) -> Any:
        return None if form is None else step.reduced(form)

    impedance = step.columns(circuit.impedance[:count])
    return Circuit(
        np.asarray((impedance + impedance.T) / 2, complex),
        circuit.voltage[:count],
        reduced(circuit.stored),
        reduced(circuit.loss),
        step.columns(circuit.directive_rows),
    ), step.direction
