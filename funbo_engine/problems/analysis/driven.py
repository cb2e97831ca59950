"""Simulating the metal as it is drawn, driven by its feeds or by its plane wave."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from funbo_engine.arrays import Array, Complexes, ComplexVector, Reals, Vector
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.operators.excitation.delta_gap import feed_seats, is_bypassed
from funbo_engine.operators.excitation.plane_wave import spherical_frame
from funbo_engine.problems.analysis.characteristic_modes import characteristic_modes
from funbo_engine.problems.bounds.scattering import check_coupling
from funbo_engine.problems.common_options import (
    LEAST_RETURN_LOSS,
    MODES,
    POLARIZATION,
    ProblemOptions,
    check_direction,
    optional_direction,
)
from funbo_engine.problems.constraints.uncontrollable import driven_current
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Answer, Cost, Kind
from funbo_engine.problems.metrics import antenna_metrics, scattering_metrics
from funbo_engine.problems.ports import REFERENCE_IMPEDANCE
from funbo_engine.problems.solving import indefinite_energy
from funbo_engine.problems.verification.currents import (
    NO_CURRENT,
    check_admittance,
    check_figures,
    check_ohms_law,
)
from funbo_engine.problems.verification.findings import Finding

_LOBES_CLIMBED = 4
_BYPASSED = (
    "A feed's gap ends inside the metal, so current flows around its end and short-circuits it. "
    "Unless you intend that, run the feed from one edge of the metal to the other."
)
_DIRECTION = optional_direction(
    "If it is not given, the direction of a fed antenna's strongest radiation is used."
)


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(ProblemOptions):
    direction: Annotated[Vector | None, _DIRECTION]
    polarization: Annotated[ComplexVector | str | None, POLARIZATION]
    reference_impedance: Annotated[complex, REFERENCE_IMPEDANCE]
    return_loss: Annotated[float, LEAST_RETURN_LOSS]
    modes: Annotated[int, MODES]


def _solve(context: ProblemContext, options: SimulateOptions) -> Answer:
    answer = simulate_fed(context, options) if context.feeds else _illuminated(context, options)
    if context.feeds and (meshed := context.operators.discretization) is not None:
        seats = feed_seats(meshed.mesh, context.feeds, meshed.automatic)
        if is_bypassed(meshed.mesh, seats):
            answer = replace(answer, warnings=(*answer.warnings, _BYPASSED))
    return replace(answer, modes=characteristic_modes(context, options.modes, answer.current))


def _current(context: ProblemContext, voltage: Array) -> Complexes:
    context.monitor.report(0.0, "Solving for the current")
    try:
        return driven_current(context.operators, voltage, context.monitor)
    except np.linalg.LinAlgError:
        raise NoAnswerError(
            "The impedance matrix is singular. Add loss, or shift the frequency a little.",
            code=Code.SINGULAR,
            remedies=(Remedy.ADD_LOSS, Remedy.SHIFT_FREQUENCY),
        ) from None


def simulate_fed(context: ProblemContext, options: ProblemOptions) -> Answer:
    assert context.operators.discretization is not None
    voltages = context.operators.discretization.feed_voltages(context.feeds)
    currents = _current(context, voltages.T)
    current = currents.sum(axis=1)
    answer = fed_answer(context, voltages, current, main_beam_rows(context, options, current))
    return replace(answer, admittance=voltages @ currents) if len(voltages) > 1 else answer


def admittance_matrix(context: ProblemContext) -> Complexes:
    """The admittance matrix, of shape (feeds, feeds).

    Each column holds the currents in the feeds, with 1 V on one feed and the others shorted.
    """
    assert context.operators.discretization is not None
    voltages = context.operators.discretization.feed_voltages(context.feeds)
    return np.asarray(voltages @ _current(context, voltages.T))


def main_beam_rows(context: ProblemContext, options: ProblemOptions, current: Complexes) -> Array:
    """The directive rows in the problem's direction, or else in the current's strongest one."""
    direction = options.direction or strongest_direction(context, current)
    return context.directive_rows(direction, options.polarization)


def fed_answer(
    context: ProblemContext, voltages: Reals, current: Complexes, directive_rows: Array | None
) -> Answer:
    """The answer, with its metrics, for the current that the feeds' ``voltages`` drive."""
    impedance = complex(1 / (voltages[0] @ current))
    metrics = {"resistance": impedance.real, "reactance": impedance.imag}
    metrics |= antenna_metrics(context, current, directive_rows)
    warnings = [] if "q" in metrics else [indefinite_energy(context).message]
    if len(voltages) > 1:
        warnings.append("The input impedance is that of the first feed, with every feed driven.")
    return Answer(status="simulated", metrics=metrics, current=current, warnings=tuple(warnings))


