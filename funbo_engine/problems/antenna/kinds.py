"""Antenna bounds: lowest Q and dissipation, highest gain and gain over Q.

Each is a ratio of quadratic forms: the denominator is fixed to 1 and the numerator maximized.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated

from funbo_engine.arrays import ComplexVector, Vector
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.notes import caution
from funbo_engine.options import Number, Option
from funbo_engine.problems.answer import Answer, Quantity
from funbo_engine.problems.antenna.ratio import (
    Antenna,
    check_no_field,
    normalize_current,
    radiating_antenna,
)
from funbo_engine.problems.bandwidth import LOW_Q, LOWEST_MEANINGFUL_Q
from funbo_engine.problems.common_options import (
    DIRECTION,
    DIRECTIVITY,
    LEAST_RETURN_LOSS,
    MODES,
    NULLS,
    POLARIZATION,
    SELF_RESONANT,
    ProblemOptions,
    check_direction,
)
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.formulation import Formulation
from funbo_engine.problems.kind import Cost, Kind, one_factorization_cost, usual_cost
from funbo_engine.problems.metrics import antenna_metrics, radiating_one_watt
from funbo_engine.problems.solving import (
    LOSSLESS,
    answer_from_solution,
    indefinite_energy,
    infeasible,
    ruled_out,
    solve_once,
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
from funbo_engine.qcqp import Form, Hermitian, Problem
from funbo_engine.qcqp.status import status_of
from funbo_engine.qcqp.tolerances import TOLERANCE

_NO_DIGITS = 0.999
_SIZE = "size"


@dataclass(frozen=True, kw_only=True)
class MinimumOptions(ProblemOptions):
    """The options of the lowest Q and of the lowest dissipation."""

    self_resonant: Annotated[bool, SELF_RESONANT]
    # Here the direction and the polarization are part of the constraint on the directivity.
    direction: Annotated[Vector | None, replace(DIRECTION, purpose="constraint")]
    polarization: Annotated[ComplexVector | str | None, replace(POLARIZATION, purpose="constraint")]
    directivity: Annotated[float | None, DIRECTIVITY]
    nulls: Annotated[tuple[Vector, ...], NULLS]
    modes: Annotated[int, MODES]


_BANDWIDTH = Option(
    "bandwidth",
    Number(minimum=1e-9, maximum=1.0, units={"%": 0.01}),
    "Bandwidth needed",
    "The bandwidth that you need, such as 3 %. It is optional. The result and its sweep then show "
    "the Q that this bandwidth requires.",
)


@dataclass(frozen=True, kw_only=True)
class LowestQOptions(MinimumOptions):
    """The options of the lowest Q. Its two extra options only turn the bound into a bandwidth."""

    bandwidth: Annotated[float | None, _BANDWIDTH]
    return_loss: Annotated[float, LEAST_RETURN_LOSS]


@dataclass(frozen=True, kw_only=True)
class GainOptions(ProblemOptions):
    self_resonant: Annotated[bool, SELF_RESONANT]
    direction: Annotated[Vector, replace(DIRECTION, required=True)]
    polarization: Annotated[ComplexVector | str | None, POLARIZATION]
    nulls: Annotated[tuple[Vector, ...], NULLS]
    modes: Annotated[int, MODES]


@dataclass(frozen=True, kw_only=True)
class GainOverQOptions(ProblemOptions):
    direction: Annotated[Vector, replace(DIRECTION, required=True)]
    polarization: Annotated[ComplexVector | str | None, POLARIZATION]
    nulls: Annotated[tuple[Vector, ...], NULLS]
    modes: Annotated[int, MODES]


@dataclass(frozen=True)
class _Bound:
    quantity: Quantity
    problem: Callable[[Antenna], Problem]
    on_energy: bool
    explanation: str
    cost: Callable[[ProblemOptions], Cost] = usual_cost

    def convert(self, value: float) -> float | None:
        if self.quantity.lowest:
            return -1 / value if value < 0 else None
        return -value

    def formulate(self, context: ProblemContext, options: ProblemOptions) -> Formulation:
        directive = bool(options.directivity) or not self.quantity.lowest
        return Formulation(
            self.problem(radiating_antenna(context, options, directive)), self.explanation
        )

    def solve(self, context: ProblemContext, options: ProblemOptions) -> Answer:
        antenna, directivity = Antenna(context, options), options.directivity
        if (directivity or not self.quantity.lowest) and not antenna.reaches_direction():
            if directivity:
                return ruled_out(antenna.why_no_field())
            raise NoAnswerError.of(antenna.why_no_field())
        problem = self.problem(antenna)
        not_definite = indefinite_energy(context) if self.on_energy else LOSSLESS
        solution = solve_once(context, problem, not_definite)
        if solution.x is None or solution.bound is None:
            return infeasible(problem, solution, antenna.why_infeasible(directivity))
        current = radiating_one_watt(context, solution.x)
        metrics = antenna_metrics(context, current, antenna.rows)
        # Rounding is all that is left of the radiation when only a zero current qualifies.
        nothing = solution.gap is not None and solution.gap > _NO_DIGITS
        nothing = nothing or solution.bound >= 0 or self.quantity.metric not in metrics
        if nothing or (directivity and metrics["directivity"] < directivity * (1 - TOLERANCE)):
            check = _without_objective(problem)
            if (proof := solve_once(context, check, not_definite)).status == "infeasible":
                return infeasible(check, proof, antenna.why_infeasible(directivity))
        if nothing:
            raise NoAnswerError(
                "No current that meets the constraints radiates. Ask for fewer nulls or less "
                "directivity, or enlarge the antenna area (the controllable region).",
                code=Code.NO_RADIATION,
                remedies=(*antenna.relaxations(directivity), Remedy.ENLARGE_REGION),
            )
        achieved = metrics[self.quantity.metric]
        answer = answer_from_solution(
            context, options, problem, solution, self.convert, current, metrics, achieved
        )
        return self._judged(answer, directivity)

    def _judged(self, answer: Answer, directivity: float | None) -> Answer:
        """Grade the answer again on the physical metrics, which is what the user reads."""
        assert answer.bound is not None and answer.achieved is not None and answer.gap is not None
        gap = abs(answer.achieved / answer.bound - 1)
        residuals, warnings = dict(answer.residuals), list(answer.warnings)
        if directivity is not None:
            residuals["directivity"] = max(1 - answer.metrics["directivity"] / directivity, 0.0)
        status = status_of(max(gap, answer.gap), [*answer.residuals.values(), *residuals.values()])
        if status != answer.status:
            warnings.append(
                caution(
                    "not-reached", "The bound holds, but the current found does not quite reach it."
                )
            )
        if self.on_energy and answer.metrics["q"] < LOWEST_MEANINGFUL_Q:
            warnings.append(LOW_Q)
        return replace(
            answer, status=status, gap=gap, residuals=residuals, warnings=tuple(warnings)
        )

    def verify(
        self, context: ProblemContext, options: ProblemOptions, answer: Answer
    ) -> Iterator[Finding]:
        antenna, multipliers = Antenna(context, options), multipliers_of(answer)
        if (options.directivity or not self.quantity.lowest) and not antenna.reaches_direction():
            yield check_no_field(answer)
            return
        problem = self.problem(antenna)
        if answer.bound is None:
            unit_size = _without_objective(problem)
            yield check_infeasible(unit_size if _SIZE in multipliers else problem, multipliers)
            return
        claimed = -answer.bound
        if self.quantity.lowest:
            claimed = -1 / answer.bound if answer.bound else -math.inf
        yield check_bound(problem, multipliers, claimed, self.convert)
        if (current := answer.current) is None:
            yield NO_CURRENT
            return
        yield check_constraints(problem, normalize_current(problem, current), answer)
        fresh = with_achieved(antenna_metrics(context, current, antenna.rows), self.quantity.metric)
        yield check_figures(context, current, figures_of(answer), fresh)
        yield check_gap(answer, problem.negligible)


def _without_objective(problem: Problem) -> Problem:
    """The problem of whether any nonzero current meets the constraints, whatever its size."""
    size = sum((f.matrix for f in problem.constraints if f.constant), 0 * problem.objective.matrix)
    return Problem(
        Form(),
        [Form(size, None, -1.0, _SIZE), *(f for f in problem.equalities if not f.constant)],
        [f for f in problem.inequalities if not f.constant],
        problem.affine,
    )


def _intensity(antenna: Antenna) -> Hermitian:
    assert antenna.intensity is not None, "the direction is a required option"
    return antenna.intensity


_Q = _Bound(
    Quantity("q", lowest=True),
    lambda a: a.ratio(a.context.radiation, 1.0, None, a.options.directivity),
    on_energy=True,
    explanation="The lowest Q is 1 over this maximum.",
    cost=one_factorization_cost,
)
_DISSIPATION = _Bound(
    Quantity("dissipation", lowest=True),
    lambda a: a.ratio(a.context.radiation, 0.0, a.context.loss, a.options.directivity),
    on_energy=False,
    explanation="The lowest loss-to-radiation ratio δ is 1 over this maximum.",
)
_GAIN = _Bound(
    Quantity("gain", lowest=False),
    lambda a: a.ratio(_intensity(a), 0.0, a.context.radiation + a.context.loss),
    on_energy=False,
    explanation="This maximum is the highest gain.",
)
_GAIN_OVER_Q = _Bound(
    Quantity("gain_over_q", lowest=False),
    lambda a: a.ratio(_intensity(a), 1.0),
    on_energy=True,
    explanation="This maximum is the highest D/Q.",
)

BOUNDS = {bound.quantity.metric: bound for bound in (_Q, _DISSIPATION, _GAIN)}
"""For each metric that a shape search can optimize, the object that computes its bound."""

KINDS = tuple(
    Kind(
        name,
        title,
        summary,
        formula,
        options_type,
        bound.solve,
        bound.quantity,
        needs_loss=(lambda options: False) if bound.on_energy else (lambda options: True),
        check=check_direction,
        formulate=bound.formulate,
        verify=bound.verify,
        cost=bound.cost,
        category="antenna",
        takes_smooth_currents=True,
    )
    for name, bound, options_type, title, summary, formula in (
        (
            "min-q",
            _Q,
            LowestQOptions,
            "Lowest Q: the widest bandwidth",
            "The lowest radiation Q of any antenna in the region. Half the Q gives twice the "
            "bandwidth.",
            r"Q = \dfrac{\mathbf{I}^H \omega\mathbf{W}\,\mathbf{I} + |\mathbf{I}^H \mathbf{X}\,"
            r"\mathbf{I}|}{2\,\mathbf{I}^H \mathbf{R}_0 \mathbf{I}}",
        ),
        (
            "min-dissipation",
            _DISSIPATION,
            MinimumOptions,
            "Lowest loss: the highest efficiency",
            "The lowest power lost for each watt radiated, δ, of any antenna in the region. The "
            "efficiency is 1/(1+δ). The paper calls δ the dissipation factor. It is not a "
            "material's tan δ.",
            r"\delta = \dfrac{\mathbf{I}^H \mathbf{R}_\rho \mathbf{I}}"
            r"{\mathbf{I}^H \mathbf{R}_0 \mathbf{I}}",
        ),
        (
            "max-gain",
            _GAIN,
            GainOptions,
            "Highest gain",
            "The highest gain in a direction, of any antenna in the region.",
            r"G = \dfrac{8\pi\,\mathbf{I}^H \mathbf{U}\,\mathbf{I}}"
            r"{\mathbf{I}^H (\mathbf{R}_0 + \mathbf{R}_\rho)\,\mathbf{I}}",
        ),
        (
            "max-gain-over-q",
            _GAIN_OVER_Q,
            GainOverQOptions,
            "Highest gain over Q: gain times bandwidth",
            "The highest ratio of directivity to Q, of any lossless antenna in the region.",
            r"\dfrac{D}{Q} = \dfrac{8\pi\,\mathbf{I}^H \mathbf{U}\,\mathbf{I}}{\max(\mathbf{I}^H "
            r"\mathbf{X}_e \mathbf{I},\ \mathbf{I}^H \mathbf{X}_m \mathbf{I})}",
        ),
    )
)
