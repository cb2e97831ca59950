"""A study as TOML in a folder that holds every file it needs."""

import filecmp
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from funbo_engine.errors import InputError
from funbo_engine.export.formats import suffix_among
from funbo_engine.files import atomic_write
from funbo_engine.study.file import load_study, revalidated, save_study, study_to_dict
from funbo_engine.study.model import Study
from funbo_engine.study.references import with_paths

SUFFIXES = (".toml",)


def write_study(study: Study, path: Path) -> None:
    """Write the study and copy its files beside it, so that the folder can be moved."""
    suffix_among(path, SUFFIXES, "a study")
    bundle = _Bundle(Path(os.path.normpath(path.absolute())))
    try:
        moved = with_paths(revalidated(study), bundle.place)
        bundle.write()
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: {error.strerror}. Check the folder and access to it."
        ) from None
    save_study(moved, path)


class _Bundle:
    """Plans every copy before it makes one, so that a missing file leaves the folder as it was."""

    def __init__(self, study_path: Path) -> None:
        self._study_path, self._folder = study_path, study_path.parent
        self._places: dict[Path, Path] = {}
        self._pending: dict[Path, Path | bytes] = {}
        self._begun: set[Path] = set()

    def place(self, source: Path) -> Path:
        if source in self._places:
            return self._places[source]
        if not source.is_file():
            raise InputError(f"{source}: the study needs this file and it is gone. Put it back.")
        if self._study_path.exists() and source.samefile(self._study_path):
            raise InputError(f"{source}: the study refers to this file. Choose another name.")
        if source in self._begun:
            raise InputError(f"{source}: this study refers to itself. Remove that reference.")
        self._begun.add(source)
        self._places[source] = self._new_place(source)
        return self._places[source]

    def write(self) -> None:
        for target, content in self._pending.items():
            if target.parent != self._folder:
                target.parent.mkdir(exist_ok=True)
            with atomic_write(target) as scratch:
                if isinstance(content, bytes):
                    scratch.write_bytes(content)
                else:
                    shutil.copyfile(content, scratch)

    def _new_place(self, source: Path) -> Path:
        inner = None
        if source.suffix.lower() in SUFFIXES:
            inner = with_paths(load_study(source), self.place)
        elif source.is_relative_to(self._folder) and self._is_real(source):
            return source
        for folder in self._folders():
            target = folder / source.name
            content: Path | bytes = source
            if inner is not None:
                content = tomli_w.dumps(study_to_dict(inner, folder)).encode()
            if self._is_free(target):
                self._pending[target] = content
                return target
            if self._holds(target, content):
                return target
        raise AssertionError

    def _folders(self) -> Iterator[Path]:
        """A copy keeps its name, since a text matrix or a design may be named after its file."""
        yield self._folder
        for number in itertools.count(1):
            folder = self._folder / f"{self._study_path.stem}-files-{number}"
            if self._is_real(folder) and not folder.is_file():
                yield folder

    def _is_real(self, path: Path) -> bool:
        """Reached through no link, which might break when the folder moves."""
        return path.resolve() == self._folder.resolve() / path.relative_to(self._folder)

    def _is_free(self, target: Path) -> bool:
        """In any letter case, for the folder may move to a system that ignores case."""
        taken = [self._study_path, *self._pending]
        taken += target.parent.iterdir() if target.parent.is_dir() else ()
        return str(target).casefold() not in {str(path).casefold() for path in taken}

    def _holds(self, target: Path, content: Path | bytes) -> bool:
        if target == self._study_path or target.is_symlink() or not target.is_file():
            return False
        if isinstance(content, bytes):
            return target.stat().st_size == len(content) and target.read_bytes() == content
        return filecmp.cmp(target, content, shallow=False)
