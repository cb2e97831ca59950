"""The PDF report: a page of summary, the result in detail, and the proof and the study."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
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
from funbo_engine.export.report_summary import PART_COLUMNS, summary_page, title_of, warnings_of
from funbo_engine.files import atomic_write
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.plots.catalogue import CHARTS, CURRENT, FIELD, GEOMETRY, PATTERN, SHAPE, Plot
from funbo_engine.plots.view import View
from funbo_engine.study.io.toml import study_to_dict
from funbo_engine.study.postprocess.assumptions import board_notes
from funbo_engine.study.postprocess.description import parts
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.interpretation import interpretation
from funbo_engine.study.postprocess.summary import (
    FINISHED_METAL,
    conditions,
    frequency_text,
    headline,
    limit_rows,
    mesh_caveat,
    metric_rows,
    status_text,
)
from funbo_engine.study.variation.report_text import case_rows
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
    result, point, units = view.result, view.point, units_of(view.run)
    place = partial(frequency_text, units=units)
    yield from heading("The result in detail")
    where = (view.case_title, place(point), f"{result.unknowns:,} unknowns")
    yield from paragraph(f"{', '.join(filter(None, where))}. {conditions(result)}")
    yield from paragraph(headline(result, point, units), pages.BODY._replace(bold=True))
    yield from paragraph(f"{status_text(point)} {point.message}")
    yield from paragraph(" ".join(interpretation(result, point, view.return_loss)))
    yield from paragraphs((*view.verdicts(), mesh_caveat(result, point, units)))
    yield from paragraph(" ".join(board_notes(result.study)), SMALL)
    yield from paragraphs(f"Warning: {warning}" for warning in warnings_of(view))
    if point.limit is not None and point.limit.others:
        yield from table(limit_rows(point, units), ("Estimated for the true shape", ""))
    if (current := view.labelled_current) is not None and current.metrics:
        mesh = "" if point.limit is None or point.layout else ", on the finest mesh"
        name = FINISHED_METAL if point.quoted_metrics is not point.metrics else current.label + mesh
        yield from table(metric_rows(current.metrics, units), (name, ""))
    if view.whole is not None:
        yield from heading("Every value")
        yield from table(case_rows(view.whole))
    if len(result.points) > 1:
        yield from heading("Every band" if point.band else "Every frequency")
        yield from table(
            (place(each), headline(result, each, units), each.status) for each in result.points
        )
        messages = (f"At {place(p)}: {p.message}" for p in result.points if p.message)
        yield from paragraphs(messages, SMALL)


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
    proofs = [(f"Point {n}", p.proof) for n, p in enumerate(point.front, start=1) if p.proof]
    proofs += [(f"Line {n}", proof) for n, proof in enumerate(point.trade_off, start=1)]
    if proofs:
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
    if view.whole is None and (rows := parts(view.result)):
        yield from table(rows, PART_COLUMNS)
    yield from paragraph("Saved as study.toml, this repeats the run: funbo-cli run study.toml")
    if view.point.layout is not None:
        yield from paragraph(
            "A search that was stopped, or ran out of time, may end on another shape."
        )
    text = tomli_w.dumps(study_to_dict(view.run.study))
    for pattern, joint in ((r",\n *\]", "]"), (r"\[\n +", "["), (r",\n +", ", ")):
        text = re.sub(pattern, joint, text)  # A list on one line, in place of one an entry.
    yield from pages.listing(text)
