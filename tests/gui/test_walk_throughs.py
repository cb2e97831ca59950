"""Three tasks of a newcomer, from a fresh window to the answer, by mouse and keyboard."""

import re

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QPushButton

from funbo_engine.plots.colours import CONTROLLABLE, MESH_LINES
from funbo_gui.editors.import_dialog import ImportDialog
from funbo_gui.main_window import MainWindow
from tests.gui.actions import (
    LEFT,
    PATIENCE,
    answer_next_dialog,
    compute,
    details,
    export,
    go_to,
    select,
    type_in,
)
from tests.gui.figure_actions import in_figure_dialog
from tests.gui.test_geometry_view import pixels
from tests.gui.wizard_actions import choose_kind, click, enter, pick, set_option, use_copper

COIL = """<svg xmlns="http://www.w3.org/2000/svg" width="22mm" height="22mm" viewBox="0 0 22 22">
<path d="M1 1H21V21H1V3H19V19H3" fill="none" stroke="black" stroke-width="0.1"/></svg>"""


@pytest.fixture
def window(qtbot, qapp):
    """As after a launch."""
    qapp.setStyle("Fusion")
    window = MainWindow()
    with qtbot.waitActive(window, timeout=PATIENCE):
        window.show()
        window.activateWindow()
    qtbot.waitUntil(lambda: window.document.structure is not None)
    yield window
    window.files.may_discard = lambda: True
    window.close()
    window.deleteLater()


def open_from_the_gallery(qtbot, window, key):
    click(qtbot, window.note.gallery)
    qtbot.waitUntil(lambda: QApplication.activeModalWidget() is not None)
    click(qtbot, QApplication.activeModalWidget().cards[key])


def allow_unknowns(qtbot, window, count):
    go_to(qtbot, window, 0)
    click(qtbot, window.geometry_step.mesh.heading)
    type_in(qtbot, window.geometry_step.mesh.effort, "max_unknowns", str(count))


@pytest.mark.slow
def test_the_tag_goes_into_a_report(qtbot, window, tmp_path):
    open_from_the_gallery(qtbot, window, "fr4-tag")
    step = window.geometry_step
    assert [step.regions.list.item(row).text() for row in range(3)] == [
        "1. Antenna area (controllable)",
        "2. Ground (fixed metal)",
        "3. Board (fixed solid)",
    ]
    assert step.form.fields["role"].editors[0].currentText() == "Antenna area (controllable)"
    allow_unknowns(qtbot, window, 500)
    compute(qtbot, window)
    summary, charts = window.results_step.summary, window.results_step.charts
    assert charts.tabs.tabText(charts.tabs.currentIndex()) == "Polar cuts"
    assert "“Maximum unknowns”" in summary.warnings.text() and "_" not in summary.warnings.text()
    assert summary.remedies.buttons[0].text() == "Allow up to 1,000 unknowns"
    click(qtbot, summary.remedies.buttons[0])
    qtbot.waitUntil(lambda: len(window.document.runs) == 2 and window.compute_button.isEnabled())
    assert window.document.result.study.max_unknowns == 1000

    export(qtbot, window, "PDF report", tmp_path / "tag")
    first, *others = (
        " ".join(p.extract_text().split()) for p in PdfReader(tmp_path / "tag.pdf").pages
    )
    assert all(words in first for words in ("% bandwidth (Q ≥ 1", "2.44 GHz", "What to do next"))
    for words in ("30 × 20 × 1.6 mm", "tan δ = 0.02", "Lagrange"):
        assert words in " ".join(others)
    assert "Lagrange" not in first


@pytest.mark.slow
def test_an_imported_coil_gets_its_best_efficiency(qtbot, window, tmp_path):
    (path := tmp_path / "coil.svg").write_text(COIL)
    step = window.geometry_step
    answer_next_dialog(qtbot, path)
    click(qtbot, step.regions.import_button)
    qtbot.waitUntil(lambda: isinstance(QApplication.activeModalWidget(), ImportDialog))
    buttons = QApplication.activeModalWidget().findChildren(QPushButton)
    click(qtbot, next(button for button in buttons if "Replace" in button.text()))
    qtbot.waitUntil(
        lambda: step.view.up_to_date and window.document.study.regions[0].name == "coil"
    )
    shown = pixels(qtbot, step.view)
    blue, dark = (
        (np.abs(shown - QColor(colour).getRgb()[:3]).max(axis=2) < 20).sum()
        for colour in (CONTROLLABLE, MESH_LINES)
    )
    assert blue > 5 * dark

    click(qtbot, window.note.question)
    enter(qtbot, window.problem_step.frequency.fields["hz"].editors[0], "13.56")
    choose_kind(qtbot, window, "min-dissipation")
    use_copper(qtbot, window)
    pick(qtbot, window.accuracy.menu, "Tolerance 2 %")
    compute(qtbot, window)
    (point,) = window.document.result.points
    assert point.hz == 13.56e6 and point.limit.converged
    # The best current is uniform, and radiates as a short dipole whose moment is J times the area.
    k, area = 2 * np.pi * 13.56e6 / 299792458, 0.1e-3 * 128e-3
    resistance = np.sqrt(np.pi * 13.56e6 * 4e-7 * np.pi / 58e6)
    loss = 6 * np.pi * resistance / (376.73 * k**2 * area)
    assert point.limit.estimates[point.limit.metric].value == pytest.approx(loss, rel=0.02)
    summary = window.results_step.summary
    assert f"{100 / (1 + loss):.1f}" in summary.headline.text()
    assert re.search(r"Radiation Q \S+e\+", details(qtbot, window))  # Its Q is far above a million.


@pytest.mark.slow
def test_the_papers_surface_goes_into_one_column(qtbot, window, tmp_path):
    open_from_the_gallery(qtbot, window, "plate-pareto-end-fire")
    allow_unknowns(qtbot, window, 300)
    for name, fewer in (("points", 4), ("levels", 3)):
        set_option(qtbot, window, name, fewer)
    compute(qtbot, window)
    charts = window.results_step.charts
    qtbot.waitUntil(lambda: charts.chart.renderer.idle and charts.chart.picture is not None)
    assert "traded for directivity" in window.results_step.summary.headline.text()
    assert "…" not in charts.hint.text()

    def save(dialog):
        qtbot.keyClick(dialog.figure, Qt.Key.Key_Tab)
        select(qtbot, dialog.focusWidget(), "IEEE, one column")
        answer_next_dialog(qtbot, tmp_path / "surface")
        qtbot.mouseClick(dialog.save, LEFT)

    in_figure_dialog(qtbot, window, window.results_step.exporter.menu, "One figure", save)
    (page,) = PdfReader(tmp_path / "surface.pdf").pages
    assert page.mediabox.width == pytest.approx(3.5 * 72) and not page.images
    assert "Radiation Q" in page.extract_text() and "Selected" not in page.extract_text()
