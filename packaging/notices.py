"""Traces each file of the bundle to its owner, refuses the GPL, and writes the notices."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

_HERE = Path(__file__).resolve().parent
_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice|copyright", re.IGNORECASE)
_GPL = re.compile(r"(?<![A-Za-z])A?GPL|GNU (Affero )?General Public", re.IGNORECASE)
# By name, wherever they come from: a wheel under another licence may carry one.
_GPL_FILES = re.compile(r"(lib|_)?(gmsh|readline|history\.so|gdbm|fftw|x26[45]|gsl\b)")
# Only PyInstaller's loader is bundled, and its licence has an exception for that.
_EXCEPTED = {
    "pyinstaller": "GPL-2.0-or-later WITH Bootloader-exception, and Apache-2.0",
    "pyinstaller-hooks-contrib": "Apache-2.0 (the run-time hooks)",
}
# Files in licences/, for what these wheels lack.
_ADDED_TEXTS = {
    "pyside6-essentials": ("LGPL-3.0", "GPL-3.0", "Qt", "ICU"),
    "shiboken6": ("LGPL-3.0", "GPL-3.0"),
    "scikit-rf": ("scikit-rf",),
    "vtk": ("VTK",),
}
# Some other modules of Qt are under the GPL alone.
_LGPL_QT = re.compile(
    r"Core|DBus|Gui|Network|OpenGL(Widgets)?|PrintSupport|Svg(Widgets)?|Test|Widgets|XcbQpa|"
    r"WaylandClient|WlShellIntegration|Qml(Meta|Models|WorkerScript)?|Quick"
)
# A system's library states no licence, so each that may be bundled is listed.
_SYSTEM_LIBRARIES = {
    r"lib(ssl|crypto)": "Apache-2.0",
    r"libbz2": "bzip2-1.0.6",
    r"libffi": "MIT",
    r"liblzma": "0BSD, or the public domain",
    r"libmpdec": "BSD-2-Clause",
    r"libuuid": "BSD-3-Clause",
    r"libxcb-[a-z-]+": "MIT",
    r"(vcruntime|msvcp|vcomp|concrt)\d+|ucrtbase|api-ms-win": "Microsoft's redistributable terms",
}
_PREFACE = """\
Third-party notices

FunBo is under the MIT licence (LICENSE.txt). This bundle also holds the software listed below,
unmodified but that some libraries have lost their symbol tables. Libraries that a package carries
inside it are named in that package's section. Where a wheel lacks notices, its section says where
they were taken from and what is known to be missing. Where a notice only names the Apache, Mozilla
or FreeType licence, or points to /usr/share/common-licenses for it, another section has its text.

Qt, PySide6 and Shiboken are used under the GNU Lesser General Public License (LGPL), version 3.
Their source is at https://download.qt.io/official_releases/. GEOS (https://libgeos.org) and
libquadmath (https://gcc.gnu.org) are under the LGPL, version 2.1. All are shared libraries, which
you may replace with your own builds.

This software is based in part on the work of the FreeType Team and of the Independent JPEG Group.

The text of the GPL is here because the LGPL builds on it, and because GCC's run-time libraries and
PyInstaller's loader are under it with exceptions that leave a program's own licence free.
"""


class Component(NamedTuple):
    name: str
    licence: str
    texts: tuple[Path, ...]


def only_gpl(licence: str) -> bool:
    """Whether an SPDX expression, or a licence's name, leaves no choice but the GPL."""
    while inner := re.search(r"\(([^()]* (?:AND|OR) [^()]*)\)", licence):
        licence = licence.replace(inner[0], "GPL" if only_gpl(inner[1]) else "free")
    return all(_GPL.search(choice) for choice in licence.split(" OR "))


def notices(sources: Iterable[str]) -> str:
    """For a bundle of these files. Ends the build on the GPL, or on a missing licence."""
    owners = {
        Path(os.path.realpath(str(package.locate_file(file)))): package
        for package in metadata.distributions()
        for file in package.files or ()
    }
    carried = {metadata.distribution("pyinstaller").name: set[str]()}
    found, faults = {_python(): set[str]()}, []
    for path in sorted({Path(source).resolve() for source in sources}):
        if _is_gpl_file(path):
            faults.append(f"{path} is, or may be, under the GPL")
        elif path in owners:
            libraries = carried.setdefault(owners[path].name, set())
            if re.fullmatch(r"lib.*\.(so[.\d]*|dylib)|.*\.dll", path.name):
                libraries.add(path.name)
        elif library := _system_library(path):
            found.setdefault(library, set()).add(path.name)
        elif not _is_ours_or_pythons(path):
            faults.append(f"{path} has no known licence")
    carried.pop("funbo", None)
    found |= {_package(metadata.distribution(name)): files for name, files in carried.items()}
    for part in found:
        if only_gpl(part.licence) and part.licence not in _EXCEPTED.values():
            faults.append(f"{part.name} is under the GPL ({part.licence})")
        if not part.texts:
            fault = f"{part.name} comes without the text of its licence"
            if sys.platform == "linux":
                faults.append(fault)
            else:  # There the system's libraries have no package to take a text from.
                print(f"WARNING: {fault}.", file=sys.stderr)
    if faults:
        raise SystemExit(
            "\n".join(["The bundle is not built:", *faults])
            + "\nLeave each out in packaging/contents.py, or give its licence in notices.py."
        )
    return _text(found)


def _is_gpl_file(path: Path) -> bool:
    qt = re.fullmatch(r"(?:lib)?Qt6?([A-Z]\w+)(\.abi3)?(\.so[.\d]*|\.dll|\.pyd|)", path.name)
    return bool(_GPL_FILES.match(path.name) or (qt and not _LGPL_QT.fullmatch(qt[1])))


def _is_ours_or_pythons(path: Path) -> bool:
    if {"site-packages", "dist-packages"} & set(path.parts):
        return False
    folders = [_HERE.parent, Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix, "DLLs")]
    interpreter = re.fullmatch(r"(lib)?python3.*|Python", path.name)
    return bool(interpreter) or any(path.is_relative_to(folder.resolve()) for folder in folders)


