"""The files that were last opened or saved, shared by all windows."""

from pathlib import Path

from funbo_gui.persistence.user_settings import user_settings

_KEY, _MOST = "recent_files", 10


def recent_files() -> list[Path]:
    """The recent files, with the latest first."""
    stored = user_settings().value(_KEY)
    # A list of one comes back as its entry.
    names = stored if isinstance(stored, list) else [stored]
    return [Path(name) for name in names if name and isinstance(name, str)]


def set_recent_files(paths: list[Path]) -> None:
    user_settings().setValue(_KEY, [str(path) for path in paths[:_MOST]])


def remember(path: Path) -> None:
    set_recent_files([path, *(other for other in recent_files() if other != path)])
