"""The request that a reader takes, and the faces or the outline that it returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Mask, Reals
from funbo_engine.files import MEGABYTE, read_bytes, read_text
from funbo_engine.geometry.mesh.surface import Mesh

MAX_FILE_BYTES = 100 * MEGABYTE
MAX_SHAPES = 100_000
FEED_GAP = "feed-gap"
"""The layer or group of a drawing whose lines become mesh edges and add no metal."""
FEED_BRIDGE = "feed-bridge"
"""The layer or group whose lines surround the real gap at a feed.

The gap is filled with metal for the computation, but stays open in the manufactured antenna.
"""


@dataclass(frozen=True)
class Request:
    path: Path
    edge_length: float | None = None
    """The edge length in metres, for a format that is meshed by its reader."""
    omitted: frozenset[str] = frozenset()
    """The groups to leave out, for a format in which that changes the others."""
    finely: bool = False
    """Whether a reader that meshes should follow curved faces as closely as it can."""
    as_solid: bool = False
    """Whether the outer faces of any volume elements are wanted, in place of the surfaces."""

    def data(self) -> bytes:
        return read_bytes(self.path, MAX_FILE_BYTES)

    def text(self) -> str:
        return read_text(self.path, MAX_FILE_BYTES)


@dataclass(frozen=True, eq=False)
class Faces:
    mesh: Mesh
    groups: dict[str, Mask] = field(default_factory=dict)
    metres_per_unit: float | None = None
    """The file's unit in metres, or None if the file states no unit."""
    repairs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    controllable: Mask | None = None
    sized: bool = False
    """Whether the requested edge length is already met."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Metal in the plane z = 0, as shapely geometry."""

    metal: Any
    groups: dict[str, Any]
    metres_per_unit: float | None = None
    warnings: tuple[str, ...] = ()
    feed_gaps: tuple[Any, ...] = ()


def count_lines(*findings: tuple[str, int]) -> tuple[str, ...]:
    """A line of the report for each count that is not zero."""
    return tuple(f"{what}: {count:,}." for what, count in findings if count)


def pad_to_3d(points: Array) -> Reals:
    """Add a zero z coordinate to points that have only x and y."""
    return np.pad(np.asarray(points, dtype=np.float64), ((0, 0), (0, 3 - points.shape[1])))