def _python() -> Component:
    places = (
        Path(folder, "LICENSE.txt") for folder in (sysconfig.get_path("stdlib"), sys.base_prefix)
    )
    texts = tuple(path for path in places if path.is_file())
    return Component(f"Python {platform.python_version()}", "PSF-2.0", texts[:1])


def _package(package: metadata.Distribution) -> Component:
    fields, name = package.metadata, package.name.lower().replace("_", "-")
    classifiers = [c for c in fields.get_all("Classifier", []) if c.startswith("License ::")]
    licence = (
        _EXCEPTED.get(name)
        or fields.get("License-Expression")
        or " OR ".join(classifier.rpartition(" :: ")[2] for classifier in classifiers)
        or fields.get("License", "").strip().partition("\n")[0]
    )
    texts = [
        Path(str(package.locate_file(file)))
        for file in package.files or ()
        if _LICENCE_FILE.search(str(file)) and file.suffix not in (".py", ".pyc", ".pyi")
    ]
    if name.startswith(("pyside6", "shiboken6")):
        licence = "LGPL-3.0-only"
    texts += [_HERE / "licences" / f"{text}.txt" for text in _ADDED_TEXTS.get(name, ())]
    if not licence:
        raise SystemExit(f"The bundle is not built: {package.name} states no licence.")
    return Component(f"{package.name} {package.version}", licence, tuple(texts))


def _system_library(path: Path) -> Component | None:
    for pattern, licence in _SYSTEM_LIBRARIES.items():
        if name := re.match(rf"({pattern})(?=[._-])", path.name, re.IGNORECASE):
            return Component(name[0], licence, _debian_copyright(path))
    return None


def _debian_copyright(path: Path) -> tuple[Path, ...]:
    if not shutil.which("dpkg-query"):
        return ()
    search = ["dpkg-query", "-S", f"*/{path.parent.name}/{path.name}"]
    package = subprocess.run(search, capture_output=True, text=True).stdout.partition(":")[0]
    text = Path("/usr/share/doc", package, "copyright")
    return (text,) if package and text.is_file() else ()


def _text(found: dict[Component, set[str]]) -> str:
    parts = sorted(found, key=lambda part: part.name.lower())
    lines = [_PREFACE, *(f"{part.name:36} {part.licence}" for part in parts)]
    first_under: dict[str, str] = {}
    for part in parts:
        lines += ["", "=" * 100, f"{part.name}: {part.licence}", "=" * 100]
        if found[part]:
            lines += ["Libraries:", *(f"  {name}" for name in sorted(found[part]))]
        for path in part.texts:
            text = path.read_text("utf-8", errors="replace").strip()
            same = f"As under {first_under[text]}." if text in first_under else ""
            first_under.setdefault(text, part.name)
            lines += ["", f"--- {path.name}", "", same or text]
    return "\n".join(lines) + "\n"
