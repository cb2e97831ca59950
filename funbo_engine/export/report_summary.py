"""The report's first page, written for a reader who needs the decision and not the details."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import NamedTuple

from funbo_engine.export import pages
from funbo_engine.export.figure_settings import MM_AN_INCH
from funbo_engine.export.figures import figure_for_a_page
from funbo_engine.export.pages import BODY, GREY, SMALL, TEXT_WIDTH, Block
from funbo_engine.geometry.shapes import BoardOptions
from funbo_engine.plots.catalogue import BOARD, CHARTS, MATCHING, MESH_ERROR, SHAPE, Plot
from funbo_engine.plots.lettering import Lettering
from funbo_engine.plots.structure_picture import STRUCTURE
from funbo_engine.plots.view import View, first_view
from funbo_engine.presentation.summary import leading_index

_TITLE, _VERDICT = Lettering(15.0, bold=True), Lettering(13.5, bold=True)
# `strftime` would follow the language of the system, and the report is in English.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)


class _Fit(NamedTuple):
    """One way to set the page. The lists that it cuts short are whole on the next pages."""

    picture_height: float
    """The height of the pictures in millimetres."""
    body: Lettering
    most_notes: int


_FITS = (
    _Fit(70, BODY, 6),
    _Fit(56, BODY, 6),
    _Fit(46, SMALL, 4),
    _Fit(36, SMALL, 2),
    _Fit(36, SMALL, 0),
)


def title_of(view: View) -> str:
    study = view.run.study
    return " ".join(study.title.split()) or _board_name(view) or study.problem.declaration.title


def _board_name(view: View) -> str:
    """The name of the study's first board, with that of its file."""
    for region in view.run.study.regions:
        if isinstance(options := region.options, BoardOptions) and options.path is not None:
            name, file = " ".join(region.name.split()), options.path.name
            return f"{name} ({file})" if name and name != options.path.stem else file
    return ""


def summary_page(view: View, day: date) -> list[Block]:
    """The summary page. It covers the whole run, whichever of its points the view shows."""
    first = first_view(view.run)
    view = replace(view, result=first.result, case=first.case, index=leading_index(first.result))
    view = replace(view, choice=0, metric=None, zoom={})
    summary, title, board = view.summary(is_of_one_point=False), title_of(view), _board_name(view)
    byline = [board * (board != title), f"{day.day} {_MONTHS[day.month - 1]} {day.year}"]
    numbers = [f"{label}: {value}" for label, value in summary.key_numbers]
    steps = [f"{step.label}. {step.reason}" for step in summary.next_steps]
    warnings = [f"Warning: {text}" for text in summary.warnings]
    pictures = cache(lambda height: _pictures(view, height))
    for fit in _FITS:
        answer = pages.paragraph(summary.headline, _VERDICT) + pages.paragraphs(numbers, fit.body)
        blocks = [
            *pages.paragraph(title, _TITLE, most_lines=3),
            *pages.paragraph("  ·  ".join(filter(None, byline)), BODY, GREY, most_lines=2),
            *pages.heading("The answer"),
            *pages.shade_blocks(answer),
            *pages.paragraph(summary.assumptions, fit.body),
            *pages.paragraphs(_cut_short(summary.findings, "finding", fit), fit.body),
            *pages.paragraphs(_cut_short(warnings, "warning", fit), fit.body),
            *pictures(fit.picture_height),
            *(pages.heading("What to do next") if steps else ()),
            *pages.paragraphs(steps, fit.body),
        ]
        if len(pages.paginate(blocks)) == 1:
            break
    return blocks


def _cut_short(texts: Sequence[str], noun: str, fit: _Fit) -> Sequence[str]:
    if len(texts) <= fit.most_notes:
        return texts
    count = f"a {noun}" if len(texts) == 1 else f"{len(texts)} {noun}s"
    return [*texts[: fit.most_notes], f"This run has {count}. Read them all on the next pages."]


def _pictures(view: View, height: float) -> list[Block]:
    """The board or the structure, and the plot that shows the answer, if there is one."""
    plots: list[Plot] = [plot for plot in (BOARD, STRUCTURE) if plot.applies(view)][:1]
    width, size = TEXT_WIDTH * MM_AN_INCH / 72, 7.5 if height > 45 else 6.5
    if view.whole is None and view.point.detail.shape is None and MATCHING.applies(view):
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
