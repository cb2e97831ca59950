"""A study as TOML in a folder that holds every file it needs."""

from collections.abc import Collection
from pathlib import Path

from funbo_engine.export.formats import suffix_among
from funbo_engine.study.io.saving import save_movable
from funbo_engine.study.model import Study

SUFFIXES = (".toml",)


def write_study(study: Study, path: Path, reserved: Collection[str] = ()) -> None:
    """Write a study and copy its files beside it, but never under a ``reserved`` name."""
    suffix_among(path, SUFFIXES, "a study")
    save_movable(study, path, reserved)
