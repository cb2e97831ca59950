"""The formats that can be written, and choosing one by a file's suffix."""

import errno
from collections.abc import Collection
from pathlib import Path

from funbo_engine.errors import InputError
from funbo_engine.files import is_write_protected
from funbo_engine.scratch import clear_abandoned, scratch_in

FIGURES, DATA, MESHES = ("png", "svg", "pdf"), ("csv", "json", "npz", "mat"), ("stl", "msh", "nas")
BOARDS = {"kicad": ".kicad_mod", "gerber": "-gerber.zip"}
"""How the name of each file ends."""
FORMATS = (
    *FIGURES,
    *DATA,
    "vtu",
    *MESHES,
    "dxf",
    *BOARDS,
    "touchstone",
    "toml",
    "report",
    "operators",
)
DEFAULT_FORMATS = ("png", "pdf", "csv", "mat", "vtu", "touchstone", "toml")


def formats_named(listed: str | None) -> Collection[str]:
    """The formats in a text such as "csv, PDF" or "all". An empty text gives the defaults."""
    names = (listed or "").lower().replace(",", " ").replace(";", " ").split()
    formats = FORMATS if "all" in names else [n.lstrip(".") for n in names] or DEFAULT_FORMATS
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"{unknown[0]!r} is not a format. Choose among {', '.join(FORMATS)}.")
    return formats


def make_folder(folder: Path) -> None:
    """Create a folder, and make sure that a file can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: this folder cannot be created ({error.strerror}). Choose another."
        ) from None
    clear_abandoned(folder)
    try:
        if is_write_protected(folder):
            raise PermissionError(errno.EACCES, "it is write-protected")
        (trial := scratch_in(folder)).touch()
        trial.unlink()
    except OSError as error:
        raise InputError(
            f"{folder}: nothing can be written in this folder ({error.strerror}). Choose another."
        ) from None


def suffix_among(path: Path, known: Collection[str], what: str) -> str:
    """The suffix of ``path`` in lower case, which must be one that ``what`` can be written as."""
    suffix = path.suffix.lower()
    if suffix not in known:
        raise InputError(
            f"{path}: {what} cannot be written as {path.suffix or 'a file with no extension'}. "
            f"End the name in {' or '.join(known)}."
        )
    return suffix
