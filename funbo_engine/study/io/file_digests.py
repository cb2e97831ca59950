"""A study's files by their content, which tells whether a run still answers the study."""

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import tomli_w

from funbo_engine.errors import InputError
from funbo_engine.files import Version, file_version
from funbo_engine.geometry.board_model.packing import (
    is_file_set,
    packed_name,
    set_version,
    zip_board,
)
from funbo_engine.matfile import MAX_ARRAY_FILE_BYTES
from funbo_engine.study.io.references import (
    inner_study,
    is_unpacked,
    paths_in,
    unpacked_folder,
    with_paths,
)
from funbo_engine.study.io.toml import load_study, study_to_dict
from funbo_engine.study.model import Study
from funbo_engine.study.result import Result

DIGITS = 32
"""How many hexadecimal digits of a SHA-256 make a digest."""
UNKNOWN = "0" * DIGITS
"""The digest of a file that could not be read."""

_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]|[. ]\Z')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|\Z)", re.IGNORECASE)


@dataclass(frozen=True)
class Content:
    """What a file holds now."""

    path: Path
    digest: str
    rewritten: bytes | None = None
    """For a study, its text with each path replaced by a digest, so that it covers those files too.

    For a board in a folder, a zip of its files.
    """
    needs: tuple["Content", ...] = ()


def portable_name(name: str) -> str:
    """The nearest file name that every system accepts."""
    name = _FORBIDDEN.sub("_", name)
    return f"_{name}" if _DEVICE.match(name) or not name else name


def unpacked_path(path: Path, digest: str) -> Path:
    return unpacked_folder() / digest / portable_name(packed_name(path))


def content_of(path: Path, within: tuple[Path, ...] = ()) -> Content:
    """The content of a file.

    ``within`` lists the studies that led here, so that one which names itself is followed only
    once.
    """
    if is_file_set(path):
        data = zip_board(path)
        digest = UNKNOWN if data is None else hashlib.sha256(data).hexdigest()[:DIGITS]
        return Content(path, digest, data)
    inner = inner_study(path, load_study)
    if inner is None:
        return Content(path, file_digest(path))
    # A design's own designs are never computed.
    used, outer = replace(inner, designs=()), (*within, path)
    needs = tuple(content_of(other, outer) for other in paths_in(used) if other not in outer)
    digests = {need.path: need.digest for need in needs}
    moved = with_paths(used, lambda other: unpacked_path(other, digests.get(other, UNKNOWN)))
    if not paths_in(inner) or (moved == inner and is_unpacked(path)):
        return Content(path, file_digest(path), needs=needs)
    text = tomli_w.dumps(study_to_dict(moved, unpacked_folder() / "itself")).encode()
    return Content(path, hashlib.sha256(text).hexdigest()[:DIGITS], text, needs)


def file_digest(path: Path) -> str:
    """The digest of a file. The file is read again only after it has changed."""
    with suppress(OSError):
        if (version := _version(path)) is not None:
            return _digest(path, version)
    return UNKNOWN


def _version(path: Path) -> Version | None:
    if is_file_set(path):
        return set_version(path)
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= MAX_ARRAY_FILE_BYTES:
            return file_version(path)
    return None


@lru_cache(maxsize=4096)
def _digest(path: Path, version: Version) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGITS]


def file_versions(study: Study) -> dict[Path, Version | None]:
    """The versions of a study's files, to be taken before a run reads them.

    Only samples of large files are read, so a refusal stays quick.
    """
    return {path: _version(path) for path in paths_in(study)}


def digests_since(versions: Mapping[Path, Version | None]) -> dict[Path, str]:
    """The digest of each file; unknown for one that changed while the run was reading it."""
    digests = {path: content_of(path).digest for path in versions}
    return {
        path: digests[path] if _version(path) == versions[path] else UNKNOWN for path in digests
    }


def check_repeatable(result: Result) -> None:
    """Refuse to go back to a run's files once they have changed."""
    for path, digest in result.file_digests.items():
        if content_of(path).digest != digest:
            raise InputError(f"{path}: this file has changed since the run. Compute again first.")


def is_current(result: Result, study: Study) -> bool:
    """Whether ``result`` belongs to this study, apart from its looks, and to its present files."""
    return _plain(result.study) == _plain(study) and all(
        content_of(path).digest == digest for path, digest in result.file_digests.items()
    )


def _plain(study: Study) -> Study:
    regions = tuple(replace(region, hidden=False) for region in study.regions)
    return replace(study, regions=regions, title="")
