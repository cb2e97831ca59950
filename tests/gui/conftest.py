import pytest

from funbo_gui.main_window import MainWindow


@pytest.fixture
def window(qtbot, qapp):
    qapp.setStyle("Fusion")
    window = MainWindow()
    window.show()
    qtbot.waitExposed(window)
    window.activateWindow()
    yield window
    window.document.mark_saved()
    window.close()
    assert window.tasks.worker.isFinished()
    window.deleteLater()
