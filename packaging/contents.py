"""Where the bundle's contents differ from all that PyInstaller would collect."""

import py_compile
import re
import subprocess
import sys
from fnmatch import fnmatch
from importlib.util import cache_from_source
from pathlib import Path, PurePath

Entry = tuple[str, str, str]
"""PyInstaller's: the place in the bundle, the source, and the kind."""

EXCLUDED_MODULES = [
    *("gmsh", "readline"),  # Under the GPL.
    *("dask", "distributed"),  # Workers need the same Python and packages, and so a pip install.
    "vtk",  # All of VTK, which pyvista imports only for type checkers.
    # Libraries import these only for what FunBo never asks of them.
    *("tkinter", "curses", "dbm", "setuptools", "pkg_resources", "pip", "PyInstaller"),
    *("pandas", "pygments", "sqlite3", "PIL._avif", "pyvista.examples", "pyvista.demos"),
    *("numba.tests", "h5py.tests", "vtkmodules.util.xarray_support"),
    *("numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool"),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "Designer", "UiTools", "Sql")),
]

# pyvista imports each part of VTK by name, when it is first used. Only the 3D view uses VTK.
_VTK_OF_THE_VIEW = """
    ChartsCore CommonColor CommonCore CommonDataModel CommonExecutionModel CommonMath CommonMisc
    CommonSystem CommonTransforms FiltersCore FiltersGeneral FiltersPython FiltersSources IOCore
    IOImage ImagingCore ImagingMath ImagingSources InteractionStyle InteractionWidgets ParallelCore
    PythonContext2D RenderingAnnotation RenderingContext2D RenderingContextOpenGL2 RenderingCore
    RenderingFreeType RenderingHyperTreeGrid RenderingLabel RenderingMatplotlib RenderingOpenGL2
    RenderingUI RenderingVolume RenderingVolumeOpenGL2 ViewsContext2D ViewsCore
"""
# Those link to the libraries of these, so it costs little to let pyvista use them too.
_VTK_IN_RESERVE = "FiltersExtraction FiltersGeometry FiltersHybrid FiltersModeling FiltersTexture"
VTK_MODULES = [f"vtkmodules.vtk{name}" for name in (_VTK_OF_THE_VIEW + _VTK_IN_RESERVE).split()]

# Each would bring a tree of libraries: GTK, or Qt's network, PDF and GPL-only modules.
_UNUSED_PLUGINS = (
    *("*qgtk3*", "*virtualkeyboard*", "*qpdf*", "*qvnc*", "*tuiotouch*", "*qevdev*"),
    *("*qeglfs*", "*qlinuxfb*", "*qminimalegl*", "*qvkkhr*"),
    *("*qtiff*", "*qwebp*", "*qtga*", "*qwbmp*", "*qicns*"),  # The window reads PNG and SVG.
)
# Every Linux desktop has these, and its graphics driver and fonts need its own versions.
_OF_THE_DESKTOP = (
    *("libstdc++.*", "libgcc_s.*", "libX11*", "libxkbcommon*", "libfontconfig.*", "libfreetype.*"),
    *("libglib-2*", "libgthread-2*", "libdbus-1.*", "libxcb-glx.*", "libxcb-randr.*"),
    *("libxcb-shm.*", "libxcb-sync.*", "libxcb-xfixes.*", "libz.*", "libzstd.*", "libexpat.*"),
    "libwayland-*",
)
# Not every library: strip can break one that a wheel's repair has patched, such as OpenBLAS.
_WITH_SYMBOLS = (
    *("vtkmodules/*", "llvmlite/*", "libpython*", "python3*/lib-dynload/*"),
    *("ezdxf/*", "fontTools/*", "kiwisolver/*"),
)


def trimmed(entries: list[Entry]) -> list[Entry]:
    unused = {entry for entry in entries if _is_unused_part_of_qt(PurePath(entry[0]))}
    if sys.platform == "linux":
        unused |= _unneeded_libraries([entry for entry in entries if entry not in unused])
    gone = {PurePath(place).name for place, _, _ in unused}
    links = {e for e in entries if e[2] == "SYMLINK" and PurePath(e[1]).name in gone}
    return [entry for entry in entries if entry not in unused and entry not in links]


def stripped(entries: list[Entry], folder: Path) -> list[Entry]:
    """With copies in the folder, less their symbol tables, in place of the bulkiest libraries."""
    kept = []
    for place, source, kind in entries:
        if kind in ("BINARY", "EXTENSION") and _matches(place, _WITH_SYMBOLS):
            (copy := folder / place).parent.mkdir(parents=True, exist_ok=True)
            subprocess.run(["strip", "--strip-unneeded", "-o", copy, source], check=True)
            source = str(copy)
        kept.append((place, source, kind))
    return kept


def bytecode(entries: list[Entry], folder: Path) -> list[Entry]:
    """For the modules that are bundled as source, which would be compiled at every start."""
    compiled, by_hash = [], py_compile.PycInvalidationMode.CHECKED_HASH  # A copy changes dates.
    for place, source, _ in entries:
        if place.endswith(".py"):
            cached = cache_from_source(place)
            file = str(folder / cached)
            py_compile.compile(source, file, place, doraise=True, invalidation_mode=by_hash)
            compiled.append((cached, file, "DATA"))
    return compiled


def _is_unused_part_of_qt(place: PurePath) -> bool:
    if place.parts[0] != "PySide6":
        return False
    if "plugins" not in place.parts:
        return "translations" in place.parts  # The window loads none.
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
