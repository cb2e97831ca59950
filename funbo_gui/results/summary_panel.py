"""The answer in words: the bound, what it means, and how far it can be trusted."""

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.plots.view import View
from funbo_engine.problems import KINDS
from funbo_engine.problems.bandwidth import RETURN_LOSS
from funbo_engine.problems.limit import Shortfall
from funbo_engine.study.postprocess.display_units import units_of
from funbo_engine.study.postprocess.interpretation import has_bandwidth, interpretation
from funbo_engine.study.postprocess.matching import response_of
from funbo_engine.study.postprocess.metric_values import return_loss_of
from funbo_engine.study.postprocess.summary import (
    FINISHED_METAL,
    conditions,
    design_warnings,
    frequency_text,
    headline,
    incompleteness,
    limit_rows,
    mesh_caveat,
    metric_rows,
    status_text,
)
from funbo_engine.study.postprocess.verdict_text import all_bands, model_assumptions
from funbo_engine.study.result import Point
from funbo_gui.forms.field_names import with_field_names
from funbo_gui.remedies.buttons import RemedyButtons
from funbo_gui.tolerance import AutomaticMeshButton, blames_the_mesh
from funbo_gui.widgets import Notice, offer, plain_label, row

_STALE = "The study has changed since this run. Press Compute to update the result."
_REFINING = "The mesh is being refined, so this answer may still change."
_ESTIMATED, _FINEST = "Estimated for the true shape:", "On the finest mesh:"
_NO_BOUNDS = "Figures of this current, not further bounds:"


