from functools import cache

import pytest
import shiboken6
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication

from funbo_engine import load_study
from funbo_engine.package_data import examples
from funbo_gui.document import Document
from funbo_gui.main_window import MainWindow
from funbo_gui.tasks import compute_worker
from tests.gui.actions import PATIENCE, laid_out

_UNANSWERED_SECONDS = 30
_WARM_UP_ONCE = cache(compute_worker.warm_up)


@pytest.fixture
def qtbot(qtbot, monkeypatch):
    """As patient as a user, who never sees a button before it has its size."""
    wait_until = qtbot.waitUntil

    def wait_until_laid_out(condition, timeout=PATIENCE):
        wait_until(condition, timeout=timeout)
        laid_out()

    monkeypatch.setattr(qtbot, "waitUntil", wait_until_laid_out)
    qtbot.this_test = QObject()  # Timers that are tied to it cannot fire in a later test.
    yield qtbot
    shiboken6.delete(qtbot.this_test)


@pytest.fixture(autouse=True)
def _no_dialog_waits_for_ever(qapp):
    """A dialog that the test does not answer is dismissed, and fails the test."""
    seen, unanswered = [], []

    def look():
        dialog = QApplication.activeModalWidget()
        seen[:] = [*seen, dialog] if dialog is not None and dialog in seen[-1:] else [dialog]
        if len(seen) > _UNANSWERED_SECONDS:
            unanswered.append(f"{type(dialog).__name__} {dialog.windowTitle()!r}")
            dialog.reject()

    timer = QTimer(interval=1000, timeout=look)
    timer.start()
    yield
    timer.stop()
    assert not unanswered


@pytest.fixture(autouse=True)
def _meshes_come_at_once(request, monkeypatch):
    """Else a busy computer would decide whether a test finds the mesh right after an edit."""
    if "slow_mesher" not in request.fixturenames:
        build = Document._build
        monkeypatch.setattr(Document, "_build", lambda document, *_: build(document))


@pytest.fixture(autouse=True)
def _only_the_first_window_warms_up(monkeypatch):
    monkeypatch.setattr(compute_worker, "warm_up", _WARM_UP_ONCE)


@pytest.fixture
def window(qtbot, qapp):
    """It opens on a fixed mesh, which is quicker than the automatic one that a user starts with."""
    if qapp.style().name() != "fusion":
        qapp.setStyle("Fusion")
    window = MainWindow(load_study(examples()["plate-q-fixed-mesh"]))
    with qtbot.waitActive(window, timeout=PATIENCE):
        window.show()
        window.activateWindow()
    yield window
    # Closing takes in a half-typed field, and would then ask about saving it.
    window.files.may_discard = lambda: True
    window.close()
    assert window.tasks.worker.isFinished()
    window.deleteLater()
