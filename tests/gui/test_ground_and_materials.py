"""The ground plane's switch and the material list of the Geometry step."""

import pytest
from PySide6.QtCore import QPoint

from funbo_engine.operators.excitation.delta_gap import Feed
from tests.ground_studies import study, wall
from tests.gui.actions import LEFT, compute, laid_out, select, type_in
from tests.gui.test_editors import drag
from tests.gui.test_feed_tool import at, click, settle, start_placing


def tick(qtbot, box):
    laid_out()
    qtbot.mouseClick(box, LEFT, pos=QPoint(8, box.height() // 2))


def test_the_ground_goes_under_a_flat_plate_and_can_be_moved(qtbot, window, tmp_path):
    document, step = window.document, window.geometry_step
    tick(qtbot, step.ground.switch)
    assert document.study.ground == -0.01 and document.structure.mesh.ground == -0.01
    settle(qtbot, step)
    window.grab().save(str(tmp_path / "ground.png"))
    type_in(qtbot, step.ground.form, "z", "5")
    assert "below the ground plane" in step.notice.text() and step.ground.put_under.isVisible()
    laid_out()
    qtbot.mouseClick(step.ground.put_under, LEFT)
    assert document.study.ground == -0.01 and not step.ground.put_under.isVisible()
    tick(qtbot, step.ground.switch)
    assert document.study.ground is None and document.structure.mesh.ground is None


@pytest.mark.slow
@pytest.mark.parametrize("top", [{}, {"tolerance": 0.05}])
def test_a_monopole_is_fed_by_a_click_at_its_foot(top, qtbot, window, tmp_path):
    step = start_placing(qtbot, window, study("simulate", [wall(12, 120, (2, 10))], None, top))
    step.lists.setCurrentIndex(0)
    tick(qtbot, step.ground.switch)
    settle(qtbot, step)
    click(qtbot, step, 0.002, 0, 0)
    assert window.document.study.feeds == (Feed((-0.006, 0, 0), (0.006, 0, 0)),)
    window.grab().save(str(tmp_path / "foot.png"))
    compute(qtbot, window)
    assert window.document.result.points[0].metrics["resistance"] == pytest.approx(40, rel=0.1)
    qtbot.wait(300)
    window.grab().save(str(tmp_path / "monopole.png"))


def test_a_drag_feeds_part_of_a_foot(qtbot, window):
    step = start_placing(qtbot, window, study("simulate", [wall()], 0, {"tolerance": 0.05}))
    drag(qtbot, step.view.canvas.widget, at(step, -0.0225, 0), at(step, -0.009, 0))
    (feed,) = window.document.study.feeds
    assert feed.start == (-0.0225, 0, 0) and feed.end == pytest.approx((-0.009, 0, 0), abs=1e-3)
    assert not step.feeds.faults()


def test_a_material_is_chosen_from_the_list_or_typed(qtbot, window):
    step = window.geometry_step

    def chosen():
        region = window.document.study.regions[0]
        return region.material, region.conductivity, region.surface_impedance

    menu, own = step.form.fields["material"].editors[0], step.form.fields["conductivity"]
    assert menu.currentText() == "Perfect conductor" and not own.isVisible()
    select(qtbot, menu, "Aluminium")
    assert chosen() == ("aluminium", None, 0) and not own.isVisible()
    qtbot.keyClicks(menu, "Y")
    assert chosen() == (None, 3.5e7, 0) and own.isVisible()
    type_in(qtbot, step.form, "surface_impedance", "2")
    assert chosen() == (None, None, 2) and menu.currentText() == "Your own metal"
    select(qtbot, menu, "Perfect conductor")
    assert chosen() == (None, None, 0)
