"""Small widgets that every step shares."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import (
    QButtonGroup,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.plots.line_breaks import unbroken_groups
from funbo_gui.icons import set_icon

# Fusion alone makes a button that is down look like the others, most of all in the dark.
DOWN = """QAbstractButton:checked { background: #1f6fb5; color: white; border: none;
                                    border-radius: 3px; padding: 3px 6px; }"""
_NOTICE = "background: #fff3cd; color: #4d3b00; border-radius: 4px; padding: 6px;"
_WIDEST_GROUP = 300
"""A group of words wider than this many pixels may be broken, so that it fits the panel."""


def with_fixed_spaces(words: str, letters: QFontMetrics) -> str:
    """The same words, in which no line ends between a value and its error or its unit."""

    def fixed(group: str) -> str:
        if " " not in group or letters.horizontalAdvance(group) > _WIDEST_GROUP:
            return group
        return group.replace(" ", "\u00a0").replace("/", "/\u2060")

    return "\n".join(" ".join(map(fixed, unbroken_groups(line))) for line in words.split("\n"))


class _Prose(QLabel):
    def __init__(self) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._words = ""

    def setText(self, words: str) -> None:
        self._words = words
        super().setText(with_fixed_spaces(words, self.fontMetrics()))

    def text(self) -> str:
        return self._words

    def clear(self) -> None:
        self.setText("")


def plain_label(text: str = "", scale: float = 1.0) -> QLabel:
    """A wrapping label that never reads its text as markup; a larger one is a heading."""
    label = _Prose()
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    if scale != 1:
        font = label.font()
        font.setPointSizeF(font.pointSizeF() * scale)
        font.setBold(True)
        label.setFont(font)
    label.setText(text)
    return label


class Notice(_Prose):
    """A warning label that takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        self.setStyleSheet(_NOTICE)
        self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class ToolChoice(QWidget):
    """A row of buttons of which one is pressed at a time."""

    chosen = Signal(str)

    def __init__(self, labels: dict[str, str], icons: Sequence[str] = ()) -> None:
        super().__init__()
        self.buttons = {key: QPushButton(label) for key, label in labels.items()}
        for button, icon in zip(self.buttons.values(), icons, strict=False):
            set_icon(button, icon)
        group, layout = QButtonGroup(self), QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for button in self.buttons.values():
            button.setCheckable(True)
            button.setStyleSheet(DOWN)
            group.addButton(button)
            layout.addWidget(button)
        layout.addStretch()
        group.buttons()[0].setChecked(True)
        group.buttonClicked.connect(lambda _: self.chosen.emit(self.current))

    @property
    def current(self) -> str:
        return next(key for key, button in self.buttons.items() if button.isChecked())


def side_panel(width: int, *widgets: QWidget) -> QScrollArea:
    """The widgets from the top down in a column that scrolls."""
    column = QWidget()
    layout = QVBoxLayout(column)
    for widget in widgets:
        layout.addWidget(widget)
    layout.addStretch(1)
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFixedWidth(width)
    area.setWidget(column)
    return area


def row(*widgets: QWidget | None) -> QWidget:
    """The widgets side by side. The spare room goes where a None stands, or else to the end."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets if None in widgets else (*widgets, None):
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return holder


def menu_button(menu: QMenu) -> QPushButton:
    button = QPushButton(menu.title().replace("&", ""))
    button.setMenu(menu)
    return button


def offer(menu: QComboBox, labels: Mapping[Any, str], default: Any = None) -> None:
    """Give a menu these entries, touching only those that differ. The choice stays if it can."""
    chosen, entries, kept = menu.currentData(), list(labels.items()), 0
    while kept < min(menu.count(), len(entries)) and menu.itemText(kept) == entries[kept][1]:
        kept += 1
    menu.model().removeRows(kept, menu.count() - kept)
    for key, label in entries[kept:]:
        menu.addItem(label, key)
    menu.setCurrentIndex(max(menu.findData(chosen if chosen in labels else default), 0))
