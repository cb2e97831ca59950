"""Fields that offer choices: vectors with presets, tick boxes, files and ranges."""

import re
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QFileDialog, QHBoxLayout, QWidget

from funbo_engine.errors import InputError
from funbo_engine.options import (
    NAMED_POLARIZATIONS,
    Choice,
    Context,
    Count,
    Direction,
    ListOf,
    Option,
    Polarization,
)
from funbo_engine.options.angles import angles_of, angles_text, read_angles, typed_angles
from funbo_gui.forms.fields import Field, Menu, PlainField
from funbo_gui.forms.text import to_text

AXES = {
    f"{sign}{name}": tuple(size if other == name else 0.0 for other in "xyz")
    for name in "zxy"
    for sign, size in (("+", 1.0), ("−", -1.0))
}
_POLARIZATIONS: Mapping[str, Any] = {f"Along {name}": AXES[f"+{name}"] for name in "xyz"} | {
    label: word for word, label in NAMED_POLARIZATIONS.items()
}
_ANGLES, _TYPED = "Angles θ, φ", "Typed vector"
_ARRAY_FILES = "Arrays (*.npz *.npy *.mat *.txt *.csv *.dat);;All files (*)"


class VectorField(PlainField):
    """A direction or a polarization: a menu of the usual ones beside the typed vector.

    A direction may also be typed as its angles θ and φ.
    """

    def __init__(self, option: Option) -> None:
        super().__init__(option)
        polarization = isinstance(option.type, Polarization)
        self._presets: dict[str, Any] = {}
        if not option.required:
            self._presets["Both count" if polarization else "None"] = None
        self._presets |= _POLARIZATIONS if polarization else AXES
        self.presets = Menu(12)
        self.presets.setAccessibleName(f"{option.label} presets")
        self.presets.addItems([*self._presets, *[_ANGLES] * (not polarization), _TYPED])
        self._shown: Any = None
        self.presets.activated.connect(self._take_preset)
        self.row.insertWidget(0, self.presets, 1)
        self.editors[0].setPlaceholderText("x, y, z" if polarization else "x, y, z or θ°, φ°")

    def show_value(self, value: Any, unit: str) -> None:
        super().show_value(value, unit)
        self._shown = value
        name = next((name for name, preset in self._presets.items() if preset == value), _TYPED)
        if value and isinstance(self.option.type, Direction) and (angles := typed_angles(value)):
            name = _ANGLES
            self.editors[0].setText(angles)
            self.editors[0].setCursorPosition(0)
        self.presets.setCurrentText(name)

    def _raw(self, text: str) -> Any:
        word = text.strip().lower().replace("-", "−")
        if named := AXES.get(word) or AXES.get(f"+{word}"):
            return named
        is_direction = isinstance(self.option.type, Direction)
        # Two bare numbers below 10 are more often a vector that lacks its third.
        means_angles = self.presets.currentText() == _ANGLES or re.search(r"(?<![\d.])\d\d", text)
        if is_direction and (angles := read_angles(text, bool(means_angles))):
            return "θ = {:.12f}, φ = {:.12f}".format(*angles)
        raw = super()._raw(text if is_direction else {"θ": "theta", "φ": "phi"}.get(word, text))
        if isinstance(raw, list) and len(raw) == 3 and not re.search("[°θφ=]", text):
            return raw
        if raw is None or (isinstance(raw, str) and not is_direction):
            return raw
        other_way = ", or the angles θ and φ, such as 45°, 30°" * is_direction
        raise InputError(f"type three numbers x, y, z, such as 1, 0, 1{other_way}.")

    def _take_preset(self) -> None:
        line, name = self.editors[0], self.presets.currentText()
        if name in self._presets:
            line.setText(to_text(self.option.type, self._presets[name], "m"))
            self.committed.emit()
            return
        if name == _ANGLES:
            line.setText(angles_text(*angles_of(self._shown or AXES["+z"])))
        else:
            line.setText(to_text(self.option.type, self._shown, "m"))
        line.setFocus()
        line.selectAll()


class TicksField(Field):
    """A field in which several of a few choices can be ticked."""

    def __init__(self, option: Option, kind: ListOf, choice: Choice) -> None:
        super().__init__(option)
        self._kind = kind
        self.boxes = {word: QCheckBox(label) for word, label in choice.labels.items()}
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for box in self.boxes.values():
            box.clicked.connect(self.committed)
            row.addWidget(box)
        row.addStretch()

    def show_value(self, value: Any, unit: str) -> None:
        for word, box in self.boxes.items():
            box.setChecked(word in (value or ()))

    def value(self, unit: str) -> Any:
        words = tuple(word for word, box in self.boxes.items() if box.isChecked())
        if not self._kind.shortest <= len(words) <= self._kind.longest:
            raise InputError(f"tick {self._kind.shortest} to {self._kind.longest} of these.")
        return words


class RangesField(PlainField):
    """A field of whole numbers, which are typed like 1-20, 35."""

    def __init__(self, option: Option, count: Count) -> None:
        super().__init__(option)
        self._count = count
        self.setToolTip(option.help)
        self.editors[0].setPlaceholderText("such as 1-20, 35")

    def show_value(self, value: Any, unit: str) -> None:
        runs = groupby(enumerate(value or ()), lambda pair: pair[1] - pair[0])
        spans = [[number for _, number in run] for _, run in runs]
        self.editors[0].setText(
            ", ".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else str(s[0]) for s in spans)
        )

    def _raw(self, text: str) -> Any:
        numbers: set[int] = set()
        for entry in re.findall(r"[^,;\s]+", re.sub(r"\s*(?:[-–−:]|to)\s*", "-", text)):
            if not re.fullmatch(r"\d+(-\d+)?", entry):
                raise InputError(f"{entry!r} is not a number or a range. Write them like 1-20, 35.")
            ends = [self._count.parse(end, Context()) for end in entry.split("-")]
            numbers.update(range(min(ends), max(ends) + 1))
        return sorted(numbers)


def choose_array_files(parent: QWidget) -> list[Path]:
    return list(map(Path, QFileDialog.getOpenFileNames(parent, "Add files", "", _ARRAY_FILES)[0]))
