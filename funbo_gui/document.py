"""The open study with its undo stack, its mesh and its runs. Widgets subscribe to it."""

import logging
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from funbo_engine import InputError, Result, Study
from funbo_engine.frontend.geometry import Structure
from funbo_engine.frontend.meshing import mesh_inputs, overlapping_regions, starting_structure
from funbo_engine.frontend.studies import file_versions, is_current
from funbo_gui.shell.cluster_dialog import saved_scheduler
from funbo_gui.start.inheritance import OpenedExample
from funbo_gui.tasks.busy_wait import patiently

_log = logging.getLogger(__name__)


class Document(QObject):
    changed = Signal()
    runs_changed = Signal()
    modified_changed = Signal()

    def __init__(
        self, study: Study, parent: QObject | None = None, meshed: bool = True, example: str = ""
    ) -> None:
        """Unless ``meshed``, there is no mesh until ``update_mesh`` or the first edit.

        ``example`` is the study's name in the gallery, if it has one.
        """
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.study = study
        self.path: Path | None = None
        self.runs: tuple[Result, ...] = ()
        """Oldest first."""
        self.structure: Structure | None = None
        """The mesh on which a run will start."""
        self.overlaps: tuple[tuple[int, int], ...] = ()
        """The pairs of regions that lie on each other. The second one counts there."""
        self.mesh_error = ""
        self.mesh_remedies: tuple[str, ...] = ()
        self._meshed_inputs: object = None
        self.example: OpenedExample | None = OpenedExample(study, example)
        """The example that the study started from, if it did."""
        self._saved_runs: tuple[Result, ...] = ()
        self.undo_stack.cleanChanged.connect(self.modified_changed)
        self.runs_changed.connect(self.modified_changed)
        if meshed:
            self._build()

    @property
    def result(self) -> Result | None:
        """The latest run."""
        return self.runs[-1] if self.runs else None

    @property
    def runs_modified(self) -> bool:
        return self.runs != self._saved_runs

    def is_stale(self, result: Result) -> bool:
        return not is_current(result, self.study)

    def mark_saved(self) -> None:
        self._saved_runs = self.runs
        self.undo_stack.setClean()
        self.modified_changed.emit()

    def reset(
        self,
        study: Study,
        path: Path | None = None,
        runs: tuple[Result, ...] = (),
        example: str = "",
    ) -> None:
        self.example = OpenedExample(study, example) if example else None
        self.path, self._saved_runs = path, runs
        self.undo_stack.clear()
        self.apply(study)
        self.set_runs(runs)

    def edit(self, study: Study, description: str) -> None:
        if self.example is not None:
            study = self.example.adapted(self.study, study)
        if study != self.study:
            self.undo_stack.push(_Edit(self, study, description))

    def apply(self, study: Study) -> None:
        """Change the study without recording it."""
        self.study = study
        if self._mesh_inputs() != self._meshed_inputs:
            self._build()
        self.changed.emit()

    def update_mesh(self) -> None:
        """Mesh if that is still to do, or if another program has changed an imported file."""
        if self._mesh_inputs() != self._meshed_inputs:
            self.apply(self.study)

    def set_runs(self, runs: tuple[Result, ...]) -> None:
        if runs != self.runs:
            self.runs = runs
            self.runs_changed.emit()

    def replace_run(self, old: Result, new: Result) -> None:
        """Does nothing if ``old`` has been removed meanwhile."""
        self.set_runs(tuple(new if run is old else run for run in self.runs))

    def _mesh_inputs(self) -> object:
        files = file_versions(replace(self.study, operators=None, designs=()))
        return mesh_inputs(self.study), files, saved_scheduler()

    def _build(self) -> None:
        study, local = self.study, saved_scheduler() is None
        self._meshed_inputs = self._mesh_inputs()
        self.structure, self.overlaps, self.mesh_error, self.mesh_remedies = None, (), "", ()
        try:
            if study.regions:
                self.structure, self.overlaps = patiently(lambda: _meshed(study, local))
        except InputError as error:
            self.mesh_error, self.mesh_remedies = str(error), error.remedies
        except Exception as error:
            # An edit must always reach the widgets, or they would show the study before it.
            _log.exception("Meshing failed")
            self.mesh_error = f"Meshing failed ({type(error).__name__}: {error}). Please report it."


def _meshed(study: Study, local: bool) -> tuple[Structure, tuple[tuple[int, int], ...]]:
    structure = starting_structure(study, local)
    return structure, overlapping_regions(study.regions, structure)


class _Edit(QUndoCommand):
    def __init__(self, document: Document, study: Study, description: str) -> None:
        super().__init__(description)
        self._document, self._before, self._after = document, document.study, study

    def redo(self) -> None:
        self._document.apply(self._after)

    def undo(self) -> None:
        self._document.apply(self._before)