def _illuminated(context: ProblemContext, options: SimulateOptions) -> Answer:
    check_coupling(context)
    current = _current(context, context.excitation)
    metrics = _illuminated_metrics(context, options, current)
    return Answer(status="simulated", metrics=metrics, current=current)


def _illuminated_metrics(
    context: ProblemContext, options: SimulateOptions, current: Complexes
) -> dict[str, float]:
    metrics = scattering_metrics(context, current)
    radiating = antenna_metrics(context, current, context.beam_rows(options))
    if context.wave is None:
        # A supplied V may as well be a feed as a wave.
        metrics = radiating | metrics
    elif "directivity" in radiating:
        metrics["directivity"] = radiating["directivity"]
    if context.wave is not None and context.operators.discretization is not None:
        x, y, z = context.wave.travel
        looks = {"radar_cross_section": context.directive_rows((-x, -y, -z))}
        if (rows := context.beam_rows(options)) is not None:
            looks["bistatic_cross_section"] = rows
        # The squared length of the rows times a current is 8π times the radiation intensity.
        metrics |= {
            key: float(np.linalg.norm(rows @ current)) ** 2 / (2 * context.wave.flux)
            for key, rows in looks.items()
        }
    return metrics


def _verify(context: ProblemContext, options: SimulateOptions, answer: Answer) -> Iterator[Finding]:
    if (current := answer.current) is None:
        yield NO_CURRENT
        return
    meshed = context.operators.discretization
    voltages = meshed.feed_voltages(context.feeds) if context.feeds and meshed else None
    driving = context.excitation if voltages is None else voltages.sum(axis=0)
    yield (law := check_ohms_law(context, current, driving))
    if law.outcome == "fails":
        return
    if voltages is None:
        fresh = _illuminated_metrics(context, options, current)
    else:
        rows = main_beam_rows(context, options, current)
        fresh = dict(fed_answer(context, voltages, current, rows).metrics)
    yield check_figures(context, current, answer.metrics, fresh)
    if answer.admittance is not None:
        yield check_admittance(answer.admittance, admittance_matrix(context), "the S parameters")


def strongest_direction(context: ProblemContext, current: Complexes) -> Vector:
    """Find the direction in which a current radiates most.

    Sample the pattern more finely than its lobes, then climb from the highest samples.
    """
    from scipy.optimize import minimize

    def visible(direction: Reals) -> Reals:
        """Map a direction to a visible one, so that the search meets no jump at a ground plane."""
        meshed = context.operators.discretization
        return direction if meshed is None else meshed.environment.visible(direction)

    def field(direction: Reals) -> float:
        context.monitor.check()
        return float(np.linalg.norm(context.far_field(tuple(visible(direction))) @ current))

    count = int(10 * ((context.operators.ka or 0.0) + 2) ** 2)
    z, phi = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    samples = np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    fields = np.array([field(direction) for direction in samples])

    def climbed(start: Reals) -> Reals:
        frame = spherical_frame(start) / np.sqrt(count)
        found = minimize(lambda step: -field(start + step @ frame) / fields.max(), np.zeros(2))
        return visible(start + found.x @ frame)

    best = max(map(climbed, samples[np.argsort(-fields)[:_LOBES_CLIMBED]]), key=field)
    return best[0], best[1], best[2]


KINDS = (
    Kind(
        "simulate",
        "Simulate: the drawn metal as it is",
        "This is not a bound. It computes the current that the study's feeds or its plane wave "
        "drive on all the metal. Compare its figures with the bound of the region around it.",
        r"\mathbf{Z}\,\mathbf{I} = \mathbf{V}",
        SimulateOptions,
        _solve,
        takes_feeds=True,
        needs_control=False,
        check=check_direction,
        verify=_verify,
        cost=lambda options: Cost(6.6, 3.5, 1.5),  # Z and its LU factors, both complex.
        simulates=True,
    ),
)
