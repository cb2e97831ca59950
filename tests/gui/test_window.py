import os
import re
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox

from funbo_engine import load_study
from funbo_engine.package_data import examples
from funbo_engine.problems import KINDS
from funbo_gui.main_window import MainWindow
from tests.gui.actions import (
    LEFT,
    PATIENCE,
    click_entry,
    coloured_share,
    compute,
    details,
    go_to,
    menu_of,
    select,
    type_in,
)


def choose(qtbot, window, kind):
    go_to(qtbot, window, 1)
    kinds = window.problem_step.kinds
    place = kinds.visualItemRect(kinds.item(list(KINDS).index(kind))).center()
    qtbot.mouseClick(kinds.viewport(), LEFT, pos=place)


def test_compute_shows_the_lowest_q_and_its_current(qtbot, window, tmp_path):
    assert window.summary.text().startswith("285 unknowns")
    assert coloured_share(qtbot, window, window.geometry_step.view, tmp_path / "mesh.png") > 0.1
    compute(qtbot, window)
    results = window.results_step
    assert results.isVisible()
    assert results.summary.headline.text() == "At most 1.88 % bandwidth (Q ≥ 37.48) on this mesh"
    assert "Optimal" in details(qtbot, window)
    assert coloured_share(qtbot, window, results.current.view, tmp_path / "current.png") > 0.1


def test_the_window_keeps_the_keyboard_when_the_first_3d_view_comes(qtbot):
    window = MainWindow()
    window.show()
    native, view = window.internalWinId(), window.geometry_step.view
    assert view.canvas is None
    qtbot.waitUntil(lambda: view.up_to_date)
    same = window.internalWinId() == native
    window.close()
    assert same, "Qt replaced the window, and the focus does not follow"


def test_edits_remesh_live_and_can_be_undone(qtbot, window):
    step = window.geometry_step
    type_in(qtbot, step.form, "size", "1,5 cm", part=1)
    assert np.ptp(step.view.scene.mesh.nodes[:, 1]) == pytest.approx(0.015)
    menu = step.form.fields["shape"].editors[0]
    qtbot.keyClick(menu, Qt.Key.Key_S)
    type_in(qtbot, step.mesh.form, "subdivisions", "1")
    assert len(step.view.scene.mesh.triangles) == 80
    for _ in range(3):
        window.document.undo_stack.undo()
    assert window.document.study == load_study(examples()["plate-q-fixed-mesh"])


@pytest.mark.slow
def test_compute_takes_the_field_being_typed_and_refuses_a_bad_one(qtbot, window):
    go_to(qtbot, window, 1)
    type_in(qtbot, window.problem_step.frequency, "hz", "fast", enter=False)
    compute(qtbot, window)
    assert "not a number" in window.notice.text()
    assert window.document.result is None
    type_in(qtbot, window.problem_step.frequency, "hz", "85.3524 MHz", enter=False)
    compute(qtbot, window)
    assert window.document.result.points[0].bound == pytest.approx(4434.08, rel=1e-3)
    type_in(qtbot, window.problem_step.frequency, "ka", "0.2")
    assert window.results_step.summary.stale.isVisible()


def test_cancel_keeps_the_finished_points_and_frees_the_worker(qtbot, window):
    type_in(qtbot, window.problem_step.frequency, "ka", "0.1 to 0.5 in 9000 points")
    qtbot.mouseClick(window.compute_button, LEFT)
    qtbot.waitUntil(lambda: window.document.result is not None)
    with qtbot.waitSignal(window.tasks.worker.ended, timeout=PATIENCE) as ended:
        qtbot.mouseClick(window.tasks.cancel_button, LEFT)
    assert ended.args[1] is None
    assert 0 < len(window.document.result.points) < 9000
    type_in(qtbot, window.problem_step.frequency, "ka", "0.5")
    compute(qtbot, window)
    assert "Q ≥ 37.48" in window.results_step.summary.headline.text()


def test_a_request_without_an_answer_says_why(qtbot, window):
    choose(qtbot, window, "max-gain")
    assert "perfect conductor" in window.problem_step.notice.text()
    compute(qtbot, window)
    assert "choose a material" in window.notice.text()


