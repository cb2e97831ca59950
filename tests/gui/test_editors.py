import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QWheelEvent
from PySide6.QtWidgets import QApplication

from funbo_engine import load_study, save_study
from funbo_engine.geometry.structure import build_structure
from funbo_gui.editors.import_dialog import ImportDialog
from funbo_gui.views.opengl import OpenGL
from tests.gui.actions import LEFT, compute, type_in
from tests.studies import plate, study


def drag(qtbot, widget, start, end, button=LEFT):
    qtbot.mousePress(widget, button, pos=start)
    qtbot.mouseMove(widget, end)
    qtbot.mouseRelease(widget, button, pos=end)


def rows(window):
    return window.document.study.regions[0].options.rows


def test_painting_pixels(qtbot, window):
    window.document.reset(
        study("min-q", [{"shape": "pixels", "size": [0.06, 0.04], "rows": ["CCCCCC"] * 4}])
    )
    painter = window.geometry_step.painter
    qtbot.waitUntil(painter.isVisible)
    qtbot.wait(50)
    canvas = painter.canvas

    def at(row, column):
        frame = canvas.frame()
        return (frame.topLeft() + QPointF(column + 0.5, row + 0.5) * frame.width() / 6).toPoint()

    qtbot.mouseClick(painter.letters.buttons["U"], LEFT)
    drag(qtbot, canvas, at(0, 2), at(3, 2))
    assert rows(window) == ("CCUCCC",) * 4
    for _ in range(2):
        qtbot.keyClick(painter.brush_size, Qt.Key.Key_Up)
    drag(qtbot, canvas, at(0, 4), at(1, 4), Qt.MouseButton.RightButton)
    assert rows(window) == ("CCU...",) * 3 + ("CCUCCC",)
    window.document.undo_stack.undo()
    qtbot.mouseClick(painter.tools.buttons["fill"], LEFT)
    qtbot.mouseClick(canvas, LEFT, pos=at(1, 5))
    assert rows(window) == ("CCUUUU",) * 4
    qtbot.mouseClick(painter.tools.buttons["rectangle"], LEFT)
    qtbot.mouseClick(painter.mirror_x, LEFT, pos=QPoint(8, painter.mirror_x.height() // 2))
    drag(qtbot, canvas, at(1, 0), at(0, 1), Qt.MouseButton.RightButton)
    assert rows(window) == ("..UU..", "..UU..", "CCUUUU", "CCUUUU")
    assert len(window.document.structure.mesh.triangles) == 64
    painter.columns.selectAll()
    qtbot.keyClicks(painter.columns, "12\r")
    assert rows(window)[0] == "....UUUU...."
    for _ in range(2):
        window.document.undo_stack.undo()
    assert rows(window) == ("CCUUUU",) * 4
    place, width = at(1, 1), canvas.frame().width()
    still = (
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(canvas, QWheelEvent(place, place, QPoint(), QPoint(0, 240), *still))
    assert canvas.frame().width() > 1.5 * width
    assert (at(1, 1) - place).manhattanLength() < 3


def test_drawing_a_polygon_with_a_hole(qtbot, window):
    step = window.geometry_step
    menu = step.form.fields["shape"].editors[0]
    menu.setCurrentIndex(menu.findData("polygon") - 1)
    qtbot.keyClick(menu, Qt.Key.Key_Down)
    qtbot.waitUntil(step.polygon.isVisible)
    qtbot.wait(50)
    canvas = step.polygon.canvas
    for tool, half in (("outline", 0.04), ("hole", 0.02)):
        qtbot.mouseClick(step.polygon.tools.buttons[tool], LEFT)
        for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)):
            qtbot.mouseClick(canvas, LEFT, pos=canvas.on_screen((x * half, y * half)).toPoint())
    assert window.document.structure.mesh.areas.sum() == pytest.approx(0.08**2 - 0.04**2)
    qtbot.mouseClick(step.polygon.tools.buttons["move"], LEFT)
    drag(qtbot, canvas, *(canvas.on_screen((x, 0.04)).toPoint() for x in (0.04, 0.06)))
    qtbot.mouseClick(canvas, Qt.MouseButton.RightButton, pos=canvas.on_screen((0, 0)).toPoint())
    assert window.document.structure.mesh.areas.sum() == pytest.approx(0.08 * 0.09)


@pytest.mark.slow
@pytest.mark.parametrize("opengl", [True, False])
def test_marking_triangles_in_the_3d_view(opengl, qtbot, request, monkeypatch, tmp_path):
    if not opengl:
        monkeypatch.setattr("funbo_gui.views.view3d.opengl", lambda: OpenGL("of this test"))
    window = request.getfixturevalue("window")
    window.document.reset(study("min-q", [plate(center=[0, 0, -0.005]), plate()]))
    step, view = window.geometry_step, window.geometry_step.view
    qtbot.waitUntil(lambda: view.up_to_date)
    qtbot.wait(200)
    qtbot.mouseClick(step.marking.buttons["uncontrollable"], LEFT)
    middles = view.corners_on_screen().mean(axis=1)[:, :2].round().astype(int).tolist()
    qtbot.mouseClick(view.canvas.widget, LEFT, pos=QPoint(*middles[100]))
    assert np.flatnonzero(~window.document.structure.controllable).tolist() == [100]
    # What was picked is what is drawn there: the pixel under the mouse has turned yellow.
    qtbot.waitUntil(lambda: view.up_to_date)
    qtbot.wait(100)
    colour = (
        window.grab().toImage().pixelColor(view.canvas.widget.mapTo(window, QPoint(*middles[100])))
    )
    assert colour.red() > colour.blue() + 60
    drag(
        qtbot,
        view.canvas.widget,
        QPoint(1, 1),
        QPoint(view.width() // 2, view.canvas.widget.height() - 1),
    )
    controllable = window.document.structure.controllable
    assert (controllable[0], controllable[-1]) == (False, True)
    save_study(window.document.study, tmp_path / "marked.toml")
    reopened = build_structure(load_study(tmp_path / "marked.toml").regions)
    assert (reopened.controllable == controllable).all()


def test_adding_turning_hiding_and_deleting_regions(qtbot, window):
    step, regions = window.geometry_step, window.geometry_step.regions
    for action in regions.shapes.actions():
        action.trigger()
        assert window.document.structure is not None, step.notice.text()
        qtbot.mouseClick(regions.delete, LEFT)
    qtbot.mouseClick(regions.duplicate, LEFT)
    type_in(qtbot, step.form, "rotation", "90", part=2)
    assert np.ptp(window.document.structure.mesh.nodes[:, 1]) == pytest.approx(0.1)
    box = regions.list.visualItemRect(regions.list.item(0))
    qtbot.mouseClick(regions.list.viewport(), LEFT, pos=QPoint(box.left() + 9, box.center().y()))
    assert len(step.view.scene.mesh.triangles) == 200
    assert len(window.document.structure.mesh.triangles) == 400


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    how = Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(window, QDragEnterEvent(QPoint(600, 300), *how))
    QApplication.sendEvent(window, QDropEvent(QPointF(600, 300), *how))


@pytest.mark.slow
def test_dropping_a_file_asks_for_its_unit_and_a_bad_one_changes_nothing(qtbot, window, tmp_path):
    before, path = window.document.study, tmp_path / "my sheet.OBJ"
    path.write_text("v 0 0 0\nf 1 2")
    drop(window, path)
    assert "my sheet.OBJ" in window.notice.text()
    assert window.document.study == before
    path.write_text("v 0 0 0\nv 8 0 0\nv 8 4 0\nv 0 4 0\ng top\nf 1 2 3 4\n")
    drop(window, path)
    dialog = window.findChild(ImportDialog)
    assert "8 mm × 4 mm" in dialog.report.text()
    qtbot.keyClick(dialog.unit, Qt.Key.Key_C)
    assert "80 mm × 40 mm" in dialog.report.text()
    qtbot.mouseClick(dialog.replace_button, LEFT)
    type_in(qtbot, window.geometry_step.mesh.form, "edge_length", "8 mm")
    compute(qtbot, window)
    assert window.document.result.points[0].bound == pytest.approx(37.5, rel=0.05)


def test_regions_whose_meshes_differ_are_joined_and_computed(qtbot, window):
    other = plate(pixels=[3, 3], center=[0.1, 0, 0])
    window.document.reset(study("min-q", [plate(pixels=[10, 5]), other]))
    mesh = window.geometry_step.view.scene.mesh
    assert mesh.edge_lengths[mesh.edge_valence == 1].sum() == pytest.approx(0.5)
    compute(qtbot, window)
    assert window.document.result.points[0].status == "optimal"
