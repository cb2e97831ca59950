"""Bounds on absorption, scattering and extinction under conservation of power."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from funbo_engine.arrays import Vector
from funbo_engine.errors import Code, Diagnosis, InputError, NoAnswerError, Remedy
from funbo_engine.notes import caution
from funbo_engine.options import Choice, Option
from funbo_engine.problems.answer import Answer, Proof, Quantity
from funbo_engine.problems.characteristic_modes import characteristic_modes
from funbo_engine.problems.common_options import MODES, NULLS, Conservation, ProblemOptions
from funbo_engine.problems.constraints.uncontrollable import fixed_parts_current
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.formulation import BARRIER, Formulation
from funbo_engine.problems.kind import Cost, Kind, usual_cost
from funbo_engine.problems.metrics import POWERS, power_form, scattering_metrics
from funbo_engine.problems.scattering.local_power import (
    MOST_SEPARATE,
    as_one_constraint,
    check_local_balance,
    local_bound,
    named_multipliers,
)
from funbo_engine.problems.solving import (
    LOSSLESS,
    answer_from_solution,
    converted_history,
    infeasible,
    proof_of,
    ruled_out,
    solve_once,
    translate_solver_errors,
)
from funbo_engine.problems.verification.currents import (
    NO_CURRENT,
    check_constraints,
    check_figures,
    figures_of,
    with_achieved,
)
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.problems.verification.proofs import (
    check_bound,
    check_gap,
    check_infeasible,
    multipliers_of,
)
from funbo_engine.qcqp import Problem, Solution, verify
from funbo_engine.qcqp.elimination import affine_residual
from funbo_engine.qcqp.status import status_of
from funbo_engine.qcqp.tolerances import TOLERANCE

CONSERVE = Option(
    "conserve",
    Choice(
        {
            "real-power": "Real power",
            "complex-power": "Real and reactive power",
            "local-power": "Power in every mesh cell (local power)",
        }
    ),
    "Power that is conserved",
    "The power balance that the current must obey. A stricter balance gives a tighter bound.",
    default="complex-power",
    purpose="constraint",
)
_INFEASIBLE = Diagnosis(
    Code.CONSTRAINTS_NOT_MET,
    "No passive current on this mesh can make those nulls at this frequency. "
    "Remove a null, enlarge the controllable region, or raise the frequency.",
    (Remedy.REMOVE_NULLS, Remedy.ENLARGE_REGION, Remedy.RAISE_FREQUENCY),
    key="problem.nulls",
)
_ROUNDED = caution(
    "not-reached",
    "The current and its figures belong to a design made by cutting mesh edges. The best design "
    "lies between it and the bound.",
)
_NO_DESIGN = caution(
    "not-reached", "No design that makes the nulls was found, so there is a bound but no current."
)
_CLOAKED = 1e-3
"""The gap of a minimum is relative to at least this share of the bare region's extinction."""


@dataclass(frozen=True, kw_only=True)
class ScatteringOptions(ProblemOptions):
    conserve: Annotated[Conservation, CONSERVE]
    nulls: Annotated[tuple[Vector, ...], NULLS]
    modes: Annotated[int, MODES]