def test_an_error_in_the_worker_becomes_a_message(qtbot, window, monkeypatch):
    monkeypatch.setattr("funbo_gui.tasks.compute_action.run", lambda *arguments, **options: 1 / 0)
    compute(qtbot, window)
    assert "ZeroDivisionError" in window.notice.text()


@pytest.mark.slow
def test_every_kind_runs_from_its_defaults(qtbot, window):
    select(qtbot, window.geometry_step.form.fields["material"].editors[0], "Copper")
    type_in(qtbot, window.geometry_step.mesh.form, "pixels", "4")
    qtbot.mouseClick(window.geometry_step.regions.duplicate, LEFT)
    qtbot.keyClick(window.geometry_step.form.fields["role"].editors[0], Qt.Key.Key_F)
    for kind in KINDS:
        if KINDS[kind].needs_feeds:
            continue
        choose(qtbot, window, kind)
        compute(qtbot, window)
        assert window.document.result.study.problem.kind == kind, window.notice.text()
        assert window.document.result.points[0].status in ("optimal", "simulated"), kind
        assert window.results_step.current.view.scene is not None


def test_saving_and_a_bad_file_lose_nothing(qtbot, window, tmp_path, monkeypatch):
    type_in(qtbot, window.geometry_step.form, "name", "<b>lid</b>")
    edited, path = window.document.study, tmp_path / "mine.toml"
    path.write_text("not a study")
    window.files.open(path)
    assert "mine.toml" in window.notice.text()
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Cancel)
    assert not window.close()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    assert window.files.save()
    assert load_study(path) == edited == window.document.study


WITHOUT_OPENGL = """
import sys
from PySide6.QtWidgets import QApplication
from funbo_gui.main_window import MainWindow
application = QApplication([])
window = MainWindow()
window.show()
window.compute_button.click()
view = window.results_step.current.view
while window.tasks.busy or not (view.scene and view.up_to_date):
    application.processEvents()
print(window.results_step.summary.headline.text(), view.notice.text(), "pyvistaqt" in sys.modules)
window.close()
"""


@pytest.mark.slow
def test_without_opengl_matplotlib_draws_and_says_why():
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "PYTHONUTF8": "1"}
    command = [sys.executable, "-c", WITHOUT_OPENGL]
    output = subprocess.check_output(command, env=environment, encoding="utf-8", timeout=200)
    limit, error = re.search(r"Q ≥ (\S+) ± (\S+)\)", output).groups()
    assert abs(float(limit) - 36.02) <= float(error) < 0.2
    assert "simple 3D view" in output
    assert output.split()[-1] == "False"


@pytest.mark.slow
def test_a_second_result_gets_its_own_colour_range(qtbot, window, tmp_path):
    view, shares = window.results_step.current.view, []
    for ka in ("0.05", "0.5"):
        type_in(qtbot, window.problem_step.frequency, "ka", ka)
        compute(qtbot, window)
        shares.append(coloured_share(qtbot, window, view, tmp_path / "current.png"))
    assert view.canvas.mapper.scalar_range == pytest.approx((0, view.scene.top))
    assert shares[1] == pytest.approx(shares[0], abs=0.05)


@pytest.mark.slow
def test_an_example_loses_its_title_and_a_new_study_its_constraints(qtbot, window, monkeypatch):
    type_in(qtbot, window.problem_step.frequency, "ka", "0.4")
    assert "2:1 plate" in window.windowTitle()
    type_in(qtbot, window.geometry_step.form, "size", "50 mm")
    assert window.windowTitle().startswith("Untitled")
    compute(qtbot, window)
    assert "self-resonance" in window.results_step.summary.assumptions.text()
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Discard)
    click_entry(qtbot, menu_of(window, "File"), "New")
    assert not window.document.runs and "1 GHz" in window.summary.text()
    compute(qtbot, window)
    assert "tuning element" in window.results_step.summary.assumptions.text()


def test_the_window_opens_before_the_slow_libraries_are_imported():
    slow = {"matplotlib", "numba", "pyvista", "scipy", "shapely"}
    script = f"import sys, funbo_gui.main_window; print(*{slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
