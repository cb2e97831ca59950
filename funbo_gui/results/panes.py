"""The three pictures of a result: its current, its far field and its plots."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QElapsedTimer, Qt, QTimer, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QCheckBox,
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

from funbo_engine.frontend.problems import METRICS
from funbo_engine.frontend.results import main_metric, readable_metrics
from funbo_engine.frontend.scenes import (
    PARTS,
    Scene,
    View,
    current_scene,
    geometry_scene,
    parts_of,
    pattern_scene,
)
from funbo_gui.results.chart import Chart
from funbo_gui.results.cut_controls import CutControls
from funbo_gui.tasks.render_worker import Latest
from funbo_gui.views.colour_bar import ColourBar
from funbo_gui.views.view3d import View3D
from funbo_gui.widgets import DOWN, offer

if TYPE_CHECKING:
    from funbo_engine.frontend.figures import Plot

_FRAME_MS, _PERIOD_MS = 50, 2400
_MESH = "mesh"
"""Offered beside the parts of a current."""


class Pane(QWidget):
    """A picture under a row of controls. Each subclass says which figure it would export."""

    save_requested = Signal()
    copy_requested = Signal()

    def __init__(self, body: QWidget, *controls: QWidget, filler: QWidget | None = None) -> None:
        super().__init__()
        self.shown: View | None = None
        self._run: object = None
        """The same object for as long as the views are of the same run."""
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


class _ScenePane(Pane):
    def __init__(self, *controls: QWidget, below: QWidget | None = None) -> None:
        self.view, self._scale, body = View3D(), ColourBar(), QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.view, 1)
        column.addWidget(self._scale)
        if below is not None:
            column.addWidget(below)
        super().__init__(body, *controls)

    def _show_scene(self, scene: Scene | None) -> None:
        self.view.show_scene(scene, self._run, self._ruler_unit())
        self._scale.show_scene(scene)

    def _ruler_unit(self) -> str | None:
        return None


class CurrentPane(_ScenePane):
    def __init__(self) -> None:
        self.part = QComboBox()
        self.arrows, self.animate = QCheckBox("Arrows"), QCheckBox("Animate")
        self.cut = CutControls()
        super().__init__(self.part, self.arrows, self.animate, below=self.cut)
        self.renderer = Latest(self)
        """For the field in the solids, which takes seconds to find."""
        self.renderer.ready.connect(self._show_field)
        self.cut.moved.connect(self._draw)
        self.arrows.setChecked(True)
        self.animate.setToolTip("Show the current or the charge through one period.")
        self.part.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._frames, self._clock = QTimer(self, interval=_FRAME_MS), QElapsedTimer()
        self._clock.start()
        self._frames.timeout.connect(self._next_frame)
        self.part.activated.connect(self._draw)
        self.arrows.toggled.connect(self._draw)
        self.animate.toggled.connect(self._draw)

    def show_view(self, view: View | None, run: object) -> None:
        before, self.shown = self.shown, view if view is not None and view.on_mesh else None
        self._run = run
        if self.shown is not None:
            parts = {part: PARTS[part] for part in parts_of(self.shown)}
            offer(self.part, parts | {_MESH: "Mesh"})
            self.cut.show_view(self.shown)
            if self.shown.point.layout is not None and not (before and before.point.layout):
                self.part.setCurrentIndex(self.part.findData("shape"))
        if not _same_current(before, self.shown):
            self._draw()

    def figure(self) -> "tuple[Plot, View]":
        from funbo_engine.frontend.figures import CURRENT, FIELD, GEOMETRY, SHAPE

        view = replace(self.chosen(), viewpoint=self.view.viewpoint)
        return {"shape": SHAPE, "field": FIELD, _MESH: GEOMETRY}.get(view.part, CURRENT), view

    def chosen(self) -> View:
        assert self.shown is not None
        part, arrows = self.part.currentData(), self.arrows.isChecked()
        return replace(self.shown, part=part, arrows=arrows, cut=self.cut.chosen)

    def _ruler_unit(self) -> str | None:
        return None if self.shown is None else self.shown.result.study.unit

    @property
    def shows_current(self) -> bool:
        """Or its charge, and not the metal, the mesh or the field in the solids."""
        return self.part.currentData() not in ("shape", "field", _MESH)

    def _draw(self) -> None:
        part = self.part.currentData()
        is_field = self.shown is not None and part == "field"
        self.animate.setEnabled(self.shows_current or is_field)
        self.arrows.setEnabled(self.animate.isEnabled() and part != "charge")
        self.cut.setVisible(is_field)
        self._frames.stop()
        if self.shown is not None and self.animate.isChecked() and self.animate.isEnabled():
            self._frames.start()
        if is_field:
            self.cut.say_busy(True)
            self.renderer.request(partial(current_scene, self.chosen()))
            return
        draw = _mesh_scene if part == _MESH else current_scene
        self._show_scene(None if self.shown is None else draw(self.chosen()))

    def _show_field(self, scene: Scene) -> None:
        if self.shown is not None and self.part.currentData() == "field":
            self._show_scene(scene)
        self.cut.say_busy(not self.renderer.idle)

    def _next_frame(self) -> None:
        if self.isVisible() and self.view.up_to_date and self.renderer.idle:
            phase = 2 * math.pi * self._clock.elapsed() / _PERIOD_MS
            self._show_scene(current_scene(self.chosen(), phase))


def _mesh_scene(view: View) -> Scene:
    structure, study = view.result.structure, view.result.study
    assert structure is not None
    scene = geometry_scene(structure, np.arange(len(structure.controllable)), study.unit)
    return replace(scene, lines=(), labels=())


class PatternPane(_ScenePane):
    def __init__(self) -> None:
        self.title = QLabel()
        super().__init__(self.title)
        self.renderer = Latest(self)
        self.renderer.ready.connect(self._show_pattern)

    def show_view(self, view: View | None, run: object) -> None:
        before, self.shown = self.shown, view if view is not None and view.on_mesh else None
        sharpens, self._run = run is self._run and _is_finer(before, self.shown), run
        if not _same_current(before, self.shown):
            self.renderer.request(partial(pattern_scene, self.shown) if self.shown else type(None))
            if not sharpens:
                self.title.setText("Updating…")

    def _show_pattern(self, scene: Scene | None) -> None:
        self._show_scene(scene)
        if self.renderer.idle:  # Else it belongs to an earlier current.
            self.title.setText("Scattering" if self.shown and self.shown.scatters else "Far field")

    def figure(self) -> "tuple[Plot, View]":
        from funbo_engine.frontend.figures import PATTERN

        assert self.shown is not None
        return PATTERN, replace(self.shown, viewpoint=self.view.viewpoint)


def _same_current(first: View | None, second: View | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.point is second.point and first.choice == second.choice


def _is_finer(before: View | None, after: View | None) -> bool:
    """Whether the second of two views of one run is on a later mesh."""
    return bool(before and after and after.result.unknowns > before.result.unknowns)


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
        self.quantity.setToolTip("What the sweep shows.")
        self.quantity.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.tabs.currentChanged.connect(self._draw)
        self.quantity.activated.connect(self._draw)

    def show_view(self, view: View | None, run: object) -> None:
        sharpens = run is self._run and _is_finer(self.shown, view)
        before, self.shown, self._run, plots = self.shown, view, run, []
        if view is not None:
            from funbo_engine.frontend.figures import CHARTS

            plots = [plot for plot in CHARTS if plot.applies(view)]
            if before is None or before.result.study.problem != view.result.study.problem:
                self.quantity.clear()
            metrics = {key: METRICS[key].label for key in readable_metrics(view.result)}
            offer(self.quantity, metrics, main_metric(view.result))
        if plots != self.plots:
            self._offer_tabs(plots, sharpens)
        self._draw()

    def _offer_tabs(self, plots: "list[Plot]", sharpens: bool) -> None:
        """A plot that has just come up is shown, unless the answer only ``sharpens``."""
        chosen = [self.plots[self.tabs.currentIndex()]] if self.plots else []
        news = [plot for plot in plots if plot not in self.plots and plot.leads and not sharpens]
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
        metrics = self.hint.fontMetrics()
        self.hint.setText(metrics.elidedText(words, Qt.TextElideMode.ElideRight, self.hint.width()))
        self.hint.setToolTip(words)