class SummaryPanel(QWidget):
    picked = Signal(str, int)
    """Gives the name of a field of the view, and its new value."""

    def __init__(self, mesh_automatically: AutomaticMeshButton, remedies: RemedyButtons) -> None:
        super().__init__()
        self.remedies = remedies
        self.mesh_automatically, self.refining = mesh_automatically, plain_label(_REFINING)
        self.stale, self.warnings = Notice(), Notice()
        self.headline, self.interpretation, self.verdicts = (
            plain_label(scale=1.7),
            plain_label(),
            plain_label(),
        )
        self.status, self.caveat, self.conditions = plain_label(), plain_label(), plain_label()
        self.table_heading, self.limits = plain_label(), plain_label()
        self.bands, self.model = plain_label(), plain_label()
        self.frequencies, self.currents = QComboBox(), QComboBox()
        self.return_loss = QDoubleSpinBox(minimum=0.5, maximum=60, decimals=1, suffix=" dB")
        self.return_loss.setValue(RETURN_LOSS)
        self._matching = row(QLabel("Return loss"), self.return_loss)
        self.check_convergence = QPushButton("Check convergence…")
        self._names, self.values, table = plain_label(), plain_label(), QWidget()
        columns, layout = QHBoxLayout(table), QVBoxLayout(self)
        for box in (columns, layout):
            box.setContentsMargins(0, 0, 0, 0)
        for column in (self._names, self.values):
            column.setWordWrap(False)
            columns.addWidget(column)
        for widget in (
            *(self.stale, self.headline, self.conditions, self.frequencies, self.bands),
            self.interpretation,
            *(self._matching, self.verdicts, self.status, self.refining, self.warnings),
            *(self.remedies, self.mesh_automatically),
            *(self.caveat, row(self.check_convergence), self.model, self.limits),
            *(self.currents, self.table_heading, table),
        ):
            layout.addWidget(widget)
        layout.setSpacing(8)
        bold = self.verdicts.font()
        bold.setBold(True)
        self.verdicts.setFont(bold)
        self.frequencies.activated.connect(lambda index: self.picked.emit("index", index))
        self.currents.activated.connect(lambda index: self.picked.emit("choice", index))

    def show_view(self, view: View | None, stale: bool, running: bool = False) -> None:
        """Show a view. ``running`` says that its run is still being computed."""
        level = view and (view.return_loss or return_loss_of(view.result.study))
        if level and level != self.return_loss.value():  # Else it would replace what is typed.
            with QSignalBlocker(self.return_loss):
                self.return_loss.setValue(level)
        self.stale.say(_STALE if stale else "")
        for widget in (self.frequencies, self.currents, self._matching, self.check_convergence):
            widget.setVisible(view is not None and self._applies(widget, view))
        texts = dict.fromkeys(
            (
                self.conditions,
                self.bands,
                self.interpretation,
                self.model,
                self.verdicts,
                self.caveat,
                self.limits,
                self.table_heading,
                self._names,
                self.values,
            ),
            "",
        )
        texts |= {self.headline: "No result yet", self.status: "Press Compute (F5)."}
        refining = running and view is not None and _is_automatic(view)
        self.refining.setVisible(refining)
        self.warnings.say("\n\n".join(_notes(view, refining)) if view else "")
        self.remedies.show_for(None if view is None or stale or running else view.point)
        self.mesh_automatically.offer(view is not None and not stale and _may_be_too_coarse(view))
        if view is not None:
            texts |= self._texts(view)
            self._offer_choices(view)
        for label, text in texts.items():
            label.setText(text)
            label.setVisible(bool(text))

    def _applies(self, widget: QWidget, view: View) -> bool:
        result, point = view.result, view.point
        if widget is self.frequencies:
            return len(result.points) > 1
        if widget is self.currents:
            return not point.front and len(point.labelled_currents) > 1
        if widget is self._matching:
            return has_bandwidth(result, point) or bool(response_of(result.study, [point], point))
        bounded = KINDS[result.study.problem.kind].quantity is not None and view.whole is None
        return bounded and view.on_mesh and point.status != "simulated" and point.limit is None

    def _texts(self, view: View) -> dict[QLabel, str]:
        result, point, units = view.result, view.point, units_of(view.run)
        rows = metric_rows(view.labelled_current.metrics if view.labelled_current else {}, units)
        where = frequency_text(point, units=units) if len(result.points) == 1 else ""
        # The sentences about a front already give the limits of its ends.
        limits = [] if point.front else limit_rows(point, units)
        estimates = [f"{name}: {value}" for name, value in limits]
        figures = (
            f"Figures of the selected current, no. {view.choice + 1}:"
            if point.front
            else _NO_BOUNDS
        )
        if point.status == "simulated":
            figures = _FINEST if _is_automatic(view) else ""
        if point.layout is not None and point.layout.metal_metrics:
            figures = f"{FINISHED_METAL}:"
        return {
            self.limits: "\n".join([_ESTIMATED, *estimates]) if len(estimates) > 1 else "",
            self.headline: _in_two_lines(headline(result, point, units), point),
            self.conditions: "\n".join(filter(None, (where, conditions(result)))),
            self.interpretation: " ".join(interpretation(result, point, view.return_loss)),
            self.verdicts: "\n".join(view.verdicts()),
            self.bands: _of_bands(view),
            self.model: model_assumptions(result.study),
            self.status: status_text(point),
            self.caveat: mesh_caveat(result, point, units),
            self.table_heading: figures if rows else "",
            self._names: "\n".join(name for name, _ in rows),
            self.values: "\n".join(value for _, value in rows),
        }

    def _offer_choices(self, view: View) -> None:
        units = units_of(view.run)
        currents = [] if view.point.front else view.point.labelled_currents  # A front has a table.
        frequencies = (frequency_text(point, units=units) for point in view.result.points)
        offer(self.frequencies, dict(enumerate(frequencies)))
        offer(self.currents, dict(enumerate(current.label for current in currents)))
        self.frequencies.setCurrentIndex(view.index)
        self.currents.setCurrentIndex(view.choice)


def _in_two_lines(text: str, point: Point) -> str:
    """Put a verdict on a line of its own, so that no line ends between a figure and its error."""
    return text if point.verdict is None else text.replace(": ", ":\n", 1)


def _of_bands(view: View) -> str:
    if not (together := all_bands(view.result)):
        return ""
    result, units = view.result, units_of(view.run)
    each = (f"{frequency_text(p, units=units)}. {headline(result, p)}" for p in result.points)
    return "\n".join((*each, together))


def _is_automatic(view: View) -> bool:
    return view.result.structure is not None and view.result.structure.automatic is not None


def _may_be_too_coarse(view: View) -> bool:
    point = view.point
    return point.status != "failed" or blames_the_mesh(point.warnings, point.remedies)


def _notes(view: View, refining: bool) -> list[str]:
    point, warnings = view.point, view.point.warnings
    if refining and point.limit is not None and point.limit.shortfall == Shortfall.UNFINISHED:
        warnings = warnings[1:]  # That it is unfinished is no fault while the work goes on.
    notes = [point.message, incompleteness(view.result), *warnings]
    return [with_field_names(note) for note in notes + design_warnings(view.all_designs) if note]
