"""Choosing a figure's width, letters and resolution, beside a preview of the file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QLabel,
    QVBoxLayout,
    QWidget,
)

from funbo_engine.errors import InputError
from funbo_engine.export.figure_settings import (
    COLUMNS,
    FIGURE_OPTIONS,
    FONTS,
    MM_AN_INCH,
    SIDE,
    FigureSettings,
)
from funbo_engine.plots.view import View
from funbo_gui.persistence.user_settings import user_settings
from funbo_gui.results.figure_preview import FigurePreview
from funbo_gui.widgets import Notice, offer, plain_label, row

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot

FIGURE_FORMATS = {"pdf": "PDF drawing", "svg": "SVG drawing", "png": "PNG picture"}
_OPTIONS = {option.name: option for option in FIGURE_OPTIONS}
_REMEMBERED = ("width", "font_size", "font", "dpi", "assumptions")
"""The settings that are remembered. A height or a range in dB suits only one figure."""
_OWN_WIDTH, _FREE_WIDTH = "own", "free"
_WIDTHS = {
    _OWN_WIDTH: "The figure's own width",
    **{name: column.title for name, column in COLUMNS.items()},
    _FREE_WIDTH: "Another width",
}
_HELP = (
    "Put the file into your paper without scaling it, and its letters keep this size. The width, "
    "the font and the resolution are remembered, also for Copy and for All figures and data."
)


def saved_figure_settings() -> FigureSettings:
    stored = user_settings()
    values: dict[str, Any] = {name: stored.value(f"figure/{name}") or None for name in _REMEMBERED}
    try:
        return FigureSettings(**values)
    except InputError:  # The file of settings was edited or damaged.
        return FigureSettings()


def _number_box(limits: Any, suffix: str, decimals: int, step: float = 1.0) -> QDoubleSpinBox:
    box = QDoubleSpinBox(suffix=f" {suffix}", decimals=decimals, singleStep=step)
    box.setRange(limits.minimum, limits.maximum)
    box.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
    return box


class FigureDialog(QDialog):
    """The dialog for a figure.

    It remembers the choices, and its owner saves or copies the figure.
    """

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a figure")
        self.settings, self.wants_copy = FigureSettings(), False
        self._figures: Sequence[tuple[Plot, View]] = ()
        self._numbers: dict[QDoubleSpinBox, float] = {}
        self._is_filling = self._has_own_font_size = self._has_own_range = False
        self.figure, self.column, self.typeface, self.format = (QComboBox() for _ in range(4))
        self.width_box, self.height_box = (_number_box(SIDE, "mm", 1) for _ in range(2))
        self.automatic_height = QCheckBox("A&utomatic")
        self.font_size = _number_box(_OPTIONS["font_size"].type, "pt", 1, 0.5)
        self.dpi = _number_box(_OPTIONS["dpi"].type, "dpi", 0, 50)
        self.db_range = _number_box(_OPTIONS["db_range"].type, "dB", 0, 5)
        self.assumptions = QCheckBox("State the &assumptions above the figure")
        self.preview, self.print_size = FigurePreview(), QCheckBox("Show at &print size")
        self.size_label, self.notice = QLabel(), Notice()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save = self.buttons.addButton("&Save…", QDialogButtonBox.ButtonRole.AcceptRole)
        self.copy = self.buttons.addButton("&Copy", QDialogButtonBox.ButtonRole.ActionRole)
        offer(self.column, _WIDTHS)
        offer(self.typeface, FONTS)
        offer(self.format, FIGURE_FORMATS)
        self._arrange()
        self.save.setDefault(True)
        self._connect()
        self.resize(1000, 580)

    def _arrange(self) -> None:
        self.dpi.setToolTip(
            "The resolution of a PNG file and of the picture on the clipboard. PDF and SVG are "
            "sharp at any size."
        )
        self.db_range.setToolTip(
            "The number of decibels that the scale covers, if the figure has one in dB."
        )
        self.assumptions.setToolTip("If you leave them out here, state them in your caption.")
        self.copy.setToolTip("Put the figure on the clipboard as a picture.")
        controls, self._form = QWidget(), QFormLayout()
        for label, field in (
            ("F&igure", self.figure),
            ("C&olumn", self.column),
            ("&Width", self.width_box),
            ("&Height", self.height_box),
            ("", self.automatic_height),
            ("&Font", self.typeface),
            ("Font si&ze", self.font_size),
            ("&dB range", self.db_range),
            ("For&mat", self.format),
            ("&Resolution", self.dpi),
        ):
            self._form.addRow(label, field)
        column = QVBoxLayout(controls)
        column.setContentsMargins(0, 0, 6, 0)
        column.addLayout(self._form)
        for widget in (self.assumptions, plain_label(_HELP), self.notice):
            column.addWidget(widget)
        column.addStretch()
        controls.setFixedWidth(self.assumptions.sizeHint().width() + 60)
        grid = QGridLayout(self)
        grid.addWidget(controls, 0, 0, 2, 1)
        grid.addWidget(self.preview, 0, 1)
        grid.addWidget(row(self.size_label, None, self.print_size), 1, 1)
        grid.addWidget(self.buttons, 2, 0, 1, 2)
        grid.setRowStretch(0, 1)

    def _connect(self) -> None:
        for menu in (self.figure, self.typeface, self.format):
            menu.currentIndexChanged.connect(self._refresh)
        for tick in (self.automatic_height, self.assumptions):
            tick.toggled.connect(self._refresh)
        for box in (self.width_box, self.height_box, self.font_size, self.db_range, self.dpi):
            self._numbers[box] = box.value()
            box.valueChanged.connect(partial(self._take_number, box))
        self.column.currentIndexChanged.connect(self._take_column)
        self.print_size.toggled.connect(self.preview.set_print_size)
        self.preview.drawn.connect(self._describe)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.copy.clicked.connect(self._accept_copy)

    @property
    def chosen(self) -> "tuple[Plot, View]":
        return self._figures[self.figure.currentIndex()]

    def ask(self, figures: "Sequence[tuple[Plot, View]]") -> "tuple[Plot, View] | None":
        """Returns the figure that was chosen, or None if the dialog was cancelled."""
        self._figures, self.wants_copy, saved = figures, False, saved_figure_settings()
        self._is_filling = True
        self.figure.clear()
        self.figure.addItems([plot.title for plot, _ in figures])
        self._form.setRowVisible(self.figure, len(figures) > 1)
        is_free = isinstance(saved.width, float)
        self.column.setCurrentIndex(
            self.column.findData(_FREE_WIDTH if is_free else saved.width or _OWN_WIDTH)
        )
        self.width_box.setValue(saved.width_mm or 0.0)
        self.automatic_height.setChecked(True)
        self.font_size.setValue(saved.points)
        self.typeface.setCurrentIndex(self.typeface.findData(saved.font))
        self.format.setCurrentIndex(
            max(self.format.findData(user_settings().value("figure/format")), 0)
        )
        self.dpi.setValue(saved.dpi)
        self.assumptions.setChecked(saved.assumptions)
        self._has_own_font_size, self._has_own_range = saved.font_size is not None, False
        self._is_filling = False
        self._refresh()
        (self.figure if len(figures) > 1 else self.column).setFocus()
        chosen = self.chosen if self.exec() else None
        self._figures = ()  # They hold a whole run.
        self.preview.clear()
        return chosen

    def _take_column(self) -> None:
        if not self._is_filling and self.column.currentData() in COLUMNS:
            self._has_own_font_size = False
        self._refresh()

    def _take_number(self, box: QDoubleSpinBox, value: float) -> None:
        """Use a number that the user has set in place of the automatic one."""
        is_new, self._numbers[box] = value != self._numbers[box], value
        if self._is_filling or not is_new:  # Qt also reports the same number when Enter is pressed.
            return
        self._is_filling = True
        if box is self.width_box:
            self.column.setCurrentIndex(self.column.findData(_FREE_WIDTH))
        elif box is self.height_box:
            self.automatic_height.setChecked(False)
        self._has_own_font_size |= box is self.font_size
        self._has_own_range |= box is self.db_range
        self._is_filling = False
        self._refresh()

    def _typed_settings(self) -> FigureSettings:
        column = self.column.currentData()
        has_font_size = self._has_own_font_size or column == _FREE_WIDTH
        return FigureSettings(
            width={_OWN_WIDTH: None, _FREE_WIDTH: self.width_box.value()}.get(column, column),
            height=None if self.automatic_height.isChecked() else self.height_box.value(),
            font_size=self.font_size.value() if has_font_size else None,
            font=self.typeface.currentData(),
            dpi=round(self.dpi.value()),
            db_range=self.db_range.value() if self._has_own_range else None,
            assumptions=self.assumptions.isChecked(),
        )

    def _show_number(self, box: QDoubleSpinBox, value: float) -> None:
        """Show a number.

        If the box already holds an equal one, leave it, as it may be half typed.
        """
        if round(value, box.decimals()) != box.value():
            self._is_filling = True
            box.setValue(value)
            self._is_filling = False

    def _refresh(self) -> None:
        if self._is_filling or not self._figures:
            return
        plot, view = self.chosen
        usual_range = plot.db_range(view)
        self._form.setRowVisible(self.db_range, usual_range is not None)
        try:
            self.settings, fault = self._typed_settings(), ""
        except InputError as error:
            fault = f"{_OPTIONS[error.diagnosis.key].label}: {str(error).partition(': ')[2]}"
        self.notice.say(fault)
        self.size_label.clear()
        for button in (self.save, self.copy):
            button.setEnabled(not fault)
        if fault:
            self.preview.clear()
            return
        if usual_range is None:
            self.settings = replace(self.settings, db_range=None)
        else:
            self._show_number(self.db_range, self.settings.db_range or usual_range)
        own_width = MM_AN_INCH * plot.size(None, self.settings.points)[0]
        self._show_number(self.width_box, self.settings.width_mm or own_width)
        self._show_number(self.font_size, self.settings.points)
        self.preview.show_figure(plot, view, self.settings, self.format.currentData() != "png")

    def _describe(self) -> None:
        assert self.preview.proof is not None
        size = self.preview.proof.millimetres
        width, height = size.width() / MM_AN_INCH, size.height() / MM_AN_INCH
        words = f"{size.width():.1f} × {size.height():.1f} mm ({width:.2f} × {height:.2f} in)"
        if self.format.currentData() == "png":
            across, down = (int(side * self.settings.dpi + 1e-6) for side in (width, height))
            words += f", {across} × {down} pixels"
        self.size_label.setText(words)
        self.notice.say(self.preview.proof.warning)
        if self.automatic_height.isChecked() and not self.height_box.lineEdit().isModified():
            self._show_number(self.height_box, size.height())

    def _accept_copy(self) -> None:
        self.wants_copy = True
        self.accept()

    def accept(self) -> None:
        stored = user_settings()
        stored.setValue("figure/format", self.format.currentData())
        for name in _REMEMBERED:
            value = getattr(self.settings, name)
            stored.setValue(f"figure/{name}", "" if value is None else str(value))
        super().accept()
