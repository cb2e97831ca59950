"""The light and the dark look, for desktops that do not tell Qt which one they use."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from funbo_engine.plots.colours import Theme
from funbo_gui.persistence.user_settings import user_settings

THEMES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}
_COLOURS = {
    "light": ("#efefef", "#ffffff", "#000000", "#7a7a7a", "#1f6fb5"),
    "dark": ("#33363a", "#1f2124", "#e8e8e8", "#8d9196", "#7db7ec"),
}
_BRIGHT_OUTLINE = "#a4a9b0"


def saved_theme() -> str:
    name = str(user_settings().value("theme", "system"))
    return name if name in THEMES else "system"


def set_theme(name: str) -> None:
    user_settings().setValue("theme", name)
    QApplication.setPalette(_palette(name) if name in _COLOURS else QPalette())
    repaint_all()


def repaint_all() -> None:
    """Repaint everything. Qt does not pass a new palette to all widgets and style sheets."""
    outline_controls()
    for widget in QApplication.allWidgets():
        if not widget.testAttribute(Qt.WidgetAttribute.WA_SetPalette):
            widget.setPalette(QPalette())
        if sheet := widget.styleSheet():
            widget.setStyleSheet(sheet)


def outline_controls() -> None:
    """Fusion draws outlines darker than the window's colour, where a dark theme hides them."""
    palette = QApplication.palette()
    if palette.window().color().lightnessF() < 0.5:
        palette.setColor(QPalette.ColorRole.Window, QColor(_BRIGHT_OUTLINE))
    for name in ("QCheckBox", "QRadioButton", "QMenu"):
        QApplication.setPalette(palette, name)  # type: ignore[arg-type]


def _palette(name: str) -> QPalette:
    window, base, text, faint, link = map(QColor, _COLOURS[name])
    palette, role = QPalette(window), QPalette.ColorRole
    palette.setColor(role.Base, base)
    palette.setColor(role.AlternateBase, window)
    palette.setColor(role.PlaceholderText, faint)
    palette.setColor(role.Link, link)
    palette.setColor(role.Highlight, QColor("#1f6fb5"))
    palette.setColor(role.HighlightedText, QColor("white"))
    for written in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(written, text)
        palette.setColor(QPalette.ColorGroup.Disabled, written, faint)
    return palette


def theme_of(widget: QWidget) -> Theme:
    palette = widget.palette()
    return Theme(palette.base().color().name(), palette.text().color().name())
