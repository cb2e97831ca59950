"""A user states a shape and an accuracy, and watches the answer sharpen."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox

from funbo_engine import run
from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.presentation.next_steps import AUTOMATIC_MESH
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.project.file import save_project
from funbo_gui.main_window import MainWindow
from funbo_gui.tasks import compute_action
from funbo_gui.tolerance import blames_the_mesh
from tests.gui.actions import (
    LEFT,
    answer_next_dialog,
    click_entry,
    compute,
    current_scene,
    details,
    go_to,
    menu_of,
    select,
    step_buttons,
    type_in,
)
from tests.gui.test_editors import drag
from tests.gui.test_feed_tool import at, settle, start_placing
from tests.gui.test_feed_tool import click as click_at
from tests.gui.wizard_actions import choose_kind, click, fill, open_page, pick
from tests.studies import plate, study

PLATE_LIMIT = 36.02
DISC = {"shape": "disc", "radius": 0.05}


def automatic(kind="min-q", regions=None, tolerance=0.02, **options):
    return study(kind, regions, top={"tolerance": tolerance}, **options)


@pytest.fixture
def next_mesh(window, monkeypatch):
    """A run waits after each mesh until this is called, or until it is cancelled."""
    allowed = threading.Semaphore(0)

    def paced(asked, progress, cancel, **options):
        def report(news):
            progress(news)
            while news.result is not None and not (cancel() or allowed.acquire(timeout=0.02)):
                pass

        return run(asked, report, cancel, **options)

    monkeypatch.setattr(compute_action, "run", paced)
    return allowed.release


@pytest.mark.slow
def test_the_opening_plate_and_a_new_study_are_meshed_to_half_a_percent(qtbot):
    window = MainWindow()
    try:
        window.show()
        qtbot.waitUntil(lambda: window.geometry_step.view.scene is not None)
        assert window.accuracy.menu.currentText() == "Tolerance 0.5 %"
        assert not window.geometry_step.mesh.form.fields
        compute(qtbot, window)
        result, results = window.document.result, window.results_step
        limit = result.points[0].limit
        assert limit.converged and abs(limit.value - PLATE_LIMIT) <= limit.error < 0.2
        assert "±" in results.summary.headline.text() and not results.summary.warnings.text()
        assert "is proved" in details(qtbot, window)
        assert not results.summary.check_convergence.isVisible()
        assert AUTOMATIC_MESH.label not in step_buttons(window)
        select(qtbot, results.current.part, "Mesh")
        assert current_scene(qtbot, window).mesh.unknowns == result.unknowns
        assert results.current.figure()[0].name == "geometry"
        assert results._for_export().part == "magnitude"
        click_entry(qtbot, menu_of(window, "File"), "New")
        assert window.document.study.tolerance == 0.005
    finally:
        window.files.may_discard = lambda: True
        window.close()


def test_the_accuracy_is_chosen_typed_and_undone(qtbot, window):
    document, menu, mesh = window.document, window.accuracy.menu, window.geometry_step.mesh
    assert menu.currentText() == "Mesh set by hand" and mesh.form.fields["pixels"].isVisible()
    pick(qtbot, menu, "Tolerance 1 %")
    assert document.study.tolerance == 0.01 and not mesh.form.fields
    assert document.structure.mesh.unknowns == prepare(document.study).unknowns
    type_in(qtbot, mesh.effort, "max_unknowns", "700")
    assert "at most 700" in window.summary.text()
    answer_next_dialog(qtbot, "0.35")
    pick(qtbot, menu, "Another")
    assert (document.study.tolerance, menu.currentText()) == (0.0035, "Tolerance 0.35 %")
    click(qtbot, mesh.by_hand)
    assert window.summary.text().startswith("285 unknowns") and not mesh.effort.fields
    click(qtbot, mesh.by_hand)
    assert document.study.tolerance == 0.0035
    for _ in range(5):
        document.undo_stack.undo()
    assert menu.currentText() == "Mesh set by hand" and document.structure.mesh.unknowns == 285


@pytest.mark.slow
def test_the_answer_sharpens_in_place_and_cancel_keeps_it(qtbot, window, next_mesh, tmp_path):
    window.document.reset(automatic(regions=[DISC], tolerance=1e-3))
    document, results = window.document, window.results_step
    qtbot.mouseClick(window.compute_button, LEFT)
    views = results.current.view, results.pattern.view

    def drawn():
        is_idle = results.pattern.renderer.idle and results.current.renderer.idle
        return is_idle and all(v.scene and v.up_to_date for v in views)

    qtbot.waitUntil(lambda: document.result is not None and drawn())
    first = document.result
    assert results.summary.refining.isVisible() and not results.summary.warnings.isVisible()
    select(qtbot, results.current.part, "Charge")
    for view in views:
        qtbot.keyClick(view.canvas.widget, Qt.Key.Key_Up)
    cameras, tab = [v.camera.frame.tolist() for v in views], results.charts.chart.shown[0]
    next_mesh()
    qtbot.waitUntil(lambda: document.result is not first and drawn())
    assert views[0].scene.mesh.unknowns == document.result.unknowns > first.unknowns
    assert [v.camera.frame.tolist() for v in views] == cameras
    assert "C/m²" in views[0].scene.legend and results.charts.chart.shown[0] is tab
    with qtbot.waitSignal(window.tasks.worker.ended, timeout=60_000):
        qtbot.mouseClick(window.tasks.cancel_button, LEFT)
    (kept,) = document.runs
    assert len(kept.points[0].limit.steps) == 2 and not results.summary.refining.isVisible()
    save_project(tmp_path / "stopped.funbo", document.study, document.runs)
    window.files.may_discard = lambda: True
    window.files.open(tmp_path / "stopped.funbo")
    assert document.result is not kept and "not finished" in results.summary.warnings.text()
    assert "(unfinished)" in results.runs.list.item(0).text()


@pytest.mark.slow
def test_a_sweep_keeps_the_chosen_frequency_on_finer_meshes(qtbot, window, next_mesh):
    window.document.reset(automatic(ka=[0.3, 0.5], tolerance=0.05))
    summary = window.results_step.summary
    qtbot.mouseClick(window.compute_button, LEFT)
    next_mesh()
    qtbot.waitUntil(summary.frequencies.isVisible)
    select(qtbot, summary.frequencies, "ka = 0.5")
    next_mesh(100)
    qtbot.waitUntil(window.compute_button.isEnabled)
    (result,) = window.document.runs
    assert window.results_step.shown.point is result.points[1] and result.points[1].limit.converged


@pytest.mark.slow
def test_a_coarse_mesh_is_kept_until_its_warning_is_answered(qtbot, window):
    coarse = study("min-q", [plate(pixels=[2, 1])], self_resonant=True)
    window.document.reset(coarse)
    go_to(qtbot, window, 1)
    assert "too coarse" in window.problem_step.warnings.text()
    click(qtbot, window.problem_step.mesh_automatically)
    assert window.document.study.tolerance == 0.005 and not window.problem_step.warnings.text()
    window.document.undo_stack.undo()
    compute(qtbot, window)
    assert window.document.result.points[0].bound == pytest.approx(run(coarse).points[0].bound)
    assert step_buttons(window)[AUTOMATIC_MESH.label].isVisible()


def test_the_button_follows_the_kind_of_a_warning_and_not_its_words(qtbot, window):
    window.document.reset(study("min-q", [DISC | {"edge_length": 0.2}]))
    assert "not followed" in window.geometry_step.notice.text()
    assert window.geometry_step.mesh_automatically.isVisible()
    assert not blames_the_mesh(["The region “Set a tolerance” has no loss."])
    window.document.reset(study("min-q", ka=[0.5, 40]))
    go_to(qtbot, window, 1)
    assert window.problem_step.mesh_automatically.isVisible()


@pytest.mark.slow
def test_what_is_infeasible_on_its_mesh_is_computed_again_with_one_click(qtbot, window):
    strip = {"shape": "polygon", "points": [[0, 0], [0.1, 0], [0.1, 0.002], [0, 0.002]]}
    window.document.reset(study("min-q", [strip], top={"max_unknowns": 500}, self_resonant=True))
    compute(qtbot, window)
    assert window.document.result.points[0].status == "infeasible"
    click(qtbot, step_buttons(window)[AUTOMATIC_MESH.label])
    qtbot.waitUntil(window.compute_button.isEnabled)
    assert window.document.result.points[0].status == "optimal"


def test_the_regions_own_mesh_is_no_obstacle_and_ka_has_the_true_radius(qtbot, window):
    huge = plate(pixels=[3000, 3000], center=[0, 0, 0.01], size=[0.02, 0.02])
    window.document.reset(study("min-q", [huge, DISC | {"edge_length": 0.2}]))
    step = window.geometry_step
    assert "memory" in step.notice.text()
    click(qtbot, step.mesh_automatically)
    assert not (step.notice.text() or window.notice.text() or step.mesh_automatically.isVisible())
    qtbot.mouseClick(step.regions.duplicate, LEFT)
    go_to(qtbot, window, 1)
    assert not (window.problem_step.notice.text() or window.problem_step.warnings.text())
    hz = window.problem_step.frequency.fields["hz"].value("m")[0]
    assert hz == pytest.approx(0.5 * SPEED_OF_LIGHT / (2 * np.pi * 0.05), rel=1e-5)


@pytest.mark.slow
def test_a_feed_goes_anywhere_and_is_given_a_width(qtbot, window):
    strip = plate(size=[0.12, 0.018], pixels=[3, 1])
    step = start_placing(qtbot, window, automatic("simulate", [strip], tolerance=0.1))
    click_at(qtbot, step, 0.007, 0.003)
    (feed,) = window.document.study.feeds
    assert (feed.start, feed.end) == ((0.007, -0.009, 0), (0.007, 0.009, 0))
    assert step.feeds.list.item(0).text() == "Feed 1: 18 mm long" and not step.notice.text()
    assert "2.43 mm wide" in step.feeds.remarks.text()
    type_in(qtbot, step.feeds.form, "width", "4 mm")
    settle(qtbot, step)
    drag(qtbot, step.view.canvas.widget, at(step, -0.03, -0.02), at(step, -0.03, 0.003))
    second = window.document.study.feeds[1]
    assert (second.start, second.end) == ((-0.03, -0.009, 0), (-0.03, 0.003, 0))
    assert "around this gap" in step.feeds.remarks.text()
    type_in(qtbot, step.feeds.form, "end", "-20 mm", part=1)
    assert "misplaced" in step.feeds.list.item(1).text()
    listed = open_page(qtbot, window, "operators").feeds.fields["feeds"]
    click(qtbot, listed.entries[1].remove)
    assert window.document.study.feeds == (replace(feed, width=0.004),)
    fill(qtbot, window.problem_step.frequency.fields["ka"], "1.5")
    compute(qtbot, window)
    assert "atched to 50 Ω" in window.results_step.summary.headline.text()


def test_a_shape_search_gets_the_hand_set_mesh_and_a_feed_on_it(qtbot, window):
    window.document.reset(automatic())
    choose_kind(qtbot, window, "optimize-shape")
    mesh = window.geometry_step.mesh
    assert window.document.structure.mesh.unknowns == 99 and "pixels" in mesh.form.fields
    assert window.document.study.feeds and not window.problem_step.notice.text()
    assert "shape search" in mesh.explanation.text() and not mesh.by_hand.isEnabled()
    assert window.accuracy.menu.isEnabled() and mesh.effort.fields


def test_marked_roles_reach_the_automatic_mesh(qtbot, window):
    window.document.reset(automatic())
    step = window.geometry_step
    qtbot.mouseClick(step.marking.buttons["uncontrollable"], LEFT)
    settle(qtbot, step)
    assert len(step.view.scene.mesh.triangles) == 72 and "pixels" in step.mesh.form.fields
    click_at(qtbot, step, 0.1 / 12, 0.005)
    qtbot.mouseClick(step.marking.buttons[""], LEFT)
    structure = window.document.structure
    assert structure.automatic and step.view.scene.mesh.unknowns == structure.mesh.unknowns
    assert structure.mesh.areas[~structure.controllable].sum() == pytest.approx(0.005 / 72)


@pytest.mark.slow
@pytest.mark.parametrize("top", [{"tolerance": 0.01}, {}])
def test_the_later_region_wins_and_the_order_can_be_changed(qtbot, window, top):
    inner = plate(size=[0.02, 0.02], pixels=[2, 2])
    window.document.reset(study("min-q", [plate(role="uncontrollable"), inner], top=top))
    regions, document = window.geometry_step.regions, window.document
    assert "2 covers 1" in regions.overlaps.text() and not regions.up.isEnabled()
    structure = document.structure
    assert structure.mesh.areas[structure.controllable].sum() == pytest.approx(4e-4)
    qtbot.mouseClick(regions.down, LEFT)
    assert not document.structure.controllable.any() and regions.list.currentRow() == 1
    assert "fully covered" in regions.list.item(0).text()
    go_to(qtbot, window, 1)
    assert "nothing is controllable" in window.problem_step.notice.text().lower()
    document.undo_stack.undo()
    assert document.structure.controllable.any()


@pytest.mark.slow
def test_the_verifier_confirms_a_run_and_finds_a_wrong_bound(qtbot, window):
    result = run(automatic(tolerance=0.1))
    wrong = replace(result.points[0], bound=1.01 * result.points[0].bound)
    for shown, words in ((result, "holds."), (replace(result, points=(wrong,)), "does not hold")):
        window.document.reset(result.study, runs=(shown,))
        click_entry(qtbot, window.results_step.runs.menu, "Verify")
        qtbot.waitUntil(lambda: window.findChild(QMessageBox) is not None)
        box = window.findChild(QMessageBox)
        assert words in box.text() and "estimates" in box.informativeText()
        assert ("FAILS: the bound" in box.detailedText()) == (shown is not result)
        box.close()
        qtbot.waitUntil(lambda: window.findChild(QMessageBox) is None)
