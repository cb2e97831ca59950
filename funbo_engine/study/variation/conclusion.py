"""What the cases of a variation show when they are taken together."""

import math
from dataclasses import replace

from funbo_engine.notes import FINDING, HAND_SET_MESH, Note, caution, remark, serious
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.number_text import (
    ON_THIS_MESH,
    efficiency_text,
    estimate_text,
    frequency_text,
)
from funbo_engine.study.result import Case, Conclusion
from funbo_engine.study.variation.case_values import (
    LEAST_LOSS,
    MARGIN,
    case_name,
    gap_changes,
    has_margin,
    is_floor,
    is_outside_the_model,
    key_label,
    loss_of,
    main_key,
    score,
)
from funbo_engine.study.variation.parameters import (
    FEED_WIDTH,
    PARAMETERS,
    region_name,
    shown_unit,
    subject,
)
from funbo_engine.study.variation.plan import Plan
from funbo_engine.study.variation.smallest import Search

_MOST_NAMED = 6
_SAME = 1e-5
"""Bounds whose relative difference is below this differ only by rounding."""


def search_of(plan: Plan, cases: tuple[Case, ...]) -> Search:
    return Search(cases, plan.values, shown_unit(plan.study, plan.vary)[0])


def conclusion_of(plan: Plan, cases: tuple[Case, ...]) -> Conclusion:
    """The conclusion from cases of the plan, in rising order. It says so if some are missing."""
    done = len({case.value for case in cases}.intersection(plan.values))
    shortfall = ""
    if done < len(plan.values):
        shortfall = f"This run has {done} of its {len(plan.values)} values."
    if not any(point.status != "failed" for case in cases for point in case.result.points):
        found = Conclusion(outcome="no-answer", headline="No value has an answer")
    elif plan.vary.find is not None and not shortfall:
        search = search_of(plan, cases)
        found = search.conclusion(subject(plan.study, plan.vary), plan.text, _scope(cases))
        if search.next_value() is not None:
            shortfall = "The search has not finished, so the smallest value may be larger."
    elif plan.vary.find is not None:
        found = Conclusion(outcome="swept", headline="The smallest value is not known yet")
    else:
        found = _of_a_sweep(plan, cases)
    return replace(found, notes=(*found.notes, *_caveats(plan, cases)), shortfall=shortfall)


def _scope(cases: tuple[Case, ...]) -> str:
    has_limits = any(point.limit for case in cases for point in case.result.points)
    return "" if has_limits else ON_THIS_MESH


def _names(plan: Plan, cases: list[Case]) -> str:
    more = f", and {len(cases) - _MOST_NAMED} more" if len(cases) > _MOST_NAMED else ""
    return ", ".join(case_name(plan.study, case) for case in cases[:_MOST_NAMED]) + more


def _of_a_sweep(plan: Plan, cases: tuple[Case, ...]) -> Conclusion:
    key, what = main_key(cases), subject(plan.study, plan.vary)
    floor, count = is_floor(cases, key), max(len(case.result.points) for case in cases)
    swept = Conclusion(outcome="swept", headline=f"A sweep of {what}")
    if floor is None or len(cases) < 2:
        return swept
    if count > 1 and key != MARGIN:
        return replace(swept, notes=_best_by_frequency(plan, cases, key, floor, count))
    if not (leaders := _leaders(cases, key, floor, 0)):
        return swept
    if key == MARGIN and loss_of(leaders[0]) is not None:  # Then every margin is zero.
        key, floor = LEAST_LOSS, True
        leaders = _leaders(cases, key, floor, 0)
    best, *equals = leaders
    figure = _figure(cases, best, key, floor)
    is_place, tried = PARAMETERS[plan.vary.parameter].effect == "edge", f"values of {what}"
    if is_place:
        tried = f"places of {region_name(plan.study, plan.vary.region)} along the edge"
    notes = [
        remark(
            "best-bound",
            f"Among the {tried} that were tried, this one has the best bound. It does not "
            "follow that a real design does best there.",
        )
    ]
    if is_place:
        assert plan.vary.board is not None
        notes.append(
            remark(
                "place",
                "A place is the distance along the edge of "
                f"{region_name(plan.study, plan.vary.board)}, counterclockwise. Its x and y are "
                f"the region's centre, in {plan.study.unit}.",
            )
        )
    if key == LEAST_LOSS:
        notes.append(
            caution(
                "compared-by-efficiency",
                "The efficiency that is asked for leaves no margin at any value, so the values are "
                "compared by their highest efficiency.",
            )
        )
    if loose := [case for case in cases if is_outside_the_model(case)]:
        notes.append(
            caution(
                "low-q",
                f"Q sets no firm limit at {_names(plan, loose)}, so the comparison is only a rough "
                "guide there.",
            )
        )
    if equals:
        within = "" if _scope(cases) else " within the errors"
        notes.insert(1, remark(FINDING, f"Equally good{within}: {_names(plan, equals)}."))
    return Conclusion(
        outcome="best",
        headline=f"Best at {case_name(plan.study, best)}: {figure}{_scope(cases)}",
        notes=tuple(notes),
        value=best.value,
        case=cases.index(best),
    )


