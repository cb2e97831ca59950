"""The report's first page, written for a reader who needs the decision and not the details."""

import math
from dataclasses import replace
from datetime import date
from functools import cache
from typing import NamedTuple

from funbo_engine.export import pages
from funbo_engine.export.figure_settings import MM_AN_INCH
from funbo_engine.export.figures import figure_for_a_page
from funbo_engine.export.pages import BODY, GREY, SMALL, TEXT_WIDTH, Block
from funbo_engine.plots.catalogue import CHARTS, MATCHING, MESH_ERROR, SHAPE, Plot
from funbo_engine.plots.lettering import Lettering
from funbo_engine.plots.structure_picture import STRUCTURE
from funbo_engine.plots.view import View, first_view
from funbo_engine.problems import KINDS
from funbo_engine.study.postprocess.assumptions import board_notes
from funbo_engine.study.postprocess.description import (
    overall_size,
    parts,
    plain_answer,
    question,
    sentence_case,
)
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.interpretation import interpretation
from funbo_engine.study.postprocess.metric_values import main_metric, metric_value, side_of
from funbo_engine.study.postprocess.summary import (
    UNANSWERED,
    asked_conditions,
    design_warnings,
    frequency_text,
    headline,
    incompleteness,
    mesh_caveat,
)
from funbo_engine.study.postprocess.verdict_text import all_bands, model_assumptions
from funbo_engine.study.result import Point
from funbo_engine.study.variation.case_values import (
    cases_of,
    gap_changes,
    has_margin,
    shared_assumptions,
)
from funbo_engine.study.variation.parameters import subject
from funbo_engine.study.variation.report_text import case_warnings

PART_COLUMNS = ("Part", "Role", "Shape and size", "Material")
_TITLE, _VERDICT = Lettering(15.0, bold=True), Lettering(13.5, bold=True)
# `strftime` would follow the language of the system, and the report is in English.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_MESH = "The computation divides the structure into a mesh of triangles."
_NO_PROMISE = "This is a limit, and not a design. A real design may stay far from it."


class _Fit(NamedTuple):
    """One way to set the page. The lists that it cuts short are whole on the next pages."""

    picture_height: float
    """The height of the pictures in millimetres."""
    body: Lettering
    most_parts: int
    most_warnings: int


_FITS = (
    _Fit(56, BODY, 8, 6),
    _Fit(46, BODY, 8, 6),
    _Fit(46, SMALL, 6, 4),
    _Fit(36, SMALL, 3, 2),
    _Fit(36, SMALL, 2, 0),
)


def title_of(view: View) -> str:
    study = view.run.study
    return " ".join(study.title.split()) or KINDS[study.problem.kind].title


def warnings_of(view: View) -> list[str]:
    """The warnings of the whole run, without repeats."""
    designs = design_warnings(view.all_designs)
    if view.whole is not None:
        return [*case_warnings(view.whole), *designs]
    points, places = view.result.points, dict[str, list[Point]]()
    for point in points:
        for text in point.warnings:
            places.setdefault(text, []).append(point)
    return [
        *(
            t if len(own) == len(points) else f"At {_places(view, own)}: {t}"
            for t, own in places.items()
        ),
        *designs,
    ]


def summary_page(view: View, day: date) -> list[Block]:
    """The summary page. It covers the whole run, whichever of its points the view shows."""
    view = _deciding_view(view)
    pictures = cache(lambda height: _pictures(view, height))
    verdict, *meaning = _answer(view)
    for fit in _FITS:
        blocks = [
            *pages.paragraph(title_of(view), _TITLE, most_lines=3),
            *pages.paragraph(
                f"Report of {day.day} {_MONTHS[day.month - 1]} {day.year}", BODY, GREY
            ),
            *pages.heading("The question"),
            *pages.paragraphs(_question(view), fit.body),
            *pages.heading("The answer"),
            *pages.shade_blocks(
                pages.paragraph(verdict, _VERDICT) + pages.paragraphs(meaning, fit.body)
            ),
            *pages.heading("What was studied"),
            *pictures(fit.picture_height),
            *_parts(view, fit),
            *pages.heading("How far the answer can be trusted"),
            *pages.paragraphs(_trust(view), fit.body),
            *pages.paragraph(_model(view), SMALL),
            *_warnings(view, fit),
        ]
        if len(pages.paginate(blocks)) == 1:
            break
    return blocks


