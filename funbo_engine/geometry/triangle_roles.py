"""Roles marked on single triangles.

A mark stores its triangle's corners as fractions of the shape's bounding box. It therefore follows
the shape when that is moved, turned or resized, and survives a new mesh.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from funbo_engine.arrays import Mask, Reals
from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.options import Context, ListOf, Option, Table, Text, Values, ValueType

_SAME_PLACE = 5e-6
_CANDIDATES = 12
CARRIED_OVER = (
    "The roles of its marked triangles were set on another mesh, and were carried over by "
    "position. Check them."
)


@dataclass(frozen=True)
class _Triangle(ValueType):
    def parse(self, raw: Any, context: Context) -> str:
        text = Text().parse(raw, context)
        try:
            numbers = [float(word) for word in text.split()]
        except ValueError:
            numbers = []
        if len(numbers) != 9 or not all(0 <= number <= 1 for number in numbers):
            raise InputError(
                "a mark must be nine numbers from 0 to 1. Remove this one, and mark the triangle "
                "again."
            )
        return text


MARKS = Table(
    tuple(
        Option(
            role,
            ListOf(_Triangle()),
            role.title(),
            "The triangles that are marked with this role.",
            (),
        )
        for role in ("controllable", "uncontrollable")
    )
)


def _fractions(mesh: Mesh) -> Reals:
    low, extent = mesh.corners.min(axis=(0, 1)), np.ptp(mesh.corners, axis=(0, 1))
    return np.asarray((mesh.corners - low) / np.maximum(extent, 1e-6 * extent.max()))


def marks_for(mesh: Mesh, unmarked: Mask, wanted: Mask) -> Values | None:
    """The marks that turn a shape's ``unmarked`` roles into the ``wanted`` ones."""
    corners = _fractions(mesh).reshape(-1, 9).round(6)
    marks = {
        role: tuple(" ".join(f"{n:g}" for n in row) for row in corners[chosen].tolist())
        for role, chosen in (
            ("controllable", wanted & ~unmarked),
            ("uncontrollable", unmarked & ~wanted),
        )
    }
    return marks if any(marks.values()) else None


def apply_role_marks(mesh: Mesh, unmarked: Mask, marks: Values) -> tuple[Mask, bool]:
    """Which triangles are controllable, and whether the marks were made on these very triangles."""
    from scipy.spatial import KDTree

    centroids, controllable, exact = _fractions(mesh).mean(axis=1), unmarked.copy(), True
    for role, lines in marks.items():
        if not lines:
            continue
        stored = np.array([line.split() for line in lines], dtype=float).reshape(-1, 3, 3)
        distances, chosen = KDTree(centroids).query(stored.mean(axis=1))
        if distances.max() > _SAME_PLACE:
            exact = False
            count = np.arange(1, min(_CANDIDATES, len(stored)) + 1)
            nearest = KDTree(stored.mean(axis=1)).query(centroids, count)[1]
            chosen = _covers(stored[nearest], centroids[:, None]).any(axis=1)
        controllable[chosen] = role == "controllable"
    return controllable, exact


def _covers(triangles: Reals, points: Reals) -> Mask:
    """Whether each point lies over its triangle, and near its plane."""
    spokes = triangles - points[..., None, :]
    parts = np.cross(spokes, np.roll(spokes, -1, axis=-2))
    normal = parts.sum(axis=-2, keepdims=True)
    size = np.linalg.norm(normal, axis=-1)
    over = ((parts * normal).sum(axis=-1) >= -1e-4 * size**2).all(axis=-1)
    height = np.abs((spokes[..., :1, :] * normal).sum(axis=-1))
    return np.asarray(over & (height < 0.2 * size**1.5)[..., 0])
