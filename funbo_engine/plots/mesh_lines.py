"""The colours of a mesh's lines, which must not hide narrow metal."""

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.plots.colours import MESH_LINES

_FADED, _FULL = 3.0, 9.0
"""The widths of a triangle, in widths of a line, between which its lines appear."""
_INK = np.array(list(bytes.fromhex(MESH_LINES[1:]))) / 255


def triangle_widths(mesh: Mesh) -> Reals:
    """The height of each triangle over its longest side."""
    sides = np.linalg.norm(mesh.corners - np.roll(mesh.corners, 1, axis=1), axis=2)
    return np.asarray(2 * mesh.areas / np.maximum(sides.max(axis=1, initial=0), 1e-300))


def mean_track_width(mesh: Mesh) -> float:
    """The mean width of the metal.

    It is exact for a long strip, and infinite for a closed surface.
    """
    rim = mesh.edge_lengths[mesh.edge_valence == 1].sum()
    return float(2 * mesh.areas.sum() / rim) if rim else np.inf


def line_colours(faces: Reals, widths: Reals) -> Reals:
    """RGB for the lines around triangles with the colours ``faces``, from 0 to 1.

    ``widths`` are in widths of a line. A triangle that its lines would cover gets them in its own
    colour, so a track stays visible even where it is narrower than a pixel.
    """
    ink = np.clip((widths - _FADED) / (_FULL - _FADED), 0, 1)[:, None]
    return np.asarray(faces[:, :3] + ink * (_INK - faces[:, :3]))
