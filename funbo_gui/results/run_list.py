"""The document's runs: one is shown, and those that are ticked are laid over it."""

import re
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QInputDialog,
    QListWidgetItem,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import Result
from funbo_engine.presentation.kinds import presenter_of
from funbo_engine.presentation.summary import assumption_line, band_name
from funbo_engine.problems.limit import Shortfall
from funbo_engine.study.postprocess.display_units import Units, units_of
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.document import Document
from funbo_gui.results.wrapping_list import WrappingList
from funbo_gui.widgets import plain_label, row

_TIE = "\N{NO-BREAK SPACE}"
_VISIBLE_BOXES = "::indicator:unchecked { border: 1px solid gray; background: palette(base); }"


class RunList(QWidget):
    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._runs: tuple[Result, ...] = ()
        self._identities: list[object] = []
        self.list, self.menu, button = WrappingList(), QMenu(self), QToolButton()
        self.list.setStyleSheet(_VISIBLE_BOXES)
        self.rename = self.menu.addAction("Re&name…", self._rename)
        self.menu.addAction("Go &back to its study", self._restore)
        self.verify = self.menu.addAction("&Verify")
        self.menu.addAction("&Remove", self._remove)
        button.setText("This run ")
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        heading = plain_label("Runs. Tick others to compare.")
        heading.setWordWrap(False)
        layout = QVBoxLayout(self)
        layout.addWidget(row(heading, None, button))
        layout.addWidget(self.list)
        self.list.currentRowChanged.connect(self._on_chosen)
        self.list.itemChanged.connect(self._on_ticked)
        document.runs_changed.connect(self._refresh)
        document.changed.connect(self._refresh)
        self._refresh()

    @property
    def current(self) -> Result | None:
        return self._runs[self.list.currentRow()] if self._runs else None

    @property
    def current_identity(self) -> object:
        """An object that stays the same while the run grows or is renamed."""
        return self._identities[self.list.currentRow()] if self._runs else None

    def ticked(self) -> list[Result]:
        checked = Qt.CheckState.Checked
        return [
            run for n, run in enumerate(self._runs) if self.list.item(n).checkState() == checked
        ]

    def name(self, run: Result) -> str:
        """A run's name for legends: its title, with its band if it needs that, or its number."""
        title = run.study.title
        namesakes = [other for other in self._runs if other.study.title == title]
        if title and len(namesakes) == 1:
            return title
        if title and list(map(band_name, namesakes)).count(band_name(run)) == 1:
            return _with_band(title, run)
        return f"Run {self._runs.index(run) + 1}"

    def event(self, event: QEvent) -> bool:
        # Another program may have changed a run's files meanwhile.
        if event.type() in (QEvent.Type.WindowActivate, QEvent.Type.Show) and any(
            self.list.item(place).text() != self._describe(place + 1, run)
            for place, run in enumerate(self._runs)
        ):
            self._refresh()
        return super().event(event)

    def _refresh(self) -> None:
        runs, known, shown = self._document.runs, self._identities, self.current_identity
        self._identities = identities = [self._identity(run, runs) for run in runs]
        stays = shown in identities and identities[-1] in known
        place = identities.index(shown) if stays else len(runs) - 1
        if not known and self._document.shown_run in runs:  # A project has just been opened.
            place = runs.index(self._document.shown_run)
        self._runs, scrolled = runs, self.list.verticalScrollBar().value()
        self.list.blockSignals(True)
        self.list.clear()
        for run in runs:
            item = QListWidgetItem(self.list)
            is_ticked = run in self._document.compared
            state = Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked
            if run.variation is None:  # A variation has no single curve to lay over another run.
                item.setCheckState(state)
        self.list.setCurrentRow(place)
        self.list.blockSignals(False)
        self.setVisible(bool(runs))
        self._write_entries()
        self.list.verticalScrollBar().setValue(scrolled)
        self.list.scrollTo(self.list.currentIndex())
        self.changed.emit()

    def _on_chosen(self) -> None:
        self._write_entries()
        self.changed.emit()

    def _write_entries(self) -> None:
        self._document.set_shown_run(self.current)
        with QSignalBlocker(self.list):
            for place, run in enumerate(self._runs):
                item = self.list.item(place)
                item.setText(self._describe(place + 1, run))
                item.setToolTip(f"{item.text()}\n{assumption_line(run)}")
        self.list.fit_height()

    def _on_ticked(self) -> None:
        self._document.set_compared(tuple(self.ticked()))

    def _identity(self, run: Result, runs: tuple[Result, ...]) -> object:
        if run in self._runs:
            return self._identities[self._runs.index(run)]
        if len(runs) == len(self._runs):
            place = runs.index(run)
            before = self._runs[place].study
            if replace(run.study, title=before.title, designs=before.designs) == before:
                return self._identities[place]
        return object()

    def _describe(self, number: int, run: Result) -> str:
        kind = run.study.problem.declaration.title.partition(":")[0]
        state = "(outdated) " if self._document.is_stale(run) else ""
        if any(p.limit and p.limit.shortfall == Shortfall.UNFINISHED for p in run.points):
            state += "(unfinished) "
        if run.variation is not None:
            state += "(unfinished) " if run.variation.conclusion.shortfall else ""
            name, answer = f"{len(run.variation.cases)} values", run.variation.conclusion.headline
        else:
            name, answer = f"{_room(run)}{run.unknowns:,} unknowns", f"{len(run.points)} points"
        if len(run.points) == 1:
            presenter = presenter_of(run, units=self._units(run))
            answer = presenter.answer_line(run.points[0], is_brief=True)
        name = re.sub(r" (?=\w?Hz)", _TIE, _with_band(run.study.title or name, run))
        return f"{number}.{_TIE}{name}\n{state}{answer} · {kind}"

    def _units(self, run: Result) -> Units:
        """The units of a run. Runs that answer the same question use those of the shown run."""
        shown = self._document.shown_run
        is_alike = shown is not None and shown.study.problem.kind == run.study.problem.kind
        return units_of(shown if shown is not None and is_alike else run)

    def _rename(self) -> None:
        if (run := self.current) is not None:
            title, accepted = QInputDialog.getText(self, "FunBo", "Name", text=run.study.title)
            if accepted:
                self._document.replace_run(run, replace(run, study=replace(run.study, title=title)))

    def _restore(self) -> None:
        if (run := self.current) is not None:
            # A board is read afresh, since its file may have changed since the run.
            regions = tuple(replace(region, board=None) for region in run.study.regions)
            self._document.edit(replace(run.study, regions=regions), "Go back to a run's study")

    def _remove(self) -> None:
        self._document.set_runs(tuple(run for run in self._runs if run is not self.current))


def _with_band(name: str, run: Result) -> str:
    band = band_name(run)
    return name if band in name else f"{name} · {band}"


def _room(run: Result) -> str:
    """The size of the controllable part, in which the runs of one project most often differ."""
    if (structure := run.structure) is None or not structure.controllable.any():
        return ""
    sides = np.ptp(structure.mesh.corners[structure.controllable], axis=(0, 1))
    sides = sides[sides > 1e-9 * sides.max()] / LENGTH_UNITS[run.study.unit]
    return f"{' × '.join(f'{side:.4g}' for side in sides)} {run.study.unit} · "
