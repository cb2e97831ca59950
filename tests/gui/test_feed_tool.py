import numpy as np
import pytest
from PySide6.QtCore import QPoint

from funbo_engine import run
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_gui.views.opengl import OpenGL
from tests.gui.actions import LEFT, compute, type_in
from tests.gui.test_editors import drag
from tests.studies import WAVE, plate, study

STRIP = plate(size=[0.12, 0.018], pixels=[12, 3])


def start_placing(qtbot, window, design):
    window.document.reset(design)
    step = window.geometry_step
    qtbot.mouseClick(step.marking.buttons["feed"], LEFT)
    settle(qtbot, step)
    return step


def settle(qtbot, step):
    qtbot.waitUntil(lambda: step.view.up_to_date)
    qtbot.wait(100)


def at(step, x, y, z=0.0):
    return QPoint(*step.view.on_screen(np.array([[x, y, z]]))[0, :2].round().astype(int).tolist())


def click(qtbot, step, *place):
    qtbot.mouseClick(step.view.canvas.widget, LEFT, pos=at(step, *place))
    settle(qtbot, step)


@pytest.mark.slow
@pytest.mark.parametrize("opengl", [True, False])
def test_a_click_feeds_a_whole_strip_and_another_removes_it(
    opengl, qtbot, request, monkeypatch, tmp_path
):
    if not opengl:
        monkeypatch.setattr("funbo_gui.views.view3d.opengl", lambda: OpenGL("of this test"))
    window = request.getfixturevalue("window")
    step = start_placing(qtbot, window, study("simulate", [STRIP], top={"plane_wave": WAVE}))
    click(qtbot, step, 0.0005, 0.006)
    assert window.document.study.feeds == (Feed((0, -0.009, 0), (0, 0.009, 0)),)
    assert step.feeds.isVisible() and step.feeds.list.item(0).text() == "Feed 1: 3 edges"
    assert not step.feeds.remarks.text()
    shot = window.grab()
    shot.save(str(tmp_path / "feed.png"))
    colour = shot.toImage().pixelColor(step.view.canvas.widget.mapTo(window, at(step, 0, -0.006)))
    assert colour.red() > colour.blue() + 60
    click(qtbot, step, 0, -0.006)
    assert window.document.study.feeds == ()
    window.document.undo_stack.undo()
    compute(qtbot, window)
    typed = study("simulate", [STRIP], top={"feed": [{"from": [0, -1, 0], "to": [0, 1, 0]}]})
    assert window.document.result.points[0].metrics == pytest.approx(run(typed).points[0].metrics)


def test_on_a_plate_a_click_takes_one_edge_and_a_drag_several(qtbot, window):
    regions = [plate(center=[0, 0, 0.01], hidden=True), plate(center=[0, 0, -0.005]), plate()]
    step = start_placing(qtbot, window, study("min-q", regions))
    click(qtbot, step, 0.001, 0.017)
    (feed,) = window.document.study.feeds
    assert (*feed.start, *feed.end) == pytest.approx((0, 0.05 / 6, 0, 0, 0.025, 0))
    assert "around this gap" in step.feeds.remarks.text()
    assert "ignores feeds" in step.feeds.remarks.text()
    assert window.document.structure.controllable.all()
    canvas, x = step.view.canvas.widget, -0.1 / 3
    drag(qtbot, canvas, at(step, x, 0.026), at(step, x + 0.001, -0.024))
    assert step.feeds.list.currentItem().text() == "Feed 2: 3 edges"
    assert window.document.study.feeds[1].start == pytest.approx((x, 0.025, 0))
    for start, end, words in (
        (at(step, 0, 0.025), at(step, 0.05, 0.025), "rim"),
        (at(step, 0, -0.025), at(step, 0, 0.025), "shares a mesh edge"),
        (at(step, 0, -0.025), at(step, 0.1 / 6, 0.025), "no mesh edges"),
        (at(step, 0, 0), QPoint(2, 2), "left the metal"),
        (QPoint(2, 2), QPoint(2, 2), "there is no mesh edge there"),
    ):
        drag(qtbot, canvas, start, end)
        assert words in step.hint.text()
    assert len(window.document.study.feeds) == 2


def test_a_feed_that_remeshing_left_off_the_edges_is_flagged_until_it_is_moved(qtbot, window):
    step = start_placing(qtbot, window, study("simulate", [STRIP]))
    click(qtbot, step, 0, 0)
    type_in(qtbot, step.mesh.form, "pixels", "15")
    assert "misplaced" in step.feeds.list.item(0).text()
    assert step.view.scene.pointers[0].label == "Feed 1 (!)"
    assert "Feed 1: this feed lies on no mesh edges" in step.notice.text()
    for end in ("start", "end"):
        assert step.feeds.notice.isVisible()
        type_in(qtbot, step.feeds.form, end, "4 mm")
    assert step.feeds.list.item(0).text() == "Feed 1: 3 edges"
    assert not step.notice.isVisible() and not step.feeds.notice.isVisible()
    qtbot.mouseClick(step.feeds.remove, LEFT)
    assert not step.view.scene.pointers and not step.feeds.remove.isEnabled()
    window.document.undo_stack.undo()
    assert window.document.study.feeds[0].end == pytest.approx((0.004, 0.009, 0))
