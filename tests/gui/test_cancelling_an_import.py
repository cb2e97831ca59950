"""A slow import offers a Cancel button, and leaves the study as it was."""

import threading
import time

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QProgressDialog, QPushButton

from funbo_engine.geometry.readers.drawings import svg
from funbo_engine.monitor import check_cancelled
from funbo_gui.editors.import_dialog import ImportDialog
from funbo_gui.editors.region_list import RegionList


@pytest.mark.slow
def test_cancel_stops_the_reader_and_keeps_the_study(window, qtbot, tmp_path, monkeypatch):
    stopped = threading.Event()

    def read_for_a_minute(request):
        try:
            for _ in range(6000):
                check_cancelled()
                time.sleep(0.01)
        finally:
            stopped.set()

    def press_cancel():
        if isinstance(dialog := QApplication.activeModalWidget(), QProgressDialog):
            qtbot.mouseClick(dialog.findChild(QPushButton), Qt.MouseButton.LeftButton)

    monkeypatch.setattr(svg, "read", read_for_a_minute)
    (tmp_path / "slow.svg").write_text("<svg/>")
    regions, study = window.findChild(RegionList), window.document.study
    timer = QTimer(qtbot.this_test, interval=100, timeout=press_cancel)
    timer.start()
    with qtbot.waitSignal(regions.failed) as told:
        regions.import_path(tmp_path / "slow.svg")
    assert "cancelled" in told.args[0]
    assert stopped.wait(10)
    assert window.document.study is study
    assert window.findChild(ImportDialog) is None
    assert QApplication.activeModalWidget() is None
    assert QApplication.overrideCursor() is None
