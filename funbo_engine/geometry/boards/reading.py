"""A board from a KiCad file, or from Gerber files in a folder or a zip."""

from functools import lru_cache
from pathlib import Path

from funbo_engine.errors import Code, InputError, error_in_file
from funbo_engine.files import check_readable, file_version, read_text, size_beside_limit
from funbo_engine.geometry.boards.board import Board
from funbo_engine.geometry.boards.file_sets import FileSet, files_in, folder_set, zip_set
from funbo_engine.geometry.boards.limits import MAX_BOARD_BYTES, damaged_board_error, too_large
from funbo_engine.parsing import out_of_memory_error

_KICAD = ".kicad_pcb"
_ONE_OF_A_SET = (".gbrjob", ".gbr", ".ger", ".gtl", ".gbl", ".gko", ".gm1", ".drl", ".xln")
BOARD_SUFFIXES = (_KICAD, ".zip", *_ONE_OF_A_SET)
"""A job file, a Gerber file or a drill file stands for the folder that it is in."""


def read_board(path: Path | str) -> Board:
    """The board in a file or a folder. It is read again only once one of its files has changed."""
    path = Path(path)
    if not path.is_dir():
        _check_file(path)
    source = (path.parent if path.is_file() and _is_one_of_a_set(path) else path).absolute()
    try:
        files = tuple(files_in(source).values()) if source.is_dir() else (source,)
        return _read(source, (files, file_version(*files)), only_gerber=_is_one_of_a_set(path))
    except InputError as error:
        raise error_in_file(path, error) from None
    except MemoryError:
        raise out_of_memory_error(path) from None
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: the file cannot be read ({error.strerror}). Check that "
            "you have permission to read it."
        ) from None


def _is_one_of_a_set(path: Path) -> bool:
    return path.suffix.lower() in _ONE_OF_A_SET


def _check_file(path: Path) -> None:
    try:
        size = path.stat().st_size
    except OSError:
        size = None
    if size == 0:
        raise error_in_file(path, damaged_board_error("it is empty"))
    if size and size > MAX_BOARD_BYTES:
        raise error_in_file(
            path, too_large(f"the file has {size_beside_limit(size, MAX_BOARD_BYTES)}")
        )
    check_readable(path, MAX_BOARD_BYTES)


@lru_cache(maxsize=4)
def _read(path: Path, version: object, only_gerber: bool) -> Board:
    from shapely.errors import GEOSException

    try:
        if path.is_dir():
            return _from_set(folder_set(path), only_gerber)
        with path.open("rb") as file:
            is_zip = file.read(2) == b"PK"
        if is_zip or path.suffix.lower() == ".zip":
            with zip_set(path) as files:
                return _from_set(files)
        return _from_kicad(read_text(path, MAX_BOARD_BYTES))
    except GEOSException as error:
        raise InputError(
            f"a shape in it cannot be drawn ({error}). Save or export the board again.",
            code=Code.DAMAGED_FILE,
        ) from None


def _from_kicad(text: str) -> Board:
    from funbo_engine.geometry.boards.kicad.reader import read_kicad

    return read_kicad(text)


def _from_set(files: FileSet, only_gerber: bool = False) -> Board:
    """Read a set of files. A KiCad board is preferred, as it has the keep-outs and materials."""
    from funbo_engine.geometry.boards.gerber.reader import read_gerber

    if only_gerber or not (boards := files.with_suffix(_KICAD)):
        return read_gerber(files)
    if len(boards) > 1:
        raise InputError(
            f"there are several KiCad boards in it, such as {boards[0]} and {boards[1]}. Choose "
            "the file of one of them."
        )
    try:
        return _from_kicad(files.text(boards[0]))
    except InputError as error:
        raise error_in_file(boards[0], error) from None
