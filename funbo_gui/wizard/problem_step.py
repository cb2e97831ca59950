"""What to optimize, at which frequency, under which constraints."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QHBoxLayout, QListWidget, QWidget

from funbo_engine import InputError
from funbo_engine.operators.waves import PlaneWave
from funbo_engine.options import starting_values
from funbo_engine.problems import KINDS
from funbo_engine.study.checks import check_study
from funbo_engine.study.file import ACCURACY, FREQUENCY_OPTIONS, PLANE_WAVE_OPTIONS, revalidated
from funbo_engine.study.model import Frequency, Question, Span
from funbo_gui.document import Document
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.widgets import Notice, plain_label, side_panel
from funbo_gui.wizard.formula import Formula

_SWEEP_HELP = (
    "Type either one, and the other follows. For a sweep, write 1 GHz to 2 GHz in 11 points, "
    "or separate values by semicolons."
)


class ProblemStep(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.kinds = QListWidget()
        self.kinds.setSpacing(3)
        self.kinds.addItems([kind.title for kind in KINDS.values()])
        self.kinds.setMinimumHeight(440)
        self.options, self.frequency, self.wave = OptionForm(), OptionForm(), OptionForm()
        self.notice, self._formula = Notice(), Formula()
        self._title, self._summary = plain_label(scale=1.4), plain_label()
        self._wave_heading = plain_label("Incident plane wave", 1.2)
        layout = QHBoxLayout(self)
        layout.addWidget(side_panel(380, plain_label("What should be best?", 1.2), self.kinds))
        layout.addWidget(
            side_panel(
                640,
                *(self._title, self._summary, self._formula, self.notice, self.options),
                *(plain_label("Frequency", 1.2), plain_label(_SWEEP_HELP), self.frequency),
                *(self._wave_heading, self.wave),
            )
        )
        layout.addStretch()
        self.kinds.currentRowChanged.connect(self._choose)
        self.options.edited.connect(self._edit_option)
        self.frequency.edited.connect(self._edit_frequency)
        self.wave.edited.connect(self._edit_wave)
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        study, structure = self._document.study, self._document.structure
        kind = KINDS[study.problem.kind]
        self.kinds.setCurrentRow(list(KINDS).index(kind.name))
        self._title.setText(kind.title)
        self._summary.setText(kind.summary)
        self._formula.show_formula(kind.formula)
        self.options.show_values(kind.options, study.problem.options, study.unit)
        values = {**self._both_frequencies(), "accuracy": study.accuracy}
        self.frequency.show_values((*FREQUENCY_OPTIONS, ACCURACY), values, study.unit)
        waving = study.plane_wave is not None
        self._wave_heading.setVisible(waving)
        wave = vars(study.plane_wave or PlaneWave())
        self.wave.show_values(PLANE_WAVE_OPTIONS if waving else (), wave, study.unit)
        try:
            revalidated(study)
            if structure is not None:
                check_study(study, structure)
        except InputError as error:
            self.notice.say(str(error))
        else:
            self.notice.say("")

    def _both_frequencies(self) -> dict[str, Any]:
        frequency, structure = self._document.study.frequency, self._document.structure
        values: dict[str, Any] = {"hz": None, "ka": None}
        if structure is not None:
            columns = zip(*frequency.points(structure.mesh.sphere.radius), strict=True)
            for name, column in zip(("hz", "ka"), columns, strict=False):
                short = tuple(float(f"{value:.6g}") for value in column)
                spanned = isinstance(frequency.values, Span)
                values[name] = Span(short[0], short[-1], len(short)) if spanned else short
        return values | {frequency.quantity: frequency.values}

    def _choose(self, row: int) -> None:
        study, kind = self._document.study, list(KINDS.values())[row]
        if kind.name == study.problem.kind:
            return
        values = starting_values(kind.options)
        for option in kind.options:
            if option in KINDS[study.problem.kind].options:
                values[option.name] = study.problem.options[option.name]
        wave = None
        illuminated = kind.needs_plane_wave or (kind.takes_feeds and not study.feeds)
        if illuminated and not kind.needs_feeds and study.operators is None:
            wave = study.plane_wave or PlaneWave()
        self._change("Choose problem", problem=Question(kind.name, values), plane_wave=wave)

    def _edit_option(self, name: str, value: Any) -> None:
        problem = self._document.study.problem
        self._change(
            "Change problem", problem=replace(problem, options={**problem.options, name: value})
        )

    def _edit_frequency(self, name: Any, value: Any) -> None:
        if name == "accuracy":
            self._change("Change accuracy", accuracy=value)
        elif value is None:
            self._refresh()
        else:
            self._change("Change frequency", frequency=Frequency(name, value))

    def _edit_wave(self, name: str, value: Any) -> None:
        wave = self._document.study.plane_wave or PlaneWave()
        self._change("Change plane wave", plane_wave=replace(wave, **{name: value}))

    def _change(self, description: str, **changes: Any) -> None:
        self._document.edit(replace(self._document.study, **changes), description)