@dataclass(frozen=True)
class _Bound:
    process: str
    lowest: bool

    def convert(self, value: float) -> float:
        return max(value if self.lowest else -value, 0.0)

    def formulate(self, context: ProblemContext, options: ScatteringOptions) -> Formulation:
        check_coupling(context, options.nulls)
        return Formulation(
            self._problem(context, options),
            f"This optimum is the {'lowest' if self.lowest else 'highest'} {self.process} (W).",
            maximizes=not self.lowest,
            local_power=options.conserve == "local-power",
        )

    def _problem(self, context: ProblemContext, options: ScatteringOptions) -> Problem:
        balance = [context.excited_form(context.radiation + context.loss, -1.0, "real power")]
        if options.conserve != "real-power":
            balance.append(context.excited_form(context.reactance, 1j, "reactive power"))
        return Problem(
            power_form(context, self.process, 1.0 if self.lowest else -1.0),
            balance,
            affine=context.affine(options.nulls, excited=True),
            negligible=_CLOAKED * _bare_extinction(context) if self.lowest else 0.0,
        )

    def solve(self, context: ProblemContext, options: ScatteringOptions) -> Answer:
        formulation = self.formulate(context, options)
        problem = formulation.problem
        if formulation.local_power:
            return self._solve_locally(context, options, problem)
        solution = solve_once(context, problem, LOSSLESS)
        if solution.x is None:
            return infeasible(problem, solution, _INFEASIBLE)
        metrics = scattering_metrics(context, solution.x)
        achieved = metrics[POWERS[self.process]]
        return answer_from_solution(
            context, options, problem, solution, self.convert, solution.x, metrics, achieved
        )

    def _solve_locally(
        self, context: ProblemContext, options: ScatteringOptions, problem: Problem
    ) -> Answer:
        overall = _solve_first(context, problem)
        if overall.x is None or overall.bound is None:
            return infeasible(problem, overall, _INFEASIBLE)
        scale = max(abs(overall.bound), problem.negligible or 0.0)
        # No current has an objective above the ceiling, so a dual value there proves there is none.
        ceiling = TOLERANCE * scale
        if self.lowest:
            most = _solve_first(context, _Bound(self.process, False)._problem(context, options))
            ceiling += np.inf if most.bound is None else -most.bound
        with translate_solver_errors(LOSSLESS):
            local = local_bound(context, problem, overall.multipliers, scale, ceiling)
        best = local.dual.best
        history = converted_history(local.dual.history, self.convert)
        proof = Proof((BARRIER,), named_multipliers(best.multipliers), history)
        if best.proved > ceiling:
            return ruled_out(_INFEASIBLE, replace(proof, history=()))
        if overall.bound > best.proved:
            proof = proof_of(problem, overall, self.convert)
        bound = self.convert(max(best.proved, overall.bound))
        answer = Answer(
            status=status_of(gap=None),
            bound=bound,
            warnings=local.warnings,
            modes=characteristic_modes(context, options.modes, local.design),
            proof=proof,
        )
        if local.design is None:
            return replace(answer, warnings=(*answer.warnings, _NO_DESIGN))
        metrics = scattering_metrics(context, local.design)
        achieved = metrics[POWERS[self.process]]
        for nulls in (rows for rows in problem.affine if rows.pivots is None):
            # The proof takes nulls as exact; a design within tolerance of them may just pass it.
            if (bound - achieved if self.lowest else achieved - bound) > TOLERANCE * bound:
                return replace(answer, warnings=(*answer.warnings, _NO_DESIGN))
            bound = min(bound, achieved) if self.lowest else max(bound, achieved)
            residuals = {"nulls": affine_residual(nulls, local.design)}
            answer = replace(answer, bound=bound, residuals=residuals)
        gap = abs(bound - achieved) / (max(bound, achieved, problem.negligible or 0.0) or 1.0)
        answer = replace(answer, achieved=achieved, gap=gap, metrics=metrics, current=local.design)
        status = status_of(gap, answer.residuals.values())
        rounded = () if status == "optimal" else (_ROUNDED,)
        return replace(answer, status=status, warnings=answer.warnings + rounded)

    def verify(
        self, context: ProblemContext, options: ScatteringOptions, answer: Answer
    ) -> Iterator[Finding]:
        formulation = self.formulate(context, options)
        problem, route = formulation.problem, answer.proof.route if answer.proof else ()
        proved_locally = formulation.local_power and BARRIER in route
        proof = problem, multipliers_of(answer)
        if proved_locally:
            proof = as_one_constraint(context, *proof)
        if answer.bound is None:
            ceiling = self._verified_ceiling(context, options) if proved_locally else None
            yield check_infeasible(*proof, ceiling)
            return
        if self.lowest and answer.bound == 0:  # No power is negative.
            yield Finding("the bound", "holds", concerns_proof=True)
        else:
            yield check_bound(*proof, answer.bound if self.lowest else -answer.bound, self.convert)
        if (current := answer.current) is None:
            yield from [NO_CURRENT] if answer.metrics else []
            return
        yield check_constraints(problem, current, answer)
        if formulation.local_power:
            yield check_local_balance(context, current)
        fresh = with_achieved(scattering_metrics(context, current), POWERS[self.process])
        yield check_figures(context, current, figures_of(answer), fresh)
        yield check_gap(answer, problem.negligible)

    def _verified_ceiling(self, context: ProblemContext, options: ScatteringOptions) -> float:
        """A verified value that the objective of no power-conserving current exceeds."""
        if not self.lowest:
            return 0.0
        problem = _Bound(self.process, False)._problem(context, options)
        most = verify(problem, _solve_first(context, problem).multipliers)
        return np.inf if most.bound is None else most.rounding - most.bound


