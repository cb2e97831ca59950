import os
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QSettings, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from funbo_engine import load_project, load_study, run, save_study
from funbo_engine.files import data_folder
from funbo_gui.persistence import autosave
from funbo_gui.persistence.recent_files import recent_files, remember
from funbo_gui.tasks import compute_action
from tests.engine.study.test_project_file import FORMAT_1
from tests.gui.actions import LEFT, compute, export, type_in
from tests.studies import study


@pytest.fixture(autouse=True)
def _quick_autosave(monkeypatch):
    monkeypatch.setattr(autosave, "_DELAY_MS", 20)


def answering(qtbot, action, *buttons):
    """Do something, and click these buttons of the questions that it asks. Returns their texts."""
    asked, timer = [], QTimer(interval=10)

    def answer():
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            asked.append(box.text())
            if len(asked) > len(buttons):
                box.reject()
            else:
                role = getattr(QMessageBox.StandardButton, buttons[len(asked) - 1])
                qtbot.mouseClick(box.button(role), LEFT)

    timer.timeout.connect(answer)
    timer.start()
    action()
    timer.stop()
    assert len(asked) == len(buttons), asked
    return asked


def name_it(monkeypatch, path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))


def rename_region(qtbot, window, name):
    type_in(qtbot, window.geometry_step.form, "name", name)


def backups():
    return list(data_folder().glob("recovery/*/autosave.funbo"))


def test_save_writes_a_project_that_reopens_from_the_recent_menu(
    qtbot, window, tmp_path, monkeypatch, user_folder
):
    compute(qtbot, window)
    bound, path = window.document.result.points[0].bound, tmp_path / "R&D v1.2.funbo"
    name_it(monkeypatch, tmp_path / "R&D v1.2")
    (save,) = (a for a in window.findChildren(QAction) if a.shortcut().toString() == "Ctrl+S")
    save.trigger()
    assert window.document.path == path and not window.files.has_unsaved_work()
    assert window.windowTitle().startswith(path.name)
    window.document.reset(study("min-q"))
    menu = window.files.recent_menu
    menu.popup(window.pos())
    assert menu.actions()[0].text().startswith("R&&D v1.2.funbo")
    qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(menu.actions()[0]).center())
    assert window.document.result.points[0].bound == bound
    assert not window.document.is_stale(window.document.result)
    assert not window.files.has_unsaved_work()
    if sys.platform == "linux":
        assert Path(QSettings("FunBo", "FunBo").fileName()).is_relative_to(user_folder)
    assert data_folder().is_relative_to(user_folder.resolve())


def test_the_recent_list_is_short_and_follows_the_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FUNBO_DATA_DIR", str(tmp_path))
    for number in (*range(12), 5):
        remember(tmp_path / f"{number}, a.funbo")
    numbers = [int(path.name.split(",")[0]) for path in recent_files()]
    assert numbers == [5, 11, 10, 9, 8, 7, 6, 4, 3, 2]
    assert (tmp_path / "settings.ini").is_file()


@pytest.mark.slow
def test_edits_and_long_runs_are_asked_about_and_quick_runs_are_not(
    qtbot, window, tmp_path, monkeypatch
):
    files, document, result = window.files, window.document, run(study("min-q"))
    for seconds, buttons in ((0.2, ()), (600.0, ("Cancel",))):
        document.set_runs((replace(result, points=(replace(result.points[0], seconds=seconds),)),))
        answering(qtbot, files.may_discard, *buttons)
    assert "results" in answering(qtbot, window.close, "Cancel")[0]
    name_it(monkeypatch, tmp_path / "no such folder" / "a.funbo")
    answering(qtbot, window.close, "Save")
    assert window.isVisible() and window.notice.text().startswith("Not saved")
    name_it(monkeypatch, path := tmp_path / "a.funbo")
    files.save()
    rename_region(qtbot, window, "lid")
    answering(qtbot, lambda: files.open(path), "Save")
    assert document.study.regions[0].name == "lid"
    assert document.result.points[0].seconds == 600
    rename_region(qtbot, window, "mistake")
    answering(qtbot, lambda: files.open(path), "Discard")
    assert document.study.regions[0].name == "lid"
    name_it(monkeypatch, tmp_path / "a")
    assert "Replace" in answering(qtbot, files.save_as, "No")[0]


@pytest.mark.slow
def test_a_study_file_is_saved_in_place_until_there_are_results(
    qtbot, window, tmp_path, monkeypatch
):
    save_study(study("min-q"), path := tmp_path / "mine.toml")
    window.files.open(path)
    rename_region(qtbot, window, "lid")
    name_it(monkeypatch, tmp_path / "mine.funbo")
    assert window.files.save() and load_study(path).regions[0].name == "lid"
    compute(qtbot, window)
    assert window.files.save() and len(load_project(tmp_path / "mine.funbo").runs) == 1


