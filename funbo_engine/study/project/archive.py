"""The zip of a project: its members, their limits, and unpacking the embedded files."""

import hashlib
import io
import json
import re
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import MEGABYTE, atomic_write, size_beside_limit
from funbo_engine.parsing import expect
from funbo_engine.study.io.file_digests import DIGITS, UNKNOWN, Content, file_digest, unpacked_path
from funbo_engine.study.io.references import inner_study, paths_in, unpacked_folder
from funbo_engine.study.io.toml import load_study
from funbo_engine.study.project.pruning import mark_used

MAX_PROJECT_BYTES = 8192 * MEGABYTE
MAX_JSON_BYTES = 512 * MEGABYTE
# Parsed JSON takes many times its size in memory, so its limit follows its packed size. That of
# real results packs to a tenth or so, and only a sweep of failed points to much less.
_JSON_ALLOWANCE, _MOST_JSON_PACKING = 16 * MEGABYTE, 32
_JSON = re.compile(r"(runs/)?[^/]*\.json")
_DIGEST = re.compile(f"[0-9a-f]{{{DIGITS}}}")
# Larger files are matrices, which shrink little and slowly.
_LARGEST_DEFLATED = 32 * MEGABYTE


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"when unpacked, {what} {size_beside_limit(size, limit)}. Keep fewer runs or smaller "
            "files in one project."
        )


def _check_sizes(archive: ZipFile) -> None:
    members, room = archive.infolist(), archive.start_dir
    _check_size(sum(m.file_size for m in members), MAX_PROJECT_BYTES, "the project takes")
    texts = [member for member in members if _JSON.fullmatch(member.filename)]
    packed = sum(member.compress_size for member in texts)
    if packed > room:
        raise ValueError("members larger than the file")
    limit = min(_JSON_ALLOWANCE + _MOST_JSON_PACKING * packed, MAX_JSON_BYTES)
    _check_size(sum(member.file_size for member in texts), limit, "the project's numbers take")


def _copy(source: IO[bytes], target: IO[bytes]) -> str:
    """Copy a stream, and return the digest of what was copied."""
    digest = hashlib.sha256()
    while block := source.read(MEGABYTE):
        digest.update(block)
        target.write(block)
    return digest.hexdigest()[:DIGITS]


def check_unpacked(path: Path) -> None:
    """Raise a ``ValueError`` unless a path from a project has the form <digest>/<name>."""
    digest = path.parent.name
    if not _DIGEST.fullmatch(digest) or path != unpacked_path(path, digest):
        raise ValueError("a path that leads out of the project")


class ArchiveWriter:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._arrays: dict[bytes, str] = {}
        self._files: set[str] = set()

    def json(self, name: str, data: Any) -> None:
        # Piece by piece, since one call of dumps would hold up every other thread.
        with io.TextIOWrapper(self._open(name, deflated=True), "ascii", newline="") as text:
            for piece in json.JSONEncoder(allow_nan=False, indent=1).iterencode(data):
                text.write(piece)

    def array(self, array: Array) -> str:
        """Store an array and return its name.

        Equal arrays, such as a shared mesh, are stored once.
        """
        data = io.BytesIO()
        np.save(data, array, allow_pickle=False)
        key = hashlib.sha256(data.getbuffer()).digest()
        if key not in self._arrays:
            self._arrays[key] = f"arrays/{len(self._arrays) + 1}.npy"
            with self._open(self._arrays[key], deflated=array.dtype.kind != "c") as member:
                member.write(data.getbuffer())
        return self._arrays[key]

    def file(self, content: Content) -> None:
        name = f"files/{content.digest}/{unpacked_path(content.path, content.digest).name}"
        if content.digest == UNKNOWN or name in self._files:
            return
        self._files.add(name)
        size, text = content.path.stat().st_size, content.rewritten
        with (
            content.path.open("rb") if text is None else io.BytesIO(text) as source,
            self._open(name, size < _LARGEST_DEFLATED, large=size >= _LARGEST_DEFLATED) as member,
        ):
            if _copy(source, member) != content.digest:
                raise InputError(f"{content.path} changed while it was being saved. Save again.")
        for need in content.needs:
            self.file(need)

    def finish(self) -> None:
        """Refuse an archive that would be too large to open again."""
        _check_sizes(self._archive)

    def _open(self, name: str, deflated: bool, large: bool = False) -> IO[bytes]:
        member = ZipInfo(name)
        member.compress_type = ZIP_DEFLATED if deflated else ZIP_STORED
        member.external_attr = 0o644 << 16
        return self._archive.open(member, "w", force_zip64=large)


class ArchiveReader:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._arrays: dict[str, Array] = {}
        _check_sizes(archive)
        self._unread = set(filter(_JSON.fullmatch, archive.namelist()))

    def json(self, name: str) -> Any:
        """Read a JSON member.

        Only members that count toward the size limit are read, and only once.
        """
        if expect(name, str) not in self._unread:
            raise ValueError("a member that is missing, or is named twice")
        self._unread.remove(name)
        with self._open(name) as member:
            return json.loads(member.read(self._archive.getinfo(name).file_size))

    def array(self, name: str) -> Array:
        if name not in self._arrays:
            with self._open(name) as member:
                self._arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
                if member.read(1):  # Reaching the end is also what verifies the checksum.
                    raise ValueError("an array longer than it says")
        return self._arrays[name]

    def unpack_files(self, names: list[str]) -> None:
        """Unpack each file into the folder named after its digest, unless it is already there."""
        paths = [unpacked_folder() / name.removeprefix("files/") for name in names]
        for name, path in zip(names, paths, strict=True):
            check_unpacked(path)
            mark_used(path)
            if file_digest(path) == path.parent.name:
                continue
            with (
                self._open(name) as member,
                atomic_write(path, make_folders=True) as scratch,
                scratch.open("wb") as target,
            ):
                if _copy(member, target) != path.parent.name:
                    raise ValueError("a file that is not what its name says")
        for path in paths:
            inner = inner_study(path, load_study)
            for other in [] if inner is None else paths_in(inner):
                check_unpacked(other)

    def _open(self, name: str) -> IO[bytes]:
        member = self._archive.getinfo(name)
        # Only with these does zipfile keep to the stated size while it unpacks.
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise ValueError("an unknown compression")
        return self._archive.open(member)
