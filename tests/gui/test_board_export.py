"""A found shape leaves the window as a footprint and as Gerber files."""

import zipfile
from dataclasses import replace

import pytest
import shapely
from PySide6.QtWidgets import QMessageBox

from funbo_engine.geometry.boards.reading import read_board
from funbo_engine.problems import KINDS
from funbo_engine.study.preview.first_mesh import hand_set_structure
from funbo_gui.wizard.edits import with_kind
from tests.board_studies import GROUND, board_study, plane, write_board
from tests.gui.actions import LEFT, compute, export
from tests.gui.test_board_dialog import click_feed, dialog_of
from tests.gui.test_editors import drop
from tests.gui.wizard_actions import choose_kind, set_option
from tests.studies import plate, study


@pytest.mark.slow
def test_a_shape_is_exported_for_a_board(qtbot, window, tmp_path):
    top = {"feed": [{"from": [0, 0, 0], "to": [0, 0.025, 0]}]}
    search = study("optimize-shape", [plate(pixels=[4, 2])], top=top, generations=0, population=1)
    window.document.edit(search, "Search for a shape")
    compute(qtbot, window)
    for kind, words in (("KiCad", "X = 0 and Y = 0"), ("Gerber", "x and y of the study")):
        export(qtbot, window, "Shape for the board", tmp_path / "antenna", kind)
        (box,) = (box for box in window.findChildren(QMessageBox) if box.isVisible())
        assert words in box.informativeText()
        box.accept()
    assert "(fp_poly" in (tmp_path / "antenna.kicad_mod").read_text()
    with zipfile.ZipFile(tmp_path / "antenna.zip") as archive:
        assert b"G36*" in archive.read("antenna-F_Cu.gbr")


def test_over_a_ground_on_another_layer_the_first_feed_lies_on_the_antennas_layer(tmp_path):
    study = board_study(write_board(tmp_path, plane(GROUND, "B.Cu")))
    (feed,) = with_kind(study, KINDS["optimize-shape"], hand_set_structure(study)).feeds
    assert [*feed.start[1:], *feed.end[1:]] == pytest.approx([0.022, 0.0016] * 2, abs=1e-6)


@pytest.mark.slow
def test_a_dropped_board_gets_a_shape_that_is_fed_from_its_ground(qtbot, window, tmp_path):
    drop(window, write_board(tmp_path))
    dialog = dialog_of(qtbot, window)
    click_feed(qtbot, dialog, 4, 23)
    qtbot.mouseClick(dialog.apply_button, LEFT)
    choose_kind(qtbot, window, "optimize-shape")
    (feed,) = window.document.study.feeds
    assert [*feed.start[1:], *feed.end[1:]] == pytest.approx([0.022, 0.0016] * 2, abs=1e-6)
    assert min(feed.start[0], feed.end[0]) <= 0.004 <= max(feed.start[0], feed.end[0])
    set_option(qtbot, window, "generations", "0")
    set_option(qtbot, window, "population", "1")
    window.document.edit(replace(window.document.study, tolerance=None, designs=()), "Be quick")
    compute(qtbot, window)
    for kind in ("KiCad", "Gerber"):
        export(qtbot, window, "Shape for the board", tmp_path / "antenna", kind)
        (box,) = (box for box in window.findChildren(QMessageBox) if box.isVisible())
        assert "Connect it yourself" not in box.informativeText()
        box.accept()
    assert '(pad "1"' in (tmp_path / "antenna.kicad_mod").read_text()
    copper = read_board(tmp_path / "antenna.zip").layer("F.Cu").copper
    assert copper.area > 5e-6 and copper.within(shapely.box(-1e-6, 0.0214, 0.020001, 0.030001))
