"""The compiled kernels that the bundle carries, so that its first launch compiles nothing.

They are compiled for standard levels of processors, not for the one that builds the bundle. A
launch chooses the highest level that its processor has, and copies those kernels into the user's
cache. numba records the level with each kernel, and compiles again if that or anything else
differs. On any other processor it compiles as it does without the bundle.

As a script, this compiles the kernels of one level: python kernel_cache.py LEVEL FOLDER
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

# LLVM's name and features of each level, with numpy's name of it, from the highest.
_X86_LEVELS = {
    "x86-64-v4": ("-prefer-256-bit", "X86_V4"),
    "x86-64-v3": ("+avx2", "X86_V3"),
}


def levels_here() -> list[str]:
    """Those that this processor and its operating system can run, from the highest."""
    import funbo_engine  # noqa: F401, I001 - it has a setting that must come before numpy
    import numpy as np

    if platform.machine().lower() in ("arm64", "aarch64"):
        return ["generic"]
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    present = {*extensions.get("baseline", ()), *extensions.get("found", ())}
    return [level for level, (_, name) in _X86_LEVELS.items() if name in present]


class Locator:
    """Tells numba where a kernel is cached.

    Its own locators depend on the paths of the source and of the executable, so that a cache
    cannot be made in one place and used in another.
    """

    folder = Path()
    stamp = ""

    def __init__(self, function, file):
        self._function, self._py_file = function, file

    @classmethod
    def from_function(cls, function, file):
        locator = cls(function, file)
        try:
            locator.ensure_cache_path()
        except OSError:
            return None
        return locator

    def ensure_cache_path(self):
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.get_cache_path()).close()

    def get_cache_path(self):
        return str(self.folder / self._function.__module__)

    def get_source_stamp(self):
        return self.stamp

    def get_disambiguator(self):
        return str(self._function.__code__.co_firstlineno)


def use_kernels(engine: Path, shipped: Path, cache: Path) -> None:
    """Make numba keep its kernels under ``cache``, starting from those that are ``shipped``.

    Call it before numba is imported. A user's own setting of numba's processor is respected.
    """
    from funbo_engine.operators.kernel_sources import kernel_digest

    chosen = any(name in os.environ for name in ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"))
    usable = [] if chosen else [level for level in levels_here() if (shipped / level).is_dir()]
    level, stamp = next(iter(usable), None), kernel_digest(engine)
    folder = cache / f"kernels-{stamp}-{level or 'native'}"
    if level is not None and not folder.exists():
        _copy(shipped / level, folder)
    _configure(level, folder, stamp)


def _copy(source: Path, folder: Path) -> None:
    """All at once, as two programs may start together. After a failure numba compiles."""
    with suppress(OSError):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
            copy = Path(temporary, folder.name)
            for path in source.glob("*/*"):
                # Not copytree, which would also copy a read-only folder's permissions.
                (copy / path.parent.name).mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy / path.relative_to(source))
            copy.rename(folder)


def _configure(level: str | None, folder: Path, stamp: str) -> None:
    Locator.folder, Locator.stamp = folder, stamp
    os.environ["NUMBA_CACHE_LOCATOR_CLASSES"] = f"{__name__}.Locator,UserWideCacheLocator"
    if level is not None:
        os.environ["NUMBA_CPU_NAME"] = level
        if level in _X86_LEVELS:
            os.environ["NUMBA_CPU_FEATURES"] = _X86_LEVELS[level][0]


def compile_kernels(root: Path, folder: Path) -> None:
    """Fill ``folder`` for each level that this computer can run, from the project at ``root``."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    variables = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    for level in levels_here():
        command = [sys.executable, __file__, level, folder / level]
        subprocess.run(command, env=variables | {"PYTHONPATH": str(root)}, check=True)


def _compile_level(level: str, folder: Path) -> None:
    import funbo_engine
    from funbo_engine.operators.kernel_sources import kernel_digest
    from funbo_engine.study.execution.runner import warm_up

    assert "numba" not in sys.modules, "numba has already read its settings"
    _configure(level, folder, kernel_digest(Path(funbo_engine.__file__).parent))
    warm_up()


if __name__ == "__main__":
    _compile_level(sys.argv[1], Path(sys.argv[2]))
