"""Turning, panning and zooming a 3D view with the mouse and the keys, in either back end."""

from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QNativeGestureEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from funbo_gui.views.view_bar import command_of

_ZOOM_A_STEP, _PIXELS_A_KEY = 1.2, 15
_UNSTEADY_CLICK = 4
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_ZOOMS: dict[int, int] = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}


class Navigator(QObject):
    """Handles all input that no tool has taken, so that the back end's own keys do nothing."""

    turned = Signal(QPointF)
    panned = Signal(QPointF)
    zoomed = Signal(float, QPointF)
    commanded = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._last: QPointF | None = None
        self._pans = self._drags = False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent):
            self._follow(event)
        elif isinstance(event, QWheelEvent):
            self.zoomed.emit(_ZOOM_A_STEP ** (event.angleDelta().y() / 120), event.position())
        elif isinstance(event, QNativeGestureEvent):
            if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                self.zoomed.emit(max(1 + event.value(), 0.1), event.position())
        elif isinstance(event, QKeyEvent) and isinstance(watched, QWidget):
            moves_focus = event.key() in (Qt.Key.Key_Tab, Qt.Key.Key_Backtab)
            if moves_focus or event.type() == QEvent.Type.ShortcutOverride:
                return False
            # A key that is not accepted goes on to the window, as Escape must in a dialog.
            event.setAccepted(event.type() == QEvent.Type.KeyPress and self._press(event, watched))
        else:
            return False
        return True

    def _follow(self, event: QMouseEvent) -> None:
        if event.type() == QEvent.Type.MouseButtonRelease:
            self._last = None
        elif event.type() != QEvent.Type.MouseMove:
            shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._pans = shifted or event.button() == Qt.MouseButton.MiddleButton
            self._last, self._drags = event.position(), False
        elif self._last is not None:
            step = event.position() - self._last
            # A click that only gives the view the keyboard must not tilt it.
            if self._drags or step.manhattanLength() > _UNSTEADY_CLICK:
                self._last, self._drags = event.position(), True
                (self.panned if self._pans else self.turned).emit(step)

    def _press(self, event: QKeyEvent, view: QWidget) -> bool:
        if command := command_of(event):
            self.commanded.emit(command)
        elif event.key() in _ARROWS:
            shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            step = QPointF(*_ARROWS[event.key()]) * _PIXELS_A_KEY
            (self.panned if shifted else self.turned).emit(step)
        elif event.key() in _ZOOMS:
            self.zoomed.emit(_ZOOM_A_STEP ** _ZOOMS[event.key()], QPointF(view.rect().center()))
        else:
            return False
        return True
