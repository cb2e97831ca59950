"""STEP and IGES, meshed by Gmsh. Faces are groups, by their number.

Gmsh runs in a separate process, because it prints freely and a bad file can crash it.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from funbo_engine.errors import InputError
from funbo_engine.extras import how_to_get
from funbo_engine.geometry.mesh.surface import MAX_TRIANGLES, Mesh, check_triangle_count
from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.monitor import check_cancelled

_SECONDS = 120
_FACETS, _FINE_FACETS = 24, 144
"""The number of facets in a full turn of a curved face, normally and for the true shape."""
FINE_FACET_ERROR = 1e-3
"""The relative change of a ball's Q or loss from the fine facets to the true surface."""
_MILLIMETRE = 1e-3


def read(request: Request) -> Faces:
    if find_spec("gmsh") is None:
        raise InputError(
            f"STEP and IGES files need Gmsh, which is optional. {how_to_get('cad')}, or export "
            "the part as STL."
        )
    text, step = request.text().lstrip("\n"), request.path.suffix.lower() in (".step", ".stp")
    if not ("END-ISO-10303-21" in text if step else text.rstrip().split("\n")[-1][72:73] == "T"):
        raise ValueError("no last line")
    with tempfile.TemporaryDirectory() as folder:
        part, result = Path(folder, "part.step" if step else "part.iges"), Path(folder, "mesh.npz")
        part.write_bytes(text.encode("ascii", "replace"))
        _run_gmsh(part, result, (request.edge_length or 0) / _MILLIMETRE, request.finely)
        with np.load(result) as saved:
            check_triangle_count(float(saved["count"]))
            if saved["count"] == 0:
                raise InputError("the file has no faces. Export the part's surfaces.")
            mesh, face = Mesh(saved["nodes"], saved["triangles"]), saved["face"]
            failed = int(saved["faces"]) - len(np.unique(face))
    if failed:
        raise InputError(
            f"{failed} of the part's faces cannot be meshed. Repair the part in your CAD program, "
            "or export it as STL."
        )
    groups = {str(number): face == number for number in np.unique(face)}
    return Faces(mesh, groups, _MILLIMETRE, sized=True)


def _run_gmsh(part: Path, result: Path, size: float, finely: bool) -> None:
    script = Path(__file__).with_name("cad_mesher.py")
    facets = _FINE_FACETS if finely else _FACETS
    command = [sys.executable, "-P", *map(str, (script, part, result, size, MAX_TRIANGLES, facets))]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            errors = _errors_when_done(process)
        finally:
            process.kill()
    if process.returncode:
        last = errors.decode(errors="replace").strip().rpartition("\n")[2]
        fix = "Install that library." if last.startswith("OSError") else "Export the part again."
        raise InputError(f"Gmsh could not mesh the part ({last or 'it crashed'}). {fix}")


def _errors_when_done(process: "subprocess.Popen[bytes]") -> bytes:
    deadline = time.monotonic() + _SECONDS
    while time.monotonic() < deadline:
        check_cancelled()
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=0.1)[1]
    raise InputError(
        f"meshing took over {_SECONDS} s. Simplify the part, or give a longer edge_length."
    )
