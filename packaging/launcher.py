"""Where both programs of the bundle start. The executable's name says which one runs."""

import hashlib
import os
import sys
from pathlib import Path

import platformdirs


def kernels_name(program: Path, package: Path) -> str:
    """Of the folder for this build's compiled kernels."""
    # numba tells builds apart by the executable alone, but the kernels' sources lie outside it.
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    # It drops what another executable compiled. On Linux the two are the same bytes and can
    # share a folder; elsewhere their loaders, and so their sizes, differ.
    return f"kernels-{program.stat().st_size}-{hashlib.sha256(sources).hexdigest()[:12]}"


def keep_caches(program: Path) -> None:
    """In the user's folder: the bundle's own may be read-only, or signed."""
    cache = platformdirs.user_cache_path("FunBo", appauthor=False)
    kernels = kernels_name(program, Path(__file__).with_name("funbo_engine"))
    os.environ.setdefault("NUMBA_CACHE_DIR", str(cache / kernels))
    # PyInstaller gives matplotlib a new folder each time, so that it would list the fonts anew.
    os.environ["MPLCONFIGDIR"] = str(cache / "matplotlib")


def restore_library_path() -> None:
    """The loader has read it by now, and a browser that we open must not get our libraries."""
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original


if __name__ == "__main__":
    program = Path(sys.executable)
    keep_caches(program)
    if sys.platform == "linux":
        restore_library_path()
    if program.stem.lower().startswith("funbo-cli"):
        from funbo_engine.cli import main
    else:
        from funbo_gui.app import main
    sys.exit(main())
