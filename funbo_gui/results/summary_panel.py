"""The summary of a run: the answer in a few lines, its next steps, and its details."""

from html import escape

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QLabel,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.notes import UNFINISHED
from funbo_engine.plots.view import View
from funbo_engine.presentation.content import Summary
from funbo_engine.presentation.kinds import presenter_of
from funbo_engine.presentation.text import section_html
from funbo_engine.problems.bandwidth import RETURN_LOSS
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.metric_values import return_loss_of
from funbo_engine.study.postprocess.number_text import frequency_text
from funbo_engine.study.variation.case_values import case_name, cases_of
from funbo_gui.forms.field_names import with_field_names
from funbo_gui.remedies.buttons import RemedyButtons
from funbo_gui.results.front_table import has_table
from funbo_gui.widgets import Notice, offer, plain_label, row, with_fixed_spaces

_STALE = "The study has changed since this run. Press Compute to update the result."
_REFINING = "The mesh is being refined, so this answer may still change."


class SummaryPanel(QWidget):
    picked = Signal(str, int)
    """Gives the name of a field of the view, and its new value."""

    def __init__(self, remedies: RemedyButtons) -> None:
        super().__init__()
        self.shown: Summary | None = None
        self.remedies, self.stale, self.warnings = remedies, Notice(), Notice()
        self.headline, self.refining = plain_label(scale=1.5), plain_label(_REFINING)
        self.numbers = [(plain_label(), plain_label(scale=1.1)) for _ in range(3)]
        self.assumptions, self.findings, self.selected = (plain_label() for _ in range(3))
        self.values, self.frequencies, self.currents = QComboBox(), QComboBox(), QComboBox()
        self.values.setAccessibleName("The value that is shown")
        self.frequencies.setAccessibleName("The frequency that is shown")
        self.currents.setAccessibleName("The current that is shown")
        self.return_loss = QDoubleSpinBox(minimum=0.5, maximum=60, decimals=1, suffix=" dB")
        self.return_loss.setValue(RETURN_LOSS)
        self.show_details, self.details = QToolButton(), QLabel()
        self.check_convergence = QPushButton("Check convergence…")
        self._matching = row(QLabel("Return loss"), self.return_loss)
        self._choosers, self._checking = (
            plain_label("The pictures and the details show:"),
            row(self.check_convergence),
        )
        self._is_checkable = False
        self._lay_out()
        self.show_details.toggled.connect(self._fill_details)
        self.values.activated.connect(lambda index: self.picked.emit("case", index))
        self.frequencies.activated.connect(lambda index: self.picked.emit("index", index))
        self.currents.activated.connect(lambda index: self.picked.emit("choice", index))

    def _lay_out(self) -> None:
        self._number_rows, layout = QFormLayout(), QVBoxLayout(self)
        self._number_rows.setVerticalSpacing(2)
        self._number_rows.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        for label, value in self.numbers:
            label.setWordWrap(False)
            self._number_rows.addRow(label, value)
        bold = self.findings.font()
        bold.setBold(True)
        self.findings.setFont(bold)
        self.show_details.setText("Details")
        self.show_details.setCheckable(True)
        self.show_details.setAutoRaise(True)
        self.show_details.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.details.setWordWrap(True)
        self.details.setTextFormat(Qt.TextFormat.RichText)
        self.details.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        # A long word or a wide table must not push the answer out of the panel.
        self.details.setMinimumWidth(1)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(8)
        layout.addWidget(self.stale)
        layout.addWidget(self.headline)
        layout.addLayout(self._number_rows)
        for widget in (
            *(self.assumptions, self.findings, self.refining, self.warnings, self.remedies),
            *(self._choosers, self.values, self.frequencies, self.currents, self.selected),
            *(self._matching, self.show_details, self._checking, self.details),
        ):
            layout.addWidget(widget)

    def show_view(self, view: View | None, stale: bool, running: bool = False) -> None:
        """Show a view. ``running`` says that its run is still being computed."""
        level = view and (view.return_loss or return_loss_of(view.result.study))
        if level and level != self.return_loss.value():  # Else it would replace what is typed.
            with QSignalBlocker(self.return_loss):
                self.return_loss.setValue(level)
        self.shown = summary = None if view is None else view.summary()
        structure = None if view is None else view.result.structure
        refining = running and structure is not None and structure.automatic is not None
        self.stale.say(_STALE if stale else "")
        self.refining.setVisible(refining)
        self._show_opening(summary, refining)
        if view is None or summary is None or stale or running:
            self.remedies.show_for(None)
        else:
            self.remedies.show_for(view.point, summary.next_steps)
        self._offer_choices(view)
        self._fill_details()

    def _show_opening(self, summary: Summary | None, refining: bool) -> None:
        texts = {
            self.headline: summary.headline if summary else "No result yet",
            self.assumptions: summary.assumptions if summary else "Press Compute (F5).",
            self.findings: "\n\n".join(summary.findings if summary else ()),
            self.selected: summary.selected if summary else "",
        }
        for label, text in texts.items():
            label.setText(text)
            label.setVisible(bool(text))
        numbers = summary.key_numbers if summary else ()
        for place, labels in enumerate(self.numbers):
            for label, text in zip(
                labels, numbers[place] if place < len(numbers) else ("", ""), strict=True
            ):
                label.setText(text)
            self._number_rows.setRowVisible(place, place < len(numbers))
        # That a limit is unfinished is no fault while the work goes on.
        notes = (
            n for n in (summary.warnings if summary else ()) if not refining or n.code != UNFINISHED
        )
        self.warnings.say("\n\n".join(map(with_field_names, notes)))

    def _offer_choices(self, view: View | None) -> None:
        choices: dict[QComboBox, tuple[list[str], int]] = {}
        has_level = self._is_checkable = False
        if view is not None:
            run, point, units = view.run, view.point, units_of(view.run)
            presenter = presenter_of(view.result, view.return_loss)
            currents = [] if has_table(view) else point.labelled_currents
            choices = {
                self.values: ([case_name(run.study, case) for case in cases_of(run)], view.case),
                self.frequencies: (
                    [frequency_text(p, units=units) for p in view.result.points],
                    view.index,
                ),
                self.currents: ([current.label for current in currents], view.choice),
            }
            has_level = presenter.has_answer(point) and presenter.uses_return_loss(point)
            is_one_bound = run.study.problem.declaration.quantity is not None and view.whole is None
            self._is_checkable = is_one_bound and view.on_mesh and point.limit is None
        for menu in (self.values, self.frequencies, self.currents):
            labels, chosen = choices.get(menu, ([], 0))
            offer(menu, dict(enumerate(labels)))
            menu.setCurrentIndex(chosen)
            menu.setVisible(len(labels) > 1)
        self._choosers.setVisible(any(len(labels) > 1 for labels, _ in choices.values()))
        self._matching.setVisible(has_level)

    def _fill_details(self) -> None:
        """Lay out the details only while they are open, since a long table takes a while."""
        summary, letters = self.shown, self.details.fontMetrics()
        is_open = summary is not None and self.show_details.isChecked()
        sections = (*summary.details, summary.overview) if summary and is_open else ()

        def markup(text: str) -> str:
            words = with_fixed_spaces(with_field_names(text), letters)
            return escape(words).replace("\n", "<br>")

        self.details.setText("".join(section_html(section, markup) for section in sections))
        self.details.setVisible(is_open)
        self._checking.setVisible(is_open and self._is_checkable)
        self.show_details.setVisible(summary is not None)
        self.show_details.setArrowType(
            Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow
        )
