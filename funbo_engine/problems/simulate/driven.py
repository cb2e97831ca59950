"""The current that a voltage drives, and the figures of a fed antenna."""

from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Array, Complexes, Reals, Vector
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.notes import caution, remark
from funbo_engine.operators.excitation.plane_wave import spherical_frame
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.constraints.uncontrollable import driven_current
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.simulate.detail import SimulationDetail
from funbo_engine.problems.solving import indefinite_energy

_LOBES_CLIMBED = 4


def solve_current(context: ProblemContext, voltage: Array) -> Complexes:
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
    currents = solve_current(context, voltages.T)
    current = currents.sum(axis=1)
    answer = fed_answer(context, voltages, current, main_beam_rows(context, options, current))
    admittance = voltages @ currents if len(voltages) > 1 else None
    return replace(answer, detail=SimulationDetail(admittance))


def admittance_matrix(context: ProblemContext) -> Complexes:
    """The admittance matrix, of shape (feeds, feeds).

    Each column holds the currents in the feeds, with 1 V on one feed and the others shorted.
    """
    assert context.operators.discretization is not None
    voltages = context.operators.discretization.feed_voltages(context.feeds)
    return np.asarray(voltages @ solve_current(context, voltages.T))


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
    warnings = [] if "q" in metrics else [remark("no-q", indefinite_energy(context).message)]
    if len(voltages) > 1:
        warnings.append(
            caution(
                "first-feed",
                "The input impedance is that of the first feed, with every feed driven.",
            )
        )
    return Answer(status="simulated", metrics=metrics, current=current, warnings=tuple(warnings))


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
