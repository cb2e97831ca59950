"""The report's first page says what a manager needs, on one page, for every kind of result."""

from dataclasses import replace
from datetime import date

import pytest
from pypdf import PdfReader

from funbo_engine import run
from funbo_engine.export import pages
from funbo_engine.export.report import _details, write_report
from funbo_engine.export.report_summary import summary_page
from funbo_engine.plots.view import View, first_view
from funbo_engine.study.postprocess.assumptions import board_notes
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.number_text import frequency_text
from funbo_engine.units import format_estimate
from tests.board_studies import board_study, write_board
from tests.label_geometry import label_faults
from tests.small_results import AWKWARD, small_view
from tests.studies import plate, study


def first_page(view):
    (page,) = pages.paginate(summary_page(view, date(2031, 3, 4)))
    return page


def text_of(blocks):
    return " ".join(own.words for block in blocks for own in block.words)


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("bound", ["lowest Q", "not proved, but estimated", "Rectangle, 0.1 × 0.05 m"], []),
        ("ground", ["infinite perfect ground", "a real design may beat it"], ["±"]),
        ("sphere", ["Sphere, radius 9 m", "Lossless metal"], ["±"]),
        ("specification", ["At 200 to 220 MHz: Impossible on this mesh", "one feed"], []),
        ("front", ["trade-off between bandwidth (Q) and loss (δ)", "not a design"], []),
        ("sweep", ["at 4 frequencies", "has the highest limit", "No answer"], []),
        ("edge", ["depend on the place of", "The bound is best at", "Shown with"], []),
        ("simulation", ["as it is drawn", "They are not a limit"], ["Free to design", "proved"]),
        ("shape", ["A better one may exist"], ["not a design"]),
        ("failed", ["No answer", "outside the range", "Nothing follows"], ["is a limit"]),
        ("infeasible", ["No current on this mesh", "A finer mesh may allow"], ["is a limit"]),
    ],
)
def test_each_kind_of_result_has_its_own_summary(name, said, unsaid):
    page = first_page(small_view(name))
    text = text_of(page)
    assert [words for words in (*said, "4 March 2031", "assumes") if words not in text] == []
    assert [words for words in (*unsaid, "Lagrange", "Chu") if words in text] == []
    assert any(block.figures for block in page)


def test_the_verdict_has_the_limit_and_its_error():
    limit = (view := small_view("bound")).point.limit
    assert f"Q is at least {format_estimate(limit.value, limit.error)}" in text_of(first_page(view))


def test_the_summary_does_not_depend_on_the_point_that_is_shown():
    sweep, edge = small_view("sweep"), small_view("edge")
    text = text_of(first_page(replace(sweep, index=0)))
    assert text == text_of(first_page(replace(sweep, index=3)))
    best = max(sweep.result.points[:3], key=lambda point: point.bound)
    assert f"At {frequency_text(best, False, units_of(sweep.run))}, the absorbed power is" in text
    assert text_of(first_page(first_view(edge.run, 0))) == text_of(
        first_page(first_view(edge.run, 2))
    )


def test_many_parts_and_long_words_leave_it_one_tidy_page():
    regions = [
        plate(name=f"{n} " + "W" * 200, pixels=[1, 1], size=[0.01, 0.01], center=[0.02 * n, 0, 0])
        for n in range(12)
    ]
    result = run(study("min-q", regions, top={"title": "A long title. " * 60}))
    point = replace(result.points[0], warnings=tuple(f"{n} {'word ' * 60}" for n in range(9)))
    page = first_page(View(replace(result, points=(point,))))
    assert "all 12 parts" in text_of(page) and "has 9 warnings" in text_of(page)
    assert label_faults(pages.drawn_page(page, "page 1")) == []


def test_a_board_is_listed_with_its_substrate(tmp_path):
    view = View(run(board_study(write_board(tmp_path), edge_length=10)))
    text, notes = text_of(first_page(view)), " ".join(board_notes(view.result.study))
    assert "Substrate of the board Fixed Polygon, within 20 × 30 × 1.6 mm" in text
    assert "Their error does not cover the simplification" in text
    assert notes not in text and notes in text_of(_details(view))


def test_the_proof_and_the_study_are_in_the_appendix(tmp_path):
    write_report(view := small_view("board"), tmp_path / "report.pdf")
    reader = PdfReader(tmp_path / "report.pdf")
    first, *others = (" ".join(page.extract_text().split()) for page in reader.pages)
    assert first.startswith(AWKWARD) and reader.metadata.title == AWKWARD
    assert f"{AWKWARD} Free to design Rectangle, 24 × 4 mm Copper" in first
    assert "Board Fixed Box, 30 × 14 × 2 mm FR-4" in first and "z: 2 mm" in first
    assert str(date.today().year) in first
    before, _, appendix = " ".join((first, *others)).partition("Appendix: the proof")
    for words in ("Lagrange", "[[region]]", *map(repr, view.point.proof.multipliers.values())):
        assert words in appendix and words not in before
