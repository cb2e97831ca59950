"""Scratch files, named so that those of a killed process can be told from those in use."""

import os
import platform
import re
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

_COMPUTER = f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"
_NAME = re.compile(r"\.funbo-scratch-([0-9a-f]{8})-(\d{1,9})-[0-9a-f]{12}(\..*)?")
_ABANDONED_SECONDS = 24 * 3600


def scratch_in(folder: Path, suffix: str = "") -> Path:
    return folder / f".funbo-scratch-{_COMPUTER}-{os.getpid()}-{uuid.uuid4().hex[:12]}{suffix}"


def clear_abandoned(folder: Path) -> None:
    """Delete the scratch files whose process has ended, or that are more than a day old."""
    with suppress(OSError):
        for path in folder.glob(".funbo-scratch-*"):
            with suppress(OSError):
                if (name := _NAME.fullmatch(path.name)) and _is_abandoned(path, *name.group(1, 2)):
                    path.unlink()


def _is_abandoned(path: Path, computer: str, process: str) -> bool:
    import psutil

    if computer == _COMPUTER and not psutil.pid_exists(int(process)):
        return True
    return time.time() - path.stat().st_mtime > _ABANDONED_SECONDS
