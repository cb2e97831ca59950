"""The answer in words, beside the current that reaches it."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from funbo_engine import Point, Result
from funbo_engine.study.summary import frequency_text, headline, metric_rows, status_text
from funbo_gui.document import Document
from funbo_gui.views.scene import current_scene
from funbo_gui.views.view3d import View3D
from funbo_gui.widgets import Notice, plain_label, side_panel

if TYPE_CHECKING:
    from funbo_gui.results.chart import Chart

_MESH_CAVEAT = "The bound holds for currents on this mesh. Refine the mesh to see how far it moves."
_DESIGN_CAVEAT = "These figures depend on the mesh. Refine it to see how far they move."


def _has_own_current(point: Point) -> bool:
    """Whether there is a current besides those of a front and of the modes."""
    return point.current is not None and bool(point.metrics) and not point.front


class ResultsStep(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.headline, self.status = plain_label(scale=1.7), plain_label()
        self.stale, self.warnings, self.view = Notice(), Notice(), View3D()
        self.frequencies, self.currents = QComboBox(), QComboBox()
        self.currents.setMinimumContentsLength(10)
        self.currents.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.chart: Chart | None = None
        self._names, self.values, self._caveat = plain_label(), plain_label(), plain_label()
        table = QWidget()
        columns = QHBoxLayout(table)
        columns.setContentsMargins(0, 8, 0, 8)
        for column in (self._names, self.values):
            column.setWordWrap(False)
            columns.addWidget(column)
        layout, self._canvas = QHBoxLayout(self), QVBoxLayout()
        layout.addWidget(
            side_panel(
                380,
                *(self.stale, self.headline, self.frequencies, self.status, self.warnings),
                *(self.currents, table, self._caveat),
            )
        )
        layout.addLayout(self._canvas, 1)
        self._canvas.addWidget(self.view, 5)
        self.frequencies.activated.connect(self._show_point)
        self.currents.activated.connect(self._show_current)
        document.runs_changed.connect(self._refresh)
        document.changed.connect(self._mark_stale)
        self._refresh()

    def _chosen(self) -> tuple[Result, Point] | None:
        result = self._document.result
        return None if result is None else (result, result.points[self.frequencies.currentIndex()])

    def _mark_stale(self) -> None:
        result = self._document.result
        stale = result is not None and self._document.is_stale(result)
        self.stale.say("The study has changed since this result. Press Compute." if stale else "")

    def _refresh(self) -> None:
        result = self._document.result
        self.frequencies.clear()
        self.frequencies.addItems([frequency_text(p) for p in result.points] if result else [])
        self.frequencies.setCurrentIndex(self.frequencies.count() - 1)
        self.frequencies.setVisible(self.frequencies.count() > 1)
        self._mark_stale()
        self._show_point()

    def _show_point(self) -> None:
        self.currents.clear()
        if (chosen := self._chosen()) is None:
            self.headline.setText("No result yet")
            self.status.setText("Press Compute (F5).")
            self.warnings.say("")
        else:
            result, point = chosen
            self.headline.setText(headline(result, point))
            where = frequency_text(point) if len(result.points) == 1 else ""
            self.status.setText(f"{where}\n{status_text(point)}".strip())
            self.warnings.say("\n\n".join(filter(None, (point.message, *point.warnings))))
            self.currents.addItems([f"Point {n + 1} of the front" for n in range(len(point.front))])
            if _has_own_current(point):
                optimal = point.status == "optimal"
                self.currents.addItem("Optimal current" if optimal else "Current")
            for number, mode in enumerate(point.modes, start=1):
                share = "" if mode.weight is None else f", {abs(mode.weight) ** 2:.1%}"
                self.currents.addItem(f"Mode {number}: λ = {mode.eigenvalue:.4g}{share}")
        self.currents.setVisible(self.currents.count() > 1)
        self._show_current()

    def _show_current(self) -> None:
        scene, rows, caveat = None, [], ""
        if self.chart is not None:
            self.chart.hide()
        if (chosen := self._chosen()) is not None:
            (result, point), index = chosen, self.currents.currentIndex()
            currents = [p.current for p in point.front] + [m.current for m in point.modes]
            if _has_own_current(point) and point.current is not None:
                currents.insert(0, point.current)
            rows = metric_rows(point.front[index].metrics if point.front else point.metrics)
            if currents and result.structure is not None:
                scene = current_scene(result.structure.mesh, currents[index])
                caveat = _DESIGN_CAVEAT if point.status == "simulated" else _MESH_CAVEAT
                caveat = caveat if rows else ""
            swept = len(result.points) > 1 and any(
                p.bound is not None or _has_own_current(p) for p in result.points
            )
            if point.front or swept:
                ringed = index if point.front else self.frequencies.currentIndex()
                self._shown_chart().plot(result, point, ringed)
        self._names.setText("\n".join(name for name, _ in rows))
        self.values.setText("\n".join(value for _, value in rows))
        self._caveat.setText(caveat)
        self.view.show_scene(scene)

    def _shown_chart(self) -> "Chart":
        if self.chart is None:
            from funbo_gui.results.chart import Chart

            self.chart = Chart()
            self.chart.picked.connect(self._pick)
            self._canvas.addWidget(self.chart, 4)
        self.chart.show()
        return self.chart

    def _pick(self, index: int) -> None:
        chosen = self._chosen()
        menu = self.currents if chosen and chosen[1].front else self.frequencies
        menu.setCurrentIndex(index)
        menu.activated.emit(index)
