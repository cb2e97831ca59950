"""The piece of an infinite ground plane that a view draws."""

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.mesh.surface import Mesh

_CELLS = 8
_REACH = 1.05
"""How far the grid reaches, in radii of the sphere around the mesh and its image."""


def ground_grid(mesh: Mesh) -> Reals:
    """The ends (k, 2, 3) of the lines of a square grid under the mesh. Free space has none."""
    if mesh.ground is None:
        return np.empty((0, 2, 3))
    center, radius = mesh.with_image.sphere
    steps = np.linspace(-1, 1, _CELLS + 1)
    along_x = np.array([[(-1, step, 0), (1, step, 0)] for step in steps])
    lines = _REACH * radius * np.concatenate([along_x, along_x[..., [1, 0, 2]]])
    return np.asarray(lines + np.append(center[:2], mesh.ground))
