"""The band, the return loss and the efficiency that a board's antenna must reach, in one row."""

from contextlib import suppress
from dataclasses import replace

from PySide6.QtWidgets import QHBoxLayout, QLabel, QWidget

from funbo_engine import InputError
from funbo_engine.options import Values, at_key
from funbo_engine.problems import KINDS
from funbo_engine.problems.bands import OneBand
from funbo_gui.forms.fields import PlainField
from funbo_gui.forms.specification import BandField, PercentField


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
