"""The far field or scattering diagram in 3D."""

import math
from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.operators.excitation.plane_wave import unit
from funbo_engine.operators.fields.pattern import directions_at
from funbo_engine.plots.scene import FIRST_VIEWPOINT, Label, Scene
from funbo_engine.plots.view import View

USUAL_RANGE_DB = 30.0
_AXIS_REACH = 1.1


class PatternScale(NamedTuple):
    per_intensity: float
    name: str
    span: float
    """The range in dB, from the lowest level that is shown to the highest."""

    def levels(self, intensity: Reals) -> Reals:
        return np.asarray(10 * np.log10(np.maximum(self.per_intensity * intensity, 1e-300)))


def pattern_scale(view: View) -> PatternScale:
    wave, span = view.result.study.plane_wave, view.db_range or USUAL_RANGE_DB
    if view.scatters and wave is not None:
        return PatternScale(4 * math.pi / wave.flux, "Bistatic cross-section (dBsm)", span)
    return PatternScale(4 * math.pi / max(view.pattern.power, 1e-300), "Directivity (dBi)", span)


def pattern_scene(view: View) -> Scene:
    """The 3D pattern, in which the distance from the centre is the level in decibels."""
    scale, rings = pattern_scale(view), min(max(36, 2 * view.pattern.degree), 90)
    over_ground = view.result.study.ground is not None
    lowest = np.pi / 2 if over_ground else np.pi
    theta, phi = np.linspace(0, lowest, rings + 1), np.linspace(0, 2 * np.pi, 2 * rings + 1)
    levels = scale.levels(view.pattern.intensity(theta, phi))
    top = float(levels.max())
    levels = np.maximum(levels, top - scale.span)
    nodes = (1 + (levels - top) / scale.span)[..., None] * directions_at(theta[:, None], phi)
    grid = np.arange(levels.size).reshape(levels.shape)
    a, b, c, d = (
        part.ravel() for part in (grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:])
    )
    triangles = np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])
    # Each axis is foreshortened, and must still end outside the pattern as it is first seen.
    tips = np.diag(_AXIS_REACH / np.sqrt(1 - unit(FIRST_VIEWPOINT) ** 2))
    return Scene(
        Mesh(nodes, triangles, 0.0 if over_ground else None),
        levels.ravel()[triangles].mean(axis=1),
        top,
        "viridis",
        scale.name,
        lines=[np.array([0 * tip, tip]) for tip in tips],
        labels=[Label(tip, name, tip) for tip, name in zip(tips, "xyz", strict=True)],
        bottom=top - scale.span,
        is_pattern=True,
    )
