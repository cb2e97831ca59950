import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage

from funbo_engine.geometry.structure import build_structure
from funbo_engine.plots.scene import geometry_scene, highlight_selection
from funbo_gui.shell.theme import theme_of
from funbo_gui.views.opengl import OpenGL
from tests.gui.actions import LEFT
from tests.studies import plate, study


def pixels(qtbot, view):
    qtbot.waitUntil(lambda: view.up_to_date)
    image = view.canvas.widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)
    return rows[..., 2::-1].astype(int)


@pytest.mark.parametrize(
    ("region", "length"),
    [
        (plate(), 0.3),
        ({"shape": "sphere", "radius": 0.05}, 24 * 0.02),
        (plate(size=[0.1, 0.001]), 8 * 0.2 * 0.0505),
    ],
)
def test_a_selection_has_a_rim_or_else_corners_and_keeps_its_colours(region, length):
    structure = build_structure(study("min-q", [region]).regions)
    scene = geometry_scene(structure, np.arange(len(structure.controllable)), "mm")
    shown = highlight_selection(scene, structure.controllable)
    assert np.linalg.norm(np.diff(shown.rim, axis=1), axis=2).sum() == pytest.approx(length)
    assert shown.colours == scene.colours and (shown.values == scene.values).all()


@pytest.mark.slow
@pytest.mark.parametrize("opengl", [True, False])
def test_the_selected_region_stands_out_and_a_label_has_a_plate(
    opengl, qtbot, request, monkeypatch
):
    if not opengl:
        monkeypatch.setattr("funbo_gui.views.view3d.opengl", lambda: OpenGL("of this test"))
    window = request.getfixturevalue("window")
    halves = [plate(size=[0.06, 0.12], pixels=[2, 4], center=[x, 0, 0]) for x in (-0.03, 0.03)]
    feed = {"from": [-0.03, -0.03, 0], "to": [-0.03, 0, 0]}
    window.document.reset(study("simulate", halves, top={"feed": [feed]}))
    step, view = window.geometry_step, window.geometry_step.view

    def around(point, shift=(0, 0)):
        image = pixels(qtbot, view)
        x, y = view.on_screen(np.array([point]))[0, :2].round().astype(int) + shift
        return image[y - 4 : y + 5, x - 4 : x + 5].reshape(-1, 3).T

    def marks(x):
        """Whether that half is vivid, and whether it has a green rim."""
        red, _, blue = np.median(around([x, 0.035, 0]), axis=1)
        rim = around([np.sign(x) * 0.06, 0.04, 0])
        return blue - red > 80, bool((rim[1] > rim[[0, 2]].max(axis=0) + 30).any())

    assert (marks(-0.02), marks(0.02)) == ((True, True), (True, False))
    second = step.regions.list.visualItemRect(step.regions.list.item(1)).center()
    qtbot.mouseClick(step.regions.list.viewport(), LEFT, pos=second + QPoint(20, 0))
    assert (marks(-0.02), marks(0.02)) == ((True, False), (True, True))
    tabs = step.lists.tabBar()
    qtbot.mouseClick(tabs, LEFT, pos=tabs.tabRect(1).center())
    assert (marks(-0.02), marks(0.02)) == ((True, False), (True, False))
    # The feed's name is amid the metal, yet no blue shows between its letters.
    label = around(feed["to"], (0, -13))
    assert np.ptp(label, axis=0).max() < 20
    assert bytes(label.T.astype(np.uint8)).hex().count(theme_of(view).background[1:])
