"""A mesh as STL, Gmsh or NASTRAN, with its groups."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Array, Indices
from funbo_engine.errors import InputError
from funbo_engine.export.formats import suffix_among
from funbo_engine.files import atomic_write
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.study.model import Study
from funbo_engine.units import LENGTH_UNITS, unit_name

_LONGEST_NAME = 120  # In bytes. Gmsh takes 127.
_LARGE_FIELD = 16


def write_mesh(
    mesh: Mesh, path: Path, unit: str = "m", groups: Mapping[str, Array] | None = None
) -> None:
    """Write a mesh with its coordinates in ``unit``.

    Each group is a mask or a list of indices of triangles. Groups may not overlap.
    """
    lines = _WRITERS[suffix_among(path, SUFFIXES, "a mesh")]
    unit = unit_name(unit, LENGTH_UNITS)
    if not len(mesh.triangles):
        raise InputError(f"{path}: the mesh has no triangles. Add a region first.")
    names, tags = _tagged(path, len(mesh.triangles), groups or {})
    ground = None if mesh.ground is None else mesh.ground / LENGTH_UNITS[unit]
    scaled = Mesh(mesh.nodes / LENGTH_UNITS[unit], mesh.triangles, ground)
    with (
        atomic_write(path) as scratch,
        scratch.open("w", encoding="utf-8", newline="\n") as file,
    ):
        file.writelines(f"{line}\n" for line in lines(scaled, names, tags, unit))


def write_structure(structure: Structure | None, study: Study, path: Path) -> None:
    """The mesh in the study's unit, with a group for each role in each region."""
    if structure is None:
        raise InputError(f"{path}: supplied matrices have no mesh. Export the data instead.")
    names = _distinct(r.name or f"region {n}" for n, r in enumerate(study.regions, start=1))
    shown, groups = structure.metal_or_faces(), {}
    controllable = shown.controllable
    for index, name in enumerate(names):
        for role, mask in (("controllable", controllable), ("uncontrollable", ~controllable)):
            groups[f"{role} {name}"] = np.flatnonzero(mask & (shown.region_index == index))
    write_mesh(
        shown.mesh.selected(np.arange(len(controllable))) if structure.solids else shown.mesh,
        path,
        study.unit,
        groups,
    )


def _tagged(path: Path, count: int, groups: Mapping[str, Array]) -> tuple[list[str], Indices]:
    """The names of the groups that are not empty, and each triangle's group, counted from 1."""
    names: list[str] = []
    tags = np.zeros(count, np.int64)
    for name, triangles in groups.items():
        if len(triangles) and len(earlier := tags[triangles]):
            if earlier.any():
                raise InputError(
                    f"{path}: the groups {names[earlier.max() - 1]!r} and {name!r} overlap. "
                    "Put each triangle in one group."
                )
            names.append(name)
            tags[triangles] = len(names)
    if not tags.all():
        names.append("other" if names else "mesh")
        tags[tags == 0] = len(names)
    return _distinct(map(_plain, names)), tags


def _plain(name: str) -> str:
    """Put a name on one short line, without characters that would end it or start a section."""
    line = re.sub(r'[\s\x00-\x1f"$\\]+', " ", name).encode(errors="replace")
    return line[:_LONGEST_NAME].decode(errors="ignore").strip() or "group"


def _distinct(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        candidate, number = name, 1
        while candidate in taken:
            number += 1
            candidate = f"{name} {number}"
        taken[candidate] = None
    return list(taken)


def _spaced(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))


def _comments(mesh: Mesh, unit: str) -> Iterator[str]:
    yield f"FunBo mesh, lengths in {unit}"
    if mesh.ground is not None:
        yield f"An infinite ground plane lies at z = {mesh.ground:.12g}."


def _stl(mesh: Mesh, names: Sequence[str], tags: Indices, unit: str) -> Iterator[str]:
    """The lines of a text STL file. Binary STL has only single precision, and no groups."""
    normals = mesh.area_vectors / np.where(mesh.areas > 0, mesh.areas, 1.0)[:, None]
    for tag, name in enumerate(names, start=1):
        yield f"solid {name}"
        for triangle in np.flatnonzero(tags == tag):
            yield f"  facet normal {_spaced(normals[triangle].tolist())}\n    outer loop"
            yield from (f"      vertex {_spaced(c)}" for c in mesh.corners[triangle].tolist())
            yield "    endloop\n  endfacet"
        yield f"endsolid {name}"


def _gmsh(mesh: Mesh, names: Sequence[str], tags: Indices, unit: str) -> Iterator[str]:
    """The lines of a Gmsh file in version 2.2, which more programs read than version 4."""
    yield f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(names)}"
    yield from (f'2 {tag} "{name}"' for tag, name in enumerate(names, start=1))
    yield f"$EndPhysicalNames\n$Nodes\n{len(mesh.nodes)}"
    yield from (f"{n} {_spaced(node)}" for n, node in enumerate(mesh.nodes.tolist(), start=1))
    yield f"$EndNodes\n$Elements\n{len(tags)}"
    rows = np.column_stack([tags, tags, mesh.triangles + 1]).tolist()
    yield from (f"{n} 2 2 {_spaced(row)}" for n, row in enumerate(rows, start=1))
    yield from ("$EndElements", "$Comments", *_comments(mesh, unit), "$EndComments")


def _nastran(mesh: Mesh, names: Sequence[str], tags: Indices, unit: str) -> Iterator[str]:
    yield from (f"$ {comment}" for comment in _comments(mesh, unit))
    for tag, name in enumerate(names, start=1):
        yield f"$ Property {tag}: {name}".encode("ascii", errors="backslashreplace").decode()[:80]
    yield "SOL 101\nCEND\nBEGIN BULK"
    yield "$ The material and the thickness are placeholders. Some programs need them."
    yield f"MAT1    {1:>8}{'1.':>8}{'':8}{'.3':>8}"
    yield from (f"PSHELL  {tag:>8}{1:>8}{'1.-6':>8}" for tag in range(1, len(names) + 1))
    for number, node in enumerate(mesh.nodes.tolist(), start=1):
        x, y, z = map(_large_field, node)
        yield f"GRID*   {number:>16}{'':16}{x:>16}{y:>16}*\n*       {z:>16}"
    for number, row in enumerate(np.column_stack([tags, mesh.triangles + 1]).tolist(), start=1):
        yield "CTRIA3  " + "".join(f"{field:>8}" for field in (number, *row))
    yield "ENDDATA"


def _large_field(value: float) -> str:
    """Format a number with as many digits as fit. NASTRAN needs a point, but no zero before it."""
    for digits in range(_LARGE_FIELD - 1, 0, -1):
        for text in (f"{value:#.{digits}G}", f"{value:#.{digits - 1}E}"):
            short = re.sub(r"(?<!\d)0(?=\.\d)|(?<=E[+-])0", "", text)
            if len(short) <= _LARGE_FIELD:
                return short
    raise AssertionError(value)


_WRITERS = {".stl": _stl, ".msh": _gmsh, ".nas": _nastran}
SUFFIXES = tuple(_WRITERS)
