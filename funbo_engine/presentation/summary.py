"""The summary of a run: its answer in a few lines, and then all the details."""

import math
import re
from collections.abc import Sequence

from funbo_engine.notes import FINDING, UNKNOWN, Note, Rank, as_note, serious
from funbo_engine.presentation.content import Action, KeyNumber, NextStep, Section, Summary
from funbo_engine.presentation.details import assumption_sections, point_sections, sweep_section
from funbo_engine.presentation.kinds import presenter_of
from funbo_engine.presentation.next_steps import VERIFY, mesh_steps
from funbo_engine.presentation.presenter import UNANSWERED, Presenter
from funbo_engine.study.design.comparing import beats, ratio, verdict
from funbo_engine.study.postprocess.assumptions import brief_assumptions
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.metric_values import incompleteness
from funbo_engine.study.postprocess.number_text import (
    frequency_text,
    join_words,
    sentence_case,
    span_text,
)
from funbo_engine.study.result import Design, Point, Result
from funbo_engine.study.variation.case_values import case_name, cases_of, shared_assumptions
from funbo_engine.study.variation.parameters import PARAMETERS, subject

_MOST_PLACES_NAMED, _MOST_ALIKE, _MOST_STEPS = 3, 2, 3


def summarize(
    run: Result,
    *,
    case: int | None = None,
    index: int | None = None,
    choice: int = 0,
    return_loss: float | None = None,
    designs: Sequence[Design] = (),
    comparisons: Sequence[str] = (),
) -> Summary:
    """Put a run into words.

    With an ``index``, the details and the comparisons are those of that point of the ``case``, and
    of its current ``choice``. Without one they cover every point. ``designs`` are compared besides
    the run's own, and ``comparisons`` are further sentences of that sort.
    """
    if not run.all_points:
        return _without_points(run)
    units, variation = units_of(run), run.variation
    leader = presenter_of(_case_result(run, None), return_loss, units)
    chosen = leader if case is None else presenter_of(_case_result(run, case), return_loss, units)
    result, designs = chosen.result, (*chosen.result.designs, *designs)
    point = _compared_point(chosen, designs) if index is None else result.points[index]
    # A distance from a rough limit is rough too, so only the details give it.
    rough = [] if chosen.is_firm(point) else [d for d in designs if ratio(d, result, point)]
    compared = [
        *verdicts(result, point, [design for design in designs if design not in rough]),
        *(f"{design.name}: The details give a rough comparison." for design in rough),
        *comparisons,
    ]
    if len(result.points) > 1:
        compared = [f"At {chosen.place(point)}, {text}" for text in compared]
    warnings, remarks = _sort_notes([*_run_notes(leader, run), *_design_notes(designs)])
    if variation is None:
        (headline, numbers), findings = _answer(leader), compared
    else:
        notes = map(as_note, variation.conclusion.notes)
        findings = [*(str(note) for note in notes if note.code in (FINDING, UNKNOWN)), *compared]
        headline, numbers = variation.conclusion.headline, _variation_numbers(run, leader)
    details = [
        Section("The whole run", chosen.sweep_explanation() if len(result.points) > 1 else ()),
        Section("Rough comparisons", verdicts(result, point, rough)),
    ]
    if index is not None or len(run.all_points) == 1:
        details += point_sections(chosen, point, choice)
    elif variation is None:
        details += [sweep_section(chosen, p, verdicts(result, p, designs)) for p in result.points]
    details += [*assumption_sections(chosen, run), Section("Further notes", remarks)]
    tracebacks = dict.fromkeys(p.traceback for p in run.all_points if p.traceback)
    details.append(Section("For a bug report", list(tracebacks)))
    return Summary(
        title=run.study.title,
        headline=headline,
        key_numbers=numbers[:3],
        assumptions=_assumptions(leader, run),
        findings=findings,
        warnings=warnings,
        next_steps=_next_steps(leader, run, bool(designs)),
        overview=_overview(run, leader),
        selected=chosen.answer_line(point) if index is not None and len(run.all_points) > 1 else "",
        details=[section for section in details if not section.is_empty],
    )


def verdicts(result: Result, point: Point, designs: Sequence[Design]) -> list[str]:
    """How each design compares with the bound at one point."""
    return [f"{d.name}: {words}" for d in designs if (words := verdict(d, result, point))]


def leading_index(result: Result) -> int:
    """The index of the point that the headline of a run without cases is about."""
    return result.points.index(presenter_of(result).leading_point())


