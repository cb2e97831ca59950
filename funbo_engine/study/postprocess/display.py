"""A result in short, as a Python prompt and a notebook show it."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from funbo_engine.study.postprocess import summary
from funbo_engine.study.postprocess.verdict_text import model_assumptions
from funbo_engine.study.result import Point, Result
from funbo_engine.study.variation.case_values import shared_assumptions
from funbo_engine.study.variation.report_text import case_rows, case_warnings

_MOST_ROWS, _MOST_NOTES = 20, 8
Row = tuple[str, ...]


class _Overview(NamedTuple):
    heading: str
    conditions: str
    header: Row
    rows: list[Row]
    notes: list[str]


def as_text(result: Result) -> str:
    heading, conditions, header, rows, notes = _overview(result)
    rows = [tuple(map(_printable, row)) for row in (header, *rows)] if rows else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    above, below = (map(_printable, filter(None, part)) for part in ((heading, conditions), notes))
    return "\n".join([*above, *table, *below])


def as_html(result: Result) -> str:
    heading, conditions, header, rows, notes = _overview(result)

    def line(tag: str, cells: Row) -> str:
        opening = f'<{tag} style="text-align: left">'
        return f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    table = line("th", header) + "".join(line("td", row) for row in rows)
    parts = [f"<p><b>{escape(heading)}</b><br>{escape(conditions)}</p>"]
    parts += [f"<table>{table}</table>"] if rows else []
    parts += [f"<p><small>{escape(note)}</small></p>" for note in notes]
    # Without these classes, a notebook would typeset what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _printable(text: str) -> str:
    """Replace the control characters in a user's text, since a terminal would act on them."""
    return "".join(
        letter if letter.isprintable() else " " if letter.isspace() else ascii(letter)[1:-1]
        for letter in text
    )


def _overview(result: Result) -> _Overview:
    study, header = result.study, tuple[str, ...](("Frequency", "Answer", "Status"))
    name = f"Result of {study.problem.kind}" + (f": {study.title}" if study.title else "")
    if (variation := result.variation) is None:
        conditions = f"{result.unknowns:,} unknowns. {summary.conditions(result)}"
        rows = [_row(result, point) for point in result.points]
        first, warnings = _remarks(result), _warnings(result)
    else:
        conditions, header = shared_assumptions(study), ("Value", "Answer")
        if variation.cases:
            shown = variation.cases[variation.conclusion.case].result
            conditions = f"{summary.asked_conditions(shown, with_gaps=False)} {conditions}".strip()
        rows = list(case_rows(result))
        first = [variation.conclusion.headline, *variation.conclusion.notes]
        warnings = [f"Warning: {text}" for text in case_warnings(result)]
    notes = [summary.incompleteness(result), *first, model_assumptions(study)]
    notes = [*filter(None, notes), *_fewer_notes(warnings)]
    return _Overview(name, conditions, header, _fewer_rows(rows), notes)


def _row(result: Result, point: Point) -> Row:
    return summary.frequency_text(point), summary.headline(result, point), point.status


def _remarks(result: Result) -> list[str]:
    """What is proved and what is estimated, and for a single point how the designs compare."""
    if len(result.points) == 1:
        (point,) = result.points
        return [
            summary.mesh_caveat(result, point),
            *summary.verdicts(result, point, result.designs),
        ]
    if any(point.limit is not None for point in result.points):
        return ["Each value with ± is an estimate for the true shape, and is not proved."]
    caveats = (summary.mesh_caveat(result, point) for point in result.points)
    return [next(filter(None, caveats), "")]


def _warnings(result: Result) -> list[str]:
    messages = [point.message for point in result.points if point.message]
    warnings = [text for point in result.points for text in point.warnings]
    warnings += summary.design_warnings(result.designs)
    return list(dict.fromkeys([*messages, *(f"Warning: {text}" for text in warnings)]))


def _fewer_rows(rows: Sequence[Row]) -> list[Row]:
    if (hidden := len(rows) - _MOST_ROWS) <= 1:
        return list(rows)
    gap = ("…", f"{hidden:,} more rows", "")[: len(rows[0])]
    return [*rows[: _MOST_ROWS // 2], gap, *rows[-_MOST_ROWS // 2 :]]


def _fewer_notes(notes: list[str]) -> list[str]:
    if (hidden := len(notes) - _MOST_NOTES) <= 1:
        return notes
    return [*notes[:_MOST_NOTES], f"There are {hidden:,} more warnings in the points."]
