"""A copy of unsaved work, written off the window's thread, that outlives a crash."""

import gc
import logging
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from funbo_engine import InputError
from funbo_engine.files import atomic_write, data_folder
from funbo_engine.study.io.toml import revalidate_study
from funbo_engine.study.project.file import Project, save_what_exists
from funbo_gui.document import Document
from funbo_gui.persistence.locks import lifelong_lock
from funbo_gui.tasks.busy_wait import run_and_wait

_logger = logging.getLogger(__name__)
_DELAY_MS = 3000
# A large project waits this many times as long as it took to write.
_REST = 10


def _recovery_folder() -> Path:
    return data_folder() / "recovery"


class Backup:
    """A folder that belongs to whoever holds its lock. A crash gives the lock up."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._origin = folder, folder / "origin"
        self.project = folder / "autosave.funbo"
        self._lock = lifelong_lock(folder.with_suffix(".lock"))

    def claim(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    def release(self) -> None:
        self._lock.unlock()

    def origin(self) -> Path | None:
        """The file that the work was opened from or last saved to."""
        with suppress(OSError):
            if name := self._origin.read_bytes():
                return Path(os.fsdecode(name))
        return None

    def write(self, project: Project, origin: Path | None) -> None:
        self._folder.parent.mkdir(parents=True, exist_ok=True)
        if not self.claim():
            raise InputError(
                f"{self._folder.parent}: this folder cannot be written. Check its permissions and "
                "the free disk space."
            )
        self._folder.mkdir(exist_ok=True)
        try:
            revalidate_study(project.study)
        except InputError:
            # An edit that is half done must not keep the runs from being saved.
            if not project.runs:
                return
            project = replace(project, study=project.runs[-1].study)
        with atomic_write(self._origin) as scratch:
            scratch.write_bytes(os.fsencode(origin or ""))
        save_what_exists(self.project, project)

    def delete(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        self.release()

    def set_aside(self) -> Path:
        """Keep a copy that cannot be read, without offering it again. Returns where it is."""
        kept = self.project
        with suppress(OSError):
            kept = self.project.replace(self._folder.with_suffix(".funbo"))
            self.delete()
        self.release()
        return kept


def abandoned_backups() -> Iterator[Backup]:
    """The backups of windows that crashed, latest first. The caller holds the lock of each."""
    for folder in sorted(_recovery_folder().glob("*"), reverse=True):
        if folder.is_dir() and (backup := Backup(folder)).claim():
            if backup.project.is_file():
                yield backup
            else:
                backup.delete()


class Autosave(QObject):
    """Keeps a backup while ``wanted()``, a few seconds behind the document."""

    failed = Signal(str)
    _written = Signal(float, str)

    def __init__(self, document: Document, wanted: Callable[[], bool], parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._wanted = document, wanted
        self._backup = Backup(_recovery_folder() / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}")
        # One thread, so that writing and deleting happen in the order in which they were asked.
        self._thread = ThreadPoolExecutor(1, "autosave")
        self._writing: Future[None] | None = None
        self._fault, self._stopped = "", False
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self._save)
        self._written.connect(self._on_written)
        document.changed.connect(self._on_change)
        document.modified_changed.connect(self._on_change)

    def adopt(self, backup: Backup) -> None:
        """Continue with a recovered backup, so that the work is never without one."""
        self._thread.submit(self._backup.delete)
        self._backup = backup

    def save_now(self) -> Future[None] | None:
        """Start a backup of the document as it is, unless it has no unsaved work."""
        if self._stopped or not self._wanted():
            return None
        self._timer.stop()
        work = self._document.project, self._document.path
        self._writing = self._thread.submit(self._write, self._backup, *work)
        return self._writing

    def shut_down(self) -> None:
        if not self._stopped:
            self._stopped = True
            self._timer.stop()
            self._thread.submit(self._backup.delete)
            run_and_wait(self._thread.shutdown)

    def _on_change(self) -> None:
        if self._stopped:
            return
        if not self._wanted():
            self._timer.stop()
            self._thread.submit(self._backup.delete)
        elif not self._timer.isActive():
            self._timer.start()

    def _save(self) -> None:
        if self._writing is not None and not self._writing.done():
            self._timer.start()
        else:
            self.save_now()

    def _write(self, backup: Backup, project: Project, origin: Path | None) -> None:
        started, fault = time.perf_counter(), ""
        # Its many short-lived lists would set off a full collection, which halts every thread.
        gc.disable()
        try:
            backup.write(project, origin)
        except Exception as error:
            _logger.exception("Autosave failed")
            fault = str(error)
        finally:
            gc.enable()
        self._written.emit(time.perf_counter() - started, fault)

    def _on_written(self, seconds: float, fault: str) -> None:
        self._timer.setInterval(max(_DELAY_MS, round(1000 * _REST * seconds)))
        if fault and fault != self._fault:
            self.failed.emit(f"Autosave failed, so save your work yourself. {fault}")
        self._fault = fault
