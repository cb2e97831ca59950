"""Writing a study file, with copies of the files that it needs."""

import filecmp
import itertools
import os
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path

import tomli_w

from funbo_engine.errors import InputError
from funbo_engine.files import atomic_write
from funbo_engine.geometry.board_model.packing import is_file_set, packed_name, zip_board
from funbo_engine.study.io.references import inner_study, is_unpacked, paths_in, with_paths
from funbo_engine.study.io.toml import load_study, revalidate_study, study_to_dict
from funbo_engine.study.model import Study


def save_study(study: Study, path: str | os.PathLike[str]) -> None:
    """Write a study file that ``load_study`` reads (docs/reference/study.md).

    Lengths are written in the study's ``unit``, and paths relative to the new file. Files that
    came out of a project are copied to the folder ``<name>-files`` beside it.

    Args:
        study: The study to write.
        path: The TOML file to create or replace. A failed write leaves the old file whole.

    Raises:
        InputError: The file cannot be written.
    """
    _Bundle(Path(path), movable=False).save(study)


def save_movable(study: Study, path: Path, reserved: Collection[str] = ()) -> None:
    """Write a study with every file that it needs in its folder, under no ``reserved`` name."""
    _Bundle(path, movable=True, reserved=reserved).save(study)


def _text(study: Study, folder: Path) -> bytes:
    return tomli_w.dumps(study_to_dict(study, folder)).encode()


class _Bundle:
    """Plans every copy before it makes one, so that a missing file leaves the folder as it was."""

    def __init__(self, path: Path, movable: bool, reserved: Collection[str] = ()) -> None:
        self._given, self._movable = path, movable
        self._study_path = Path(os.path.normpath(path.absolute()))
        self._folder = self._study_path.parent
        self._reserved = [self._study_path, *(self._folder / name for name in reserved)]
        self._places: dict[Path, Path] = {}
        self._pending: dict[Path, Path | bytes] = {}
        self._begun: set[Path] = set()

    def save(self, study: Study) -> None:
        study = revalidate_study(study)  # Never write a file that would not open again.
        try:
            moved = with_paths(study, self._place)
            self._pending[self._given] = _text(moved, self._folder)
            for target, content in self._pending.items():
                self._write(target, content)
        except OSError as error:
            raise InputError(
                f"{error.filename or self._given}: {error.strerror}. "
                "Check the folder and access to it."
            ) from None

    def _write(self, target: Path, content: Path | bytes) -> None:
        if target != self._given and target.parent != self._folder:
            target.parent.mkdir(exist_ok=True)
        with atomic_write(target) as scratch:
            if isinstance(content, bytes):
                scratch.write_bytes(content)
            else:
                shutil.copyfile(content, scratch)

    def _place(self, source: Path) -> Path:
        if not self._movable and not (is_unpacked(source) and source.is_file()):
            return source
        if source in self._places:
            return self._places[source]
        if not (zip_board(source) if is_file_set(source) else source.is_file()):
            raise InputError(f"{source}: the study needs this file, but it is gone. Put it back.")
        if self._study_path.exists() and source.samefile(self._study_path):
            raise InputError(f"{source}: the study refers to this file. Choose another name.")
        if source in self._begun:
            raise InputError(f"{source}: this study refers to itself. Remove that reference.")
        self._begun.add(source)
        self._places[source] = self._new_place(source)
        return self._places[source]

    def _new_place(self, source: Path) -> Path:
        inner = inner_study(source, load_study)
        inner = with_paths(inner, self._place) if inner and paths_in(inner) else None
        # The user's home holds the unpacked files too, but they do not last.
        inside = source.is_relative_to(self._folder) and not is_unpacked(source)
        board = zip_board(source) if is_file_set(source) else None
        if inner is None and board is None and inside and self._is_real(source):
            return source
        for folder in self._folders():
            target = folder / packed_name(source)
            content = (board or source) if inner is None else _text(inner, folder)
            if self._is_free(target):
                self._pending[target] = content
                return target
            if self._holds(target, content):
                return target
        raise AssertionError

    def _folders(self) -> Iterator[Path]:
        """The folders to try for a copy.

        A copy keeps its name, since a text matrix or a design may be named after its file.
        """
        stem = f"{self._study_path.stem}-files"
        numbered = (f"{stem}-{number}" for number in itertools.count(1))
        for name in itertools.chain(["" if self._movable else stem], numbered):
            folder = self._folder / name
            if not name or (self._is_real(folder) and not folder.is_file()):
                yield folder

    def _is_real(self, path: Path) -> bool:
        """Whether a path passes through no link. A link might break when the folder moves."""
        return path.resolve() == self._folder.resolve() / path.relative_to(self._folder)

    def _is_free(self, target: Path) -> bool:
        """Whether a name is unused in any letter case, since some file systems ignore case."""
        taken = [*self._reserved, *self._pending]
        taken += target.parent.iterdir() if target.parent.is_dir() else ()
        return str(target).casefold() not in {str(path).casefold() for path in taken}

    def _holds(self, target: Path, content: Path | bytes) -> bool:
        if target in self._reserved or target.is_symlink() or not target.is_file():
            return False
        if isinstance(content, bytes):
            return target.stat().st_size == len(content) and target.read_bytes() == content
        return filecmp.cmp(target, content, shallow=False)
