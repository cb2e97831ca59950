"""The editor of one option, and the plain one that can show any."""

from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QScrollArea, QWidget

from funbo_engine.errors import InputError
from funbo_engine.options import Choice, Context, Flag, ListOf, Option
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.forms.text import from_text, hint, to_text


class Menu(QComboBox):
    """A menu that can be narrower than its entries, and leaves the wheel to the scrolling page."""

    def __init__(self, characters: int = 6) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class _Line(QLineEdit):
    """A line edit that leaves Undo and Redo to the window when it has no typing to take back."""

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            undoes = event.matches(QKeySequence.StandardKey.Undo) and not self.isUndoAvailable()
            redoes = event.matches(QKeySequence.StandardKey.Redo) and not self.isRedoAvailable()
            if undoes or redoes:
                event.ignore()
                return False
        return super().event(event)


class Field(QWidget):
    committed = Signal()

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.option = option
        self.editors: list[Any] = []

    def show_value(self, value: Any, unit: str) -> None:
        raise NotImplementedError

    def value(self, unit: str) -> Any:
        """The parsed value. Raises ``InputError`` if the entry is invalid."""
        raise NotImplementedError

    def take_focus(self) -> None:
        """Scroll to the first editor, and let typing replace its text."""
        editor: Any = next(iter(self.editors), None) or self.findChild(QLineEdit) or self
        editor.setFocus()
        if isinstance(editor, QLineEdit):
            editor.selectAll()
        parent = self.parentWidget()
        while parent is not None and not isinstance(parent, QScrollArea):
            parent = parent.parentWidget()
        if parent is not None:
            parent.ensureWidgetVisible(self)

    @property
    def is_being_typed_in(self) -> bool:
        return any(line.hasFocus() and line.isModified() for line in self.findChildren(QLineEdit))

    def commit_typing(self) -> None:
        if any(line.isModified() for line in self.findChildren(QLineEdit) if line.isEnabled()):
            self.committed.emit()


def discard(widget: QWidget) -> None:
    """Take a widget out of use. Its own signal may have led here, so it is deleted later."""
    for part in (widget, *widget.findChildren(QWidget)):
        part.blockSignals(True)
    widget.setEnabled(False)
    widget.hide()
    widget.deleteLater()


class PlainField(Field):
    """A tick box, a menu, or a line for each component."""

    def __init__(self, option: Option) -> None:
        super().__init__(option)
        kind = option.type
        self.setToolTip(f"{option.help} {hint(kind)}".strip())
        self._fixed = isinstance(kind, ListOf) and kind.shortest == kind.longest
        self._part = kind.item if isinstance(kind, ListOf) and self._fixed else kind
        self.row = QHBoxLayout(self)
        self.row.setContentsMargins(0, 0, 0, 0)
        for _ in range(kind.longest if isinstance(kind, ListOf) and self._fixed else 1):
            self.editors.append(self._editor())
            self.editors[-1].setAccessibleName(option.label)
            self.row.addWidget(self.editors[-1], 1)

    def _editor(self) -> QWidget:
        if isinstance(self._part, Flag):
            box = QCheckBox()
            box.clicked.connect(self.committed)
            return box
        if isinstance(self._part, Choice):
            menu = Menu()
            if self.option.default is None and not self.option.required:
                menu.addItem("Not set", None)
            for word, label in self._part.labels.items():
                menu.addItem(label, word)
            menu.activated.connect(self.committed)
            return menu
        line = _Line(maxLength=1 << 24)
        if self.option.suggested is not None and not self._fixed:
            line.setPlaceholderText(f"such as {to_text(self._part, self.option.suggested, 'mm')}")
        line.editingFinished.connect(self.commit_typing)
        return line

    def show_value(self, value: Any, unit: str) -> None:
        parts = (value or [None] * len(self.editors)) if self._fixed else [value]
        for editor, part in zip(self.editors, parts, strict=True):
            if isinstance(editor, QCheckBox):
                editor.setChecked(bool(part))
            elif isinstance(editor, QComboBox):
                editor.setCurrentIndex(max(editor.findData(part), 0))
            else:
                editor.setText(to_text(self._part, part, unit))
                editor.setCursorPosition(0)

    def value(self, unit: str) -> Any:
        parts = [
            editor.isChecked()
            if isinstance(editor, QCheckBox)
            else editor.currentData()
            if isinstance(editor, QComboBox)
            else self._raw(editor.text())
            for editor in self.editors
        ]
        if None not in parts:
            raw = parts if self._fixed else parts[0]
            return self.option.type.parse(raw, Context(LENGTH_UNITS[unit]))
        if self.option.required or (self._fixed and (any(parts) or self.option.default)):
            raise InputError("this field is empty. Type a value.")
        return self.option.default

    def _raw(self, text: str) -> Any:
        return from_text(self._part, text)
