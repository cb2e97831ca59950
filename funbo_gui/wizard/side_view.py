"""Beside the wizard's pages: the flow chart, which folds away, and the geometry."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from funbo_gui.forms.guided_form import help_label
from funbo_gui.persistence.user_settings import user_settings
from funbo_gui.views.view3d import View3D
from funbo_gui.wizard.chart_steps import BOXES, SOLVERS
from funbo_gui.wizard.flow_chart import FlowChart

_SETTING = "flow_chart_folded"
_HINT = "FunBo finds this path by itself. Point at a box to read what it does."
_NO_PATH = "This problem does not search for the best current, so it takes no path here."
_CAPTION_LINES = 4
_CHART_SHARE, _VIEW_SHARE = 7, 5


class SideView(QWidget):
    """``notices`` stand above the geometry."""

    def __init__(self, *notices: QWidget) -> None:
        super().__init__()
        self.chart, self.view, self.unfold = FlowChart(), View3D(), QToolButton()
        self.chart_caption, self.view_caption = help_label(), help_label()
        self._about_route, self._chart_panel = "", QWidget()
        self.unfold.setText("How it is solved (the paper's flow chart)")
        self.unfold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.unfold.setStyleSheet("QToolButton { border: none; font-weight: bold; }")
        self.unfold.setCheckable(True)
        # The chart must keep its size under the mouse, whatever is said below it.
        lines = self.chart_caption.fontMetrics().lineSpacing()
        self.chart_caption.setFixedHeight(_CAPTION_LINES * lines)
        self.chart_caption.setAlignment(Qt.AlignmentFlag.AlignTop)
        chart, geometry = QVBoxLayout(self._chart_panel), QVBoxLayout()
        chart.addWidget(self.chart, 1)
        chart.addWidget(self.chart_caption)
        chart.addStretch()
        for notice in notices:
            geometry.addWidget(notice)
        geometry.addWidget(self.view, 1)
        geometry.addWidget(self.view_caption)
        geometry.addStretch()
        halves, layout = QHBoxLayout(), QVBoxLayout(self)
        halves.setSpacing(10)
        halves.addWidget(self._chart_panel, _CHART_SHARE)
        halves.addLayout(geometry, _VIEW_SHARE)
        layout.addWidget(self.unfold)
        layout.addLayout(halves, 1)
        for box in (chart, layout):
            box.setContentsMargins(0, 0, 0, 0)
            box.setSpacing(4)
        self.unfold.setChecked(not user_settings().value(_SETTING, False, bool))
        self.unfold.toggled.connect(self._fold)
        self.chart.pointed.connect(self._explain)
        self._arrange()

    def show_route(self, route: Sequence[str], optimizes: bool) -> None:
        self.chart.show_route(route)
        solvers = (f"{BOXES[step].explanation}\n{_HINT}" for step in route if step in SOLVERS)
        waiting = "The path lights up once the problem can be solved."
        self._about_route = next(solvers, waiting) if optimizes else _NO_PATH
        self._explain(self.chart.current)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _explain(self, box: str) -> None:
        self.chart_caption.setText(BOXES[box].explanation if box else self._about_route)

    def _fold(self, unfolded: bool) -> None:
        user_settings().setValue(_SETTING, not unfolded)
        self._arrange()

    def _arrange(self) -> None:
        unfolded = self.unfold.isChecked()
        self.unfold.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        self.unfold.setToolTip("Fold the chart away" if unfolded else "Show the chart")
        self._chart_panel.setVisible(unfolded)
        # A 3D view frames its scene by its height, and would crop it if it were much taller.
        share = _VIEW_SHARE / (_CHART_SHARE + _VIEW_SHARE) if unfolded else 1.0
        self.view.setMaximumHeight(round(1.15 * share * self.width()))
