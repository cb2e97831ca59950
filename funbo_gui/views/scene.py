"""What a 3D view shows, whichever library draws it."""

from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.geometry.mesh import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.basis import Basis
from funbo_gui.widgets import CONTROLLABLE, UNCONTROLLABLE

_MOST_ARROWS = 700


@dataclass(frozen=True, eq=False)
class Scene:
    mesh: Mesh
    values: Reals
    """One a triangle, from 0 to ``top``."""
    top: float
    colours: str | list[str]
    """A matplotlib colour map, or the colours of one."""
    legend: str = ""
    arrows: tuple[Reals, Reals] | None = None
    """Their middles and their vectors, in metres."""


def geometry_scene(structure: Structure) -> Scene:
    roles = structure.controllable.astype(float)
    return Scene(structure.mesh, roles, 1.0, [UNCONTROLLABLE, CONTROLLABLE])


def current_scene(mesh: Mesh, current: Complexes) -> Scene:
    """The magnitude in colour, and arrows for the direction at the instant of most current."""
    density = Basis(mesh).current_density(current)
    magnitude = np.linalg.norm(density, axis=1)
    flow = (density * np.exp(-0.5j * np.angle(mesh.areas @ (density**2).sum(axis=1)))).real
    strength = np.maximum(np.linalg.norm(flow, axis=1), 1e-300)
    count = min(len(flow), _MOST_ARROWS)
    chosen = np.random.default_rng(0).choice(len(flow), count, replace=False)
    size = 1.5 * np.sqrt(mesh.areas[chosen] * len(flow) / count)
    lengths = size * (0.35 + 0.65 * np.sqrt(strength[chosen] / strength.max()))
    arrows = mesh.centroids[chosen], flow[chosen] * (lengths / strength[chosen])[:, None]
    top = float(magnitude.max()) or 1.0
    return Scene(mesh, magnitude, top, "viridis", "Current density (A/m)", arrows)
