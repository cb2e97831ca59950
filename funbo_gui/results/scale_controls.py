"""The colour bar of a current, a charge or a field, with its two ends open to editing."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QValidator
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QHBoxLayout, QToolButton, QWidget

from funbo_engine.plots.colour_scale import ColourScale, Levels
from funbo_engine.plots.scene import Scene
from funbo_gui.views.colour_bar import ColourBar

_LARGEST, _SMALLEST = 1e6, 1e-6
_HIGHEST_DB, _NARROWEST_DB, _WIDEST_DB = 600.0, 1.0, 200.0


class _Level(QDoubleSpinBox):
    """A number box that shows four digits at any size, and accepts a decimal point or comma."""

    def __init__(self, name: str) -> None:
        super().__init__(decimals=6)
        self.setKeyboardTracking(False)
        self.setAccessibleName(name)
        self.setToolTip(name)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("≤ −000.0") + 26)

    def textFromValue(self, value: float) -> str:
        return f"{float(f'{value:.4g}'):f}".rstrip("0").rstrip(".")

    def valueFromText(self, text: str) -> float:
        typed = self._number(text)
        # A number that was not changed keeps the digits that are not shown.
        is_same = typed is None or typed == float(self.textFromValue(self.value()))
        return self.value() if is_same or typed is None else typed

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        typed, state = self._number(text), QValidator.State
        fits = typed is not None and self.minimum() <= typed <= self.maximum()
        return state.Acceptable if fits else state.Intermediate, text, position

    def _number(self, text: str) -> float | None:
        try:
            return float(text.lstrip("≤≥ ").replace(",", ".").replace("−", "-"))
        except ValueError:
            return None


class ScaleControls(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.bar, self.decibels, self.automatic = ColourBar(), QCheckBox("dB"), QToolButton()
        self.low, self.high = (
            _Level("Lowest value of the colours"),
            _Level("Highest value of the colours"),
        )
        self._scales: dict[str, ColourScale] = {}
        self._quantity = ""
        self._levels: Levels | None = None
        self._in_boxes: Levels | None = None
        self.decibels.setToolTip("Show the amplitude in decibels, which brings out weak currents.")
        self.automatic.setText("Auto")
        self.automatic.setToolTip("Set the range of the colours automatically again.")
        self._layout = layout = QHBoxLayout(self)
        layout.setSpacing(4)
        for widget in (self.decibels, self.low, self.bar, self.high, self.automatic):
            layout.addWidget(widget, int(widget is self.bar), Qt.AlignmentFlag.AlignBottom)
        self.decibels.toggled.connect(self.changed)
        self.automatic.clicked.connect(lambda: self._set(ColourScale()))
        self.low.valueChanged.connect(self._move_bottom)
        self.high.valueChanged.connect(self._move_top)
        self.show_scene(None, "")

    def scale_of(self, quantity: str) -> ColourScale:
        """The scale of a quantity, which is named by its SI unit.

        Each keeps its range between runs.
        """
        own = self._scales.get(quantity, ColourScale())
        return own._replace(decibels=self.decibels.isChecked(), unit=quantity)

    def start_afresh(self) -> None:
        self._scales = {}
        self.decibels.setChecked(False)

    def show_scene(self, scene: Scene | None, quantity: str, is_latest: bool = True) -> None:
        """Show a scene's scale.

        Unless it ``is_latest``, keep the numbers that the user has set since.
        """
        levels = None if scene is None else scene.levels
        self._levels, self._quantity = levels, quantity
        self._layout.setContentsMargins(*((0, 0, 0, 0) if levels is None else (4, 0, 4, 2)))
        self.bar.show_scene(scene, names_its_ends=levels is None)
        for widget in (self.decibels, self.low, self.high, self.automatic):
            widget.setVisible(levels is not None)
        self.automatic.setEnabled(self._scales.get(quantity, ColourScale()) != ColourScale())
        if scene is None or levels is None or not is_latest:
            return
        for box, sign in ((self.low, "≤ " * scene.floored), (self.high, "≥ " * scene.saturated)):
            if sign != box.prefix():
                box.setPrefix(sign)
        # Each frame of an animation would else wipe out what is being typed.
        if levels != self._in_boxes:
            self._in_boxes = levels
            self._show_levels(levels)

    def _show_levels(self, levels: Levels) -> None:
        step = 10.0 ** math.floor(math.log10((levels.top - levels.bottom) / 5))
        with QSignalBlocker(self.low), QSignalBlocker(self.high):
            if levels.step is None:
                self.low.setRange(levels.top - _WIDEST_DB, levels.top - _NARROWEST_DB)
                self.high.setRange(-_HIGHEST_DB, _HIGHEST_DB)
            else:
                ends = (-_LARGEST, -_SMALLEST) if levels.bottom < 0 else (0, 0.99 * levels.top)
                self.low.setRange(*ends)
                self.high.setRange(_SMALLEST, _LARGEST)
            for box, level in ((self.low, levels.bottom), (self.high, levels.top)):
                box.setSingleStep(1.0 if levels.step is None else step)
                box.setValue(level)

    def _move_bottom(self, level: float) -> None:
        if (levels := self._levels) is None:
            return
        scale = self._scales.get(self._quantity, ColourScale())
        if levels.step is None:
            self._set(scale._replace(range_db=self.high.value() - level))
        elif level < 0:
            self._set(scale._replace(top=levels.value_at(-level)))
        else:
            self._set(scale._replace(bottom=levels.value_at(level)))

    def _move_top(self, level: float) -> None:
        """Set the top of the scale. The bottom stays where it is, unless the top passes it."""
        if (levels := self._levels) is None:
            return
        scale, span = self._scales.get(self._quantity, ColourScale()), level - self.low.value()
        if levels.step is None and _NARROWEST_DB <= span <= _WIDEST_DB:
            scale = scale._replace(range_db=span)
        self._set(scale._replace(top=levels.value_at(level)))

    def _set(self, scale: ColourScale) -> None:
        self._scales[self._quantity], self._in_boxes = scale, None
        self.changed.emit()
