"""What a user does to the window, with real events."""

from PySide6.QtCore import Qt

PATIENCE = 180_000
LEFT = Qt.MouseButton.LeftButton


def compute(qtbot, window):
    qtbot.mouseClick(window.compute_button, LEFT)
    qtbot.waitUntil(window.compute_button.isEnabled, timeout=PATIENCE)


def go_to(qtbot, window, step):
    qtbot.mouseClick(window.steps, LEFT, pos=window.steps.tabRect(step).center())


def type_in(qtbot, form, name, text, part=0, enter=True):
    line = form.fields[name].editors[part]
    line.selectAll()
    qtbot.keyClicks(line, text)
    if enter:
        qtbot.keyClick(line, Qt.Key.Key_Return)
