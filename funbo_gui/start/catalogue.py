"""What the gallery says about each example. It reads one small file, and no study."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from funbo_engine.package_data import RESOURCES

FOLDER = RESOURCES / "gallery"
OPENING_EXAMPLE = "plate-q"


class Entry(NamedTuple):
    key: str
    """The name of its study file, without the ending."""
    name: str
    sentence: str
    note: str
    picture: str
    """What its thumbnail shows."""


@cache
def groups() -> dict[str, tuple[Entry, ...]]:
    """The groups by their titles, in the order in which they are shown."""
    tables = tomllib.loads((FOLDER / "gallery.toml").read_text("utf-8"))
    return {
        table.pop("title"): tuple(Entry(key, **words) for key, words in table.items())
        for table in tables.values()
    }


def entry_for(key: str) -> Entry | None:
    return next((entry for group in groups().values() for entry in group if entry.key == key), None)


def thumbnail_path(key: str) -> Path:
    return FOLDER / f"{key}.png"
