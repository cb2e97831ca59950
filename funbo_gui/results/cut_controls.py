"""Choosing the plane on which the field inside the solids is shown."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QHBoxLayout, QLabel, QSlider, QWidget

from funbo_engine.plots.field_cut import cut_range, middle_cut
from funbo_engine.plots.view import Cut, View
from funbo_engine.units import LENGTH_UNITS

_STEPS = 100


class CutControls(QWidget):
    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.chosen: Cut | None = None
        self._view: View | None = None
        self._range, self._scale = (0.0, 1.0), 1.0
        self.plane, self.place = QComboBox(), QDoubleSpinBox()
        self.slider, self._state = QSlider(Qt.Orientation.Horizontal), QLabel("Updating…")
        self.plane.addItems(["yz plane, x =", "xz plane, y =", "xy plane, z ="])
        self.plane.setAccessibleName("Plane of the cut")
        self.place.setAccessibleName("Place of the cut")
        self.slider.setAccessibleName("Place of the cut")
        self.place.setKeyboardTracking(False)
        self.slider.setRange(0, _STEPS)
        self._state.setFixedWidth(self._state.sizeHint().width())
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 2, 4, 2)
        for widget in (QLabel("Cut"), self.plane, self.place, self.slider, self._state):
            row.addWidget(widget, int(widget is self.slider))
        self.plane.activated.connect(self._turn)
        self.place.valueChanged.connect(lambda typed: self._move(typed * self._scale))
        self.slider.valueChanged.connect(self._slide)
        self.hide()

    def show_view(self, view: View) -> None:
        """Show a view. The cut is kept for as long as it lies within the solids."""
        before, self._view = self.chosen, view
        if view.result.structure is None or (solids := view.result.structure.solids) is None:
            self.chosen = None
            return
        low, high = cut_range(solids, before.axis if before else 0)
        self._show(before if before and low <= before.place <= high else middle_cut(solids))

    def say_busy(self, is_busy: bool) -> None:
        self._state.setText("Updating…" if is_busy else "")

    def _show(self, cut: Cut) -> None:
        assert self._view is not None and self._view.result.structure is not None
        solids, unit = self._view.result.structure.solids, self._view.result.study.unit
        assert solids is not None
        self.chosen, self._scale = cut, LENGTH_UNITS[unit]
        self._range = low, high = cut_range(solids, cut.axis)
        self.plane.setCurrentIndex(cut.axis)
        magnitude = math.floor(math.log10((high - low) / self._scale))
        with QSignalBlocker(self.place), QSignalBlocker(self.slider):
            self.place.setDecimals(max(2 - magnitude, 0))
            self.place.setSingleStep(10.0 ** (magnitude - 1))
            self.place.setRange(low / self._scale, high / self._scale)
            self.place.setSuffix(f" {unit}")
            self.place.setValue(cut.place / self._scale)
            self.slider.setValue(round(_STEPS * (cut.place - low) / (high - low)))

    def _turn(self, axis: int) -> None:
        structure = None if self._view is None else self._view.result.structure
        if structure is not None and structure.solids is not None:
            self._show(middle_cut(structure.solids, axis))
            self.moved.emit()

    def _slide(self, step: int) -> None:
        low, high = self._range
        self.place.setValue((low + (high - low) * step / _STEPS) / self._scale)

    def _move(self, place: float) -> None:
        low, high = self._range
        self._show(Cut(self.plane.currentIndex(), min(max(place, low), high)))
        self.moved.emit()
