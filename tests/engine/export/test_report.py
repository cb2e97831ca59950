"""The report's first page says what a manager needs, on one page, for every kind of result."""

from dataclasses import replace
from datetime import date

import pytest
from pypdf import PdfReader

from funbo_engine import run
from funbo_engine.export import pages
from funbo_engine.export.report import _details, _study, write_report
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
    ("name", "first", "later", "unsaid"),
    [
        ("bound", "Search for a shape", ["not proved, but", "Rectangle, 0.1 × 0.05 m"], []),
        ("ground", "infinite perfect ground", ["a real design may beat it"], ["±"]),
        ("sphere", "lossless metal", ["Sphere, radius 9 m", "not a design"], ["±"]),
        ("specification", "Impossible on this mesh: this space cannot cover 200", ["one feed"], []),
        ("front", "Bandwidth is traded", ["between bandwidth (Q) and loss (δ)"], []),
        ("sweep", "at any of 3 frequencies", ["No answer"], []),
        ("edge", "The bound is best at", ["depend on the place of", "Shown with"], []),
        ("simulation", "Matched to 50 Ω", ["as it is drawn", "not a limit"], ["Free to design"]),
        ("shape", "best shape found", ["A better one may exist"], ["not a design"]),
        ("failed", "outside the range", ["Nothing follows"], ["is a limit"]),
        ("infeasible", "No current on this mesh", ["A finer mesh may allow"], ["is a limit"]),
    ],
)
def test_each_kind_of_result_has_its_own_summary(name, first, later, unsaid):
    page = first_page(view := small_view(name))
    text, rest = text_of(page), text_of([*_details(view), *_study(view)])
    assert [words for words in (first, "4 March 2031", "assumes") if words not in text] == []
    assert [words for words in later if words not in rest] == []
    assert [words for words in unsaid if words in text + rest] == []
    assert "Lagrange" not in text and "Chu" not in text
    assert any(block.figures for block in page)
    assert ("What to do next" in text) == (name != "failed")


def test_the_verdict_has_the_limit_and_its_error():
    limit = (view := small_view("bound")).point.limit
    assert f"Q ≥ {format_estimate(limit.value, limit.error)}" in text_of(first_page(view))


def test_the_summary_does_not_depend_on_the_point_that_is_shown():
    sweep, edge = small_view("sweep"), small_view("edge")
    text = text_of(first_page(replace(sweep, index=0)))
    assert text == text_of(first_page(replace(sweep, index=3)))
    best = max(sweep.result.points[:3], key=lambda point: point.bound)
    assert f"Best, at {frequency_text(best, False, units_of(sweep.run))}: Pa ≤" in text
    assert text_of(first_page(first_view(edge.run, 0))) == text_of(
        first_page(first_view(edge.run, 2))
    )


def test_many_parts_and_long_words_leave_it_one_tidy_page():
    regions = [
        plate(name=f"{n} " + "W" * 200, pixels=[1, 1], size=[0.01, 0.01], center=[0.02 * n, 0, 0])
        for n in range(12)
    ]
    result = run(study("min-q", regions, top={"title": "A long title. " * 60}))
    point = replace(result.points[0], warnings=tuple(f"{n} {'word ' * 60}" for n in "ABCDEFGHI"))
    page = first_page(View(replace(result, points=(point,))))
    assert "has 10 warnings" in text_of(page)
    assert label_faults(pages.drawn_page(page, "page 1")) == []


def test_a_board_is_listed_with_its_substrate(tmp_path):
    view = View(run(board_study(write_board(tmp_path), edge_length=10)))
    text, notes = text_of(first_page(view)), " ".join(board_notes(view.result.study))
    assert text.startswith("board.kicad_pcb") and "a simplified board" in text
    assert "Substrate of the board Fixed Polygon, within 20 × 30 × 1.6 mm" in text_of(_study(view))
    assert "does not cover the simplification" in text_of(_details(view))
    assert notes not in text and notes in text_of(_details(view))


@pytest.mark.slow
def test_the_proof_and_the_study_are_in_the_appendix(tmp_path):
    write_report(view := small_view("board"), tmp_path / "report.pdf")
    reader = PdfReader(tmp_path / "report.pdf")
    first, *others = (" ".join(page.extract_text().split()) for page in reader.pages)
    assert first.startswith(AWKWARD) and reader.metadata.title == AWKWARD
    assert f"{AWKWARD} Free to design Rectangle, 24 × 4 mm Copper" in " ".join(others)
    assert "Board Fixed Box, 30 × 14 × 2 mm FR-4" in " ".join(others) and "z: 2 mm" in first
    assert str(date.today().year) in first
    before, _, appendix = " ".join((first, *others)).partition("Appendix: the proof")
    for words in ("Lagrange", "[[region]]", *map(repr, view.point.proof.multipliers.values())):
        assert words in appendix and words not in before
