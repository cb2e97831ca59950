"""MATLAB meshes: p and t, or another pair of points and elements. A last row of t gives groups."""

import numpy as np

from funbo_engine.arrays import Array, Indices, Mask, Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import check_triangle_count
from funbo_engine.geometry.readers.base import Faces, Request, pad_to_3d
from funbo_engine.geometry.readers.meshes.collector import FaceCollector
from funbo_engine.matfile import is_feko_matrix, read_mat

_PAIRS = (
    ("p", "t"),
    ("nodes", "connectivitylist"),
    ("points", "connectivitylist"),
    ("nodes", "elements"),
    ("vertices", "faces"),
)
_FLAT_ENOUGH = 0.5
"""The smallest cosine of the angle between the normals of a quadrilateral's two halves."""


def read(request: Request) -> Faces:
    if is_feko_matrix(request.path):
        raise InputError(
            "this is a FEKO impedance matrix file, which has no mesh. Export the mesh as "
            "NASTRAN, or list this file under [operators]."
        )
    arrays = {name.lower(): array for name, array in read_mat(request.path).items()}
    for name in sorted(arrays, key=len):
        struct, dot, last = name.rpartition(".")
        for points, elements in _PAIRS:
            if last == points and struct + dot + elements in arrays:
                return _faces(arrays[name], arrays[struct + dot + elements], points == "p")
    raise InputError(
        "the file has neither p and t nor nodes and connectivityList. Save one of these pairs as "
        "plain arrays. An object, such as a triangulation, cannot be read outside MATLAB."
    )


def _faces(points: Array, elements: Array, by_column: bool) -> Faces:
    points, turned = _by_row(points, by_column, (2, 3))
    elements, _ = _by_row(elements, turned, (3, 4, 7), (5, 6))
    check_triangle_count(len(elements))
    nodes, width = pad_to_3d(points), elements.shape[1]
    first = 0 if (elements[:, :3] == 0).any() else 1
    if width in (4, 5):  # Among quadrilaterals, a triangle may have NaN as its fourth node.
        elements = elements.astype(float)
        elements[np.isnan(elements[:, 3]), 3] = first - 1
    if (elements[:, :3] % 1).any():
        raise ValueError("node numbers are not whole")
    collector, rows = FaceCollector(), elements.astype(np.int64)
    four = width in (4, 5) and _four_nodes(nodes, rows[:, :4] - first)
    if four == "tetrahedra":
        collector.volumes = len(rows)
    elif width == 5 and not four:
        raise InputError(
            "the elements have 5 numbers each, but they are not quadrilaterals with a domain "
            "number. Save 3 nodes for each triangle."
        )
    else:
        count = 4 if four else 6 if width >= 6 else 3
        for row in rows.tolist():
            corners = 4 if four and row[3] >= first and row[3] not in row[:3] else 3
            collector.add(row[: corners if four else count], map(str, row[count:]), corners)
    return collector.faces(nodes, range(first, first + len(nodes)))


def _four_nodes(nodes: Reals, rows: Indices) -> str | None:
    """Tell whether the rows are quadrilaterals or tetrahedra.

    Return None if the fourth number of each row is not a node, but the domain of a triangle.
    """
    if rows[:, :3].min() < 0 or rows.max() >= len(nodes):
        return None
    distinct = (rows[:, 3] >= 0) & (rows[:, :3] != rows[:, 3:]).all(axis=1)
    if not distinct.any():
        return None
    a, b, c, d = nodes[rows[distinct].T]
    flat = _unfolded(a, b, c, d) | _unfolded(b, c, d, a)
    if flat.mean() > 0.9 and not _diagonal_is_a_side(rows, distinct):
        return "quadrilaterals"
    volumes = np.abs((np.cross(b - a, c - a) * (d - a)).sum(axis=1))
    if not distinct.all() or (volumes <= 1e-12 * np.linalg.norm(b - a, axis=1) ** 3).any():
        return None
    many = len(np.unique(rows[:, 3])) > max(8, len(nodes) / 8)
    return "tetrahedra" if many or not np.isin(rows[:, 3], rows[:, :3]).all() else None


def _unfolded(a: Reals, b: Reals, c: Reals, d: Reals) -> Mask:
    """Whether the triangles abc and acd lie side by side."""
    one, other = np.cross(b - a, c - a), np.cross(c - a, d - a)
    sizes = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
    return np.asarray((one * other).sum(axis=1) > _FLAT_ENOUGH * sizes)


def _diagonal_is_a_side(rows: Indices, chosen: Mask) -> bool:
    """Whether the side from a third node to a first is shared, as it is only among triangles."""
    sides = np.sort(rows[:, [[0, 2], [0, 1], [1, 2]]], axis=2) @ np.array([rows.max() + 1, 1])
    _, inverse, counts = np.unique(sides.ravel(), return_inverse=True, return_counts=True)
    return bool((counts[inverse[::3]][chosen] > 1).any())


def _by_row(array: Array, by_column: bool, *choices: tuple[int, ...]) -> tuple[Array, bool]:
    """Return the array with one item in each row, and whether it had to be transposed.

    ``choices`` lists the possible widths, with the usual ones first.
    """
    for widths in choices if array.ndim == 2 else ():
        for turned in (by_column, not by_column):
            if array.shape[0 if turned else 1] in widths:
                return array.T if turned else array, turned
    raise InputError(
        f"an array of size {array.shape} cannot be part of a mesh. Save 3 coordinates for each "
        "node, and 3 nodes for each triangle."
    )
