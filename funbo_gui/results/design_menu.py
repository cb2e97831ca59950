"""Comparing a simulated or measured design from a file with the bound."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from funbo_engine.study.design.loading import load_design
from funbo_engine.study.model import DesignFile
from funbo_engine.study.result import Design, Result
from funbo_gui.document import Document
from funbo_gui.shell.task_bar import TaskBar
from funbo_gui.tasks.compute_worker import Task

_FILTER = "Touchstone files and simulated studies (*.s?p *.s??p *.ts *.toml);;All files (*)"


class DesignMenu(QMenu):
    def __init__(self, parent: QWidget, document: Document, tasks: TaskBar) -> None:
        super().__init__("Compare with a design", parent)
        self._document, self._tasks = document, tasks
        self.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        self.clear()
        self.addAction("&Add a Touchstone file or a simulated study…", self.add)
        for index, file in enumerate(self._document.study.designs):
            name = (file.name or Path(file.path).name).replace("&", "&&")
            self.addAction(f"Remove {name}", partial(self._remove, index))
        for action in self.actions():  # A task would lose a run that changed under it.
            action.setEnabled(not self._tasks.busy)

    def _is_settled(self, result: Result) -> bool:
        """Whether the result is up to date and has all its designs. A stopped run may lack some."""
        complete = len(result.designs) == len(result.study.designs)
        return complete and result.variation is None and not self._document.is_stale(result)

    def add(self) -> None:
        document, result = self._document, self._document.result
        name = QFileDialog.getOpenFileName(self.parentWidget(), "Add a design", "", _FILTER)[0]
        if not name:
            return
        file = DesignFile(Path(name))
        if document.study.vary is not None:
            files = (*document.study.designs, file)
            document.edit(replace(document.study, designs=files), "Add design")
            self._tasks.said.emit(
                "Press Compute to compare the design with the bound at each value."
            )
            return
        if result is None or not self._is_settled(result):
            self._tasks.failed.emit(
                "Press Compute first. A design can only be compared with an up-to-date bound."
            )
            return

        def attach(design: Design) -> None:
            files = (*result.study.designs, file)
            study = replace(result.study, designs=files)
            document.replace_run(
                result, replace(result, study=study, designs=(*result.designs, design))
            )
            document.edit(replace(document.study, designs=files), "Add design")

        self._tasks.start(Task(partial(load_design, file, result), attach))

    def _remove(self, index: int) -> None:
        document, result = self._document, self._document.result
        files = document.study.designs[:index] + document.study.designs[index + 1 :]
        if result is not None and self._is_settled(result):
            designs = result.designs[:index] + result.designs[index + 1 :]
            study = replace(result.study, designs=files)
            document.replace_run(result, replace(result, study=study, designs=designs))
        document.edit(replace(document.study, designs=files), "Remove design")
