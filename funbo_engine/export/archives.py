"""Named plain arrays as .npz or MATLAB .mat, and the arrays that describe a mesh and its basis."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from funbo_engine.arrays import Array
from funbo_engine.errors import InputError
from funbo_engine.files import atomic_write, size_beside_limit
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.discretization import Discretization
from funbo_engine.study.model import Study, discretize

SUFFIXES = (".npz", ".mat")
_MAX_MAT_VARIABLE_BYTES = 2**31 - 1024  # With room for the variable's header.


def first_index(path: Path) -> int:
    """The index from which the file's language counts: 1 for MATLAB, and 0 for NumPy."""
    return 1 if path.suffix.lower() == ".mat" else 0


def mesh_arrays(study: Study, structure: Structure, first: int) -> dict[str, Any]:
    """The arrays that are needed to turn a vector of coefficients into a surface current."""
    mesh, basis = structure.mesh, (discretization := discretize(study, structure)).basis
    return (
        _solid_arrays(discretization, first)
        | {
            "nodes": mesh.nodes,
            "triangles": mesh.triangles + first,
            "triangle_region": structure.region_index + first,
            "triangle_controllable": structure.controllable,
            "region_name": [region.name for region in study.parts],
            "basis_nodes": mesh.edges[mesh.triangle_edges.ravel()[basis.slots[:, 0]]] + first,
            "basis_triangles": basis.triangles + first,
            "basis_free_nodes": mesh.triangles.ravel()[basis.slots] + first,
            "basis_controllable": basis.controllable(basis.any_triangle(structure.controllable)),
        }
        | ({} if mesh.ground is None else {"ground_z": mesh.ground, "basis_is_half": basis.is_half})
    )


def _solid_arrays(discretization: Discretization, first: int) -> dict[str, Any]:
    if (solids := discretization.solids) is None or (cells := discretization.volume_mesh()) is None:
        return {}
    faces = [solids.surface.triangles[solids.faces_of(n)] for n in range(len(solids.bodies))]
    regions = np.array([body.region for body in solids.bodies])
    return {
        "solid_faces": np.vstack(faces) + first,
        "solid_face_region": np.repeat(regions, list(map(len, faces))) + first,
        "cell_corners": cells.corners,
        "cell_centroids": cells.centroids,
        "cell_volumes": cells.volumes,
        "cell_region": cells.region_index + first,
        "cell_permittivity": [discretization.permittivities[n] for n in cells.region_index],
    }


def write_archive(values: Mapping[str, Any], path: Path) -> None:
    """Write an archive. The ``values`` are arrays, numbers, text, or lists of numbers or text."""
    arrays: dict[str, Any] = {name: np.asarray(value) for name, value in values.items()}
    # Given a name, both libraries would add a suffix of their own to one in capitals.
    with atomic_write(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **arrays)
        else:
            import scipy.io

            variables = {name: _for_matlab(path, name, array) for name, array in arrays.items()}
            scipy.io.savemat(file, variables, oned_as="column")


def _for_matlab(path: Path, name: str, array: Array) -> Array:
    if array.dtype.kind in "iu":  # MATLAB rounds the result of any arithmetic with an integer.
        array = array.astype(np.float64)
    if array.nbytes > _MAX_MAT_VARIABLE_BYTES:
        raise InputError(
            f"{path}: {name} has {size_beside_limit(array.nbytes, _MAX_MAT_VARIABLE_BYTES)} "
            "for a variable of a .mat file. Write .npz instead."
        )
    if array.dtype.kind == "U" and array.ndim:
        # A list of nothing but empty texts would lose its rows.
        return np.where(array == "", " ", array)
    return array
