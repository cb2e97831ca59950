"""A variation as text, for the command line and the report."""

from collections.abc import Iterator

from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.summary import (
    asked_conditions,
    frequency_text,
    headline,
    verdicts,
)
from funbo_engine.study.postprocess.verdict_text import model_assumptions
from funbo_engine.study.result import Result
from funbo_engine.study.variation.case_values import (
    case_name,
    cases_of,
    gap_changes,
    shared_assumptions,
)
from funbo_engine.study.variation.parameters import subject

_MOST_VALUES_NAMED = 4


def case_rows(result: Result) -> Iterator[tuple[str, str]]:
    """The name of each case, beside its answer at each frequency."""
    units = units_of(result)
    for case in cases_of(result):
        name, own = case_name(result.study, case), case.result
        is_held = own.study.frequency.quantity == "hz" and len(own.points) == 1
        for point in own.points:
            where = "" if is_held else f"{frequency_text(point, units=units)}: "
            status = f" ({point.status})" if point.status == "bound-only" else ""
            yield name, f"{where}{headline(own, point, units)}{status}"
            yield from (("", words) for words in verdicts(own, point, own.designs))
            name = ""


def case_warnings(result: Result) -> list[str]:
    """Each message and warning once, with the values that it is about."""
    names: dict[str, list[str]] = {}
    for case in (cases := cases_of(result)):
        own = (text for point in case.result.points for text in (point.message, *point.warnings))
        for text in dict.fromkeys(filter(None, (*case.warnings, *own))):
            names.setdefault(text, []).append(case_name(result.study, case))
    lines = []
    for text, where in names.items():
        place = f"{len(where)} values" if len(where) > _MOST_VALUES_NAMED else ", ".join(where)
        place = "every value" if len(where) == len(cases) > 1 else place
        lines.append(f"At {place}: {text}")
    return lines


def variation_report(result: Result) -> str:
    study, variation = result.study, result.variation
    assert variation is not None and study.vary is not None
    found, lines = variation.conclusion, [study.title]
    if variation.cases:
        shown = variation.cases[found.case].result
        terms = asked_conditions(shown, with_gaps=not gap_changes(variation.cases))
        if study.frequency.quantity == "hz" and len(shown.points) == 1:
            terms = f"At {frequency_text(shown.points[0], with_ka=False)}. {terms}".strip()
        lines.append(f"{terms} {shared_assumptions(study)}".strip())
    lines += [
        "",
        found.headline,
        *(f"  {note}" for note in (found.shortfall, *found.notes) if note),
    ]
    rows = list(case_rows(result))
    width = max((len(name) for name, _ in rows), default=0)
    lines += ["", f"By {subject(study, study.vary)}:"]
    lines += [f"  {name:>{width}}  {answer}" for name, answer in rows]
    lines += [f"\n{text}" for text in [model_assumptions(study)] if text]
    lines += ["", *(f"Warning: {warning}" for warning in case_warnings(result))]
    return "\n".join(lines).strip()
