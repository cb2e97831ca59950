"""Going through the dialog that exports a figure."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from funbo_gui.results.figure_dialog import FigureDialog
from tests.gui.actions import LEFT, answer_next_dialog, click_entry


def in_figure_dialog(qtbot, window, menu, entry, act):
    """Open it from a menu, let ``act`` use and close it, and wait for what it has started."""

    def use():
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, FigureDialog) or not dialog.isActiveWindow():
            if dialog is not None:
                dialog.activateWindow()
            QTimer.singleShot(20, qtbot.this_test, use)
            return
        try:
            act(dialog)
        finally:
            if dialog.isVisible():  # The test is to fail, not to wait for ever.
                dialog.reject()

    QTimer.singleShot(20, qtbot.this_test, use)
    click_entry(qtbot, menu, entry)
    qtbot.waitUntil(window.compute_button.isEnabled)


def save_figure(qtbot, window, pane, path):
    def save(dialog):
        answer_next_dialog(qtbot, path)
        qtbot.mouseClick(dialog.save, LEFT)

    in_figure_dialog(qtbot, window, pane.figure_button.menu(), "Save", save)
