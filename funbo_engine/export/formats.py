"""Choosing a file's format by its suffix."""

from collections.abc import Collection
from pathlib import Path

from funbo_engine.errors import InputError


def suffix_among(path: Path, known: Collection[str], what: str) -> str:
    """The suffix of ``path`` in lower case, which must be one that ``what`` can be written as."""
    suffix = path.suffix.lower()
    if suffix not in known:
        raise InputError(
            f"{path}: {what} cannot be written as {path.suffix or 'a file with no extension'}. "
            f"End the name in {' or '.join(known)}."
        )
    return suffix
