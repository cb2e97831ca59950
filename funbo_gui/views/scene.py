"""What a 3D view shows, whichever library draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Complexes, Indices, Reals
from funbo_engine.geometry.mesh import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.basis import Basis
from funbo_engine.units import LENGTH_UNITS
from funbo_gui.widgets import CONTROLLABLE, UNCONTROLLABLE

_MOST_ARROWS = 700


@dataclass(frozen=True, eq=False)
class Pointer:
    """One large arrow, or with ``head`` false a thick line. Both ends are in metres."""

    start: Reals
    end: Reals
    colour: str
    label: str = ""
    head: bool = True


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
    lines: Sequence[Reals] = ()
    labels: Sequence[tuple[Reals, str]] = ()
    pointers: Sequence[Pointer] = ()


def geometry_scene(structure: Structure, visible: Indices, unit: str) -> Scene:
    """The visible triangles by role, with the dimensions and the enclosing sphere of the whole."""
    mesh = structure.mesh
    (center, radius), angles = mesh.sphere, np.linspace(0, 2 * np.pi, 97)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    lines, labels = [center + np.roll(circle, turn, axis=1) for turn in range(3)], []
    low, extent = mesh.nodes.min(axis=0), np.ptp(mesh.nodes, axis=0)
    gap = radius / 12
    # Each dimension runs beside an edge of the bounding box that faces the first viewpoint.
    starts = low + np.array([[0, -gap, 0], [extent[0] + gap, 0, 0], [-gap, -gap, 0]])
    for start, step, length in zip(starts, np.diag(extent), extent, strict=True):
        if length > 1e-6 * radius:
            lines.append(np.array([start, start + step]))
            labels.append((start + step / 2, f"{length / LENGTH_UNITS[unit]:.4g} {unit}"))
    roles, colours = structure.controllable[visible].astype(float), [UNCONTROLLABLE, CONTROLLABLE]
    return Scene(mesh.selected(visible), roles, 1.0, colours, lines=lines, labels=labels)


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
