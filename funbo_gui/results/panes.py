"""What the pictures of a result share, and those of its far field and its plots."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QSizePolicy,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.plots.patterns import pattern_scene
from funbo_engine.plots.scene import Scene
from funbo_engine.plots.view import View
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.study.postprocess.metric_values import main_metric, readable_metrics
from funbo_gui.results.chart import Chart
from funbo_gui.tasks.render_worker import Latest
from funbo_gui.views.colour_bar import ColourBar
from funbo_gui.views.view3d import View3D
from funbo_gui.widgets import DOWN, offer

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot


class Pane(QWidget):
    """A picture under a row of controls. Each subclass says which figure it would export."""

    save_requested = Signal()
    copy_requested = Signal()

    def __init__(self, body: QWidget, *controls: QWidget, filler: QWidget | None = None) -> None:
        super().__init__()
        self.shown: View | None = None
        self._run: object = None
        """An object that stays the same for as long as the views belong to the same run."""
        self.figure_button, self.enlarge = QToolButton(), QToolButton()
        self.figure_button.setText("Figure ")
        self.figure_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu = QMenu(self)
        menu.addAction("&Save as PNG, SVG or PDF…", self.save_requested.emit)
        menu.addAction("&Copy to the clipboard", self.copy_requested.emit)
        self.figure_button.setMenu(menu)
        self.enlarge.setText("Enlarge")
        self.enlarge.setCheckable(True)
        self.enlarge.setStyleSheet(DOWN)
        layout, header = QVBoxLayout(self), QHBoxLayout()
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        header.setSpacing(6)
        header.setContentsMargins(4, 0, 4, 2)
        for control in controls:
            header.addWidget(control)
        header.addWidget(filler or QWidget(), 1)
        header.addWidget(self.figure_button)
        header.addWidget(self.enlarge)
        layout.addLayout(header)
        layout.addWidget(body, 1)

    def show_view(self, view: View | None, run: object) -> None:
        raise NotImplementedError

    def figure(self) -> "tuple[Plot, View]":
        raise NotImplementedError


class ScenePane(Pane):
    def __init__(self, controls: Sequence[QWidget], below: Sequence[QWidget]) -> None:
        self.view, body = View3D(), QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.view, 1)
        for widget in below:
            column.addWidget(widget)
        super().__init__(body, *controls)


class PatternPane(ScenePane):
    def __init__(self) -> None:
        self.title, self._scale = QLabel(), ColourBar()
        super().__init__([self.title], [self._scale])
        self.renderer = Latest(self)
        self.renderer.ready.connect(self._show_pattern)

    def show_view(self, view: View | None, run: object) -> None:
        before, self.shown = self.shown, view if view is not None and view.on_mesh else None
        sharpens, self._run = run is self._run and _is_finer(before, self.shown), run
        if not same_current(before, self.shown):
            self.renderer.request(partial(pattern_scene, self.shown) if self.shown else type(None))
            if not sharpens:
                self.title.setText("Updating…")

    def _show_pattern(self, scene: Scene | None) -> None:
        self.view.show_scene(scene, self._run)
        self._scale.show_scene(scene)
        if self.renderer.idle:  # Else it belongs to an earlier current.
            self.title.setText("Scattering" if self.shown and self.shown.scatters else "Far field")

    def figure(self) -> "tuple[Plot, View]":
        from funbo_engine.plots.catalogue import PATTERN

        assert self.shown is not None
        return PATTERN, replace(self.shown, viewpoint=self.view.viewpoint)


def same_current(first: View | None, second: View | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.point is second.point and first.choice == second.choice


def _is_finer(before: View | None, after: View | None) -> bool:
    """Whether the second of two views of one run is on a later mesh."""
    return bool(before and after and after.result.unknowns > before.result.unknowns)


def _has_more_points(before: View | None, after: View | None) -> bool:
    return bool(before and after and len(after.run.all_points) > len(before.run.all_points))


class ChartPane(Pane):
    def __init__(self) -> None:
        self.chart, self.tabs, self.quantity = Chart(), QTabBar(), QComboBox()
        self.hint = QLabel()
        super().__init__(self.chart, self.tabs, self.quantity, filler=self.hint)
        self.hint.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.chart.hinted.connect(self._show_hint)
        self.plots: list[Plot] = []
        self.tabs.setDrawBase(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.quantity.setToolTip("Choose the quantity that the sweep shows.")
        self.quantity.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.tabs.currentChanged.connect(self._draw)
        self.quantity.activated.connect(self._draw)

    def show_view(self, view: View | None, run: object) -> None:
        sharpens = run is self._run and _is_finer(self.shown, view)
        grows = run is self._run and _has_more_points(self.shown, view)
        before, self.shown, self._run, plots = self.shown, view, run, []
        if view is not None:
            from funbo_engine.plots.catalogue import CHARTS
            from funbo_engine.plots.mathtext_lock import lock_mathtext

            lock_mathtext()  # From the first result on, plots are drawn on several threads.

            plots = [plot for plot in CHARTS if plot.applies(view)]
            if before is None or before.result.study.problem != view.result.study.problem:
                self.quantity.clear()
            metrics = {key: METRICS[key].label for key in readable_metrics(view.result)}
            offer(self.quantity, metrics, main_metric(view.result))
        if plots != self.plots:
            self._offer_tabs(plots, [] if sharpens else self._news(plots, grows))
        self._draw()

    def _news(self, plots: "list[Plot]", grows: bool) -> "list[Plot]":
        """The plots that have just become available and show the answer.

        While a run ``grows``, only a more informative plot takes the place of the one that is
        shown.
        """
        if grows and self.plots and (chosen := self.plots[self.tabs.currentIndex()]) in plots:
            plots = plots[: plots.index(chosen)]
        has_asked_for_error = self.shown is not None and self.shown.point.convergence is not None
        news = (plot for plot in plots if plot not in self.plots and plot.leads)
        return [plot for plot in news if plot.name != "mesh-error" or has_asked_for_error]

    def _offer_tabs(self, plots: "list[Plot]", news: "list[Plot]") -> None:
        chosen = [self.plots[self.tabs.currentIndex()]] if self.plots else []
        wanted = next((plot for plot in (*news, *chosen, *plots) if plot in plots), None)
        self.plots = plots
        self.tabs.blockSignals(True)
        while self.tabs.count():
            self.tabs.removeTab(0)
        for plot in plots:
            self.tabs.addTab(plot.title)
        self.tabs.setCurrentIndex(plots.index(wanted) if wanted else 0)
        self.tabs.blockSignals(False)

    def figure(self) -> "tuple[Plot, View]":
        assert self.chart.shown is not None
        return self.chart.shown

    def _draw(self) -> None:
        plot = self.plots[self.tabs.currentIndex()] if self.plots else None
        self.quantity.setVisible(
            plot is not None
            and (plot.name == "sweep" or plot.of_all_values)
            and self.quantity.count() > 0
        )
        view = self.shown and replace(self.shown, metric=self.quantity.currentData())
        self.chart.plot(plot, view, plot and view and (self._run, plot.subject(view)))

    def _show_hint(self, words: str) -> None:
        """A hint is never cut. Where there is no room for it, it is only a tooltip."""
        width = self.hint.fontMetrics().horizontalAdvance
        fitting = (own for own in (words, words.split(",")[0]) if width(own) <= self.hint.width())
        self.hint.setText(next(fitting, ""))
        self.hint.setToolTip(words)
