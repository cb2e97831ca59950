"""What the wizard's pages have in common."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from funbo_engine import Study
from funbo_engine.operators.excitation.plane_wave import PlaneWave
from funbo_engine.operators.external.inventory import arrays_of_size
from funbo_engine.options import Option
from funbo_engine.problems.common_options import NULLS
from funbo_engine.problems.kind import Kind
from funbo_engine.study.preview.plan import Files, Preview, unknowns_of
from funbo_gui.document import Document
from funbo_gui.forms.fields import Field
from funbo_gui.forms.guided_form import GuidedForm, direction_list, help_label
from funbo_gui.widgets import plain_label, row
from funbo_gui.wizard.custom_editor import problem_field
from funbo_gui.wizard.edits import sync_plane_wave, with_option
from funbo_gui.wizard.page_layout import PAGES, PageWords, options_on


def scroll_column(*widgets: QWidget) -> QScrollArea:
    """The widgets from the top down, in a column as wide as there is room."""
    body, area = QWidget(), QScrollArea(widgetResizable=True)
    column = QVBoxLayout(body)
    column.setSpacing(10)
    for widget in widgets:
        column.addWidget(widget)
    column.addStretch(1)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(body)
    for widget in (body, area.viewport()):  # The page has one colour, above and within this area.
        widget.setAutoFillBackground(False)
    return area


def widget_group(*widgets: QWidget) -> QWidget:
    """Widgets that are shown and hidden together."""
    group = QWidget()
    column = QVBoxLayout(group)
    column.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        column.addWidget(widget)
    return group


def _introduction(words: PageWords) -> QWidget:
    name, term = plain_label(words.name, 1.2), QLabel(f"({words.term})")
    name.setWordWrap(False)
    group = widget_group(row(name, term), help_label(words.help))
    group.setContentsMargins(9, 6, 9, 2)
    return group


class Page(QWidget):
    """A page of the wizard. ``options`` is the form of the kind's options that belong on it."""

    def __init__(self, key: str, document: Document) -> None:
        super().__init__()
        self.key, self._document = key, document
        self._files, self._last_wave = Files(), PlaneWave()
        self.options = GuidedForm(self._field)
        self.options.edited.connect(self._edit_option)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self._layout.addWidget(_introduction(PAGES[key]))

    @property
    def study(self) -> Study:
        return self._document.study

    @property
    def kind(self) -> Kind[Any]:
        return self.study.problem.declaration

    @property
    def unknowns(self) -> int:
        return unknowns_of(self._document.structure, self._files)

    def refresh(self, files: Files, preview: Preview) -> None:
        study = self.study
        self._files, self._last_wave = files, study.plane_wave or self._last_wave
        options = options_on(self.kind, self.key)
        self.options.show_values(options, study.problem.options.by_name(), study.unit)

    def _field(self, option: Option) -> Field:
        if option.name == NULLS.name:
            return direction_list(option, "null", lambda: self.study.problem.options.direction)
        return problem_field(option, lambda: arrays_of_size(self._files.shapes, self.unknowns))

    def _edit_option(self, name: str, value: Any) -> None:
        if value != self.study.problem.options.by_name()[name]:
            label = self.options.fields[name].option.label.lower()
            self._edit(with_option(self.study, name, value), f"Change {label}")

    def _change(self, description: str, **changes: Any) -> None:
        self._edit(replace(self.study, **changes), description)

    def _edit(self, study: Study, description: str) -> None:
        self._document.edit(sync_plane_wave(study, self._last_wave), description)
