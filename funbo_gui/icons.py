"""The icons of tools, drawn in the theme's colour of text."""

from functools import cache

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QAbstractButton

from funbo_engine.package_data import RESOURCES

_SIZE = 18
_ON_A_BUTTON_THAT_IS_DOWN = "#ffffff"


def set_icon(button: QAbstractButton, name: str) -> None:
    """Give a button the icon ``name`` from resources/icons/tools. The icon follows the theme."""
    button.setIconSize(QSize(_SIZE, _SIZE))
    button.installEventFilter(_Recolouring(button, name))


class _Recolouring(QObject):
    """Draws an icon only when its button is first shown, so that it does not delay the launch."""

    def __init__(self, button: QAbstractButton, name: str) -> None:
        super().__init__(button)
        self._name = name
        room = QPixmap(_SIZE, _SIZE)
        room.fill(Qt.GlobalColor.transparent)
        button.setIcon(room)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_due = event.type() in (QEvent.Type.Show, QEvent.Type.PaletteChange)
        if is_due and isinstance(watched, QAbstractButton) and watched.isVisible():
            ink = watched.palette().color(QPalette.ColorGroup.Active, QPalette.ColorRole.WindowText)
            watched.setIcon(_icon(self._name, ink.name(), watched.devicePixelRatioF()))
        return False


@cache
def _icon(name: str, ink: str, pixel_ratio: float) -> QIcon:
    drawing, icon = (RESOURCES / "icons" / "tools" / f"{name}.svg").read_bytes(), QIcon()
    for state, colour in ((QIcon.State.Off, ink), (QIcon.State.On, _ON_A_BUTTON_THAT_IS_DOWN)):
        pixmap = QPixmap(QSize(_SIZE, _SIZE) * pixel_ratio)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            QSvgRenderer(drawing.replace(b"currentColor", colour.encode())).render(painter)
        pixmap.setDevicePixelRatio(pixel_ratio)
        icon.addPixmap(pixmap, QIcon.Mode.Normal, state)
    return icon
