"""A circuit board in the window: dropped, chosen by clicks, and judged."""

import threading

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from funbo_engine.geometry.boards import draft
from funbo_gui.boards.board_dialog import BoardDialog
from tests import boards
from tests.board_studies import INVERTED_L, USUAL, flipped, write_board
from tests.gui.actions import (
    LEFT,
    answer_next_dialog,
    click_entry,
    menu_of,
    open_plot,
    select,
    type_in,
)
from tests.gui.test_editors import drop


def dialog_of(qtbot, window):
    (dialog,) = [each for each in window.findChildren(BoardDialog) if each.isVisible()]
    qtbot.waitUntil(lambda: dialog.canvas.width() > 400)
    return dialog


def at(dialog, x, y):
    return dialog.canvas.on_screen(1e-3 * x, 1e-3 * y).toPoint()


def drag(qtbot, dialog, start, end):
    qtbot.mousePress(dialog.canvas, LEFT, pos=at(dialog, *start))
    qtbot.mouseRelease(dialog.canvas, LEFT, pos=at(dialog, *end))


def click_feed(qtbot, dialog, x, y):
    qtbot.mouseClick(dialog.tools.buttons["feed"], LEFT)
    qtbot.mouseClick(dialog.canvas, LEFT, pos=at(dialog, x, y))


@pytest.mark.slow
def test_a_dropped_board_gets_its_verdict_by_clicks(qtbot, window, tmp_path):
    small = boards.keep_out(flipped(boards.box(0, 5, 3, 9)))
    drop(window, write_board(tmp_path, *USUAL, small))
    dialog = dialog_of(qtbot, window)
    assert "FR-4" in dialog.panel.notes.text()
    qtbot.mouseClick(dialog.canvas, LEFT, pos=at(dialog, 1.5, 7))
    assert dialog.panel.areas.currentItem().text().startswith("2. Keep-out")
    qtbot.mouseClick(dialog.canvas, LEFT, pos=at(dialog, 12, 25))
    assert dialog.panel.areas.currentItem().text() == "1. Region without ground, 20 × 8 mm"
    qtbot.mouseClick(dialog.compute_button, LEFT)
    qtbot.waitUntil(lambda: bool(window.document.runs) and window.compute_button.isEnabled())
    result = window.document.result
    (point,) = result.points
    assert (point.band.low, point.band.high, result.study.tolerance) == (2.4e9, 2.4835e9, 0.02)
    assert point.verdict == "not-ruled-out" and point.limit.converged
    assert window.steps.currentIndex() == 2 and not window.document.is_stale(result)
    open_plot(qtbot, window, "board")


@pytest.mark.slow
def test_a_gerber_folder_takes_a_rectangle_layers_and_a_feed_and_opens_again(
    qtbot, window, tmp_path, monkeypatch
):
    threads, made = set(), draft.Board
    monkeypatch.setattr(
        draft, "Board", lambda *parts: threads.add(threading.current_thread()) or made(*parts)
    )
    drop(window, folder := boards.write_files(tmp_path / "plots", boards.antenna_board_in_gerber()))
    dialog = dialog_of(qtbot, window)
    assert threads and threading.main_thread() not in threads
    drag(qtbot, dialog, (-1, 31), (20.6, 21))
    qtbot.mouseClick(dialog.panel.layers["B.Cu"], LEFT, pos=QPoint(8, 10))
    type_in(qtbot, dialog.panel.substrate, "substrate_permittivity", "3.5")
    click_feed(qtbot, dialog, 12, 25)
    assert "no copper at this place" in dialog.notice.text()
    click_feed(qtbot, dialog, 4, 25)
    select(qtbot, dialog.specification.fields["band"].presets, "868")
    qtbot.mouseClick(dialog.apply_button, LEFT)
    study = window.document.study
    options = study.regions[0].options
    assert (options.path, options.layers) == (folder, ("F.Cu", "B.Cu"))
    assert [x for corner in options.area for x in corner] == pytest.approx(
        [0, 0.021, 0.02, 0.03], abs=1e-4
    )
    assert study.parts[1].permittivity == 3.5 and study.problem.options.band[0].low == 863e6
    assert study.designs[0].feed == pytest.approx((0.004, 0.025), abs=1e-4)

    qtbot.mouseClick(window.geometry_step.regions.edit_board, LEFT)
    dialog = dialog_of(qtbot, window)
    assert dialog.panel.areas.currentItem().text().startswith("Your own area, 20 × 9")
    window.geometry_step.regions.boards.compute_requested.disconnect()
    select(qtbot, dialog.panel.antenna, "as it is drawn")
    qtbot.mouseClick(dialog.compute_button, LEFT)
    drawn = window.document.study
    assert (drawn.problem.kind, drawn.designs, len(drawn.feeds)) == ("simulate", (), 1)
    assert drawn.frequency.values.start < 863e6 < 870e6 < drawn.frequency.values.stop
    qtbot.mouseClick(window.geometry_step.regions.edit_board, LEFT)
    dialog = dialog_of(qtbot, window)
    type_in(qtbot, dialog.panel.substrate, "substrate_thickness", "0.8")
    qtbot.mouseClick(dialog.apply_button, LEFT)
    thinner = window.document.study
    assert thinner.feeds[0].start[2] == pytest.approx(8e-4) and thinner.frequency == drawn.frequency
    window.document.undo_stack.undo()
    window.document.undo_stack.undo()
    assert window.document.study == study


def test_bad_boards_and_bad_entries_change_nothing(qtbot, window, tmp_path):
    before = window.document.study
    (damaged := tmp_path / "cut.kicad_pcb").write_text(boards.antenna_board_in_kicad()[:300])
    drop(window, damaged)
    assert "cut.kicad_pcb" in window.notice.text()
    answer_next_dialog(qtbot, write_board(tmp_path, INVERTED_L))
    click_entry(qtbot, menu_of(window, "File"), "Import")
    dialog = dialog_of(qtbot, window)
    assert "Drag a rectangle" in dialog.notice.text() and not dialog.compute_button.isEnabled()
    place, none = QPointF(at(dialog, 10, 26)), Qt.KeyboardModifier.NoModifier
    turn = QPoint(), QPoint(0, 120), Qt.MouseButton.NoButton, none, Qt.ScrollPhase.NoScrollPhase
    far = at(dialog, 10, 22)
    QApplication.sendEvent(dialog.canvas, QWheelEvent(place, place, *turn, False))
    assert at(dialog, 10, 22).y() > far.y() + 5
    assert (at(dialog, 10, 26) - place.toPoint()).manhattanLength() <= 2
    drag(qtbot, dialog, (2, 22), (18, 28))
    assert "little or no ground" in dialog.notice.text()
    type_in(qtbot, dialog.specification, "efficiency", "140")
    qtbot.mouseClick(dialog.compute_button, LEFT)
    assert dialog.isVisible() and "100 %" in dialog.notice.text()
    qtbot.mouseClick(dialog.cancel_button, LEFT)
    assert window.document.study == before
