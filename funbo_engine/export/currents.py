"""Currents and charges on the mesh as a VTK unstructured grid, for ParaView."""

import base64
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from funbo_engine.arrays import Array, Complexes
from funbo_engine.errors import InputError
from funbo_engine.export.formats import suffix_among
from funbo_engine.files import atomic_write
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.discretization import Discretization
from funbo_engine.operators.solids.basis import VolumeMesh
from funbo_engine.study.point_fields import limit_numbers
from funbo_engine.study.result import Point, Result

SUFFIXES = (".vtu",)
_VTK_TRIANGLE, _VTK_HEXAHEDRON = 5, 12
_TYPES = {"f": ("Float64", "<f8"), "i": ("Int64", "<i8"), "u": ("UInt8", "u1")}


def write_currents(result: Result, point: Point, path: Path) -> None:
    """Write the current of ``point``, one of ``result.points``, with its front and its modes."""
    suffix_among(path, SUFFIXES, "currents")
    if result.structure is None or result.discretization is None or point.hz is None:
        raise InputError(
            f"{path}: supplied matrices have no mesh to put a current on. "
            "Export the data as .npz or .mat, which hold its coefficients."
        )
    currents = {key and f"{key}_": current for key, current in point.all_currents.items()}
    if not currents:
        raise InputError(
            f"{path}: there is no current at this frequency, where the status is {point.status}. "
            "Choose another frequency, or export the data or the mesh."
        )
    fields = _fields(result.structure, result.discretization, currents, point.hz)
    if (cells := result.discretization.volume_mesh()) is not None:
        inside = _in_cells(result.structure, result.discretization, cells, currents, point.hz)
        fields = _on_both(dict(fields), dict(inside))
    with atomic_write(path) as scratch, scratch.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in _lines(result.structure, cells, point, fields))


def _fields(
    structure: Structure, discretization: Discretization, currents: dict[str, Complexes], hz: float
) -> Iterator[tuple[str, Array]]:
    yield "region", structure.region_index + 1
    yield "controllable", structure.controllable.astype(np.uint8)
    for prefix, current in currents.items():
        for name, density in (
            ("current", discretization.current_density(current)),
            ("charge", discretization.charge_density(hz, current)[:, None]),
        ):
            yield f"{prefix}{name}_real", density.real
            yield f"{prefix}{name}_imag", density.imag
            yield f"{prefix}{name}_magnitude", np.linalg.norm(density, axis=1)


def _in_cells(
    structure: Structure,
    discretization: Discretization,
    cells: VolumeMesh,
    currents: dict[str, Complexes],
    hz: float,
) -> Iterator[tuple[str, Array]]:
    yield "region", cells.region_index + 1
    yield (
        "controllable",
        np.isin(cells.region_index, structure.controllable_solids).astype(np.uint8),
    )
    yield "filled_volume", cells.volumes
    fields = discretization.field_in_solids(
        hz, np.column_stack([*currents.values()]), cells.centroids
    )
    for prefix, field in zip(currents, fields.transpose(2, 0, 1), strict=True):
        yield f"{prefix}field_real", field.real
        yield f"{prefix}field_imag", field.imag
        yield f"{prefix}field_magnitude", np.linalg.norm(field, axis=1)


def _on_both(*kinds: dict[str, Array]) -> Iterator[tuple[str, Array]]:
    """The arrays of the triangles and of the cells, each zero on the other kind."""
    for name, values in (kinds[0] | kinds[1]).items():
        nothing = [
            np.zeros((len(kind["region"]), *values.shape[1:]), values.dtype) for kind in kinds
        ]
        yield name, np.concatenate([k.get(name, n) for k, n in zip(kinds, nothing, strict=True)])


def _lines(
    structure: Structure,
    cells: VolumeMesh | None,
    point: Point,
    fields: Iterator[tuple[str, Array]],
) -> Iterator[str]:
    mesh, corners = (
        structure.mesh,
        np.empty((0, 3)) if cells is None else cells.corners.reshape(-1, 3),
    )
    nodes, counts = np.vstack([mesh.nodes, corners]), [len(mesh.triangles), len(corners) // 8]
    yield '<?xml version="1.0"?>'
    yield (
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64">'
    )
    yield f"<!-- FunBo: m, A/m, C/m^2 and V/m; peak phasors for exp(jwt); status {point.status} -->"
    yield "<UnstructuredGrid>\n<FieldData>"
    for key in ("hz", "ka", "bound", "achieved", "gap"):
        if (value := getattr(point, key)) is not None:
            yield _data_array(key, np.array([value], dtype=float))
    numbers = limit_numbers(point.limit)
    numbers |= {} if point.limit is None else {"limit_converged": point.limit.converged}
    yield from (_data_array(key, np.array([value], dtype=float)) for key, value in numbers.items())
    yield f'</FieldData>\n<Piece NumberOfPoints="{len(nodes)}" NumberOfCells="{sum(counts)}">'
    yield f"<Points>\n{_data_array('nodes', nodes)}\n</Points>\n<Cells>"
    yield _data_array(
        "connectivity", np.append(mesh.triangles, np.arange(len(mesh.nodes), len(nodes)))
    )
    yield _data_array("offsets", np.cumsum(np.repeat([3, 8], counts)))
    yield _data_array("types", np.repeat([_VTK_TRIANGLE, _VTK_HEXAHEDRON], counts).astype(np.uint8))
    yield "</Cells>\n<CellData>"
    yield from (_data_array(name, values) for name, values in fields)
    yield "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>"


def _data_array(name: str, values: Array) -> str:
    vtk_type, layout = _TYPES[values.dtype.kind]
    data = values.astype(layout).tobytes()
    encoded = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    return (
        f'<DataArray type="{vtk_type}" Name="{name}" NumberOfTuples="{len(values)}" '
        f'NumberOfComponents="{values[0].size}" format="binary">{encoded}</DataArray>'
    )
