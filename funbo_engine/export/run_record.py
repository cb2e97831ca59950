"""Which run an export folder holds, so that two are never mixed and no result is lost."""

import hashlib
import itertools
import json
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from funbo_engine.errors import Cancelled, InputError
from funbo_engine.files import atomic_write, check_replaceable, writes_held_back
from funbo_engine.study.io.file_digests import file_digest
from funbo_engine.study.io.toml import study_to_dict
from funbo_engine.study.postprocess.metric_values import incompleteness
from funbo_engine.study.result import Result
from funbo_engine.version import __version__

RECORD, MARK = ".funbo-run.json", "INCOMPLETE.txt"
_RESULT_FILE = re.compile(
    r"(results|currents?|pattern|cuts|sweep|variation(-frequency)?|edge-map|dual|front|modes"
    r"|efficiency)(-\d+)?"
    r"\.(csv|json|npz|mat|vtu|png|svg|pdf)"
)


@dataclass(frozen=True)
class _Record:
    study: str
    """A digest of the study, its files and FunBo's version."""
    outcome: str
    """A digest of what may differ between two runs of one study."""
    answered: int
    files: dict[str, str] = field(default_factory=dict, compare=False)
    """The digest of each file that was written, by name."""


def shortfall(result: Result, stopped: bool = False) -> str:
    """Why a run is not complete, or an empty string. ``stopped`` says that it was interrupted."""
    if missing := incompleteness(result):
        return missing
    if not _answered(result):
        return "No frequency of this run has an answer."
    if result.variation is not None:
        return ""
    if len(result.designs) < len(result.study.designs):
        return "This run was stopped before its designs were compared."
    if stopped or any(p.limit and p.limit.shortfall == "unfinished" for p in result.points):
        return "This run was stopped, and gives the best mesh or shape that it had by then."
    return ""


def check_unprotected(folder: Path) -> None:
    """Refuse a folder whose earlier results may not be replaced."""
    earlier = _stored(folder)
    for name in (*(earlier.files if earlier else ()), *unrecorded_results(folder)):
        check_replaceable(folder / name)


def unrecorded_results(folder: Path) -> list[str]:
    """The files that are named like results, but are not of the run that the folder holds."""
    record = _stored(folder)
    names = {path.name for path in folder.glob("*") if _RESULT_FILE.fullmatch(path.name)}
    return sorted(names.difference(record.files if record else ()))


class Destination:
    """Where a run goes: the chosen folder, or one inside it if that holds better results."""

    def __init__(self, result: Result, chosen: Path, stopped: bool = False) -> None:
        self._shortfall = shortfall(result, stopped)
        self._record = _record_of(result, self._shortfall)
        self.folder, self._earlier = chosen, _stored(chosen)
        others = itertools.chain(["partial"], (f"partial-{n}" for n in itertools.count(2)))
        while not self._may_write_here():
            self._shortfall = self._shortfall or "An earlier run has answers at more frequencies."
            self.folder = chosen / next(others)
            self._earlier = _stored(self.folder)

    def stale_files(self, inputs: Collection[Path] = ()) -> list[Path]:
        """The files that another run wrote here, unless they have been edited or are ``inputs``."""
        if self._earlier is None:
            return []
        return [
            self.folder / name
            for name, digest in self._earlier.files.items()
            if (name == MARK or self._earlier != self._record)
            and (self.folder / name).resolve() not in inputs
            and file_digest(self.folder / name) == digest
        ]

    @contextmanager
    def writing(self, names: Collection[str], inputs: Collection[Path]) -> Iterator[list[str]]:
        """Replace the earlier run's files, all at once, with those written inside this context.

        The caller adds each name to the list once it is written. A cancel or a kill leaves the
        folder as it was. After a failure, what has been written is kept and marked.
        """
        stale = self.stale_files(inputs)
        for path in (*stale, *(self.folder / name for name in names)):
            check_replaceable(path)
        written: list[str] = []
        failure, note = None, self._shortfall
        with writes_held_back():
            try:
                yield written
            except Exception as error:
                if isinstance(error, Cancelled) or not written:
                    raise
                failure, note = error, f"{note} Not every file was written: {error}".strip()
            if note:
                with atomic_write(self.folder / MARK) as scratch:
                    scratch.write_text(note + "\n", encoding="utf-8", errors="replace")
                written.append(MARK)
        self._finish(written, stale)
        if failure is not None:
            raise failure

    def _may_write_here(self) -> bool:
        earlier, record = self._earlier, self._record
        if earlier is None:
            return not (self._shortfall and unrecorded_results(self.folder))
        if earlier == record or not earlier.answered:
            return True
        fewer = earlier.study == record.study and record.answered < earlier.answered
        return not (self._shortfall or fewer)

    def _finish(self, written: list[str], stale: list[Path]) -> None:
        for path in stale:
            try:
                if path.name not in written:
                    path.unlink(missing_ok=True)
            except OSError as error:
                raise InputError(
                    f"{path}: this file of an earlier run cannot be removed ({error.strerror}). "
                    "Remove it yourself."
                ) from None
        files = self._earlier.files if self._earlier and self._earlier == self._record else {}
        files = files | {name: file_digest(self.folder / name) for name in written}
        with atomic_write(self.folder / RECORD) as scratch:
            scratch.write_text(json.dumps(asdict(replace(self._record, files=files)), indent=1))


def _answered(result: Result) -> int:
    return sum(point.status != "failed" for point in result.all_points)


def _record_of(result: Result, missing: str) -> _Record:
    study = study_to_dict(result.study), sorted(result.file_digests.values())
    points = [
        (p.hz, p.status, p.detail.shape and p.detail.shape.identity, p.limit and len(p.limit.steps))
        for p in result.all_points
    ]
    digests = (
        hashlib.sha256(ascii(part).encode()).hexdigest()
        for part in ((study, __version__), (points, missing))
    )
    return _Record(next(digests), next(digests), _answered(result))


def _stored(folder: Path) -> _Record | None:
    """The folder's record, with only the files that still exist. It is None if none exist."""
    with suppress(OSError, ValueError, TypeError, AttributeError):
        record = _Record(**json.loads((folder / RECORD).read_bytes()))
        present = {path.name for path in folder.iterdir()}
        if files := {name: digest for name, digest in record.files.items() if name in present}:
            return replace(record, answered=int(record.answered), files=files)
    return None
