"""What a user does to the window, with real events."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt, QTimer
from PySide6.QtGui import QImage, QTextDocumentFragment
from PySide6.QtWidgets import QApplication, QComboBox, QFileDialog, QLineEdit, QMenu

from funbo_engine import load_study
from funbo_engine.package_data import examples

PATIENCE = 180_000
LEFT = Qt.MouseButton.LeftButton


def laid_out():
    """New widgets get their places only from the event loop, one level of nesting at a time."""
    for _ in range(10):
        QApplication.sendPostedEvents(None, QEvent.Type.MetaCall)
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)


def compute(qtbot, window):
    qtbot.mouseClick(window.compute_button, LEFT)
    qtbot.waitUntil(window.compute_button.isEnabled)
    current_scene(qtbot, window)


def current_scene(qtbot, window):
    """The picture of the current, once the other thread has made it."""
    pane = window.results_step.current
    qtbot.waitUntil(lambda: pane.renderer.idle)
    return pane.view.scene


def on_fixed_mesh(example):
    return replace(load_study(examples()[example]), tolerance=None)


def go_to(qtbot, window, step):
    qtbot.mouseClick(window.steps, LEFT, pos=window.steps.tabRect(step).center())


def type_in(qtbot, form, name, text, part=0, enter=True):
    line = form.fields[name].editors[part]
    line.selectAll()
    qtbot.keyClicks(line, text)
    if enter:
        qtbot.keyClick(line, Qt.Key.Key_Return)


def coloured_share(qtbot, window, view, path):
    """The share of strongly coloured pixels where the view is, in a screenshot of the window."""
    qtbot.waitUntil(lambda: view.up_to_date)
    qtbot.wait(100)
    shot = window.grab()
    shot.save(str(path))
    area = view.rect().translated(view.mapTo(window, QPoint()))
    image = shot.copy(area).toImage().convertToFormat(QImage.Format.Format_RGB32)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, :3]
    return (np.ptp(pixels, axis=1) > 40).mean()


def click_entry(qtbot, menu, words):
    """Open a menu and click the entry that has these words."""
    menu.popup(QPoint(300, 200))
    (action,) = [a for a in menu.actions() if words in a.text().replace("&", "")]
    assert action.isEnabled()
    qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())


def answer_next_dialog(qtbot, text, file_type=None):
    """Type into the dialog that is about to open, and accept it."""

    def answer():
        # A file dialog takes typing as a name only once it has the focus.
        if (dialog := QApplication.activeModalWidget()) is None or not dialog.isActiveWindow():
            if dialog is not None:
                dialog.activateWindow()
            QTimer.singleShot(20, qtbot.this_test, answer)
            return
        try:
            if file_type is not None:
                select(qtbot, dialog.findChild(QComboBox, "fileTypeCombo"), file_type)
            line = dialog.findChild(QLineEdit, *["fileNameEdit"] * isinstance(dialog, QFileDialog))
            line.setFocus()
            line.selectAll()
            qtbot.keyClicks(line, str(text))
            dialog.accept()
        finally:
            if dialog.isVisible():  # The test is to fail, not to wait for ever.
                dialog.reject()

    QTimer.singleShot(20, qtbot.this_test, answer)


def select(qtbot, menu, words):
    """Step through a drop-down menu by keyboard until it shows these words."""
    qtbot.keyClick(menu, Qt.Key.Key_Home)
    for _ in range(menu.count()):
        if words in menu.currentText():
            return
        qtbot.keyClick(menu, Qt.Key.Key_Down)
    raise AssertionError(f"{words} is not on offer")


def export(qtbot, window, entry, path, file_type=None, menu=None):
    answer_next_dialog(qtbot, path, file_type)
    click_entry(qtbot, menu or window.results_step.exporter.menu, entry)
    qtbot.waitUntil(window.compute_button.isEnabled)
    assert window.notice.text() == ""


def open_plot(qtbot, window, name):
    """Click a plot's tab, and return the chart once it has been drawn."""
    pane = window.results_step.charts
    index = [plot.name for plot in pane.plots].index(name)
    qtbot.mouseClick(pane.tabs, LEFT, pos=pane.tabs.tabRect(index).center())
    chart = pane.chart
    qtbot.wait(50)
    qtbot.waitUntil(lambda: chart.renderer.idle and chart.picture is not None)
    assert chart.picture.plot.name == name
    return chart


def click_target(qtbot, chart, index, panel=0):
    x, y = chart.picture.targets[panel][index]
    qtbot.mouseClick(chart, LEFT, pos=QPoint(round(x), round(y)))


def menu_of(window, title):
    menus = window.menuBar().findChildren(QMenu)
    return next(menu for menu in menus if menu.title().replace("&", "") == title)


def details(qtbot, window):
    """Open the details of the result, and return their words."""
    summary = window.results_step.summary
    if not summary.show_details.isChecked():
        qtbot.mouseClick(summary.show_details, LEFT)
        laid_out()
    return " ".join(QTextDocumentFragment.fromHtml(summary.details.text()).toPlainText().split())


def step_buttons(window):
    """The buttons under the result, by their labels."""
    return {button.text(): button for button in window.results_step.summary.remedies.buttons}
