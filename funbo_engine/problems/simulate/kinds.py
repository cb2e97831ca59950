"""Simulating the metal as it is drawn, driven by its feeds or by its plane wave."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from funbo_engine.arrays import Complexes, ComplexVector, Vector
from funbo_engine.notes import serious
from funbo_engine.operators.excitation.delta_gap import feed_seats, is_bypassed
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.characteristic_modes import characteristic_modes
from funbo_engine.problems.common_options import (
    LEAST_RETURN_LOSS,
    MODES,
    POLARIZATION,
    ProblemOptions,
    check_direction,
    optional_direction,
)
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Cost, Kind
from funbo_engine.problems.metrics import antenna_metrics, scattering_metrics
from funbo_engine.problems.ports import REFERENCE_IMPEDANCE
from funbo_engine.problems.scattering.kinds import check_coupling
from funbo_engine.problems.simulate.detail import SimulationDetail, admittance_of
from funbo_engine.problems.simulate.driven import (
    admittance_matrix,
    fed_answer,
    main_beam_rows,
    simulate_fed,
    solve_current,
)
from funbo_engine.problems.verification.currents import (
    NO_CURRENT,
    check_admittance,
    check_figures,
    check_ohms_law,
)
from funbo_engine.problems.verification.findings import Finding

_BYPASSED = serious(
    "shorted-feed",
    "A feed's gap ends inside the metal, so current flows around its end and short-circuits it. "
    "Unless you intend that, run the feed from one edge of the metal to the other.",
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


def _illuminated(context: ProblemContext, options: SimulateOptions) -> Answer:
    check_coupling(context)
    current = solve_current(context, context.excitation)
    metrics = _illuminated_metrics(context, options, current)
    return Answer(status="simulated", metrics=metrics, current=current, detail=SimulationDetail())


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
    if (admittance := admittance_of(answer)) is not None:
        yield check_admittance(admittance, admittance_matrix(context), "the S parameters")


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
        detail_type=SimulationDetail,
    ),
)
