"""The open study with its undo stack, its mesh and its runs. Widgets subscribe to it."""

import logging
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QUndoCommand, QUndoStack

from funbo_engine import InputError, Result, Study
from funbo_engine.geometry.structure import Structure
from funbo_engine.study.io.file_digests import file_versions, is_current
from funbo_engine.study.postprocess.metric_values import return_loss_of
from funbo_engine.study.preview.first_mesh import (
    mesh_inputs,
    overlapping_regions,
    starting_structure,
)
from funbo_engine.study.project.file import Project
from funbo_gui.shell.cluster_dialog import saved_scheduler
from funbo_gui.start.inheritance import OpenedExample
from funbo_gui.tasks.busy_wait import Job

_logger = logging.getLogger(__name__)
_Meshed = tuple[Structure, tuple[tuple[int, int], ...]]
_LOOK_AT_THE_MESHER_MS = 30


class Document(QObject):
    changed = Signal()
    runs_changed = Signal()
    modified_changed = Signal()
    settings_changed = Signal()
    """Emitted when the return loss or the set of compared runs changes."""
    opened = Signal()
    """Emitted when another project has replaced the previous one."""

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
        """The runs, with the oldest first."""
        self.return_loss: float | None = None
        """The return loss in dB that the user chose for the results.

        With None, each run uses its own.
        """
        self.compared: tuple[Result, ...] = ()
        """The runs that are ticked."""
        self.shown_run: Result | None = None
        self.structure: Structure | None = None
        """The mesh on which a run will start."""
        self.overlaps: tuple[tuple[int, int], ...] = ()
        """The pairs of regions that lie on each other. The second one counts there."""
        self.mesh_error = ""
        self.mesh_remedies: tuple[str, ...] = ()
        self.meshes_in_background = False
        """Whether a slow mesh is made in the background.

        There is no structure until it is ready.
        """
        self._meshed_inputs: object = None
        self._mesher: Job[_Meshed] | None = None
        self._mesher_watch = QTimer(self, interval=_LOOK_AT_THE_MESHER_MS)
        self._mesher_watch.timeout.connect(self._look_at_mesher)
        self.example: OpenedExample | None = OpenedExample(study, example)
        """The example that the study started from, if it did."""
        self._saved_results = self._results()
        self.settings_changed.connect(self.modified_changed)
        self.undo_stack.cleanChanged.connect(self.modified_changed)
        self.runs_changed.connect(self.modified_changed)
        if meshed:
            self._build()

    @property
    def result(self) -> Result | None:
        """The latest run."""
        return self.runs[-1] if self.runs else None

    @property
    def project(self) -> Project:
        """All that a project file holds."""
        compared = tuple(n for n, run in enumerate(self.runs) if run in self.compared)
        shown = self.runs.index(self.shown_run) if self.shown_run in self.runs else None
        return Project(self.study, self.runs, self.return_loss, compared, shown)

    @property
    def results_modified(self) -> bool:
        """Whether the runs, their return loss or their ticks have changed.

        Viewing a run does not count.
        """
        return self._results() != self._saved_results

    def _results(self) -> object:
        return self.runs, self.return_loss, frozenset(self.compared)

    def is_stale(self, result: Result) -> bool:
        return not is_current(result, self.study)

    def mark_saved(self) -> None:
        self._saved_results = self._results()
        self.undo_stack.setClean()
        self.modified_changed.emit()

    def reset(
        self,
        study: Study,
        path: Path | None = None,
        runs: tuple[Result, ...] = (),
        example: str = "",
    ) -> None:
        self.open(Project(study, runs), path, example)

    def open(self, project: Project, path: Path | None = None, example: str = "") -> None:
        """Open a project. Nothing of the previous project is kept."""
        study, runs = project.study, project.runs
        self.example, self.path = OpenedExample(study, example) if example else None, path
        self.set_runs(())
        self.undo_stack.clear()
        self.apply(study)
        self.return_loss = project.return_loss
        self.compared = tuple(runs[index] for index in project.compared)
        self.shown_run = None if project.shown is None else runs[project.shown]
        self.runs = runs
        self._saved_results = self._results()
        self.opened.emit()
        self.runs_changed.emit()

    def edit(self, study: Study, description: str) -> None:
        if self.example is not None:
            study = self.example.adapted(self.study, study)
        if study != self.study:
            self.undo_stack.push(_Edit(self, study, description))

    def apply(self, study: Study, in_background: bool = False) -> None:
        """Change the study without recording the change on the undo stack."""
        if return_loss_of(study) != return_loss_of(self.study):
            self.return_loss = None  # The newer choice counts.
        self.study = study
        if self._mesh_inputs() != self._meshed_inputs:
            self._build(in_background)
        elif not in_background:
            self._take_mesh()
        self.changed.emit()

    @property
    def is_meshing(self) -> bool:
        return self._mesher is not None

    def wait_for_mesh(self) -> None:
        if self.is_meshing:
            self._take_mesh()
            self.changed.emit()

    def cancel_meshing(self) -> None:
        if self._mesher is not None:
            self._mesher.cancel()
            self.wait_for_mesh()

    def update_mesh(self) -> None:
        """Mesh if that is still to do, or if another program has changed an imported file."""
        if self._mesh_inputs() != self._meshed_inputs:
            self.apply(self.study)

    def set_runs(self, runs: tuple[Result, ...]) -> None:
        if runs != self.runs:
            self.runs, self.compared = runs, tuple(run for run in self.compared if run in runs)
            self.runs_changed.emit()

    def set_return_loss(self, level: float) -> None:
        if level != self.return_loss:
            self.return_loss = level
            self.settings_changed.emit()

    def set_compared(self, runs: tuple[Result, ...]) -> None:
        if runs != self.compared:
            self.compared = runs
            self.settings_changed.emit()

    def set_shown_run(self, run: Result | None) -> None:
        before, self.shown_run = self.shown_run, run
        if run is not before and self.compared:
            self.modified_changed.emit()  # The autosave must know what the ticks are laid over.

    def replace_run(self, old: Result, new: Result) -> None:
        """Replace a run. Nothing happens if ``old`` has been removed in the meantime."""
        self.compared = tuple(new if run is old else run for run in self.compared)
        self.set_runs(tuple(new if run is old else run for run in self.runs))

    def _mesh_inputs(self) -> object:
        files = file_versions(replace(self.study, operators=None, designs=()))
        return mesh_inputs(self.study), files, saved_scheduler()

    def _build(self, in_background: bool = False) -> None:
        study, local = self.study, saved_scheduler() is None
        self._meshed_inputs = self._mesh_inputs()
        self.structure, self.overlaps, self.mesh_error, self.mesh_remedies = None, (), "", ()
        if self._mesher is not None:
            self._mesher.cancel()
        self._mesher = Job(lambda: _meshed(study, local)) if study.regions else None
        if self._mesher is not None and in_background and not self._mesher.ends_unnoticed():
            self._mesher_watch.start()
        else:
            self._take_mesh()

    def _look_at_mesher(self) -> None:
        # Not in the middle of a stroke, which the widgets would lose as they show the study anew.
        if self._mesher is not None and self._mesher.is_done and not QGuiApplication.mouseButtons():
            self.wait_for_mesh()

    def _take_mesh(self) -> None:
        mesher, self._mesher = self._mesher, None
        self._mesher_watch.stop()
        try:
            if mesher is not None:
                self.structure, self.overlaps = mesher.result()
        except InputError as error:
            self.mesh_error, self.mesh_remedies = str(error), error.remedies
        except Exception as error:
            # An edit must always reach the widgets, or they would show the study before it.
            _logger.exception("Meshing failed")
            self.mesh_error = f"Meshing failed ({type(error).__name__}: {error}). Please report it."


def _meshed(study: Study, local: bool) -> _Meshed:
    structure = starting_structure(study, local)
    return structure, overlapping_regions(study.regions, structure)


class _Edit(QUndoCommand):
    def __init__(self, document: Document, study: Study, description: str) -> None:
        super().__init__(description)
        self._document, self._before, self._after = document, document.study, study

    def redo(self) -> None:
        self._document.apply(self._after, self._document.meshes_in_background)

    def undo(self) -> None:
        self._document.apply(self._before, self._document.meshes_in_background)
