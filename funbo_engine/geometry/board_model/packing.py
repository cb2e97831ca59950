"""A board that is a folder of files, as one zip. That is how projects and exports store it."""

import io
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from funbo_engine.errors import InputError
from funbo_engine.files import Version, file_version
from funbo_engine.geometry.boards.file_sets import files_in, folder_set
from funbo_engine.geometry.boards.limits import MAX_BOARD_BYTES
from funbo_engine.geometry.boards.reading import BOARD_SUFFIXES

_KICAD = ".kicad_pcb"
_ONE_OF_A_SET = set(BOARD_SUFFIXES) - {_KICAD, ".zip"}


def is_board_path(path: Path) -> bool:
    return path.suffix.lower() in BOARD_SUFFIXES or path.is_dir()


def is_file_set(path: Path) -> bool:
    """Whether it is a folder, or a Gerber file that stands for its folder."""
    return path.suffix.lower() in _ONE_OF_A_SET or path.is_dir()


def packed_name(path: Path) -> str:
    return f"{_folder(path).name or 'board'}.zip" if is_file_set(path) else path.name


def set_version(path: Path) -> tuple[tuple[str, ...], Version] | None:
    """The names and the version of the board's files. No other file in the folder changes it."""
    with suppress(OSError, InputError):
        files = files_in(_folder(path))
        own = _board_files(path, (tuple(files), file_version(*files.values())))
        names = tuple(name for name in files if name in own)
        if names and sum(files[name].stat().st_size for name in names) <= 4 * MAX_BOARD_BYTES:
            return names, file_version(*(files[name] for name in names))
    return None


def zip_board(path: Path) -> bytes | None:
    """Zip a board's files, or return None if none can be read. Equal files give equal bytes."""
    with suppress(OSError):
        if (version := set_version(path)) is not None:
            return _packed(_folder(path), *version)
    return None


def _folder(path: Path) -> Path:
    return path if path.is_dir() else path.parent


@lru_cache(maxsize=16)
def _board_files(path: Path, version: object) -> frozenset[str]:
    """Name the board's own files. Anything else in the folder must not be put into a project."""
    from funbo_engine.geometry.boards.gerber.job import Job
    from funbo_engine.geometry.boards.gerber.roles import roles_of

    files = folder_set(_folder(path))
    if path.is_dir() and (boards := files.with_suffix(_KICAD)):
        return frozenset(boards)
    layers = roles_of({name: files.head(name) for name in files.names}, Job())
    return frozenset([*layers, *files.with_suffix(".gbrjob"), *files.with_suffix(".ldp")])


@lru_cache(maxsize=4)
def _packed(folder: Path, names: tuple[str, ...], version: Version) -> bytes:
    data = io.BytesIO()
    with ZipFile(data, "w") as archive:
        for name in names:
            member = ZipInfo(name)
            member.create_system = 0
            archive.writestr(member, (folder / name).read_bytes(), ZIP_DEFLATED, 1)
    return data.getvalue()