def _solve_first(context: ProblemContext, problem: Problem) -> Solution:
    """Solve without using up the progress bar."""
    return solve_once(replace(context, monitor=context.monitor.part(0, 0)), problem, LOSSLESS)


def check_coupling(context: ProblemContext, null_directions: Sequence[Vector] = ()) -> None:
    """Refuse a wave that drives nothing, or whose forward null forbids all extinction."""
    voltage, wave = context.excitation, context.wave
    negligible = 0.0
    if wave is not None and context.operators.basis is not None:
        longest = context.operators.basis.surface.edge_lengths.max()
        negligible = 1e-12 * wave.amplitude * longest * np.sqrt(len(voltage))
    if np.linalg.norm(voltage) <= negligible:
        raise NoAnswerError(
            "The wave drives no current: its electric field is perpendicular to the whole "
            "surface. Turn the polarization or the direction of travel.",
            code=Code.NO_COUPLING,
            key="plane_wave",
            remedies=(Remedy.TURN_PLANE_WAVE,),
        )
    nulls = context.null_rows(null_directions).conj().T
    if nulls.size and not context.operators.has_fixed_unknowns:
        rest = voltage - nulls @ np.linalg.lstsq(nulls, voltage, rcond=1e-11)[0]
        if np.linalg.norm(rest) <= 1e-9 * np.linalg.norm(voltage):
            raise NoAnswerError(
                "These nulls also cancel the forward scattering, so by the optical theorem no "
                "power is taken from the wave. A flat sheet scatters equally to both sides. "
                "Remove the null, or add a second layer.",
                code=Code.NO_EXTINCTION,
                key="problem.nulls",
                remedies=(Remedy.REMOVE_NULLS,),
            )


def _bare_extinction(context: ProblemContext) -> float:
    if not context.operators.has_fixed_unknowns:
        raise InputError(
            "when everything is controllable, the lowest power is zero, because the region can be "
            "left empty. Make the object that is to be hidden an uncontrollable region.",
            code=Code.NOTHING_TO_HIDE,
            key="region",
            remedies=(Remedy.CHANGE_ROLES,),
        )
    current = fixed_parts_current(context.operators, context.excitation)
    return float(np.vdot(current, context.excitation).real / 2)


_FORMULAS = {
    "absorption": r"P_a = \frac{1}{2}\,\mathbf{I}^H \mathbf{R}_\rho \mathbf{I}",
    "scattering": r"P_s = \frac{1}{2}\,\mathbf{I}^H \mathbf{R}_0 \mathbf{I}",
    "extinction": r"P_e = \frac{1}{2}\,\mathrm{Re}\,\mathbf{I}^H \mathbf{V}",
}
_VERBS = {"absorption": "absorbs", "scattering": "scatters", "extinction": "takes from the wave"}


def _cost(options: ScatteringOptions) -> Cost:
    if options.conserve == "local-power":
        # About ten Newton steps of several complex products. Clusters would change the problem.
        return Cost(37.0, 350.0, 6.0, 0.2, most_unknowns=MOST_SEPARATE)
    return usual_cost(options)


def _kind(bound: _Bound) -> Kind[ScatteringOptions]:
    process, lowest = bound.process, bound.lowest
    return Kind(
        f"{'min' if lowest else 'max'}-{process}",
        f"Lowest {process}: cloaking" if lowest else f"Highest {process}",
        f"The {'least' if lowest else 'most'} power that any passive design of this material in "
        f"the region {_VERBS[process]}.",
        _FORMULAS[process],
        ScatteringOptions,
        bound.solve,
        Quantity(POWERS[process], lowest),
        needs_plane_wave=True,
        needs_loss=lambda options: True,
        formulate=bound.formulate,
        verify=bound.verify,
        cost=_cost,
        category="scatterer",
        takes_smooth_currents=True,
    )


KINDS = tuple(_kind(_Bound(process, lowest)) for lowest in (False, True) for process in POWERS)
