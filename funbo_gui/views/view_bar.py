"""The buttons of a 3D view, and the keys that do the same."""

from collections.abc import Collection
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QBoxLayout, QToolButton, QWidget

from funbo_gui.icons import set_icon

_BUTTONS = {
    "top": "View from the top (T), or from below (Shift+T)",
    "front": "View from the front (F), or from the back (Shift+F)",
    "side": "View from the right side (S), or from the left (Shift+S)",
    "isometric": "Isometric view (I)",
    "fit": "Fit everything into the view (Space)",
    "reset": "Reset the view to how it opened (R)",
    "parallel": "Switch between parallel and perspective projection (P)",
    "rulers": "Rulers and grid (G)",
}
_KEYS: dict[int, str] = {
    Qt.Key.Key_T: "top",
    Qt.Key.Key_F: "front",
    Qt.Key.Key_S: "side",
    Qt.Key.Key_I: "isometric",
    Qt.Key.Key_Space: "fit",
    Qt.Key.Key_R: "reset",
    Qt.Key.Key_P: "parallel",
    Qt.Key.Key_G: "rulers",
}
_OPPOSITE = {"top": "bottom", "front": "back", "side": "other side"}
_SIDE, _GAP = 24, 3
_STYLE = """
ViewBar { background: palette(window); border-radius: 4px; }
QToolButton { border: none; border-radius: 3px; background: transparent; }
QToolButton:hover { background: rgba(128, 128, 128, 70); }
QToolButton:checked { background: #1f6fb5; }
QToolButton:checked:disabled { background: #8c9aa6; }
"""


def command_of(event: QKeyEvent) -> str | None:
    modifiers, command = event.modifiers(), _KEYS.get(event.key())
    if modifiers == Qt.KeyboardModifier.ShiftModifier:
        return _OPPOSITE.get(command or "")
    return None if modifiers else command


class ViewBar(QWidget):
    """A bar that floats in the upper right corner of its parent, as a column or else as a row."""

    chosen = Signal(str)

    def __init__(self, parent: QWidget, names: Collection[str] = _BUTTONS) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        self.setStyleSheet(_STYLE)
        self.buttons = {name: QToolButton(self) for name in names}
        self._layout = QBoxLayout(QBoxLayout.Direction.TopToBottom, self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(1)
        for name, button in self.buttons.items():
            set_icon(button, name)
            button.setToolTip(_BUTTONS[name])
            button.setAccessibleName(_BUTTONS[name])
            button.setFixedSize(_SIDE, _SIDE)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setCheckable(name in ("parallel", "rulers"))
            button.clicked.connect(partial(self._choose, name))
            self._layout.addWidget(button)

    def place(self, room: QSize, top: int) -> None:
        length = (_SIDE + 1) * sum(not button.isHidden() for button in self.buttons.values()) - 1
        is_narrow = length + 2 * _GAP <= room.width() < 1.5 * length
        is_column = top + length + 2 * _GAP <= room.height() and not is_narrow
        directions = QBoxLayout.Direction
        self._layout.setDirection(directions.TopToBottom if is_column else directions.LeftToRight)
        size = QSize(_SIDE, length) if is_column else QSize(length, _SIDE)
        self.setFixedSize(size)
        self.move(room.width() - size.width() - _GAP, top + _GAP)

    def _choose(self, name: str, _: bool = False) -> None:
        self.chosen.emit(name)
