# The one-folder bundle, for Linux, Windows and macOS: python packaging/bootstrap.py bundle
import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

HERE = Path(SPECPATH)
ROOT, WORK = HERE.parent, Path(workpath)
sys.path[:0] = [str(HERE), str(ROOT)]

from contents import EXCLUDED_MODULES, VTK_MODULES, bytecode, stripped, trimmed
from icons import write_icons
from kernel_cache import compile_kernels
from notices import notices

from funbo_engine import __version__
from funbo_engine.operators.kernel_sources import PACKAGES

LINUX, MACOS = sys.platform == "linux", sys.platform == "darwin"

# Readers are imported by name. The one left out is the program that calls Gmsh.
own_modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("funbo_engine", "funbo_gui")
    for path in sorted((ROOT / package).rglob("*.py"))
    if path.stem not in ("cad_mesher", "__main__")
]
analysis = Analysis(
    [str(HERE / "launcher.py")],
    pathex=[str(ROOT), str(HERE)],
    hiddenimports=[
        *own_modules,
        *(f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")),
        *VTK_MODULES,
        *collect_submodules("vtkmodules.util"),
        *collect_submodules("vtkmodules.numpy_interface"),
    ],
    datas=[
        (str(ROOT / "resources"), "funbo_engine/resources"),
        (str(ROOT / "docs"), "funbo_engine/manual"),
        *collect_data_files("skrf", includes=["data/*"]),
        *copy_metadata("pyvistaqt"),
    ],
    excludes=EXCLUDED_MODULES,
    hooksconfig={"matplotlib": {"backends": ["QtAgg"]}},
    # numba caches only functions whose source file it can find.
    module_collection_mode={f"funbo_engine.{package}": "py" for package in PACKAGES},
)
files = trimmed([*analysis.binaries, *analysis.datas])

sources = [
    source
    for _, source, kind in (*analysis.scripts, *analysis.pure, *files)
    if kind != "SYMLINK" and source not in (None, "-")  # A namespace package has no file.
]
papers = [WORK / "THIRD-PARTY-NOTICES.txt", WORK / "LICENSE.txt"]
papers[0].write_text(notices(sources), "utf-8")
shutil.copy(ROOT / "LICENSE", papers[1])
write_icons(ROOT / "resources" / "icons" / "funbo.svg", WORK)
icon = None if LINUX else str(WORK / ("funbo.icns" if MACOS else "funbo.ico"))

modules = PYZ(analysis.pure)
programs = [
    EXE(
        modules,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=console,
        icon=icon,
        argv_emulation=MACOS and not console,  # Finder's file to open becomes an argument.
    )
    for name, console in (("funbo-cli", True), ("funbo", False))
]
if LINUX:
    files = stripped(files, WORK / "stripped")
compile_kernels(ROOT, WORK / "kernels")
kernels = [
    (str(path.relative_to(WORK)), str(path), "DATA") for path in WORK.glob("kernels/*/*/*.nb[ci]")
]
folder = COLLECT(*programs, files, bytecode(files, WORK / "bytecode"), kernels, name="FunBo")
if LINUX:
    # The two are the same bytes. A symbolic link would hide the name that says which is to run.
    Path(folder.name, "funbo-cli").unlink()
    Path(folder.name, "funbo-cli").hardlink_to(Path(folder.name, "funbo"))

# COLLECT would put these among the libraries, where nobody looks.
desktop = sorted((HERE / "linux").iterdir()) if LINUX else []
for path in (*papers, WORK / "funbo.png", *desktop):
    shutil.copy(path, folder.name)

if MACOS:
    project_type = "org.funbo.project"
    BUNDLE(
        folder,
        [(path.name, str(path), "DATA") for path in papers],
        name="FunBo.app",
        icon=icon,
        bundle_identifier="org.funbo.FunBo",
        version=__version__,
        info_plist={
            "CFBundleExecutable": "funbo",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "FunBo project",
                    "CFBundleTypeRole": "Editor",
                    "LSItemContentTypes": [project_type],
                }
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": project_type,
                    "UTTypeConformsTo": ["public.data"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["funbo"]},
                }
            ],
        },
    )
