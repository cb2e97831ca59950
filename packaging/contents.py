"""What the bundle leaves out of all that PyInstaller would collect."""

import re
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import PurePath

Entry = tuple[str, str, str]
"""PyInstaller's: the place in the bundle, the source, and the kind."""

EXCLUDED_MODULES = [
    *("gmsh", "readline"),  # Under the GPL.
    *("dask", "distributed"),  # Workers need the same Python and packages, and so a pip install.
    # Libraries import these only for what FunBo never asks of them.
    *("tkinter", "curses", "dbm", "setuptools", "pkg_resources", "pip", "PyInstaller"),
    *("numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool"),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "Designer", "UiTools", "Sql")),
]

# Each would bring a tree of libraries: GTK, or Qt's network, PDF and GPL-only modules.
_UNUSED_PLUGINS = (
    *("*qgtk3*", "*virtualkeyboard*", "*qpdf*", "*qvnc*", "*tuiotouch*", "*qevdev*"),
    *("*qeglfs*", "*qlinuxfb*", "*qminimalegl*", "*qvkkhr*"),
)
# Every Linux desktop has these, and its graphics driver and fonts need its own versions.
_OF_THE_DESKTOP = (
    *("libstdc++.*", "libgcc_s.*", "libX11*", "libxkbcommon*", "libfontconfig.*", "libfreetype.*"),
    *("libglib-2*", "libgthread-2*", "libdbus-1.*", "libxcb-glx.*", "libxcb-randr.*"),
    *("libxcb-shm.*", "libxcb-sync.*", "libxcb-xfixes.*", "libz.*", "libzstd.*", "libexpat.*"),
    "libwayland-*",
)


def trimmed(entries: list[Entry]) -> list[Entry]:
    unused = {entry for entry in entries if _is_unused_plugin(PurePath(entry[0]))}
    if sys.platform == "linux":
        unused |= _unneeded_libraries([entry for entry in entries if entry not in unused])
    gone = {PurePath(place).name for place, _, _ in unused}
    links = {e for e in entries if e[2] == "SYMLINK" and PurePath(e[1]).name in gone}
    return [entry for entry in entries if entry not in unused and entry not in links]


def _is_unused_plugin(place: PurePath) -> bool:
    if place.parts[0] != "PySide6" or "plugins" not in place.parts:
        return False
    return place.parent.name.startswith("egldevice") or _matches(place.name, _UNUSED_PLUGINS)


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatch(name, pattern) for pattern in patterns)


def _unneeded_libraries(entries: list[Entry]) -> set[Entry]:
    """Those of Qt and the system that nothing links to, or only the desktop's own do."""
    binaries = [entry for entry in entries if entry[2] in ("BINARY", "EXTENSION")]
    spare = {
        PurePath(entry[0]).name: entry
        for entry in binaries
        if re.fullmatch(r"lib(?!python)[^/]*|PySide6/Qt/lib/.*", entry[0])
    }
    reached = [entry for entry in binaries if entry not in spare.values()]
    while reached:
        command = ["objdump", "-p", *(source for _, source, _ in reached)]
        headers = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        needed = set(re.findall(r"NEEDED\s+(\S+)", headers)) & set(spare)
        reached = [spare.pop(name) for name in needed if not _matches(name, _OF_THE_DESKTOP)]
    return set(spare.values())
