"""The frequency, in hertz and as ka: type either one, and the other follows."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton

from funbo_engine.options import Option
from funbo_engine.study.io.study_keys import FREQUENCY_OPTIONS
from funbo_engine.study.model import Frequency, Span, discretize
from funbo_engine.units import FREQUENCY_UNITS
from funbo_gui.document import Document
from funbo_gui.forms.bare_frequency import assumed_unit
from funbo_gui.forms.fields import Field, PlainField
from funbo_gui.forms.guided_form import help_label
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.forms.text import sweep_entries
from funbo_gui.widgets import plain_label
from funbo_gui.wizard.edits import scale_frequency

_OPTIONS = (
    replace(FREQUENCY_OPTIONS[0], help="The frequency with its unit, such as 868 MHz."),
    replace(FREQUENCY_OPTIONS[1], label="Size ka"),
)
_HELP = (
    "Type a frequency such as 868 MHz, or a sweep such as 700 to 960 MHz in 14 points. Or type "
    "the electrical size ka, which is 2π times the radius around the structure, divided by the "
    "wavelength."
)
_BAND_HELP = "The band of your specification sets the frequency. Each band is judged at its centre."
_LOADED_HELP = (
    "With loaded matrices the frequency is optional. It is the one at which they were computed."
)
_OTHER_UNIT = {"MHz": "GHz", "GHz": "MHz"}


class _FrequencyField(PlainField):
    assumed = ""
    """The unit that was assumed for the last entry, if it was typed without one."""

    def _raw(self, text: str) -> Any:
        self.assumed = assumed_unit(sweep_entries(text.strip()))
        return super()._raw(text)


class FrequencyForm(OptionForm):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._guess: tuple[Frequency, str] | None = None
        """The last frequency that was typed without a unit, and the unit that it got."""
        self.help, self.other_unit = help_label(), QPushButton()
        self._line, below = QHBoxLayout(), QHBoxLayout()
        below.addWidget(self.help, 1)
        below.addWidget(self.other_unit)
        self._column.setSpacing(3)
        self._column.insertLayout(0, self._line)
        self._column.insertLayout(1, below)
        self.edited.connect(self._edit)
        self.other_unit.clicked.connect(self._take_other_unit)

    def refresh(self) -> None:
        study, structure = self._document.study, self._document.structure
        frequency, radius = study.frequency, study.operators and study.operators.radius
        radius = discretize(study, structure).radius if structure else radius
        values: dict[str, Any] = {"hz": None, "ka": None}
        if radius:
            columns = zip(*frequency.points(radius), strict=True)
            for name, column in zip(("hz", "ka"), columns, strict=False):
                short = tuple(float(f"{value:.6g}") for value in column)
                spanned = isinstance(frequency.values, Span)
                values[name] = Span(short[0], short[-1], len(short)) if spanned else short
        follows = bool(study.problem.options.frequencies)
        typed = {} if follows and radius else {frequency.quantity: frequency.values}
        self.show_values(_OPTIONS, values | typed, study.unit)
        for field in self.fields.values():
            field.setEnabled(not follows)
        usual = _BAND_HELP if follows else _LOADED_HELP if study.operators else _HELP
        unit = self._guess[1] if self._guess and self._guess[0] == frequency else ""
        self.help.setText(f"You gave no unit, so FunBo has assumed {unit}." if unit else usual)
        self.other_unit.setText(f"I meant {_OTHER_UNIT[unit]}" if unit else "")
        self.other_unit.setVisible(bool(unit))

    def _add_row(self, option: Option) -> Field:
        is_first = option is _OPTIONS[0]
        field = _FrequencyField(option) if is_first else PlainField(option)
        label = plain_label(option.label, 1.2) if is_first else QLabel("  or size ka")
        label.setWordWrap(False)
        self._line.addWidget(label)
        self._line.addWidget(field, 3 if is_first else 2)
        return field

    def _edit(self, name: Any, value: Any) -> None:
        # Only loaded operators can do without a frequency.
        if value is not None or self._document.study.operators is not None:
            frequency = Frequency(name, value) if value else Frequency("hz", ())
            field = self.fields[name]
            assumed = field.assumed if isinstance(field, _FrequencyField) else ""
            self._guess = (frequency, assumed) if assumed else None
            self._set(frequency)
        self.refresh()

    def _take_other_unit(self) -> None:
        assert self._guess is not None
        (frequency, unit), self._guess = self._guess, None
        factor = FREQUENCY_UNITS[_OTHER_UNIT[unit]] / FREQUENCY_UNITS[unit]
        self._set(scale_frequency(frequency, factor))

    def _set(self, frequency: Frequency) -> None:
        study = replace(self._document.study, frequency=frequency)
        self._document.edit(study, "Change frequency")
