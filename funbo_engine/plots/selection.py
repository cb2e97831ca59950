"""Showing which region is selected, while every triangle keeps the colour of its role."""

from dataclasses import replace
from itertools import product

import numpy as np

from funbo_engine.arrays import Mask, Reals
from funbo_engine.plots.scene import Scene
from funbo_engine.plots.solids import outline_of

_BRACKET = 0.2
"""The length of a corner bracket, as a share of each side of the bounding box."""
_NARROW = 0.015
"""Metal is narrow if half its mean width is below this share of the scene's radius."""


def highlight_selection(scene: Scene, selected: Mask, region: int | None = None) -> Scene:
    """A geometry scene with a rim along the open and the sharp edges of some triangles, or of a
    solid ``region``. A smooth closed shape has no such edges, and a rim would cover the narrow
    tracks of a coil. Those get the corners of their bounding box."""
    own = [solid for solid in scene.solids if solid.region == region]
    meshes, rims = [solid.faces for solid in own], [solid.outline for solid in own]
    if selected.any():
        meshes.append(scene.mesh.selected(selected))
        rims.append(outline_of(meshes[-1]))
    rim = np.concatenate(rims)
    length = np.linalg.norm(rim[:, 1] - rim[:, 0], axis=1).sum()
    is_narrow = not own and meshes[0].areas.sum() < _NARROW * scene.whole.sphere.radius * length
    if is_narrow or not length:
        rim = _brackets(np.concatenate([mesh.nodes for mesh in meshes]))
    return replace(scene, rim=rim)


def _brackets(points: Reals) -> Reals:
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    corners = np.array(list(product((0, 1), repeat=3)))[:, None]
    inward = corners + _BRACKET * (1 - 2 * corners) * np.eye(3)
    ends = np.stack([np.broadcast_to(corners, inward.shape), inward], axis=2)
    segments = np.unique(low + size * ends[:, size > 0].reshape(-1, 2, 3), axis=0)
    return np.asarray(segments)
