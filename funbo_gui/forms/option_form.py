"""A form with one row for each declared option."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from funbo_engine.errors import InputError
from funbo_engine.options import Option, Values, at_key
from funbo_gui.forms.fields import Field, PlainField, discard
from funbo_gui.widgets import Notice


class OptionForm(QWidget):
    """Emits ``edited(name, value)`` for a valid entry, and explains an invalid one in place."""

    edited = Signal(str, object)
    judged = Signal()
    """Emitted when an entry is accepted or refused, so that the notice may have changed."""

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Field] = {}
        self.notice = Notice()
        self._shown: Values = {}
        self._rows, self._unit = QFormLayout(), "m"
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.addLayout(self._rows)
        self._column.addWidget(self.notice)

    def show_values(self, options: Sequence[Option], values: Values, unit: str) -> None:
        if list(options) != [field.option for field in self.fields.values()]:
            self._rebuild(options)
        self._unit = unit
        self.notice.say("")
        for row, (name, field) in enumerate(self.fields.items()):
            # A mesh that arrives from the background must not wipe what is being typed.
            if not (field.is_being_typed_in and self._shown.get(name) == values[name]):
                field.show_value(values[name], unit)
            if (matters := field.option.matters) is not None:
                is_set = values[name] != field.option.default
                self._rows.setRowVisible(row, is_set or matters(values))
        self._shown = dict(values)

    def commit(self) -> str:
        """Accept what is being typed, and return what is wrong with it, if anything."""
        for field in list(self.fields.values()):
            field.commit_typing()
        return self.notice.text()

    def _add_row(self, option: Option) -> Field:
        field = PlainField(option)
        self._rows.addRow(option.label, field)
        return field

    def _refuse(self, field: Field, reason: str) -> None:
        self.notice.say(reason)

    def _rebuild(self, options: Sequence[Option]) -> None:
        self._column.addWidget(self.notice)
        while self._rows.rowCount():
            row: Any = self._rows.takeRow(0)
            for item in filter(None, (row.labelItem, row.fieldItem)):
                discard(item.widget())
        self.fields = {option.name: self._add_row(option) for option in options}
        for field in self.fields.values():
            field.committed.connect(partial(self._commit, field))

    def _commit(self, field: Field) -> None:
        try:
            with at_key(field.option.label):
                value = field.value(self._unit)
        except InputError as error:
            self._refuse(field, str(error))
        else:
            self.notice.say("")
            field.show_value(value, self._unit)
            self.edited.emit(field.option.name, value)
        self.judged.emit()
