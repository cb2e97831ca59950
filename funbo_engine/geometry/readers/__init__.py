"""One module for each geometry format. Each has ``read(request)``."""

from importlib import import_module
from pathlib import Path

from funbo_engine.errors import InputError
from funbo_engine.geometry.readers.base import Faces, Outline, Request
from funbo_engine.monitor import check_cancelled
from funbo_engine.parsing import refuse_damage

FORMATS = {
    "meshes.stl": ("STL", (".stl",)),
    "meshes.obj": ("OBJ", (".obj",)),
    "meshes.ply": ("PLY", (".ply",)),
    "meshes.vtk_legacy": ("VTK", (".vtk",)),
    "meshes.vtk_xml": ("VTK XML", (".vtu", ".vtp")),
    "meshes.msh": ("Gmsh", (".msh", ".msh2", ".msh4")),
    "meshes.nastran": ("NASTRAN", (".nas", ".bdf", ".nastran")),
    "meshes.comsol": ("COMSOL", (".mphtxt",)),
    "meshes.matlab": ("MATLAB", (".mat",)),
    "drawings.dxf": ("DXF", (".dxf",)),
    "drawings.svg": ("SVG", (".svg",)),
    "cad": ("STEP or IGES", (".step", ".stp", ".iges", ".igs")),
    "masks.image": ("PNG", (".png",)),
    "masks.text": ("pixel table", (".csv", ".tsv", ".txt")),
}
"""The name and the file extensions of each format, by the module that reads it."""
_PARSERS = (
    "ezdxf",
    "svgelements",
    "tinycss2",
    "cssselect2",
    "PIL",
    "lz4",
    "_block",
    "shapely.errors",
)


def format_of(path: Path) -> str:
    for module, (_, extensions) in FORMATS.items():
        if path.suffix.lower() in extensions:
            return module
    known = " ".join(extension for _, extensions in FORMATS.values() for extension in extensions)
    raise InputError(f"the extension is not that of a geometry file. Use one of: {known}")


def read(request: Request) -> Faces | Outline:
    """Read the contents of a file, in the file's own coordinates."""
    module = format_of(request.path)
    reader = import_module(f"{__name__}.{module}")
    check_cancelled()
    message = (
        f"this {FORMATS[module][0]} file is cut short, damaged or of another format. "
        "Export it again."
    )
    with refuse_damage(lambda: InputError(message), *_PARSERS):
        content: Faces | Outline = reader.read(request)
    check_cancelled()
    return content
