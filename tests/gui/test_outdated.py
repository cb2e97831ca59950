"""What belongs to another run, frequency or file is not shown as if it were current."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

from funbo_engine import run
from funbo_engine.study.io.file_digests import file_digest
from funbo_engine.study.model import DesignFile
from funbo_gui.tasks.compute_action import computation
from funbo_gui.tasks.compute_worker import Task
from tests.gui.actions import click_entry, compute, export, go_to, select
from tests.studies import plate, study


@pytest.fixture(scope="module")
def sweep():
    return run(study("min-q", [plate(pixels=[2, 1])], [0.2, 0.3, 0.4]))


@pytest.mark.slow
def test_a_run_with_gaps_keeps_its_frequency_and_exports_it(qtbot, window, sweep, tmp_path):
    draft, results = replace(sweep, points=sweep.points[1:]), window.results_step
    window.document.reset(sweep.study, runs=(draft,))
    select(qtbot, results.summary.frequencies, "0.3")
    export(qtbot, window, "Operators", tmp_path / "operators.npz")
    assert np.load(tmp_path / "operators.npz")["ka"] == 0.3
    window.document.replace_run(draft, sweep)
    assert results.shown.point.ka == 0.3
    select(qtbot, results.summary.frequencies, "0.4")
    assert results.pattern.title.text() == "Updating…"
    qtbot.waitUntil(lambda: results.pattern.title.text() == "Far field")


def test_ticks_do_not_pass_to_the_runs_of_another_project(window, sweep):
    runs, other = window.results_step.runs, study("min-q")
    window.document.reset(sweep.study, runs=(sweep, replace(sweep)))
    runs.list.item(0).setCheckState(Qt.CheckState.Checked)
    window.document.reset(other, runs=tuple(replace(sweep, study=other) for _ in range(2)))
    assert not runs.ticked() and not window.results_step.shown.others


def test_a_run_is_outdated_on_coming_back_from_changing_its_file(qtbot, window, sweep, tmp_path):
    path, results = tmp_path / "part.stl", window.results_step
    path.write_text("first")
    read = replace(sweep, file_digests={path: file_digest(path)})
    window.document.reset(sweep.study, runs=(read,))
    go_to(qtbot, window, 2)
    assert not results.summary.stale.isVisible()
    path.write_text("the second")
    QApplication.sendEvent(window, QEvent(QEvent.Type.WindowActivate))
    assert results.summary.stale.isVisible()
    results.exporter.menu.aboutToShow.emit()
    assert "outdated" in results.exporter.menu.actions()[0].text()


@pytest.mark.slow
def test_a_run_is_left_alone_while_a_task_works_or_its_designs_are_missing(
    qtbot, window, sweep, tmp_path
):
    asked = replace(sweep.study, designs=tuple(DesignFile(tmp_path / f"{n}.s1p") for n in "ab"))
    stopped, results = replace(sweep, study=asked), window.results_step
    window.document.reset(asked, runs=(stopped,))
    released = threading.Event()
    window.tasks.start(Task(lambda _: released.wait(60), lambda _: None))
    results.designs.aboutToShow.emit()
    offered = [action.isEnabled() for action in (results.runs.rename, *results.designs.actions())]
    released.set()
    assert not any(offered)
    qtbot.waitUntil(results.runs.rename.isEnabled)
    click_entry(qtbot, results.designs, "Remove a")
    assert window.document.result is stopped and window.document.is_stale(stopped)


@pytest.mark.slow
def test_the_mesh_follows_an_imported_file_that_changes(qtbot, window, tmp_path):
    def draw(width):
        path.write_text(f"v 0 0 0\nv {width} 0 0\nv {width} 4 0\nv 0 4 0\nf 1 2 3 4\n")

    def shown_width():
        return np.ptp(window.geometry_step.view.scene.mesh.nodes[:, 0])

    path = tmp_path / "sheet.obj"
    draw(8)
    window.document.reset(study("min-q", [{"shape": "file", "path": str(path), "unit": "m"}]))
    draw(12)
    QApplication.sendEvent(window, QEvent(QEvent.Type.ActivationChange))
    assert shown_width() == 12
    draw(6.5)
    compute(qtbot, window)
    assert shown_width() == 6.5 and window.document.undo_stack.isClean()


def test_removing_a_run_while_it_computes_spares_the_earlier_one(window, sweep):
    window.document.reset(sweep.study, runs=(sweep,))
    task = computation(window.document, lambda: None, lambda _: None)
    task.on_draft(replace(sweep, points=sweep.points[:1]))
    window.document.set_runs((sweep,))
    task.on_done(replace(sweep))
    assert window.document.runs == (sweep,)


@pytest.mark.slow
def test_results_come_forward_only_if_awaited_and_a_new_study_leaves_them(qtbot, window):
    window.document.reset(replace(window.document.study, title=""))
    window.compute()
    go_to(qtbot, window, 1)
    qtbot.waitUntil(lambda: bool(window.document.runs) and window.compute_button.isEnabled())
    assert window.steps.currentIndex() == 1
    assert "100 × 50 mm" in window.results_step.runs.list.item(0).text()
    go_to(qtbot, window, 2)
    window.files.may_discard = lambda: True
    window.files.new()
    assert (
        window.steps.currentIndex() == 0 and "Computed" not in window.statusBar().currentMessage()
    )