def band_name(run: Result) -> str:
    """The bands or the frequencies of a run, for its name. It is empty if none is stated."""
    result, units = _case_result(run, None) if run.all_points else run, units_of(run)
    points = [point for point in result.points if point.hz is not None]
    if run.variation is not None and run.study.frequency.quantity == "ka":
        return ""  # The frequency then changes with the size.
    has_bands = any(point.detail.judged_band for point in points)
    if len(points) == 1 or (has_bands and len(points) <= _MOST_PLACES_NAMED):
        return ", ".join(frequency_text(point, False, units) for point in points)
    return span_text(points, units) if points else ""


def question(run: Result) -> str:
    """The study's question in one or two sentences, without its conditions."""
    study, where = run.study, band_name(run)
    count = len(study.frequency.points(1.0))
    where = where and (
        f" from {where}" if count > 1 and len(run.all_points) > 1 else f" at {where}"
    )
    asked = presenter_of(_case_result(run, None), units=units_of(run)).question(where)
    if (vary := study.vary) is None:
        return asked
    if vary.find is not None:
        return f"{asked} How small can {subject(study, vary)} be before that is ruled out?"
    return f"{asked} How does that depend on {subject(study, vary)}?"


def _case_result(run: Result, case: int | None) -> Result:
    """The run itself, or a case of its variation, by default the one in the conclusion."""
    if (variation := run.variation) is None:
        return run
    return variation.cases[variation.conclusion.case if case is None else case].result


def _without_points(run: Result) -> Summary:
    return Summary(
        title=run.study.title,
        headline="No answer yet",
        key_numbers=(),
        assumptions=assumption_line(run),
        findings=(),
        warnings=[serious("incomplete", text) for text in [incompleteness(run)] if text],
        next_steps=(),
        overview=Section(""),
        selected="",
        details=(),
    )


def _answer(presenter: Presenter) -> tuple[str, list[KeyNumber]]:
    points, answered = presenter.result.points, presenter.ranked_points
    if not answered:
        statuses = {point.status for point in points}
        return UNANSWERED[statuses.pop() if len(statuses) == 1 else "failed"], []
    if len(points) == 1:
        return presenter.qualify(presenter.headline(points[0]), points), presenter.key_numbers(
            points[0]
        )
    return presenter.qualify(presenter.sweep_headline(), answered), presenter.sweep_numbers()


def _variation_numbers(run: Result, leader: Presenter) -> list[KeyNumber]:
    """The numbers at the best value, if the conclusion names one."""
    assert run.variation is not None
    is_best = run.variation.conclusion.outcome == "best" and leader.ranked_points
    return _answer(leader)[1] if is_best else []


def assumption_line(run: Result) -> str:
    """What the headline and the key numbers assume, in one sentence."""
    if not run.all_points:
        return shared_assumptions(run.study)
    return _assumptions(presenter_of(_case_result(run, None), units=units_of(run)), run)


def _assumptions(presenter: Presenter, run: Result) -> str:
    point, study = presenter.leading_point(), run.study
    has_answer = presenter.has_answer(point)
    phrases = [*presenter.conditions(), *(presenter.premises(point) if has_answer else ())]
    assumed = join_words([*phrases, *brief_assumptions(presenter.study)])
    if study.vary is not None and PARAMETERS[study.vary.parameter].effect in ("material", "ground"):
        assumed += ", except for what is varied"
    is_estimate = any(each.limit is not None for each in run.all_points)
    words = f"this {'estimate' if is_estimate else 'result'} assumes {assumed}."
    is_one_frequency = len({each.hz for each in run.all_points}) == 1
    if is_one_frequency and not (
        has_answer and presenter.names_the_frequency and run.variation is None
    ):
        has_size = run.variation is None and point.hz is not None and point.ka is not None
        place = presenter.place(point) + (f" (ka = {point.ka:.4g})" if has_size else "")
        words = f"at {place}, {words}" if place else words
    return sentence_case(words)


def _next_steps(presenter: Presenter, run: Result, has_designs: bool) -> list[NextStep]:
    point, study = presenter.leading_point(), run.study
    steps = presenter.next_steps(point) if presenter.has_answer(point) else []

    def is_possible(step: NextStep) -> bool:
        if step.action is Action.ADD_A_DESIGN:
            return not has_designs and point.hz is not None
        if study.vary is not None:  # The other steps follow from one value, and not from all.
            return step.action is Action.VERIFY
        needs_regions = step.action in (Action.FIND_THE_SMALLEST, Action.ASK_ANOTHER_QUESTION)
        return study.operators is None or not needs_regions

    possible = list(filter(is_possible, steps)) or [VERIFY] * bool(steps)
    return [*mesh_steps(study, point), *possible][:_MOST_STEPS]


