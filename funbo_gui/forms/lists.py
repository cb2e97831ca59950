"""Fields made of other fields: a list with rows to add and remove, and a table."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.errors import InputError
from funbo_engine.options import KeyedError, ListOf, Option
from funbo_gui.forms.fields import Field, discard


@contextmanager
def _within(part: str) -> Iterator[None]:
    """Say in which part of a field an error arose."""
    try:
        yield
    except InputError as error:
        reason = error.reason if isinstance(error, KeyedError) else error
        raise InputError(f"{part}: {reason}") from None


class Entry(QWidget):
    """One row of a list."""

    def __init__(self, field: Field, noun: str, numbered: bool, remove: str) -> None:
        super().__init__()
        self.field, self.number, self.remove = field, QLabel(), QToolButton()
        self.remove.setText(remove)
        self.remove.setAutoRaise(len(remove) == 1)
        self.remove.setToolTip(f"Remove this {noun}")
        self.remove.setAccessibleName(f"Remove this {noun}")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        self.number.setMinimumHeight(self.remove.sizeHint().height())
        row.addWidget(self.number, 0, Qt.AlignmentFlag.AlignTop)
        row.addWidget(field, 1)
        row.addWidget(self.remove, 0, Qt.AlignmentFlag.AlignTop)
        self.number.setVisible(numbered)


class ListField(Field):
    """A list of editors. ``make`` creates a row's editor, and ``more`` gives the values to add."""

    def __init__(
        self,
        option: Option,
        noun: str,
        make: Callable[[], Field],
        more: Callable[[Sequence[Any]], Sequence[Any]],
        numbered: bool = True,
        remove: str = "✕",
    ) -> None:
        super().__init__(option)
        assert isinstance(option.type, ListOf)
        self._kind, self._noun, self._numbered = option.type, noun, numbered
        self._make, self._more, self._remove_text = make, more, remove
        self._shown: tuple[Sequence[Any], str] = (), "m"
        self.entries: list[Entry] = []
        self.add = QPushButton(f"Add {noun}")
        self.add.clicked.connect(self._add)
        self.footer, self._column = QHBoxLayout(), QVBoxLayout(self)
        self.footer.addWidget(self.add)
        self.footer.addStretch()
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(4)
        self._column.addLayout(self.footer)

    def show_value(self, value: Any, unit: str) -> None:
        value = value or ()
        self._shown = value, unit
        while len(self.entries) > len(value):
            discard(self.entries.pop())
        while len(self.entries) < len(value):
            self._append()
        for entry, item in zip(self.entries, value, strict=True):
            entry.field.show_value(item, unit)
        self._renumber()

    def value(self, unit: str) -> Any:
        values = []
        for number, entry in enumerate(self.entries, start=1):
            with _within(f"{self._noun} {number}"):
                values.append(entry.field.value(unit))
        return tuple(values)

    def _append(self) -> Field:
        entry = Entry(self._make(), self._noun, self._numbered, self._remove_text)
        entry.field.committed.connect(self.committed)
        entry.remove.clicked.connect(lambda: self._remove(entry))
        self._column.insertWidget(len(self.entries), entry)
        self.entries.append(entry)
        return entry.field

    def _renumber(self) -> None:
        self.add.setEnabled(len(self.entries) < self._kind.longest)
        for number, entry in enumerate(self.entries, start=1):
            entry.number.setText(f"{number}.")
            entry.remove.setEnabled(len(self.entries) > self._kind.shortest)

    def _add(self) -> None:
        values, unit = self._shown
        for item in self._more(values)[: self._kind.longest - len(self.entries)]:
            self._append().show_value(item, unit)
        self._renumber()
        self.committed.emit()

    def _remove(self, entry: Entry) -> None:
        self.entries.remove(entry)
        discard(entry)
        self._renumber()
        self.committed.emit()


class TableField(Field):
    """A labelled row for each option of a table."""

    def __init__(self, option: Option, fields: Sequence[Field]) -> None:
        super().__init__(option)
        self.fields = {field.option.name: field for field in fields}
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setVerticalSpacing(4)
        for field in fields:
            field.committed.connect(self.committed)
            rows.addRow(field.option.label, field)

    def show_value(self, value: Any, unit: str) -> None:
        for name, field in self.fields.items():
            field.show_value((value or {}).get(name, field.option.default), unit)

    def value(self, unit: str) -> Any:
        values = {}
        for name, field in self.fields.items():
            with _within(field.option.label):
                values[name] = field.value(unit)
        return values
