"""One run of topology optimization: the bound, the search with its drafts, and the metal."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from funbo_engine.arrays import Complexes, Mask
from funbo_engine.errors import Cancelled, Code, NoAnswerError, Remedy
from funbo_engine.monitor import Monitor
from funbo_engine.notes import Note, caution, serious
from funbo_engine.operators.excitation.delta_gap import driven_slots, feed_voltages
from funbo_engine.operators.model import Operators
from funbo_engine.operators.spaces.junctions import find_junctions
from funbo_engine.options import KeyedError
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.bandwidth import reflection
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.ports import decibels, references_of, reflection_coefficient
from funbo_engine.problems.shape_search.detail import Layout, ShapeDetail, layout_of
from funbo_engine.problems.shape_search.etching_rules import check_rules
from funbo_engine.problems.shape_search.matching import (
    WELL_MATCHED,
    MatchedCost,
    calibrate_circuit,
    trim_design,
)
from funbo_engine.problems.shape_search.memetic import Design, Search
from funbo_engine.problems.shape_search.objective import RESONANT, Goal, proved_goal
from funbo_engine.problems.shape_search.options import ShapeSearchOptions
from funbo_engine.problems.shape_search.sensitivity import Circuit, eliminate_solids
from funbo_engine.problems.shape_search.slotted_metal import (
    Metal,
    check_metal,
    simulated_metal,
    sweep_admittances,
    without_scraps,
)
from funbo_engine.problems.simulate.driven import fed_answer, main_beam_rows, strongest_direction
from funbo_engine.problems.verification.currents import (
    NO_CURRENT,
    check_figures,
    check_ohms_law,
    figures_of,
    with_achieved,
)
from funbo_engine.problems.verification.findings import Finding, grade_error, relative

_SECONDS_BETWEEN_DRAFTS = 0.35
_SEARCH_STARTS, _SEARCH_ENDS = 0.03, 0.93
_MOST_CANDIDATES = 40
_MUCH_DIFFERENT = 0.1
_MOST_TRIMS = 12
_SLOPE_STEP = -0.03
_FED_ON_FIXED_METAL = caution(
    "fed-on-fixed-metal",
    "A feed lies on fixed (uncontrollable) metal, so the limit counts the feed's edges as "
    "controllable. The bound of the region without that feed is tighter, but it does not hold for "
    "this antenna.",
)


class Synthesis:
    def __init__(self, context: ProblemContext, options: ShapeSearchOptions) -> None:
        basis, operators = context.operators.basis, context.operators
        assert basis is not None and context.structure is not None
        check_rules(context.structure, context.feeds, options)
        if options.match and len(context.feeds) > 1:
            raise KeyedError(
                "problem.match", "the shape search works with only one feed. Remove the others."
            )
        self._basis, self._options, self._monitor = basis, options, context.monitor
        # A stop must not keep the best design from being evaluated and finished.
        self._context = replace(context, monitor=replace(context.monitor, cancel=None))
        self._voltages = feed_voltages(basis, context.feeds)
        edges = basis.mesh.triangle_edges.ravel()[basis.slots[:, 0]]
        # At a junction, the functions left over need not describe sheets that a slot can part.
        self._free = operators.controllable[: len(edges)] & (basis.mesh.edge_unknowns[edges] == 1)
        self._free &= ~self._voltages[:, : len(edges)].any(axis=0)
        self._places = basis.mesh.nodes[basis.mesh.edges[edges]].mean(axis=1)

        self._fed_on_fixed_metal = bool((operators.fixed_paths()[1] @ self._voltages.T).any())
        fed = replace(context, operators=_freed_at_feeds(context))
        self._tuned_goal = self._proved(fed, False)
        self._goal = self._proved(fed, True) if options.self_resonant else self._tuned_goal
        self._match: MatchedCost | None = None
        if options.match:
            reference = complex(references_of(context.feeds, options.reference_impedance)[0])
            aim = reflection(max(WELL_MATCHED, options.return_loss))
            self._match = MatchedCost(self._goal.cost, reference, aim)
        stored = None
        if "q" in self._goal.weights or options.self_resonant:
            stored, surface = operators.stored, operators.surface_stored
            stored = stored if surface is None else np.asarray(stored + surface)
        # Without a direction, drafts go without directivity: the strongest is slow to find.
        self._rows = context.beam_rows(options)
        rows = np.zeros((0, operators.size), complex)
        if self._rows is not None and "gain" in self._goal.weights:
            rows = self._rows.astype(complex)
        circuit = Circuit(
            operators.impedance(), self._voltages.sum(axis=0), stored, operators.loss, rows
        )
        self._circuit, self._with_solids = eliminate_solids(circuit, len(edges))
        self._history: list[tuple[float, float]] = []
        self._drafted_cost, self._started = np.inf, time.perf_counter()

    def _proved(self, context: ProblemContext, self_resonant: bool) -> Goal:
        monitor = context.monitor.part(0.0, _SEARCH_STARTS)
        try:
            return proved_goal(replace(context, monitor=monitor), self._options, self_resonant)
        except NoAnswerError as error:
            if not self._fed_on_fixed_metal:
                raise
            message = f"{error} The metal at the feed counts as controllable."
            raise NoAnswerError.of(replace(error.diagnosis, message=message)) from None

    def solve(self) -> Answer:
        options = self._options
        search = Search(
            self._circuit, self._match or self._goal.cost, self._free, self._places, options.seed
        )
        ending = self._run(search)
        best = search.best()
        self._draft(best)
        if best.cost == np.inf:
            raise NoAnswerError(
                "No shape was found that radiates as asked from this feed. Move the feed, or "
                "choose another direction or polarization.",
                code=Code.NO_RADIATION,
                key="feed",
                remedies=(Remedy.MOVE_FEED, Remedy.CHOOSE_DIRECTION, Remedy.CHOOSE_POLARIZATION),
            )
        return self._finished(best.kept, search.optima, ending)

    def verify(self, answer: Answer) -> Iterator[Finding]:
        """Check a stored shape. It stores no multipliers, so newly computed ones are verified."""
        context, current, layout = self._context, answer.current, layout_of(answer)
        if current is None or layout is None or answer.bound is None:
            yield NO_CURRENT
            return
        law = check_ohms_law(context, current, self._voltages.sum(axis=0), layout.removed)
        yield law
        if law.outcome == "fails":
            return
        rows = main_beam_rows(context, self._options, current)
        metrics = fed_answer(context, self._voltages, current, rows).metrics
        goal = self._goal_for(metrics)
        proofs = [found for check in goal.checks for found in check() if found.concerns_proof]
        yield from (replace(found, subject="the proof of the region's bound") for found in proofs)
        error = relative(abs(answer.bound - goal.bound), goal.bound)
        reason = f"It is stated as {answer.bound:.7g}, but the region's is {goal.bound:.7g}."
        rounding = max(found.rounding for found in proofs)
        yield grade_error("the bound", error, rounding, reason, concerns_proof=True)
        fresh = with_achieved(goal.judged(metrics), goal.quantity.metric)
        yield check_figures(context, current, figures_of(answer), fresh)
        if layout.metal and layout.metal_metrics and context.operators_on:
            yield from check_metal(context, self._aimed(current), layout, goal.judged)

    def _run(self, search: Search) -> tuple[Note, ...]:
        """Run the search. If it ends early, return a warning that says why."""
        options, due = self._options, 0.0
        monitor = self._monitor.part(_SEARCH_STARTS, _SEARCH_ENDS)
        if not self._free.any():
            return (
                serious(
                    "nothing-to-cut",
                    "The search has no mesh edge to cut except the feed. Enlarge the antenna area "
                    "(the controllable region), or refine its mesh.",
                ),
            )
        try:
            for done in search.steps(options.population, options.generations):
                monitor.check()
                if (spent := self._seconds()) > options.seconds:
                    return (
                        caution(
                            "search-stopped",
                            f"The time limit of {options.seconds:g} s ended the search, so the "
                            "same seed may give another shape. Raise the time limit (seconds), or "
                            "lower the number of generations.",
                        ),
                    )
                if spent >= due:
                    monitor.report(max(done, spent / options.seconds), "Searching for a shape")
                    self._draft(search.best())
                    # Large meshes take long to evaluate, and the search keeps most of the time.
                    due = self._seconds() + max(
                        _SECONDS_BETWEEN_DRAFTS, 4 * (self._seconds() - spent)
                    )
        except Cancelled:
            return (
                caution(
                    "search-stopped",
                    "The search was stopped early. This is the best shape that it had found.",
                ),
            )
        return ()

    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    def _draft(self, design: Design) -> None:
        if design.cost < self._drafted_cost * (1 - 1e-9):
            self._drafted_cost = design.cost
            answer = self._simulated(design.kept)
            assert answer.achieved is not None
            self._history.append((self._seconds(), answer.achieved))
            if self._monitor.on_draft is not None:
                layout = Layout(removed=np.flatnonzero(~design.kept), history=tuple(self._history))
                self._monitor.on_draft(replace(answer, detail=ShapeDetail(layout)))

    def _goal_for(self, metrics: Mapping[str, float]) -> Goal:
        """Choose the goal for a design.

        The self-resonant bound does not hold if it needs tuning.
        """
        resonant = _detuning(metrics) <= RESONANT
        if resonant and self._goal.judged(metrics).get("over_bound", 0.0) >= 1:
            return self._goal
        return self._tuned_goal

    def _current(self, kept: Mask) -> Complexes:
        return self._with_solids(self._circuit.current(kept))

    def _simulated(self, kept: Mask) -> Answer:
        answer = fed_answer(self._context, self._voltages, self._current(kept), self._rows)
        goal = self._goal_for(answer.metrics)
        metrics = goal.judged(answer.metrics)
        return replace(
            answer,
            bound=goal.bound,
            achieved=metrics.get(goal.quantity.metric),
            metrics=metrics,
        )

    def _aimed(self, current: Complexes) -> ShapeSearchOptions:
        """The options, with the current's strongest direction if they have none."""
        direction = self._options.direction or strongest_direction(self._context, current)
        return replace(self._options, direction=direction)

    def _metal(
        self, circuit: Circuit, match: MatchedCost | None, kept: Mask, monitor: Monitor
    ) -> Metal:
        useful = without_scraps(circuit, match or self._goal.cost, self._basis, kept, self._free)
        options = self._aimed(self._current(kept))
        return simulated_metal(replace(self._context, monitor=monitor), options, useful)

    def _mismatch(self, metal: Metal) -> float:
        assert self._match is not None
        if metal.simulated is None:
            return np.inf
        return float(
            abs(reflection_coefficient(_impedance(metal.answer.metrics), self._match.reference))
        )

    def _best_metal(self, kept: Mask, monitor: Monitor) -> tuple[Mask, Metal]:
        """Finish the best design. Real slots detune a matched design, so it is then trimmed."""
        if (match := self._match) is None:
            return kept, self._metal(self._circuit, None, kept, monitor)
        first, *shares = (
            monitor.part(*ends) for ends in pairwise(np.linspace(0, 1, _MOST_TRIMS + 2))
        )
        metal = self._metal(self._circuit, match, kept, first)
        best, free, slope = (kept, metal), self._free.copy(), self._slope(first)
        for share in shares:
            if not match.aim < self._mismatch(metal) < np.inf or self._is_stopped():
                break
            share.report(0.0, "Trimming the match")
            circuit, cost = calibrate_circuit(
                self._circuit, slope, match, kept, _impedance(metal.answer.metrics)
            )
            if not (flipped := trim_design(circuit, cost, kept, free) ^ kept).any():
                break
            kept, metal = kept ^ flipped, self._metal(circuit, cost, kept ^ flipped, share)
            # Or the trimming could go back and forth between two designs.
            free[flipped.argmax()] = False
            best = min(best, (kept, metal), key=lambda design: self._mismatch(design[1]))
        return best

    def _slope(self, monitor: Monitor) -> Complexes:
        """The derivative ω ∂Z/∂ω of the search's circuit."""
        context, own = self._context, self._circuit
        assert context.operators_on is not None and context.structure is not None
        there = context.operators_on(context.structure, monitor.part(1, 1), 1 + _SLOPE_STEP)
        bare = Circuit(there.impedance(), self._voltages[0], None, None, np.zeros((0, there.size)))
        return (eliminate_solids(bare, len(own.voltage))[0].impedance - own.impedance) / _SLOPE_STEP

    def _is_stopped(self) -> bool:
        try:
            self._monitor.check()
        except Cancelled:
            return True
        return False

    def _finished(self, kept: Mask, optima: list[Design], ending: tuple[Note, ...]) -> Answer:
        monitor = self._context.monitor.part(_SEARCH_ENDS, 1.0)
        monitor.report(0.0, "Cutting the slots")
        kept, metal = self._best_metal(kept, monitor.part(0.0, 0.5))
        self._rows = self._context.beam_rows(self._aimed(self._current(kept)))
        ratios, admittances = sweep_admittances(
            replace(self._context, monitor=monitor.part(0.5, 1.0)), metal
        )
        answer = self._simulated(kept)
        goal = self._goal_for(answer.metrics)
        layout = Layout(
            removed=np.flatnonzero(~kept),
            metal=metal.mesh,
            metal_metrics=goal.judged(metal.answer.metrics),
            frequency_ratios=ratios,
            admittances=admittances,
            narrowest_track=metal.clearances.track,
            narrowest_gap=metal.clearances.gap,
            history=tuple(self._history),
            candidates=tuple(
                goal.judged(self._simulated(other).metrics) for other in _others(optima, kept)
            ),
        )
        warnings = (*ending, *answer.warnings, *metal.warnings)
        if self._fed_on_fixed_metal:
            warnings += (_FED_ON_FIXED_METAL,)
        if (
            self._match is not None
            and reflection(self._options.return_loss) < (mismatch := self._mismatch(metal)) < np.inf
        ):
            warnings += (
                serious(
                    "not-matched",
                    "The finished metal is not matched well enough: S11 is "
                    f"{decibels(mismatch):.2g} dB. Try more generations, another seed, a finer "
                    "mesh or another place for the feed.",
                ),
            )
        if goal is not self._goal:
            warnings += (
                caution(
                    "detuned",
                    "The best shape is not quite self-resonant (|X| is "
                    f"{_detuning(answer.metrics):.3g} × R), so it is measured against the bound "
                    "for tuned antennas. A finer mesh allows longer meanders.",
                ),
            )
        # A matched design is detuned on purpose in the search, so its figures there are no guide.
        searched = layout.metal_metrics if self._match else answer.metrics
        warnings += _differences(goal, searched, layout.metal_metrics)
        return replace(answer, detail=ShapeDetail(layout), warnings=warnings)


