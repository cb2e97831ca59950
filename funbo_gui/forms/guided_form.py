"""A form for newcomers: each option has the editor that suits its type, and its help in sight."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtWidgets import QLabel, QVBoxLayout, QWidget

from funbo_engine.options import (
    Choice,
    Count,
    Direction,
    FilePath,
    Flag,
    ListOf,
    Number,
    Option,
    Polarization,
    Table,
    Values,
)
from funbo_engine.problems.bands import Bands
from funbo_gui.forms.choosers import AXES, RangesField, TicksField, VectorField, choose_array_files
from funbo_gui.forms.fields import Field, PlainField
from funbo_gui.forms.lists import ListField, TableField
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.forms.specification import PercentField, band_list
from funbo_gui.widgets import plain_label


def help_label(text: str = "") -> QLabel:
    """A label for explanations, in a slightly smaller font."""
    label = plain_label(text)
    font = label.font()
    font.setPointSizeF(0.92 * font.pointSizeF())
    label.setFont(font)
    return label


def heading(text: str = "") -> QLabel:
    return plain_label(text, 1.01)


def field_for(option: Option) -> Field:
    kind = option.type
    if isinstance(kind, Direction | Polarization):
        return VectorField(option)
    if isinstance(kind, Bands):
        return band_list(option)
    if isinstance(kind, Number) and "%" in kind.units:
        return PercentField(option)
    if isinstance(kind, Table):
        return TableField(option, [field_for(part) for part in kind.options])
    if not isinstance(kind, ListOf) or kind.shortest == kind.longest:
        return PlainField(option)
    item = replace(option, type=kind.item, default=None, required=True, suggested=None)
    if isinstance(kind.item, Choice):
        return TicksField(option, kind, kind.item)
    if isinstance(kind.item, Count):
        return RangesField(option, kind.item)
    if isinstance(kind.item, Direction):
        return direction_list(option, "direction", lambda: None)
    if isinstance(kind.item, FilePath):
        files: Field = ListField(
            option,
            "file",
            lambda: PlainField(item),
            lambda there: [path for path in choose_array_files(files) if path not in there],
        )
        return files
    return PlainField(option)


def direction_list(option: Option, noun: str, avoided: Callable[[], Any]) -> Field:
    """A list of directions. A new entry is the first unused axis that is not along ``avoided``."""

    def unused(taken: Sequence[Any]) -> list[Any]:
        line = avoided()
        free = (a for a in AXES.values() if line is None or np.cross(a, line).any())
        return [next((axis for axis in free if axis not in taken), (1.0, 1.0, 1.0))]

    item = replace(option, type=Direction(), required=True)
    return ListField(option, noun, lambda: VectorField(item), unused)


class GuidedForm(OptionForm):
    def __init__(self, editor: Callable[[Option], Field] = field_for) -> None:
        super().__init__()
        self._editor = editor
        self._rows.setVerticalSpacing(12)

    def show_values(self, options: Sequence[Option], values: Values, unit: str) -> None:
        super().show_values(options, values, unit)
        self.setVisible(bool(options))

    def _add_row(self, option: Option) -> Field:
        field, block = self._editor(option), QWidget()
        column = QVBoxLayout(block)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        if isinstance(option.type, Flag):
            field.editors[0].setText(option.label)
            field.editors[0].setFont(heading().font())
        else:
            column.addWidget(heading(option.label))
        column.addWidget(field)
        if option.help:
            column.addWidget(help_label(option.help))
        self._rows.addRow(block)
        return field

    def _refuse(self, field: Field, reason: str) -> None:
        block: Any = field.parentWidget()
        column = block.layout()
        column.removeWidget(self.notice)
        column.insertWidget(column.indexOf(field) + 1, self.notice)
        super()._refuse(field, reason)
