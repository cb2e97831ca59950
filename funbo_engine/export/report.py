"""The PDF report: a page of summary, the result in detail, and the proof and the study."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import tomli_w
from matplotlib.backends.backend_pdf import PdfPages

from funbo_engine.export import pages
from funbo_engine.export.figure_settings import MM_AN_INCH
from funbo_engine.export.figures import figure_for_a_page, publishable
from funbo_engine.export.pages import (
    SMALL,
    TEXT_WIDTH,
    Block,
    heading,
    paragraph,
    paragraphs,
    table,
)
from funbo_engine.export.report_summary import summary_page, title_of
from funbo_engine.files import atomic_write
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.plots.catalogue import CHARTS, CURRENT, FIELD, GEOMETRY, PATTERN, SHAPE, Plot
from funbo_engine.plots.view import View
from funbo_engine.presentation.kinds import presenter_of
from funbo_engine.presentation.parts import overall_size, parts
from funbo_engine.presentation.summary import question
from funbo_engine.study.io.toml import study_to_dict
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.number_text import frequency_text
from funbo_engine.version import __version__

_OF_THE_PROOF = ("geometry", "mesh-error", "dual")
"""The plots that show how the answer was reached."""
_FIGURE_HEIGHT_MM = 62.0


def write_report(
    view: View, path: Path, return_loss: float | None = None, monitor: Monitor = SILENT
) -> None:
    view = replace(view, marked=False, viewpoint=None, return_loss=return_loss)
    plots = [p for p in (GEOMETRY, SHAPE, CURRENT, FIELD, PATTERN, *CHARTS) if p.applies(view)]
    with publishable():
        figures = {}
        for number, plot in enumerate(plots):
            monitor.report(0.5 * number / len(plots), "Drawing the figures of the report")
            figures[plot.name] = _figure(plot, view)
        evidence = [block for name in _OF_THE_PROOF for block in figures.pop(name, ())]
        sections = (
            summary_page(view, date.today()),
            [*_details(view), *(block for own in figures.values() for block in own)],
            [*_proof(view, evidence), *_study(view)],
        )
        sheets = [sheet for section in sections for sheet in pages.paginate(section)]
        metadata = {"Title": title_of(view), "Creator": f"FunBo {__version__}"}
        with atomic_write(path) as scratch, PdfPages(scratch, metadata=metadata) as pdf:
            for number, sheet in enumerate(sheets, start=1):
                monitor.report(0.5 + 0.5 * number / len(sheets), "Writing the report")
                footer = f"FunBo {__version__}  ·  page {number} of {len(sheets)}"
                page = pages.drawn_page(sheet, footer)
                pdf.savefig(page, dpi=300, bbox_inches=page.bbox_inches.frozen())


def _figure(plot: Plot, view: View) -> list[Block]:
    width = min(TEXT_WIDTH / 72, 0.8 * plot.inches[0]) * MM_AN_INCH
    figure = figure_for_a_page(plot, view, width, _FIGURE_HEIGHT_MM, SMALL.size)
    return pages.pictures([figure], plot.caption(view))


def _details(view: View) -> Iterator[Block]:
    summary, units = view.summary(), units_of(view.run)
    yield from heading("The result in detail")
    yield from paragraph(question(view.run))
    where = ", ".join(filter(None, (view.case_title, frequency_text(view.point, units=units))))
    if len(view.run.all_points) > 1:
        yield from paragraph(f"{where}. The figures and the pictures belong to this point.")
    yield from paragraphs((*summary.findings, *(f"Warning: {text}" for text in summary.warnings)))
    for section in (s for s in (*summary.details, summary.overview) if not s.is_empty):
        title = paragraph(section.title, pages.BODY._replace(bold=True))
        yield from (replace(block, leads=True) for block in title)
        yield from paragraphs(section.paragraphs)
        yield from table(section.rows, section.header)


def _proof(view: View, figures: list[Block]) -> Iterator[Block]:
    multipliers = list(_multipliers(view))
    if multipliers or figures:
        yield from heading("Appendix: the proof" if multipliers else "Appendix: the mesh")
    if multipliers and len(view.run.all_points) > 1:
        place = frequency_text(view.point, units=units_of(view.run))
        where = ", ".join(filter(None, (view.case_title, place)))
        yield from paragraph(f"{where}. A saved project holds the proofs of all the answers.")
    yield from multipliers
    yield from figures


def _multipliers(view: View) -> Iterator[Block]:
    point = view.point
    if point.proof is not None and point.proof.multipliers:
        yield from paragraph(
            "These Lagrange multipliers show that no current on this mesh meets the constraints."
            if point.status == "infeasible"
            else "The bound on this mesh is the dual function at these Lagrange multipliers, where "
            "a Cholesky factorization showed the Lagrangian to be positive definite."
        )
        rows = ((name, repr(value)) for name, value in point.proof.multipliers.items())
        yield from table(rows, ("Constraint", "Multiplier"))
    if proofs := presenter_of(view.result).proved_lines(point):
        yield from paragraph(
            "Each set of Lagrange multipliers below proves that no current on this mesh has a "
            "lower weighted sum of Q and δ."
        )
    for name, proof in proofs:
        claim = f"{proof.q_weight!r} Q + {proof.dissipation_weight!r} δ ≥ {proof.bound!r}"
        limits = (("D ≥", proof.least_directivity), ("δ ≤", proof.most_dissipation))
        claim += "".join(f", with {sign} {limit!r}" for sign, limit in limits if limit is not None)
        values = ", ".join(f"{key} {value!r}" for key, value in proof.multipliers.items())
        yield from paragraph(f"{name}: {claim}. Multipliers: {values}.", SMALL._replace(size=6.5))


def _study(view: View) -> Iterator[Block]:
    yield from heading("Appendix: the study")
    if rows := parts(view.result):
        yield from paragraph(view.case_title and f"Shown w{view.case_title[1:]}.")
        yield from table(rows, ("Part", "Role", "Shape and size", "Material"))
    if (size := overall_size(view.result)) and len(rows) > 1:
        yield from paragraph(f"The whole structure measures {size}.")
    yield from paragraph("Saved as study.toml, this repeats the run: funbo-cli run study.toml")
    if view.run.study.problem.declaration.effort is not None:
        yield from paragraph(
            "A search that was stopped, or ran out of time, may end on another shape."
        )
    text = tomli_w.dumps(study_to_dict(view.run.study))
    for pattern, joint in ((r",\n *\]", "]"), (r"\[\n +", "["), (r",\n +", ", ")):
        text = re.sub(pattern, joint, text)  # A list on one line, in place of one an entry.
    yield from pages.listing(text)
