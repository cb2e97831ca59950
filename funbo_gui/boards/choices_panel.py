"""The choices for a board, beside its stack-up and what its model assumes."""

from collections.abc import Iterator
from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QGridLayout,
    QLabel,
    QListWidget,
    QTabWidget,
    QWidget,
)

from funbo_engine.geometry.board_model.choices import NO_LAYER
from funbo_engine.geometry.board_model.model import BoardModel
from funbo_engine.geometry.board_model.notes import size_text
from funbo_engine.geometry.board_model.simplifying import Survey
from funbo_engine.geometry.boards.board import Board
from funbo_engine.geometry.shapes import BoardOptions
from funbo_gui.forms.fields import Menu
from funbo_gui.forms.guided_form import heading, help_label
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.widgets import plain_label, side_panel

_WIDTH, _LAYERS_IN_A_ROW, _ROWS_SHOWN = 430, 4, 4
_OF_THE_MODEL = ("detail", "ground", "area_size")


class ChoicesPanel(QTabWidget):
    changed = Signal(dict)
    """New values of the board's options, by name."""

    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self._count, board = len(survey.candidates), survey.board
        self.areas, self.under, self.antenna = QListWidget(), Menu(), Menu()
        self.areas.setAccessibleName("Antenna area")
        for number, candidate in enumerate(survey.candidates, start=1):
            self.areas.addItem(f"{number}. {candidate.title}, {size_text(candidate.area)}")
        self.areas.addItem("")
        self.areas.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        rows = min(self.areas.count(), _ROWS_SHOWN)
        self.areas.setFixedHeight(rows * (self.fontMetrics().height() + 3) + 8)
        self.layers = {layer.name: QCheckBox(layer.name) for layer in board.layers}
        self.under.addItem("None: clear on all layers", NO_LAYER)
        for layer in board.layers:
            self.layers[layer.name].setToolTip(f"<qt>{escape(layer.label or layer.name)}</qt>")
            self.layers[layer.name].clicked.connect(self._take_layers)
            self.under.addItem(f"{layer.name}, as under a patch", layer.name)
        self.antenna.addItem("The limit of the whole area", "area")
        self.antenna.addItem("The antenna as it is drawn", "drawn")
        self.notes, self.substrate, self.model = help_label(), OptionForm(), OptionForm()
        self.notes.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._lay_out(board)
        self.areas.currentRowChanged.connect(self._take_candidate)
        for name, menu in (("ground_under", self.under), ("antenna", self.antenna)):
            menu.activated.connect(lambda _, n=name, m=menu: self._take(n, m.currentData()))
        self.substrate.edited.connect(self._take)
        self.model.edited.connect(self._take)

    def _lay_out(self, board: Board) -> None:
        boxes, questions = QGridLayout(), QWidget()
        for place, box in enumerate(self.layers.values()):
            boxes.addWidget(box, *divmod(place, _LAYERS_IN_A_ROW))
        form = QFormLayout(questions)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Antenna layers", boxes)
        form.addRow("Ground under it", self.under)
        form.addRow("Compute", self.antenna)
        simplified = heading("What is simplified or assumed"), self.notes
        area = heading("Where may the antenna be?"), self.areas, questions, *simplified
        stack_up = QLabel(_stack_up_table(board), textFormat=Qt.TextFormat.RichText)
        own = help_label("A field that is left empty takes its value from the file.")
        model = plain_label(
            "The ground's model decides how long the computation takes. To see how much it matters "
            "on this board, compute again with a smaller detail or with two sheets."
        )
        self.addTab(side_panel(_WIDTH, *area), "Antenna area")
        self.addTab(side_panel(_WIDTH, stack_up, self.substrate, own), "Stack-up")
        self.addTab(side_panel(_WIDTH, model, self.model), "Model")
        self.setFixedWidth(self.minimumSizeHint().width())

    def show_choices(self, options: BoardOptions, model: BoardModel | None) -> None:
        """Show the choices. ``model`` is None if they give no model."""
        own, is_candidate = self.areas.item(self._count), isinstance(options.area, int)
        size = "" if model is None else f", {size_text(model.area)}"
        own.setText("Or drag a rectangle on the board" if is_candidate else f"Your own area{size}")
        own.setFlags(Qt.ItemFlag.NoItemFlags if is_candidate else self._selectable())
        self.areas.blockSignals(True)
        self.areas.setCurrentRow(options.area - 1 if isinstance(options.area, int) else self._count)
        self.areas.blockSignals(False)
        for name, box in self.layers.items():
            box.setChecked(name in (options.layers or () if model is None else model.layers))
        under = options.ground_under if model is None else model.ground_under
        self.under.setCurrentIndex(max(self.under.findData(under), 0))
        self.antenna.setCurrentIndex(self.antenna.findData(options.antenna))
        declared = {option.name: option for option in options.declared()}
        of_substrate = [option for name, option in declared.items() if "substrate" in name]
        self.substrate.show_values(of_substrate, options.by_name(), "mm")
        self.model.show_values([declared[name] for name in _OF_THE_MODEL], options.by_name(), "mm")
        self.notes.setText(
            "" if model is None else "\n".join(f"• {n}" for n in model.summary.notes)
        )
        if model is not None:
            summary = model.summary
            for form, name, words in (
                (self.substrate, "substrate_permittivity", f"{summary.permittivity:.4g}"),
                (self.substrate, "substrate_loss_tangent", f"{summary.loss_tangent:.3g}"),
                (self.substrate, "substrate_thickness", f"{1e3 * summary.thickness:.4g} mm"),
                (self.model, "detail", f"{1e3 * model.detail:.3g} mm"),
            ):
                form.fields[name].editors[0].setPlaceholderText(words)

    @staticmethod
    def _selectable() -> Qt.ItemFlag:
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable

    def _take(self, name: str, value: object) -> None:
        self.changed.emit({name: value})

    def _take_candidate(self, row: int) -> None:
        if 0 <= row < self._count:
            self.changed.emit({"area": row + 1, "area_size": None})

    def _take_layers(self) -> None:
        """Emit the ticked layers. If none is ticked, the layers that FunBo proposes are used."""
        picked = tuple(name for name, box in self.layers.items() if box.isChecked())
        self.changed.emit({"layers": picked or None})


def _stack_up_table(board: Board) -> str:
    head = ("Layer", "Thickness", "εr", "tan δ", "")
    rows = ["".join(f"<th align='left'>{cell}</th>" for cell in head)]
    for _, cells in sorted(_stack_up_rows(board), key=lambda row: -row[0]):
        rows.append("".join(f"<td>{escape(cell)}</td>" for cell in cells))
    return f"<table cellpadding='3' width='100%'><tr>{'</tr><tr>'.join(rows)}</tr></table>"


def _stack_up_rows(board: Board) -> Iterator[tuple[float, tuple[str, ...]]]:
    for copper in board.layers:
        yield copper.height, (copper.name, f"{1e6 * copper.thickness:.3g} µm")
    for layer in board.dielectrics:
        values = f"{1e3 * layer.thickness:.3g} mm", f"{layer.permittivity:.4g}"
        cells = layer.name[:20], *values, f"{layer.loss_tangent:.3g}", "assumed" * layer.assumed
        yield (layer.bottom + layer.top) / 2, cells
