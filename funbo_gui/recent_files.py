"""The files that were last opened or saved, shared by all windows."""

import os
from pathlib import Path

from PySide6.QtCore import QSettings

from funbo_engine.files import DATA_FOLDER_VARIABLE, data_folder

_KEY, _MOST = "recent_files", 10


def _settings() -> QSettings:
    if os.environ.get(DATA_FOLDER_VARIABLE):
        return QSettings(str(data_folder() / "settings.ini"), QSettings.Format.IniFormat)
    return QSettings("FunBo", "FunBo")


def recent_files() -> list[Path]:
    """The latest first."""
    stored = _settings().value(_KEY)
    # A list of one comes back as its entry.
    names = stored if isinstance(stored, list) else [stored]
    return [Path(name) for name in names if name and isinstance(name, str)]


def set_recent_files(paths: list[Path]) -> None:
    _settings().setValue(_KEY, [str(path) for path in paths[:_MOST]])


def remember(path: Path) -> None:
    set_recent_files([path, *(other for other in recent_files() if other != path)])