def _deciding_view(view: View) -> View:
    """The view of the varied value and the frequency that the answer is about."""
    if view.whole is not None:
        first = first_view(view.whole)
        index = min(view.index, len(first.result.points) - 1)
        view = replace(view, result=first.result, case=first.case, index=index)
    points, index = view.result.points, view.index
    if has_margin(view.result.study):
        index = min(range(len(points)), key=lambda number: _hardness(points[number]))
    elif ranked := _ranked(view):
        index = points.index(ranked[0])
    elif view.point.status in UNANSWERED:
        index = next((n for n, p in enumerate(points) if p.status not in UNANSWERED), index)
    return replace(view, index=index, choice=0, metric=None, zoom={})


def _hardness(point: Point) -> tuple[bool, bool, float]:
    """A sort key. Ruled-out bands come first, then those without a verdict, then low margins."""
    margin = point.metrics.get("margin", math.inf)
    return point.verdict != "impossible", point.verdict is not None, margin


def _ranking_metric(view: View) -> str:
    """The metric by which points are ranked, which is the one that the verdict names."""
    key = main_metric(view.result)
    return "efficiency" if key == "dissipation" else key


def _ranked(view: View) -> list[Point]:
    """The points of a sweep that have a limit, from the widest limit to the tightest."""
    result, key = view.result, _ranking_metric(view)
    if (is_floor := side_of(result, key)) is None:
        return []
    values = {p: v for p in result.points if (v := metric_value(result, p, key)) is not None}
    return sorted(values, key=values.__getitem__, reverse=not is_floor)


def _place(view: View, point: Point) -> str:
    return frequency_text(point, with_ka=point.hz is None, units=units_of(view.run))


def _places(view: View, points: list[Point]) -> str:
    if len(points) > 3:
        first, last = _place(view, points[0]), _place(view, points[-1])
        return f"{len(points)} frequencies between {first} and {last}"
    return ", ".join(_place(view, point) for point in points)


def _question(view: View) -> list[str]:
    result, study = view.result, view.run.study
    asked = question(replace(result, study=study))
    if study.vary is not None and study.vary.find is not None:
        asked += f" How small can {subject(study, study.vary)} be before that is ruled out?"
    elif study.vary is not None:
        asked += f" How does that depend on {subject(study, study.vary)}?"
    terms = asked_conditions(result, with_gaps=not gap_changes(cases_of(view.run)))
    return [asked, terms and f"Conditions: {terms[0].lower()}{terms[1:]}"]


def _answer(view: View) -> list[str]:
    """The verdict, and then the paragraphs that explain it."""
    result, point = view.result, view.point
    if (variation := view.run.variation) is not None:
        found = variation.conclusion
        return [found.headline, found.shortfall, *found.notes, _nature(view)]
    verdict = plain_answer(result, point)
    meaning = interpretation(result, point, view.return_loss, with_theory=False)
    meaning = [point.message, *meaning, *view.verdicts()]
    if len(result.points) > 1:
        joint = f", t{verdict[1:]}" if verdict.startswith("The ") else f": {verdict}"
        verdict = f"At {_place(view, point)}{joint}"
        meaning += _other_points(view)
    return [verdict, incompleteness(result), *meaning, _nature(view)]


def _other_points(view: View) -> list[str]:
    result, points = view.result, view.result.points
    if overall := all_bands(result):
        others = (point for point in points if point is not view.point)
        return [
            *(f"At {_place(view, point)}: {headline(result, point)}." for point in others),
            overall,
        ]
    found = []
    if len(ranked := _ranked(view)) > 1:
        ends = (
            ("lowest", "highest")
            if side_of(result, _ranking_metric(view))
            else ("highest", "lowest")
        )
        other = plain_answer(result, ranked[-1]).replace("The ", "the ", 1)
        found.append(
            f"Of the frequencies that were computed, {_place(view, ranked[0])} has the {ends[0]} "
            f"limit, and {_place(view, ranked[-1])} the {ends[1]}. There, {other}."
        )
    for status, words in UNANSWERED.items():
        if own := [point for point in points if point.status == status]:
            found.append(f"At {_places(view, own)}: {words}.")
    return [*found, f"The next pages give the answer at each of the {len(points)} frequencies."]


