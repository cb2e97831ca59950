"""A board from a KiCad file, or from Gerber files in a folder or a zip."""

from functools import lru_cache
from pathlib import Path

from funbo_engine.files import read_text
from funbo_engine.geometry.boards.board import Board
from funbo_engine.geometry.boards.limits import MAX_BOARD_BYTES


def read_board(path: Path | str) -> Board:
    """The board in a file or a folder. It is read again only once it has changed."""
    path = Path(path)
    status = path.stat()
    return _read(path.absolute(), (status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=4)
def _read(path: Path, version: object) -> Board:
    from funbo_engine.geometry.boards.kicad.reader import read_kicad

    return read_kicad(read_text(path, MAX_BOARD_BYTES))
