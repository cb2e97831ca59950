"""From a board's file to a study: the antenna area, its layers, and the band that it must cover."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import (
    QDialog,
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError, Study
from funbo_engine.geometry.board_model.loading import model_of, survey_of
from funbo_engine.geometry.board_model.model import BoardModel
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import BoardOptions
from funbo_engine.options import Values, at_key
from funbo_engine.problems import KINDS
from funbo_engine.problems.bands import OneBand
from funbo_engine.study.design.drawn_board import feed_on_board
from funbo_engine.study.model import DesignFile
from funbo_engine.study.postprocess.number_text import sentence_case
from funbo_gui.boards import board_study
from funbo_gui.boards.board_canvas import BoardCanvas, BoardPicture
from funbo_gui.boards.choices_panel import ChoicesPanel
from funbo_gui.forms.fields import PlainField
from funbo_gui.forms.guided_form import help_label
from funbo_gui.forms.specification import BandField, PercentField
from funbo_gui.tasks.busy_wait import run_and_wait
from funbo_gui.widgets import Notice, ToolChoice, row

_HINTS = {
    "area": "Click a proposed area, or drag a rectangle.",
    "feed": "Click the antenna's feed track, near the ground. Click the feed to remove it.",
}
_MOVING = "The wheel zooms, and the right button moves the board."
_NO_CANDIDATE = "No antenna area was found on this board. Drag a rectangle where it may be."
_MEASUREMENTS = "Touchstone files (*.s?p *.S?P *.ts);;All files (*)"
_ON_THE_FEED = 5e-4


class SpecificationRow(QWidget):
    """The row of a specification. It shows the first band, and keeps any others."""

    def __init__(self, start: Values) -> None:
        super().__init__()
        declared = {option.name: option for option in KINDS["specification"].options}
        self._start = start
        band = BandField(replace(declared["band"], type=OneBand(), suggested=None))
        band.row.setDirection(band.row.Direction.LeftToRight)
        band.presets.setMinimumContentsLength(26)
        self.fields: dict[str, PlainField] = {
            "band": band,
            "return_loss": PlainField(declared["return_loss"]),
            "efficiency": PercentField(declared["efficiency"]),
        }
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for name, field in self.fields.items():
            field.show_value(start[name][0] if field is band else start[name], "mm")
            layout.addWidget(QLabel(field.option.label))
            layout.addWidget(field, 6 if field is band else 1)
            layout.addSpacing(8)
        band.committed.connect(self._show_band)

    def ask_for_band_only(self, is_simulation: bool) -> None:
        self.fields["efficiency"].setEnabled(not is_simulation)

    def values(self) -> Values:
        """The values of the specification's options. Raises ``InputError`` if one is invalid."""
        found = {}
        for name, field in self.fields.items():
            with at_key(field.option.label):
                found[name] = field.value("mm")
        bands = tuple(dict.fromkeys((found["band"], *self._start["band"][1:])))
        return {**self._start, **found, "band": bands}

    def _show_band(self) -> None:
        """Make the menu show the band that is typed."""
        with suppress(InputError):
            self.fields["band"].show_value(self.fields["band"].value("mm"), "mm")


