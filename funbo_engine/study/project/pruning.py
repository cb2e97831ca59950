"""Emptying the folder of unpacked files. A project unpacks its own again when it is opened."""

import os
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from funbo_engine.study.io.references import inner_study, paths_in, unpacked_folder
from funbo_engine.study.io.toml import load_study

_KEPT_SECONDS = 30 * 24 * 3600
"""How long an unused file is kept. It is long enough for any script that still works on it."""


def mark_used(path: Path) -> None:
    """Record the time of use on the file's folder. The file's own time shows whether it changed."""
    with suppress(OSError):
        os.utime(path.parent)


def prune_unpacked(studies: Iterable[Path]) -> None:
    """Delete what no project has needed for long, unless one of these study files refers to it."""
    with suppress(OSError):
        oldest = time.time() - _KEPT_SECONDS
        unused = {f for f in unpacked_folder().iterdir() if f.lstat().st_mtime < oldest}
        if unused:
            for folder in unused - {path.resolve().parent for path in _reached_from(studies)}:
                shutil.rmtree(folder, ignore_errors=True)


def _reached_from(studies: Iterable[Path]) -> set[Path]:
    reached, waiting = set(), list(studies)
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            if (study := inner_study(path, load_study)) is not None:
                waiting += paths_in(study)
    return reached
