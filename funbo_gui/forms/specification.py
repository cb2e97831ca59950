"""The fields of a specification: its bands, and shares that are typed in percent."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from funbo_engine.options import ListOf, Option
from funbo_engine.problems.bands import MOST_BANDS, PRESETS, Band, OneBand
from funbo_gui.forms.fields import Field, Menu, PlainField
from funbo_gui.forms.lists import ListField

_TYPED = "Typed below"


class BandField(PlainField):
    """A menu of the usual bands above the typed edges."""

    def __init__(self, option: Option) -> None:
        super().__init__(option)
        self._bands = [preset.band for preset in PRESETS.values()]
        self.presets = Menu(12)
        self.presets.setAccessibleName("Usual bands")
        self.presets.setMaxVisibleItems(len(PRESETS) + 1)
        self.presets.addItems([*(preset.title for preset in PRESETS.values()), _TYPED])
        self.presets.activated.connect(self._take_preset)
        self.row.setDirection(self.row.Direction.TopToBottom)
        self.row.setSpacing(3)
        self.row.insertWidget(0, self.presets)
        self.editors[0].setPlaceholderText("such as 2400 to 2483.5 MHz")

    def show_value(self, value: Any, unit: str) -> None:
        super().show_value(value, unit)
        bands = self._bands
        self.presets.setCurrentIndex(bands.index(value) if value in bands else len(bands))

    def _take_preset(self, row: int) -> None:
        line = self.editors[0]
        if row < len(self._bands):
            line.setText(self._bands[row].text)
            self.committed.emit()
        else:
            line.setFocus()
            line.selectAll()


def band_list(option: Option) -> Field:
    def unused(taken: Sequence[Band]) -> list[Band]:
        return [preset.band for preset in PRESETS.values() if preset.band not in taken][:1]

    item = replace(option, type=OneBand(), suggested=None)
    field = ListField(
        replace(option, type=ListOf(OneBand(), 1, MOST_BANDS)),
        "band",
        lambda: BandField(item),
        unused,
        numbered=False,
    )
    field.option = option  # By which the form knows that it need not be built again.
    return field


class PercentField(PlainField):
    """A field that shows a share in percent, so a bare number of 1 or more is in percent too."""

    def _raw(self, text: str) -> Any:
        with suppress(ValueError):
            if float(text.replace(",", ".")) >= 1:
                return f"{text} %"
        return super()._raw(text)

    def show_value(self, value: Any, unit: str) -> None:
        self.editors[0].setText("" if value is None else f"{100 * value:.10g} %")
