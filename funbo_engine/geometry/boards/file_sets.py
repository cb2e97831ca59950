"""The files of a board in a folder or a zip. A zip is read in memory, and nothing is written."""

import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from funbo_engine.errors import InputError
from funbo_engine.files import decode, size_beside_limit
from funbo_engine.geometry.boards.limits import (
    MAX_BOARD_BYTES,
    MAX_FILES,
    damaged_board_error,
    too_large,
)
from funbo_engine.monitor import check_cancelled

_HEAD_BYTES = 16_384
_DEEPEST_FOLDER = 2
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)


class FileSet:
    """Files by their names, which have "/" between folders."""

    def __init__(self, sizes: dict[str, int], opener: Callable[[str], IO[bytes]]) -> None:
        self._sizes, self._open = sizes, opener
        self._bytes_read = 0
        self.names = sorted(name for name in sizes if not any(map(_is_hidden, name.split("/"))))

    def with_suffix(self, suffix: str) -> list[str]:
        return [name for name in self.names if name.lower().endswith(suffix)]

    def head(self, name: str) -> str:
        """Enough of a file's start to tell what it is."""
        return decode(self._read(name, _HEAD_BYTES))

    def text(self, name: str) -> str:
        self._bytes_read += self._sizes[name]
        if self._bytes_read > MAX_BOARD_BYTES:
            sizes = size_beside_limit(self._bytes_read, MAX_BOARD_BYTES)
            raise too_large(f"the board's files have at least {sizes}")
        return decode(self._read(name, self._sizes[name]))

    def _read(self, name: str, count: int) -> bytes:
        check_cancelled()
        try:
            with self._open(name) as file:
                return file.read(count)
        except InputError:
            raise
        except _ZIP_FAULTS:
            raise damaged_board_error(f"{name} cannot be unpacked") from None


def _is_hidden(name: str) -> bool:
    """Backups and the files that systems add belong to no board."""
    is_added = name.startswith((".", "__MACOSX", "_autosave-")) and name not in (".", "..")
    return is_added or name.endswith(("-backups", "-bak"))


def files_in(folder: Path) -> dict[str, Path]:
    """List the files in a folder and two levels of folders below it, by their names in a set."""
    found: dict[str, Path] = {}
    waiting, seen = [(folder, "")], 0
    while waiting:
        place, prefix = waiting.pop()
        with os.scandir(place) as entries:
            for entry in entries:
                if (seen := seen + 1) > MAX_FILES:
                    raise too_large(f"the folder has more than {MAX_FILES:,} files")
                if _is_hidden(entry.name):
                    continue
                if entry.is_file():
                    found[prefix + entry.name] = Path(entry.path)
                elif entry.is_dir() and prefix.count("/") < _DEEPEST_FOLDER:
                    waiting.append((Path(entry.path), f"{prefix}{entry.name}/"))
    return dict(sorted(found.items()))


def folder_set(folder: Path) -> FileSet:
    paths = files_in(folder)
    sizes = {name: path.stat().st_size for name, path in paths.items()}
    return FileSet(sizes, lambda name: paths[name].open("rb"))


@contextmanager
def zip_set(path: Path) -> Iterator[FileSet]:
    try:
        archive = zipfile.ZipFile(path)
    except _ZIP_FAULTS:
        raise damaged_board_error("it is not a complete zip file") from None
    with archive:
        if len(archive.infolist()) > MAX_FILES:
            raise too_large(f"the zip has more than {MAX_FILES:,} files")
        members = {member.filename.replace("\\", "/"): member for member in archive.infolist()}

        def opened(name: str) -> IO[bytes]:
            member = members[name]
            if member.flag_bits & 1:
                raise InputError("the zip has a password. Unpack it, and choose the folder.")
            # The other methods unpack a whole block at once, however large that turns out to be.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(
                    "the zip uses an unusual compression. Unpack it, and choose the folder."
                )
            if member.header_offset < 0:
                raise zipfile.BadZipFile
            return archive.open(member)

        sizes = {name: member.file_size for name, member in members.items() if name[-1:] != "/"}
        yield FileSet(sizes, opened)