def _compared_point(presenter: Presenter, designs: Sequence[Design]) -> Point:
    """The point at which a design beats the limit, or else comes nearest to it."""
    result = presenter.result
    distances = {
        (not beats(design, result, point), abs(math.log(factor))): point
        for design in (designs if len(result.points) > 1 else ())
        for point in result.points
        if (factor := ratio(design, result, point) or 0.0) > 0
    }
    return distances[min(distances)] if distances else presenter.leading_point()


def _overview(run: Result, leader: Presenter) -> Section:
    units, vary = leader.units, run.study.vary
    if vary is None:
        points = run.points if len(run.points) > 1 else ()
        rows = [(frequency_text(p, units=units), _overview_line(leader, p)) for p in points]
        is_bands = any(point.detail.judged_band for point in points)
        return Section("Every band" if is_bands else "Every frequency", rows=rows)
    rows = []
    for case in cases_of(run):
        own, name = presenter_of(case.result, leader.return_loss, units), case_name(run.study, case)
        is_held = own.study.frequency.quantity == "hz" and len(case.result.points) == 1
        for point in case.result.points:
            where = "" if is_held else f"{frequency_text(point, units=units)}: "
            rows.append((name, where + _overview_line(own, point)))
            rows += [("", words) for words in verdicts(case.result, point, case.result.designs)]
            name = ""
    return Section(f"By {subject(run.study, vary)}", rows=rows)


def _overview_line(presenter: Presenter, point: Point) -> str:
    return presenter.answer_line(point) + " (bound only)" * (point.status == "bound-only")


def _point_notes(point: Point) -> list[Note]:
    found = [serious(point.code or point.status, point.message)] if point.message else []
    return [*found, *map(as_note, point.warnings)]


def _run_notes(presenter: Presenter, run: Result) -> list[Note]:
    """Each note of the run once, with the frequencies or the values that it is about."""
    found = [serious("incomplete", text) for text in [incompleteness(run)] if text]
    if run.variation is None:
        answered = filter(presenter.has_answer, run.points)
        for places in (
            [(presenter.place(point), _point_notes(point)) for point in run.points],
            [(presenter.place(point), presenter.warnings(point)) for point in answered],
        ):
            found += _locate_notes(places, "frequencies")
        return found
    notes = map(as_note, run.variation.conclusion.notes)
    found += [note for note in notes if note.code not in (FINDING, UNKNOWN)]
    places = []
    for case in run.variation.cases:
        own = (note for point in case.result.points for note in _point_notes(point))
        places.append((case_name(run.study, case), [*map(as_note, case.warnings), *own]))
    return found + _locate_notes(places, "values")


def _locate_notes(places: Sequence[tuple[str, Sequence[Note]]], plural: str) -> list[Note]:
    """Say where each note applies, unless it applies everywhere."""
    names: dict[Note, list[str]] = {}
    for name, notes in places:
        for note in dict.fromkeys(notes):
            names.setdefault(note, []).append(name)

    def prefix(own: list[str]) -> str:
        if len(own) == len(places):
            return ""
        if len(own) > _MOST_PLACES_NAMED:
            return f"At {len(own)} {plural} between {own[0]} and {own[-1]}: "
        return f"At {join_words(own)}: "

    return [note.with_prefix(prefix(own)) for note, own in names.items()]


def _design_notes(designs: Sequence[Design]) -> list[Note]:
    return [as_note(text).with_prefix(f"{d.name}: ") for d in designs for text in d.warnings]


def _sort_notes(notes: Sequence[Note]) -> tuple[list[Note], list[Note]]:
    """The warnings by rank, and the notes for the details. Of many warnings alike, one is shown."""
    alike: dict[tuple[str, str], list[Note]] = {}
    for note in (note for note in notes if note.rank is not Rank.REMARK):
        # In a sweep, a warning often comes at every frequency with other numbers.
        alike.setdefault((note.code, re.sub(r"[\d\W]+", "", note)), []).append(note)
    warnings, remarks = list[Note](), [note for note in notes if note.rank is Rank.REMARK]
    for first, *others in alike.values():
        if len(others) < _MOST_ALIKE:
            warnings += [first, *others]
        else:
            more = f" The details list {len(others)} more warnings like this."
            warnings.append(Note(first + more, first.code, first.rank))
            remarks += others
    return sorted(warnings, key=lambda note: note.rank), remarks