class BoardDialog(QDialog):
    """The dialog that turns a circuit board into a study.

    It raises ``InputError`` at once if the board cannot be read. ``index`` is that of ``region`` in
    the study, or None for a board that is being imported.
    """

    def __init__(self, study: Study, region: Region, index: int | None, parent: QWidget) -> None:
        assert isinstance(region.options, BoardOptions) and region.options.path is not None
        self._path = path = region.options.path
        survey = run_and_wait(partial(survey_of, path))
        picture = run_and_wait(partial(BoardPicture.of, survey))
        super().__init__(parent)
        self.setWindowTitle(f"{'Import' if index is None else 'Edit'} {path.name}")
        self._before, self._region, self._index = study, region, index
        self._has_candidates = bool(survey.candidates)
        self._place = None if index is None else board_study.feed_place(study, region)
        self._measurement: DesignFile | None = None
        self.study, self.computes = study, False
        """Once the dialog is accepted: the new study, and whether to compute it at once."""
        self.canvas, self.panel = BoardCanvas(picture), ChoicesPanel(survey)
        self.tools = ToolChoice({"area": "Pick the area", "feed": "Click the feed"})
        self.views = ToolChoice({"file": "In the file", "model": "As computed"})
        self.specification = SpecificationRow(board_study.specification_of(study))
        self.notice, self._hint, self._pointer = Notice(), help_label(), QLabel()
        self.measure_button, self.cancel_button = QPushButton(), QPushButton("Cancel")
        self.add_button = QPushButton("Add to the regions")
        self.apply_button = QPushButton("Import without computing" if index is None else "Apply")
        self.compute_button = QPushButton()
        self._lay_out()
        self.panel.changed.connect(self._change)
        self.canvas.candidate_clicked.connect(self._take_area)
        self.canvas.rectangle_dragged.connect(self._take_area)
        self.canvas.place_clicked.connect(self._take_feed)
        self.canvas.pointed.connect(self._pointer.setText)
        self.tools.chosen.connect(self._choose_tool)
        self.views.chosen.connect(self._choose_tool)
        self.measure_button.clicked.connect(self._choose_measurement)
        self.cancel_button.clicked.connect(self.reject)
        for button in (self.add_button, self.apply_button, self.compute_button):
            button.clicked.connect(partial(self._finish, button))
        self._choose_tool()
        self._refresh()

    def _lay_out(self) -> None:
        board, layout, buttons = QVBoxLayout(), QGridLayout(self), QHBoxLayout()
        board.addWidget(row(self.tools, None, self.views))
        board.addWidget(self.canvas, 1)
        below = QHBoxLayout()
        below.addWidget(self._hint, 1)
        below.addWidget(self._pointer)
        board.addLayout(below)
        # The board must not move under the mouse when the words change.
        self._hint.setFixedHeight(2 * self._hint.fontMetrics().lineSpacing() + 2)
        self._pointer.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 30)
        buttons.addWidget(self.measure_button)
        buttons.addStretch()
        for button in (self.cancel_button, self.add_button, self.apply_button, self.compute_button):
            buttons.addWidget(button)
        self.add_button.setVisible(self._index is None)
        self.add_button.setToolTip("Keeps the regions and the problem that the study has now.")
        self.measure_button.setToolTip("A Touchstone file, which is set beside the limit.")
        layout.addLayout(board, 0, 0, 2, 1)
        layout.addWidget(self.panel, 0, 1)
        layout.addWidget(self.notice, 1, 1)
        self.notice.setFixedWidth(self.panel.maximumWidth())
        layout.addWidget(self.specification, 2, 0, 1, 2)
        layout.addLayout(buttons, 3, 0, 1, 2)
        layout.setRowStretch(0, 1)
        # Enter in a field takes its value, and must not start a computation.
        for button in self.findChildren(QPushButton):
            button.setAutoDefault(False)
        self.compute_button.setStyleSheet("font-weight: bold; padding: 5px 18px;")
        self.resize(1180, 660)

    @property
    def options(self) -> BoardOptions:
        assert isinstance(self._region.options, BoardOptions)
        return self._region.options

    def _change(self, values: Values) -> None:
        self._region = replace(self._region, options=self.options.with_values(values), marks=None)
        if values.get("antenna") == "drawn" and self._place is None:
            self.tools.buttons["feed"].click()
        self._refresh()

    def _take_area(self, area: Any) -> None:
        self._change({"area": area, "area_size": None})

    def _take_feed(self, place: tuple[float, float]) -> None:
        old = self._place
        is_on_it = old is not None and abs(complex(*old) - complex(*place)) < _ON_THE_FEED
        self._place = None if is_on_it else place
        self._refresh(old)

    def _choose_tool(self) -> None:
        self.canvas.picks_feed = self.tools.current == "feed"
        self.canvas.shows_model = self.views.current == "model"
        self.canvas.update()
        self._hint.setText(f"{_HINTS[self.tools.current]} {_MOVING}")

    def _choose_measurement(self) -> None:
        name = ""
        if self._measurement is None:
            folder = str(self._path.parent)
            name = QFileDialog.getOpenFileName(self, "Add a measurement", folder, _MEASUREMENTS)[0]
        self._measurement = DesignFile(Path(name)) if name else None
        self._refresh()

    def _refresh(self, earlier_place: tuple[float, float] | None = None) -> None:
        """Update the dialog. A feed that misses the copper goes back to ``earlier_place``."""
        options, notes = self.options, list[str]()
        model: BoardModel | None = None
        try:
            model = run_and_wait(partial(model_of, options))
            notes += model.warnings
        except InputError as error:
            has_no_area = isinstance(options.area, int) and not self._has_candidates
            notes.append(_NO_CANDIDATE if has_no_area else _in_words(error))
        gap: tuple[tuple[float, ...], ...] = ()
        for place in (self._place, earlier_place, None) if model else ():
            try:
                gap, self._place = self._gap(place), place
                break
            except InputError as error:
                notes.append(f"No feed was placed. {_in_words(error)}")
        self.canvas.show_model(model, options.area if isinstance(options.area, int) else 0, gap)
        self.panel.show_choices(options, model)
        self.notice.say("\n".join(dict.fromkeys(notes)))
        is_drawn, file = options.antenna == "drawn", self._measurement
        for button in (self.add_button, self.apply_button):
            button.setEnabled(model is not None)
        self.compute_button.setEnabled(model is not None and (bool(gap) or not is_drawn))
        self.compute_button.setText("Simulate the antenna" if is_drawn else "Get the verdict")
        self.specification.ask_for_band_only(is_drawn)
        self.measure_button.setVisible(not is_drawn)
        words = "Add a measurement…" if file is None else f"Remove {file.path.name[:40]}"
        self.measure_button.setText(words.replace("&", "&&"))

    def _gap(self, place: tuple[float, float] | None) -> tuple[tuple[float, ...], ...]:
        """The two ends of the feed, on the board as it lies in its file."""
        if place is None:
            return ()
        feed = run_and_wait(partial(feed_on_board, Region("board", self.options), place))
        return feed.start, feed.end

    def _finish(self, button: QPushButton) -> None:
        faults = [form.commit() for form in (self.panel.substrate, self.panel.model)]
        try:
            asked = self.specification.values()
        except InputError as error:
            faults.append(str(error))
        if any(faults) or not button.isEnabled():
            self.notice.say(next(filter(None, faults), self.notice.text()))
            return
        self.computes, adds = button is self.compute_button, button is self.add_button
        study = board_study.with_board(self._before, self._region, self._index, adds)
        is_new = not adds if self._index is None else self._asks_anew(asked)
        if self.computes or is_new:
            study = board_study.with_question(study, self.options, asked)
        # A feed that was placed in the 3D view stays exactly there while nothing moves.
        is_same = study.regions == self._before.regions and not self._measurement
        if not is_same or self._place != board_study.feed_place(study, self._region):
            study = board_study.with_antenna(study, self._region, self._place, self._measurement)
        self.study = study
        self.accept()

    def _asks_anew(self, asked: Values) -> bool:
        """Whether the band or the kind of antenna has changed, so that the problem must follow."""
        assert self._index is not None
        before = self._before.regions[self._index].options.by_name()["antenna"]
        return before != self.options.antenna or asked != board_study.specification_of(self._before)


def _in_words(error: InputError) -> str:
    """An error's message, with the label of the option at fault in place of its key."""
    text = str(error)
    for option in BoardOptions.declared():
        if text.startswith(f"{option.name}: "):
            return option.label + text.removeprefix(option.name)
    return sentence_case(text)