def _figure(cases: tuple[Case, ...], best: Case, key: str, floor: bool) -> str:
    estimate = score(best, key)
    assert estimate is not None
    if key == LEAST_LOSS:
        return f"Efficiency ≤ {efficiency_text(estimate)}"
    label = key_label(cases, key)
    if is_outside_the_model(best):
        return f"{label} roughly {float(f'{estimate.value:.2g}'):g}"
    return f"{label} {'≥' if floor else '≤'} {estimate_text(key, estimate, units_of(best.result))}"


def _leaders(cases: tuple[Case, ...], key: str, floor: bool, index: int) -> list[Case]:
    """The case with the best bound, and then those that are equal to it within the errors."""
    scores = {case: found for case in cases if (found := score(case, key, index)) is not None}
    if not scores:
        return []
    best = (min if floor else max)(scores, key=lambda case: scores[case].value)
    top = scores[best]
    equals = (
        case
        for case, own in scores.items()
        if math.isclose(own.value, top.value, rel_tol=_SAME, abs_tol=own.error + top.error)
    )
    return [best, *(case for case in equals if case is not best)]


def _best_by_frequency(
    plan: Plan, cases: tuple[Case, ...], key: str, floor: bool, count: int
) -> tuple[Note, ...]:
    leaders = [_leaders(cases, key, floor, index) for index in range(count)]
    if always := [case for case in cases if all(case in own for own in leaders)]:
        return (
            remark(FINDING, f"The bound is best at {_names(plan, always)}, at every frequency."),
        )
    ends = [(n, leaders[n][0]) for n in (0, count - 1) if leaders[n]]
    return (
        remark(FINDING, "No single value has the best bound at every frequency."),
        *(
            remark(
                FINDING,
                f"At {frequency_text(case.result.points[n], units=units_of(case.result))}, "
                f"it is {case_name(plan.study, case)}.",
            )
            for n, case in ends
        ),
    )


def _caveats(plan: Plan, cases: tuple[Case, ...]) -> list[Note]:
    found = plan.followers([case.result.study for case in cases])
    if has_margin(plan.study) and len(plan.study.frequency.points(1.0)) > 1:
        found.append(
            remark(
                "hardest-band",
                "Each value is judged by the band that is hardest to cover. Meeting each band "
                "alone does not prove that one antenna meets them all.",
            )
        )
    failed = [c for c in cases if any(point.status == "failed" for point in c.result.points)]
    if failed:
        found.append(
            serious(
                "missing-answer",
                f"An answer is missing at {_names(plan, failed)}, so the conclusion does not cover "
                "that part of the sweep.",
            )
        )
    rough = [c for c in cases if any(p.limit and not p.limit.converged for p in c.result.points)]
    if rough:
        found.append(
            remark(
                "not-converged",
                f"The estimate has not converged at {_names(plan, rough)}, so its error is "
                "uncertain there.",
            )
        )
    if changed := [case for case in cases if case.warnings]:
        found.append(
            remark(
                "contact-changed",
                f"The regions do not touch as they were drawn at {_names(plan, changed)}.",
            )
        )
    if plan.vary.parameter != FEED_WIDTH and gap_changes(cases):
        found.append(
            caution(
                "gap-changes",
                "The width of a feed's gap changes with the size of the structure. Give the feed a "
                "width to keep it constant.",
            )
        )
    hertz = [hz for case in cases if (hz := case.result.points[0].hz) is not None]
    if hertz and max(hertz) > (1 + 1e-6) * min(hertz):
        found.append(
            caution(
                "frequency-changes",
                "The study gives ka, so the frequency changes with the size of the structure. Give "
                "the frequency in hertz to keep it constant.",
            )
        )
    if cases and _scope(cases) and PARAMETERS[plan.vary.parameter].effect != "material":
        found.append(
            caution(
                HAND_SET_MESH,
                "Each value has its own mesh. The mesh error is not known, and may differ from one "
                "value to the next. Set a tolerance to compare the regions themselves.",
            )
        )
    return found
