"""The project file: a study, the files that it names, and its runs (docs/how-to/projects.md)."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from funbo_engine.errors import InputError, error_in_file
from funbo_engine.files import atomic_write, check_readable
from funbo_engine.matfile import MAX_ARRAY_FILE_BYTES
from funbo_engine.options import Context
from funbo_engine.parsing import expect, refuse_damage
from funbo_engine.problems.common_options import LEAST_RETURN_LOSS
from funbo_engine.study.io.file_digests import UNKNOWN, Content, content_of, unpacked_path
from funbo_engine.study.io.references import paths_in, unpacked_folder, with_paths
from funbo_engine.study.io.study_keys import UNIT
from funbo_engine.study.io.toml import load_study, revalidate_study, study_from_dict, study_to_dict
from funbo_engine.study.model import Study
from funbo_engine.study.project.archive import (
    MAX_PROJECT_BYTES,
    ArchiveReader,
    ArchiveWriter,
    check_unpacked,
)
from funbo_engine.study.project.records import CASE, CONCLUSION, RUN, check_run
from funbo_engine.study.result import Result, Variation
from funbo_engine.version import __version__

FORMAT = 1
SUFFIX = ".funbo"
_KIND, _INDEX = "funbo-project", "project.json"
_DAMAGED = (
    "this project is damaged or cut short. Copy it again from where it was saved, or open an "
    "earlier copy."
)
_FOREIGN = "this is not a FunBo project. Choose a .funbo file that FunBo saved."


@dataclass(frozen=True, eq=False)
class Project:
    """What ``load_project`` returns.

    Attributes:
        study: The study as it was when the project was saved.
        runs: The stored results, in the order in which they were saved. Each has its own
            ``study``, which may differ from the project's.
        return_loss: The return loss in dB that was chosen for reading the results, or None if
            each is read at that of its own study.
        compared: The indices in ``runs`` of those that are ticked for comparison.
        shown: The index of the run that is shown, or None for the last one.
    """

    study: Study
    runs: tuple[Result, ...] = ()
    return_loss: float | None = None
    compared: tuple[int, ...] = ()
    shown: int | None = None


def save_project(
    path: str | os.PathLike[str],
    study: Study,
    runs: Iterable[Result] = (),
    *,
    return_loss: float | None = None,
    compared: Iterable[int] = (),
    shown: int | None = None,
) -> None:
    """Write a project: a study, the files that it names, and results (docs/how-to/projects.md).

    Args:
        path: The ``.funbo`` file to create or replace. A failed write leaves the old file whole.
        study: The study to store.
        runs: Results from ``run``. Their meshes and currents are stored without rounding, and
            their operators are not stored.
        return_loss: The return loss in dB at which the window reads the results. By default, each
            is read at that of its own study.
        compared: The indices in ``runs`` of those that the window ticks for comparison.
        shown: The index of the run that the window shows first. By default, it is the last one.

    Raises:
        InputError: A file that the study names cannot be read, the project cannot be written, the
            return loss is out of range, or an index is not that of a run.
    """
    for reference in paths_in(study):
        _check_whole(content_of(reference))
    runs, compared = tuple(runs), tuple(compared)
    for index in (*compared, *([] if shown is None else [shown])):
        if not _is_index(index, runs):
            raise InputError(
                f"{index!r} is not the index of a run. Give a whole number below {len(runs)}, "
                "counted from 0."
            )
    if return_loss is not None:
        try:
            return_loss = LEAST_RETURN_LOSS.type.parse(return_loss, Context())
        except InputError as error:
            raise InputError(f"return_loss: {error}") from None
    save_what_exists(Path(path), Project(study, runs, return_loss, compared, shown))


def _is_index(value: object, runs: tuple[Result, ...]) -> bool:
    return isinstance(value, Integral) and value in range(len(runs))


def _check_whole(content: Content) -> None:
    if content.digest == UNKNOWN:
        check_readable(content.path, MAX_ARRAY_FILE_BYTES)
    for need in content.needs:
        _check_whole(need)


def save_what_exists(path: Path, project: Project) -> None:
    """Like ``save_project``, but a file that has gone is left out instead of refused."""
    with atomic_write(path) as scratch, ZipFile(scratch, "w") as archive:
        writer, names = ArchiveWriter(archive), []
        stored = _write_study(project.study, {}, writer)
        stored["return_loss"] = project.return_loss
        stored["compared"] = sorted({int(index) for index in project.compared})
        stored["shown"] = None if project.shown is None else int(project.shown)
        for number, run in enumerate(project.runs, start=1):
            names.append(f"runs/{number}.json")
            writer.json(names[-1], _write_run(run, writer))
        files = [name for name in archive.namelist() if name.startswith("files/")]
        head = {"kind": _KIND, "format": FORMAT, "version": __version__}
        writer.json(_INDEX, {**head, **stored, "files": files, "runs": names})
        writer.finish()


def _write_run(run: Result, writer: ArchiveWriter) -> dict[str, Any]:
    check_run(run)
    stored = _write_study(run.study, run.file_digests, writer) | RUN.write(run, writer.array)
    if (variation := run.variation) is not None:
        cases = [
            CASE.write(case, writer.array) | {"run": _write_run(case.result, writer)}
            for case in variation.cases
        ]
        conclusion = CONCLUSION.write(variation.conclusion, writer.array)
        stored["variation"] = {"cases": cases, "conclusion": conclusion}
    return stored


def _write_study(study: Study, used: Mapping[Path, str], writer: ArchiveWriter) -> dict[str, Any]:
    """Store a study.

    A file that has changed since it was ``used`` is named by its old content, and left out.
    """
    revalidate_study(study)  # Never write a file that would not open again.

    def embedded(path: Path) -> Path:
        content = content_of(path)
        digest = used.get(path, content.digest)
        if digest == content.digest:
            writer.file(content)
        return unpacked_path(path, digest)

    # In metres no length is rounded on the way.
    moved = with_paths(replace(study, unit="m"), embedded)
    return {"study": study_to_dict(moved, unpacked_folder()), "unit": study.unit}


def load_project(path: str | os.PathLike[str]) -> Project:
    """Read a project (docs/how-to/projects.md), without computing anything.

    The files inside it are unpacked into FunBo's data folder, and its studies refer to them there.

    Args:
        path: A ``.funbo`` file that this or an earlier FunBo saved.

    Returns:
        The study and the stored results.

    Raises:
        InputError: The file is not a project, is damaged, or has a newer format. The message names
            the file, the cause and the fix.
    """
    with _opened(Path(path)) as (reader, index):
        names = expect(index.get("runs", []), list)
        runs = tuple(_read_run(reader, reader.json(name)) for name in names)
        return _with_view_settings(Project(_read_study(index), runs), index)


def _with_view_settings(project: Project, index: dict[str, Any]) -> Project:
    """Add the stored view settings. An invalid one is ignored, so that the results still open."""
    with suppress(InputError, KeyError):
        level = LEAST_RETURN_LOSS.type.parse(index["return_loss"], Context())
        project = replace(project, return_loss=level)
    ticks, shown = index.get("compared"), index.get("shown")
    ticks = ticks if isinstance(ticks, list) else []
    return replace(
        project,
        compared=tuple(sorted({int(tick) for tick in ticks if _is_index(tick, project.runs)})),
        shown=shown if _is_index(shown, project.runs) else None,
    )


def is_project(path: Path) -> bool:
    """Whether a file is a project, judged by its extension or else by a zip's first bytes."""
    with suppress(OSError):
        if path.suffix.lower() != SUFFIX and path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"PK\x03\x04"
    return path.suffix.lower() == SUFFIX


