"""The dialog that exports a figure, driven by the mouse and the keyboard."""

import threading

import pytest
from PIL import Image
from pypdf import PdfReader
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication

from funbo_engine.export import figures as writers
from funbo_engine.export.figure_settings import FigureSettings
from funbo_gui.persistence.user_settings import user_settings
from funbo_gui.results.figure_dialog import saved_figure_settings
from tests.gui.actions import LEFT, answer_next_dialog, click_entry, compute, select
from tests.gui.figure_actions import in_figure_dialog
from tests.small_results import STUDIES


def type_number(qtbot, box, text):
    box.setFocus()
    qtbot.keyClick(box, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    qtbot.keyClicks(box, text)


def tick(qtbot, box):
    qtbot.mouseClick(box, LEFT, pos=QPoint(8, box.height() // 2))


def previewed(qtbot, dialog):
    qtbot.waitUntil(lambda: dialog.preview.up_to_date)
    return dialog.preview.proof


@pytest.mark.slow
def test_a_pareto_surface_goes_into_one_column(qtbot, window, tmp_path, monkeypatch):
    window.document.reset(STUDIES["surface"]())
    compute(qtbot, window)
    threads, figure_of = set(), writers.figure_of
    monkeypatch.setattr(
        writers, "figure_of", lambda *a: threads.add(threading.current_thread()) or figure_of(*a)
    )
    sizes = []

    def for_ieee(dialog):
        assert dialog.figure.currentText() == "Pareto surface" and not dialog.db_range.isVisible()
        select(qtbot, dialog.column, "IEEE, one column")
        select(qtbot, dialog.typeface, "Serif")
        tick(qtbot, dialog.assumptions)
        sizes.append(previewed(qtbot, dialog).millimetres)
        assert (dialog.width_box.value(), dialog.font_size.value()) == (88.9, 8)
        assert "(3.50 ×" in dialog.size_label.text() and not dialog.notice.text()
        tick(qtbot, dialog.print_size)
        inches = dialog.preview.paper().width() / dialog.screen().physicalDotsPerInch()
        assert inches == pytest.approx(3.5)
        answer_next_dialog(qtbot, tmp_path / "surface")
        qtbot.keyClick(dialog.width_box, Qt.Key.Key_Return)

    in_figure_dialog(qtbot, window, window.results_step.exporter.menu, "One figure", for_ieee)
    page = PdfReader(tmp_path / "surface.pdf").pages[0]
    millimetres = [25.4 / 72 * side for side in page.mediabox[2:]]
    assert millimetres == pytest.approx([88.9, sizes[0].height()])
    assert "Assumes" not in page.extract_text()
    assert threads and threading.main_thread() not in threads
    assert saved_figure_settings() == FigureSettings(
        width="ieee-1", font="serif", assumptions=False
    )
    click_entry(qtbot, window.results_step.charts.figure_button.menu(), "Copy")
    qtbot.waitUntil(window.compute_button.isEnabled)
    assert QGuiApplication.clipboard().image().width() == 1050
    QGuiApplication.clipboard().clear()


@pytest.mark.slow
def test_a_free_size_a_range_and_a_resolution(qtbot, window, tmp_path):
    compute(qtbot, window)
    menu = window.results_step.pattern.figure_button.menu()

    def as_picture(dialog):
        before = previewed(qtbot, dialog).image
        assert dialog.db_range.value() == 30
        type_number(qtbot, dialog.db_range, "15")
        assert previewed(qtbot, dialog).image != before
        type_number(qtbot, dialog.width_box, "127")
        assert dialog.column.currentText() == "Another width"
        type_number(qtbot, dialog.font_size, "30")
        assert "smaller font" in dialog.notice.text() and not dialog.save.isEnabled()
        type_number(qtbot, dialog.font_size, "9")
        type_number(qtbot, dialog.height_box, "254")
        assert not dialog.automatic_height.isChecked()
        select(qtbot, dialog.format, "PNG")
        type_number(qtbot, dialog.dpi, "100")
        previewed(qtbot, dialog)
        assert dialog.size_label.text().endswith("500 × 1000 pixels")
        answer_next_dialog(qtbot, tmp_path / "pattern")
        qtbot.mouseClick(dialog.save, LEFT)

    in_figure_dialog(qtbot, window, menu, "Save", as_picture)
    assert Image.open(tmp_path / "pattern.png").size == (500, 1000)

    def cancel(dialog):
        assert (dialog.width_box.value(), dialog.db_range.value()) == (127, 30)
        select(qtbot, dialog.column, "IEEE, two")
        qtbot.keyClick(dialog, Qt.Key.Key_Escape)  # While the preview is being drawn.

    def copy(dialog):
        assert dialog.column.currentText() == "Another width"
        tick(qtbot, dialog.automatic_height)
        type_number(qtbot, dialog.height_box, "127")
        qtbot.mouseClick(dialog.copy, LEFT)

    in_figure_dialog(qtbot, window, menu, "Save", cancel)
    in_figure_dialog(qtbot, window, menu, "Save", copy)
    assert QGuiApplication.clipboard().image().size().toTuple() == (500, 500)
    QGuiApplication.clipboard().clear()


def test_damaged_settings_give_the_usual_figure(qapp):
    user_settings().setValue("figure/dpi", "many")
    assert saved_figure_settings() == FigureSettings()
