"""A form with one row for each declared option."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.errors import InputError
from funbo_engine.options import Choice, Context, Flag, ListOf, Option, Values, at_key
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.forms.text import from_text, hint, to_text
from funbo_gui.widgets import Notice


class _Field(QWidget):
    """The editor of one option: a tick box, a menu, or a line for each component."""

    committed = Signal()

    def __init__(self, option: Option) -> None:
        super().__init__()
        self.option, kind = option, option.type
        self.setToolTip(f"{option.help} {hint(kind)}".strip())
        self._fixed = isinstance(kind, ListOf) and kind.shortest == kind.longest
        self._part = kind.item if isinstance(kind, ListOf) and self._fixed else kind
        self.editors: list[Any] = []
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for _ in range(kind.longest if isinstance(kind, ListOf) and self._fixed else 1):
            self.editors.append(self._editor())
            self.editors[-1].setAccessibleName(option.label)
            layout.addWidget(self.editors[-1])

    def _editor(self) -> QWidget:
        if isinstance(self._part, Flag):
            box = QCheckBox()
            box.clicked.connect(self.committed)
            return box
        if isinstance(self._part, Choice):
            menu = QComboBox()
            for word, label in self._part.labels.items():
                menu.addItem(label, word)
            menu.activated.connect(self.committed)
            return menu
        line = QLineEdit(maxLength=1 << 24)
        if self.option.suggested is not None and not self._fixed:
            line.setPlaceholderText(f"such as {to_text(self._part, self.option.suggested, 'mm')}")
        line.editingFinished.connect(self.commit_typing)
        return line

    def commit_typing(self) -> None:
        if any(isinstance(e, QLineEdit) and e.isModified() for e in self.editors):
            self.committed.emit()

    def show_value(self, value: Any, unit: str) -> None:
        for editor, part in zip(self.editors, value if self._fixed else [value], strict=True):
            if isinstance(editor, QCheckBox):
                editor.setChecked(part)
            elif isinstance(editor, QComboBox):
                editor.setCurrentIndex(editor.findData(part))
            else:
                editor.setText(to_text(self._part, part, unit))
                editor.setCursorPosition(0)

    def value(self, unit: str) -> Any:
        parts = [
            editor.isChecked()
            if isinstance(editor, QCheckBox)
            else editor.currentData()
            if isinstance(editor, QComboBox)
            else from_text(self._part, editor.text())
            for editor in self.editors
        ]
        if None not in parts:
            raw = parts if self._fixed else parts[0]
            return self.option.type.parse(raw, Context(LENGTH_UNITS[unit]))
        if self.option.required or self._fixed:
            raise InputError("this field is empty. Type a value.")
        return self.option.default


class OptionForm(QWidget):
    """Emits ``edited(name, value)`` for a valid entry, and explains an invalid one in place."""

    edited = Signal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, _Field] = {}
        self.notice = Notice()
        self._rows, self._unit = QFormLayout(), "m"
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(self._rows)
        layout.addWidget(self.notice)

    def show_values(self, options: Sequence[Option], values: Values, unit: str) -> None:
        if list(options) != [field.option for field in self.fields.values()]:
            self._rebuild(options)
        self._unit = unit
        self.notice.say("")
        for name, field in self.fields.items():
            field.show_value(values[name], unit)

    def commit(self) -> str:
        """Take in what is being typed; return what is wrong with it, if anything."""
        for field in list(self.fields.values()):
            field.commit_typing()
        return self.notice.text()

    def _rebuild(self, options: Sequence[Option]) -> None:
        while self._rows.rowCount():
            # The field whose signal led here may be among these, so none is deleted at once.
            row: Any = self._rows.takeRow(0)
            for item in (row.labelItem, row.fieldItem):
                item.widget().blockSignals(True)
                item.widget().hide()
                item.widget().deleteLater()
        self.fields = {option.name: _Field(option) for option in options}
        for field in self.fields.values():
            field.committed.connect(partial(self._commit, field))
            self._rows.addRow(field.option.label, field)

    def _commit(self, field: _Field) -> None:
        try:
            with at_key(field.option.label):
                value = field.value(self._unit)
        except InputError as error:
            self.notice.say(str(error))
            return
        self.notice.say("")
        field.show_value(value, self._unit)
        self.edited.emit(field.option.name, value)