def _freed_at_feeds(context: ProblemContext) -> Operators:
    """The operators with the edges of the feeds made controllable.

    A bound takes fixed metal as passive, and that is not true across a feed's gap. At a junction,
    the current between the sheets that are not driven stays passive.
    """
    structure, basis = context.structure, context.operators.basis
    assert structure is not None and basis is not None
    free = np.repeat(structure.controllable, 3) | driven_slots(basis.mesh, context.feeds)
    return replace(
        context.operators,
        controllable=basis.controllable(np.asarray(free[basis.slots].any(axis=1))),
        junctions=find_junctions(basis.edges, basis.slots, free),
    )


def _impedance(metrics: Mapping[str, float]) -> complex:
    return complex(metrics["resistance"], metrics["reactance"])


def _detuning(metrics: Mapping[str, float]) -> float:
    """The ratio |X| / R of all the feeds together."""
    if "reactive_power" not in metrics:
        return np.inf
    return float(
        abs(metrics["reactive_power"]) / (metrics["radiated_power"] + metrics["lost_power"])
    )


def _others(optima: list[Design], best: Mask) -> list[Mask]:
    """Distinct local optima, spread evenly over their ranks."""
    distinct = {design.kept.tobytes(): design for design in optima if design.cost < np.inf}
    distinct.pop(best.tobytes(), None)
    ranked = sorted(distinct.values(), key=lambda design: design.cost)
    return [design.kept for design in ranked[:: len(ranked) // _MOST_CANDIDATES + 1]]


def _differences(
    goal: Goal, design: Mapping[str, float], metal: Mapping[str, float]
) -> tuple[Note, ...]:
    """Warnings about the ways in which the finished metal differs from the search's own figures."""
    warnings = [
        caution(
            "real-slots",
            f"With real slots, {METRICS[key].symbol} is {metal[key]:.4g} instead of "
            f"{design[key]:.4g}. The search uses slots of zero width on a coarser mesh. Real slots "
            "add capacitance and crowd the current. Trust the figure with real slots more, and try "
            "another slot_width.",
        )
        for key in goal.weights
        if key in metal and abs(metal[key] / design[key] - 1) > _MUCH_DIFFERENT
    ]
    if goal.self_resonant and metal and _detuning(metal) > RESONANT:
        warnings.append(
            caution(
                "detuned",
                "Real slots shift the resonance: the slotted metal's |X| is "
                f"{_detuning(metal):.3g} × R. Trim the shape to tune it, or try another "
                "slot_width.",
            )
        )
    if metal.get("over_bound", 1.0) < 1:
        warnings.append(
            serious(
                "beats-bound",
                "The slotted metal is better than the bound, which holds only for the region's own "
                "mesh and tuning. Refine the region's mesh.",
            )
        )
    return tuple(warnings)
