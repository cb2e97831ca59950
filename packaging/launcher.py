"""Where both programs of the bundle start. The executable's name says which one runs."""

import os
import sys
from pathlib import Path

import platformdirs
from kernel_cache import use_kernels


def keep_caches() -> None:
    """In the user's folder: the bundle's own may be read-only, or signed."""
    cache, here = platformdirs.user_cache_path("FunBo", appauthor=False), Path(__file__).parent
    # PyInstaller gives matplotlib a new folder each time, so that it would list the fonts anew.
    os.environ["MPLCONFIGDIR"] = str(cache / "matplotlib")
    for_kernels = Path(os.environ.get("NUMBA_CACHE_DIR") or cache)
    use_kernels(here / "funbo_engine", here / "kernels", for_kernels)


def restore_library_path() -> None:
    """The loader has read it by now, and a browser that we open must not get our libraries."""
    os.environ.pop("LD_LIBRARY_PATH", None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original


if __name__ == "__main__":
    program = Path(sys.executable)
    keep_caches()
    if sys.platform == "linux":
        restore_library_path()
    if program.stem.lower().startswith("funbo-cli"):
        from funbo_engine.cli import main
    else:
        from funbo_gui.app import main
    sys.exit(main())
