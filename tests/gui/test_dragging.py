"""Moving and resizing regions, and marking them, with the mouse in the 3D view."""

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from funbo_engine.study.variation.boxes import Contacts, box_of
from funbo_gui.editors.dragging import Snapping, can_resize, dragged_box, with_box
from funbo_gui.views.opengl import OpenGL
from tests.gui.actions import LEFT
from tests.gui.test_editors import drag
from tests.gui.test_feed_tool import at, settle
from tests.studies import plate, study

CONTROL = Qt.KeyboardModifier.ControlModifier


def drag_and_hold(qtbot, widget, start, end, modifier=Qt.KeyboardModifier.NoModifier):
    qtbot.mousePress(widget, LEFT, pos=start)
    for place in map(QPointF, ((start + end) / 2, end)):
        buttons = Qt.MouseButton.NoButton, LEFT, modifier
        QApplication.sendEvent(widget, QMouseEvent(QEvent.Type.MouseMove, place, place, *buttons))


@pytest.mark.slow
@pytest.mark.parametrize("opengl", [True, False])
def test_a_drag_moves_or_resizes_a_region_in_one_step(opengl, qtbot, request, monkeypatch):
    if not opengl:
        monkeypatch.setattr("funbo_gui.views.view3d.opengl", lambda: OpenGL("of this test"))
    window = request.getfixturevalue("window")
    board = plate(size=[0.0614, 0.05], pixels=[2, 2], center=[-0.02, 0, 0])
    area = plate(size=[0.02, 0.01], pixels=[2, 1], center=[0.04, 0.011, 0])
    feed = {"from": [0.04, 0.006, 0], "to": [0.04, 0.016, 0]}
    document, step = window.document, window.geometry_step
    document.reset(first := study("simulate", [board, area], top={"feed": [feed], "unit": "m"}))
    qtbot.mouseClick(step.marking.buttons["move"], LEFT)
    settle(qtbot, step)
    canvas, stack, pixel = step.view.canvas.widget, document.undo_stack, step.view.camera.pixel

    # The edge of the board is at 10.7 mm, which is on no line of the grid.
    drag_and_hold(qtbot, canvas, at(step, 0.045, 0.013), end := at(step, 0.0262, 0.013))
    assert step.regions.list.currentRow() == 1 and "0.0207, 0.011, 0" in step.hint.text()
    assert document.study == first
    qtbot.mouseRelease(canvas, LEFT, pos=end)
    assert document.study.regions[1].center == (0.0207, 0.011, 0)
    assert document.study.feeds[0].start == (0.0207, 0.006, 0)
    assert (stack.count(), stack.undoText()) == (1, "Move region")
    assert "1 and 2 are joined" in step._caption.text()
    settle(qtbot, step)
    assert step.view.camera.pixel == pixel

    drag(qtbot, canvas, at(step, 0.0307, 0.006), at(step, 0.0404, -0.0097))
    region = document.study.regions[1]
    assert box_of(region).ravel() == pytest.approx([0.0107, -0.01, 0, 0.04, 0.016, 0], abs=1e-15)
    assert region.options.size == (0.0293, 0.026) and stack.count() == 2
    settle(qtbot, step)

    drag_and_hold(qtbot, canvas, at(step, 0.03, 0), at(step, 0.035, 0.005))
    qtbot.keyClick(canvas, Qt.Key.Key_Escape)
    qtbot.mouseRelease(canvas, LEFT, pos=at(step, 0.035, 0.005))
    qtbot.mouseClick(canvas, LEFT, pos=at(step, 0.03, 0))
    assert stack.count() == 2

    drag_and_hold(qtbot, canvas, at(step, 0.04, 0.003), end := at(step, 0.0431, 0.003), CONTROL)
    qtbot.mouseRelease(canvas, LEFT, CONTROL, end)
    assert box_of(document.study.regions[1])[1, 0] == pytest.approx(0.0431, abs=2 * pixel)
    settle(qtbot, step)
    qtbot.mouseClick(step.snap, LEFT, pos=QPoint(8, step.snap.height() // 2))
    drag(qtbot, canvas, at(step, 0.02, 0), at(step, 0.0209, 0))
    assert box_of(document.study.regions[1])[0, 0] == pytest.approx(0.0116, abs=2 * pixel)

    last = document.study
    for _ in range(4):
        qtbot.keyClick(canvas, Qt.Key.Key_Z, CONTROL)
    assert document.study == first
    for _ in range(4):
        qtbot.keyClick(canvas, Qt.Key.Key_Y, CONTROL)
    assert document.study == last


@pytest.mark.slow
@pytest.mark.parametrize("beyond", [0, 0.003, -0.003])
def test_a_box_dragged_over_a_plate_marks_a_rectangle(qtbot, window, beyond):
    step = window.geometry_step
    qtbot.mouseClick(step.marking.buttons["uncontrollable"], LEFT)
    settle(qtbot, step)
    corners = at(step, -0.03 - beyond, 0.015 + beyond), at(step, 0.01 + beyond, -0.005 - beyond)
    drag(qtbot, step.view.canvas.widget, *corners)
    structure = window.document.structure
    marked = structure.mesh.selected(~structure.controllable)
    assert np.ptp(marked.nodes, axis=0) == pytest.approx([0.04, 0.02, 0])
    assert marked.areas.sum() == pytest.approx(0.04 * 0.02)


@pytest.mark.parametrize(
    "shape",
    [
        {"shape": "rectangle", "size": [0.04, 0.02]},
        {"shape": "rectangle", "size": [0.04, 0.02], "material": "fr-4", "thickness": 0.002},
        {"shape": "pixels", "size": [0.04, 0.02], "rows": ["CC..", "CU.."]},
        {"shape": "polygon", "points": [[0.01, 0], [0.05, 0.01], [0.02, 0.03]]},
        {"shape": "disc", "radius": 0.02},
        {"shape": "cylinder", "radius": 0.02, "height": 0.03},
        {"shape": "sphere", "radius": 0.02},
        {"shape": "box", "size": [0.04, 0.02, 0.01]},
    ],
    ids=lambda shape: shape["shape"],
)
def test_a_turned_shape_fills_the_box_that_was_dragged(shape):
    before = study("min-q", [shape | {"center": [0.01, -0.02, 0.03], "rotation": [20, 30, 40]}])
    (region,), random = before.regions, np.random.default_rng(0)
    contacts = Contacts(before.regions, region.turn)
    snapping, start = Snapping(1e-4, 1e-3, contacts.boxes[:0]), contacts.boxes[0]
    grips = [way * np.eye(3, dtype=int)[n] for n in range(3) for way in (-1, 1)]
    for grip in [(0, 0, 0), *(tuple(g) for g in grips if can_resize(region, abs(g).argmax()))]:
        for reach in (0.004, -0.1):  # The second one goes past the opposite side.
            offset = reach * (np.array(grip) if any(grip) else random.uniform(0.5, 1, 3))
            box = dragged_box(region, start, grip, offset, snapping)
            assert (box != start).any() and (box[1] >= box[0]).all()
            (after,) = with_box(before, 0, contacts, box).regions
            assert box_of(after, region.turn) == pytest.approx(box, abs=1e-12)