def study_in(path: str | os.PathLike[str]) -> Study:
    """The study of a study file or of a project, whose runs are not read."""
    if not is_project(Path(path)):
        return load_study(path)
    with _opened(Path(path)) as (_, index):
        return _read_study(index)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[ArchiveReader, dict[str, Any]]]:
    """Unpack the project's files, and refuse it clearly if it turns out to be damaged."""
    check_readable(path, 2 * MAX_PROJECT_BYTES)
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise InputError(f"{_FOREIGN} If it is a study, give it the extension .toml.")
        with (
            refuse_damage(lambda: InputError(_DAMAGED), "zipfile", "numpy.lib"),
            ZipFile(path) as archive,
        ):
            if _INDEX not in archive.namelist():
                raise InputError(_FOREIGN)
            reader = ArchiveReader(archive)
            index = reader.json(_INDEX)
            if not isinstance(index, dict) or index.get("kind") != _KIND:
                raise InputError(_FOREIGN)
            if expect(index.get("format"), int) > FORMAT:
                raise InputError(
                    f"a newer version of FunBo saved this project in format {index['format']}, "
                    f"and this version reads only up to format {FORMAT}. Update FunBo."
                )
            reader.unpack_files(
                [expect(name, str) for name in expect(index.get("files", []), list)]
            )
            yield reader, index
    except InputError as error:
        raise error_in_file(path, error) from None


def _read_study(stored: dict[str, Any]) -> Study:
    try:
        study = study_from_dict(expect(stored.get("study"), dict), unpacked_folder())
        unit = UNIT.type.parse(stored.get("unit", "m"), Context())
    except InputError as error:
        # An unknown key of a study is not ignored: it would change the question.
        raise InputError(
            f"a study in it cannot be read. If a newer FunBo saved it, update FunBo. ({error})"
        ) from None
    for path in paths_in(study):
        check_unpacked(path)
    return replace(study, unit=unit)


def _read_run(reader: ArchiveReader, stored: Any) -> Result:
    study = _read_study(expect(stored, dict))
    digests = {path: path.parent.name for path in paths_in(study)}
    run: Result = RUN.read(stored, reader.array, study=study, file_digests=digests)
    if (varied := stored.get("variation")) is not None:
        cases = tuple(
            CASE.read(case, reader.array, result=_read_run(reader, expect(case, dict).get("run")))
            for case in expect(expect(varied, dict).get("cases"), list)
        )
        conclusion = CONCLUSION.read(varied.get("conclusion"), reader.array)
        run = replace(run, variation=Variation(cases, conclusion))
    check_run(run)
    return run
