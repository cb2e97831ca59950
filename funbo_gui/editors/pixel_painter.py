"""The pixel grid with its tools."""

from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QSpinBox, QVBoxLayout, QWidget

from funbo_engine.geometry.shapes import PixelGridOptions
from funbo_gui.editors.pixel_canvas import PixelCanvas
from funbo_gui.editors.role_names import plain_roles
from funbo_gui.widgets import ToolChoice, plain_label

_MOST_PIXELS, _WIDEST_BRUSH = 220, 50


class PixelPainter(QWidget):
    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.canvas = PixelCanvas()
        self.tools = ToolChoice(
            {"brush": "Brush", "rectangle": "Rectangle", "fill": "Fill"},
            ("brush", "rectangle", "fill"),
        )
        self.letters = ToolChoice(
            {"C": "", "U": "", ".": "Empty"},
            ("controllable", "uncontrollable", "empty"),
        )
        self.name_roles(plain_roles())
        self.brush_size = QSpinBox(minimum=1, maximum=_WIDEST_BRUSH)
        self.brush_size.setAccessibleName("Brush size")
        self.brush_size.setToolTip("The side of the square brush, in cells.")
        self.brush_size.valueChanged.connect(partial(setattr, self.canvas, "brush_size"))
        self.tools.chosen.connect(lambda tool: self.brush_size.setEnabled(tool == "brush"))
        self.mirror_x, self.mirror_y = QCheckBox("Mirror left–right"), QCheckBox("Mirror up–down")
        self.columns, self.rows = QSpinBox(), QSpinBox()
        layout, first, second = QVBoxLayout(self), QHBoxLayout(), QHBoxLayout()
        first.addWidget(self.tools)
        first.addStretch()
        first.addWidget(self.letters)
        second.addWidget(QLabel("Brush size"))
        second.addWidget(self.brush_size)
        second.addSpacing(18)
        for widget in (QLabel("Pixels"), self.columns, QLabel("×"), self.rows):
            second.addWidget(widget)
        second.addStretch()
        for name in ("mirror_x", "mirror_y"):
            getattr(self, name).toggled.connect(partial(setattr, self.canvas, name))
            second.addWidget(getattr(self, name))
        layout.addLayout(first)
        layout.addLayout(second)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(plain_label("The right button erases, and the wheel zooms."))
        self.tools.chosen.connect(partial(setattr, self.canvas, "tool"))
        self.letters.chosen.connect(partial(setattr, self.canvas, "letter"))
        self.canvas.painted.connect(lambda rows: self.edited.emit({"rows": rows}))
        for box in (self.columns, self.rows):
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._resample)

    def name_roles(self, names: dict[str, str]) -> None:
        for letter, (role, name) in zip("CU", names.items(), strict=True):
            self.letters.buttons[letter].setText(name)
            self.letters.buttons[letter].setToolTip(f"The paper calls this {role}.")

    def show_values(self, options: PixelGridOptions, unit: str) -> None:
        self.canvas.show_rows(options.rows, options.size)
        for box, count in zip((self.rows, self.columns), self.canvas.cells.shape, strict=True):
            if box.value() == count:  # It may be half typed.
                continue
            box.blockSignals(True)
            box.setRange(1, max(count, _MOST_PIXELS))
            box.setValue(count)
            box.blockSignals(False)

    def _resample(self) -> None:
        """Resample the grid. Each new pixel takes the letter that lay under its middle."""
        counts, cells = (self.rows.value(), self.columns.value()), self.canvas.cells
        under = [
            (2 * np.arange(n) + 1) * old // (2 * n)
            for n, old in zip(counts, cells.shape, strict=True)
        ]
        self.edited.emit({"rows": tuple("".join(row) for row in cells[np.ix_(*under)])})