@pytest.mark.slow
def test_a_project_shows_its_results_exports_its_study_and_survives_a_bad_file(
    qtbot, window, tmp_path, monkeypatch
):
    window.files.open(FORMAT_1, as_copy=True)
    document = window.document
    assert len(document.runs) == 5 and document.structure is not None
    assert not document.is_stale(document.result) and recent_files() == []
    export(qtbot, window, "Study", tmp_path / "out")
    assert document.path is None
    assert load_study(tmp_path / "out.toml").regions[0].options.path.is_relative_to(tmp_path)
    (tmp_path / "cut.funbo").write_bytes(FORMAT_1.read_bytes()[:900])
    window.files.open(tmp_path / "cut.funbo")
    assert "cut short" in window.notice.text() and len(document.runs) == 5


def test_autosave_follows_unsaved_work_off_the_windows_thread(qtbot, window, monkeypatch):
    threads, save = set(), autosave.save_what_exists
    monkeypatch.setattr(
        autosave, "save_what_exists", lambda *a: (threads.add(threading.get_ident()), save(*a))
    )
    rename_region(qtbot, window, "lid")
    qtbot.waitUntil(lambda: bool(backups()))
    assert load_project(backups()[0]).study == window.document.study
    assert threads and threading.get_ident() not in threads
    window.document.undo_stack.undo()
    qtbot.waitUntil(lambda: not backups())
    window.document.undo_stack.redo()
    qtbot.waitUntil(lambda: bool(backups()))
    answering(qtbot, window.close, "Discard")
    assert not list(data_folder().glob("recovery/*"))


@pytest.mark.slow
def test_an_edit_is_autosaved_before_computing_begins(qtbot, window, monkeypatch):
    saved_by_then = []

    def watched(*arguments, **options):
        saved_by_then.extend(load_project(path).study for path in backups())
        return run(*arguments, **options)

    monkeypatch.setattr(compute_action, "run", watched)
    window.files._autosave._timer.setInterval(3_600_000)
    rename_region(qtbot, window, "lid")
    compute(qtbot, window)
    assert [saved.regions[0].name for saved in saved_by_then] == ["lid"]


def test_an_autosave_that_fails_says_so(qtbot, window):
    (data_folder() / "recovery").write_text("in the way")
    rename_region(qtbot, window, "lid")
    qtbot.waitUntil(lambda: "Autosave failed" in window.notice.text())


WORKING = """
import sys
from dataclasses import replace
from pathlib import Path
from PySide6.QtWidgets import QApplication
from funbo_gui.main_window import MainWindow
application = QApplication([])
window = MainWindow()
window.files.open(Path(sys.argv[1]))
window.document.edit(replace(window.document.study, title="Unsaved"), "Rename")
application.exec()
"""


@pytest.mark.slow
def test_work_is_recovered_after_a_crash_but_not_from_a_living_window(qtbot, window, tmp_path):
    (path := tmp_path / "mine.funbo").write_bytes(FORMAT_1.read_bytes())
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    with subprocess.Popen([sys.executable, "-c", WORKING, path], env=environment) as other:
        try:
            qtbot.waitUntil(lambda: bool(backups()))
            answering(qtbot, window.files.offer_recovery)
        finally:
            other.kill()
    document = window.document
    assert "mine.funbo" in answering(qtbot, window.files.offer_recovery, "Cancel")[0]
    assert document.path is None
    answering(qtbot, window.files.offer_recovery, "Open")
    assert (document.study.title, len(document.runs), document.path) == ("Unsaved", 5, path)
    assert window.files.has_unsaved_work() and len(backups()) == 1
    answering(qtbot, window.files.offer_recovery)
    assert path.read_bytes() == FORMAT_1.read_bytes()
    assert window.files.save() and load_project(path).study.title == "Unsaved"
    qtbot.waitUntil(lambda: not backups())


def test_a_backup_can_be_discarded_and_a_damaged_one_is_offered_once(qtbot, window):
    for name in ("1", "2"):
        (folder := data_folder() / "recovery" / name).mkdir(parents=True)
        (folder / "autosave.funbo").write_bytes(FORMAT_1.read_bytes()[:900])
    answering(qtbot, window.files.offer_recovery, "Discard", "Open")
    assert "damaged" in window.notice.text() and "1.funbo" in window.notice.text()
    assert [path.name for path in data_folder().glob("recovery/*")] == ["1.funbo"]
    answering(qtbot, window.files.offer_recovery)
