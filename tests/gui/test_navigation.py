"""The buttons, keys and drags of a 3D view, with VTK and with the simple view."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QPalette, QWheelEvent
from PySide6.QtWidgets import QApplication, QDialog, QPushButton, QVBoxLayout

from funbo_engine import run
from funbo_engine.geometry.structure import build_structure
from funbo_engine.package_data import RESOURCES
from funbo_engine.plots.catalogue import SURFACE
from funbo_engine.plots.scene import FIRST_VIEWPOINT, Pointer, geometry_scene
from funbo_engine.plots.view import View
from funbo_gui.icons import set_icon
from funbo_gui.results.chart import Chart
from funbo_gui.views.opengl import OpenGL, opengl, prepare_for_opengl
from funbo_gui.views.view3d import View3D
from tests.gui.actions import LEFT
from tests.gui.test_editors import drag
from tests.gui.test_geometry_view import pixels
from tests.studies import plate, study

SHIFT = Qt.KeyboardModifier.ShiftModifier
BOX = {"shape": "box", "size": [0.1, 0.05, 0.03], "edge_length": 0.1, "center": [0.2, 0.1, 0]}


@pytest.fixture(params=["vtk", "matplotlib"])
def view(request, qtbot, monkeypatch):
    if request.param == "matplotlib":
        monkeypatch.setattr("funbo_gui.views.view3d.opengl", lambda: OpenGL("of this test"))
    dialog, view = QDialog(), View3D(rulers=True)
    view.has_perspective = request.param == "vtk" and not opengl().why_not
    layout = QVBoxLayout(dialog)
    layout.addWidget(QPushButton("This has the keyboard at first"))
    layout.addWidget(view, 1)
    prepare_for_opengl(dialog)
    dialog.resize(560, 460)
    dialog.show()
    yield view
    view.shut_down()
    dialog.close()
    dialog.deleteLater()


def show(qtbot, view, *regions):
    regions = study("min-q", list(regions)).regions
    structure = build_structure(regions)
    scene = geometry_scene(structure, np.arange(len(structure.controllable)), "mm")
    view.show_scene(scene, regions, "mm")
    qtbot.waitUntil(lambda: view.up_to_date)


def wheel(widget, place, steps):
    how = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    turn = QPoint(0, 120 * steps)
    QApplication.sendEvent(widget, QWheelEvent(place, place, QPoint(), turn, *how, False))


def drawn_box(qtbot, view):
    """Left, top, right and bottom of the blue pixels. The buttons and the axes have blue too."""
    view.bar.hide()
    view.overlay.hide()
    image = pixels(qtbot, view)
    view.bar.show()
    view.overlay.show()
    rows, columns = np.nonzero(image[..., 2] - image[..., 0] > 60)
    return np.array([columns.min(), rows.min(), columns.max(), rows.max()])


def expected_box(view):
    seen = view.on_screen(view.scene.mesh.nodes)[:, :2]
    return np.concatenate([seen.min(axis=0), seen.max(axis=0)])


def test_each_button_and_key_shows_what_the_camera_says(qtbot, view):
    show(qtbot, view, BOX)
    widget, first = view.canvas.widget, np.array(FIRST_VIEWPOINT) / np.linalg.norm(FIRST_VIEWPOINT)
    assert view.camera.viewpoint == pytest.approx(first) and view.viewpoint is None
    for name, key, toward, aspect in (
        ("top", "T", (0, 0, 1), 100 / 50),
        ("front", "F", (0, -1, 0), 100 / 30),
        ("side", "S", (1, 0, 0), 50 / 30),
        ("isometric", "I", np.array([1, -1, 1]) / 3**0.5, 150 * 3**0.5 / 210),
    ):
        qtbot.mouseClick(view.bar.buttons[name], LEFT)
        assert view.viewpoint == pytest.approx(toward)
        left, top, right, bottom = drawn = drawn_box(qtbot, view)
        assert drawn == pytest.approx(expected_box(view), abs=4)
        assert (right - left) / (bottom - top) == pytest.approx(aspect, rel=0.04)
        clicked = view.camera
        qtbot.keyClick(widget, Qt.Key.Key_R)
        assert view.camera.viewpoint == pytest.approx(first)
        qtbot.keyClick(widget, getattr(Qt.Key, f"Key_{key}"))
        assert view.camera == clicked
    parallel = drawn_box(qtbot, view)
    qtbot.keyClick(widget, Qt.Key.Key_P)
    assert view.bar.buttons["parallel"].isChecked() != view.has_perspective
    assert drawn_box(qtbot, view) == pytest.approx(expected_box(view), abs=4)
    assert (drawn_box(qtbot, view) != parallel).any() == view.has_perspective
    point = view.scene.mesh.centroids[3]
    x, y, _ = view.on_screen(point[None])[0]
    assert view.camera.in_plane(x, y, point, view.scene.mesh.normals[3]) == pytest.approx(point)
    qtbot.keyClick(widget, Qt.Key.Key_T, SHIFT)
    assert view.viewpoint == (0, 0, -1)
    qtbot.mouseClick(view.bar.buttons["reset"], LEFT)
    assert view.camera.parallel and view.viewpoint is None
    # A key that another widget has no use for reaches the view, and Escape leaves the view.
    qtbot.keyClick(view.window().findChild(QPushButton), Qt.Key.Key_F)
    assert view.viewpoint == (0, -1, 0)
    qtbot.keyClick(widget, Qt.Key.Key_Escape)
    assert not view.window().isVisible()


def test_a_flat_structure_opens_face_on_between_true_rulers(qtbot, view):
    for rotation, toward in (([90, 0, 0], (0, -1, 0)), ([0, 90, 0], (1, 0, 0))):
        show(qtbot, view, plate(rotation=rotation))
        assert view.camera.viewpoint == toward
    show(qtbot, view, plate(size=[0.08, 0.04], center=[0.02, 0, 0]))
    widget, fitted = view.canvas.widget, view.camera
    assert fitted.viewpoint == (0, 0, 1) and view.viewpoint is None
    left, top, right, bottom = drawn_box(qtbot, view)
    across, up = view.overlay.ticks(0), view.overlay.ticks(1)
    ticks = across["−20"].x(), up["20"].y(), across["60"].x(), up["−20"].y()
    assert ticks == pytest.approx((left, top, right, bottom), abs=3)
    assert right - left > 0.65 * widget.width()

    corner = np.array([[0.06, 0.02, 0]])
    place = view.on_screen(corner)[0, :2]
    wheel(widget, QPointF(*place), 4)
    assert view.on_screen(corner)[0, :2] == pytest.approx(place)
    assert view.camera.pixel < fitted.pixel / 2
    drag(qtbot, widget, QPoint(200, 100), QPoint(150, 130), Qt.MouseButton.MiddleButton)
    assert drawn_box(qtbot, view)[[2, 1]] == pytest.approx(place + np.array([-50, 30]), abs=3)
    qtbot.keyClick(widget, Qt.Key.Key_Space)
    assert view.camera == fitted
    drag(qtbot, widget, QPoint(200, 100), QPoint(201, 101))
    assert view.camera == fitted

    def inks_beside_the_plate():
        return len(np.unique(pixels(qtbot, view)[-14:-4, -90:-10].reshape(-1, 3), axis=0))

    assert inks_beside_the_plate() > 2
    qtbot.mouseClick(view.bar.buttons["rulers"], LEFT)
    assert inks_beside_the_plate() == 1

    drag(qtbot, widget, QPoint(200, 200), QPoint(200, 140))
    turned = view.viewpoint
    assert turned == pytest.approx((0, -np.sin(0.6), np.cos(0.6)))
    show(qtbot, view, plate(size=[0.3, 0.04]))
    assert view.viewpoint == turned and 0 < expected_box(view)[0] < expected_box(view)[2] < 560
    view.start_afresh()
    qtbot.waitUntil(lambda: view.up_to_date)
    assert view.camera.viewpoint == (0, 0, 1)


def test_labels_stay_in_sight_and_apart(qtbot, view):
    show(qtbot, view, BOX)
    tip = view.scene.mesh.nodes.max(axis=0)
    arrows = [Pointer(tip, tip * (1.1, 1, 1), "red", f"beam (θ = {n}°, φ = 0°)") for n in (89, 90)]
    view.show_scene(replace(view.scene, pointers=arrows), unit="mm")
    qtbot.waitUntil(lambda: view.up_to_date)
    for key, hidden in ((Qt.Key.Key_T, "30 mm"), (Qt.Key.Key_F, "50 mm"), (Qt.Key.Key_I, "")):
        qtbot.keyClick(view.canvas.widget, key)
        words, boxes = zip(*view.overlay.labels(), strict=True)
        assert {*words} == {label.words for label in view.scene.all_labels} - {hidden}
        assert all(map(view.overlay.room.contains, boxes))
        assert not any(one.intersects(other) for one, other in combinations(boxes, 2))


def test_the_pareto_surface_has_the_same_buttons_and_keys(qtbot):
    options = {"objectives": ["q", "dissipation", "directivity"], "direction": [1, 0, 0]}
    region = [plate(pixels=[2, 1], surface_impedance=0.01)]
    result = run(study("pareto", region, points=3, levels=2, **options))
    qtbot.addWidget(chart := Chart())
    chart.resize(500, 300)
    chart.show()
    chart.plot(SURFACE, View(result), result)

    def places():
        qtbot.waitUntil(lambda: chart.renderer.idle and chart.picture is not None)
        return chart.picture.targets[0]

    first, front = places(), result.points[0].front
    lowest = np.argsort([point.metrics["directivity"] for point in front])[[0, -1]]
    qtbot.mouseClick(chart.bar.buttons["front"], LEFT)
    assert places()[lowest[0], 1] > places()[lowest[1], 1] + 100
    qtbot.keyClick(chart, Qt.Key.Key_T)
    assert places()[:, 0].argmax() == np.argmax([point.metrics["q"] for point in front])
    assert chart.shown[1].viewpoint == pytest.approx((0, 0, 1), abs=1e-5)
    qtbot.keyClick(chart, Qt.Key.Key_R)
    assert places() == pytest.approx(first)
    chart.renderer.shut_down()


def test_every_icon_is_drawn_in_the_colour_of_text(qtbot):
    for path in (RESOURCES / "icons" / "tools").iterdir():
        qtbot.addWidget(button := QPushButton())
        set_icon(button, path.stem)
        button.show()
        for ink in ("#ff0000", "#00ff00"):
            palette = QPalette()
            palette.setColor(QPalette.ColorRole.WindowText, QColor(ink))
            button.setPalette(palette)
            image = button.icon().pixmap(18).toImage()
            colours = [image.pixelColor(x, y) for x in range(18) for y in range(18)]
            assert any(c.name() == ink and c.alpha() > 100 for c in colours), path.name
