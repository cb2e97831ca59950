"""The QCQP as it will be solved, and the choices that led to it."""

from collections.abc import Sequence

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from funbo_engine.study.preview.mathtext import Line, Statement
from funbo_engine.study.preview.plan import Files, Preview
from funbo_gui.document import Document
from funbo_gui.forms.fields import discard
from funbo_gui.forms.guided_form import heading, help_label
from funbo_gui.widgets import plain_label
from funbo_gui.wizard.formula import Formula
from funbo_gui.wizard.labels import summary
from funbo_gui.wizard.page import Page, scroll_column, widget_group

_QCQP = (
    "FunBo seeks the best of all currents I. The aim and its conditions are quadratic in I, so the "
    "paper calls this a quadratically constrained quadratic program, or QCQP."
)


class ReviewPage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__("review", document)
        self._preview, self._holder = Preview(), widget_group()
        self.sheet = QWidget(self._holder)
        self._layout.addWidget(scroll_column(self._holder, self.options), 1)

    def refresh(self, files: Files, preview: Preview) -> None:
        super().refresh(files, preview)
        self._preview = preview
        if self.isVisible():
            self._write()

    def showEvent(self, event: QShowEvent) -> None:
        self._write()

    def _write(self) -> None:
        discard(self.sheet)
        choices = [(plain_label(a), plain_label(b)) for a, b in summary(self.study, self.unknowns)]
        for label, _ in choices:
            label.setWordWrap(False)
        self.sheet = widget_group(
            *(heading("Your choices"), _table(choices, (0, 1), 3)),
            *(heading("The mathematical problem"), *self._mathematics(self._preview.statement)),
        )
        layout = self._holder.layout()
        assert layout is not None
        layout.addWidget(self.sheet)
        self.sheet.show()

    def _mathematics(self, statement: Statement | None) -> list[QWidget]:
        if self.kind.formulate is None:
            return [
                plain_label("This problem does not search for the best current."),
                Formula(self.kind.formula),
            ]
        if statement is None:
            return [plain_label("It appears here once the fault named below is corrected.")]
        objective, constraints = statement.objective, statement.constraints
        rows: list[tuple[QWidget, ...]] = [
            (heading(word), _equation(line), help_label(note))
            for word, line, note in (
                (objective.name, objective, statement.explanation),
                *(("" if n else "subject to", c, c.name) for n, c in enumerate(constraints)),
            )
        ]
        legend = help_label(" · ".join(statement.legend))
        return [help_label(_QCQP), _table(rows, (0, 1, 1), 6), legend]


def _equation(line: Line) -> QWidget:
    return _table([(Formula(row),) for row in line.rows], (1,), 0)


def _table(rows: Sequence[Sequence[QWidget]], stretches: Sequence[int], spacing: int) -> QWidget:
    table = QWidget()
    grid = QGridLayout(table)
    grid.setContentsMargins(0, 0, 0, spacing)
    grid.setHorizontalSpacing(12)
    grid.setVerticalSpacing(spacing)
    for column, stretch in enumerate(stretches):
        grid.setColumnStretch(column, stretch)
        for row, cells in enumerate(rows):
            grid.addWidget(cells[column], row, column)
    return table
