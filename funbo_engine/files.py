"""The one place where users' files are read, decoded and written."""

import codecs
import locale
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from funbo_engine.errors import InputError
from funbo_engine.scratch import clear_abandoned, scratch_in

MEGABYTE = 1 << 20
DATA_FOLDER_VARIABLE = "FUNBO_DATA_DIR"
Version = tuple[object, ...]
_SAMPLED_BYTES, _SAMPLES = MEGABYTE, 16

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def data_folder() -> Path:
    """Where FunBo keeps unpacked files and autosaves for this user."""
    from platformdirs import user_data_path

    chosen = os.environ.get(DATA_FOLDER_VARIABLE)
    return Path(chosen or user_data_path("FunBo", appauthor=False)).resolve()


def file_version(*paths: Path) -> Version:
    """A stamp that changes whenever one of the files does. Raises ``OSError`` for a missing one.

    A copy can keep the size and the time of a file, and not every system records when it was last
    changed. So the stamp also covers the content: all of small files, and samples of large ones.
    """
    allowance = max(_SAMPLED_BYTES // max(len(paths), 1), _SAMPLES * 256)
    return tuple(_stamp(path, allowance) for path in paths)


def _stamp(path: Path, allowance: int) -> tuple[int, ...]:
    status, checksum = path.stat(), 0
    if stat.S_ISREG(status.st_mode):  # Reading a pipe would wait for ever.
        length = allowance // _SAMPLES
        step = max((status.st_size - length) // (_SAMPLES - 1), length)
        with suppress(PermissionError), path.open("rb", buffering=0) as file:
            for start in range(0, status.st_size, step):
                file.seek(start)
                checksum = zlib.crc32(file.read(length), checksum)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, checksum


def size_beside_limit(size: float, limit: float) -> str:
    """Describe a size and its limit, such as "120 MB and the limit is 100 MB".

    Both are given in bytes if they would look the same in megabytes.
    """
    found, most = (f"{value / MEGABYTE:,.0f} MB" for value in (size, limit))
    if found == most or limit < MEGABYTE:
        return f"{size:,.0f} bytes and the limit is {limit:,.0f} bytes"
    return f"{found} and the limit is {most}"


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file that is not empty and has at most ``limit`` bytes."""
    return _read(path, limit, -1)


def check_readable(path: Path, limit: int) -> None:
    """Refuse what ``read_bytes`` would, without reading the whole file."""
    _read(path, limit, 1)


def _read(path: Path, limit: int, count: int) -> bytes:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(f"{path}: this is not a file. Choose a file.")
        if size > limit:
            raise InputError(
                f"{path}: the file has {size_beside_limit(size, limit)}. "
                "Check that it is the right file, or make it smaller."
            )
        with path.open("rb") as file:
            data = file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror}). Check that you have permission "
            "to read it."
        ) from None
    if not data:
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return data


def decode(data: bytes) -> str:
    """Text with plain newlines from UTF-8, UTF-16, UTF-32 or, failing those, a code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head[1::2].count(0) > len(head) // 3:
        encoding = "utf-16-le"
    elif encoding is None and head[0::2].count(0) > len(head) // 3:
        encoding = "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode(encoding, errors="replace") if encoding else _legacy(data)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _legacy(data: bytes) -> str:
    """Decode as UTF-8 with stray bytes, or else the system's code page, or else Windows-1252."""
    text = data.decode("utf-8-sig", errors="replace")
    strays = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 4 * strays:
        return text
    system = locale.getencoding()
    return data.decode(system if system.startswith("cp") else "cp1252", errors="replace")


def read_text(path: Path, limit: int) -> str:
    """The decoded content of a text file of at most ``limit`` bytes."""
    return decode(read_bytes(path, limit))


def is_write_protected(path: Path) -> bool:
    """Whether a file is write-protected. Its mode counts too, as an administrator can
    write to any.
    """
    return not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))


def check_replaceable(path: Path) -> None:
    """Refuse to overwrite anything that is write-protected or is not an ordinary file."""
    with _worded(path), suppress(FileNotFoundError):
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(
                f"{path}: this is not an ordinary file, so it cannot be overwritten. Choose "
                "another name."
            )
        if is_write_protected(path):
            raise InputError(
                f"{path}: this file is write-protected. Choose another name or folder, or allow "
                "writing to it."
            )


@contextmanager
def atomic_write(path: Path, make_folders: bool = False) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` only once it has been written whole.

    A symbolic link is written through, and a file that is replaced keeps its mode and its owner.
    """
    check_replaceable(path)
    target = Path(os.path.realpath(path))
    with writes_held_back() as held, _worded(path):
        if make_folders:
            target.parent.mkdir(parents=True, exist_ok=True)
        if target.parent not in held.folders:
            held.folders.add(target.parent)
            clear_abandoned(target.parent)
        scratch = scratch_in(target.parent, path.suffix)
        old = target.stat() if target.exists() else None
        try:
            if old is not None:
                scratch.touch(0o600)  # The old file may be private.
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if old is not None:
                _take_access(scratch, old)
        except BaseException:
            scratch.unlink(missing_ok=True)
            raise
        held.files.append((scratch, target))


@dataclass
class _Held:
    files: list[tuple[Path, Path]] = field(default_factory=list)
    """Each scratch file, and the file that it will replace."""
    folders: set[Path] = field(default_factory=set)
    """The folders that have already been cleared of abandoned scratch files."""


_HELD: ContextVar[_Held | None] = ContextVar("held", default=None)


@contextmanager
def writes_held_back() -> Iterator[_Held]:
    """Apply this thread's atomic writes together at the end, or none of them after an error."""
    if (held := _HELD.get()) is not None:
        yield held
        return
    token = _HELD.set(held := _Held())
    try:
        yield held
        for scratch, target in held.files:
            with _worded(target):
                scratch.replace(target)
    finally:
        _HELD.reset(token)
        for scratch, _ in held.files:
            scratch.unlink(missing_ok=True)


def _take_access(scratch: Path, old: os.stat_result) -> None:
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):  # Only an administrator may give a file away.
                os.chown(scratch, owner, group)
    with suppress(OSError):  # Some file systems have no modes.
        scratch.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _worded(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be written ({error.strerror or error}). Choose another "
            "folder or free some space."
        ) from None
