"""The Results step: the answer in words and the runs, beside the pictures."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QInputDialog, QSplitter, QVBoxLayout, QWidget

from funbo_engine import Result
from funbo_engine.monitor import Monitor
from funbo_engine.plots.view import View, first_view, overlay_runs
from funbo_engine.presentation.presenter import UNANSWERED
from funbo_engine.presentation.summary import leading_index
from funbo_engine.problems.mesh_error import Convergence
from funbo_engine.study.drivers.mesh_convergence import MOST_UNKNOWNS, converge
from funbo_engine.study.io.file_digests import check_repeatable
from funbo_engine.study.model import at_frequency
from funbo_engine.study.postprocess.metric_values import return_loss_of
from funbo_engine.study.variation.case_values import cases_of
from funbo_gui.document import Document
from funbo_gui.remedies.buttons import RemedyButtons
from funbo_gui.results.current_pane import CurrentPane
from funbo_gui.results.design_menu import DesignMenu
from funbo_gui.results.exporting import Exporter
from funbo_gui.results.front_table import FrontTable
from funbo_gui.results.panes import ChartPane, Pane, PatternPane
from funbo_gui.results.run_list import RunList
from funbo_gui.results.summary_panel import SummaryPanel
from funbo_gui.results.verifying import verification
from funbo_gui.shell.task_bar import TaskBar
from funbo_gui.tasks.compute_worker import Task
from funbo_gui.widgets import menu_button, row, side_panel

_PANEL_WIDTH = 370
_AFTER_CURRENT_MS = 120
_WORTH_A_TREND = 10_000
"""Up to this many unknowns are offered to allow a second halving. They take about 15 seconds."""
# The heights of the 3D views and of the plots, in proportion.
_HEIGHTS, _HEIGHTS_WITH_SURFACE = [3300, 2900], [3000, 3200]


class ResultsStep(QWidget):
    compute_requested = Signal()

    def __init__(self, document: Document, tasks: TaskBar) -> None:
        super().__init__()
        self._document, self._tasks = document, tasks
        self.shown: View | None = None
        self._shown_run: object = None
        """The identity of the run that is shown."""
        self._picked_in: object = None
        """The run in which the user last chose a frequency."""
        self._picked_among: object = None
        """The frequencies of that run. Another run with the same ones keeps the choice."""
        self._picked_value: tuple[object, float] | None = None
        """The run in which the user last chose a varied value, and that value."""
        self.summary = SummaryPanel(RemedyButtons(document))
        self.runs = RunList(document)
        self.current, self.pattern, self.charts = CurrentPane(), PatternPane(), ChartPane()
        self.exporter = Exporter(self, document, tasks, self._for_export, self._return_loss)
        self.front = FrontTable()
        self.designs = DesignMenu(self, document, tasks)
        self._lay_out()
        self.runs.changed.connect(self._refresh)
        # A task finds its run by value, and would lose one that was renamed meanwhile.
        tasks.busy_changed.connect(self.runs.rename.setDisabled)
        tasks.busy_changed.connect(self._summarize)
        self.runs.verify.triggered.connect(self.verify)
        self.summary.remedies.applied.connect(self.compute_requested)
        self.summary.picked.connect(self._pick)
        self.front.picked.connect(self._pick)
        self.summary.return_loss.valueChanged.connect(document.set_return_loss)
        document.opened.connect(self.current.scale.start_afresh)
        document.settings_changed.connect(self._refresh)
        self.charts.chart.picked.connect(self._pick)
        self.summary.check_convergence.clicked.connect(self._check_convergence)
        for pane in self._panes():
            pane.enlarge.toggled.connect(self._arrange)
            pane.save_requested.connect(partial(self.exporter.save_figure, pane.figure))
            pane.copy_requested.connect(partial(self.exporter.copy_figure, pane.figure))
        self._refresh()

    def shut_down(self) -> None:
        self.current.renderer.shut_down()
        self.pattern.renderer.shut_down()
        self.charts.chart.renderer.shut_down()
        self.current.animate.setChecked(False)
        self.current.view.shut_down()
        self.pattern.view.shut_down()

    def _panes(self) -> tuple[Pane, ...]:
        return self.current, self.pattern, self.charts

    def _lay_out(self) -> None:
        self._views, self._stack = QSplitter(), QSplitter(Qt.Orientation.Vertical)
        self._heights, self._plots = _HEIGHTS, QWidget()
        beside = QHBoxLayout(self._plots)
        beside.setContentsMargins(0, 0, 0, 0)
        beside.addWidget(self.charts, 1)
        beside.addWidget(self.front)
        for splitter, parts, sizes in (
            (self._views, (self.current, self.pattern), [5600, 3300]),
            (self._stack, (self._views, self._plots), _HEIGHTS),
        ):
            splitter.setChildrenCollapsible(False)
            for part in parts:
                splitter.addWidget(part)
            splitter.setSizes(sizes)
        left, layout = QWidget(), QHBoxLayout(self)
        left.setFixedWidth(_PANEL_WIDTH)
        column = QVBoxLayout(left)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        self.panel = side_panel(_PANEL_WIDTH, self.summary)
        column.addWidget(self.panel, 1)
        column.addWidget(self.runs)
        buttons = row(menu_button(self.designs), menu_button(self.exporter.menu))
        buttons.setContentsMargins(9, 0, 9, 0)
        column.addWidget(buttons)
        layout.addWidget(left)
        layout.addWidget(self._stack, 1)

    def _refresh(self) -> None:
        result, before = self.runs.current, self.shown
        view = None
        if self.runs.current_identity is not self._shown_run:
            self._shown_run = self.runs.current_identity
            self.panel.verticalScrollBar().setValue(0)
        if result is not None and result.all_points:
            first = first_view(result, self._picked_case(result))
            view = first if before is None else _carried_over(before, first.result)
            if self._picked_in is not self.runs.current_identity:
                view = _at_the_answer(view, view.result.study.frequency == self._picked_among)
            others = {self.runs.name(run): run for run in self.runs.ticked() if run is not result}
            view = replace(view, whole=first.whole, case=first.case)
            view = overlay_runs(view, self.runs.name(result), others)
        self._show(view)

    def _picked_case(self, run: Result) -> int | None:
        """The case that the user picked. It is found by value, since a search inserts new cases."""
        picks = [(self.runs.current_identity, case.value) for case in cases_of(run)]
        return picks.index(self._picked_value) if self._picked_value in picks else None

    def _pick(self, field: str, value: int) -> None:
        if (view := self.shown) is not None and field == "case":
            cases = cases_of(view.run)
            self._picked_value = self.runs.current_identity, cases[min(value, len(cases) - 1)].value
            self._refresh()
        elif view is not None:
            if field == "index":
                self._picked_in = self.runs.current_identity
                self._picked_among = view.result.study.frequency
            place = {"index": view.index, "choice": view.choice, field: value}
            valid = _within(view.result, **place)
            self._show(replace(view, index=valid.index, choice=valid.choice))

    def _show(self, view: View | None) -> None:
        if view is not None and (self.shown is None or view.point is not self.shown.point):
            self.pattern.renderer.hold(_AFTER_CURRENT_MS)
            self.charts.chart.renderer.hold(2 * _AFTER_CURRENT_MS)
        if view is not None:
            level = self._document.return_loss or return_loss_of(view.result.study)
            view = replace(view, return_loss=level)
        self.shown = view
        self._summarize()
        self.front.show_view(view)
        for pane in self._panes():
            pane.show_view(self.shown, self.runs.current_identity)
        self._arrange()

    def _summarize(self) -> None:
        view = self.shown
        stale = view is not None and self._document.is_stale(view.run)
        self.summary.show_view(view, stale, bool(view and view.result is self._tasks.shown_draft))

    def _arrange(self) -> None:
        """Hide the panes that have nothing to show.

        If one pane is enlarged, hide all the others.
        """
        filled: list[Pane] = [
            pane for pane in (self.current, self.pattern) if pane.shown is not None
        ]
        filled += [self.charts] if self.charts.plots else []
        visible = [pane for pane in filled if pane.enlarge.isChecked()] or filled
        for pane in self._panes():
            pane.setVisible(pane in visible)
        self._views.setVisible(self.current in visible or self.pattern in visible)
        self._plots.setVisible(self.charts in visible)
        heights = _HEIGHTS_WITH_SURFACE if any(p.turns for p in self.charts.plots) else _HEIGHTS
        if heights is not self._heights:  # Else the divider stays where the user has put it.
            self._heights = heights
            self._stack.setSizes(heights)

    def _return_loss(self) -> float:
        return (self.shown and self.shown.return_loss) or self.summary.return_loss.value()

    def _for_export(self) -> View | None:
        view = self.shown
        if view is not None and self.current.shown is not None:
            view = self.current.for_export(view)
        return view and replace(view, metric=self.charts.quantity.currentData())

    def verify(self) -> None:
        if (result := self.runs.current) is not None:
            self._tasks.start(verification(result, self))

    def _check_convergence(self) -> None:
        assert self.shown is not None
        result, point = self.shown.result, self.shown.point
        assert point.hz is not None
        most, accepted = QInputDialog.getInt(
            self,
            "Check convergence",
            f"This mesh has {result.unknowns:,} unknowns, and each halving of its edges gives "
            "about four times as many.\nTwo halvings show the trend. "
            "Stop at this many unknowns:",
            max(MOST_UNKNOWNS, 5 * result.unknowns, min(17 * result.unknowns, _WORTH_A_TREND)),
            5 * result.unknowns,
            10**6,
            1000,
        )
        study = at_frequency(result.study, point.hz)

        def work(monitor: Monitor) -> Convergence:
            check_repeatable(result)
            return converge(study, most, monitor)

        def attach(found: Convergence) -> None:
            points = tuple(
                replace(p, convergence=found) if p is point else p for p in result.points
            )
            self._document.replace_run(result, replace(result, points=points))

        if accepted:
            self._tasks.start(Task(work, attach))


def _carried_over(before: View, result: Result) -> View:
    """The same view in another run, or in a run that has gained points.

    A cluster sends points in any order, so the point is found by frequency and not by index.
    """
    frequency = result.study.frequency
    if frequency != before.result.study.frequency:
        return View(result)
    places = [getattr(point, frequency.quantity) for point in result.points]
    place = getattr(before.point, frequency.quantity)
    return _within(result, places.index(place) if place in places else before.index, before.choice)


def _at_the_answer(view: View, is_chosen: bool) -> View:
    """Move the view to the point that the headline is about.

    A frequency that the user has chosen stays, if it has an answer. A band does not stay, since
    another one may now decide the verdict.
    """
    point = view.point
    if is_chosen and point.status not in UNANSWERED and point.detail.judged_band is None:
        return view
    index = leading_index(view.result)
    return view if index == view.index else View(view.result, index)


def _within(result: Result, index: int, choice: int) -> View:
    index = min(index, len(result.points) - 1)
    return View(
        result, index, choice if choice < len(result.points[index].labelled_currents) else 0
    )
