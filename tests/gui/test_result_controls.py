"""The controls of a current and of a front, and what a project keeps of the results."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication

from funbo_engine import load_project, run, save_project
from funbo_engine.export.figures import figure_of
from funbo_gui.persistence import autosave
from funbo_gui.views import view3d
from funbo_gui.views.opengl import OpenGL
from tests.gui.actions import LEFT, click_target, current_scene, go_to, open_plot, select
from tests.gui.test_project_files import answering, backups
from tests.gui.test_results import show_run, tick
from tests.gui.wizard_actions import enter
from tests.studies import plate, study


@pytest.fixture(scope="module")
def bound():
    return run(study("min-q", self_resonant=True))


@pytest.fixture(scope="module")
def front():
    region = [plate(pixels=[4, 2], surface_impedance=0.01)]
    return run(study("pareto", region, points=30, self_resonant=True))


def show(qtbot, window, *runs):
    window.document.reset(runs[0].study, runs=runs)
    go_to(qtbot, window, 2)
    return current_scene(qtbot, window)


def type_level(qtbot, window, box, text):
    box.selectAll()
    qtbot.keyClicks(box, text)
    qtbot.keyClick(box, Qt.Key.Key_Return)
    return current_scene(qtbot, window)


@pytest.mark.slow
def test_the_colours_take_decibels_and_a_typed_range(qtbot, window, bound):
    pane = window.results_step.current
    scale, usual = pane.scale, show(qtbot, window, bound)
    scene = type_level(qtbot, window, scale.high, "20,5")
    assert (scene.top, scene.shading.values.max(), scale.high.text()) == (20.5, 20.5, "≥ 20.5")
    assert type_level(qtbot, window, scale.low, "5").bottom == 5
    for box, nonsense in ((scale.low, "30"), (scale.high, "-1"), (scale.high, "nan")):
        scene = type_level(qtbot, window, box, nonsense)
        assert (scene.bottom, scene.top) == (5, 20.5)
    assert figure_of(*pane.figure()).axes[0].collections[0].get_clim() == (5, 20.5)
    select(qtbot, pane.part, "Charge")
    assert not current_scene(qtbot, window).saturated and not scale.automatic.isEnabled()
    select(qtbot, pane.part, "magnitude")
    assert current_scene(qtbot, window).top == 20.5
    qtbot.mouseClick(scale.automatic, LEFT)
    assert current_scene(qtbot, window).top == usual.top
    qtbot.mouseClick(scale.decibels, LEFT, pos=QPoint(6, scale.decibels.height() // 2))
    top = current_scene(qtbot, window).top
    assert top == np.ceil(20 * np.log10(usual.top))
    scene = type_level(qtbot, window, scale.low, "10")
    assert (scene.bottom, scene.top, scene.legend) == (10, top, "Current density (dB A/m)")
    qtbot.keyClick(scale.high, Qt.Key.Key_Up)
    scene = current_scene(qtbot, window)
    assert (scene.bottom, scene.top) == pytest.approx((10, top + 1))
    assert show(qtbot, window, bound).top == usual.top


def pixels_of(qtbot, window):
    """What is seen of the current, within the rectangle that its plate covers."""
    view = window.results_step.current.view
    scene = current_scene(qtbot, window)
    qtbot.waitUntil(lambda: view.up_to_date)
    qtbot.wait(50)
    places = view.on_screen(scene.mesh.nodes)[:, :2].round().astype(int)
    (left, top), (right, bottom) = places.min(axis=0) + 3, places.max(axis=0) - 3
    widget = view.canvas.widget
    assert max((right - left) / widget.width(), (bottom - top) / widget.height()) > 0.78
    image = widget.grab().toImage()
    rows = range(top, bottom, 4)
    return np.array(
        [[image.pixelColor(x, y).getRgb()[:3] for x in range(left, right)] for y in rows]
    )


@pytest.fixture(params=["VTK", "matplotlib"])
def either_canvas(request, monkeypatch):
    if request.param == "matplotlib":
        monkeypatch.setattr(view3d, "opengl", lambda: OpenGL("this is a test"))


@pytest.mark.slow
def test_a_current_fills_its_pane_with_smooth_colours_and_lines(
    qtbot, either_canvas, window, bound
):
    flow = window.results_step.current.flow
    assert show(qtbot, window, bound).streamlines
    assert 0.01 < (pixels_of(qtbot, window).min(axis=2) > 170).mean() < 0.2
    select(qtbot, flow, "Arrows")
    scene = current_scene(qtbot, window)
    assert scene.arrows is not None and not scene.streamlines
    select(qtbot, flow, "Colours only")
    pixels = pixels_of(qtbot, window)
    assert pixels.min(axis=2).max() < 170
    assert np.abs(np.diff(pixels, axis=1)).max() < 12 and np.ptp(pixels[..., 1]) > 100


@pytest.mark.slow
def test_the_table_and_the_plot_of_a_front_follow_each_other(qtbot, window, front):
    show(qtbot, window, front)
    results, members = window.results_step, front.points[0].front
    table, model = results.front, results.front.model()
    assert results.summary.headline.text().startswith("Bandwidth is traded for efficiency")
    assert model.rowCount() == len(members) and not results.summary.currents.isVisible()
    qtbot.mouseClick(table.viewport(), LEFT, pos=table.visualRect(model.index(3, 1)).center())
    qtbot.keyClick(table, Qt.Key.Key_Down)
    chart = open_plot(qtbot, window, "front")
    x, y = chart.picture.targets[0][4].round().astype(int)
    assert results.shown.choice == 4 and chart.picture.image.pixelColor(x, y).name() == "#d55e00"
    click_target(qtbot, chart, -1)
    (row,) = table.selectionModel().selectedRows()
    assert row.row() == len(members) - 1 and table.rect().intersects(table.visualRect(row))
    header = table.horizontalHeader()
    qtbot.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionPosition(2) + 15, 8))
    assert (table.currentIndex().row(), results.shown.choice) == (0, len(members) - 1)
    qtbot.keyClick(table, Qt.Key.Key_Down)
    assert results.shown.choice == len(members) - 2
    qtbot.keyClick(table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    heading, first, *_ = (
        line.split("\t") for line in QGuiApplication.clipboard().text().split("\n")
    )
    QGuiApplication.clipboard().clear()
    best = members[-1].metrics
    assert heading == ["No.", "Q", "δ", "η (%)"]
    expected = [len(members), best["q"], best["dissipation"], 100 * best["efficiency"]]
    assert list(map(float, first)) == pytest.approx(expected, rel=1e-4)


def test_a_long_name_of_a_run_is_seen_whole(qtbot, window, bound):
    name = "antenna_area_" * 7
    show(qtbot, window, replace(bound, study=replace(bound.study, title=name)))
    runs = window.results_step.runs.list
    box, font = runs.visualItemRect(runs.item(0)), runs.fontMetrics()
    assert name in runs.item(0).text() and runs.viewport().rect().contains(box)
    assert box.height() >= (font.horizontalAdvance(name) // box.width() + 2) * font.height()


def settings_of(window):
    results, runs = window.results_step, window.document.runs
    ticked = [runs.index(run) for run in results.runs.ticked()]
    assert len(results.shown.others) == len(ticked)
    return results.summary.return_loss.value(), ticked, runs.index(results.runs.current)


@pytest.mark.slow
def test_the_return_loss_and_the_ticks_belong_to_their_project(
    qtbot, window, bound, tmp_path, monkeypatch
):
    monkeypatch.setattr(autosave, "_REST", 0)
    window.files._autosave._timer.setInterval(20)
    mine, other, results = tmp_path / "mine.funbo", tmp_path / "other.funbo", window.results_step
    for path in (mine, other):
        save_project(path, bound.study, [bound, replace(bound), replace(bound)])
    window.files.open(mine)
    go_to(qtbot, window, 2)
    show_run(qtbot, results.runs, 1)
    assert not window.files.has_unsaved_work()
    tick(qtbot, results.runs, 0)
    assert window.files.has_unsaved_work()
    enter(qtbot, results.summary.return_loss, "6")
    assert settings_of(window) == (6, [0], 1)
    qtbot.waitUntil(lambda: any(load_project(path).return_loss == 6 for path in backups()))
    crashed = backups()[0].read_bytes()
    window.save(under_new_name=False)
    window.files.open(other)
    assert settings_of(window) == (10, [], 2)
    window.files.open(mine)
    assert settings_of(window) == (6, [0], 1) and not window.files.has_unsaved_work()
    assert "6 dB return loss" in results.summary.assumptions.text()
    window.files.open(other)
    qtbot.waitUntil(lambda: not backups())
    (folder := autosave._recovery_folder() / "1").mkdir()
    (folder / "autosave.funbo").write_bytes(crashed)
    answering(qtbot, window.files.offer_recovery, "Open")
    assert settings_of(window) == (6, [0], 1)


@pytest.mark.slow
def test_a_return_loss_in_the_study_replaces_the_one_chosen_before(qtbot, window, bound):
    show(qtbot, window, bound)
    enter(qtbot, window.results_step.summary.return_loss, "6")
    window.document.edit(study("min-q", self_resonant=True, return_loss=15), "Return loss")
    window.document.set_runs((run(window.document.study),))
    assert "15 dB return loss" in window.results_step.summary.assumptions.text()