def _nature(view: View) -> str:
    """What sort of statement the answer is, which a reader might otherwise mistake."""
    point = view.point
    if all(own.status == "failed" for own in view.run.all_points):
        return "Nothing follows from this about what a design can or cannot do."
    if point.layout is not None:
        return "This is the best shape that the search found. A better one may exist."
    if point.status == "simulated":
        return "These figures belong to this one structure. They are not a limit."
    return _NO_PROMISE if point.band is None and point.status not in UNANSWERED else ""


def _pictures(view: View, height: float) -> list[Block]:
    """The structure, and beside it the plot that shows the answer, if there is one."""
    plots: list[Plot] = [STRUCTURE] if STRUCTURE.applies(view) else []
    width, size = TEXT_WIDTH * MM_AN_INCH / 72, 7.5 if height > 45 else 6.5
    if view.whole is None and view.point.layout is None and MATCHING.applies(view):
        # Its two panels need the whole width.
        rows = [(plot, 0.7 * width, 0.6 * height) for plot in plots] + [(MATCHING, width, height)]
        figures = (figure_for_a_page(plot, view, across, down, size) for plot, across, down in rows)
        return [block for figure in figures for block in pages.pictures([figure])]
    charts = (p for p in CHARTS if p.leads and p not in (MATCHING, MESH_ERROR))
    # The modes of an optimal current explain the answer, and are not the answer.
    charts = (plot for plot in charts if plot.name != "modes" or view.point.bound is None)
    plots += [plot for plot in (SHAPE, *charts) if plot.applies(view)][:1]
    width *= 0.49 if len(plots) > 1 else 0.7
    return pages.pictures([figure_for_a_page(plot, view, width, height, size) for plot in plots])


def _parts(view: View, fit: _Fit) -> list[Block]:
    if not (rows := parts(view.result)):
        return pages.paragraph("The study supplies its own matrices, and no geometry.", fit.body)
    notes = [view.case_title and f"Shown w{view.case_title[1:]}."]
    if (size := overall_size(view.result)) and len(rows) > 1:
        notes.append(f"The whole structure measures {size}.")
    if len(rows) > fit.most_parts:
        notes.append(f"The appendix has all {len(rows)} parts.")
    return [
        *pages.table(rows[: fit.most_parts], PART_COLUMNS, most_lines=2),
        *pages.paragraph(" ".join(filter(None, notes)), SMALL),
    ]


def _trust(view: View) -> list[str]:
    result, point, points = view.result, view.point, view.run.all_points
    caveat = mesh_caveat(result, point, units_of(view.run))
    if caveat and point.limit is not None and len(points) > 1:
        where = (view.case_title, f"at {_place(view, point)}" * (len(result.points) > 1))
        caveat = f"{sentence_case(', '.join(filter(None, where)))}: {caveat}"
    found = [_MESH if caveat and result.structure is not None else "", caveat]
    if rough := [own for own in points if own.limit and not own.limit.converged]:
        count = f"{len(rough)} of the {len(points)} answers"
        found += [f"The estimate has not converged for {count}."] * (len(points) > 1)
    if loose := [own for own in points if own.status == "bound-only"]:
        found.append(
            f"{f'For {len(loose)} of the answers, no' if len(points) > 1 else 'No'} current was "
            "found that reaches the bound. The bound holds, but the true limit may be tighter."
        )
    assumed = shared_assumptions(view.run.study).replace("Assumes", "The computation assumes", 1)
    if any(own.limit for own in points):
        assumed += (
            " A figure after ± is the estimated error of the mesh. It does not cover any "
            "difference between these assumptions and the real device."
        )
    return [" ".join(filter(None, found)), assumed]


def _model(view: View) -> str:
    """The model's assumptions, without a board's simplifications, which would fill the page."""
    words, notes = model_assumptions(view.result.study), " ".join(board_notes(view.result.study))
    return words.replace(notes, "The next page lists what was simplified.") if notes else words


def _warnings(view: View, fit: _Fit) -> list[Block]:
    found = [f"Warning: {text}" for text in warnings_of(view)]
    if len(found) > fit.most_warnings:
        count = "a warning" if len(found) == 1 else f"{len(found)} warnings"
        found[fit.most_warnings :] = [f"This run has {count}. Read them all on the next pages."]
    return pages.paragraphs(found, fit.body)
