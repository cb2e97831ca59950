"""A found shape leaves the window as a footprint and as Gerber files."""

import zipfile

from PySide6.QtWidgets import QMessageBox

from tests.gui.actions import compute, export
from tests.studies import plate, study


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
