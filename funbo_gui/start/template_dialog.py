"""Asks for a template's dimensions, beside a sketch that follows them."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError, Study
from funbo_gui.forms.guided_form import GuidedForm, help_label
from funbo_gui.start.sketch import Sketch
from funbo_gui.start.templates import UNIT, Template
from funbo_gui.widgets import Notice, plain_label, side_panel

_LEGEND = (
    "Blue is the antenna area, yellow is fixed metal, and green is a substrate. The study asks for "
    "the lowest Q, which gives the widest bandwidth. You can change all of this afterwards."
)


class TemplateDialog(QDialog):
    """The dialog of a template.

    ``start`` opens the study, or returns False if the old one is kept.
    """

    def __init__(self, template: Template, start: Callable[[Study], bool], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(template.name)
        self._template, self._start, self._values = template, start, template.starting_values()
        self.form, self.sketch, self.notice = GuidedForm(), Sketch(), Notice()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.create_button = buttons.addButton("Create", QDialogButtonBox.ButtonRole.AcceptRole)
        picture, halves, layout = QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        picture.addWidget(plain_label(template.sentence))
        picture.addWidget(self.sketch, 1)
        picture.addWidget(self.notice)
        picture.addWidget(help_label(_LEGEND))
        halves.addWidget(side_panel(380, self.form))
        halves.addLayout(picture, 1)
        layout.addLayout(halves, 1)
        layout.addWidget(buttons)
        self.create_button.setDefault(True)
        self.form.edited.connect(self._edit)
        buttons.accepted.connect(self._create)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self.deleteLater)
        self.resize(900, 560)
        self._refresh()
        self.form.fields[template.options[0].name].take_focus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a field takes its value and goes on to the next, instead of closing."""
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not is_enter or not isinstance(self.focusWidget(), QLineEdit):
            super().keyPressEvent(event)
        elif not self.form.notice.text():
            self.focusNextChild()

    def _edit(self, name: str, value: object) -> None:
        self._values[name] = value
        self._refresh()

    def _refresh(self) -> None:
        self.form.show_values(self._template.options, self._values, UNIT)
        try:
            self.sketch.show_study(self._template.study(self._values))
            self.notice.say("")
        except InputError as error:
            self.sketch.show_study(None)
            self.notice.say(str(error))

    def _create(self) -> None:
        is_refused = self.form.commit()
        if not is_refused and self.sketch.study is not None and self._start(self.sketch.study):
            self.accept()
