"""Whether a region can meet a specification: a band, a return loss and an efficiency.

Loss may always be added, and it widens the band. So the lowest loaded Q at an efficiency η is η
times the lowest radiation Q among the currents with δ ≤ 1/η − 1. Fano's limit turns that into the
widest band, and the margin is that band over the one that is asked for.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.errors import Code, NoAnswerError
from funbo_engine.notes import HAND_SET_MESH, caution, serious
from funbo_engine.options import at_key
from funbo_engine.problems.answer import Answer, Quantity, unanswered
from funbo_engine.problems.antenna.ratio import Antenna, normalize_current
from funbo_engine.problems.antenna.weighted_sums import check_line, lowest_sum, weighted_problem
from funbo_engine.problems.bands import Band, check_distinct
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.formulation import Formulation
from funbo_engine.problems.kind import Cost, Kind
from funbo_engine.problems.metrics import antenna_metrics
from funbo_engine.problems.solving import answer_from_solution
from funbo_engine.problems.specification.comparison import MarginComparison
from funbo_engine.problems.specification.detail import SpecificationDetail, trade_off_of
from funbo_engine.problems.specification.loss_trade_off import LossTradeOff, Optimum
from funbo_engine.problems.specification.options import BAND, SpecificationOptions
from funbo_engine.problems.verification.currents import (
    NO_CURRENT,
    check_constraints,
    check_figures,
    figures_of,
)
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.problems.verification.proofs import check_bound, check_gap, multipliers_of
from funbo_engine.qcqp import Problem
from funbo_engine.qcqp.status import status_of

_NEARLY_ENOUGH = 0.8
_MESH_MAY_DECIDE = serious(
    HAND_SET_MESH,
    "The margin is near 1, and a mesh that is set by hand usually understates it. Set a tolerance "
    "before you rely on this verdict.",
)


def _band_of(context: ProblemContext, options: SpecificationOptions) -> Band:
    meshed, ka = context.operators.discretization, context.operators.ka
    if meshed is None or ka is None:
        return options.band[0]  # Supplied operators hold at one frequency.
    return options.band_at(ka * SPEED_OF_LIGHT / (2 * math.pi * meshed.radius))


def _capped_problem(antenna: Antenna, options: SpecificationOptions) -> Problem:
    is_lossy = antenna.context.operators.loss is not None
    cap = options.allowed_dissipation if is_lossy else None
    return weighted_problem(antenna, (1.0, 0.0), None, cap)


def _figures(options: SpecificationOptions, band: Band, margin: float) -> dict[str, float]:
    """The metrics that follow from the bound and the specification, and not from a current."""
    required = options.required_q(band)
    figures = {"margin": margin, "widest_band": margin * band.fraction, "required_q": required}
    if margin:
        return figures | {"loaded_q": options.efficiency * required / margin}
    return figures | {"allowed_dissipation": options.allowed_dissipation}


def _solve(context: ProblemContext, options: SpecificationOptions) -> Answer:
    antenna, band = Antenna(context, options), _band_of(context, options)
    try:
        trade_off = LossTradeOff(antenna)
    except NoAnswerError as error:
        if error.code != Code.ENERGY_NOT_DEFINITE:
            raise
        return replace(unanswered("no-bound", error.diagnosis), detail=SpecificationDetail(band))
    best, cap = trade_off.lowest_q, options.allowed_dissipation
    if best.metrics["dissipation"] <= cap:
        answer = _with_margin(antenna, options, band, best)
    elif (lowest := trade_off.beyond(cap)) is not None:
        answer = _out_of_reach(context, options, band, lowest)
    else:
        answer = _with_margin(antenna, options, band, trade_off.within(cap))
    return replace(answer, detail=SpecificationDetail(band, trade_off.proofs()))


def _with_margin(
    antenna: Antenna, options: SpecificationOptions, band: Band, best: Optimum
) -> Answer:
    required = options.required_q(band)
    margin, achieved = required / best.proof.bound, required / best.costs[0]
    answer = answer_from_solution(
        antenna.context,
        options,
        best.problem,
        best.solution,
        lambda value: -required * value,
        best.current,
        _figures(options, band, margin) | best.metrics,
        achieved,
    )
    assert answer.proof is not None and answer.gap is not None
    # Where the efficiency costs no Q, its constraint was left out, and has a multiplier of zero.
    unused = {form.name: 0.0 for form in _capped_problem(antenna, options).constraints}
    proof = replace(answer.proof, multipliers=unused | dict(answer.proof.multipliers))
    gap, warnings = abs(achieved / margin - 1), answer.warnings
    status = status_of(max(gap, answer.gap), answer.residuals.values())
    if status != answer.status:
        warnings += (
            caution(
                "not-reached", "The bound holds, but the current found does not quite reach it."
            ),
        )
    meshed = antenna.context.operators.discretization
    if _NEARLY_ENOUGH < margin < 1 and meshed is not None and meshed.automatic is None:
        warnings += (_MESH_MAY_DECIDE,)
    return replace(answer, bound=margin, proof=proof, gap=gap, status=status, warnings=warnings)


def _out_of_reach(
    context: ProblemContext, options: SpecificationOptions, band: Band, lowest: Optimum
) -> Answer:
    """The answer if no current reaches the efficiency. Its current is the most efficient one."""
    figures = _figures(options, band, 0.0) | {"least_dissipation": lowest.proof.bound}
    answer = answer_from_solution(
        context,
        options,
        lowest.problem,
        lowest.solution,
        lambda value: 0.0,
        lowest.current,
        figures | lowest.metrics,
        0.0,
    )
    assert answer.proof is not None
    return replace(answer, proof=replace(answer.proof, history=()))


def _formulate(context: ProblemContext, options: SpecificationOptions) -> Formulation:
    return Formulation(
        _capped_problem(Antenna(context, options), options),
        "The lowest Q with that efficiency is 1 over this maximum. Fano's limit then gives the "
        "widest band.",
    )


def _verify(
    context: ProblemContext, options: SpecificationOptions, answer: Answer
) -> Iterator[Finding]:
    antenna, band = Antenna(context, options), _band_of(context, options)
    margin, required = answer.bound, options.required_q(band)
    if margin is None or not 0 <= margin < math.inf or answer.detail.judged_band != band:
        reason = "The stored value is not a valid margin for the study's band."
        yield Finding("the bound", "fails", reason, concerns_proof=True)
        return
    figures, multipliers = _figures(options, band, margin), multipliers_of(answer)
    if margin:
        problem = _capped_problem(antenna, options)
        yield check_bound(problem, multipliers, -margin / required, lambda v: -required * v)
    else:
        problem = weighted_problem(antenna, (0.0, 1.0), None, None)
        figures["least_dissipation"] = least = answer.metrics.get("least_dissipation", 0.0)
        subject = "the proof that no current has the efficiency"
        if least > options.allowed_dissipation:
            yield check_bound(problem, multipliers, -1 / least, lowest_sum, subject)
        else:
            reason = "The lowest loss that is stated allows that efficiency."
            yield Finding(subject, "fails", reason, concerns_proof=True)
    for number, proof in enumerate(trade_off_of(answer), start=1):
        context.monitor.check()
        yield check_line(antenna, proof, f"line {number} of the trade-off")
    if (current := answer.current) is None:
        yield NO_CURRENT
        return
    yield check_constraints(problem, normalize_current(problem, current), answer)
    fresh = antenna_metrics(context, current)
    fresh["achieved"] = required / fresh.get("q", math.inf) if margin else 0.0
    # The verdict is read from these figures, so none of them may be missing.
    stated = dict.fromkeys(figures, math.nan) | figures_of(answer)
    yield check_figures(context, current, stated, fresh | figures)
    yield check_gap(answer, problem.negligible)


def _check(options: SpecificationOptions) -> None:
    with at_key(BAND.name):
        check_distinct(options.band)


KINDS = (
    Kind(
        "specification",
        "Can this space meet my specification?",
        "Whether any antenna in the region could cover a band at a return loss and an efficiency.",
        r"\mathrm{margin} = \dfrac{B_\mathrm{widest}}{B_\mathrm{asked}}, \quad "
        r"B_\mathrm{widest} \propto \dfrac{1}{\eta\,Q}",
        SpecificationOptions,
        _solve,
        Quantity("margin", lowest=False),
        check=_check,
        formulate=_formulate,
        verify=_verify,
        cost=lambda options: Cost(5.6, 4.0, 2.0),
        category="specification",
        detail_type=SpecificationDetail,
        comparison=MarginComparison,
        always_weighs_loss=True,
    ),
)
