"""The one-file PDF report: the answer, its figures, and the study that reproduces it."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from funbo_engine import __version__
from funbo_engine.export.figures import publishable
from funbo_engine.files import atomic_write
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.plots.catalogue import CHARTS, CURRENT, FIELD, GEOMETRY, PATTERN, SHAPE, Plot
from funbo_engine.plots.colours import PAPER
from funbo_engine.plots.lettering import families
from funbo_engine.plots.style import apply_theme, verbatim
from funbo_engine.plots.view import View
from funbo_engine.problems import KINDS
from funbo_engine.study.io.toml import study_to_dict
from funbo_engine.study.postprocess.interpretation import interpretation
from funbo_engine.study.postprocess.summary import (
    FINISHED_METAL,
    conditions,
    design_warnings,
    frequency_text,
    headline,
    incompleteness,
    limit_rows,
    mesh_caveat,
    metric_rows,
    status_text,
)
from funbo_engine.study.postprocess.verdict_text import all_bands, model_assumptions
from funbo_engine.study.variation.case_values import shared_assumptions
from funbo_engine.study.variation.report_text import case_rows, case_warnings

_A4, _MARGIN = (8.27, 11.69), 0.8
_TITLE, _HEADING, _BODY, _SMALL = 16, 12, 10, 8
_FIGURES_A_PAGE = 3
_TITLE_WIDTH, _SECOND_COLUMN = 45, 68
"""In letters of their own sizes."""


class _Line(NamedTuple):
    words: str
    size: int = _BODY
    beside: str = ""
    """A second column."""
    verbatim: bool = False
    """In a typewriter font, with its spaces kept."""


def write_report(
    view: View, path: Path, return_loss: float | None = None, monitor: Monitor = SILENT
) -> None:
    view = replace(view, marked=False, viewpoint=None, return_loss=return_loss)
    plots = [
        plot for plot in (GEOMETRY, SHAPE, CURRENT, FIELD, PATTERN, *CHARTS) if plot.applies(view)
    ]
    pages = [
        *(_text_pages(_variation(view)) if view.whole else ()),
        *_text_pages(_answer(view, return_loss)),
        *(
            _figure_page(view, plots[first : first + _FIGURES_A_PAGE])
            for first in range(0, len(plots), _FIGURES_A_PAGE)
        ),
        *_text_pages(_appendix(view)),
    ]
    metadata = {"Title": view.run.study.title, "Creator": f"FunBo {__version__}"}
    with atomic_write(path) as scratch, publishable(), PdfPages(scratch, metadata=metadata) as pdf:
        for number, page in enumerate(pages, start=1):
            monitor.report(number / len(pages), "Writing the report")
            footer = f"FunBo {__version__}  ·  page {number} of {len(pages)}"
            page.text(0.5, 0.025, footer, ha="center", size=_SMALL, color="gray")
            pdf.savefig(page)


def _variation(view: View) -> Iterator[_Line]:
    whole = view.run
    assert whole.variation is not None
    found, kind = whole.variation.conclusion, KINDS[whole.study.problem.kind]
    yield _Line(whole.study.title or kind.title, _TITLE)
    yield _Line(shared_assumptions(whole.study))
    yield _Line(found.headline, _TITLE)
    yield from map(_Line, filter(None, (found.shortfall, *found.notes)))
    yield _Line("Every value", _HEADING)
    for name, answer in case_rows(whole):
        for left, row in zip_longest([name], textwrap.wrap(answer, _SECOND_COLUMN), fillvalue=""):
            yield _Line(left, _SMALL, row)
    yield from (_Line(f"Warning: {warning}", _SMALL) for warning in case_warnings(whole))


def _answer(view: View, return_loss: float | None) -> Iterator[_Line]:
    result, point = view.result, view.point
    kind = KINDS[result.study.problem.kind]
    yield _Line(view.case_title or result.study.title or kind.title, _TITLE)
    yield _Line(f"{kind.title}. {kind.summary}" if result.study.title else kind.summary)
    yield _Line(", ".join(filter(None, (frequency_text(point), f"{result.unknowns:,} unknowns"))))
    yield _Line(conditions(result))
    answer = headline(result, point)
    # A long one breaks between its figures, and not between a value and its error.
    parts = [answer] if len(answer) <= _TITLE_WIDTH else re.split(r"(?<=,) ", answer)
    yield from (_Line(part, _TITLE) for part in parts)
    sentences = interpretation(result, point, return_loss) + view.verdicts()
    yield from map(_Line, filter(None, (*sentences, all_bands(result))))
    yield _Line("How far it can be trusted", _HEADING)
    yield _Line(f"{status_text(point)} {point.message}")
    yield from map(_Line, filter(None, (incompleteness(result), mesh_caveat(result, point))))
    yield from map(_Line, filter(None, [model_assumptions(result.study)]))
    designs = design_warnings(view.all_designs)
    yield from (_Line(f"Warning: {warning}") for warning in (*point.warnings, *designs))
    if point.limit is not None and point.limit.others:
        yield _Line("Estimated for the true shape", _HEADING)
        yield from (_Line(name, beside=value) for name, value in limit_rows(point))
    where = "" if point.limit is None or point.layout else ", on the finest mesh"
    if view.labelled_current is not None and view.labelled_current.metrics:
        yield _Line(
            FINISHED_METAL
            if point.quoted_metrics is not point.metrics
            else view.labelled_current.label + where,
            _HEADING,
        )
        yield from (
            _Line(name, beside=value) for name, value in metric_rows(view.labelled_current.metrics)
        )
    if len(result.points) > 1:
        yield _Line("Every band" if point.band else "Every frequency", _HEADING)
        notes: list[str] = []
        for each in result.points:
            notes += (own := list(filter(None, (each.message, *each.warnings))))
            status = each.status + (", see below" if own else "")
            rows = textwrap.wrap(f"{headline(result, each)}  ({status})", _SECOND_COLUMN)
            for left, row in zip_longest([frequency_text(each)], rows, fillvalue=""):
                yield _Line(left, _SMALL, row)
        yield from (_Line(note, _SMALL) for note in dict.fromkeys(notes))


def _front_proofs(view: View) -> Iterator[_Line]:
    proofs = [(n, p.proof) for n, p in enumerate(view.point.front, start=1) if p.proof]
    if proofs:
        yield _Line("The proofs", _HEADING)
        yield _Line(
            "For each point of the front, the Lagrange multipliers below prove that no current "
            "on this mesh has a lower weighted sum of Q and δ."
        )
    for number, proof in proofs:
        claim = f"{proof.q_weight!r} Q + {proof.dissipation_weight!r} δ ≥ {proof.bound!r}"
        limits = (("D ≥", proof.least_directivity), ("δ ≤", proof.most_dissipation))
        claim += "".join(f", with {sign} {limit!r}" for sign, limit in limits if limit is not None)
        multipliers = ", ".join(f"{name} {value!r}" for name, value in proof.multipliers.items())
        yield _Line(f"Point {number}: {claim}. Multipliers: {multipliers}.", _SMALL)


def _appendix(view: View) -> Iterator[_Line]:
    if (proof := view.point.proof) is not None and proof.multipliers:
        yield _Line("The proof", _HEADING)
        yield _Line(
            "These Lagrange multipliers show that no current on this mesh meets the constraints."
            if view.point.status == "infeasible"
            else "The bound on this mesh is the dual function at these Lagrange multipliers, where "
            "a Cholesky factorization showed the Lagrangian to be positive definite."
        )
        yield from (_Line(name, _SMALL, repr(value)) for name, value in proof.multipliers.items())
    yield from _front_proofs(view)
    yield _Line("The study", _HEADING)
    yield _Line("Saved as study.toml, this repeats the run: funbo-cli run study.toml")
    if view.point.layout is not None:
        yield _Line("A search that was stopped, or ran out of time, may end on another shape.")
    text = tomli_w.dumps(study_to_dict(view.run.study))
    for pattern, joint in ((r",\n *\]", "]"), (r"\[\n +", "["), (r",\n +", ", ")):
        text = re.sub(pattern, joint, text)  # A list on one line, in place of one an entry.
    for row in text.splitlines():
        yield _Line(row, _SMALL, verbatim=True)


def _text_pages(lines: Iterator[_Line]) -> Iterator[Figure]:
    width, height = _A4
    page, down = Figure(_A4), _MARGIN
    for line in lines:
        heading = line.size > _BODY
        down += 0.18 if heading else 0.0 if line.verbatim or line.beside else 0.04
        columns = int((width - 2 * _MARGIN) * 72 / (line.size * (0.66 if heading else 0.57)))
        columns = int(0.92 * columns) if line.verbatim else columns
        for row in textwrap.wrap(line.words, columns, drop_whitespace=not line.verbatim) or [""]:
            if down > height - _MARGIN - 0.6 * heading:
                yield page
                page, down = Figure(_A4), _MARGIN
            down += 1.5 * line.size / 72
            for left, words in ((_MARGIN, row), (0.42 * width, line.beside)):
                text = page.text(left / width, 1 - down / height, "", size=line.size)
                verbatim(text, words)
                text.set_fontfamily(families("mono" if line.verbatim else "sans"))
                text.set_fontweight("bold" if heading else "normal")
    yield page


def _figure_page(view: View, plots: list[Plot]) -> Figure:
    page = Figure(_A4, layout=ConstrainedLayoutEngine(h_pad=0.1))
    grid = page.add_gridspec(
        _FIGURES_A_PAGE + 2,
        3,
        width_ratios=(1, 11, 1),
        height_ratios=(1, *[6] * _FIGURES_A_PAGE, 1),
    )
    for row, plot in enumerate(plots, start=1):
        panel: Any = page.add_subfigure(grid[row, 1])
        plot.draw(panel, view)
        verbatim(panel.suptitle("", fontsize=_SMALL, fontweight="bold"), plot.caption(view))
    apply_theme(page, PAPER)
    return page
