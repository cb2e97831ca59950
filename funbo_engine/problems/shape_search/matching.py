"""Aiming a shape's input impedance at the impedance of its source.

The finished metal resonates a few per cent away from the shape that the search saw, which is more
than a small antenna's bandwidth. So the search's circuit is calibrated on the finished metal, the
shape is trimmed on that circuit, and the metal is simulated again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from funbo_engine.arrays import Complexes, Mask
from funbo_engine.problems.ports import reflection_coefficient
from funbo_engine.problems.shape_search.sensitivity import Circuit, Powers, Tableau

WELL_MATCHED = 20.0
"""The return loss of the finished metal, in dB, at which trimming ends unless more is asked."""
_FREE_SHARE, _PENALTY = 0.4, 2.0
"""The share of the allowed mismatch that has no penalty, and the weight of any more.
"""
_LARGEST_SHIFT = 0.15
"""The largest relative shift of the frequency that a calibration may make."""
_FIRST_FLIPS, _MOST_PAIRS = 24, 8
_COST_OF_A_FLIP = 1.04
"""Each flip adds an error of its own, so it must improve the cost by this factor."""


def _mismatch(impedance: Any, reference: complex) -> Any:
    """Half the logarithm of the VSWR. Unlike |S11|, it still has a slope far from a match."""
    with np.errstate(all="ignore"):
        return np.arctanh(np.abs(reflection_coefficient(impedance, reference)))


@dataclass(frozen=True)
class MatchedCost:
    """The search's cost, raised by the mismatch that the finished metal is expected to have."""

    unmatched: Callable[[Powers], Any]
    reference: complex
    aim: float
    """The |S11| that is good enough."""
    resistance_factor: float = 1.0
    reactance_shift: float = 0.0

    def __call__(self, powers: Powers) -> Any:
        with np.errstate(all="ignore"):
            own = 1 / np.conj(powers.supplied)
            expected = self.resistance_factor * own.real + 1j * (own.imag + self.reactance_shift)
            excess = np.maximum(_mismatch(expected, self.reference) - _FREE_SHARE * self.aim, 0)
            cost = self.unmatched(powers) * (1 + _PENALTY * excess)
        return np.where(cost > 0, cost, np.inf)


def calibrate_circuit(
    circuit: Circuit, slope: Complexes, cost: MatchedCost, kept: Mask, finished: complex
) -> tuple[Circuit, MatchedCost]:
    """A circuit and a cost in which the design ``kept`` has the impedance of its finished metal.

    ``slope`` is ω ∂Z/∂ω. The circuit moves in frequency, and the cost makes up for the remaining
    difference.
    """

    def shifted(shift: float) -> Circuit:
        return circuit._replace(impedance=circuit.impedance + shift * slope)

    # A few currents span the design's response, which can then be scanned at next to no cost.
    shifts = np.linspace(-_LARGEST_SHIFT, _LARGEST_SHIFT, 6001)
    span = np.linalg.qr(np.column_stack([shifted(s).current(kept) for s in shifts[::1500]])[kept])[
        0
    ]
    own, per_shift = (
        span.conj().T @ m[np.ix_(kept, kept)] @ span for m in (circuit.impedance, slope)
    )
    voltage = circuit.voltage[kept] @ span
    weights = np.linalg.solve(
        own + shifts[:, None, None] * per_shift, voltage.conj()[None, :, None]
    )
    distances = _mismatch(1 / (weights[..., 0] @ voltage), finished.conjugate())
    moved = shifted(shifts[np.nan_to_num(distances + np.abs(shifts), nan=np.inf).argmin()])
    searched = complex(1 / (moved.voltage @ moved.current(kept)))
    factor, shift = finished.real / searched.real, finished.imag - searched.imag
    return moved, replace(cost, resistance_factor=factor, reactance_shift=shift)


def trim_design(circuit: Circuit, cost: MatchedCost, kept: Mask, free: Mask) -> Mask:
    """Find a better design a few flips away.

    One flip is often too coarse, so pairs are tried too.
    """
    tableau = Tableau(circuit, kept)
    for _ in range(_MOST_PAIRS):
        singles = np.where(free, cost(tableau.neighbours()), np.inf)
        moves: list[tuple[float, list[int]]] = [(float(cost(circuit.powers(tableau.current))), [])]
        for first in np.argsort(singles)[:_FIRST_FLIPS].tolist():
            if singles[first] < np.inf:
                tableau.flip(first)
                pairs = np.where(free, cost(tableau.neighbours()), np.inf)
                tableau.flip(first)
                moves += [(singles[first], [first]), (pairs.min(), [first, int(pairs.argmin())])]
        if not (best := min(moves, key=lambda move: move[0] * _COST_OF_A_FLIP ** len(move[1]))[1]):
            break
        for function in best:
            tableau.flip(function)
    return tableau.kept
