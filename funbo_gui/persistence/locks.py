"""Locks by which one window tells that another is still open, and may need its files."""

import uuid
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile

from funbo_engine.files import data_folder
from funbo_engine.study.project.pruning import prune_unpacked
from funbo_gui.persistence.recent_files import recent_files

_LONGEST_WAIT_MS = 10_000


def lifelong_lock(path: Path) -> QLockFile:
    lock = QLockFile(str(path))
    lock.setStaleLockTime(0)  # Only its owner's death makes it stale, never its age.
    return lock


def hold_unpacked_files() -> QLockFile:
    """Prune the unpacked files if no other window is open, and lock them against pruning."""
    folder = data_folder() / "windows"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    own = lifelong_lock(folder / f"{uuid.uuid4().hex}.lock")
    turn = lifelong_lock(folder / "pruning")
    own.tryLock(0)
    # Waiting for its turn keeps a window from opening a project while another one prunes.
    if turn.tryLock(_LONGEST_WAIT_MS):
        others = [path for path in folder.glob("*.lock") if path != Path(own.fileName())]
        if all(_is_abandoned(path) for path in others):
            # A recovery backup needs nothing kept: as a project, it holds its own files.
            prune_unpacked(recent_files())
        turn.unlock()
    return own


def _is_abandoned(path: Path) -> bool:
    """Whether a lock belongs to a window that crashed. Such a lock is removed."""
    if abandoned := (lock := lifelong_lock(path)).tryLock(0):
        lock.unlock()
    return abandoned
