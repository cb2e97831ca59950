import os

import pytest
from PySide6.QtWidgets import QWidget

from funbo_engine import load_project, save_project
from funbo_engine.files import data_folder
from funbo_engine.study.io.references import paths_in, unpacked_folder
from funbo_engine.study.project.file import Project
from funbo_gui.document import Document
from funbo_gui.persistence.autosave import Backup
from funbo_gui.persistence.locks import hold_unpacked_files
from funbo_gui.persistence.open_save import StudyFiles
from funbo_gui.persistence.recent_files import remember
from tests.engine.export.test_export_studies import masked, saved
from tests.studies import study


@pytest.fixture
def opened(tmp_path):
    """The study of a project that was last opened long ago."""
    save_project(tmp_path / "a.funbo", masked(saved(tmp_path / "m.csv", "1,1")))
    found = load_project(tmp_path / "a.funbo").study
    age()
    return found


def age():
    for folder in unpacked_folder().iterdir():
        os.utime(folder, (0, 0))


def survives_a_launch(opened):
    hold_unpacked_files().unlock()
    return paths_in(opened)[0].is_file()


def test_files_go_once_no_project_has_needed_them_for_long(opened, tmp_path):
    load_project(tmp_path / "a.funbo")
    assert survives_a_launch(opened)
    age()
    assert not survives_a_launch(opened) and not any(unpacked_folder().iterdir())
    assert paths_in(load_project(tmp_path / "a.funbo").study)[0].read_text() == "1,1"


def test_nothing_goes_while_a_window_is_open(qtbot, opened, tmp_path):
    qtbot.addWidget(window := QWidget())
    files = StudyFiles(Document(study("min-q")), window)
    files.open(tmp_path / "a.funbo")
    age()
    assert survives_a_launch(opened)
    files.shut_down()
    assert not survives_a_launch(opened)


def test_what_a_recent_study_names_stays(opened, tmp_path):
    text = "frequency.ka = 0.5\nproblem.kind = 'min-q'\n[[region]]\nshape = 'file'\npath = '{}'"
    inner = saved(tmp_path / "inner.toml", text.format(paths_in(opened)[0]))
    remember(saved(tmp_path / "outer.toml", text.format(inner)))
    assert survives_a_launch(opened)


def test_a_backup_is_recovered_whole_after_its_files_have_gone(opened, tmp_path):
    backup = Backup(data_folder() / "recovery" / "1")
    backup.write(Project(opened), None)
    backup.release()
    assert not survives_a_launch(opened)
    assert paths_in(load_project(backup.project).study)[0].read_text() == "1,1"
