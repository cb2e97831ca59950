"""The Geometry step takes input while a slow mesh is made."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest

from funbo_engine.errors import Cancelled
from funbo_engine.monitor import check_cancelled
from funbo_gui import document as document_module
from tests.gui.actions import LEFT, go_to, type_in
from tests.studies import study


@pytest.fixture
def slow_mesher(window, monkeypatch):
    """Meshes wait until this event is set. It lists the sizes whose meshing was cancelled."""
    gate, meshed = threading.Event(), document_module._meshed
    gate.dropped = []

    def slowly(study, local):
        try:
            while not gate.wait(0.01):
                check_cancelled()
        except Cancelled:
            gate.dropped.append(study.regions[0].options.size)
            raise
        return meshed(study, local)

    monkeypatch.setattr(document_module, "_meshed", slowly)
    yield gate
    gate.set()


@pytest.mark.slow
def test_edits_go_on_and_only_the_last_one_is_meshed(qtbot, window, slow_mesher):
    document, step = window.document, window.geometry_step
    qtbot.waitUntil(lambda: step.view.up_to_date)
    old = step.view.scene
    type_in(qtbot, step.form, "size", "80 mm")
    assert document.is_meshing and document.structure is None and step.view.scene is old
    type_in(qtbot, step.form, "size", "30 mm", part=1)
    qtbot.waitUntil(lambda: slow_mesher.dropped == [(0.08, 0.05)])
    qtbot.mouseClick(step.marking.buttons["uncontrollable"], LEFT)
    qtbot.mouseClick(step.view.canvas.widget, LEFT)
    assert "not ready" in step.hint.text() and document.undo_stack.count() == 2
    name = step.form.fields["name"].editors[0]
    name.setFocus()
    qtbot.keyClicks(name, "Half ty")
    slow_mesher.set()
    qtbot.waitUntil(lambda: not document.is_meshing)
    assert name.text() == "Half ty" and not document.study.regions[0].name
    name.clear()
    assert np.ptp(step.view.scene.mesh.nodes, axis=0) == pytest.approx([0.08, 0.03, 0])
    assert not step.stop_meshing.isVisible()

    slow_mesher.clear()
    type_in(qtbot, step.form, "size", "70 mm")
    qtbot.waitUntil(step.stop_meshing.isVisible)
    qtbot.mouseClick(step.stop_meshing, LEFT)
    assert "cancelled" in step.notice.text() and step.view.scene is None
    qtbot.keyClick(step.view.canvas.widget, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert document.is_meshing and not step.notice.text()
    QTimer.singleShot(0, qtbot.this_test, slow_mesher.set)
    go_to(qtbot, window, 1)
    assert np.ptp(document.structure.mesh.nodes[:, 0]) == pytest.approx(0.08)
    assert not window.problem_step.current_fault()


def test_a_mesh_that_arrives_during_a_stroke_does_not_wipe_it(qtbot, window, slow_mesher):
    slow_mesher.set()
    grid = {"shape": "pixels", "size": [0.04, 0.01], "rows": ["CCCC"]}
    window.document.reset(study("min-q", [grid]))
    canvas, right = window.geometry_step.painter.canvas, Qt.MouseButton.RightButton
    qtbot.waitUntil(canvas.isVisible)
    slow_mesher.clear()
    frame = canvas.frame().toRect()
    cells = [QPoint(frame.left() + frame.width() * n // 8, frame.center().y()) for n in (1, 3, 5)]
    qtbot.mouseClick(canvas, right, pos=cells[0])
    # Only events that come through the window tell the application that a button is down.
    native, places = window.windowHandle(), [canvas.mapTo(window, cell) for cell in cells]
    QTest.mousePress(native, right, pos=places[1])
    QTest.mouseMove(native, places[2])
    slow_mesher.set()
    qtbot.wait(400)
    QTest.mouseRelease(native, right, pos=places[2])
    assert window.document.study.regions[0].options.rows == ("...C",)


def test_closing_the_window_stops_the_mesher(qtbot, window, slow_mesher):
    type_in(qtbot, window.geometry_step.form, "size", "80 mm")
    window.files.may_discard = lambda: True
    window.close()
    qtbot.waitUntil(lambda: slow_mesher.dropped == [(0.08, 0.05)], timeout=10_000)
