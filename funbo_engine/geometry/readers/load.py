"""Importing a geometry file as a repaired mesh in metres, with a report."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isclose
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Mask
from funbo_engine.errors import InputError
from funbo_engine.files import Version, file_version, read_bytes
from funbo_engine.geometry import readers
from funbo_engine.geometry.mesh.repair import defects, edge_length_notes, repair_mesh
from funbo_engine.geometry.mesh.seams import touches_itself
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.readers.base import MAX_FILE_BYTES, Faces, Outline, Request, count_lines
from funbo_engine.geometry.readers.header_units import header_unit
from funbo_engine.notes import HAND_SET_MESH, serious
from funbo_engine.options import suggestion
from funbo_engine.units import LENGTH_UNITS

GROUP_ROLES = {"controllable": "Controllable", "uncontrollable": "Uncontrollable", "omit": "Omit"}


@dataclass(frozen=True, eq=False)
class Imported:
    mesh: Mesh
    controllable: Mask
    groups: tuple[str, ...]
    states_unit: bool
    repairs: tuple[str, ...]
    warnings: tuple[str, ...]
    """The findings that may affect a result."""
    members: Mapping[str, Mask]
    """The triangles of each group. A drawing has them only for groups that were given a role,
    and a mesh has none once it is remeshed."""


def import_file(
    path: Path,
    unit: str | None = None,
    roles: Mapping[str, str] | None = None,
    edge_length: float | None = None,
    pixel_size: float | None = None,
    override_unit: bool = False,
    exactly: bool = False,
    as_solid: bool = False,
) -> Imported:
    """Read a geometry file, and return its repaired mesh in metres.

    ``unit`` applies if the file states none. With ``override_unit``, it applies in any case. With
    ``exactly``, the triangles only describe the shape, as accurately as the file does, and are not
    suitable for computing. With ``as_solid``, a file that has volume elements gives their outer
    faces. A file is read again only after it has changed.
    """
    try:
        status = path.stat()
        if not path.is_file() or not 0 < status.st_size <= MAX_FILE_BYTES:
            read_bytes(path, MAX_FILE_BYTES)  # It words the refusal.
        version = file_version(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the name and the folder.") from None
    listed = tuple((roles or {}).items())
    scale = None if unit is None else LENGTH_UNITS[unit]
    try:
        if pixel_size is not None and not readers.format_of(path).startswith("mask"):
            raise InputError("this file is not a pixel mask. Remove pixel_size, and give a unit.")
        if override_unit and unit is None:
            raise InputError(
                "the file's unit is to be overridden, but no unit is given. Give the right unit, "
                "such as mm."
            )
        scale = pixel_size or scale
        return _imported(
            path.absolute(), version, scale, override_unit, listed, edge_length, exactly, as_solid
        )
    except InputError as error:
        reason = str(error).removeprefix(f"{path.absolute()}: ")
        raise InputError.of(replace(error.diagnosis, message=f"{path}: {reason}")) from error


@lru_cache(maxsize=8)
def _content(request: Request, version: Version) -> Faces | Outline:
    content = readers.read(request)
    return repair_mesh(content) if isinstance(content, Faces) else content


@lru_cache(maxsize=16)
def _imported(
    path: Path,
    version: Version,
    given_scale: float | None,
    override_unit: bool,
    roles: tuple[tuple[str, str], ...],
    edge_length: float | None,
    exactly: bool,
    as_solid: bool,
) -> Imported:
    edge_length = None if exactly else edge_length
    omitted = frozenset(name for name, role in roles if role == "omit")
    meshes_itself = readers.format_of(path) == "cad"
    overriding = given_scale if override_unit else None
    own_edge = edge_length if meshes_itself else None
    if own_edge is not None and overriding is not None:
        own_edge *= (header_unit(path) or overriding) / overriding
    content = _content(
        Request(path, own_edge, omitted, exactly and meshes_itself, as_solid), version
    )
    for name, _ in roles:
        if name not in content.groups:
            fix = suggestion(name, content.groups) if content.groups else "It has no groups."
            raise InputError(f"the file has no group {name!r}. {fix}")
    scale = content.metres_per_unit or given_scale or 1.0
    if overriding is not None and content.metres_per_unit is not None:
        scale *= overriding / (header_unit(path) or scale)
    size = None if edge_length is None else edge_length / scale
    if isinstance(content, Outline):
        from funbo_engine.geometry.meshers.outlines import mesh_outline, triangulate_outline

        names = [name for name, role in roles if role != "omit"]
        faces = (
            triangulate_outline(content, names) if exactly else mesh_outline(content, size, names)
        )
    else:
        faces = content
    mesh, count = faces.mesh, len(faces.mesh.triangles)
    controllable = np.ones(count, bool) if faces.controllable is None else faces.controllable.copy()
    kept = np.ones(count, bool)
    for name, role in roles:
        if role != "omit":
            controllable[faces.groups[name]] = role == "controllable"
        elif name in faces.groups:
            kept[faces.groups[name]] = False
    if not kept.any():
        raise InputError("every triangle is omitted. Keep at least one group.")
    mesh, controllable, warnings = mesh.selected(kept), controllable[kept], faces.warnings
    members = {name: group[kept] for name, group in faces.groups.items()}
    if size is not None and not faces.sized:
        from funbo_engine.geometry.meshers.remeshing import remesh

        before, members = mesh.areas.sum(), {}
        mesh, controllable = remesh(mesh, controllable, size)
        if abs(change := mesh.areas.sum() / before - 1) > 0.01:
            warnings += (
                f"Remeshing changed the area by {change:+.0%}, because overlapping triangles were "
                "merged or fine detail was lost.",
            )
    mesh = replace(mesh, nodes=mesh.nodes * scale)
    if not exactly and isinstance(content, Faces) and touches_itself(mesh):
        warnings += (
            serious(
                HAND_SET_MESH,
                "Surfaces touch or cross where they share no nodes, so no current passes between "
                "them. Unite them before meshing, or set a tolerance, which joins them.",
            ),
        )
    warnings += () if exactly else defects(mesh) + edge_length_notes(mesh, edge_length)
    across = f"{np.ptp(mesh.nodes, axis=0).max():.4g} m across"
    if content.metres_per_unit is None and given_scale is None:
        warnings += (
            serious(
                "unit",
                f"The file states no unit. It was read in metres, which makes it {across}. Give "
                "its unit.",
            ),
        )
    elif readers.format_of(path) == "drawings.dxf" and not isclose(given_scale or scale, scale):
        # Many programs write a default unit into a DXF, whatever was drawn.
        warnings += (
            serious(
                "unit",
                "The file's header ($INSUNITS) states a different unit from the one that you gave. "
                f"The header's unit was used, which makes the drawing {across}. If the header is "
                "wrong, override it: set override_unit = true.",
            ),
        )
    controllable.setflags(write=False)
    junctions = count_lines(("Junction edges kept", int((mesh.edge_valence > 2).sum())))
    return Imported(
        mesh,
        controllable,
        tuple(content.groups),
        content.metres_per_unit is not None,
        faces.repairs + junctions,
        warnings,
        members,
    )
